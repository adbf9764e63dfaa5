//! Sequences of inertial parameters.

use serde::{Deserialize, Serialize};

use super::error::{Error, require, require_fraction, require_non_negative, require_positive};

/// The inertia αₙ applied after iteration n = 1, 2, ….
///
/// The convergence theorems constrain only the [limit](Self::limit) of a decreasing schedule. Its early
/// terms may be far larger, which is what makes it fast, and also why it can oscillate for a long time
/// when the step is near its bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Schedule {
    /// No inertia.
    #[default]
    None,
    /// The same inertia throughout.
    Constant(f64),
    /// `1 / (1 + 10⁻³ n (ln n)^1.001)`
    Alpha1,
    /// `1 / (3 + 10⁻⁵ n (ln n)^1.00001)`
    Alpha2,
    /// `1 / (9 + 10⁻⁵ n (ln n)^1.00001)`
    Alpha3,
    /// `limit + 1 / (offset + rate · n (ln n)^power)`
    ///
    /// The theorems need `αₙ − limit` to be summable, so they do not cover `power ≤ 1`.
    Decreasing {
        /// The value approached, in `[0, 1)`.
        limit: f64,
        /// At least 1. The schedule starts near `limit + 1/offset`.
        offset: f64,
        /// Positive. The larger it is, the sooner the inertia fades.
        rate: f64,
        /// The logarithm's exponent, not negative.
        power: f64,
    },
}

impl Schedule {
    /// `(√(ratio + 1) − 1) / (√(ratio + 1) + 1 + 10⁻⁴ n)`, the paper's fastest schedule for denoising.
    ///
    /// `ratio` is the Lipschitz constant of D over the strong monotonicity of A. The sequence is not
    /// summable, so the paper's theorem does not cover it.
    pub fn strongly_monotone(ratio: f64) -> Result<Self, Error> {
        require_positive("ratio", ratio)?;
        let sum = (ratio + 1.0).sqrt() + 1.0;
        // √(ratio + 1) − 1, without its cancellation at small ratios.
        let difference = ratio / sum;
        Ok(Self::Decreasing {
            limit: 0.0,
            offset: 1.0 + 2.0 / difference,
            rate: 1e-4 / difference,
            power: 0.0,
        })
    }

    /// The inertia applied after iteration `n`, counted from 1.
    pub fn alpha(&self, n: usize) -> f64 {
        let n = n.max(1) as f64;
        let fading = |offset: f64, rate: f64, power: f64| 1.0 / (offset + rate * n * n.ln().powf(power));
        match *self {
            Self::None => 0.0,
            Self::Constant(alpha) => alpha,
            Self::Alpha1 => fading(1.0, 1e-3, 1.001),
            Self::Alpha2 => fading(3.0, 1e-5, 1.00001),
            Self::Alpha3 => fading(9.0, 1e-5, 1.00001),
            Self::Decreasing { limit, offset, rate, power } => limit + fading(offset, rate, power),
        }
    }

    /// The value that αₙ approaches.
    pub fn limit(&self) -> f64 {
        match *self {
            Self::None | Self::Alpha1 | Self::Alpha2 | Self::Alpha3 => 0.0,
            Self::Constant(limit) | Self::Decreasing { limit, .. } => limit,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if let Self::Decreasing { offset, rate, power, .. } = *self {
            require(offset >= 1.0, "offset", offset, "offset ≥ 1")?;
            require_positive("rate", rate)?;
            require_non_negative("power", power)?;
        }
        require_fraction("alpha", self.limit())
    }
}
