//! Pictures as cameras deliver them, from the simulated one.

use nfb_gpu::experiment::degrade::{degrade, to_eight_bits};
use nfb_gpu::experiment::metrics::aligned_psnr;
use nfb_gpu::model::tone;
use nfb_gpu::{Error, Image, Plan, Psf, Settings, Verdict};
use simulated_camera::{Blur, Curve, Delivery, Development, Format, Motif, Recipe, Sensor, Variation};

use crate::common::camera::{Shot, at_night, shot};
use crate::common::{assert_close, cpu, image, mapped, settings};

#[test]
fn the_camera_blurs_its_original_by_its_kernel_and_repeats_itself() {
    let plain = |recipe: &mut Recipe| {
        recipe.sensor = Sensor { electrons: f32::INFINITY, read_noise: 0.0, mosaic: None };
        recipe.development =
            Development { curve: Some(Curve::SRGB), noise_reduction: None, sharpening: None };
        (recipe.delivery.format, recipe.scene.exposure) = (Format::Png, 0.4);
    };
    let Shot { observed, sharp, psf, .. } = shot(1, plain);
    let light = degrade(&mapped(&sharp, |value| tone::Curve::Srgb.undo(value)), &psf, 0.0, 0).unwrap();
    assert!(aligned_psnr(&mapped(&light, |light| tone::Curve::Srgb.apply(light)), &observed) > 55.0);
    assert!(shot(1, plain).observed == observed && shot(2, plain).observed != observed);
}

#[test]
fn each_curve_is_undone_exactly() {
    let samples: Vec<f32> = (-50..1300).map(|step| step as f32 / 997.0).collect();
    for curve in tone::Curve::ALL {
        let back: Vec<f32> = samples.iter().map(|&sample| curve.apply(curve.undo(sample))).collect();
        assert_close(&back, &samples, 2e-6, "there and back");
    }
    assert_close(
        &[tone::Curve::Srgb.undo(0.5), tone::Curve::Camera.undo(1.0)],
        &[0.214_041_14, 1.6],
        1e-6,
        "light",
    );
}

#[test]
fn a_jpeg_is_known_by_its_pixels_alone() {
    let noise = |image: &Image, psf: &Psf| Plan::deblur(image, psf, &Settings::default()).unwrap().noise();
    for quality in [60, 75, 90] {
        let [jpeg, former, never] =
            [Format::Jpeg(quality), Format::FormerJpeg(quality), Format::Png].map(|format| {
                shot(3, |recipe| (recipe.delivery.format, recipe.sensor.electrons) = (format, 1e6))
            });
        let rows = former.observed.planes().flat_map(|plane| plane.chunks_exact(256).skip(5));
        let cropped = Image::new(253, 219, 3, rows.flat_map(|row| &row[3..]).copied().collect()).unwrap();
        let [stated, seen, offset, none] = [&jpeg.observed, &former.observed, &cropped, &never.observed]
            .map(|image| noise(image, &jpeg.psf));
        assert!(
            [seen, offset].iter().all(|noise| (noise / stated - 1.0).abs() < 0.1) && none < 0.7 * stated,
            "{stated} {seen} {offset} {none}"
        );
    }
}

#[test]
fn the_same_pixels_give_the_same_picture_from_any_file() {
    let (former, folder) =
        (shot(4, |recipe| recipe.delivery.format = Format::FormerJpeg(80)), tempfile::tempdir().unwrap());
    let floats = Image::new(256, 224, 3, former.observed.samples().to_vec()).unwrap();
    floats.save(folder.path().join("floats.npy")).unwrap();
    let again = Shot { observed: Image::open(folder.path().join("floats.npy")).unwrap(), ..shot(4, |_| ()) };
    assert_eq!(again.restored(|_| ()).image, former.restored(|_| ()).image);
}

#[test]
fn the_picture_decides_on_the_light_unless_it_is_told() {
    for (seed, has_curve) in (5..9).flat_map(|seed| [(seed, true), (seed, false)]) {
        let shot =
            shot(seed, |recipe| recipe.development.curve = recipe.development.curve.filter(|_| has_curve));
        let own = shot.restored(|_| ());
        let other = shot.restored(|s| (s.linear_light, s.no_linear_light) = (!has_curve, has_curve));
        assert_eq!([own.report.linear_light, other.report.linear_light], [has_curve, !has_curve], "{seed}");
        assert!(shot.gain(&own.image) > shot.gain(&other.image), "{seed}");
    }
    let shot = shot(5, |_| ());
    assert!(!shot.restored(|s| (s.tv_weight, s.max_iterations) = (Some(1e-3), Some(1))).report.linear_light);
    let both = settings(|s| (s.linear_light, s.no_linear_light) = (true, true));
    assert!(matches!(cpu().deblur(&shot.observed, &shot.psf, &both), Err(Error::Setting(_))));
}

#[test]
fn a_plan_for_clipped_light_restores_as_deblurring_does_and_leaves_counts_alone() {
    let shot = shot(9, at_night);
    let plan = Plan::deblur(&shot.observed, &shot.psf, &Settings::default()).unwrap();
    let [own, counts] =
        [1.0, 20.0].map(|gain| cpu().restore(&mapped(&shot.observed, |v| gain * v), &plan).unwrap());
    assert_eq!(own.image, shot.restored(|_| ()).image);
    assert_eq!([own.report.linear_light, counts.report.linear_light], [true, false]);
}

