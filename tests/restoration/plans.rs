//! One plan for many pictures, or for a part of one.

use nfb_gpu::experiment::metrics::rms_difference;
use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::{Error, Image, Plan, Refine, Settings};

use crate::common::{assert_close, cpu, mapped, psf, settings, shot};

fn part(image: &Image, region: &Region) -> Image {
    let samples = region.crop(image.samples(), Size { width: image.width(), height: image.height() }, |v| v);
    Image::new(region.x.len(), region.y.len(), image.channels(), samples).unwrap()
}

#[test]
fn planning_and_then_restoring_is_deblurring() {
    let (observed, _) = shot(60, &psf("disk:2"), 0.01);
    for settings in [Settings::default(), Settings::paper()] {
        let plan = Plan::deblur(&observed, &psf("disk:2"), &settings).unwrap();
        let at_once = cpu().deblur(&observed, &psf("disk:2"), &settings).unwrap();
        assert_eq!(cpu().restore(&observed, &plan).unwrap().image, at_once.image);
        assert_eq!((plan.noise(), plan.warnings()), (at_once.report.noise, &at_once.report.warnings[..]));
    }
}

#[test]
fn a_part_comes_out_as_it_does_in_the_whole() {
    let (observed, _) = shot(200, &psf("gauss:1"), 0.02);
    // The learned steps work on blocks, so their parts start on multiples of 8.
    for (refine, [left, top]) in [(Refine::Off, [30, 50]), (Refine::Auto, [32, 48])] {
        let fixed = settings(|s| (s.refine, s.tolerance, s.max_iterations) = (refine, Some(0.0), Some(400)));
        let plan = Plan::deblur(&observed, &psf("gauss:1"), &fixed).unwrap();
        let (cut, middle) = (Region { x: left..161, y: top..170 }, Region { x: 70..120, y: 90..130 });
        let whole = part(&cpu().restore(&observed, &plan).unwrap().image, &middle);
        let alone = part(&cpu().restore(&part(&observed, &cut), &plan).unwrap().image, &middle.within(&cut));
        assert_close(alone.samples(), whole.samples(), 1.0 / 255.0, "the part's middle");
    }
}

#[test]
fn a_picture_of_another_kind_is_refused_or_allowed_for() {
    let (observed, _) = shot(48, &psf("avg3"), 0.01);
    let plan = Plan::deblur(&observed, &psf("avg3"), &Settings::default()).unwrap();
    let colour = Image::new(46, 46, 3, observed.samples().repeat(3)).unwrap();
    let refusal = cpu().restore(&colour, &plan).unwrap_err();
    assert!(matches!(&refusal, Error::Setting(message) if message.contains("channel")), "{refusal}");

    let own = cpu().restore(&observed, &plan).unwrap().image;
    let bright = cpu().restore(&mapped(&observed, |v| 65536.0 * v), &plan).unwrap();
    assert!(bright.report.warnings[0].contains("brighter"));
    assert_close(mapped(&bright.image, |v| v / 65536.0).samples(), own.samples(), 1e-6, "a brighter one");
    let signed = cpu().restore(&mapped(&observed, |v| v - 0.5), &plan).unwrap().image;
    assert!(rms_difference(mapped(&signed, |v| v + 0.5).samples(), own.samples()) < 0.02);
}

#[test]
fn a_plan_survives_a_journey_unless_it_is_damaged() {
    let (observed, _) = shot(48, &psf("motion:5,30"), 0.01);
    for settings in [Settings::default(), Settings::paper()] {
        let plan = Plan::deblur(&observed, &psf("motion:5,30"), &settings).unwrap();
        let mut bytes = plan.to_bytes();
        let arrived = Plan::from_bytes(&bytes).unwrap();
        assert_eq!(
            cpu().restore(&observed, &arrived).unwrap().image,
            cpu().restore(&observed, &plan).unwrap().image
        );
        bytes[100] ^= 1;
        assert!(Plan::from_bytes(&bytes).is_err() && Plan::from_bytes(&[]).is_err());
    }
}

#[test]
fn a_plan_from_another_release_is_refused_by_name() {
    let mut bytes = b"nfb-gpu plan 0.1.0\nwhatever it held".to_vec();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let refusal = Plan::from_bytes(&bytes).unwrap_err().to_string();
    assert!(refusal.contains("0.1.0") && refusal.contains(env!("CARGO_PKG_VERSION")), "{refusal}");
}

#[test]
fn the_frames_to_compare_are_not_all_of_one_slice() {
    assert_eq!(Plan::frames_to_compare(3), [0, 1, 2]);
    for (times, slices) in [(7, 9), (14, 5), (21, 12)] {
        assert!(Plan::frames_to_compare(times * slices).iter().any(|frame| frame % slices > 1));
    }
}
