//! Automatic noise and weights, and what they promise about scale and colour.

use nfb_gpu::experiment::degrade::{degrade, normals, photograph};
use nfb_gpu::experiment::metrics::{psnr, rms_difference, ssim};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::{Fit, Image, Psf, Settings, Tv};

use crate::common::{assert_close, changed, cpu, image, jpeg, mapped, psf, random, settings, shot};

#[test]
fn noise_is_estimated_within_a_fifth() {
    for name in ["avg9", "gauss:1", "disk:3", "motion:11,30"] {
        for noise in [0.002, 0.01, 0.03] {
            let (observed, _) = shot(200, &psf(name), noise);
            let report = cpu()
                .deblur(&observed, &psf(name), &settings(|s| s.max_iterations = Some(1)))
                .unwrap()
                .report;
            assert!((report.noise / noise - 1.0).abs() < 0.2, "{name}: {} for {noise}", report.noise);
        }
    }
}

#[test]
fn the_automatic_weight_beats_far_weaker_and_stronger_ones() {
    for (psf, noise) in [(psf("disk:2"), 0.005), (psf("motion:7,30"), 0.03), (Psf::identity(), 0.08)] {
        let (observed, truth) = shot(256, &psf, noise);
        let [weak, automatic, strong] = [0.2, 1.0, 5.0].map(|strength| {
            cpu().deblur(&observed, &psf, &settings(|s| s.strength = Some(strength))).unwrap()
        });
        let [input, weak_psnr, best, strong_psnr] =
            [&observed, &weak.image, &automatic.image, &strong.image].map(|image| psnr(image, &truth));
        assert!(
            best > weak_psnr.max(strong_psnr) && best > input + 2.0,
            "{input} {weak_psnr} {best} {strong_psnr}"
        );
        assert!((strong.report.tv_weight / automatic.report.tv_weight - 5.0).abs() < 1e-9);
    }
}

#[test]
fn noise_without_high_frequencies_is_still_seen() {
    let (clean, truth) = shot(256, &psf("gauss:2.5"), 0.0);
    let white = degrade(&mapped(&clean, |_| 0.5), &Psf::identity(), 0.02, 1).unwrap();
    let grain = degrade(&white, &psf("gauss:0.9"), 0.0, 0).unwrap();
    let samples =
        clean.samples().iter().zip(grain.samples()).map(|(clean, grain)| clean + grain - 0.5).collect();
    let observed = Image::new(clean.width(), clean.height(), 1, samples).unwrap();
    let restored = cpu().deblur(&observed, &psf("gauss:2.5"), &Settings::default()).unwrap();
    assert!(
        restored.report.noise > 0.005 && psnr(&restored.image, &truth) > psnr(&observed, &truth) + 2.0,
        "{}",
        restored.report.noise
    );
}

#[test]
fn a_jpegs_artefacts_are_not_amplified() {
    for (name, quality) in [("gauss:1.5", 70), ("motion:11,30", 70), ("disk:3", 95)] {
        let (observed, truth) = shot(256, &psf(name), 0.003);
        let compressed = jpeg(&observed, quality);
        let [automatic, stronger] = [1.0, 4.0].map(|strength| {
            psnr(
                &cpu()
                    .deblur(&compressed, &psf(name), &settings(|s| s.strength = Some(strength)))
                    .unwrap()
                    .image,
                &truth,
            )
        });
        assert!(
            automatic > psnr(&compressed, &truth) + 2.0 && automatic > stronger - 0.7,
            "{name}: {automatic} and {stronger}"
        );
    }
}

#[test]
fn a_field_of_stars_is_not_taken_for_noise() {
    let draws = random(128 * 128, 5);
    let stars = image(128, 128, |x, y| 0.05 + if draws[y * 128 + x] > 2.5 { 8.0 } else { 0.0 });
    let observed = degrade(&stars, &psf("gauss:2"), 0.001, 1).unwrap();
    let report =
        cpu().deblur(&observed, &psf("gauss:2"), &settings(|s| s.max_iterations = Some(1))).unwrap().report;
    assert!((0.0008..0.0015).contains(&report.noise), "{}", report.noise);
}

