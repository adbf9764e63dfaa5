//! Finding the blur in the picture.

use std::ops::ControlFlow;

use nfb_gpu::experiment::degrade::{camera_shake, degrade, ellipse, photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::aligned_psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{cells, counted, point_stars, with_lamps};
use nfb_gpu::model::fourier::transform;
use nfb_gpu::model::geometry::Size;
use nfb_gpu::simd::fft::whole::Fft;
use nfb_gpu::{Device, Error, Estimate, Family, Image, Psf, Search, Settings, Status, Verdict};
use proptest::prelude::*;

use crate::common::{assert_close, changed, cpu, image, jpeg, mapped, psf, random, restorer, shot};

fn search(change: impl FnOnce(&mut Search)) -> Search {
    let mut search = Search::default();
    change(&mut search);
    search
}

fn estimate(observed: &Image) -> Estimate {
    cpu().estimate_psf(observed, &Search::default()).unwrap()
}

/// The kernel's kind, and its numbers.
fn named(estimate: &Estimate) -> (String, Vec<f64>) {
    let name = estimate.psf.as_ref().and_then(Psf::name).unwrap_or("none");
    let (kind, numbers) = name.split_once(':').unwrap_or((name, ""));
    (kind.to_owned(), numbers.split(',').filter_map(|number| number.parse().ok()).collect())
}

/// In dB: the gain on the input, and the loss to the true PSF.
fn gain_and_loss(observed: &Image, truth: &Image, psf: &Psf, estimate: &Estimate) -> [f64; 2] {
    // The bounds are on the kernel. The learned steps make more of an exact one than of any other.
    let convex = crate::common::settings(|s| s.refine = nfb_gpu::Refine::Off);
    let blind = cpu().deblur_as_estimated(observed, estimate, &convex).unwrap().image;
    let known = cpu().deblur(observed, psf, &convex).unwrap().image;
    let [input, blind, known] = [observed, &blind, &known].map(|image| aligned_psnr(image, truth));
    [blind - input, known - blind]
}

#[test]
fn the_searchs_transform_is_the_discrete_fourier_transform() {
    let mut fft = Fft::covering(Size { width: 37, height: 17 });
    let Size { width, height } = fft.size();
    let plane: Vec<f32> = random(width * height, 1).into_iter().map(|value| value as f32).collect();
    let expected = transform(plane.iter().map(|&value| f64::from(value).into()).collect(), fft.size());
    let spectrum = fft.forward(&plane);
    let bin = |frequency: f32, len: usize| {
        ((frequency / std::f32::consts::TAU * len as f32).round() as isize).rem_euclid(len as isize) as usize
    };
    let places = fft.map(|x, y| (x < 3.15).then(|| bin(y, height) * width + bin(x, width)));
    for (index, place) in places.into_iter().enumerate().filter_map(|(index, place)| Some((index, place?))) {
        let found = spectrum.parts().map(|part| part[index]);
        assert_close(&found, &[expected[place].re as f32, expected[place].im as f32], 1e-4, "a bin");
    }
    assert_close(&fft.inverse(spectrum), &plane, 1e-5, "there and back");
}

#[test]
fn named_blurs_are_found_with_their_numbers() {
    for (name, kind, numbers, tolerances) in [
        ("disk:4.3", "disk", &[4.3][..], &[0.1][..]),
        ("motion:17,125", "motion", &[17.0, 125.0], &[0.5, 1.5]),
        ("gauss:2", "gauss", &[2.0], &[0.2]),
    ] {
        let observed = to_eight_bits(&shot(300, &psf(name), 0.005).0);
        // Without its finest noise, a soft picture looks like an enlargement, and is left alone unless its blur is named.
        let told = search(|s| (s.family, s.no_linear_light) = (Family::Gauss, true));
        let in_jpeg = if kind == "gauss" { told } else { Search::default() };
        for (observed, search) in [(&observed, Search::default()), (&jpeg(&observed, 90), in_jpeg)] {
            let (found, values) = named(&cpu().estimate_psf(observed, &search).unwrap());
            let is_near =
                values.iter().zip(numbers).zip(tolerances).all(|((a, b), most)| (a - b).abs() < *most);
            assert!(found == kind && is_near, "{name}: {found} {values:?}");
        }
    }
}

#[test]
fn shake_is_found_by_day_and_among_lamps() {
    let day = scene(320).unwrap();
    for (sharp, side, most_loss) in
        [(&day, 19, 2.0), (&scene(440).unwrap(), 45, 3.0), (&with_lamps(&day, 2), 19, 5.0)]
    {
        let shake = camera_shake(side, 3).unwrap();
        let (observed, truth) = photograph(sharp, &shake, 0.005, 1).unwrap();
        let observed = to_eight_bits(&observed);
        let found = estimate(&observed);
        let [gain, loss] = gain_and_loss(&observed, &truth, &shake, &found);
        assert!(
            named(&found).0 == "shake" && gain > 4.0 && loss < most_loss,
            "{side}: {gain} {loss} {}",
            found.explanation
        );
    }
}

#[test]
fn elliptical_stars_are_stacked_and_cells_are_not() {
    let true_psf = ellipse([2.6, 1.5]).unwrap();
    let observed = counted(&degrade(&point_stars(360, 1).unwrap(), &true_psf, 0.0, 0).unwrap(), 1e5, 3.0, 1);
    let found = estimate(&observed);
    assert_eq!(named(&found).0, "stars");
    let point = found.psf.unwrap().to_image();
    let variance = |sign: f32| {
        let offset = |at: usize, len: usize| at as f32 - (len / 2) as f32;
        let along = |index: usize| {
            offset(index % point.width(), point.width())
                + sign * offset(index / point.width(), point.height())
        };
        point.samples().iter().enumerate().map(|(index, tap)| 0.5 * tap * along(index).powi(2)).sum::<f32>()
    };
    assert_close(&[variance(1.0).sqrt(), variance(-1.0).sqrt()], &[2.6, 1.5], 0.12, "the axes");

    let specimen = counted(&degrade(&cells(256, 1).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap(), 2e3, 1.5, 1);
    assert_ne!(named(&estimate(&specimen)).0, "stars");
}

#[test]
fn trailed_stars_become_points() {
    let field = point_stars(360, 2).unwrap();
    let observed = counted(&degrade(&field, &psf("motion:15,70"), 0.0, 0).unwrap(), 1e5, 3.0, 1);
    let restored = cpu().deblur_as_estimated(&observed, &estimate(&observed), &Settings::default()).unwrap();
    let gain = aligned_psnr(&restored.image, &field) - aligned_psnr(&observed, &field);
    assert!(gain > 3.0, "{gain} dB");

    // They stay stars for whoever has seen the shake, and so keep their sky.
    for family in [Family::Shake, Family::Motion] {
        let shaken = cpu().estimate_psf(&observed, &search(|s| s.family = family)).unwrap();
        assert_eq!(shaken.psf.unwrap().name(), Some("stars"));
    }
}

#[test]
fn a_box_is_more_than_one_of_its_sides() {
    let found = estimate(&Image::open("assets/blurred.png").unwrap()).psf.unwrap();
    assert!(found.width().min(found.height()) >= 9, "{}×{}", found.width(), found.height());
}

#[test]
fn a_long_trail_is_found_whole_in_a_large_picture() {
    let true_psf = camera_shake(191, 1).unwrap();
    let observed = to_eight_bits(&photograph(&scene(1400).unwrap(), &true_psf, 0.005, 1).unwrap().0);
    let found = estimate(&observed);
    let [span, true_span] =
        [&found.psf.unwrap(), &true_psf].map(|psf| [psf.width() as f32, psf.height() as f32]);
    assert_close(&span, &true_span, 16.0, "the trail's width and height");
}

#[test]
fn a_sharp_picture_comes_back_bit_for_bit() {
    let sharp = to_eight_bits(&degrade(&scene(200).unwrap(), &Psf::identity(), 0.005, 1).unwrap());
    let on_white = mapped(&sharp, |value| (2.5 * value).min(1.0));
    for sharp in [&sharp, &jpeg(&sharp, 85), &on_white] {
        let found = estimate(sharp);
        let restored = cpu().deblur_as_estimated(sharp, &found, &Settings::default()).unwrap();
        assert_eq!((found.verdict, &restored.image), (Verdict::Sharp, sharp));
        assert_eq!((restored.psf.name(), restored.report.warnings.len()), (Some("none"), 0));
    }
}

#[test]
fn tiny_flat_and_noisy_pictures_are_left_with_a_reason() {
    let noise = random(128 * 128, 1);
    let pictures = [
        (image(1, 1, |_, _| 0.5), "64×64"),
        (image(500, 20, |x, _| (x / 9 % 2) as f32), "64×64"),
        (image(128, 128, |_, _| 0.3), "noise"),
        (image(128, 128, |x, y| 0.5 + 0.1 * noise[y * 128 + x] as f32), "noise"),
        (image(128, 128, |x, _| x as f32 / 128.0), "name a kernel"),
    ];
    for (picture, reason) in pictures {
        let found = estimate(&picture);
        let restored = cpu().deblur_as_estimated(&picture, &found, &Settings::default()).unwrap();
        assert!(
            found.verdict == Verdict::Unknown && restored.report.warnings[0].contains(reason),
            "{found:?}"
        );
        assert_eq!(restored.image, picture);
    }
}

#[test]
fn patterns_and_round_cells_are_not_taken_for_blur() {
    let noise = random(256 * 256, 1);
    let noisy = |shape: &dyn Fn(f32, f32) -> f32| {
        image(256, 256, |x, y| shape(x as f32, y as f32) + 0.005 * noise[y * 256 + x] as f32)
    };
    let lattice = noisy(&|x, y| 0.5 + 0.2 * (0.5 * x + 0.1 * y).sin() + 0.2 * (0.45 * y).cos());
    let colonies =
        noisy(&|x, y| 0.1 + 0.1 * (7.0 - (x % 64.0 - 31.7).hypot(y % 51.0 - 25.2)).clamp(0.0, 2.0));
    for picture in [lattice, colonies] {
        assert_eq!(estimate(&picture).psf, None);
    }
}

#[test]
fn scattered_holes_do_not_mislead_it() {
    let (observed, _) = shot(260, &psf("disk:3"), 0.004);
    let (kind, numbers) =
        named(&estimate(&changed(&observed, |x, y| ((x * 7 + y * y * 13) % 41 == 0).then_some(f32::NAN))));
    assert!(kind == "disk" && (numbers[0] - 3.0).abs() < 0.15, "{kind} {numbers:?}");
}

#[test]
fn a_family_is_kept_to_and_a_region_is_looked_at() {
    let [left, right] =
        ["disk:3", "disk:6"].map(|name| degrade(&scene(420).unwrap(), &psf(name), 0.003, 1).unwrap());
    let halves = changed(&left, |x, y| (x >= 210).then(|| right.samples()[y * 420 + x]));
    let found = |family, region| {
        named(
            &cpu().estimate_psf(&halves, &search(|s| (s.family, s.region) = (family, Some(region)))).unwrap(),
        )
    };
    for (region, radius) in [([0, 0, 200, 420], 3.0), ([220, 0, 200, 420], 6.0)] {
        let (kind, numbers) = found(Family::Disk, region);
        assert!(kind == "disk" && (numbers[0] - radius).abs() < 0.15, "{kind} {numbers:?}");
    }
    assert_eq!(named(&cpu().estimate_psf(&left, &search(|s| s.family = Family::Gauss)).unwrap()).0, "gauss");
    assert_eq!(found(Family::Stars, [0, 0, 200, 420]).0, "none");
    for bad in [search(|s| s.region = Some([300, 0, 200, 100])), search(|s| s.size = Some(1))] {
        assert!(matches!(cpu().estimate_psf(&halves, &bad), Err(Error::Setting(_))));
    }
}

#[test]
fn a_dark_street_does_not_pass_for_a_sky() {
    let day = scene(320).unwrap();
    let is_lamp = |x: usize, y: usize| (x + 37 * (y / 107)) % 131 < 2 + y / 107 * 2 && y % 107 > 103;
    let street = image(320, 320, |x, y| if is_lamp(x, y) { 4.0 } else { 0.02 * day.samples()[y * 320 + x] });
    for (trail, family) in
        [(camera_shake(19, 3).unwrap(), Family::Shake), (psf("motion:17,30"), Family::Motion)]
    {
        let observed = photograph(&street, &trail, 0.0002, 1).unwrap().0;
        let found = cpu().estimate_psf(&observed, &search(|s| s.family = family)).unwrap();
        let report = cpu().deblur_as_estimated(&observed, &found, &Settings::default()).unwrap().report;
        assert!(
            report.refined && !report.findings.sky_floor && report.iterations <= 80,
            "{found:?}: {}",
            report.findings
        );
    }
}

#[test]
fn the_sharpest_part_of_a_large_picture_decides() {
    let [subject, background] =
        ["disk:2.5", "disk:9"].map(|name| degrade(&scene(480).unwrap(), &psf(name), 0.003, 1).unwrap());
    let picture = image(1440, 480, |x, y| {
        if x >= 960 {
            0.5 * subject.samples()[y * 480 + x % 480] + 0.25
        } else {
            background.samples()[y * 480 + x % 480]
        }
    });
    let found = cpu().estimate_psf(&picture, &search(|s| s.family = Family::Disk)).unwrap();
    assert!(
        (named(&found).1[0] - 2.5).abs() < 0.2 && found.warnings[0].contains("the sharpest"),
        "{found:?}"
    );
}

#[test]
fn the_estimate_depends_on_neither_threads_nor_units() {
    let (observed, _) = shot(160, &camera_shake(15, 2).unwrap(), 0.005);
    let [alone, shared] = [1, 3].map(|threads| {
        restorer(Device::Cpu, |h| h.threads = Some(threads))
            .estimate_psf(&observed, &Search::default())
            .unwrap()
            .psf
            .unwrap()
    });
    assert_eq!(shared, alone);
    // Only values from 0 to 1 can have gone through a tone curve.
    let [own, counts] = [1.0, 65536.0].map(|unit| {
        let in_units = mapped(&observed, |value| unit * value);
        cpu().estimate_psf(&in_units, &search(|s| s.no_linear_light = true)).unwrap().psf.unwrap()
    });
    assert_eq!(own, counts);
}

#[test]
fn the_search_reports_progress_and_can_be_stopped() {
    let (observed, _) = shot(160, &camera_shake(15, 2).unwrap(), 0.005);
    let ((sender, seen), mut restorer) = (std::sync::mpsc::channel(), cpu());
    restorer.on_progress(move |progress| {
        sender.send(progress.fraction).unwrap();
        if progress.fraction > 0.05 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let found = restorer.estimate_psf(&observed, &Search::default()).unwrap();
    let fractions: Vec<f64> = seen.try_iter().collect();
    assert!(
        found.verdict == Verdict::Interrupted
            && fractions.is_sorted()
            && fractions[fractions.len() - 2] <= 0.05
    );
    assert_eq!(
        restorer.deblur_as_estimated(&observed, &found, &Settings::default()).unwrap().report.status,
        Status::Interrupted
    );
}

#[test]
fn a_kernel_that_does_not_fit_is_pointed_out() {
    for (truth, wrong, better) in [
        ("disk:4", "disk:5", &["disk:3.9 ", "disk:4 ", "disk:4.1 "][..]),
        ("motion:15,30", "motion:15,60", &["motion:14.5,30", "motion:15,30", "motion:15.5,30"]),
        ("gauss:1.5", "gauss:2.2", &["gauss:1."]),
    ] {
        let (observed, _) = shot(280, &psf(truth), 0.004);
        let warnings = |name: &str, settings: &Settings| {
            nfb_gpu::Plan::deblur(&observed, &psf(name), settings).unwrap().warnings().concat()
        };
        assert!(
            better.iter().any(|name| warnings(wrong, &Settings::default()).contains(name)),
            "{wrong}: {}",
            warnings(wrong, &Settings::default())
        );
        assert_eq!(warnings(truth, &Settings::default()), "");
        assert!(!warnings(wrong, &Settings::paper()).contains("does not fit"));
    }
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn no_picture_makes_the_search_panic(
        (width, height) in (60..110usize, 60..110usize),
        (period, power, size) in (1..40usize, -30..30, prop::option::of(3..200usize)),
        (holes, family) in (0..4usize, prop::sample::select(vec![Family::Any, Family::Shake, Family::Stars, Family::Motion])),
    ) {
        let pattern = image(width, height, |x, y| 10f32.powi(power) * ((x / period + y / (period + holes)) % 3) as f32);
        let blurred = degrade(&pattern, &psf("gauss:1.5"), 0.0, 0).unwrap();
        let picture = changed(&blurred, |x, y| (x / 11 % 4 < holes && y > 20).then_some(f32::NAN));
        let found = cpu().estimate_psf(&picture, &search(|s| (s.size, s.family) = (size, family))).unwrap();
        prop_assert_eq!(found.psf.is_some(), found.verdict == Verdict::Blurred);
    }
}
