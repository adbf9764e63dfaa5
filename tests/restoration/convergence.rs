//! Methods, the certificate, stopping and the safeguard.

use std::ops::ControlFlow;

use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::splitting::{self, Schedule};
use nfb_gpu::{Boundary, Device, Error, Inertia, Method, Preset, Relaxation, Report, Settings, Status, Tv};
use proptest::prelude::*;

use crate::common::{assert_close, cpu, image, psf, random, random_psf, restorer, settings, shot};

fn named(schedule: Schedule) -> Option<Inertia> {
    Some(Inertia::Schedule(schedule))
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn every_method_reaches_one_objective_and_the_bound_always_holds(
        (width, height) in (1..20usize, 1..20usize),
        (psf_width, psf_height, seed) in (1..6usize, 1..6usize, 0..100u64),
        tv_decade in -5.0..1.0f64,
        wavelet_decade in proptest::option::of(-7.0..-1.0f64),
        (open, isotropic, unit_box) in any::<(bool, bool, bool)>(),
    ) {
        let noise = random(width * height, seed);
        let observed = image(width, height, |x, y| 0.3 + 0.4 * f32::from(x / 5 % 2 == y / 7 % 2) + 0.02 * noise[y * width + x] as f32);
        let psf = random_psf(psf_width, psf_height, seed);
        let solve = |method: Method, inertia: Option<Inertia>, iterations: usize| -> Report {
            let settings = settings(|s| {
                s.preset = if unit_box { Preset::Paper } else { Preset::Photo };
                s.boundary = Some(if open { Boundary::Open } else { Boundary::Symmetric });
                s.tv = Some(if isotropic { Tv::Isotropic } else { Tv::Anisotropic });
                (s.tv_weight, s.wavelet_weight) = (Some(10f64.powf(tv_decade)), Some(wavelet_decade.map_or(0.0, |decade| 10f64.powf(decade))));
                (s.method, s.inertia, s.tolerance, s.max_iterations) = (Some(method), inertia, Some(0.0), Some(iterations));
            });
            cpu().deblur(&observed, &psf, &settings).unwrap().report
        };
        let methods = [(Method::Accelerated, None), (Method::Fpdhf, Some(Inertia::Auto)), (Method::Fpdhf, named(Schedule::Alpha2)), (Method::CondatVu, Some(Inertia::Auto))];
        let finished = methods.map(|(method, inertia)| solve(method, inertia, 60_000));
        let lowest = finished.iter().map(|report| report.objective).fold(f64::MAX, f64::min);
        for report in &finished {
            // Float32 pixels leave TV a little roughness that no method can remove.
            let rounding = 1e-7 * report.tv_weight * (width + 5) as f64 * (height + 5) as f64;
            prop_assert!(report.objective <= 1.005 * lowest + rounding + 1e-12, "{}: {} against {lowest}", report.method, report.objective);
        }
        let early = methods.into_iter().flat_map(|(method, inertia)| [1, 10, 300].map(|iterations| solve(method, inertia, iterations)));
        for report in early.chain(finished) {
            prop_assert!(report.objective - report.gap_bound <= lowest, "{} after {}", report.method, report.iterations);
        }
    }
}

#[test]
fn the_objective_is_the_models_and_the_bound_closes_in_on_it() {
    // Denoising a step of height h across n columns moves each side by μ/(n/2), for a cost of μh − 2μ²/n a row.
    let step = image(300, 260, |x, _| if x < 150 { 0.25 } else { 0.75 });
    let minimum = 260.0 * (0.1 * 0.5 - 2.0 * 0.01 / 300.0);
    let report = cpu()
        .denoise(
            &step,
            &settings(|s| (s.tv_weight, s.tolerance, s.max_iterations) = (Some(0.1), Some(0.0), Some(3000))),
        )
        .unwrap()
        .report;
    assert!(
        report.objective >= minimum && report.objective - minimum <= report.gap_bound,
        "{} for {minimum}",
        report.objective
    );
    assert!(report.gap_bound < 5e-3 * minimum, "{}", report.gap_bound);
}

#[test]
fn the_default_stop_is_close_to_the_converged_picture_for_any_method_or_step() {
    let (observed, truth) = shot(96, &psf("disk:2"), 0.01);
    let solve = |settings: Settings| cpu().deblur(&observed, &psf("disk:2"), &settings).unwrap();
    // Naming a schedule also chooses the plain prior, which has its own minimum.
    let converged = |inertia| {
        let settings =
            settings(|s| (s.inertia, s.tolerance, s.max_iterations) = (inertia, Some(0.0), Some(4000)));
        psnr(&solve(settings).image, &truth)
    };
    let [by_default, plain] = [None, Some(Inertia::Auto)].map(converged);
    let choices = [
        (None, None),
        (Some(Inertia::Auto), None),
        (named(Schedule::Alpha2), None),
        (named(Schedule::None), Some(0.1)),
    ];
    for (inertia, kappa1) in choices {
        let converged = if inertia.is_some() { plain } else { by_default };
        let restored = solve(settings(|s| (s.inertia, s.kappa1) = (inertia, kappa1)));
        assert_eq!((restored.report.status, &restored.report.warnings[..]), (Status::Converged, &[][..]));
        assert!(
            (psnr(&restored.image, &truth) - converged).abs() < 0.05,
            "{inertia:?}: {} for {converged}",
            psnr(&restored.image, &truth)
        );
    }
}

