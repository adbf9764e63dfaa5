//! Pictures whose blur is not the same everywhere.

use nfb_gpu::io::Page;
use simulated_camera::Variation;

use crate::common::camera::{DEFOCUS, plain_shot};
use crate::common::{changed, image, psf, shot};
use crate::{Folder, text};

fn save(folder: &Folder, name: &str, variation: Variation) {
    plain_shot(7, DEFOCUS, variation).observed.save(folder.path(name)).unwrap();
}

#[test]
fn what_was_left_alone_is_told_and_shown() {
    let folder = Folder::new();
    save(&folder, "stamp.png", Variation::Stamp);
    let summary = text(&folder.run("deblur stamp.png -k disk:4 --preview p.png", 0).stdout);
    assert!(summary.contains("restored   9"), "{summary}");
    let preview = folder.image("p.png");
    let planes: Vec<&[f32]> = preview.planes().collect();
    let is_blue = |at: &usize| {
        3 * (at % preview.width()) > 2 * preview.width() + 24 && planes[2][*at] > planes[0][*at] + 0.4
    };
    assert!((0..planes[0].len()).filter(is_blue).count() > 1000);
    assert_eq!(folder.report("deblur stamp.png -k disk:4 --uniform", 0)["restored_share"], 1.0);
}

#[test]
fn a_saved_kernel_is_said_to_be_the_centres() {
    let folder = Folder::new();
    save(&folder, "tilt.png", Variation::Tilt(0.45));
    let report = folder.report("deblur tilt.png --save-kernel k.npy --preview p.png", 0);
    assert!(
        report["warnings"].to_string().contains("at its centre") && report["tiles"].as_u64() > Some(1),
        "{report}"
    );
    assert_eq!(
        folder.report("deblur tilt.png --uniform", 0)["warnings"].to_string().matches("centre").count(),
        0
    );
}

#[test]
fn what_lies_under_transparency_is_disregarded() {
    let (folder, blurred) = (Folder::new(), shot(100, &psf("disk:3"), 0.004).0);
    let (side, is_hidden) = (blurred.width(), |x: usize, y: usize| x + y < 60);
    for (name, hidden) in [("a.png", 0.1), ("b.png", 0.7)] {
        let mut page = Page::new(changed(&blurred, |x, y| {
            is_hidden(x, y).then_some(hidden + 0.02 * (x * y % 7) as f32)
        }));
        page.alpha = Some(image(side, side, |x, y| f32::from(!is_hidden(x, y))));
        page.save(&folder.path(name)).unwrap();
        folder.run(&format!("deblur {name} -k disk:3"), 0);
    }
    let [a, b] = ["a.deblurred.png", "b.deblurred.png"]
        .map(|name| changed(&folder.image(name), |x, y| is_hidden(x, y).then_some(0.0)));
    assert_eq!(a, b);
}
