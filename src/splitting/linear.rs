//! Linear operators: dense matrices, or a pair of closures.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::dense;
use super::error::{Error, require_finite, require_non_negative, require_size};
use super::norm::estimate_norm;
use super::vector::{Map, add_scaled};

/// A linear operator L with its adjoint.
pub struct Linear<'a> {
    rows: usize,
    columns: usize,
    action: Action<'a>,
    norm: OnceCell<f64>,
}

enum Action<'a> {
    RowMajor(Cow<'a, [f64]>),
    Closures { forward: Map<'a>, adjoint: Map<'a> },
}

impl<'a> Linear<'a> {
    /// From closures `|x, out|` that overwrite `out`. `forward` maps `columns` entries to `rows`, and
    /// `adjoint` maps them back.
    pub fn new(
        rows: usize,
        columns: usize,
        forward: impl Fn(&[f64], &mut [f64]) + 'a,
        adjoint: impl Fn(&[f64], &mut [f64]) + 'a,
    ) -> Self {
        let action = Action::Closures { forward: Box::new(forward), adjoint: Box::new(adjoint) };
        Self { rows, columns, action, norm: OnceCell::new() }
    }

    /// A dense matrix from its entries, row after row, owned or borrowed.
    pub fn dense(rows: usize, columns: usize, entries: impl Into<Cow<'a, [f64]>>) -> Result<Self, Error> {
        let entries = entries.into();
        require_size("the list of matrix entries", rows.saturating_mul(columns), entries.len())?;
        require_finite("the matrix", &entries)?;
        Ok(Self { rows, columns, action: Action::RowMajor(entries), norm: OnceCell::new() })
    }

    /// States ‖L‖, or a bound on it, so that it need not be estimated.
    pub fn with_norm(self, norm: f64) -> Result<Self, Error> {
        require_non_negative("norm", norm)?;
        Ok(Self { norm: OnceCell::from(norm), ..self })
    }

    /// The size of `Lx`.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The size of `x`.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// ‖L‖ as stated, or else as estimated by the Lanczos method on first use.
    ///
    /// The estimate comes from below. It is exact to rounding when the top singular value stands apart,
    /// and about 10⁻⁶ short, relatively, when many crowd it. It fails if the closures give NaN or infinity.
    pub fn norm(&self) -> Result<f64, Error> {
        let norm = *self.norm.get_or_init(|| {
            estimate_norm(
                [self.columns, self.rows],
                |x, out| self.forward(x, out),
                |u, out| self.adjoint(u, out),
            )
        });
        require_non_negative("the operator's norm", norm)?;
        Ok(norm)
    }

    /// Overwrites `out` with `Lx`.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
        require_size("the operator's input", self.columns, x.len())?;
        require_size("the operator's output", self.rows, out.len())?;
        self.forward(x, out);
        Ok(())
    }

    /// Overwrites `out` with `L*u`.
    pub fn apply_adjoint(&self, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        require_size("the adjoint's input", self.rows, u.len())?;
        require_size("the adjoint's output", self.columns, out.len())?;
        self.adjoint(u, out);
        Ok(())
    }

    pub(super) fn forward(&self, x: &[f64], out: &mut [f64]) {
        match &self.action {
            Action::RowMajor(entries) => dense::multiply(entries, x, out),
            Action::Closures { forward, .. } => forward(x, out),
        }
    }

    pub(super) fn adjoint(&self, u: &[f64], out: &mut [f64]) {
        match &self.action {
            Action::RowMajor(entries) => dense::multiply_transposed(entries, u, out),
            Action::Closures { adjoint, .. } => adjoint(u, out),
        }
    }

    /// Overwrites `misfit` with `Lx − b`, and `out` with `L*(Lx − b)`.
    pub(super) fn misfit_gradient(&self, x: &[f64], b: &[f64], misfit: &mut [f64], out: &mut [f64]) {
        let Action::RowMajor(entries) = &self.action else {
            self.forward(x, misfit);
            add_scaled(misfit, -1.0, b);
            return self.adjoint(misfit, out);
        };
        dense::misfit_gradient(entries, x, b, misfit, out);
    }
}