#[test]
fn a_hot_pixel_or_an_offset_leaves_the_rest_of_the_picture_alone() {
    let (clean, truth) = shot(200, &psf("gauss:1.5"), 0.003);
    let lower_half = |image: &Image| image.samples()[image.samples().len() / 2..].to_vec();
    let error = |observed: &Image, offset: f32| {
        let restored = cpu().deblur(observed, &psf("gauss:1.5"), &Settings::default()).unwrap().image;
        rms_difference(&lower_half(&mapped(&restored, |sample| sample - offset)), &lower_half(&truth))
    };
    let plain = error(&clean, 0.0);
    for value in [1.0, 1000.0] {
        let hot = image(clean.width(), clean.height(), |x, y| {
            if (x, y) == (40, 25) { value } else { clean.samples()[y * clean.width() + x] }
        });
        assert!(error(&hot, 0.0) < 1.05 * plain, "{value}: {} against {plain}", error(&hot, 0.0));
    }
    assert!(error(&mapped(&clean, |sample| sample + 100.0), 100.0) < 1.1 * plain);
}

#[test]
fn inputs_that_break_the_model_get_a_warning_and_sound_ones_none() {
    let (clean, _) = shot(128, &psf("disk:3"), 0.003);
    let warnings = |image: &Image, settings: Settings| {
        cpu().deblur(image, &psf("disk:3"), &settings).unwrap().report.warnings.join(" ")
    };
    let plain = || settings(|s| s.fit = Some(Fit::Plain));
    assert_eq!(warnings(&clean, Settings::default()) + &warnings(&clean, plain()), "");
    assert!(warnings(&changed(&clean, |_, y| (y < 9).then_some(0.0)), plain()).contains("borders"));
    assert!(
        warnings(&changed(&clean, |x, y| ((x, y) == (40, 25)).then_some(2.0)), plain())
            .contains("hot pixels")
    );
    assert!(
        warnings(&changed(&clean, |x, y| ((x / 4, y / 4) == (9, 9)).then_some(5.0)), plain())
            .contains("times the noise")
    );
    assert!(
        warnings(&clean, settings(|s| (s.strength, s.tv_weight) = (Some(2.0), Some(0.001))))
            .contains("no effect")
    );
}

#[test]
fn the_result_follows_the_inputs_scale() {
    let (observed, _) = shot(96, &psf("gauss:1"), 0.01);
    let plain = cpu().deblur(&observed, &psf("gauss:1"), &Settings::default()).unwrap();
    for scale in [4095.0 / 65535.0, 3000.0, 1e-25, 1e25] {
        let scaled = cpu()
            .deblur(&mapped(&observed, |sample| scale * sample), &psf("gauss:1"), &Settings::default())
            .unwrap();
        assert_close(
            mapped(&scaled.image, |sample| sample / scale).samples(),
            plain.image.samples(),
            1e-3,
            "scaled",
        );
        assert!((scaled.report.noise / plain.report.noise / f64::from(scale) - 1.0).abs() < 1e-3);
    }
}

#[test]
fn beads_in_counts_come_back_unclipped_with_their_colour() {
    let bead = |i: usize| f32::from((i % 64) % 21 / 2 == 5 && (i / 64) % 21 / 2 == 5);
    let sharp: Vec<f32> = [9000.0, 3000.0, 1000.0]
        .into_iter()
        .flat_map(|peak| (0..64 * 64).map(move |i| peak * bead(i)))
        .collect();
    let observed = degrade(&Image::new(64, 64, 3, sharp).unwrap(), &psf("gauss:1.5"), 5.0, 1).unwrap();
    assert!(observed.samples().iter().any(|&sample| sample < -10.0));
    let restored = cpu().deblur(&observed, &psf("gauss:1.5"), &Settings::default()).unwrap().image;

    let peak = |image: &Image| image.samples().iter().copied().fold(0.0, f32::max);
    assert!(peak(&restored) > 2.5 * peak(&observed), "{} from {}", peak(&restored), peak(&observed));
    for (before, after) in observed.planes().zip(restored.planes()) {
        assert!((after.iter().sum::<f32>() / before.iter().sum::<f32>() - 1.0).abs() < 0.03);
    }
}

