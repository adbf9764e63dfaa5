//! Stacks, counts and ceilings.

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::specimens::counted;
use nfb_gpu::io::{Destination, Format, Page, Reader, Writer};
use tiff::encoder::{TiffEncoder, colortype::Gray16};

use crate::common::{image, mapped, psf, shot};
use crate::{Folder, text};

#[test]
fn the_frames_of_a_channel_share_one_plan() {
    let folder = Folder::new();
    let light = shot(96, &psf("gauss:1.5"), 0.0).0;
    let mut encoder = TiffEncoder::new(std::fs::File::create(folder.path("stack.tif")).unwrap()).unwrap();
    for page in 0..6 {
        let counts = counted(&mapped(&light, |value| value * [0.01, 0.5][page % 2]), 6e4, 2.0, page as u64);
        let mut image = encoder.new_image::<Gray16>(light.width() as u32, light.height() as u32).unwrap();
        image
            .encoder()
            .write_tag(tiff::tags::Tag::ImageDescription, "ImageJ=1.54\nimages=6\nchannels=2\nslices=3\n")
            .unwrap();
        image
            .write_data(&counts.samples().iter().map(|value| (6e4 * value) as u16).collect::<Vec<u16>>())
            .unwrap();
    }
    let report = folder.report("deblur stack.tif -k gauss:1.5 --save-kernel k.npy", 0);
    let weights: Vec<f64> = (0..6).map(|page| report["pages"][page]["tv_weight"].as_f64().unwrap()).collect();
    assert!(weights[..4] == weights[2..] && weights[0] != weights[1], "{weights:?}");
    assert!(report["warnings"].to_string().contains("z-slices are restored one by one"));
    assert_eq!(Reader::open(&folder.path("stack.deblurred.tif")).unwrap().channel(3), (0, 1));
    assert_eq!(folder.image("k.1.npy"), folder.image("k.2.npy"));
}

#[test]
fn light_that_a_ceiling_would_take_is_reported_and_floats_keep_it() {
    let folder = Folder::new();
    let spots = image(96, 96, |x, y| 0.01 + 9.0 * f32::from((x % 32, y % 32) == (16, 16)));
    let mut page = Page::new(counted(&degrade(&spots, &psf("gauss:1.7"), 0.0, 0).unwrap(), 65535.0, 0.0, 1));
    page.metadata = page.metadata.with_depth(16);
    let mut writer = Writer::create(&Destination::File(folder.path("spots.png")), Format::Png, 1).unwrap();
    writer.write_page(&page).unwrap();
    writer.finish().unwrap().commit().unwrap();

    let warning = text(&folder.run("deblur spots.png -k gauss:1.7", 0).stderr);
    let light = |name: &str, full_scale: f32| {
        folder.image(name).samples().iter().map(|value| value / full_scale - 0.01).sum::<f32>() / 81.0
    };
    let said: f32 = warning.split(['%', ' ']).filter_map(|word| word.parse().ok()).next_back().unwrap();
    assert!(
        (said / 100.0 + light("spots.deblurred.png", 1.0) - 1.0).abs() < 0.05
            && warning.contains("--depth float"),
        "{warning}"
    );

    assert!(!text(&folder.run("deblur spots.png -k gauss:1.7 --depth float", 0).stderr).contains("cut off"));
    assert!((light("spots.deblurred.tif", 65535.0) - 1.0).abs() < 0.03);
    assert!(
        text(&folder.run("deblur spots.png -k gauss:1.7 --depth float -o out.png", 2).stderr)
            .contains("cannot hold floats")
    );
    assert_eq!(text(&folder.run("deblur in.png -k avg5 --depth 8", 0).stderr), "");
    assert_eq!(folder.read("in.deblurred.png")[24], 8, "the bit depth");
}

#[test]
fn a_fits_file_gets_a_history() {
    let folder = Folder::new();
    folder.image("in.png").save(folder.path("sky.fits")).unwrap();
    folder.run("deblur sky.fits -k avg5 -o sky.fits", 0);
    assert!(text(&folder.read("sky.fits")[..2880]).contains(concat!(
        "HISTORY nfb-gpu ",
        env!("CARGO_PKG_VERSION"),
        ": kernel avg5"
    )));
}

#[test]
fn a_cubes_blank_and_negative_planes_are_kept() {
    let folder = Folder::new();
    let mut writer = Writer::create(&Destination::File(folder.path("cube.fits")), Format::Fits, 4).unwrap();
    for (gain, offset) in [(f32::NAN, 0.0), (100.0, 0.0), (50.0, 0.0), (1.0, -40.0)] {
        writer
            .write_page(&Page::new(mapped(&folder.image("in.png"), |value| gain * value + offset)))
            .unwrap();
    }
    writer.finish().unwrap().commit().unwrap();
    folder.run("denoise cube.fits -o out.fits", 0);
    let mut reader = Reader::open(&folder.path("out.fits")).unwrap();
    let [blank, negative] = [0, 3].map(|page| reader.page(page).unwrap().unwrap().image.into_samples());
    assert!(blank.iter().all(|value| value.is_nan()) && negative.iter().all(|&value| value < -38.9));
}
