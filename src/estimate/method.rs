//! Which algorithm runs, with which of its parameters fixed, and when it stops.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::fitted;
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::route::Costs;
use crate::settings::{Inertia, Method, Preset, Relaxation, Settings};
use crate::splitting::Schedule;

/// The paper's κ₁ for each kernel, at sides of 128, 256 and 512.
const PAPER_KAPPA1: [(&str, [f64; 3]); 3] =
    [("avg3", [0.17, 0.24, 0.31]), ("avg9", [0.29, 0.52, 0.59]), ("gauss3", [0.05, 0.10, 0.10])];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Algorithm {
    Accelerated,
    /// Unless it was asked for, the accelerated method may stand in where it does not fit.
    DouglasRachford {
        demanded: bool,
    },
    Fpdhf(InertialParameters),
    CondatVu(InertialParameters),
    /// The paper's denoising.
    Fbf(InertialParameters),
}

/// The parameters of FPDHF and its special cases. The solver adapts those that are `None`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct InertialParameters {
    /// Never [`Inertia::StronglyMonotone`], which has become a schedule.
    pub inertia: Inertia,
    pub relaxation: Relaxation,
    pub kappa1: Option<f64>,
    pub kappa2: f64,
    pub step_scale: f64,
    /// Whether the step scale may shrink until the inertia and relaxation are admissible.
    pub may_shorten_steps: bool,
    pub safeguard: bool,
}

impl Algorithm {
    /// `needs_splitting` says that the model has parts which only Douglas–Rachford can solve.
    pub(super) fn choose(
        settings: &Settings,
        denoising: bool,
        prior: &Prior,
        blur: &Blur,
        needs_splitting: bool,
        splitting_is_quicker: impl FnOnce() -> bool,
    ) -> Result<Self, Error> {
        let paper = settings.preset == Preset::Paper;
        let method =
            settings.method.unwrap_or(if paper && !needs_splitting { Method::Fpdhf } else { Method::Auto });
        let (demanded, has_wavelets) = (method == Method::DouglasRachford, prior.huber.weight > 0.0);
        if has_wavelets && (demanded || needs_splitting) {
            let which = if demanded { "" } else { ", which the Hessian and chroma weights need," };
            return Err(Error::Setting(format!(
                "Douglas-Rachford{which} has no wavelet term; set the wavelet weight to 0, or leave the other out"
            )));
        }
        let is_free = method == Method::Auto && settings.fpdhf_parameter().is_none();
        if demanded || needs_splitting || (is_free && !has_wavelets && splitting_is_quicker()) {
            return Ok(Self::DouglasRachford { demanded });
        }
        if is_free || method == Method::Accelerated {
            return Ok(Self::Accelerated);
        }
        let fbf = method != Method::CondatVu
            && paper
            && denoising
            && prior.tv_weight == 0.0
            && prior.huber.weight > 0.0;
        let inertia = match settings.inertia {
            Some(Inertia::StronglyMonotone) if !fbf => {
                return Err(Error::Setting(
                    "the strongly monotone schedule belongs to the paper's denoising; choose another"
                        .to_owned(),
                ));
            }
            Some(Inertia::StronglyMonotone) => {
                Inertia::Schedule(Schedule::strongly_monotone(prior.huber.lipschitz())?)
            }
            Some(inertia) => inertia,
            None if fbf => Inertia::Schedule(Schedule::Alpha3),
            None if paper => Inertia::Schedule(Schedule::Alpha2),
            None => Inertia::Auto,
        };
        let tabled = if fbf {
            Some(1.0)
        } else {
            paper_kappa1(&blur.psf, blur.observed()).filter(|_| paper && inertia != Inertia::Auto)
        };
        let parameters = InertialParameters {
            inertia,
            relaxation: settings.relaxation.unwrap_or(Relaxation::Fixed(1.0)),
            kappa1: settings.kappa1.or(tabled),
            kappa2: settings.kappa2.unwrap_or(0.99),
            step_scale: settings.step_scale.unwrap_or(if fbf { 0.9 } else { 0.999 }),
            may_shorten_steps: !paper && settings.step_scale.is_none(),
            safeguard: settings.safeguard.unwrap_or(true) || inertia == Inertia::Auto,
        };
        Ok(match method {
            Method::CondatVu => Self::CondatVu(parameters),
            _ if fbf => Self::Fbf(parameters),
            _ => Self::Fpdhf(parameters),
        })
    }

    /// As the report gives it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Accelerated => "accelerated",
            Self::DouglasRachford { .. } => "douglas-rachford",
            Self::Fpdhf(_) => "fpdhf",
            Self::CondatVu(_) => "condat-vu",
            Self::Fbf(_) => "fbf",
        }
    }

    /// FBF takes the data term implicitly, which its kernels can do only without weights.
    pub fn under_weights(self) -> Self {
        if let Self::Fbf(parameters) = self { Self::Fpdhf(parameters) } else { self }
    }

    pub(super) fn caveat(&self) -> Option<String> {
        let (Self::Fpdhf(parameters) | Self::CondatVu(parameters) | Self::Fbf(parameters)) = self else {
            return None;
        };
        matches!(parameters.inertia, Inertia::Schedule(Schedule::Decreasing { power: ..=1.0, .. })).then(
            || {
                "this schedule is not summable, so the paper's convergence theorem does not cover it"
                    .to_owned()
            },
        )
    }
}

/// Whether Douglas–Rachford's fewer iterations outweigh their cost. The costs are a CPU's on every device, so
/// that all devices give one picture.
pub(super) fn splitting_is_quicker(blur: &Blur, tv_strength: f64, is_weighted: bool) -> bool {
    use fitted::choice::*;
    let narrowness = (blur.psf.concentration() / NARROW_FROM).max(1.0).powf(CONCENTRATION_POWER);
    let ratio = (RATIO_FACTOR * tv_strength.powf(STRENGTH_POWER) * narrowness).max(LEAST_RATIO);
    let splitting = if blur.is_mirrored() { MIRRORED_SPLITTING_COST } else { SPLITTING_COST };
    // With no prior at all the minimiser is not unique, and only a gradient method's is of any use.
    tv_strength > 0.0 && ratio * (SWEEP_COST + Costs::CPU.least(&blur.psf, is_weighted).1) > splitting
}

/// The paper's κ₁ at the nearest size, if the kernel is one of its three.
fn paper_kappa1(psf: &Psf, size: Size) -> Option<f64> {
    let same = |other: Psf| {
        other.size() == psf.size() && other.taps().iter().zip(psf.taps()).all(|(a, b)| (a - b).abs() < 1e-6)
    };
    let (_, by_size) = PAPER_KAPPA1.iter().find(|(name, _)| name.parse().is_ok_and(same))?;
    let side = (size.area() as f64).sqrt();
    Some(by_size[usize::from(side > 192.0) + usize::from(side > 384.0)])
}
