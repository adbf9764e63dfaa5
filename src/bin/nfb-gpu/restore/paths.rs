//! Which files are read, and where each result goes.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use nfb_gpu::io::{Destination, Format, Reader};

use crate::args::RestoreArgs;
use crate::console;
use crate::failure::Failure;

/// A file, or standard input.
#[derive(Clone, Debug)]
pub struct Input(pub PathBuf);

impl Input {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    fn is_stdin(&self) -> bool {
        self.0 == Path::new("-")
    }

    pub fn open(&self) -> Result<Reader, Failure> {
        if !self.is_stdin() {
            return Ok(Reader::open(&self.0)?);
        }
        if std::io::stdin().is_terminal() {
            return Err(Failure::Usage(
                "- reads a picture from standard input; pipe one in, or name a file".to_owned(),
            ));
        }
        let mut bytes = Vec::new();
        std::io::stdin()
            .read_to_end(&mut bytes)
            .map_err(|error| Failure::Failed(format!("standard input cannot be read: {error}")))?;
        Ok(Reader::from_bytes(bytes, &self.to_string())?)
    }
}

impl std::fmt::Display for Input {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_stdin() { formatter.write_str("standard input") } else { self.0.display().fmt(formatter) }
    }
}

pub struct Task {
    pub input: Input,
    pub output: Destination,
}

pub struct Plan {
    pub tasks: Vec<Task>,
    /// Whether the user gave several inputs or a folder, however many pictures that came to.
    pub is_batch: bool,
}

/// `tag` goes into default names: `photo.TAG.png`.
pub fn plan(args: &RestoreArgs, kernel: Option<&str>, tag: &str) -> Result<Plan, Failure> {
    let is_batch = args.inputs.len() > 1 || args.inputs[0].is_dir();
    let (first, output) = (Input::new(&args.inputs[0]), args.output.as_deref());
    let names_folder =
        |path: &Path| path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    if args.inputs.iter().any(|path| path == "-") && (is_batch || output.is_some_and(names_folder)) {
        return Err(Failure::Usage(
            "standard input must be the only input, and its output a file or -".to_owned(),
        ));
    }
    if let Some(file) = output
        .filter(|path| is_batch && !names_folder(path) && (*path == "-" || Format::from_path(path).is_ok()))
    {
        return Err(Failure::Usage(format!(
            "several pictures cannot go to {}; name a folder with -o",
            file.display()
        )));
    }

    let also_read = kernel.map(Path::new).into_iter().chain(args.reference.as_deref());
    let mut read: HashSet<OsString> = also_read.filter(|path| path.exists()).map(identity).collect();
    let tasks = match output {
        Some(file) if !is_batch && !names_folder(file) => {
            vec![Task { input: first, output: console::destination(file) }]
        }
        None if first.is_stdin() => vec![Task { input: first, output: Destination::Stdout }],
        _ => {
            let sources = gather(&args.inputs, output, tag)?;
            read.extend(sources.iter().map(|source| identity(&source.path)));
            name_outputs(&sources, args.format, tag, &read)
        }
    };
    read.extend(tasks.iter().filter(|task| !task.input.is_stdin()).map(|task| identity(&task.input.0)));
    check_side_files(args, &tasks, read)?;
    if let Some(folder) = output.filter(|path| is_batch || names_folder(path)) {
        console::create_folder(folder)?;
    } else if output.is_none() {
        args.inputs
            .iter()
            .filter(|path| path.is_dir())
            .try_for_each(|folder| console::create_folder(&sibling(folder, tag)))?;
    }
    Ok(Plan { tasks, is_batch })
}

/// The format for a destination: its extension's, or else the one asked for or the input's.
pub fn output_format(
    destination: &Destination,
    asked: Option<Format>,
    input: Format,
) -> Result<Format, Failure> {
    let unnamed = asked.unwrap_or(input.default_output());
    match destination {
        Destination::Stdout if std::io::stdout().is_terminal() => Err(Failure::Usage(
            "a picture would garble the terminal; redirect standard output, or name a file with -o"
                .to_owned(),
        )),
        Destination::Stdout => Ok(unnamed),
        // Such as /dev/null, or a pipe.
        Destination::File(path) if path.extension().is_none() && path.exists() && !path.is_file() => {
            Ok(unnamed)
        }
        Destination::File(path) => {
            Format::from_path(path).or_else(|error| asked.ok_or(Failure::Usage(error.to_string())))
        }
    }
}

/// An input file, and the folder that its result goes to.
struct Source {
    path: PathBuf,
    folder: PathBuf,
}

fn gather(inputs: &[PathBuf], output: Option<&Path>, tag: &str) -> Result<Vec<Source>, Failure> {
    let mut sources = Vec::new();
    for input in inputs {
        if !input.is_dir() {
            sources.push(Source {
                path: input.clone(),
                folder: output.or(input.parent()).unwrap_or(Path::new("")).to_owned(),
            });
            continue;
        }
        let folder = output.map_or_else(|| sibling(input, tag), Path::to_owned);
        // A second run into the same folder must not restore the first run's results.
        let in_place = identity(&folder) == identity(input);
        let is_result =
            |path: &Path| in_place && name_of(path).to_string_lossy().contains(&format!(".{tag}."));
        sources.extend(
            pictures_in(input)?
                .into_iter()
                .filter(|path| !is_result(path))
                .map(|path| Source { path, folder: folder.clone() }),
        );
    }
    let mut seen = HashSet::new();
    sources.retain(|source| {
        seen.insert(std::path::absolute(&source.path).unwrap_or_else(|_| source.path.clone()))
    });
    Ok(sources)
}

