//! Outputs that appear whole or not at all.

use std::fmt;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::error::{Error, Problem};

/// Where an output goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// A file, or a device or pipe with a path.
    File(PathBuf),
    /// Standard output.
    Stdout,
}

impl fmt::Display for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            Self::Stdout => formatter.write_str("standard output"),
        }
    }
}

/// An output that reaches its destination only when committed.
///
/// Until then its bytes are in a file with no name, which the system reclaims however the process ends.
#[derive(Debug)]
pub struct AtomicFile {
    destination: Destination,
    draft: BufWriter<File>,
}

impl AtomicFile {
    /// Starts an output, and finds out now whether it could be written.
    pub fn create(destination: &Destination) -> Result<Self, Error> {
        let draft = match destination {
            Destination::File(path) => draft_for(path),
            Destination::Stdout => tempfile::tempfile().map_err(Problem::Write),
        };
        let draft = draft.map_err(|problem| problem.in_file(destination))?;
        Ok(Self { destination: destination.clone(), draft: BufWriter::with_capacity(1 << 16, draft) })
    }

    pub(super) fn destination(&self) -> &Destination {
        &self.destination
    }

    /// Replaces the destination in one step, or copies the bytes out to a device, pipe or standard output.
    pub fn commit(mut self) -> Result<(), Error> {
        let outcome = match self.destination.clone() {
            Destination::Stdout => self.copy_to(&mut io::stdout().lock()),
            Destination::File(path) if is_stream(&path) => {
                OpenOptions::new().write(true).open(path).and_then(|mut stream| self.copy_to(&mut stream))
            }
            Destination::File(path) => self.replace(&follow_links(&path)),
        };
        outcome.map_err(|cause| Problem::Write(cause).in_file(&self.destination))
    }

    /// Saves under `path` instead, or as `NAME-2.EXT`, `NAME-3.EXT` and so on if that is taken.
    /// No file is ever replaced. Returns the path used.
    pub fn commit_as_new(mut self, path: &Path) -> Result<PathBuf, Error> {
        self.add(path).map_err(|cause| Problem::Write(cause).in_file(path.display()))
    }

    fn replace(&mut self, path: &Path) -> io::Result<()> {
        let path = &without_length_limit(path)?;
        let permissions = fs::metadata(path).ok().map(|status| status.permissions());
        self.stage(path, permissions)?.persist(path)?;
        sync_folder(path);
        Ok(())
    }

    fn add(&mut self, path: &Path) -> io::Result<PathBuf> {
        let mut staged = self.stage(&without_length_limit(path)?, None)?;
        let (mut candidate, mut number) = (path.to_owned(), 1);
        while let Err(refusal) = staged.persist_noclobber(without_length_limit(&candidate)?) {
            if refusal.error.kind() != ErrorKind::AlreadyExists {
                return Err(refusal.error);
            }
            staged = refusal.file;
            number += 1;
            candidate = numbered(path, number);
        }
        sync_folder(path);
        Ok(candidate)
    }

    /// Puts the bytes safely on disk beside `path`, under a name that can be renamed to it.
    fn stage(&mut self, path: &Path, permissions: Option<fs::Permissions>) -> io::Result<NamedTempFile> {
        // Unlike tempfile's own, a file opened this way gets the permissions of any new file.
        let create = |name: &Path| File::create_new(name);
        let mut staged = tempfile::Builder::new().prefix(".nfb-gpu-").make_in(folder_of(path), create)?;
        if let Some(permissions) = permissions {
            // Some file systems, such as a memory card's, have no permissions to set.
            let _ = staged.as_file().set_permissions(permissions);
        }
        self.copy_to(staged.as_file_mut())?;
        staged.as_file().sync_all()?;
        Ok(staged)
    }

    fn copy_to(&mut self, output: &mut impl Write) -> io::Result<()> {
        self.draft.rewind()?;
        io::copy(self.draft.get_mut(), output)?;
        output.flush()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.draft.seek(position)
    }
}

/// Opens the nameless file in the target's own folder, which proves that the folder can be written.
fn draft_for(path: &Path) -> Result<File, Problem> {
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(Problem::Folder);
    }
    if is_stream(path) {
        return tempfile::tempfile().map_err(Problem::Write);
    }
    // A rename would replace even a write-protected file, so ask as an ordinary write would.
    if let Err(cause) = OpenOptions::new().write(true).open(path)
        && (cause.kind() != ErrorKind::NotFound || path.file_name().is_none())
    {
        return Err(Problem::Write(cause));
    }
    let target = follow_links(path);
    let folder = folder_of(&target);
    if !folder.exists() {
        return Err(Problem::MissingFolder(folder.display().to_string()));
    }
    without_length_limit(&target)
        .and_then(|target| tempfile::tempfile_in(folder_of(&target)))
        .map_err(Problem::Write)
}

/// Whether `path` is a device or a pipe, which must be written to and not replaced.
fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|status| !status.is_file() && !status.is_dir())
}

/// Where symbolic links lead, even if no file is there yet.
fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let step = |link: &PathBuf| fs::read_link(link).ok().map(|target| folder_of(link).join(target));
    std::iter::successors(Some(path.to_owned()), step).take(MAX_LINKS + 1).last().unwrap_or_default()
}

/// Windows renames no path of 260 characters or more, unless it is in the form that `canonicalize` gives.
fn without_length_limit(path: &Path) -> io::Result<PathBuf> {
    match path.file_name() {
        Some(name) if cfg!(windows) => Ok(folder_of(path).canonicalize()?.join(name)),
        _ => Ok(path.to_owned()),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn numbered(path: &Path, number: u64) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Makes a rename outlast a power cut, on the systems that can sync a folder.
fn sync_folder(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}
