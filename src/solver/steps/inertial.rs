//! Steps, relaxation and inertia for FPDHF and its special cases.

use super::scales::Scales;
use crate::engine::step::{Scheme, Step, StopTest};
use crate::error::Error;
use crate::estimate::method::InertialParameters;
use crate::fitted::steps as fitted;
use crate::model::blur::Blur;
use crate::model::tv::GRADIENT_NORM_SQUARED;
use crate::settings::{Inertia, Relaxation};
use crate::splitting::{Constants, Schedule, Steps};

/// From this iteration automatic steps and inertia change no more, so the theorem covers the rest.
const LAST_ADAPTATION: usize = 10_000;

/// Above this inertia the primal-dual rotation is unstable. It then settles into a cycle whose size is
/// in proportion to μ₁, which does no harm until the error is as small.
const STABLE_INERTIA: f64 = 1.0 / 3.0;

#[derive(Clone, Debug)]
pub struct InertialSteps {
    constants: Constants,
    scales: Scales,
    step_scale: f64,
    kappa1: Option<f64>,
    kappa2: f64,
    /// About the iteration by which all but the flat regions have settled.
    settling: f64,
    relaxation: Relaxation,
    inertia: Inertia,
    /// The share of ᾱ that [`Inertia::LargestConstant`] takes.
    constant_share: f64,
    /// How much more than the stable inertia [`Inertia::Auto`] applies at present.
    excess: f64,
    /// Whether oscillation has sent the inertia back into the admissible range.
    retreated: bool,
    pub safeguard: bool,
}

impl InertialSteps {
    pub fn new(
        parameters: InertialParameters,
        scheme: Scheme,
        scales: Scales,
        blur: &Blur,
    ) -> Result<Self, Error> {
        let InertialParameters {
            inertia,
            relaxation,
            kappa1,
            kappa2,
            step_scale,
            may_shorten_steps,
            safeguard,
        } = parameters;
        let (data, zeta) = (scales.spectrum.norm_squared, scales.huber_lipschitz);
        let (beta, zeta) = match scheme {
            Scheme::Fbf => (f64::INFINITY, zeta),
            Scheme::CondatVu => (1.0 / (data + zeta), 0.0),
            _ => (1.0 / data, zeta),
        };
        let l_norm = if scales.tv_strength > 0.0 { GRADIENT_NORM_SQUARED.sqrt() } else { 0.0 };
        let mut steps = Self {
            constants: Constants::new(beta, zeta, l_norm)?,
            scales,
            step_scale,
            kappa1,
            kappa2,
            // Later for a weak prior and a wide blur.
            settling: if blur.frame() == blur.observed() {
                fitted::SETTLING_CLOSED
            } else {
                fitted::SETTLING_OPEN
            } / (scales.tv_strength.sqrt()
                * scales.concentration.min(fitted::SETTLING_CONCENTRATION)),
            relaxation,
            inertia,
            constant_share: if scheme == Scheme::Fbf { 0.99 } else { 0.9999 },
            excess: (1.0 - fitted::INERTIA_SLOPE * scales.tv_strength.sqrt())
                .clamp(STABLE_INERTIA, fitted::MOST_INERTIA)
                - STABLE_INERTIA,
            retreated: false,
            safeguard,
        };
        if may_shorten_steps {
            while steps.check().is_err() && steps.step_scale > 0.05 {
                steps.step_scale *= 0.95;
            }
        }
        steps.check()?;
        Ok(steps)
    }

    /// Checks the theorem's conditions, which concern the tail of the run.
    fn check(&self) -> Result<(), Error> {
        let limit = if let Inertia::Schedule(schedule) = self.inertia {
            schedule.validate()?;
            schedule.limit()
        } else {
            0.0
        };
        let steps = self.steps(LAST_ADAPTATION)?;
        Ok(steps.check(limit, self.lambda(&steps))?)
    }

    fn lambda(&self, steps: &Steps) -> f64 {
        match self.relaxation {
            Relaxation::Fixed(lambda) => lambda,
            Relaxation::ShareOfPsi(share) => share * steps.psi(),
        }
    }

    fn steps(&self, n: usize) -> Result<Steps, Error> {
        let kappa1 = self.kappa1.unwrap_or_else(|| self.automatic_kappa1(n.min(LAST_ADAPTATION)));
        Ok(Steps::initialise(self.constants, self.step_scale, kappa1, self.kappa2)?)
    }

    fn automatic_kappa1(&self, n: usize) -> f64 {
        let ramp = (n as f64 / self.settling - 0.5).clamp(0.0, 1.0);
        let (early, late) = (self.scales.dual_step(), self.scales.late_dual_step());
        let sigma = early.powf(1.0 - ramp) * late.powf(ramp);
        let longest = self.step_scale * self.constants.chi();

        // With inertia α a gradient step oscillates once τ/β nears 2(1 + α)/(1 + 2α).
        let alpha = match self.inertia {
            Inertia::Schedule(schedule) => schedule.alpha(1),
            Inertia::Auto => STABLE_INERTIA + self.excess,
            _ => 0.0,
        };
        let stable = fitted::STABLE_SHARE * self.constants.beta() * 2.0 * (1.0 + alpha)
            / (1.0 + 2.0 * alpha)
            / longest;
        (1.0 / (1.0 + GRADIENT_NORM_SQUARED * sigma * longest)).min(stable).min(fitted::MOST_KAPPA1)
    }

    /// The scalars of iteration `n`, counted from 1.
    pub fn step(&self, n: usize) -> Result<Step, Error> {
        let steps = self.steps(n)?;
        let lambda = self.lambda(&steps);
        let momentum = match self.inertia {
            Inertia::Schedule(schedule) if !self.retreated => schedule.alpha(n),
            Inertia::Auto if !self.retreated => {
                Schedule::Alpha2.alpha(n) + if n < LAST_ADAPTATION { self.excess } else { 0.0 }
            }
            _ => steps.max_inertia(lambda).map_or(0.0, |bound| self.constant_share * bound),
        };
        Ok(Step { tau: steps.tau(), sigma: steps.sigma(), weight: lambda, momentum, stop: StopTest::NEVER })
    }

    /// Whether the inertia may be more than the theorem admits at some iteration.
    pub fn is_bold(&self) -> bool {
        let within_bound = matches!(
            self.inertia,
            Inertia::LargestConstant | Inertia::Schedule(Schedule::None | Schedule::Constant(_))
        );
        !self.retreated && !within_bound
    }

    /// Whether the inertia is the solver's own choice, so that lowering it needs no remark.
    pub fn is_automatic(&self) -> bool {
        self.inertia == Inertia::Auto
    }

    /// Lowers the inertia after oscillation at iteration `n`: to the stable one, and then to an admissible one.
    pub fn calm(&mut self, n: usize) {
        if !self.is_automatic() || self.excess == 0.0 {
            return self.retreat();
        }
        // The cycle is harmless for about as long as this much inertia takes to cover the distance.
        if n >= LAST_ADAPTATION
            || n as f64 * self.scales.tv_strength >= 0.5 * (1.0 - STABLE_INERTIA - self.excess)
        {
            self.excess = 0.0;
        }
    }

    pub fn retreat(&mut self) {
        (self.retreated, self.excess) = (true, 0.0);
    }
}
