//! One plan for many pictures, or for a part of one.

use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::{Error, Image, Plan, Settings};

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
    let fixed = settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(400)));
    let plan = Plan::deblur(&observed, &psf("gauss:1"), &fixed).unwrap();
    let whole = cpu().restore(&observed, &plan).unwrap().image;
    let alone = cpu().restore(&part(&observed, &Region { x: 30..161, y: 50..170 }), &plan).unwrap().image;
    let [alone, whole] =
        [part(&alone, &Region { x: 40..90, y: 40..80 }), part(&whole, &Region { x: 70..120, y: 90..130 })];
    assert_close(alone.samples(), whole.samples(), 1.0 / 255.0, "the part's middle");
}

#[test]
fn a_picture_of_another_kind_is_refused_or_warned_of() {
    let (observed, _) = shot(48, &psf("avg3"), 0.01);
    let plan = Plan::deblur(&observed, &psf("avg3"), &Settings::default()).unwrap();
    let colour = Image::new(46, 46, 3, observed.samples().repeat(3)).unwrap();
    for (other, cause) in [(colour, "channel"), (mapped(&observed, |v| 65535.0 * v), "far larger")] {
        let refusal = cpu().restore(&other, &plan).unwrap_err();
        assert!(matches!(&refusal, Error::Setting(message) if message.contains(cause)), "{refusal}");
    }
    let signed = cpu().restore(&mapped(&observed, |v| v - 0.5), &plan).unwrap();
    assert!(signed.report.warnings[0].contains("darker"));
}
