//! The second-order term and opponent colours, and the settings that keep plain total variation.

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{cells, counted, stars};
use nfb_gpu::{Device, Error, Findings, Fit, Image, Inertia, Method, Plan, Psf, Settings};

use crate::common::{assert_close, changed, cpu, image, mapped, psf, restorer, settings, shot};

fn exactly(iterations: usize) -> Settings {
    settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(iterations)))
}

fn coloured(planes: [Image; 3]) -> Image {
    Image::new(
        planes[0].width(),
        planes[0].height(),
        3,
        planes.iter().flat_map(Image::samples).copied().collect(),
    )
    .unwrap()
}

#[test]
fn the_second_order_term_leaves_a_ramp_as_it_is() {
    let ramp = image(23, 17, |x, y| 0.1 + 0.02 * x as f32 + 0.015 * y as f32);
    let mut settings = exactly(400);
    (settings.tv_weight, settings.hessian_weight) = (Some(0.0), Some(0.05));
    let restored = cpu().denoise(&ramp, &settings).unwrap();
    assert_close(restored.image.samples(), ramp.samples(), 1e-4, "the ramp");
}

#[test]
fn the_reported_objective_is_the_documented_one() {
    let planes = [0.9, 0.6, 0.3].map(|gain| mapped(&scene(12).unwrap(), |v| gain * v * v + 0.1));
    let observed = coloured(planes);
    let mut settings = exactly(2000);
    (settings.tv_weight, settings.hessian_weight, settings.chroma_weight) =
        (Some(0.01), Some(0.004), Some(3.0));
    let restored = cpu().denoise(&observed, &settings).unwrap();

    let colour = |x: usize, y: usize| {
        let [r, g, b] =
            [0, 1, 2].map(|channel| f64::from(restored.image.samples()[channel * 144 + y * 12 + x]));
        [(r + g + b) / 3f64.sqrt(), 3.0 * (r - b) / 2f64.sqrt(), 3.0 * (r - 2.0 * g + b) / 6f64.sqrt()]
    };
    // The squared length of a combination of pixels, or zero if one of them is outside.
    let square = |taps: &[(usize, usize, f64)]| match taps.iter().all(|&(x, y, _)| x < 12 && y < 12) {
        true => (0..3)
            .map(|c| taps.iter().map(|&(x, y, weight)| weight * colour(x, y)[c]).sum::<f64>().powi(2))
            .sum(),
        false => 0.0,
    };
    let misfit =
        restored.image.samples().iter().zip(observed.samples()).map(|(x, b)| 0.5 * f64::from(x - b).powi(2));
    let mut expected: f64 = misfit.sum();
    for (x, y) in (0..144_usize).map(|index| (index % 12, index / 12)) {
        let gradient: f64 =
            square(&[(x + 1, y, 1.0), (x, y, -1.0)]) + square(&[(x, y + 1, 1.0), (x, y, -1.0)]);
        let hessian: f64 = square(&[(x.wrapping_sub(1), y, 1.0), (x, y, -2.0), (x + 1, y, 1.0)])
            + square(&[(x, y.wrapping_sub(1), 1.0), (x, y, -2.0), (x, y + 1, 1.0)])
            + 2.0 * square(&[(x, y, 1.0), (x + 1, y, -1.0), (x, y + 1, -1.0), (x + 1, y + 1, 1.0)]);
        expected += 0.01 * gradient.sqrt() + 0.004 * hessian.sqrt();
    }
    let report = restored.report;
    assert!(
        (report.objective / expected - 1.0).abs() < 1e-5 && report.gap_bound < 1e-3 * expected,
        "{expected} {report:?}"
    );
}

#[test]
fn the_certificate_bounds_the_gap_of_the_whole_model_and_closes() {
    let field = degrade(&stars(96, 2).unwrap(), &psf("gauss:1.3"), 0.0, 0).unwrap();
    let planes = [1, 2, 3].map(|seed| {
        changed(&counted(&field, 2e4, 2.0, seed), |x, y| ((x, y) == (9, 20)).then_some(f32::NAN))
    });
    let observed = Image::with_missing(
        96,
        96,
        3,
        planes.iter().flat_map(Image::samples).map(|v| if *v > 0.1 { 0.1 } else { *v }).collect(),
    )
    .unwrap();
    let [early, later, last] = [15, 150, 3000]
        .map(|count| cpu().deblur(&observed, &psf("gauss:1.3"), &exactly(count)).unwrap().report);
    assert!(
        last.findings.sky_floor && last.findings.clipped > 0.0 && last.hessian_weight > 0.0,
        "{}",
        last.findings
    );
    assert!(
        [&early, &later].iter().all(|report| report.objective > last.objective
            && report.objective - report.gap_bound <= last.objective)
    );
    assert!(last.gap_bound < 0.05 * last.objective, "{} of {}", last.gap_bound, last.objective);
}

