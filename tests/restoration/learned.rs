//! The learned steps.

use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::engine::reference::learned::refine;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::metrics::{largest_difference, psnr};
use nfb_gpu::experiment::specimens::{counted, stars};
use nfb_gpu::model::colour::Chroma;
use nfb_gpu::model::fit::Weighting;
use nfb_gpu::model::problem::{narrow, widen};
use nfb_gpu::simd::lanes::VectorUnit;
use nfb_gpu::{Boundary, Device, Image, Inertia, Method, Psf, Refine, Settings, Tv};

use crate::common::camera::{self, at_night};
use crate::common::engines::{assert_refines_as_the_reference, problem, refining_cases};
use crate::common::{assert_close, cpu, image, mapped, psf, random, restorer, settings, shot};

fn with(refine: Refine) -> Settings {
    settings(|s| s.refine = refine)
}

#[test]
fn the_reference_agrees_with_the_training_code() {
    let bytes = include_bytes!("learned.case");
    let (line, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap() + 1);
    let header: serde_json::Value = serde_json::from_slice(line).unwrap();
    let mut numbers = body.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
    let [taps, pilot, observed, weights, expected] =
        [15, 3 * 24 * 24, 1320, 1320, 1320].map(|len| numbers.by_ref().take(len).collect::<Vec<f32>>());

    let kernel = Psf::new(3, 5, &widen(&taps)).unwrap();
    let mut problem = problem(&kernel, [22, 20, 3], Boundary::Open, Tv::Isotropic, 0.0);
    let [tv_weight, hessian_weight] = serde_json::from_value(header["prior"].clone()).unwrap();
    (problem.prior.tv_weight, problem.prior.hessian_weight) = (tv_weight, hessian_weight);
    (problem.prior.chroma, problem.observed) = (Chroma(2.0), observed);
    problem.weighting = Some(Weighting { weights, threshold: header["threshold"].as_f64().unwrap() as f32 });
    let mut planes = widen(&pilot);
    problem.prior.chroma.rotate(&mut planes);
    let mut planes = refine(&problem, &serde_json::from_value(header["guidance"].clone()).unwrap(), &planes);
    problem.prior.chroma.rotate_back(&mut planes);

    let seen = |planes: &[f32]| problem.blur.visible().crop(planes, problem.blur.frame(), |value| value);
    assert_close(&seen(&narrow(&planes)), &expected, 1e-4, "`training/fit steps` writes the case");
    assert!(largest_difference(&seen(&pilot), &expected) > 0.02);
}

#[test]
fn every_vector_unit_refines_as_the_reference_does() {
    let mut engines = VectorUnit::all().map(|unit| CpuEngine::new(unit, None));
    for case in refining_cases() {
        assert_refines_as_the_reference(&mut engines, &case);
    }
}

#[test]
fn they_gain_on_the_convex_solve_and_say_that_they_ran() {
    let blur = psf("disk:3");
    let (observed, truth) = shot(160, &blur, 0.01);
    let [off, auto] =
        [Refine::Off, Refine::Auto].map(|refine| cpu().deblur(&observed, &blur, &with(refine)).unwrap());
    assert!(auto.report.refined && !off.report.refined && auto.report.iterations < off.report.iterations);
    assert!(psnr(&auto.image, &truth) > psnr(&off.image, &truth) + 0.4);
    // The objective is the pilot's, which cannot be below the minimum, and is not far above.
    assert!((0.99..1.1).contains(&(auto.report.objective / off.report.objective)));

    let (noisy, truth) = shot(160, &Psf::identity(), 0.05);
    let [off, auto] =
        [Refine::Off, Refine::Auto].map(|refine| cpu().denoise(&noisy, &with(refine)).unwrap().image);
    assert!(psnr(&auto, &truth) > psnr(&off, &truth) + 0.4);
}

