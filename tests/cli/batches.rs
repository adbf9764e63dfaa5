//! Several inputs, and folders.

use crate::{Folder, text};

#[test]
fn one_bad_file_does_not_stop_the_rest() {
    let folder = Folder::new();
    for name in ["a.png", "c.png", "no-extension"] {
        folder.write(&format!("shots/{name}"), folder.read("in.png"));
    }
    folder.write("shots/b.png", "not a picture");
    folder.write("shots/notes.txt", "not meant as one");
    let report = folder.report("deblur shots -k avg5 -o out", 1);
    let statuses: Vec<_> =
        report["files"].as_array().unwrap().iter().map(|file| file["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["converged", "failed", "converged", "converged"]);
    assert!(report["status"] == "failed" && report["failed"] == 1);
    assert_eq!(folder.list("out"), ["a.deblurred.png", "c.deblurred.png", "no-extension.deblurred.png"]);
}

#[test]
fn outputs_never_collide_with_each_other_or_with_an_input() {
    let folder = Folder::new();
    for name in ["one/a.png", "two/a.png", "one/b.png", "one/b.deblurred.png"] {
        folder.write(name, folder.read("in.png"));
    }
    folder.image("in.png").save(folder.path("one/b.jpg")).unwrap();
    folder.run("deblur one two -k avg5 -o out", 0);
    let expected = [
        "b.deblurred.deblurred.png",
        "b.jpg.deblurred.png",
        "b.png.deblurred.png",
        "one.a.png.deblurred.png",
        "two.a.png.deblurred.png",
    ];
    assert_eq!(folder.list("out"), expected);

    folder.run("deblur one/b.png one/b.deblurred.png -k avg5", 0);
    assert_eq!(folder.read("one/b.deblurred.png"), folder.read("in.png"));
}

#[test]
fn skip_existing_resumes_a_batch() {
    let folder = Folder::new();
    for name in ["shots/a.png", "shots/b.png"] {
        folder.write(name, folder.read("in.png"));
    }
    folder.write("shots.deblurred/a.deblurred.png", "done before");
    assert!(text(&folder.run("deblur shots/ -k avg5 --skip-existing", 0).stdout).contains("skipped"));
    assert_eq!(folder.read("shots.deblurred/a.deblurred.png"), b"done before");
    assert_eq!(folder.image("shots.deblurred/b.deblurred.png").width(), 64);
}

#[test]
fn a_wildcard_that_picks_up_earlier_results_still_resumes() {
    let folder = Folder::new();
    folder.write("in.deblurred.png", "done before");
    folder.run("deblur in.deblurred.png in.png sharp.npy -k avg5 --skip-existing", 0);
    assert_eq!(folder.list("."), ["in.deblurred.png", "in.png", "sharp.deblurred.npy", "sharp.npy"]);
    assert_eq!(folder.read("in.deblurred.png"), b"done before");
}

#[test]
fn a_second_run_into_the_same_folder_leaves_the_first_runs_results_alone() {
    let folder = Folder::new();
    folder.write("shots/a.png", folder.read("in.png"));
    for _ in 0..2 {
        folder.run("deblur shots -k avg5 -o shots", 0);
    }
    assert_eq!(folder.list("shots"), ["a.deblurred.png", "a.png"]);
}

#[test]
fn an_input_is_replaced_only_when_o_names_it() {
    let folder = Folder::new();
    let original = folder.read("in.png");
    folder.run("deblur in.png -k avg5 -o .", 0);
    assert_eq!(folder.read("in.png"), original);
    folder.run("deblur in.png -k avg5 -o in.png", 0);
    assert_eq!(folder.read("in.png"), folder.read("in.deblurred.png"));
}

#[test]
fn each_file_that_is_passed_over_gets_a_line() {
    let folder = Folder::new();
    folder.write("roll/a.png", folder.read("in.png"));
    for name in ["notes.txt", ".hidden.png", "more/b.png"] {
        folder.write(&format!("roll/{name}"), "no picture");
    }
    let said = text(&folder.run("deblur roll -k avg5", 0).stderr);
    assert_eq!(said.lines().filter(|line| line.contains("passed over")).count(), 3, "{said}");
}

#[cfg(not(feature = "heic"))]
#[test]
fn without_its_feature_heic_is_refused_by_that_name() {
    let folder = Folder::new();
    folder.write("roll/a.png", folder.read("in.png"));
    folder.write("roll/b.HEIC", b"\0\0\0\x18ftypheic\0\0\0\0mif1heic");
    for (input, code) in [("roll", 0), ("roll/b.HEIC", 1)] {
        assert!(
            text(&folder.run(&format!("deblur {input} -k avg5"), code).stderr).contains("--features heic")
        );
    }
}

#[test]
fn a_jpeg_that_is_left_as_it_is_is_copied() {
    let folder = Folder::new();
    crate::common::image(40, 40, |x, y| (x * y % 7) as f32 / 7.0).save(folder.path("small.jpg")).unwrap();
    let report = folder.report("deblur small.jpg --format jpg", 0);
    assert!(report["method"] == "none" && !report["warnings"].to_string().contains("lossy"));
    assert_eq!(folder.read("small.deblurred.jpg"), folder.read("small.jpg"));
    folder.run("deblur small.jpg --format jpg -k avg3", 0);
    assert_ne!(folder.read("small.deblurred.jpg"), folder.read("small.jpg"));
}

#[test]
fn files_are_in_work_together_and_come_out_as_they_do_in_turn() {
    let folder = Folder::new();
    let line = "deblur in.png sharp.npy -k avg5 --tol 0 --max-iter 3000";
    let [together, in_turn] = ["--threads 2 -o together", "--threads 1 -o in-turn"]
        .map(|flags| folder.report(&format!("{line} {flags}"), 0));
    // The sum of the files' times passes the whole only if they overlap.
    let load = |report: &serde_json::Value| {
        let seconds = |report: &serde_json::Value| report["total_seconds"].as_f64().unwrap();
        report["files"].as_array().unwrap().iter().map(seconds).sum::<f64>() / seconds(report)
    };
    assert!(load(&together) > 1.0 && load(&in_turn) <= 1.0, "{} {}", load(&together), load(&in_turn));
    assert_eq!(together["files"][0]["input"], "in.png");
    for name in ["in.deblurred.png", "sharp.deblurred.npy"] {
        assert_eq!(folder.read(&format!("together/{name}")), folder.read(&format!("in-turn/{name}")));
    }
}
