//! The GPU engine as a whole.

use std::ops::ControlFlow;

use nfb_gpu::engine::gpu::GpuEngine;
use nfb_gpu::engine::gpu::assembly::assemble;
use nfb_gpu::engine::gpu::shader::Pass;
use nfb_gpu::engine::gpu::timing::iteration_and_copy;
use nfb_gpu::engine::gpu::workspace::{MOST_PIPELINES, Workspace};
use nfb_gpu::engine::interface::Engine;
use nfb_gpu::engine::step::Scheme;
use nfb_gpu::experiment::degrade::photograph;
use nfb_gpu::experiment::specimens::{counted, stars};
use nfb_gpu::solver::driver::{Batching, drive};
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Adapter, Boundary, Device, Plan, Preset, Settings, Status, Tv, VolumeBlur};
use simulated_camera::Variation;

use crate::common::camera::{DEFOCUS, plain_shot};
use crate::common::engines::{
    assert_follows_reference, assert_refines_as_the_reference, engine_cases, problem, refining_cases, step,
};
use crate::common::volumes::{self, assert_volume_follows_reference, volume_cases};
use crate::common::{assert_close, cpu, image, psf, restorer, settings, shot};

crate::tests![
    the_gpu_follows_the_reference_iterate_by_iterate,
    a_reused_engine_keeps_nothing_of_the_last_problem,
    the_gpu_refines_as_the_reference_does,
    the_gpu_solves_volumes_as_the_reference_does,
    a_stack_and_a_sky_agree_with_the_cpu,
    the_run_is_the_same_for_any_batch_size,
    the_loop_creates_nothing_and_reads_back_the_same_bytes_at_any_size,
    a_second_problem_reuses_buffers_and_pipelines,
    the_pipelines_that_were_used_longest_ago_are_dropped,
    solves_in_one_process_agree_with_the_cpu,
    a_field_and_a_sharp_part_agree_with_the_cpu,
    auto_never_takes_a_software_adapter,
    each_scheme_can_be_timed_beside_a_copy,
];

fn the_gpu_follows_the_reference_iterate_by_iterate(adapter: &Adapter) {
    let device = crate::device(adapter);
    engine_cases().iter().for_each(|case| {
        assert_follows_reference(&mut GpuEngine::new(device.clone(), Some(case.route)), case)
    });
}

fn a_reused_engine_keeps_nothing_of_the_last_problem(adapter: &Adapter) {
    let mut engine = GpuEngine::new(crate::device(adapter), None);
    engine_cases().iter().for_each(|case| assert_follows_reference(&mut engine, case));
}

fn the_gpu_refines_as_the_reference_does(adapter: &Adapter) {
    let mut engine = [GpuEngine::new(crate::device(adapter), None)];
    refining_cases().iter().for_each(|case| assert_refines_as_the_reference(&mut engine, case));
}

fn the_run_is_the_same_for_any_batch_size(adapter: &Adapter) {
    let (observed, _) = shot(26, &psf("avg3"), 0.03);
    let mut engine = GpuEngine::new(crate::device(adapter), None);
    // The second run's safeguard changes the steps on the way.
    let guarded = settings(|s| (s.preset, s.kappa1, s.tolerance) = (Preset::Paper, Some(0.92), Some(1e-4)));
    for (settings, fires) in [(Settings::default(), false), (guarded, true)] {
        let job = Job::new(&observed, Plan::deblur(&observed, &psf("avg3"), &settings).unwrap()).unwrap();
        let problem = job.whole_problem();
        let tolerance = job.controller(&problem, false).stop.tolerance;
        let [first, others @ ..] =
            [Batching::Fixed(1), Batching::Fixed(7), Batching::Fixed(32), Batching::Timed].map(|batching| {
                let mut controller = job.controller(&problem, false);
                let run = drive(&mut engine, &problem, job.scheme, &mut controller, batching, |_, _| {
                    ControlFlow::Continue(())
                })
                .unwrap();
                assert_eq!((run.status, controller.safeguard_at.is_some()), (Status::Converged, fires));
                (run.history, engine.fetch().unwrap().picture)
            });
        assert!(others.iter().all(|other| *other == first));
        assert_eq!(
            first.0.iter().position(|progress| progress.residual <= tolerance),
            Some(first.0.len() - 1)
        );
    }
}

