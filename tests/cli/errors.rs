//! Bad input: one message that names the cause, a non-zero exit, and no file left behind.

use crate::{Folder, text};

#[test]
fn each_mistake_gets_one_clear_message_and_leaves_no_file() {
    let folder = Folder::new();
    folder.write("cut.png", &folder.read("in.png")[..300]);
    folder.write("zero.txt", "0 0 0\n0 0 0\n");
    let mut array = folder.read("sharp.npy");
    array.splice(array.len() - 4.., f32::INFINITY.to_le_bytes());
    folder.write("infinite.npy", array);
    crate::common::image(3, 3, |_, _| 0.5).save(folder.path("small.png")).unwrap();
    let before = folder.list(".");

    let mistakes = [
        ("missing.png -k avg3", 1, "missing.png"),
        ("cut.png -k avg3", 1, "truncated"),
        ("infinite.npy -k avg3", 1, "column 63, row 63"),
        ("in.png -k blob", 2, "unknown kernel 'blob'"),
        ("in.png -k gauss:nan", 2, "gauss:SIGMA"),
        ("in.png -k psf.txt", 1, "psf.txt"),
        ("in.png -k zero.txt", 1, "all zero"),
        ("in.png -k avg3 --strength nan", 2, "finite"),
        ("in.png -k avg3 --tv-weight -1", 2, "not negative"),
        ("in.png -k avg3 --tv-weight 1e300", 2, "out of all proportion"),
        ("in.png -k avg3 --max-iter 0", 2, "iteration limit"),
        ("in.png -k avg3 --threads 0", 2, "threads"),
        ("in.png -k avg3 --memory lots", 2, "such as 200M"),
        ("in.png -k avg3 --kappa1 1.5", 2, "0 < kappa1 < 1"),
        ("in.png -k avg3 --preset paper --schedule 0.2", 2, "--step-scale"),
        ("in.png -k avg3 --relax 2.5", 2, "lambda"),
        ("in.png -k avg3 --method accelerated --schedule alpha2", 2, "no schedule"),
        ("in.png -k avg3 --schedule strong", 2, "denoising"),
        ("in.png -k avg3 --adapter no-such-card", 1, "adapter"),
        ("in.png -k avg3 --reference small.png", 1, "3×3×1"),
        ("in.png -k avg3 -o out.doc", 2, ".png"),
        ("in.png -k avg3 -o out.png --format tif", 2, "leave --format out"),
        ("in.png -k avg3 --plot curve.png", 2, ".svg"),
        ("in.png -k avg3 --report in.png", 2, "also reads or writes"),
        ("in.png -k avg3 -o - --report -", 2, "also reads or writes"),
        ("in.png small.png -k avg3 -o out.png", 2, "name a folder"),
        // These two would run for hours if the fault were found only after the solve.
        ("in.png -k avg3 --tol 0 --max-iter 999999999 -o nowhere/out.png", 1, "does not exist"),
        ("in.png -k avg3 --tol 0 --max-iter 999999999 --trace nowhere/t.csv", 1, "does not exist"),
    ];
    for (line, code, cause) in mistakes {
        let message = text(&folder.run(&format!("deblur {line}"), code).stderr);
        assert!(message.contains(cause) && message.matches("error:").count() == 1, "{line}: {message}");
        assert_eq!(folder.list("."), before, "{line}");
    }
}

#[test]
fn without_an_adapter_the_gpu_is_refused_and_auto_goes_on() {
    let folder = Folder::new();
    let run = |line: &str| folder.command(line).env("WGPU_BACKEND", "noop").output().unwrap();
    let refused = run("deblur in.png -k avg5 --device gpu");
    assert!(refused.status.code() == Some(1) && text(&refused.stderr).contains("no GPU adapter"));
    assert_eq!(folder.list("."), ["in.png", "sharp.npy"]);
    assert!(text(&run("deblur in.png -k avg5").stdout).contains("on CPU"));
    let tables = text(&run("bench").stdout);
    assert!(
        ["only the CPU is timed", "| learned steps, 512×512 | CPU |", "| z-stack, "]
            .iter()
            .all(|row| tables.contains(row))
    );
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_file_whole() {
    let folder = Folder::new();
    folder.write("out.npy", "earlier");
    let script = format!(
        "trap '' XFSZ; ulimit -f 4; exec '{}' deblur in.png -k avg5 -o out.npy",
        env!("CARGO_BIN_EXE_nfb-gpu")
    );
    let output = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(folder.path("."))
        .output()
        .unwrap();
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("free space"));
    assert_eq!((folder.read("out.npy"), folder.list(".").len()), (b"earlier".to_vec(), 3));
}