#[test]
fn neither_a_ramp_nor_a_wild_kernel_misleads_the_checks() {
    let ramp = to_eight_bits(&image(256, 256, |x, y| 0.1 + (x + y) as f32 / 700.0));
    assert!(Plan::denoise(&ramp, &Settings::default()).unwrap().noise() < 0.003);
    let wild = Psf::new(9, 1, &[-45.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 46.0]).unwrap();
    assert!(
        !Plan::deblur(&shot(9, |_| ()).observed, &wild, &Settings::default()).unwrap().warnings().is_empty()
    );
}

#[test]
fn the_weights_and_the_stop_suit_a_cameras_files() {
    let changes: [fn(&mut Recipe); 5] = [
        |_| (),
        |recipe| recipe.delivery.format = Format::WebP(75),
        |recipe| recipe.delivery = Delivery { resizing: 0.7, first_jpeg: Some(90), format: Format::Png },
        |recipe| recipe.variation = Variation::Roll(0.2),
        at_night,
    ];
    for (seed, change) in (10..).zip(changes) {
        let shot = shot(seed, change);
        let own = shot.restored(|_| ());
        let [weaker, stronger] =
            [0.25, 4.0].map(|strength| shot.gain(&shot.restored(|s| s.strength = Some(strength)).image));
        let gain = shot.gain(&own.image);
        assert!(
            gain > 2.0 && gain > weaker.max(stronger) - 0.3,
            "{seed}: {gain} beside {weaker} and {stronger}"
        );
        assert!(own.report.iterations <= 60, "{seed}: {}", own.report.iterations);
    }
}

#[test]
fn shake_is_found_by_day_by_night_and_on_a_page() {
    let changes: [fn(&mut Recipe); 3] = [|_| (), at_night, |recipe| recipe.scene.motif = Motif::Page];
    for (seed, change) in (20..).zip(changes) {
        let shot = shot(seed, change);
        let [found, known] = [shot.found().1, shot.restored(|_| ())].map(|result| shot.gain(&result.image));
        assert!(found > 2.0 && found > 0.5 * known, "{seed}: {found} of {known}");
    }
}

#[test]
fn lamps_dig_no_holes_under_a_kernel_that_is_a_little_wrong() {
    let shot = shot(14, at_night);
    let point = shot.psf.to_image();
    let thick = degrade(&point, &"gauss:0.8".parse().unwrap(), 0.0, 0).unwrap();
    let thick = Psf::new(
        point.width(),
        point.height(),
        &Vec::from_iter(thick.samples().iter().map(|&tap| f64::from(tap))),
    )
    .unwrap();
    // A tolerance of one's own asks for the minimiser itself.
    let [lifted, minimiser] = [None, Some(0.07)].map(|tolerance| {
        let result = cpu()
            .deblur(
                &shot.observed,
                &thick,
                &settings(|s| {
                    (s.tolerance, s.max_iterations, s.refine) = (tolerance, Some(40), nfb_gpu::Refine::Off)
                }),
            )
            .unwrap();
        result
            .image
            .samples()
            .iter()
            .zip(shot.sharp.samples())
            .filter(|(own, sharp)| **sharp > 0.08 && **own < 0.25 * **sharp)
            .count()
    });
    assert!(2 * lifted < minimiser, "{lifted} and {minimiser} samples in holes");
}

#[test]
fn a_mirrored_copy_gets_the_mirrored_kernel() {
    let mirrored = |image: &Image| {
        let rows = image.samples().chunks_exact(image.width()).flat_map(|row| row.iter().rev());
        Image::new(image.width(), image.height(), image.channels(), rows.copied().collect()).unwrap()
    };
    let own = shot(23, |_| ());
    let twin = Shot { observed: mirrored(&own.observed), sharp: mirrored(&own.sharp), ..shot(23, |_| ()) };
    let [own, twin] = [own, twin].map(|shot| shot.gain(&shot.found().1.image));
    assert!(own > 2.0 && (own - twin).abs() < 1.0, "{own} and {twin}");
}

#[test]
fn what_only_looks_blurred_is_not_harmed_and_only_what_is_sharp_is_called_so() {
    let still = |recipe: &mut Recipe| recipe.blur = Blur::None;
    for seed in 30..33 {
        assert_eq!(shot(seed, still).found().0, Verdict::Sharp, "{seed}");
        let enlarged = shot(seed, |recipe| (recipe.blur, recipe.delivery.resizing) = (Blur::None, 3.0));
        let portrait = shot(seed, |recipe| {
            (recipe.blur, recipe.variation) =
                (Blur::Defocus { radius: 5.0, rim: 0.0 }, Variation::SharpSubject(0.2));
        });
        let (verdict, result) = enlarged.found();
        assert!(verdict != Verdict::Sharp && enlarged.gain(&result.image) > -0.3, "{seed}: {verdict:?}");
        assert!(portrait.gain(&portrait.found().1.image) > -0.3, "{seed}");
    }
}
