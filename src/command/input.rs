//! Finding and opening the pictures that a command reads.

use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use crate::io::{Format, Reader};

use crate::command::console;
use crate::command::failure::Failure;

/// A file, or standard input.
#[derive(Clone, Debug)]
pub struct Input(pub PathBuf);

impl Input {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub fn is_stdin(&self) -> bool {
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

/// The files that are pictures by content, or claim to be by name and so deserve an error if they are not. It
/// warns of each of the others.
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
    paths.sort();
    paths.retain(|path| {
        let why = why_passed_over(path);
        why.iter().for_each(|why| console::warn(format_args!("{}: passed over, as {why}", path.display())));
        why.is_none()
    });
    if paths.is_empty() {
        return Err(Failure::Failed(format!(
            "{}: there is no picture in this folder; subfolders are not searched",
            folder.display()
        )));
    }
    Ok(paths)
}

fn why_passed_over(path: &Path) -> Option<String> {
    let why = match Format::sniff(path) {
        _ if path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".") => "it is hidden",
        _ if path.is_dir() => "subfolders are not searched",
        _ if path.is_file() && Format::from_path(path).is_ok() => return None,
        Ok(Some(format)) => return format.refusal().map(|(cause, fix)| format!("{cause}; {fix}")),
        Ok(None) => "it is not a picture in a format that can be read",
        Err(_) => "it cannot be opened",
    };
    Some(why.to_owned())
}
