//! What can be wrong with a problem or its parameters, and the checks that find it.

use std::fmt::Display;

/// Why a problem or a choice of parameters was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector or an operator does not fit the rest of the problem.
    #[error("{what} has size {found}, but the problem needs size {expected}")]
    #[non_exhaustive]
    Dimension {
        /// The vector or operator at fault.
        what: &'static str,
        /// The size that would fit.
        expected: usize,
        /// The size it has.
        found: usize,
    },
    /// A parameter lies outside the range where the method is defined or known to converge.
    #[error("{name} = {value} is not admissible: it must satisfy {requirement}")]
    #[non_exhaustive]
    Inadmissible {
        /// The parameter's name, such as `lambda` or `kappa1`.
        name: &'static str,
        /// The value it was given.
        value: f64,
        /// The inequality that the value breaks, with its bounds worked out.
        requirement: String,
    },
    /// Data holds a NaN or an infinity.
    #[error("entry {index} of {what} is not finite; replace it with a finite number")]
    #[non_exhaustive]
    NotFinite {
        /// The vector or matrix at fault.
        what: &'static str,
        /// The position of the first such entry.
        index: usize,
    },
}

/// Callers state what must hold, not what must not, so that a NaN fails every check.
pub(super) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    requirement: impl Display,
) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Inadmissible { name, value, requirement: requirement.to_string() })
    }
}

pub(super) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), name, value, format_args!("0 < {name} < ∞"))
}

pub(super) fn require_non_negative(name: &'static str, value: f64) -> Result<(), Error> {
    require(value >= 0.0 && value.is_finite(), name, value, format_args!("0 ≤ {name} < ∞"))
}

pub(super) fn require_fraction(name: &'static str, value: f64) -> Result<(), Error> {
    require((0.0..1.0).contains(&value), name, value, format_args!("0 ≤ {name} < 1"))
}

pub(super) fn require_cocoercivity(beta: f64) -> Result<(), Error> {
    require(beta > 0.0, "beta", beta, "beta > 0 (infinity when there is no cocoercive operator)")
}

pub(super) fn require_size(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Dimension { what, expected, found }) }
}

pub(super) fn require_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(()),
    }
}