fn the_loop_creates_nothing_and_reads_back_the_same_bytes_at_any_size(adapter: &Adapter) {
    let [small, large] = [16, 200].map(|side| {
        let mut engine = GpuEngine::new(crate::device(adapter), None);
        engine
            .load(
                &problem(&psf("avg9"), [side, side, 1], Boundary::Symmetric, Tv::Anisotropic, 1e-3),
                Scheme::Fpdhf,
            )
            .unwrap();
        let before = engine.counters();
        for _ in 0..2 {
            engine.submit(&[step(1); 8]).unwrap();
            engine.submit(&[step(2); 8]).unwrap();
            assert_eq!(engine.collect().unwrap().sums.len() + engine.collect().unwrap().sums.len(), 16);
        }
        let after = engine.counters();
        assert_eq!(
            (after.buffers, after.pipelines, after.bind_groups),
            (before.buffers, before.pipelines, before.bind_groups)
        );
        after.bytes_read - before.bytes_read
    });
    assert!(small == large && (1..=4096).contains(&large), "{small} and {large}");
}

fn a_second_problem_reuses_buffers_and_pipelines(adapter: &Adapter) {
    let mut engine = GpuEngine::new(crate::device(adapter), None);
    let [first, second] = [96, 80].map(|side| {
        engine
            .load(
                &problem(&psf("avg5"), [side, side, 1], Boundary::Open, Tv::Isotropic, 0.0),
                Scheme::Accelerated,
            )
            .unwrap();
        engine.fetch().unwrap();
        (engine.counters().buffers, engine.counters().pipelines)
    });
    assert_eq!(first, second);
}

fn the_pipelines_that_were_used_longest_ago_are_dropped(adapter: &Adapter) {
    let mut workspace = Workspace::new(crate::device(adapter));
    let mut compile = |number: usize| {
        let pass =
            Pass::new("idle", "@compute @workgroup_size(1) fn main() {}", [1; 3]).number("NUMBER", number);
        let before = workspace.counters.pipelines;
        workspace.compile(&[pass]).unwrap();
        assert!(workspace.counters.pipelines_kept <= MOST_PIPELINES);
        workspace.counters.pipelines > before
    };
    assert!(compile(0));
    for number in 1..=MOST_PIPELINES {
        assert!(compile(number) && !compile(0));
    }
    assert!(!compile(2) && compile(1));
}

fn solves_in_one_process_agree_with_the_cpu(_: &Adapter) {
    let mut gpu = restorer(Device::Gpu, |_| ());
    let cases =
        [("avg3", Settings::paper()), ("disk:2", Settings::default()), ("disk:8", Settings::default())];
    for (name, settings) in cases {
        let (observed, _) = shot(56, &psf(name), 0.02);
        let [on_gpu, on_cpu] =
            [&mut gpu, &mut cpu()].map(|restorer| restorer.deblur(&observed, &psf(name), &settings).unwrap());
        assert_eq!((on_gpu.report.device, on_gpu.report.status), (Device::Gpu, Status::Converged));
        assert!(on_gpu.report.iterations.abs_diff(on_cpu.report.iterations) * 50 <= on_cpu.report.iterations);
        assert_close(on_gpu.image.samples(), on_cpu.image.samples(), 5e-4, name);
    }
    let (noisy, _) = shot(40, &psf("avg1"), 0.06);
    let [on_gpu, on_cpu] =
        [&mut gpu, &mut cpu()].map(|restorer| restorer.denoise(&noisy, &Settings::paper()).unwrap());
    assert_close(on_gpu.image.samples(), on_cpu.image.samples(), 2e-5, "the paper's denoising");
    assert_eq!(
        gpu.deblur(&image(9, 9, |_, _| 0.0), &psf("avg3"), &Settings::default()).unwrap().report.iterations,
        1
    );
}

