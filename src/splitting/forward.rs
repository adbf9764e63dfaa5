//! The single-valued operators, which the methods evaluate and never invert.

use std::cell::RefCell;

use super::error::{
    Error, require_cocoercivity, require_finite, require_non_negative, require_positive, require_size,
};
use super::linear::Linear;
use super::vector::Map;

/// A β-cocoercive operator C, such as the gradient of a convex function that is 1/β-smooth. It is
/// evaluated once per iteration.
pub struct Cocoercive<'a> {
    pub(super) apply: Map<'a>,
    pub(super) beta: f64,
    /// The one size of vector that it accepts, if it has one.
    pub(super) dimension: Option<usize>,
}

impl<'a> Cocoercive<'a> {
    /// From its constant and a closure `|x, out|` that overwrites `out` with `Cx`.
    pub fn new(beta: f64, apply: impl Fn(&[f64], &mut [f64]) + 'a) -> Result<Self, Error> {
        require_cocoercivity(beta)?;
        Ok(Self { apply: Box::new(apply), beta, dimension: None })
    }

    /// The gradient of `½‖Mx − b‖²`, with `β = 1/‖M‖²`.
    pub fn least_squares(m: &'a Linear<'_>, b: &'a [f64]) -> Result<Self, Error> {
        require_size("the right-hand side", m.rows(), b.len())?;
        require_finite("the right-hand side", b)?;
        let misfit = RefCell::new(vec![0.0; b.len()]);
        let gradient = Self::new(m.norm()?.powi(-2), move |x, out| {
            m.misfit_gradient(x, b, &mut misfit.borrow_mut(), out)
        })?;
        Ok(Self { dimension: Some(m.columns()), ..gradient })
    }

    pub(super) fn zero() -> Self {
        Self { apply: Box::new(|_, out| out.fill(0.0)), beta: f64::INFINITY, dimension: None }
    }
}

/// A monotone, ζ-Lipschitz operator D. It need not be cocoercive, and is evaluated twice per iteration.
pub struct Lipschitz<'a> {
    pub(super) apply: Map<'a>,
    pub(super) zeta: f64,
}

impl<'a> Lipschitz<'a> {
    /// From its constant and a closure `|x, out|` that overwrites `out` with `Dx`.
    pub fn new(zeta: f64, apply: impl Fn(&[f64], &mut [f64]) + 'a) -> Result<Self, Error> {
        require_non_negative("zeta", zeta)?;
        Ok(Self { apply: Box::new(apply), zeta })
    }

    /// The gradient of `weight · Σ h(xᵢ)`, where Huber's `h(s)` is `s²/2δ` for `|s| ≤ δ` and `|s| − δ/2`
    /// beyond. It has `ζ = weight/δ`.
    pub fn huber(weight: f64, delta: f64) -> Result<Self, Error> {
        require_non_negative("weight", weight)?;
        require_positive("delta", delta)?;
        Self::new(weight / delta, move |x, out| {
            for (out, x) in out.iter_mut().zip(x) {
                *out = weight * (x / delta).clamp(-1.0, 1.0);
            }
        })
    }

    pub(super) fn zero() -> Self {
        Self { apply: Box::new(|_, out| out.fill(0.0)), zeta: 0.0 }
    }
}
