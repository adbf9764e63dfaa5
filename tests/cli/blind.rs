//! `deblur` with no kernel given.

use nfb_gpu::experiment::degrade::camera_shake;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::io::{Destination, Format, Page, Writer};

use crate::common::{assert_close, psf, shot};
use crate::{Folder, text};

#[test]
fn the_kernel_that_is_named_or_saved_gives_the_same_picture() {
    let folder = Folder::new();
    shot(200, &psf("disk:3.5"), 0.004).0.save(folder.path("disk.png")).unwrap();
    let kernel = folder.report("deblur disk.png -o found.png", 0)["kernel"].as_str().unwrap().to_owned();
    assert!(kernel.starts_with("disk:3."), "{kernel}");
    folder.run(&format!("deblur disk.png -o named.png --kernel {kernel}"), 0);
    assert_eq!(folder.read("found.png"), folder.read("named.png"));

    shot(200, &camera_shake(15, 2).unwrap(), 0.004).0.save(folder.path("shaken.npy")).unwrap();
    for file in ["psf.npy", "psf.csv", "psf.png"] {
        let summary = text(
            &folder
                .run(&format!("deblur shaken.npy -o a.npy --save-kernel {file} --preview p.png"), 0)
                .stdout,
        );
        assert!(summary.contains("kernel     shake"), "{summary}");
        assert_eq!(folder.report(&format!("deblur shaken.npy -o b.npy -k {file}"), 0)["kernel"], file);
        assert_close(folder.image("a.npy").samples(), folder.image("b.npy").samples(), 2e-3, file);
    }
    let preview = folder.image("p.png");
    assert!(preview.width() > 3 * preview.height() && preview.samples().contains(&0.0));
}

#[test]
fn each_file_of_a_batch_gets_its_own_and_a_sharp_one_is_left() {
    let folder = Folder::new();
    for (name, kernel) in [("a.png", "disk:3"), ("b.png", "motion:13,20")] {
        shot(200, &psf(kernel), 0.004).0.save(folder.path(name)).unwrap();
    }
    scene(150).unwrap().save(folder.path("c.png")).unwrap();
    let report = folder.report("deblur a.png b.png c.png -o out/ --save-kernel k.npy", 0);
    let kinds =
        [0, 1, 2].map(|file| report["files"][file]["kernel"].as_str().unwrap().split(':').next().unwrap());
    assert_eq!(kinds, ["disk", "motion", "none"]);
    assert_eq!(folder.image("out/c.deblurred.png"), folder.image("c.png"));
    assert!(folder.image("k.b.deblurred.npy").width() > folder.image("k.a.deblurred.npy").width());
    assert!(!folder.path("k.c.deblurred.npy").exists());
    assert!(text(&folder.run("deblur c.png", 0).stdout).contains("the picture is sharp"));
}

#[test]
fn a_stack_gets_one_kernel_from_a_telling_frame() {
    let folder = Folder::new();
    let mut writer = Writer::create(&Destination::File(folder.path("stack.tif")), Format::Tiff, 3).unwrap();
    let frame = shot(200, &psf("disk:3"), 0.004).0;
    for frame in [crate::common::mapped(&frame, |_| 0.0), frame.clone(), frame] {
        writer.write_page(&Page::new(frame)).unwrap();
    }
    writer.finish().unwrap().commit().unwrap();
    let pages = &folder.report("deblur stack.tif", 0)["pages"];
    assert!(
        pages[0]["kernel"] == pages[2]["kernel"] && pages[0]["kernel"].as_str().unwrap().starts_with("disk:")
    );
}

#[test]
fn flags_that_contradict_the_search_are_refused_before_any_work() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--preset paper", "known blur"),
        ("-k disk:3 --kernel-size 21", "this one is given"),
        ("--kernel-size 1", "at least 3"),
        ("--kernel-region 1,2,3", "left, top, width and height"),
        ("--kernel-region 10,10,64,64", "does not lie within"),
        ("--save-kernel in.png", "also reads or writes"),
        ("--save-kernel p.png --preview p.png", "also reads or writes"),
        ("--preview p.txt", "does not tell the format"),
    ] {
        let message = text(&folder.run(&format!("deblur in.png {flags}"), 2).stderr);
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert_eq!(folder.list("."), ["in.png", "sharp.npy"]);
}
