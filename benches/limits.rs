//! The CPU engine beside this machine's own arithmetic and bandwidth limits, measured in one run.

mod common;

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::Simd;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::simd::lanes::{Kernel, Lanes, VectorUnit};
use nfb_gpu::{Psf, Settings};
use rayon::prelude::*;

use crate::common::{Outcome, cpu, exactly, released_defaults};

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

fn main() -> Outcome<()> {
    let (unit, threads, rounds) = (VectorUnit::detect(), rayon::current_num_threads(), 5_000_000);
    let seconds = best_seconds(7, || drop(rayon::broadcast(|_| unit.run(MultiplyAdds(rounds)))));
    let multiply_adds = (12 * rounds * unit.lanes() * threads) as f64 / seconds;
    let (cached, uncached) = (bandwidth(unit, 8 * PIXELS, 50), bandwidth(unit, 400 * PIXELS, 1));
    println!(
        "{} on {threads} threads: {:.0} G multiply-adds/s, {:.0} GB/s over 8 MB, {:.0} GB/s over 400 MB",
        unit.name(),
        multiply_adds / 1e9,
        cached / 1e9,
        uncached / 1e9
    );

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
