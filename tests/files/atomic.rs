//! Outputs appear whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use nfb_gpu::io::{AtomicFile, Destination};

use crate::support::assert_mentions;

fn draft(path: &Path, content: &str) -> AtomicFile {
    let mut file = AtomicFile::create(&Destination::File(path.into())).unwrap();
    file.write_all(content.as_bytes()).unwrap();
    file.flush().unwrap();
    file
}

#[test]
fn nothing_changes_until_the_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.png");
    let state = || (fs::read_dir(&folder).unwrap().count(), fs::read_to_string(&path).unwrap());
    fs::write(&path, "earlier").unwrap();
    drop(draft(&path, "abandoned"));
    let file = draft(&path, "new");
    if cfg!(unix) {
        assert_eq!(state(), (1, "earlier".into()));
    }
    file.commit().unwrap();
    assert_eq!(state(), (1, "new".into()));
}

#[test]
fn a_hopeless_destination_is_found_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |name: &str| {
        AtomicFile::create(&Destination::File(folder.path().join(name))).unwrap_err().to_string()
    };
    fs::create_dir(folder.path().join("taken.png")).unwrap();
    assert_mentions(&refusal("taken.png"), "is a folder");
    assert_mentions(&refusal("missing/out.png"), "does not exist");
    assert_mentions(&refusal(&"long".repeat(100)), "cannot be written");
}

#[test]
fn committing_as_new_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (target, rescue) = (folder.path().join("out.png"), folder.path().join("out.partial.png"));
    let saved = ["1", "2", "3"].map(|content| draft(&target, content).commit_as_new(&rescue).unwrap());
    assert_eq!(
        saved,
        ["out.partial.png", "out.partial-2.png", "out.partial-3.png"].map(|name| folder.path().join(name))
    );
    assert_eq!(saved.map(|path| fs::read_to_string(path).unwrap()), ["1", "2", "3"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn permissions_are_the_earlier_files_or_the_usual_ones() {
        let folder = tempfile::tempdir().unwrap();
        let (plain, path) = (folder.path().join("plain"), folder.path().join("out"));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&plain, "").unwrap();
        draft(&path, "first").commit().unwrap();
        assert_eq!(mode(&path), mode(&plain));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        draft(&path, "second").commit().unwrap();
        assert_eq!(mode(&path), 0o640);
    }

    #[test]
    fn links_are_written_through_even_when_they_dangle() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        symlink("real", &link).unwrap();
        for content in ["first", "second"] {
            draft(&link, content).commit().unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read_to_string(folder.path().join("real")).unwrap(), content);
        }
    }

    #[test]
    fn a_pipe_is_written_to_and_not_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let file = draft(&pipe, "picture");
        let writer = std::thread::spawn(|| file.commit());
        assert_eq!(fs::read_to_string(&pipe).unwrap(), "picture");
        writer.join().unwrap().unwrap();
        assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
    }
}
