//! Steps, relaxation and inertia for FPDHF and its special cases.

use super::error::Error;
use super::job::Scales;
use super::settings::{Inertia, Preset, Relaxation, Settings};
use crate::engine::{Scheme, Step, StopTest};
use crate::model::blur::Blur;
use crate::model::psf::Psf;
use crate::model::tv::GRADIENT_NORM_SQUARED;
use crate::splitting::{Constants, Schedule, Steps};

/// The paper's κ₁ for each kernel, at sides of 128, 256 and 512.
const PAPER_KAPPA1: [(&str, [f64; 3]); 3] =
    [("avg3", [0.17, 0.24, 0.31]), ("avg9", [0.29, 0.52, 0.59]), ("gauss3", [0.05, 0.10, 0.10])];

/// Flat regions settle last, and fastest with a dual step of this many times [`Scales::tv_strength`]. The
/// automatic step grows to it from [`Scales::dual_step`].
const LATE_DUAL_STEP: f64 = 40.0;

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
    pub fn new(settings: &Settings, scheme: Scheme, scales: Scales, blur: &Blur) -> Result<Self, Error> {
        let (paper, fbf) = (settings.preset == Preset::Paper, scheme == Scheme::Fbf);
        let (data, zeta) = (scales.spectrum.norm_squared, scales.huber_lipschitz);
        let (beta, zeta) = match scheme {
            Scheme::Fbf => (f64::INFINITY, zeta),
            Scheme::CondatVu => (1.0 / (data + zeta), 0.0),
            _ => (1.0 / data, zeta),
        };
        let l_norm = if scales.tv_strength > 0.0 { GRADIENT_NORM_SQUARED.sqrt() } else { 0.0 };
        let inertia = match settings.inertia {
            Some(Inertia::StronglyMonotone) if !fbf => {
                return Err(Error::Setting(
                    "the strongly monotone schedule belongs to the paper's denoising; choose another"
                        .to_owned(),
                ));
            }
            Some(Inertia::StronglyMonotone) => Inertia::Schedule(Schedule::strongly_monotone(zeta)?),
            Some(inertia) => inertia,
            None if fbf => Inertia::Schedule(Schedule::Alpha3),
            None if paper => Inertia::Schedule(Schedule::Alpha2),
            None => Inertia::Auto,
        };
        let tabled =
            if fbf { Some(1.0) } else { paper_kappa1(blur).filter(|_| paper && inertia != Inertia::Auto) };
        let mut steps = Self {
            constants: Constants::new(beta, zeta, l_norm)?,
            scales,
            step_scale: settings.step_scale.unwrap_or(if fbf { 0.9 } else { 0.999 }),
            kappa1: settings.kappa1.or(tabled),
            kappa2: settings.kappa2.unwrap_or(0.99),
            // Later for a weak prior and a wide blur, and for an open margin, which the data barely holds.
            settling: if blur.frame() == blur.observed() { 1.2 } else { 6.0 }
                / (scales.tv_strength.sqrt() * scales.concentration.min(0.125)),
            relaxation: settings.relaxation.unwrap_or(Relaxation::Fixed(1.0)),
            inertia,
            constant_share: if fbf { 0.99 } else { 0.9999 },
            excess: (1.0 - 11.0 * scales.tv_strength.sqrt()).clamp(STABLE_INERTIA, 0.9) - STABLE_INERTIA,
            retreated: false,
            safeguard: settings.safeguard.unwrap_or(true) || inertia == Inertia::Auto,
        };
        if !paper && settings.step_scale.is_none() {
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
        let (early, late) = (self.scales.dual_step(), (LATE_DUAL_STEP * self.scales.tv_strength).min(10.0));
        let sigma = early.powf(1.0 - ramp) * late.powf(ramp);
        let longest = self.step_scale * self.constants.chi();

        // With inertia α a gradient step oscillates once τ/β nears 2(1 + α)/(1 + 2α).
        let alpha = match self.inertia {
            Inertia::Schedule(schedule) => schedule.alpha(1),
            Inertia::Auto => STABLE_INERTIA + self.excess,
            _ => 0.0,
        };
        let stable = 0.88 * self.constants.beta() * 2.0 * (1.0 + alpha) / (1.0 + 2.0 * alpha) / longest;
        (1.0 / (1.0 + GRADIENT_NORM_SQUARED * sigma * longest)).min(stable).min(0.9)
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

    pub fn caveat(&self) -> Option<String> {
        matches!(self.inertia, Inertia::Schedule(Schedule::Decreasing { power: ..=1.0, .. })).then(|| {
            "this schedule is not summable, so the paper's convergence theorem does not cover it".to_owned()
        })
    }
}

/// The paper's κ₁ at the nearest size, if the kernel is one of its three.
fn paper_kappa1(blur: &Blur) -> Option<f64> {
    let same = |other: Psf| {
        other.size() == blur.psf.size()
            && other.taps().iter().zip(blur.psf.taps()).all(|(a, b)| (a - b).abs() < 1e-6)
    };
    let (_, by_size) = PAPER_KAPPA1.iter().find(|(name, _)| name.parse().is_ok_and(same))?;
    let side = (blur.observed().area() as f64).sqrt();
    Some(by_size[usize::from(side > 192.0) + usize::from(side > 384.0)])
}
