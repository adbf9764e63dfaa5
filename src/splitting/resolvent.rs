//! Maximally monotone operators, known through their resolvents.

use std::cell::RefCell;

use super::error::{Error, require, require_non_negative};
use super::vector::scale;

type Backward<'a> = Box<dyn Fn(f64, &mut [f64]) + 'a>;

/// A maximally monotone operator A, given by `(Id + τA)⁻¹`. For `A = ∂f` that is the proximity operator
/// of τf.
pub struct Resolvent<'a> {
    resolve: Backward<'a>,
    /// Whether this stands for the inverse of the operator that `resolve` belongs to.
    inverted: bool,
    scratch: RefCell<Vec<f64>>,
}

impl<'a> Resolvent<'a> {
    /// From a closure `|tau, x|` that replaces `x` with `(Id + τA)⁻¹ x`.
    pub fn new(resolve: impl Fn(f64, &mut [f64]) + 'a) -> Self {
        Self { resolve: Box::new(resolve), inverted: false, scratch: RefCell::default() }
    }

    /// The zero operator, for a problem with no such term.
    pub fn zero() -> Self {
        Self::new(|_, _| {})
    }

    /// The box constraint `lower ≤ xᵢ ≤ upper`. Either side may be left open with an infinity.
    pub fn bounds(lower: f64, upper: f64) -> Result<Self, Error> {
        require(upper > f64::NEG_INFINITY, "upper", upper, "upper > −∞")?;
        let ordered = lower <= upper && lower < f64::INFINITY;
        require(ordered, "lower", lower, format_args!("lower < ∞ and lower ≤ upper = {upper}"))?;
        Ok(Self::clamp(lower, upper))
    }

    /// The constraint `x ≥ 0`.
    pub fn non_negative() -> Self {
        Self::clamp(0.0, f64::INFINITY)
    }

    /// The subdifferential of `weight · ‖x‖₁`.
    pub fn l1(weight: f64) -> Result<Self, Error> {
        require_non_negative("weight", weight)?;
        Ok(Self::new(move |tau, x| {
            let threshold = tau * weight;
            x.iter_mut().for_each(|x| *x -= x.max(-threshold).min(threshold));
        }))
    }

    /// The inverse operator, by Moreau's identity. It turns ∂f into ∂f*.
    ///
    /// Inverting twice gives the original closure back. So if you know the resolvent of B⁻¹, pass
    /// `Resolvent::new(closure).inverse()` as B, and the method calls the closure directly.
    #[must_use]
    pub fn inverse(self) -> Self {
        Self { inverted: !self.inverted, ..self }
    }

    fn clamp(lower: f64, upper: f64) -> Self {
        Self::new(move |_, x| x.iter_mut().for_each(|x| *x = x.clamp(lower, upper)))
    }

    pub(super) fn apply(&self, step: f64, x: &mut [f64]) {
        if !self.inverted {
            return (self.resolve)(step, x);
        }
        // J_σA⁻¹(x) = σ (y − J_A/σ(y)) with y = x/σ, which is exactly 0 where A leaves y alone.
        scale(x, 1.0 / step);
        let mut resolved = self.scratch.borrow_mut();
        resolved.clear();
        resolved.extend_from_slice(x);
        (self.resolve)(1.0 / step, &mut resolved);
        for (x, resolved) in x.iter_mut().zip(resolved.iter()) {
            *x = step * (*x - resolved);
        }
    }
}
