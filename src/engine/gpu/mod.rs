//! The GPU engine: the whole loop stays in device buffers, and a batch of iterations reads back its sums.

pub mod abi;
pub mod adapter;
pub mod assembly;
pub mod device;
mod douglas_rachford;
mod fft;
mod forward_backward;
mod fourier;
pub mod learned;
pub mod program;
mod separable;
mod session;
pub mod shader;
mod sparse;
mod supervisor;
pub mod timing;
pub mod volume;
pub mod workspace;

use self::assembly::{COSTS, assemble};
use self::device::{Device, MEMORY_BLOCK};
use self::learned::Sequel;
use self::session::{Loaded, Picture, QUEUE_DEPTH, Session};
use self::supervisor::Supervisor;
use self::workspace::Counters;
use super::interface::{Batch, Engine, Fault};
use super::step::{Scheme, Step};
use crate::model::blur::Blur;
use crate::model::learned::guidance::Guidance;
use crate::model::problem::{PrimalDual, Problem, Shape};
use crate::model::route::Route;
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{self as counted, Solution};

/// The most samples in a problem, which keeps one iteration far inside a desktop watchdog's two seconds.
const MAX_SAMPLES: usize = 1 << 24;

pub struct GpuEngine {
    session: Supervisor<Session>,
    limits: wgpu::Limits,
    /// Overrides the cheapest route, for tests and benchmarks.
    forced_route: Option<Route>,
}

impl GpuEngine {
    pub fn new(device: Device, forced_route: Option<Route>) -> Self {
        // A call may compile shaders, and wait for each batch in flight.
        let (limits, patience) = (device.wgpu.limits(), 3 * device.patience);
        Self { session: Supervisor::new(|| Session::new(device), patience), limits, forced_route }
    }

    pub fn counters(&self) -> Counters {
        self.session.call(|session| session.workspace.counters).unwrap_or_default()
    }

    /// From the bytes in the largest buffer and in all, and those in a workgroup's memory. None if one is beyond the limits.
    fn bytes_for(&self, (largest, total): (usize, usize), shared: usize) -> Option<usize> {
        let limits = &self.limits;
        let fits = largest as u64 <= limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
            && shared <= limits.max_compute_workgroup_storage_size as usize;
        // Transfers pass through buffers of their own, and the allocator leaves a few blocks partly empty.
        fits.then_some(total + total / 16 + (3 * total / 2).min(4 * MEMORY_BLOCK as usize))
    }

    fn route(&self, blur: &Blur, shape: Shape) -> Route {
        self.forced_route.unwrap_or_else(|| COSTS.cheapest(blur, shape.is_weighted))
    }
}

impl Engine for GpuEngine {
    fn footprint(&self, blur: &Blur, shape: Shape, scheme: Scheme) -> Option<usize> {
        let (route, padded) = (self.route(blur, shape), blur.padded());
        let fits = padded.width.max(padded.height).div_ceil(4)
            <= self.limits.max_compute_workgroups_per_dimension as usize
            && shape.channels * padded.area() <= MAX_SAMPLES;
        self.bytes_for(
            assembly::footprint(blur, shape, scheme, route),
            assembly::fft_memory(blur, scheme, route),
        )
        .filter(|_| fits)
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        let program = assemble(problem, scheme, self.route(&problem.blur, problem.shape()));
        let picture =
            Picture { scheme, blur: problem.blur.clone(), prior: problem.prior, channels: program.channels };
        self.session.call(move |session| session.load(&program, Loaded::Picture(Box::new(picture))))?
    }

    fn queue_depth(&self) -> usize {
        QUEUE_DEPTH
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        let steps = steps.to_vec();
        self.session.call(move |session| session.submit(&steps))?
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        self.session.call(Session::collect)?
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        self.session.call(Session::fetch)?
    }

    fn fetch_picture(&mut self) -> Result<Vec<f32>, Fault> {
        self.session.call(Session::fetch_picture)?
    }

    fn refine(&mut self, problem: &Problem, guidance: &Guidance) -> Result<Vec<f32>, Fault> {
        let Sequel { buffers, stages } = Sequel::new(problem, guidance);
        self.session.call(move |session| session.replace_loop(&buffers))??;
        for stage in stages {
            self.session.call(move |session| session.run_once(&stage))??;
        }
        self.fetch_picture()
    }

    fn volume_footprint(&self, _seen: Extent, grid: Extent) -> Option<usize> {
        // The host holds a copy of each buffer while it loads them.
        let (largest, total) = volume::footprint(grid);
        let bytes = self.bytes_for((largest, total), 8 * volume::longest_line(grid))?;
        (grid.count() <= MAX_SAMPLES).then_some(bytes + total)
    }

    fn load_volume(&mut self, problem: &counted::Problem) -> Result<(), Fault> {
        let (program, loaded) =
            (volume::assemble(problem), Loaded::Volume { seen: problem.seen, grid: problem.grid });
        self.session.call(move |session| session.load(&program, loaded))?
    }

    fn fetch_volume(&mut self) -> Result<Solution, Fault> {
        self.session.call(Session::fetch_volume)?
    }
}
