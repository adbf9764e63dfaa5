//! Writing to the terminal and to small text files. A closed pipe is no reason to panic.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use nfb_gpu::io::{AtomicFile, Destination};

use crate::failure::Failure;

pub fn print(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

pub fn note(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

pub fn error(text: impl Display) {
    note(format_args!("error: {text}"));
}

/// The library turns its dependencies' panics into errors, so only the project's own are worth printing.
pub fn silence_caught_panics() {
    let default = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let caught = ["wgpu", "zune", "tiff-", "png-", "image-", "npyz"];
        if !panic.location().is_some_and(|at| caught.iter().any(|name| at.file().contains(name))) {
            default(panic);
        }
    }));
}

/// A bar on standard error, which stays hidden unless that is a terminal.
pub fn progress_bar(len: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {percent:>3}% {elapsed} {wide_msg}");
    ProgressBar::new(len)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "))
        .with_finish(indicatif::ProgressFinish::AndClear)
}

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
