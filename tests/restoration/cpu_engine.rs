//! The CPU engine against the reference, and against itself.

use nfb_gpu::Device;
use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::simd::lanes::VectorUnit;

use crate::common::engines::{assert_follows_reference, engine_cases};
use crate::common::{psf, random_psf, restorer, settings, shot};

#[test]
fn every_vector_unit_follows_the_reference_iterate_by_iterate() {
    for unit in VectorUnit::all() {
        for case in engine_cases() {
            assert_follows_reference(&mut CpuEngine::new(unit, Some(case.route)), &case);
        }
    }
}

#[test]
fn a_reused_engine_keeps_nothing_of_the_last_problem() {
    let mut engine = CpuEngine::new(VectorUnit::detect(), None);
    engine_cases().iter().for_each(|case| assert_follows_reference(&mut engine, case));
}

#[test]
fn the_result_does_not_depend_on_the_thread_count() {
    for (psf, paper) in [
        (psf("avg9"), true),
        (psf("gauss:1.5"), false),
        (psf("motion:9,20"), false),
        (psf("disk:1.4"), false),
        (random_psf(21, 21, 1), false),
    ] {
        let (observed, _) = shot(280, &psf, 0.01);
        let settings = settings(|s| {
            s.max_iterations = Some(20);
            s.preset = if paper { nfb_gpu::Preset::Paper } else { s.preset };
        });
        let [one, more @ ..] = [1, 2, 3, 7].map(|threads| {
            restorer(Device::Cpu, |h| h.threads = Some(threads)).deblur(&observed, &psf, &settings).unwrap()
        });
        for other in more {
            assert!(other.image == one.image && other.report.history == one.report.history);
            assert_eq!(other.report.objective, one.report.objective);
        }
    }
}

#[test]
fn nor_does_it_in_colour_with_mirrors_or_in_very_short_runs() {
    let samples = crate::common::random(3 * 2000 * 18, 1).into_iter().map(|v| 0.5 + 0.1 * v as f32).collect();
    let wide = nfb_gpu::Image::new(2000, 18, 3, samples).unwrap();
    for boundary in [nfb_gpu::Boundary::Open, nfb_gpu::Boundary::Symmetric] {
        let settings = settings(|s| (s.max_iterations, s.boundary) = (Some(4), Some(boundary)));
        let [one, more @ ..] = [1, 2, 7].map(|threads| {
            restorer(Device::Cpu, |h| h.threads = Some(threads))
                .deblur(&wide, &psf("avg5"), &settings)
                .unwrap()
                .image
        });
        assert!(more.iter().all(|other| *other == one));
    }
}
