//! The CPU engine beside this machine's own arithmetic and bandwidth limits, measured in one run.

#[path = "../common/mod.rs"]
mod common;

use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::Instant;

use fearless_simd::Simd;
use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::engine::interface::Engine;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::model::learned::weights::Weights;
use nfb_gpu::model::learned::{STEPS, extent};
use nfb_gpu::simd::lanes::{Kernel, Lanes, VectorUnit};
use nfb_gpu::solver::driver::{Batching, drive};
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Image, Plan, Psf, Refine, Settings};
use rayon::prelude::*;

use crate::common::{Outcome, cpu, exactly, mirrored_to, released_defaults};

const PIXELS: usize = 512 * 512;

/// Twelve independent chains of multiply-adds, enough to fill the pipelines.
struct MultiplyAdds(usize);

impl Kernel for MultiplyAdds {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, simd: S) {
        let (mut chains, factor) = (black_box([V::splat(simd, 1.0); 12]), black_box(V::splat(simd, 0.5)));
        for _ in 0..self.0 {
            for chain in &mut chains {
                *chain = chain.mul_add(factor, factor);
            }
        }
        black_box(chains);
    }
}

/// Reads two arrays and writes one of them back, which is about an iteration's mix.
struct Stream<'a>(&'a mut [f32], &'a [f32]);

impl Kernel for Stream<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, _: S) {
        self.0.iter_mut().zip(self.1).for_each(|(sum, term)| *sum += term);
    }
}

fn best_seconds(repeats: usize, mut work: impl FnMut()) -> f64 {
    let mut once = || {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..repeats).map(|_| once()).fold(f64::INFINITY, f64::min)
}

/// Bytes a second, on all cores, over a working set of this many floats.
fn bandwidth(unit: VectorUnit, floats: usize, sweeps: usize) -> f64 {
    let share = floats / 2 / rayon::current_num_threads();
    let mut arrays = vec![(vec![1.0f32; share], vec![1.0f32; share]); rayon::current_num_threads()];
    let seconds = best_seconds(7, || {
        arrays.par_iter_mut().for_each(|(a, b)| (0..sweeps).for_each(|_| unit.run(Stream(black_box(a), b))))
    });
    (12 * share * arrays.len() * sweeps) as f64 / seconds
}

/// Multiply-adds a second, on all cores.
fn arithmetic_limit(unit: VectorUnit) -> f64 {
    const ROUNDS: usize = 5_000_000;
    let seconds = best_seconds(7, || drop(rayon::broadcast(|_| unit.run(MultiplyAdds(ROUNDS)))));
    (12 * ROUNDS * unit.lanes() * rayon::current_num_threads()) as f64 / seconds
}

/// Their convolutions' multiply-adds, over the time of all that they do: transforms, logarithms and halos too.
fn learned_steps(unit: VectorUnit) -> Outcome<()> {
    let (psf, mut settings): (Psf, _) = ("disk:4".parse()?, exactly(2, &Settings::default()));
    settings.refine = Refine::On;
    let grey = mirrored_to(&degrade(&scene(512)?, &psf, 0.01, 0)?, 1400, 1400)?;
    for image in [Image::new(1400, 1400, 3, grey.samples().repeat(3))?, grey] {
        let job = Job::new(&image, Plan::deblur(&image, &psf, &settings)?)?;
        let (problem, mut engine, mut seconds) =
            (job.whole_problem(), CpuEngine::new(unit, None), f64::INFINITY);
        let guidance = problem.guidance.ok_or("the steps were not planned")?;
        for _ in 0..4 {
            let (mut controller, go_on) = (job.controller(&problem, false), ControlFlow::Continue(()));
            drive(&mut engine, &problem, job.scheme, &mut controller, Batching::Timed, |_, _| go_on)?;
            let started = Instant::now();
            engine.refine(&problem, &guidance)?;
            seconds = seconds.min(started.elapsed().as_secs_f64());
        }
        // A layer's output stands for 2×2 pixels, or for 4×4 from `down` to `up`.
        let taps = Weights::of(image.channels())[0].layers.each().map(|taps| taps.values.len());
        let each: usize =
            taps.into_iter().zip([4, 4, 16, 16, 16, 16, 4, 4, 4]).map(|(taps, area)| taps / area).sum();
        let rate = (STEPS * each * extent(&problem.blur).area()) as f64 / seconds;
        println!(
            "learned steps on {} channel(s), {}: {seconds:.3} s, {:.0}% of the arithmetic limit",
            image.channels(),
            unit.name(),
            100.0 * rate / arithmetic_limit(unit)
        );
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let (unit, threads) = (VectorUnit::detect(), rayon::current_num_threads());
    let multiply_adds = arithmetic_limit(unit);
    let (cached, uncached) = (bandwidth(unit, 8 * PIXELS, 50), bandwidth(unit, 400 * PIXELS, 1));
    println!(
        "{} on {threads} threads: {:.0} G multiply-adds/s, {:.0} GB/s over 8 MB, {:.0} GB/s over 400 MB",
        unit.name(),
        multiply_adds / 1e9,
        cached / 1e9,
        uncached / 1e9
    );

    [Some(unit), VectorUnit::avx2()].into_iter().flatten().try_for_each(learned_steps)?;

    let psf: Psf = "avg9".parse()?;
    let (observed, mut restorer) = (degrade(&scene(512)?, &psf, 0.03, 0)?, cpu(None)?);
    // Multiplications and multiply-adds, and planes read and written, for each pixel.
    for (name, settings, products, planes) in
        [("paper", Settings::paper(), 58, 13), ("accelerated", released_defaults(), 51, 9)]
    {
        let mut seconds = f64::INFINITY;
        for _ in 0..7 {
            seconds = seconds.min(
                restorer.deblur(&observed, &psf, &exactly(300, &settings))?.report.solve_time.as_secs_f64()
                    / 300.0,
            );
        }
        let [arithmetic, traffic] =
            [(products * PIXELS) as f64 / multiply_adds, (4 * planes * PIXELS) as f64 / cached]
                .map(|bound| 100.0 * bound / seconds);
        println!(
            "{name}: {:.3} ms, {arithmetic:.0}% of the arithmetic limit and {traffic:.0}% of the bandwidth limit",
            1e3 * seconds
        );
    }
    Ok(())
}