fn a_field_and_a_sharp_part_agree_with_the_cpu(_: &Adapter) {
    let [tilted, stamped] =
        [Variation::Tilt(0.45), Variation::Stamp].map(|variation| plain_shot(7, DEFOCUS, variation));
    let field = cpu().estimate_psf(&tilted.observed, &nfb_gpu::Search::default()).unwrap().psf.unwrap();
    let brief = crate::common::settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(2)));
    for (shot, psf) in [(&tilted, &field), (&stamped, &stamped.psf)] {
        let green = image(320, 320, |x, y| shot.observed.samples()[(320 + y) * 320 + x]);
        let [on_gpu, on_cpu] =
            [restorer(Device::Gpu, |_| ()), cpu()].map(|mut own| own.deblur(&green, psf, &brief).unwrap());
        assert!(on_gpu.report.tiles > 1 || on_gpu.report.restored_share < 1.0);
        assert_close(on_gpu.image.samples(), on_cpu.image.samples(), 1e-3, "the two devices");
    }
}

fn auto_never_takes_a_software_adapter(adapter: &Adapter) {
    let [auto, gpu] = [Device::Auto, Device::Gpu].map(|device| {
        // Endless work is worth opening a GPU for.
        let (mut restorer, endless) = (
            restorer(device, |_| ()),
            crate::common::settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(1 << 29))),
        );
        restorer.on_progress(|_| std::ops::ControlFlow::Break(()));
        restorer.denoise(&image(9, 9, |_, _| 0.0), &endless).unwrap().report
    });
    assert_eq!(auto.device, if adapter.is_software() { Device::Cpu } else { Device::Gpu });
    assert_eq!(gpu.warnings.concat().contains("software adapter"), adapter.is_software());
}

fn each_scheme_can_be_timed_beside_a_copy(adapter: &Adapter) {
    let cases = engine_cases();
    for case in [&cases[0], &cases[cases.len() - 1]] {
        let program = assemble(&case.problem, case.scheme, case.route);
        let [iteration, copy] =
            iteration_and_copy(&crate::device(adapter), &program, case.scheme, &step(1)).unwrap();
        assert!(iteration.bytes > copy.bytes && iteration.seconds.is_finite() && copy.seconds > 0.0);
    }
}

fn the_gpu_solves_volumes_as_the_reference_does(adapter: &Adapter) {
    let mut engine = GpuEngine::new(crate::device(adapter), None);
    for case in volume_cases() {
        let before = engine.counters().bytes_read;
        assert_volume_follows_reference(&mut engine, &case);
        // The sums of each batch, and in the end the picture and the objective's parts.
        assert!(engine.counters().bytes_read - before < 4 * case.grid.count() + 8_000);
    }
}

fn a_stack_and_a_sky_agree_with_the_cpu(adapter: &Adapter) {
    let on_adapter = |hardware: &mut nfb_gpu::Hardware| hardware.adapter = Some(adapter.name().to_owned());
    let (optics, kernel) = (volumes::optics("mode=widefield,depth=0"), psf("gauss:1.5"));
    let stack = volumes::recorded(&volumes::beads([36, 36, 9]), &optics, 500.0).0;
    let sky = counted(&photograph(&stars(120, 1).unwrap(), &kernel, 0.0, 0).unwrap().0, 3000.0, 1.0, 1);
    let [found, expected] = [restorer(Device::Gpu, on_adapter), cpu()].map(|mut restorer| {
        let plan = restorer.plan_volume(&stack, &VolumeBlur::Optics(optics), &Settings::default()).unwrap();
        let sky = restorer.deblur(&sky, &kernel, &Settings::default()).unwrap();
        assert!(sky.report.roughness_weight > 0.0);
        [volumes::samples(&restorer.restore_volume(&stack, &plan).unwrap().volume), sky.image.into_samples()]
    });
    for (found, expected) in found.iter().zip(&expected) {
        assert_close(
            found,
            expected,
            1e-3 * f64::from(expected.iter().copied().fold(0.0, f32::max)),
            "the GPU's",
        );
    }
}
