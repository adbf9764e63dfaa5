//! The command, run as a user runs it.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod blind;
mod errors;
#[cfg(unix)]
mod interruption;
mod regions;
mod restoring;
mod science;
mod skies;
mod volumes;

use std::path::PathBuf;
use std::process::Output;

use nfb_gpu::Image;
use serde_json::Value;

/// An empty folder with `in.png`, a small picture blurred by avg5, and its truth `sharp.npy`.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let (observed, truth) = common::shot(68, &common::psf("avg5"), 0.01);
        observed.save(folder.path("in.png")).unwrap();
        truth.save(folder.path("sharp.npy")).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_nfb-gpu"));
        command.args(line.split(' ')).current_dir(&self.0);
        command
    }

    /// Runs a command line that must exit with `code`.
    #[track_caller]
    fn run(&self, line: &str, code: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{line}\n{}", text(&output.stderr));
        output
    }

    /// Runs a command line with `--report -`.
    #[track_caller]
    fn report(&self, line: &str, code: i32) -> Value {
        serde_json::from_slice(&self.run(&format!("{line} --report -"), code).stdout).unwrap()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn image(&self, name: &str) -> Image {
        Image::open(self.path(name)).unwrap()
    }

    fn list(&self, name: &str) -> Vec<String> {
        let mut names: Vec<String> = std::fs::read_dir(self.path(name))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