#[test]
fn signed_data_is_not_clipped_at_zero() {
    let (observed, truth) = shot(96, &psf("avg3"), 0.005);
    let [plain, signed] = [0.0, 0.5].map(|offset| {
        let restored = cpu()
            .deblur(&mapped(&observed, |sample| sample - offset), &psf("avg3"), &Settings::default())
            .unwrap();
        psnr(&mapped(&restored.image, |sample| sample + offset), &truth)
    });
    // The floor at zero, which only the first has, is worth a little.
    assert!((plain - signed).abs() < 0.4, "{plain} and {signed}");
}

#[test]
fn shared_edges_leave_less_colour_on_a_grey_scene() {
    let grey = Image::new(128, 128, 3, scene(128).unwrap().samples().repeat(3)).unwrap();
    let observed = degrade(&grey, &psf("avg3"), 0.02, 1).unwrap();
    let colour =
        |image: &Image| rms_difference(image.planes().next().unwrap(), image.planes().last().unwrap());
    let shared = cpu().deblur(&observed, &psf("avg3"), &Settings::default()).unwrap();
    // The same pull on each channel of a grey edge, with nothing to tie the channels together.
    let apart = settings(|s| {
        (s.tv, s.tv_weight) = (Some(Tv::Anisotropic), Some(shared.report.tv_weight / 3f64.sqrt()))
    });
    assert!(
        colour(&shared.image) < 0.85 * colour(&cpu().deblur(&observed, &psf("avg3"), &apart).unwrap().image)
    );
}

#[test]
fn linear_light_undoes_a_blur_that_happened_in_linear_light() {
    let encode = |v: f32| if v <= 0.0031308 { 12.92 * v } else { 1.055 * v.powf(1.0 / 2.4) - 0.055 };
    let (observed, truth) = shot(128, &psf("avg5"), 0.002);
    let (observed, truth) = (mapped(&observed, encode), mapped(&truth, encode));
    let [naive, linear] = [false, true].map(|linear| {
        psnr(
            &cpu()
                .deblur(
                    &observed,
                    &psf("avg5"),
                    &settings(|s| (s.linear_light, s.no_linear_light) = (linear, !linear)),
                )
                .unwrap()
                .image,
            &truth,
        )
    });
    assert!(linear > naive + 2.0, "{linear} against {naive}");
}

#[test]
fn metrics_match_their_closed_forms() {
    let [a, b] = [0.5, 0.6].map(|level| image(30, 140, move |_, _| level));
    assert!((psnr(&a, &b) - 20.0).abs() < 1e-5);
    assert!((ssim(&a, &b) - (0.6 + 1e-4) / (0.61 + 1e-4)).abs() < 1e-6);
    // White noise of the variance C₂ on a flat picture about halves the structure term.
    let noisy =
        Image::new(30, 140, 1, normals(1).take(4200).map(|v| (0.5 + 0.03 * v) as f32).collect()).unwrap();
    assert!((ssim(&noisy, &a) - 0.52).abs() < 0.02);
}

#[test]
fn the_sample_is_the_projects_own_scene() {
    let asset =
        |name: &str| Image::open(format!("{}/assets/{name}.png", env!("CARGO_MANIFEST_DIR"))).unwrap();
    assert!(psnr(&asset("scene"), &scene(512).unwrap()) > 55.0);
    assert!(psnr(&asset("blurred"), &degrade(&asset("scene"), &psf("avg9"), 0.005, 0).unwrap()) > 55.0);
}

#[test]
fn a_scene_with_no_sharp_edges_is_smoothed_as_it_deserves() {
    let smooth = degrade(&scene(200).unwrap(), &psf("gauss:3"), 0.0, 0).unwrap();
    let (observed, truth) = photograph(&smooth, &psf("gauss:2"), 0.003, 1).unwrap();
    let [automatic, stronger] = [1.0, 4.0].map(|strength| {
        let restored = cpu().deblur(&observed, &psf("gauss:2"), &settings(|s| s.strength = Some(strength)));
        psnr(&restored.unwrap().image, &truth)
    });
    assert!(automatic > stronger, "{automatic} dB, and {stronger} dB at four times the strength");
}
