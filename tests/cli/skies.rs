//! What a FITS header says, and counts that rounding would lose.

use nfb_gpu::Image;
use nfb_gpu::experiment::degrade::photograph;
use nfb_gpu::experiment::specimens::{cells, counted};
use nfb_gpu::io::Page;

use crate::common::{image, mapped, psf, shot};
use crate::{Folder, text};

fn fits(image: &Image, cards: &[&str]) -> Vec<u8> {
    let sides = [format!("NAXIS1  = {}", image.width()), format!("NAXIS2  = {}", image.height())];
    let own = ["SIMPLE  =                    T", "BITPIX  = -32", "NAXIS   = 2", &sides[0], &sides[1]];
    let mut bytes =
        String::from_iter(own.iter().chain(cards).chain(&["END"]).map(|card| format!("{card:80}")))
            .into_bytes();
    bytes.resize(2880, b' ');
    bytes.extend(image.samples().iter().flat_map(|sample| sample.to_be_bytes()));
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

#[test]
fn a_headers_mosaic_is_named_with_its_offsets_and_stays_in_the_output() {
    let folder = Folder::new();
    // Its planes are alike, so only the header tells.
    folder.write(
        "raw.fits",
        fits(&shot(68, &psf("gauss:2"), 0.01).0, &["BAYERPAT= 'RGGB    '", "XBAYROFF= 1"]),
    );
    assert!(
        folder.report("denoise raw.fits -o out.fits", 0)["found"].to_string().contains("Bayer mosaic (GRBG)")
    );
    assert!(text(&folder.read("out.fits")[..2880]).contains("BAYERPAT= 'RGGB"));
    assert!(
        !folder.report("denoise raw.fits -o out.fits --tv-weight 0.01", 0)["found"]
            .to_string()
            .contains("mosaic")
    );
}

#[test]
fn a_psfs_own_scale_is_honoured_and_the_flag_overrides_it() {
    let (folder, fine) = (Folder::new(), psf("gauss:4").to_image());
    folder.write(
        "sky.fits",
        fits(&shot(68, &psf("gauss:1"), 0.01).0, &["CD1_1   = -0.00006", "CD2_1   = 0.00008"]),
    );
    for (cards, flag, scale) in [
        ("OVERSAMP= 4", "", "0.250"),
        ("PSF_SAMP= 0.3", "", "0.300"),
        ("PIXELSCL= 0.072", "", "0.200"),
        ("OVERSAMP= 4", " --kernel-scale 0.5", "0.500"),
        ("CDELT1  = 1.0", "", ""),
        ("OVERSAMP= 4", " --tv-weight 0.01", ""),
    ] {
        folder.write("psf.fits", fits(&fine, &[cards]));
        let found = folder.report(&format!("deblur sky.fits -k psf.fits --max-iter 2 -o out.fits{flag}"), 0)
            ["found"]
            .to_string();
        assert_eq!(found.split_once("scaled by ").map_or("", |(_, rest)| &rest[..5]), scale, "{cards}{flag}");
    }
    assert!(
        text(&folder.run("deblur sky.fits --kernel-scale 0.5", 2).stderr).contains("name one with --kernel")
    );
    assert!(
        text(&folder.run("deblur sky.fits -k avg3 --kernel-scale 0", 2).stderr).contains("from 0.01 to 16")
    );
}

#[test]
fn light_that_rounding_would_take_is_reported() {
    let folder = Folder::new();
    let blurred = photograph(&cells(160, 2).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap().0;
    let dark = image(96, 96, |x, _| (x / 8) as f32 / 255.0);
    for (picture, is_warned) in
        [(mapped(&counted(&blurred, 1.0, 0.0, 1), |count| count / 255.0), true), (dark, false)]
    {
        let mut page = Page::new(picture);
        page.metadata = page.metadata.with_depth(8);
        page.save(&folder.path("dim.tif")).unwrap();
        let warnings = |flags: &str| {
            text(&folder.run(&format!("deblur dim.tif -k gauss:2 -o out.tif{flags}"), 0).stderr)
        };
        assert_eq!(warnings("").contains("--depth float"), is_warned);
        assert!(!warnings(" --depth float").contains("rounding"));
    }
}
