//! Ctrl-C and kill.

use std::io::{BufRead, BufReader};
use std::process::{Command, Output, Stdio};

use crate::common::image;
use crate::{Folder, text};

/// Signals a batch during its second solve, which never ends by itself.
fn signalled(folder: &Folder, signal: &str) -> Output {
    image(4, 4, |_, _| 0.0).save(folder.path("black.png")).unwrap();
    let line = "deblur black.png in.png sharp.npy -k avg5 --kappa1 1e-12 --max-iter 999999999 --report r.json -o out";
    let mut child = folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    child.wait_with_output().unwrap()
}

#[test]
fn ctrl_c_saves_the_estimate_under_a_name_of_its_own() {
    let folder = Folder::new();
    folder.write("out/in.deblurred.png", "earlier");
    folder.write("out/in.deblurred.interrupted.png", "earlier too");
    let output = signalled(&folder, "INT");
    assert!(
        output.status.code() == Some(130)
            && text(&output.stderr).contains("saved in out/in.deblurred.interrupted-2.png")
    );
    assert_eq!(folder.image("out/in.deblurred.interrupted-2.png").width(), 64);
    assert_eq!(
        [folder.read("out/in.deblurred.png"), folder.read("out/in.deblurred.interrupted.png")],
        [&b"earlier"[..], b"earlier too"]
    );
    assert!(
        text(&folder.read("r.json")).contains("\"status\": \"interrupted\"")
            && !folder.path("out/sharp.deblurred.npy").exists()
    );
}

#[test]
fn an_interrupted_picture_does_not_count_as_done() {
    let folder = Folder::new();
    signalled(&folder, "INT");
    assert_eq!(folder.report("deblur in.png -k avg5 -o out --skip-existing", 0)["status"], "converged");
}

#[test]
fn a_kill_leaves_the_earlier_file_whole_and_no_litter() {
    let folder = Folder::new();
    folder.write("out/in.deblurred.png", "earlier");
    signalled(&folder, "KILL");
    assert_eq!(folder.list("out"), ["black.deblurred.png", "in.deblurred.png"]);
    assert_eq!(folder.read("out/in.deblurred.png"), b"earlier");
}