#[test]
fn they_gain_on_a_cameras_files_by_day_and_by_night() {
    for shot in [camera::shot(1, |_| ()), camera::shot(2, at_night)] {
        let [off, auto] =
            [Refine::Off, Refine::Auto].map(|refine| shot.gain(&shot.restored(|s| s.refine = refine).image));
        assert!(auto > off + 0.1, "{off} {auto}");
    }
}

#[test]
fn a_flat_picture_stays_flat_and_noise_grows_no_features() {
    let given = |noise: f64| settings(|s| (s.refine, s.noise) = (Refine::On, Some(noise)));
    let flat = cpu().deblur(&image(70, 50, |_, _| 0.4), &psf("disk:3"), &given(0.01)).unwrap();
    assert!(flat.report.refined && flat.image.samples().iter().all(|value| (value - 0.4).abs() < 1e-5));

    for (channels, name) in [(1, "avg1"), (1, "gauss:2"), (3, "disk:4"), (3, "motion:15,30")] {
        let samples = random(channels * 200 * 200, 5).into_iter().map(|normal| (0.5 + 0.02 * normal) as f32);
        let noise = Image::new(200, 200, channels, samples.collect()).unwrap();
        let result = cpu().deblur(&noise, &psf(name), &with(Refine::On)).unwrap();
        let strongest = largest_difference(result.image.samples(), &vec![0.5; noise.samples().len()]) / 0.02;
        assert!(result.report.refined && strongest < 0.5, "{name}: {strongest}");
    }
}

#[test]
fn the_result_follows_a_gain_and_an_offset() {
    let blur = psf("gauss:1.5");
    let observed = mapped(&shot(96, &blur, 0.01).0, |value| value + 2.0);
    let own = cpu().deblur(&observed, &blur, &Settings::default()).unwrap();
    let other =
        cpu().deblur(&mapped(&observed, |value| 64.0 * value + 32.0), &blur, &Settings::default()).unwrap();
    assert!(own.report.refined);
    assert_close(
        mapped(&other.image, |value| (value - 32.0) / 64.0).samples(),
        own.image.samples(),
        1e-3,
        "scaled",
    );
}

#[test]
fn tiles_match_the_whole_picture() {
    let blur = psf("gauss:1.5");
    let (observed, _) = shot(520, &blur, 0.01);
    let settings = settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(40)));
    let [whole, tiled] = [None, Some(20_000_000)].map(|memory| {
        restorer(Device::Cpu, |h| h.memory = memory).deblur(&observed, &blur, &settings).unwrap()
    });
    assert!(whole.report.tiles == 1 && tiled.report.tiles > 3 && tiled.report.refined);
    assert_close(tiled.image.samples(), whole.image.samples(), 1.0 / 255.0, "tiles");
}

#[test]
fn stars_and_named_models_are_left_to_the_convex_solve() {
    let blur = psf("gauss:1.5");
    let sky = counted(&degrade(&stars(128, 1).unwrap(), &blur, 0.0, 0).unwrap(), 1e4, 1.5, 1);
    let is_refined =
        |image: &Image, settings: &Settings| cpu().deblur(image, &blur, settings).unwrap().report.refined;
    assert!(!is_refined(&sky, &Settings::default()) && is_refined(&sky, &with(Refine::On)));
    assert!(!cpu().denoise(&sky, &Settings::default()).unwrap().report.refined);

    let (observed, _) = shot(40, &blur, 0.01);
    let named = [
        Settings::paper(),
        settings(|s| s.tv_weight = Some(1e-3)),
        settings(|s| s.method = Some(Method::DouglasRachford)),
        settings(|s| s.inertia = Some(Inertia::Auto)),
    ];
    for mut settings in named {
        assert!(!is_refined(&observed, &settings));
        settings.refine = Refine::On;
        assert!(settings.validate().unwrap_err().to_string().contains("do not ask to refine"));
    }
    let mut weighted = settings(|s| s.hessian_weight = Some(1e-3));
    assert!(!is_refined(&observed, &weighted));
    weighted.refine = Refine::On;
    assert!(is_refined(&observed, &weighted));
}
