//! One iteration: its recurrence, the scalars that go in, and the sums that come out.
//!
//! The forward-backward recurrences keep two primal planes. The smooth terms' gradient is taken at the search point:
//!
//! | | search point | iterate | picture |
//! |---|---|---|---|
//! | FPDHF | the extrapolated point `p` | `z` | iterate |
//! | accelerated | the running average `y` | `x` | search point |

use super::douglas_rachford::Penalties;

/// The recurrence that an engine runs.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// See [its own module](super::douglas_rachford). `τ` is the data term's penalty in this iteration,
    /// and `σ` is that in the next. The change rescales the term's excess, and so keeps its dual variable.
    DouglasRachford(Penalties),
}

impl Scheme {
    /// Whether this is FPDHF or one of its special cases.
    pub fn is_inertial(self) -> bool {
        matches!(self, Self::Fpdhf | Self::CondatVu | Self::Fbf)
    }

    /// The lengths of the explicit descent and of the correction from `x` to `w`.
    pub(super) fn step_lengths(self, tau: f64) -> (f32, f32) {
        let (descent, correction) = match self {
            Self::Fpdhf => (tau, tau),
            Self::CondatVu | Self::Accelerated | Self::DouglasRachford(_) => (tau, 0.0),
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
/// Only FPDHF and its special cases fill in the dual ones.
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
