//! The inertia and relaxation that a step admits (section 3 of the paper).

use super::error::{
    Error, require, require_cocoercivity, require_fraction, require_non_negative, require_positive,
};

/// An admissible step γ of the general iteration, and the inertia α and relaxation λ that it allows.
///
/// Let C be β-cocoercive and `γM − S` be ζ-Lipschitz, both in the metric S. A step is admissible when
/// `γ ≤ 2βε` and `ζ² + ε < 1` for some ε. The iteration then converges if `0 < λ < ψ φ(α)`, and this
/// quantity does not increase under constant or growing inertia, whichever solution z is:
///
/// ```text
/// Hₙ = ‖zₙ − z‖² − αₙ₋₁ ‖zₙ₋₁ − z‖² + (1 − αₙ₋₁) ρₙ₋₁ ‖zₙ − zₙ₋₁‖²       (norms in S)
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    gamma: f64,
    zeta: f64,
    epsilon: f64,
    nu: f64,
}

impl Conditions {
    /// Checks a step, with `ε = γ/2β`: the smallest ε, which leaves the most room for α and λ.
    ///
    /// `beta` is infinite when there is no C.
    pub fn new(gamma: f64, beta: f64, zeta: f64) -> Result<Self, Error> {
        require_positive("gamma", gamma)?;
        require_cocoercivity(beta)?;
        require_fraction("zeta", zeta)?;
        let bound = 2.0 * beta * (1.0 - zeta * zeta);
        require(gamma < bound, "gamma", gamma, format_args!("0 < gamma < 2β(1 − ζ²) = {bound}"))?;
        Ok(Self::from_parts(gamma, zeta, gamma / (2.0 * beta)))
    }

    pub(super) fn from_parts(gamma: f64, zeta: f64, epsilon: f64) -> Self {
        Self { gamma, zeta, epsilon, nu: 2.0 * zeta }
    }

    /// Declares `S − γM` monotone, which turns ν from 2ζ to 0 and so enlarges ψ.
    #[must_use]
    pub fn with_monotone_remainder(self) -> Self {
        Self { nu: 0.0, ..self }
    }

    /// The step γ.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The share ε of the descent that is spent on C.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// 0 if `S − γM` is known to be monotone, and 2ζ otherwise.
    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// `ψ = (2 − ε + ν) / (1 + ζ² + ν)`, the bound on λ without inertia.
    pub fn psi(&self) -> f64 {
        (2.0 - self.epsilon + self.nu) / (1.0 + self.zeta * self.zeta + self.nu)
    }

    /// `φ(α) = (1 − α)² / (2α² − α + 1)`, the factor by which inertia shrinks the range of λ.
    pub fn phi(alpha: f64) -> Result<f64, Error> {
        require_fraction("alpha", alpha)?;
        Ok((1.0 - alpha).powi(2) / (2.0 * alpha * alpha - alpha + 1.0))
    }

    /// `ρ = ψ/λ − 1`, for `0 < λ < ψ`.
    pub fn rho(&self, lambda: f64) -> Result<f64, Error> {
        let psi = self.psi();
        require(lambda > 0.0 && lambda < psi, "lambda", lambda, format_args!("0 < lambda < ψ = {psi}"))?;
        Ok(psi / lambda - 1.0)
    }

    /// δₙ, from α and [ρ](Self::rho) at iterations n and n + 1.
    ///
    /// Hₙ falls by at least `δₙ₋₁ ‖zₙ − zₙ₋₁‖²`, and convergence needs `lim inf δₙ > 0`.
    pub fn delta(alpha: f64, rho: f64, next_alpha: f64, next_rho: f64) -> Result<f64, Error> {
        for (alpha, rho) in [(alpha, rho), (next_alpha, next_rho)] {
            require_non_negative("alpha", alpha)?;
            require_non_negative("rho", rho)?;
        }
        Ok((1.0 - alpha) * rho - next_alpha * ((1.0 - next_alpha) * next_rho + 1.0 + next_alpha))
    }

    /// `ψ φ(α)`, which λ must stay below.
    pub fn max_relaxation(&self, alpha: f64) -> Result<f64, Error> {
        Ok(self.psi() * Self::phi(alpha)?)
    }

    /// `ᾱ(λ)`, which the limit of the inertia must stay below.
    pub fn max_inertia(&self, lambda: f64) -> Result<f64, Error> {
        let rho = self.rho(lambda)?;
        Ok(2.0 * rho / (2.0 * rho + 1.0 + (8.0 * rho + 1.0).sqrt()))
    }

    /// Checks that the iteration converges with relaxation `lambda` and inertia tending to `alpha_limit`.
    pub fn check(&self, alpha_limit: f64, lambda: f64) -> Result<(), Error> {
        let max_alpha = self.max_inertia(lambda)?;
        let max_lambda = self.max_relaxation(alpha_limit)?;
        require(
            alpha_limit < max_alpha,
            "alpha",
            alpha_limit,
            format_args!(
                "0 ≤ alpha < ᾱ(λ) = {max_alpha} at lambda = {lambda}; \
                 to keep this inertia, take 0 < lambda < ψφ(α) = {max_lambda}"
            ),
        )
    }

    /// The factor `1 − r < 1` that Hₙ shrinks by at each iteration when A is strongly monotone, with the
    /// given `modulus` s in the metric S, and α and λ are constant.
    ///
    /// The paper's theorem holds for each θ in `(0, 1/s)` that keeps ρ and δ positive:
    ///
    /// ```text
    /// r = (sλ/2) min(θ (1 − ζ² − ε), 2γ)
    /// ρ = (2 − ε + ν − sθ (1 − ζ² − ε)) / (λ (1 + ζ² + ν)) − 1
    /// δ = (1 − α)(1 − r − α) ρ − α (1 + α)
    /// ```
    ///
    /// This takes the best such θ. One exists whenever [`check`](Self::check) passes.
    pub fn linear_rate(&self, modulus: f64, alpha: f64, lambda: f64) -> Result<f64, Error> {
        require_positive("modulus", modulus)?;
        self.check(alpha, lambda)?;
        let slack = 1.0 - self.zeta * self.zeta - self.epsilon;
        let r = |s_theta: f64| 0.5 * lambda * (s_theta * slack).min(2.0 * modulus * self.gamma);
        let admissible = |s_theta: f64| {
            let psi = self.psi() - s_theta * slack / (1.0 + self.zeta * self.zeta + self.nu);
            let rho = psi / lambda - 1.0;
            rho > 0.0 && (1.0 - alpha) * (1.0 - r(s_theta) - alpha) * rho > alpha * (1.0 + alpha)
        };
        // r grows with θ while ρ and δ shrink, so the best θ is the last admissible one.
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            if admissible(middle) { low = middle } else { high = middle }
        }
        Ok(1.0 - r(low))
    }
}
