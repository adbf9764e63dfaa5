//! `nfb-gpu bench`: Markdown tables that a user can paste.

use std::path::PathBuf;

use crate::engine::gpu::assembly::{COSTS, assemble};
use crate::engine::gpu::{device, timing};
use crate::engine::step::{Step, StopTest};
use crate::experiment::degrade::degrade;
use crate::experiment::metrics::{largest_difference, psnr};
use crate::experiment::scene::scene;
use crate::model::geometry::reflect;
use crate::solver::hardware::choose_adapter;
use crate::solver::job::Job;
use crate::{
    Adapter, Device, Hardware, Image, Optics, Plan, Psf, Refine, Restoration, Restorer, Settings, Volume,
    VolumeBlur,
};

use crate::command::console::print;
use crate::command::failure::Failure;
use crate::command::kernel;

const SIDE: usize = 512;

/// A software adapter would take minutes to converge.
const SOFTWARE_ITERATIONS: usize = 40;

#[derive(clap::Args)]
pub struct Args {
    /// A sharp picture, which is cropped or mirrored to 512×512 and blurred [default: the built-in scene]
    #[arg(value_name = "IN")]
    input: Option<PathBuf>,

    /// A GPU by index or by part of its name [default: the first that `nfb-gpu devices` lists]
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,

    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

struct Case {
    name: &'static str,
    observed: Image,
    settings: Settings,
    /// One that leaves a GPU's caches, and that every GPU can take in one tile.
    large_side: usize,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let sharp = match &args.input {
        Some(path) => centred(&Image::open(path)?, SIDE)?,
        None => scene(SIDE)?,
    };
    let psf = kernel::load("avg9")?;
    let cases = [
        Case {
            name: "paper (FPDHF, alpha2), noise 0.032",
            observed: degrade(&sharp, &psf, 1e-3f64.sqrt(), 0)?,
            settings: Settings::paper(),
            large_side: 2048,
        },
        Case {
            name: "default (Douglas-Rachford), noise 0.005",
            observed: degrade(&sharp, &psf, 0.005, 0)?,
            settings: Settings::default(),
            large_side: 960,
        },
    ];
    let open = |device: Device| {
        let mut hardware = Hardware::default();
        (hardware.device, hardware.threads) = (device, args.threads);
        hardware.adapter = args.adapter.clone().filter(|_| device == Device::Gpu);
        Restorer::new(&hardware)
    };
    let adapter = match choose_adapter(args.adapter.as_deref()) {
        Err(_) if args.adapter.is_none() => None,
        chosen => Some(chosen?),
    };
    let (mut cpu, mut gpu) = (open(Device::Cpu)?, adapter.as_ref().map(|_| open(Device::Gpu)).transpose()?);
    let software = adapter.as_ref().is_some_and(Adapter::is_software);
    let gpu_label = if software { "software adapter" } else { "GPU" };