/// The files that are pictures by content, or claim to be by name and so deserve an error if they are not.
pub fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let listing = std::fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<PathBuf>>>()
    });
    let mut paths = listing.map_err(|error| {
        Failure::Failed(format!(
            "{}: cannot be listed: {error}; check the path and its permissions",
            folder.display()
        ))
    })?;
    paths.retain(|path| {
        let hidden = name_of(path).as_encoded_bytes().starts_with(b".");
        !hidden
            && path.is_file()
            && (Format::from_path(path).is_ok() || matches!(Format::sniff(path), Ok(Some(_))))
    });
    paths.sort();
    if paths.is_empty() {
        return Err(Failure::Failed(format!(
            "{}: there is no picture in this folder; subfolders are not searched",
            folder.display()
        )));
    }
    Ok(paths)
}

/// Gives each source a name that no other has, and that is no input's.
///
/// Sources that would share a name all take a longer one, drawn from their own paths. So a name never
/// passes from one input to another when a batch is resumed with more files.
fn name_outputs(
    sources: &[Source],
    format: Option<Format>,
    tag: &str,
    read: &HashSet<OsString>,
) -> Vec<Task> {
    let extensions: Vec<OsString> =
        sources.iter().map(|source| extension_for(&source.path, format)).collect();
    let candidate = |index: usize, level: usize| {
        let Source { path, folder } = &sources[index];
        let parent = resolved(path.parent().unwrap_or(Path::new("")));
        let parts = match level {
            0 => vec![path.file_stem().unwrap_or_default().to_owned()],
            1 => vec![name_of(path).to_owned()],
            2 => vec![name_of(&parent).to_owned(), name_of(path).to_owned()],
            _ => vec![
                name_of(&parent).to_owned(),
                name_of(path).to_owned(),
                (index + 1).to_string().repeat(level - 2).into(),
            ],
        };
        folder.join([&parts[..], &[tag.into(), extensions[index].clone()]].concat().join(OsStr::new(".")))
    };
    let mut levels = vec![0; sources.len()];
    loop {
        let outputs: Vec<PathBuf> =
            levels.iter().enumerate().map(|(index, &level)| candidate(index, level)).collect();
        let identities: Vec<OsString> = outputs.iter().map(|path| identity(path)).collect();
        let mut claims: HashMap<&OsString, usize> = HashMap::new();
        identities.iter().for_each(|identity| *claims.entry(identity).or_default() += 1);
        let clashing: Vec<usize> = (0..sources.len())
            .filter(|&index| claims[&identities[index]] > 1 || read.contains(&identities[index]))
            .collect();
        if clashing.is_empty() {
            return sources
                .iter()
                .zip(outputs)
                .map(|(source, path)| Task {
                    input: Input::new(&source.path),
                    output: Destination::File(path),
                })
                .collect();
        }
        clashing.into_iter().for_each(|index| levels[index] += 1);
    }
}

/// The input's own extension if that names the output's format, and otherwise the format's usual one.
fn extension_for(input: &Path, asked: Option<Format>) -> OsString {
    let named = Format::from_path(input).ok();
    let format = asked
        .or(Format::sniff(input).ok().flatten().or(named).map(Format::default_output))
        .unwrap_or(Format::Png);
    input.extension().filter(|_| named == Some(format)).unwrap_or(format.extension().as_ref()).to_owned()
}

/// Refuses a report, trace or plot that would land on an input, a picture or each other.
fn check_side_files(args: &RestoreArgs, tasks: &[Task], mut taken: HashSet<OsString>) -> Result<(), Failure> {
    let key = |destination: &Destination| {
        if let Destination::File(path) = destination { identity(path) } else { OsString::new() }
    };
    taken.extend(tasks.iter().map(|task| key(&task.output)));
    for (flag, path) in [("--report", &args.report), ("--trace", &args.trace), ("--plot", &args.plot)] {
        let Some(destination) =
            path.as_deref().filter(|path| !path.exists() || path.is_file()).map(console::destination)
        else {
            continue;
        };
        if !taken.insert(key(&destination)) {
            return Err(Failure::Usage(format!(
                "{flag} names {destination}, which this command also reads or writes; name another file"
            )));
        }
    }
    Ok(())
}

/// `photos.TAG` beside `photos`.
fn sibling(folder: &Path, tag: &str) -> PathBuf {
    let folder = if folder.file_name().is_some() { folder.components().collect() } else { resolved(folder) };
    folder.with_added_extension(tag)
}

fn name_of(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}

/// The absolute path with links resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    absolute.canonicalize().unwrap_or_else(|_| {
        absolute.parent().map_or(absolute.clone(), |parent| resolved(parent).join(name_of(&absolute)))
    })
}

/// Equal for paths that may be one file, on a file system that ignores case too.
fn identity(path: &Path) -> OsString {
    resolved(path).to_string_lossy().to_lowercase().into()
}
