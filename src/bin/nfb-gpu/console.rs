//! Writing to the terminal and to small text files. A closed pipe is no reason to panic.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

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

/// The library turns a driver's or a decoder's panic into an error, which must be the only message. So
/// panics are only noted here, and `main` prints the last one if it gets that far.
pub fn defer_panic_messages() -> Arc<Mutex<String>> {
    let last = Arc::new(Mutex::new(String::new()));
    let noted = Arc::clone(&last);
    std::panic::set_hook(Box::new(move |panic| {
        *noted.lock().unwrap_or_else(PoisonError::into_inner) = panic.to_string()
    }));
    last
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