#[test]
fn steps_too_short_to_move_are_not_taken_for_convergence() {
    let (observed, _) = shot(40, &psf("avg5"), 0.01);
    for (kappa1, kappa2) in [(1e-7, 0.99), (0.5, 1e-9)] {
        let settings =
            settings(|s| (s.kappa1, s.kappa2, s.max_iterations) = (Some(kappa1), Some(kappa2), Some(3000)));
        let report = cpu().deblur(&observed, &psf("avg5"), &settings).unwrap().report;
        assert!(report.status == Status::MaxIterations && report.warnings[0].contains("had not settled"));
    }
}

#[test]
fn a_tolerance_beyond_float32_stops_at_its_floor_and_says_so() {
    let (observed, _) = shot(56, &psf("avg5"), 0.003);
    for preset in [Preset::Photo, Preset::Paper] {
        let report = cpu()
            .deblur(
                &observed,
                &psf("avg5"),
                &settings(|s| {
                    (s.preset, s.tolerance, s.max_iterations) = (preset, Some(1e-12), Some(50_000))
                }),
            )
            .unwrap()
            .report;
        assert_eq!(report.status, Status::Converged);
        assert!(
            report.warnings[0].contains("float32") && report.history.last().unwrap().relative_change < 3e-6
        );
    }
}

#[test]
fn zero_tolerance_runs_exactly_the_limit() {
    let report = cpu()
        .deblur(
            &image(9, 9, |_, _| 0.0),
            &psf("avg3"),
            &settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(77))),
        )
        .unwrap()
        .report;
    assert_eq!((report.status, report.iterations, report.warnings.len()), (Status::MaxIterations, 77, 0));
}

#[test]
fn the_safeguard_rescues_a_schedule_that_oscillates_or_diverges() {
    let (observed, _) = shot(64, &psf("avg3"), 0.03);
    let sound = cpu().deblur(&observed, &psf("avg3"), &Settings::paper()).unwrap();
    let oscillating = settings(|s| (s.preset, s.kappa1) = (Preset::Paper, Some(0.92)));
    let diverging = settings(|s| {
        (s.preset, s.inertia) = (Preset::Paper, named(Schedule::Alpha1));
        (s.step_scale, s.relaxation) = (Some(0.2), Some(Relaxation::ShareOfPsi(0.99)));
    });
    for mut settings in [oscillating, diverging] {
        settings.max_iterations = Some(20_000);
        let rescued = cpu().deblur(&observed, &psf("avg3"), &settings).unwrap();
        assert!(rescued.report.status == Status::Converged && rescued.report.safeguard_at.is_some());
        assert!(rescued.report.warnings[0].contains("safeguard"));
        assert_close(rescued.image.samples(), sound.image.samples(), 5e-3, "rescued");

        (settings.safeguard, settings.max_iterations) = (Some(false), Some(rescued.report.iterations));
        match cpu().deblur(&observed, &psf("avg3"), &settings) {
            Ok(unguarded) => assert_eq!(unguarded.report.status, Status::MaxIterations),
            Err(error) => assert_eq!(error, Error::Diverged),
        }
    }
}

#[test]
fn parameters_outside_the_theorem_are_typed_errors() {
    let (observed, _) = shot(24, &psf("avg3"), 0.03);
    let refused = |change: fn(&mut Settings)| match cpu().deblur(&observed, &psf("avg3"), &settings(change)) {
        Err(Error::Inadmissible(splitting::Error::Inadmissible { name, .. })) => name,
        other => panic!("{other:?}"),
    };
    assert_eq!(refused(|s| s.kappa1 = Some(1.0)), "kappa1");
    assert_eq!(refused(|s| s.kappa2 = Some(f64::NAN)), "kappa2");
    assert_eq!(refused(|s| s.step_scale = Some(1.5)), "t");
    assert_eq!(refused(|s| s.relaxation = Some(Relaxation::Fixed(2.0))), "lambda");
    assert_eq!(refused(|s| s.inertia = named(Schedule::Constant(0.5))), "alpha");
    assert_eq!(refused(|s| (s.preset, s.inertia) = (Preset::Paper, named(Schedule::Constant(0.2)))), "alpha");
}

#[test]
fn automatic_steps_make_room_for_inertia_and_relaxation() {
    let (observed, _) = shot(48, &psf("avg3"), 0.03);
    let accelerated = settings(|s| s.method = Some(Method::Accelerated));
    let plain = cpu().deblur(&observed, &psf("avg3"), &accelerated).unwrap().report.objective;
    for (inertia, lambda) in
        [(named(Schedule::Constant(0.25)), 1.0), (named(Schedule::None), 1.5), (None, 1.5)]
    {
        let settings = settings(|s| (s.inertia, s.relaxation) = (inertia, Some(Relaxation::Fixed(lambda))));
        let report = cpu().deblur(&observed, &psf("avg3"), &settings).unwrap().report;
        assert!(
            report.status == Status::Converged && (report.objective / plain - 1.0).abs() < 0.01,
            "{inertia:?}, λ = {lambda}"
        );
    }
}

#[test]
fn an_interrupted_run_returns_its_estimate_so_far() {
    let (observed, _) = shot(64, &psf("avg5"), 0.003);
    let mut stopping = restorer(Device::Cpu, |_| ());
    stopping.on_progress(|progress| {
        if progress.iteration >= 10 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let cut = stopping.deblur(&observed, &psf("avg5"), &Settings::default()).unwrap();
    // Nobody who has asked to stop waits for the learned steps.
    let as_far =
        settings(|s| (s.max_iterations, s.refine) = (Some(cut.report.iterations), nfb_gpu::Refine::Off));
    let limited = cpu().deblur(&observed, &psf("avg5"), &as_far).unwrap();
    assert_eq!((cut.report.status, limited.report.status), (Status::Interrupted, Status::MaxIterations));
    assert_eq!(cut.image, limited.image);
}
