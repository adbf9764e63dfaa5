//! The GPU engine: the whole loop stays in device buffers, and a batch of iterations reads back its sums.

pub mod abi;
pub mod adapter;
pub mod assembly;
pub mod device;
mod douglas_rachford;
mod fft;
mod forward_backward;
mod fourier;
pub mod program;
mod separable;
pub mod shader;
mod sparse;
pub mod timing;
pub mod workspace;

use std::collections::VecDeque;

use self::abi::{Control, Slot};
use self::assembly::{COSTS, assemble};
use self::device::{Device, Readback};
use self::program::extent;
use self::workspace::{Counters, Dispatch, Workspace};
use super::douglas_rachford::{SMOOTHNESS, primal_dual};
use super::interface::{Batch, Engine, Fault, MAX_BATCH};
use super::step::{Scheme, Step, Sums};
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::periodic::Grid;
use crate::model::problem::{PrimalDual, Prior, Problem, Shape};
use crate::model::route::Route;

/// The most samples in a problem, which keeps one iteration far inside a desktop watchdog's two seconds.
const MAX_SAMPLES: usize = 1 << 24;

pub struct GpuEngine {
    workspace: Workspace,
    /// Overrides the cheapest route, for tests and benchmarks.
    forced_route: Option<Route>,
    /// One for each batch in flight.
    staging: [wgpu::Buffer; 2],
    /// Oldest first, each with the number of steps submitted up to its end.
    in_flight: VecDeque<(Readback, usize)>,
    run: Option<Run>,
}

struct Run {
    scheme: Scheme,
    blur: Blur,
    prior: Prior,
    channels: usize,
    dispatches: Vec<Dispatch>,
    batches: usize,
    submitted: usize,
    /// The iterations that the device is known to have run.
    finished: usize,
}

impl GpuEngine {
    pub fn new(device: Device, forced_route: Option<Route>) -> Self {
        let staging = [(); 2].map(|()| device.staging_buffer(size_of::<Control>() as u64));
        Self {
            workspace: Workspace::new(device),
            forced_route,
            staging,
            in_flight: VecDeque::with_capacity(2),
            run: None,
        }
    }

    pub fn counters(&self) -> Counters {
        self.workspace.counters
    }

    fn route(&self, blur: &Blur, shape: Shape) -> Route {
        self.forced_route.unwrap_or_else(|| COSTS.cheapest(blur, shape.is_weighted))
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.workspace.device.clone().guard(|| work(self))
    }

    fn drain(&mut self) -> Result<(), Fault> {
        while !self.in_flight.is_empty() {
            self.collect()?;
        }
        Ok(())
    }
}

impl Engine for GpuEngine {
    fn footprint(&self, blur: &Blur, shape: Shape, scheme: Scheme) -> Option<usize> {
        let (limits, route, padded) =
            (self.workspace.device.wgpu.limits(), self.route(blur, shape), blur.padded());
        let (largest, total) = assembly::footprint(blur, shape, scheme, route);
        let fits = largest as u64 <= limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
            && assembly::fft_memory(blur, scheme, route)
                <= limits.max_compute_workgroup_storage_size as usize
            && padded.width.max(padded.height).div_ceil(4)
                <= limits.max_compute_workgroups_per_dimension as usize
            && shape.channels * padded.area() <= MAX_SAMPLES;
        fits.then_some(total)
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        self.drain()?;
        let program = assemble(problem, scheme, self.route(&problem.blur, problem.shape()));
        self.guarded(|Self { workspace, run, .. }| {
            *run = None;
            workspace.upload(&program.buffers);
            let dispatches: Vec<Dispatch> =
                program.passes.iter().map(|pass| workspace.prepare(pass)).collect::<Result<_, Fault>>()?;
            let mut commands = workspace.device.encoder();
            workspace::record(&mut commands, &dispatches[program.prologue.clone()], 0..1, None);
            workspace.device.queue.submit([commands.finish()]);
            let (blur, channels) = (problem.blur.clone(), program.channels);
            *run = Some(Run {
                scheme,
                blur,
                prior: problem.prior,
                channels,
                dispatches,
                batches: 0,
                submitted: 0,
                finished: 0,
            });
            Ok(())
        })
    }

    fn queue_depth(&self) -> usize {
        self.staging.len()
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        self.guarded(|Self { workspace, staging, in_flight, run, .. }| {
            let (run, device) = (run.as_mut().ok_or_else(Fault::unloaded)?, &workspace.device);
            let iterations = run.submitted..run.submitted + steps.len();
            let mut ring = [abi::Step::default(); MAX_BATCH];
            iterations
                .clone()
                .zip(steps)
                .for_each(|(n, step)| ring[n % MAX_BATCH] = abi::Step::new(step, run.scheme));
            device.queue.write_buffer(workspace.buffer(Slot::Steps)?, 0, bytemuck::cast_slice(&ring));

            let mut commands = device.encoder();
            workspace::record(&mut commands, &run.dispatches, iterations.clone(), None);
            let staging = &staging[run.batches % 2];
            in_flight.push_back((
                device.submit(commands, workspace.buffer(Slot::Control)?, staging, staging.size()),
                iterations.end,
            ));
            (run.batches, run.submitted) = (run.batches + 1, iterations.end);
            Ok(())
        })
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        let Some((readback, submitted)) = self.in_flight.pop_front() else { return Ok(Batch::default()) };
        self.guarded(|Self { workspace, run, .. }| {
            let run = run.as_mut().ok_or_else(Fault::unloaded)?;
            let control: Control = workspace.device.receive(readback, bytemuck::pod_read_unaligned)?;
            workspace.counters.bytes_read += size_of::<Control>();
            if control.heartbeat != submitted as u32 {
                return Err(Fault("the device dropped a batch of iterations".to_owned()));
            }
            let ran =
                run.finished..run.finished + control.iteration.wrapping_sub(run.finished as u32) as usize;
            run.finished = ran.end;
            let sums = ran.map(|n| {
                let [primal_change, primal_norm, dual_change, dual_norm] =
                    control.sums[n % MAX_BATCH].map(f64::from);
                Sums { primal_change, primal_norm, dual_change, dual_norm }
            });
            Ok(Batch { sums: sums.collect(), stopped: control.stopped != 0 })
        })
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        self.drain()?;
        self.guarded(|Self { workspace, run, .. }| {
            let run = run.as_ref().ok_or_else(Fault::unloaded)?;
            let mut read =
                |slot: Slot, floats: usize| workspace.read(workspace.device.encoder(), slot, floats);
            if let Scheme::DouglasRachford(penalties) = &run.scheme {
                let grid = Grid::new(&run.blur);
                let len = run.channels * grid.size.area();
                let mut states = read(Slot::States, (SMOOTHNESS + run.prior.filter_count()) * len)?;
                states.drain(..SMOOTHNESS * len);
                return Ok(primal_dual(&grid, &run.prior, penalties, read(Slot::Iterate, len)?, states));
            }
            let (picture, dual) = if run.scheme.is_inertial() {
                (Slot::Iterate, Slot::DualIterate)
            } else {
                (Slot::Search.after(run.finished), Slot::Dual)
            };
            let (frame, padded) = (Region::whole(run.blur.frame()), extent(run.blur.frame()));
            let mut planes = |slot: Slot, count: usize| {
                read(slot, count * padded.area()).map(|planes| frame.crop(&planes, padded, |value| value))
            };
            Ok(PrimalDual { picture: planes(picture, run.channels)?, dual: planes(dual, 2 * run.channels)? })
        })
    }
}