    print(format_args!(
        "nfb-gpu {}: {SIDE}×{SIDE}, {} channel(s), avg9\n",
        env!("CARGO_PKG_VERSION"),
        sharp.channels()
    ));
    print(format_args!("- {}", cpu.device_name()));
    print(gpu.as_ref().map_or("- No GPU adapter was found, so only the CPU is timed.".to_owned(), |gpu| {
        format!("- GPU: {}", gpu.device_name())
    }));
    if software {
        print(format_args!(
            "- A software adapter says nothing of a GPU's speed. It is timed for {SOFTWARE_ITERATIONS} iterations only."
        ));
    }
    print(
        "\n| case | measured on | ms/iteration | iterations | time (s) | PSNR (dB) | ratio of speed to the CPU's | largest difference |\n|---|---|--:|--:|--:|--:|--:|--:|",
    );
    for Case { name, observed, settings, .. } in &cases {
        let milliseconds =
            |run: &Restoration| 1e3 * run.report.solve_time.as_secs_f64() / run.report.iterations as f64;
        let row = |on: &str, run: &Restoration| {
            let (report, quality) = (&run.report, psnr(&run.image, &sharp));
            format!(
                "| {name} | {on} | {:.3} | {} | {:.3} | {quality:.2} |",
                milliseconds(run),
                report.iterations,
                report.solve_time.as_secs_f64()
            )
        };
        let on_cpu = cpu.deblur(observed, &psf, settings)?;
        print(format_args!("{} 1 | |", row("CPU", &on_cpu)));
        let Some(gpu) = &mut gpu else { continue };

        // Some drivers finish compiling a shader only when it first runs.
        let mut warm_up = settings.clone();
        warm_up.max_iterations = Some(2);
        gpu.deblur(observed, &psf, &warm_up)?;

        let mut settings = settings.clone();
        if software {
            (settings.tolerance, settings.max_iterations) = (Some(0.0), Some(SOFTWARE_ITERATIONS));
        }
        let on_gpu = gpu.deblur(observed, &psf, &settings)?;
        let twin = if software { &cpu.deblur(observed, &psf, &settings)? } else { &on_cpu };
        let difference = largest_difference(on_gpu.image.samples(), twin.image.samples());
        print(format_args!(
            "{} {:.3} | {difference:.1e} |",
            row(gpu_label, &on_gpu),
            milliseconds(&on_cpu) / milliseconds(&on_gpu)
        ));
    }
    print_stages(&mut cpu, gpu.as_mut().map(|gpu| (gpu_label, gpu)), &cases[1].observed, &psf, software)?;
    adapter.map_or(Ok(()), |adapter| print_bandwidth(&adapter, gpu_label, &cases, &psf))
}

/// The learned steps, as the time that they add to a short solve, and a z-stack. A software adapter gets small ones.
fn print_stages(
    cpu: &mut Restorer,
    gpu: Option<(&str, &mut Restorer)>,
    observed: &Image,
    psf: &Psf,
    is_software: bool,
) -> Result<(), Failure> {
    let (side, [stack_side, depth]) = if is_software { (SIDE / 4, [48, 8]) } else { (SIDE, [256, 32]) };
    let (picture, plane) = (centred(observed, side)?, centred(&observed.channel(0), stack_side)?);
    let stack = Volume::new(vec![plane; depth])?;
    let optics = Optics::parse("mode=confocal,na=1.4,immersion=oil,emission=520,pixel=0.08,spacing=0.2")?[0];
    let stack_plan = cpu.plan_volume(&stack, &VolumeBlur::Optics(optics), &Settings::default())?;
    let plan = |refine: Refine| {
        cpu.plan(&picture, Some(psf), &Settings { refine, max_iterations: Some(2), ..Settings::default() })
    };
    let plans = [plan(Refine::On)?, plan(Refine::Off)?];

    print("\n| stage | measured on | time (ms) | ns/sample | largest difference |\n|---|---|--:|--:|--:|");
    let mut on_cpu = Vec::new();
    for (label, restorer) in [("CPU", cpu)].into_iter().chain(gpu) {
        // The first run of each compiles its shaders.
        let mut twice =
            |plan: &Plan| restorer.restore(&picture, plan).and_then(|_| restorer.restore(&picture, plan));
        let (refined, plain) = (twice(&plans[0])?, twice(&plans[1])?);
        let deep = restorer
            .restore_volume(&stack, &stack_plan)
            .and_then(|_| restorer.restore_volume(&stack, &stack_plan))?;
        let stages = [
            (
                format!("learned steps, {side}×{side}"),
                refined.report.stages.solving.saturating_sub(plain.report.stages.solving),
                refined.image.into_samples(),
            ),
            (
                format!("z-stack, {stack_side}×{stack_side}×{depth}, {} iterations", deep.report.iterations),
                deep.report.solve_time,
                deep.volume.planes().iter().flat_map(Image::samples).copied().collect(),
            ),
        ];
        for (index, (name, time, samples)) in stages.into_iter().enumerate() {
            let difference = on_cpu
                .get(index)
                .map(|twin: &Vec<f32>| format!("{:.1e}", largest_difference(&samples, twin)));
            let (seconds, difference) = (time.as_secs_f64(), difference.unwrap_or_default());
            print(format_args!(
                "| {name} | {label} | {:.1} | {:.1} | {difference} |",
                1e3 * seconds,
                1e9 * seconds / samples.len() as f64
            ));
            on_cpu.push(samples);
        }
    }
    Ok(())
}

fn print_bandwidth(adapter: &Adapter, label: &str, cases: &[Case], psf: &Psf) -> Result<(), Failure> {
    let device = device::Device::open(adapter)?;
    print(format_args!(
        "\n| case, on the {label} | side | clock | ms/iteration | bytes/sample | GB/s | copy (ms) | copy (GB/s) | copies/iteration |\n|---|--:|---|--:|--:|--:|--:|--:|--:|"
    ));
    for is_large in [false, true].into_iter().filter(|&is_large| !(is_large && adapter.is_software())) {
        for case in cases {
            let side = if is_large { case.large_side } else { SIDE };
            let observed = centred(&case.observed, side)?;
            let job = Job::new(&observed, Plan::deblur(&observed, psf, &case.settings)?)?;
            let mut problem = job.whole_problem();
            problem.watched = job.watched().unwrap_or(problem.watched);
            let step = Step { stop: StopTest::NEVER, ..job.controller(&problem, false).next_step()? };
            let program =
                assemble(&problem, job.scheme, COSTS.cheapest(&problem.blur, problem.weighting.is_some()));
            let [iteration, copy] = timing::iteration_and_copy(&device, &program, job.scheme, &step)?;
            let speed = |timing: timing::Timing| timing.bytes as f64 / timing.seconds / 1e9;
            print(format_args!(
                "| {} | {side} | {} | {:.3} | {:.1} | {:.2} | {:.4} | {:.2} | {:.1} |",
                case.name,
                if iteration.device_clock { "timestamps" } else { "host" },
                1e3 * iteration.seconds,
                iteration.bytes as f64 / observed.samples().len() as f64,
                speed(iteration),
                1e3 * copy.seconds,
                speed(copy),
                iteration.seconds / copy.seconds,
            ));
        }
    }
    Ok(())
}

/// The picture's middle, mirrored outwards if it is too small.
fn centred(image: &Image, side: usize) -> Result<Image, Failure> {
    let source =
        |len: usize| (0..side).map(move |n| reflect(n as isize + (len as isize - side as isize) / 2, len));
    let rows =
        image.planes().flat_map(|plane| source(image.height()).map(move |y| &plane[y * image.width()..]));
    Ok(Image::new(
        side,
        side,
        image.channels(),
        rows.flat_map(|row| source(image.width()).map(move |x| row[x])).collect(),
    )?)
}