#[test]
fn a_smooth_scene_gains_by_the_second_order_term() {
    let hills =
        image(160, 160, |x, y| 0.5 + 0.2 * (x as f32 / 9.0).sin() + 0.2 * ((x + 2 * y) as f32 / 17.0).cos());
    let observed = degrade(&hills, &psf("gauss:1.5"), 0.02, 1).unwrap();
    let [mixed, pure] = [None, Some(0.0)].map(|weight| {
        psnr(
            &cpu()
                .deblur(&observed, &psf("gauss:1.5"), &settings(|s| s.hessian_weight = weight))
                .unwrap()
                .image,
            &hills,
        )
    });
    assert!(mixed > pure + 3.0, "{mixed} against {pure}");
}

#[test]
fn colour_is_smoothed_more_in_a_photograph_but_not_between_dyes() {
    let tinted = coloured([1.0, 0.85, 0.7].map(|gain| mapped(&scene(128).unwrap(), |v| gain * v)));
    let observed = degrade(&tinted, &Psf::identity(), 0.04, 1).unwrap();
    let [automatic, alike] = [None, Some(1.0)]
        .map(|weight| cpu().denoise(&observed, &settings(|s| s.chroma_weight = weight)).unwrap());
    assert!(
        automatic.report.chroma_weight > 2.0
            && psnr(&automatic.image, &tinted) > psnr(&alike.image, &tinted) + 0.5
    );

    let dyes =
        degrade(&coloured([1, 2, 3].map(|seed| cells(128, seed).unwrap())), &psf("gauss:1.5"), 0.01, 1)
            .unwrap();
    assert_eq!(cpu().deblur(&dyes, &psf("gauss:1.5"), &exactly(1)).unwrap().report.chroma_weight, 1.0);
}

#[test]
fn a_given_weight_or_the_paper_keeps_the_plain_objective() {
    let damaged =
        changed(&shot(48, &psf("avg3"), 0.01).0, |x, y| ((x, y) == (20, 20) || y < 4).then_some(1.0));
    let colour = coloured([(); 3].map(|()| damaged.clone()));
    let weighted = || settings(|s| s.tv_weight = Some(2e-3));
    for settings in [weighted(), Settings::paper()] {
        let report = cpu().deblur(&colour, &psf("avg3"), &settings).unwrap().report;
        assert_eq!(
            (report.hessian_weight, report.chroma_weight, report.findings),
            (0.0, 1.0, Findings::default())
        );
    }
    let mut fitted = weighted();
    fitted.fit = Some(Fit::Auto);
    let report = cpu().deblur(&colour, &psf("avg3"), &fitted).unwrap().report;
    assert!(report.findings.hot_pixels == 1 && report.hessian_weight == 0.0);
}

#[test]
fn the_other_methods_keep_total_variation_and_refuse_the_hessian_and_chroma_weights() {
    let (observed, _) = shot(40, &psf("avg3"), 0.01);
    let methods = [Method::Fpdhf, Method::CondatVu, Method::Accelerated]
        .map(|method| settings(|s| s.method = Some(method)));
    for chosen in methods.into_iter().chain([settings(|s| s.inertia = Some(Inertia::Auto))]) {
        assert_eq!(cpu().deblur(&observed, &psf("avg3"), &chosen).unwrap().report.hessian_weight, 0.0);
        for (hessian, chroma) in [(Some(1e-3), None), (None, Some(3.0))] {
            let mut asked = chosen.clone();
            (asked.hessian_weight, asked.chroma_weight) = (hessian, chroma);
            assert!(
                matches!(Plan::deblur(&observed, &psf("avg3"), &asked), Err(Error::Setting(message)) if message.contains("only Douglas-Rachford"))
            );
        }
    }
}

#[test]
fn tiles_agree_with_the_whole_under_weights_and_floors() {
    let field = degrade(&stars(420, 1).unwrap(), &psf("gauss:1.3"), 0.0, 0).unwrap();
    let field = image(420, 420, |x, y| field.samples()[y * 420 + x] + 1e-4 * y as f32);
    let observed =
        changed(&counted(&field, 3e4, 2.0, 1), |x, y| ((x % 50, y % 70) == (3, 9)).then_some(f32::NAN));
    let [whole, tiled] = [None, Some(12_000_000)].map(|memory| {
        restorer(Device::Cpu, |h| h.memory = memory)
            .deblur(&observed, &psf("gauss:1.3"), &exactly(60))
            .unwrap()
    });
    assert!(
        tiled.report.tiles > 1 && tiled.report.findings.photon_noise && tiled.report.findings.sky_floor,
        "{:?}",
        tiled.report.findings
    );
    let [a, b] = [&whole, &tiled].map(|result| mapped(&result.image, |v| v.max(0.0)));
    assert_close(a.samples(), b.samples(), 1e-3, "tiles");
    assert!((tiled.report.objective / whole.report.objective - 1.0).abs() < 1e-3);
}
