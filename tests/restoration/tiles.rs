//! Pictures beyond the memory budget.

use std::ops::ControlFlow;

use nfb_gpu::experiment::metrics::rms_difference;
use nfb_gpu::{Device, Error, Refine, Settings, Status};

use crate::common::{assert_close, cpu, l_shaped_psf, psf, restorer, settings, shot};

#[test]
fn a_tile_that_settles_later_than_the_first_is_no_sign_of_rounding() {
    let (observed, _) = shot(520, &psf("avg9"), 0.01);
    let mut frugal = restorer(Device::Cpu, |h| h.memory = Some(12_000_000));
    let report =
        frugal.deblur(&observed, &psf("avg9"), &settings(|s| s.tolerance = Some(0.03))).unwrap().report;
    assert!(report.tiles > 1 && !report.warnings.concat().contains("float32"), "{:?}", report.warnings);
}

#[test]
fn tiles_leave_no_seam() {
    let cases = [
        (psf("avg9"), 0.01, Settings::default(), 26_000_000),
        (psf("avg9"), 0.01, settings(|s| s.refine = Refine::Off), 17_000_000),
        (l_shaped_psf(), 0.03, settings(|s| s.refine = Refine::Off), 15_000_000),
        (psf("gauss3"), 0.03, Settings::paper(), 7_500_000),
    ];
    for (psf, noise, settings, memory) in cases {
        let (observed, _) = shot(520, &psf, noise);
        let whole = cpu().deblur(&observed, &psf, &settings).unwrap();
        let frugal = || restorer(Device::Cpu, |h| h.memory = Some(memory));
        let tiled = frugal().deblur(&observed, &psf, &settings).unwrap();
        assert!(whole.report.tiles == 1 && tiled.report.tiles >= 2, "{}", tiled.report.tiles);
        assert_eq!(
            (tiled.report.status, tiled.report.tv_weight),
            (Status::Converged, whole.report.tv_weight)
        );
        assert_eq!(tiled.report.warnings, [""; 0]);
        assert!(rms_difference(tiled.image.samples(), whole.image.samples()) < 1e-3);
        if settings != Settings::paper() {
            assert_close(tiled.image.samples(), whole.image.samples(), 1.0 / 255.0, "at the default stop");
        }

        // With the same count everywhere, any difference is the cuts' doing.
        let mut fixed = settings.clone();
        (fixed.tolerance, fixed.max_iterations) = (Some(0.0), Some(whole.report.iterations));
        let [whole, cut] =
            [cpu(), frugal()].map(|mut restorer| restorer.deblur(&observed, &psf, &fixed).unwrap());
        assert_close(cut.image.samples(), whole.image.samples(), 1.0 / 255.0, "seams");
        assert!((cut.report.objective / whole.report.objective - 1.0).abs() < 1e-4);
        let bounds = [cut.report.gap_bound, whole.report.gap_bound];
        assert!(
            bounds[0] < 2.0 * bounds[1] && cut.report.objective - bounds[0] <= whole.report.objective,
            "{bounds:?}"
        );
    }
}

#[test]
fn a_budget_that_cuts_the_overlap_short_says_so() {
    let (observed, _) = shot(400, &psf("avg9"), 0.001);
    let brief = settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(2)));
    let report = restorer(Device::Cpu, |h| h.memory = Some(4_000_000))
        .deblur(&observed, &psf("avg9"), &brief)
        .unwrap()
        .report;
    assert!(report.warnings.concat().contains("overlap"));
}

#[test]
fn a_budget_below_one_tile_names_one_that_works() {
    let (observed, _) = shot(120, &psf("avg3"), 0.02);
    let solve = |memory: usize| {
        restorer(Device::Cpu, |h| h.memory = Some(memory)).deblur(
            &observed,
            &psf("avg3"),
            &Settings::default(),
        )
    };
    let Err(Error::TooLarge(message)) = solve(1000) else { panic!("a kilobyte cannot do") };
    let megabytes: usize = message.split(' ').rev().nth(1).unwrap().parse().unwrap();
    assert_eq!(solve(megabytes * 1_000_000).unwrap().report.status, Status::Converged);
}

#[test]
fn tiles_not_reached_before_an_interruption_keep_the_input() {
    let (observed, _) = shot(300, &psf("avg3"), 0.02);
    let mut restorer = restorer(Device::Cpu, |h| h.memory = Some(5_000_000));
    restorer.on_progress(|_| ControlFlow::Break(()));
    let cut = restorer.deblur(&observed, &psf("avg3"), &Settings::default()).unwrap();
    assert!(
        cut.report.status == Status::Interrupted && cut.report.tiles > 3 && cut.report.history.len() == 1
    );
    assert_close(&cut.image.samples()[..50], &observed.samples()[..50], 1e-6, "corner");
}
