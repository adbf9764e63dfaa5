//! The cost of one iteration at 512×512, with Criterion.

#[path = "../common/mod.rs"]
mod common;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::engine::gpu::GpuEngine;
use nfb_gpu::engine::gpu::device::Device;
use nfb_gpu::engine::interface::{Engine, Fault};
use nfb_gpu::engine::step::Step;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::model::route::Route;
use nfb_gpu::simd::lanes::VectorUnit;
use nfb_gpu::solver::job::Job;
use nfb_gpu::splitting::Schedule;
use nfb_gpu::{Adapter, Image, Inertia, Method, Plan, Psf, Settings};

use crate::common::{Outcome, dense_psf, exactly};

struct Bench {
    criterion: Criterion,
    observed: Image,
}

impl Bench {
    /// Threads are 0 for one on each core.
    fn time(
        &mut self,
        [group, name]: [&str; 2],
        engine: &mut dyn Engine,
        threads: usize,
        psf: &Psf,
        settings: &Settings,
    ) -> Outcome<()> {
        let job = Job::new(&self.observed, Plan::deblur(&self.observed, psf, &exactly(1, settings))?)?;
        let problem = job.whole_problem();
        let step: Step = job.controller(&problem, false).next_step()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        pool.install(|| engine.load(&problem, job.scheme))?;
        self.criterion.benchmark_group(group).sampling_mode(SamplingMode::Flat).bench_function(
            name,
            |bencher| {
                bencher.iter_custom(|iterations| {
                    pool.install(|| {
                        let started = std::time::Instant::now();
                        let ran: Result<(), Fault> = (0..iterations)
                            .try_for_each(|_| engine.submit(&[step]).and(engine.collect().map(drop)));
                        ran.map(|()| started.elapsed()).expect("the engine runs")
                    })
                });
            },
        );
        Ok(())
    }
}

fn main() -> Outcome<()> {
    let avg9: Psf = "avg9".parse()?;
    let criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    let mut bench = Bench {
        criterion: criterion.configure_from_args(),
        observed: degrade(&scene(512)?, &avg9, 0.03, 0)?,
    };
    let cpu = |route: Option<Route>| CpuEngine::new(VectorUnit::detect(), route);
    let [mut accelerated, mut splitting, mut alpha2] = [(); 3].map(|()| Settings::default());
    (accelerated.method, splitting.method) = (Some(Method::Accelerated), Some(Method::DouglasRachford));
    alpha2.inertia = Some(Inertia::Schedule(Schedule::Alpha2));

    for (name, settings) in [
        ("paper", &Settings::paper()),
        ("accelerated", &accelerated),
        ("douglas-rachford", &splitting),
        ("default alpha2", &alpha2),
    ] {
        for threads in [1, 2] {
            bench.time(
                ["avg9", &format!("{name}, {threads} threads")],
                &mut cpu(None),
                threads,
                &avg9,
                settings,
            )?;
        }
    }
    // Two transforms in place of four.
    bench.time(["avg3", "douglas-rachford"], &mut cpu(None), 2, &"avg3".parse()?, &splitting)?;
    for side in [31, 63] {
        bench.time(["dense", &side.to_string()], &mut cpu(None), 2, &dense_psf(side)?, &accelerated)?;
    }
    // Each route on both sides of its crossing with the FFT.
    let routes = [
        (Route::Separable, "avg65"),
        (Route::Separable, "avg129"),
        (Route::Fourier, "avg129"),
        (Route::Sparse, "avg3"),
        (Route::Sparse, "dense 11"),
        (Route::Sparse, "dense 17"),
        (Route::Fourier, "dense 17"),
    ];
    for (route, name) in routes {
        let psf = match name.strip_prefix("dense ") {
            Some(side) => dense_psf(side.parse()?)?,
            None => name.parse()?,
        };
        bench.time(
            ["convolution", &format!("{route:?} {name}")],
            &mut cpu(Some(route)),
            2,
            &psf,
            &accelerated,
        )?;
    }
    if let Some(adapter) = Adapter::all().first() {
        let group = if adapter.is_software() { "software adapter" } else { "gpu" };
        let mut engine = GpuEngine::new(Device::open(adapter)?, None);
        bench.time([group, "paper avg9"], &mut engine, 1, &avg9, &Settings::paper())?;
        bench.time([group, "accelerated dense 63"], &mut engine, 1, &dense_psf(63)?, &accelerated)?;
    }
    bench.criterion.final_summary();
    Ok(())
}
