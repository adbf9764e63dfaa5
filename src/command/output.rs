//! The files that a command writes.

use std::io::{IsTerminal, Write};
use std::path::Path;

use crate::io::{AtomicFile, Destination, Format};

use crate::command::failure::Failure;

/// `-` stands for standard output.
pub fn destination(path: &Path) -> Destination {
    if path == "-" { Destination::Stdout } else { Destination::File(path.to_owned()) }
}

/// A text file that is known to be writable before the work that fills it.
pub struct TextFile {
    destination: Destination,
    file: AtomicFile,
}

impl TextFile {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let destination = destination(path);
        Ok(Self { file: AtomicFile::create(&destination)?, destination })
    }

    pub fn finish(mut self, text: &str) -> Result<(), Failure> {
        let failed = |error| {
            Failure::Failed(format!("{}: cannot be written: {error}; check the free space", self.destination))
        };
        self.file.write_all(text.as_bytes()).map_err(failed)?;
        Ok(self.file.commit()?)
    }
}

pub fn create_folder(path: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(path).map_err(|error| {
        Failure::Failed(format!("{}: cannot be used as a folder: {error}; name another", path.display()))
    })
}

/// The format for a destination: its extension's, or else the one asked for or the usual one.
pub fn output_format(
    destination: &Destination,
    asked: Option<Format>,
    usual: Format,
) -> Result<Format, Failure> {
    let unnamed = asked.unwrap_or(usual);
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
        Destination::File(path) => match (Format::from_path(path), asked) {
            (Ok(named), Some(asked)) if named != asked => Err(Failure::Usage(format!(
                "{} names {named}, but --format asks for {asked}; leave --format out",
                path.display()
            ))),
            (Ok(format), _) | (_, Some(format)) => Ok(format),
            (Err(error), None) => Err(Failure::Usage(error.to_string())),
        },
    }
}
