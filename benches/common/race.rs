//! Iterations and time to RMS 1e-3 from a problem's minimiser.

use std::ops::ControlFlow;

use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::engine::interface::Engine;
use nfb_gpu::experiment::metrics::rms_difference;
use nfb_gpu::simd::lanes::VectorUnit;
use nfb_gpu::solver::driver::{Batching, drive};
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Image, Method, Plan, Psf, Settings};

use super::{Outcome, cpu, exactly, geometric_mean, least, most};

const TARGET: f64 = 1e-3;
pub const LIMIT: usize = 20_000;

/// One problem, with its minimiser from a long run.
pub struct Race<'a> {
    pub observed: &'a Image,
    pub psf: &'a Psf,
    pub minimiser: Image,
}

#[derive(Clone, Copy)]
pub struct Finish {
    pub iterations: usize,
    pub seconds: f64,
}

impl<'a> Race<'a> {
    pub fn new(observed: &'a Image, psf: &'a Psf, model: &Settings) -> Outcome<Self> {
        let long = |method: Method, iterations: usize| -> Outcome<Image> {
            let mut settings = exactly(iterations, model);
            settings.method = Some(method);
            Ok(cpu(None)?.deblur(observed, psf, &settings)?.image)
        };
        // The first has no wavelet term.
        let minimiser = long(Method::DouglasRachford, 1200).or_else(|_| long(Method::Accelerated, 6000))?;
        Ok(Self { observed, psf, minimiser })
    }

    /// Shows the picture to `watch` at every 1% of the way, until it breaks or `limit` is reached.
    pub fn follow(
        &self,
        settings: &Settings,
        limit: usize,
        mut watch: impl FnMut(usize, &[f32]) -> ControlFlow<()> + Send,
    ) -> Outcome<()> {
        rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
            let job =
                Job::new(self.observed, Plan::deblur(self.observed, self.psf, &exactly(limit, settings))?)?;
            let problem = job.whole_problem();
            let (mut engine, mut controller) =
                (CpuEngine::new(VectorUnit::detect(), None), job.controller(&problem, false));
            drive(
                &mut engine,
                &problem,
                job.scheme,
                &mut controller,
                Batching::Fixed(1),
                |engine, progress| {
                    let due =
                        progress.iteration.is_multiple_of(1 + progress.iteration.next_power_of_two() / 128);
                    let Some(Ok(estimate)) = due.then(|| engine.fetch()) else {
                        return ControlFlow::Continue(());
                    };
                    watch(
                        progress.iteration,
                        &problem.watched.crop(&estimate.picture, problem.blur.frame(), |value| {
                            job.tone().to_sample(
                                value.clamp(problem.prior.floor as f32, problem.prior.ceiling as f32),
                            )
                        }),
                    )
                },
            )?;
            Ok(())
        })
    }

    /// None if the target is not reached within `limit` iterations.
    pub fn iterations(&self, settings: &Settings, limit: usize) -> Outcome<Option<usize>> {
        let mut reached = None;
        self.follow(settings, limit, |iteration, picture| {
            reached = (rms_difference(picture, self.minimiser.samples()) <= TARGET).then_some(iteration);
            if reached.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(reached)
    }

    /// The candidate that takes fewest iterations, timed in a run of its own. A miss counts as [`LIMIT`].
    pub fn best(&self, candidates: impl IntoIterator<Item = Settings>) -> Outcome<Finish> {
        let (mut iterations, mut winner) = (LIMIT, None);
        for settings in candidates {
            let reached = self.iterations(&settings, iterations)?;
            if reached.is_some() || winner.is_none() {
                (iterations, winner) = (reached.unwrap_or(LIMIT), Some(settings));
            }
        }
        let settings = exactly(iterations, &winner.ok_or("no candidate")?);
        Ok(Finish {
            iterations,
            seconds: cpu(Some(1))?
                .deblur(self.observed, self.psf, &settings)?
                .report
                .solve_time
                .as_secs_f64(),
        })
    }
}

pub fn summarise(name: &str, ratios: &[f64]) {
    println!(
        "{name}: geometric mean {:.2}, from {:.2} to {:.2}",
        geometric_mean(ratios),
        least(ratios),
        most(ratios)
    );
}
