//! What the solver asks of an engine.

use super::step::{Scheme, Step, Sums};
use crate::error::Error;
use crate::model::blur::Blur;
use crate::model::learned::guidance::Guidance;
use crate::model::problem::{PrimalDual, Problem, Shape};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{self as volume, Solution};

/// What a batch of steps gave.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// One entry for each step that ran.
    pub sums: Vec<Sums>,
    /// Whether a stop test has passed. The steps after it did not run, in this batch or in later ones.
    pub stopped: bool,
}

/// A device failed, or cannot take a problem.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl Fault {
    pub(super) fn unloaded() -> Self {
        Self("no problem is loaded".to_owned())
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Device(format!("the GPU failed: {fault}; try the CPU"))
    }
}

/// A workspace that runs one problem at a time and keeps its buffers between problems.
pub trait Engine: Send {
    /// Roughly the bytes that a problem of this shape takes, unless it is beyond the device's limits.
    fn footprint(&self, blur: &Blur, shape: Shape, scheme: Scheme) -> Option<usize>;

    /// Starts a problem from its first iterate, and drops any batches not yet collected.
    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault>;

    /// How many batches may await collection: 1, or 2 if the engine works while the host waits.
    fn queue_depth(&self) -> usize {
        1
    }

    /// Queues at most [`MAX_BATCH`] steps.
    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault>;

    /// Waits for the oldest batch.
    fn collect(&mut self) -> Result<Batch, Fault>;

    /// The iterate after every submitted step.
    fn fetch(&mut self) -> Result<PrimalDual, Fault>;

    /// The same without the dual variable.
    fn fetch_picture(&mut self) -> Result<Vec<f32>, Fault>;

    /// That picture after the [learned steps](crate::model::learned). It takes the problem that is loaded, and ends it.
    fn refine(&mut self, problem: &Problem, guidance: &Guidance) -> Result<Vec<f32>, Fault>;

    /// As [`footprint`](Self::footprint), for [counted light](crate::model::volume).
    fn volume_footprint(&self, seen: Extent, grid: Extent) -> Option<usize>;

    /// As [`load`](Self::load). Only the stop tests of its steps count.
    fn load_volume(&mut self, problem: &volume::Problem) -> Result<(), Fault>;

    /// Ends that problem.
    fn fetch_volume(&mut self) -> Result<Solution, Fault>;
}

/// The most steps in one batch.
pub const MAX_BATCH: usize = 32;

/// The batches of an engine that runs its steps as they are submitted.
#[derive(Default)]
pub(super) struct FinishedBatches {
    queue: std::collections::VecDeque<Batch>,
    stopped: bool,
}

impl FinishedBatches {
    pub fn run(&mut self, steps: &[Step], mut iterate: impl FnMut(&Step) -> Sums) {
        let mut batch = Vec::with_capacity(steps.len());
        for step in steps {
            if self.stopped {
                break;
            }
            let sums = iterate(step);
            self.stopped = step.stop.passes(&sums);
            batch.push(sums);
        }
        self.queue.push_back(Batch { sums: batch, stopped: self.stopped });
    }

    pub fn pop(&mut self) -> Batch {
        self.queue.pop_front().unwrap_or_default()
    }
}
