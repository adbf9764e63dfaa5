//! Three ways to run the same iterations: in float64, on the CPU's vector units, and on a GPU.
//!
//! Both methods keep two primal planes. The *probe* is where the smooth terms' gradient is taken, and the
//! *anchor* is the other one:
//!
//! | | probe | anchor | picture |
//! |---|---|---|---|
//! | FPDHF | the extrapolated point `p` | `z` | anchor |
//! | accelerated | the running average `y` | `x` | probe |

pub mod cpu;
pub mod gpu;
pub mod reference;
pub mod route;

use crate::model::blur::Blur;
use crate::model::problem::Problem;

/// The recurrence that an engine runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Relaxed and inertial FPDHF:
    ///
    /// ```text
    /// x      = clamp(p − τ (L*q + Dp + Cp))
    /// w      = x − τ (Dx − Dp)
    /// v      = project(q + σ L(x + w − p))
    /// (z, u) = (p, q) + weight · ((w, v) − (p, q))
    /// (p, q) = (z, u) + momentum · ((z, u) − (z, u)ₚᵣₑᵥ)
    /// ```
    Fpdhf,
    /// The same with the wavelet term counted as part of C, so that `w = x`.
    CondatVu,
    /// The same with the data term taken implicitly as part of A. Only without a blur.
    Fbf,
    /// Accelerated Condat–Vũ:
    ///
    /// ```text
    /// x = clamp(xₚᵣₑᵥ − τ (L*u + Dy + Cy))
    /// u = project(u + σ L(2x − xₚᵣₑᵥ))
    /// x̄ = y + weight · (x − xₚᵣₑᵥ)
    /// y = x̄ + momentum · (x − x̄)
    /// ```
    Accelerated,
}

impl Scheme {
    /// Whether this is FPDHF or one of its special cases.
    pub fn is_inertial(self) -> bool {
        self != Self::Accelerated
    }

    /// The lengths of the explicit descent and of the correction from `x` to `w`.
    fn step_lengths(self, tau: f64) -> (f32, f32) {
        let (descent, correction) = match self {
            Self::Fpdhf => (tau, tau),
            Self::CondatVu | Self::Accelerated => (tau, 0.0),
            // The resolvent of `x − b` is an explicit step of this length.
            Self::Fbf => (tau / (1.0 + tau), tau),
        };
        (descent as f32, correction as f32)
    }
}

/// One iteration's scalars, as [`Scheme`] uses them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub tau: f64,
    pub sigma: f64,
    pub weight: f64,
    pub momentum: f64,
    pub stop: StopTest,
}

/// The test that ends a run, in a form that a GPU can apply by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StopTest {
    /// 1 if the dual variable counts, 0 if only the picture does.
    pub dual_share: f64,
    pub relative: f64,
    pub absolute: f64,
}

impl StopTest {
    pub const NEVER: Self = Self { dual_share: 0.0, relative: 0.0, absolute: -1.0 };
    /// Passes only if the picture and its change are both zero.
    pub const ALL_BLACK: Self = Self { dual_share: 0.0, relative: -1.0, absolute: 0.0 };

    pub fn passes(&self, sums: &Sums) -> bool {
        sums.primal_change + self.dual_share * sums.dual_change
            <= self.absolute + self.relative * (sums.primal_norm + self.dual_share * sums.dual_norm)
    }
}

/// The squared norms of the picture and the dual variable after an iteration, and of their changes.
/// The accelerated scheme leaves the dual ones at zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub primal_change: f64,
    pub primal_norm: f64,
    pub dual_change: f64,
    pub dual_norm: f64,
}

impl Sums {
    /// The paper's stopping measure, which is zero for all-zero data.
    pub fn relative_change(&self) -> f64 {
        ((self.primal_change + self.dual_change) / (self.primal_norm + self.dual_norm).max(f64::MIN_POSITIVE))
            .sqrt()
    }
}

impl std::ops::Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            primal_change: self.primal_change + other.primal_change,
            primal_norm: self.primal_norm + other.primal_norm,
            dual_change: self.dual_change + other.dual_change,
            dual_norm: self.dual_norm + other.dual_norm,
        }
    }
}

/// What a batch of steps gave.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// One entry for each step that ran.
    pub sums: Vec<Sums>,
    /// Whether a stop test has passed. The steps after it did not run, in this batch or in later ones.
    pub stopped: bool,
}

/// The current iterate on the frame, plane after plane.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub picture: Vec<f32>,
    /// A field as in [`crate::model::tv`].
    pub dual: Vec<f32>,
}

/// A device failed, or cannot take a problem.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl Fault {
    fn unloaded() -> Self {
        Self("no problem is loaded".to_owned())
    }
}

/// A workspace that runs one problem at a time and keeps its buffers between problems.
pub trait Engine: Send {
    /// Roughly the bytes that a problem of this shape takes, unless it is beyond the device's limits.
    fn footprint(&self, blur: &Blur, channels: usize, scheme: Scheme) -> Option<usize>;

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
    fn fetch(&mut self) -> Result<Estimate, Fault>;
}

/// The most steps in one batch.
pub const MAX_BATCH: usize = 32;

/// The batches of an engine that runs its steps as they are submitted.
#[derive(Default)]
struct FinishedBatches {
    queue: std::collections::VecDeque<Batch>,
    stopped: bool,
}

impl FinishedBatches {
    fn run(&mut self, steps: &[Step], mut iterate: impl FnMut(&Step) -> Sums) {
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

    fn pop(&mut self) -> Batch {
        self.queue.pop_front().unwrap_or_default()
    }
}
