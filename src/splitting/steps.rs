//! Step sizes for FPDHF and its special cases (section 4 of the paper).

use super::conditions::Conditions;
use super::error::{
    Error, require, require_cocoercivity, require_fraction, require_non_negative, require_positive,
};

/// The three numbers of a problem that its step sizes depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constants {
    beta: f64,
    zeta: f64,
    l_norm: f64,
}

impl Constants {
    /// C is `beta`-cocoercive, D is `zeta`-Lipschitz, and `l_norm` bounds ‖L‖.
    ///
    /// An absent term is stated exactly: infinite `beta` for no C, zero `zeta` for no D, and zero
    /// `l_norm` for no dual variable.
    pub fn new(beta: f64, zeta: f64, l_norm: f64) -> Result<Self, Error> {
        require_cocoercivity(beta)?;
        require_non_negative("zeta", zeta)?;
        require_non_negative("l_norm", l_norm)?;
        Ok(Self { beta, zeta, l_norm })
    }

    /// The cocoercivity β of C.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The Lipschitz constant ζ of D.
    pub fn zeta(&self) -> f64 {
        self.zeta
    }

    /// The bound on ‖L‖.
    pub fn l_norm(&self) -> f64 {
        self.l_norm
    }

    /// `ε̄ = 2 / (1 + √(1 + 16β²ζ²))`: 0 without C, and 1 with C but no D.
    pub fn epsilon_bar(&self) -> f64 {
        if self.beta.is_infinite() { 0.0 } else { 2.0 / (1.0 + (4.0 * self.beta * self.zeta).hypot(1.0)) }
    }

    /// `χ = 2βε̄`, which τ must stay below: 2β without D, 1/ζ without C, and infinite without both.
    pub fn chi(&self) -> f64 {
        // The positive root of τ/2β + τ²ζ² = 1, in a form that is exact at β = ∞ and at ζ = 0.
        let linear = 0.5 / self.beta;
        2.0 / (linear + linear.hypot(2.0 * self.zeta))
    }

    fn has_dual(&self) -> bool {
        self.l_norm > 0.0
    }
}

/// An admissible primal step τ and dual step σ: `στ‖L‖² + τ²ζ² + τ/2β < 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps {
    constants: Constants,
    sigma: f64,
    conditions: Conditions,
}

impl Steps {
    /// Checks steps of your own choosing. `sigma` must be 0 when there is no dual variable.
    ///
    /// ε is the smallest that the steps allow, which leaves the most room for inertia and relaxation.
    pub fn new(constants: Constants, tau: f64, sigma: f64) -> Result<Self, Error> {
        let Constants { beta, zeta, l_norm } = constants;
        let chi = constants.chi();
        require(tau > 0.0 && tau < chi, "tau", tau, format_args!("0 < tau < χ = {chi}"))?;
        if constants.has_dual() {
            let bound = (1.0 - (tau * zeta).powi(2) - tau / (2.0 * beta)) / (tau * l_norm * l_norm);
            let requirement = format_args!("0 < sigma < (1 − τ²ζ² − τ/2β)/(τ‖L‖²) = {bound} at tau = {tau}");
            require(sigma > 0.0 && sigma < bound, "sigma", sigma, requirement)?;
        } else {
            require(sigma == 0.0, "sigma", sigma, "sigma = 0, as there is no dual variable")?;
        }
        let epsilon = tau / (2.0 * beta * (1.0 - sigma * tau * l_norm * l_norm));
        Ok(Self::from_parts(constants, tau, sigma, epsilon))
    }

    /// The paper's initialisation, from three fractions:
    ///
    /// ```text
    /// ε = t ε̄        τ = κ₁ t χ        σ = κ₂ (1 − κ₁) / (τ‖L‖²)
    /// ```
    ///
    /// A smaller `t` trades step length for inertia and relaxation, `kappa1` shares the step between
    /// primal and dual, and `kappa2` is how much of its share the dual takes. Each lies in `(0, 1)`.
    /// Without a dual variable `kappa2` has no effect and `kappa1` may be 1. When `kappa1 < 1`, `t` may
    /// be 1, unless the problem has C but no D.
    ///
    /// With neither C nor D nothing bounds τ. Then 1/‖L‖ (or 1, without L) stands in for χ, and
    /// `σ = κ₂ / (τ‖L‖²)`.
    pub fn initialise(constants: Constants, t: f64, kappa1: f64, kappa2: f64) -> Result<Self, Error> {
        require(t > 0.0 && t <= 1.0, "t", t, "0 < t ≤ 1")?;
        let epsilon = t * constants.epsilon_bar();
        require(epsilon < 1.0, "t", t, "0 < t < 1, because ε = t must stay below 1 when ζ = 0")?;
        if constants.has_dual() {
            require(kappa1 > 0.0 && kappa1 < 1.0, "kappa1", kappa1, "0 < kappa1 < 1")?;
            require(kappa2 > 0.0 && kappa2 < 1.0, "kappa2", kappa2, "0 < kappa2 < 1")?;
        } else {
            let admissible = kappa1 > 0.0 && kappa1 <= 1.0 && t * kappa1 < 1.0;
            require(admissible, "kappa1", kappa1, "0 < kappa1 < 1, or kappa1 = 1 with t < 1")?;
            require_fraction("kappa2", kappa2)?;
        }

        let (chi, dual_share) = match constants.chi() {
            chi if chi.is_finite() => (chi, 1.0 - kappa1),
            _ if constants.has_dual() => (1.0 / constants.l_norm, 1.0),
            _ => (1.0, 0.0),
        };
        let tau = kappa1 * t * chi;
        // Extreme constants can overflow or underflow a step.
        require_positive("tau", tau)?;
        let mut sigma = 0.0;
        if constants.has_dual() {
            sigma = kappa2 * dual_share / (tau * constants.l_norm * constants.l_norm);
            require_positive("sigma", sigma)?;
        }
        Ok(Self::from_parts(constants, tau, sigma, epsilon))
    }

    fn from_parts(constants: Constants, tau: f64, sigma: f64, epsilon: f64) -> Self {
        let Constants { zeta, l_norm, .. } = constants;
        let zeta_in_metric = tau * zeta / (1.0 - sigma * tau * l_norm * l_norm).sqrt();
        let mut conditions = Conditions::from_parts(tau, zeta_in_metric, epsilon);
        if !constants.has_dual() {
            // S − τM is then τD.
            conditions = conditions.with_monotone_remainder();
        }
        Self { constants, sigma, conditions }
    }

    /// The constants that these steps were checked against.
    pub fn constants(&self) -> Constants {
        self.constants
    }

    /// The primal step τ.
    pub fn tau(&self) -> f64 {
        self.conditions.gamma()
    }

    /// The dual step σ, which is 0 without a dual variable.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// These steps as a step of the general iteration, which gives the rest of the parameter theory.
    pub fn conditions(&self) -> Conditions {
        self.conditions
    }

    /// See [`Conditions::epsilon`].
    pub fn epsilon(&self) -> f64 {
        self.conditions.epsilon()
    }

    /// See [`Conditions::psi`].
    pub fn psi(&self) -> f64 {
        self.conditions.psi()
    }

    /// See [`Conditions::max_inertia`].
    pub fn max_inertia(&self, lambda: f64) -> Result<f64, Error> {
        self.conditions.max_inertia(lambda)
    }

    /// See [`Conditions::check`].
    pub fn check(&self, alpha_limit: f64, lambda: f64) -> Result<(), Error> {
        self.conditions.check(alpha_limit, lambda)
    }
}
