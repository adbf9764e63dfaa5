//! The choices that every method shares.

use std::fmt;

use super::schedule::Schedule;

/// Inertia, relaxation and the stopping rule. A solve checks them against its steps.
pub struct Settings<'a> {
    pub(super) inertia: Schedule,
    pub(super) relaxation: Box<dyn Fn(usize) -> f64 + 'a>,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
}

impl<'a> Settings<'a> {
    /// No inertia, no relaxation, tolerance 10⁻⁶ and at most 100 000 iterations.
    pub fn new() -> Self {
        Self {
            inertia: Schedule::None,
            relaxation: Box::new(|_| 1.0),
            tolerance: 1e-6,
            max_iterations: 100_000,
        }
    }

    /// Sets the inertia αₙ.
    #[must_use]
    pub fn inertia(self, inertia: Schedule) -> Self {
        Self { inertia, ..self }
    }

    /// Sets a constant relaxation λ.
    #[must_use]
    pub fn relaxation(self, lambda: f64) -> Self {
        self.relaxation_sequence(move |_| lambda)
    }

    /// Sets the relaxation λₙ of iteration n = 1, 2, ….
    ///
    /// Each term is checked, when it is reached, against the limit of the inertia. If that limit is
    /// positive, the guarantee also needs λₙ and the steps to converge.
    #[must_use]
    pub fn relaxation_sequence(self, lambda: impl Fn(usize) -> f64 + 'a) -> Self {
        Self { relaxation: Box::new(lambda), ..self }
    }

    /// Stops once `‖(z, u) − (z, u)ₚᵣₑᵥ‖ ≤ tolerance · ‖(z, u)‖`. Zero turns the test off.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Stops after this many iterations.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("inertia", &self.inertia)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .finish_non_exhaustive()
    }
}
