//! What a caller may choose. Everything has an automatic default.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::model::geometry::Boundary;
use crate::model::tv::Tv;
use crate::splitting::Schedule;

/// The choices for one restoration. A field left at `None` takes its value from the [`Preset`].
///
/// Weights and noise are in the units of the picture's samples, or of linear light if that is asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// Where the defaults come from.
    pub preset: Preset,

    /// A factor on the preset's weights: above 1 is smoother, below 1 sharper. Default: 1.
    pub strength: Option<f64>,
    /// The noise's standard deviation. Default: estimated. It is never less than the samples' rounding.
    pub noise: Option<f64>,
    /// Undoes the sRGB curve before solving, and applies it again afterwards. The default model also undoes a camera's
    /// shoulder, if the picture shows one.
    pub linear_light: bool,
    /// Solves in the samples' own values. With neither this nor `linear_light`, the default model undoes a tone curve
    /// if the picture shows that its blur came before one.
    pub no_linear_light: bool,
    /// Applies one kernel everywhere. Otherwise the parts that are sharper than it allows come back as they are, and
    /// a blur that [varies](crate::Psf::varies) is followed. The paper's preset and a given TV weight imply it.
    pub uniform: bool,
    /// Whether three learned steps follow a short solve.
    pub refine: Refine,
    /// Resamples the PSF across and down: 0.25 for one that is oversampled four times. Default: what a FITS PSF's header
    /// or a stack's voxels call for, and otherwise 1.
    pub kernel_scale: Option<f64>,

    /// μ₁, the weight of total variation. Zero drops the term. Giving it turns off the rest of the automatic model.
    pub tv_weight: Option<f64>,
    /// μ₂, the weight of the Huber penalty on Haar coefficients. Zero drops the term.
    pub wavelet_weight: Option<f64>,
    /// δ, where the Huber penalty turns from quadratic to linear. Default: 0.01.
    pub huber_delta: Option<f64>,
    /// μ₃, the weight of the second-order term. Zero drops the term. It needs Douglas–Rachford.
    pub hessian_weight: Option<f64>,
    /// How much more colour differences are smoothed than luminance. It needs Douglas–Rachford, unless it is 1.
    pub chroma_weight: Option<f64>,
    /// The data term. Default: automatic, unless the preset is the paper's or the TV weight is given.
    pub fit: Option<Fit>,
    /// How total variation measures a gradient.
    pub tv: Option<Tv>,
    /// What lies beyond the picture's edge.
    pub boundary: Option<Boundary>,

    /// The algorithm. Default: FPDHF if any of the five fields below is set, and otherwise the preset's.
    pub method: Option<Method>,
    /// FPDHF's schedule of inertia.
    pub inertia: Option<Inertia>,
    /// FPDHF's relaxation λ. Default: 1.
    pub relaxation: Option<Relaxation>,
    /// κ₁, the primal step's share. Default: chosen from the problem and adapted, or the paper's table.
    pub kappa1: Option<f64>,
    /// κ₂, how much of its share the dual step takes. Default: 0.99.
    pub kappa2: Option<f64>,
    /// t, which trades step length for room to add inertia and relaxation. Default: 0.999, or outside the
    /// paper's preset, as much less as the inertia and relaxation need.
    pub step_scale: Option<f64>,
    /// Whether a schedule that oscillates falls back to admissible inertia. Default: true.
    pub safeguard: Option<bool>,

    /// The bound on the preset's stopping measure. Zero runs exactly `max_iterations`.
    pub tolerance: Option<f64>,
    /// Default: 100 000, or the paper's 5000.
    pub max_iterations: Option<usize>,
}

/// A set of defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Preset {
    /// For real pictures: open boundary, isotropic TV, automatic weights, the fastest method, and a stop
    /// when the picture has settled. The result follows the input's scale and has no ceiling.
    #[default]
    Photo,
    /// The paper's model, weights, method, tabled κ₁ and stop on relative change, for samples in `[0, 1]`.
    Paper,
}

/// When the learned steps run. They give a photograph cleaner edges and less mottle, but minimise no objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Refine {
    /// Unless a weight, a fit or a method is given, or the picture has no noise, points on a dark sky, or unrelated channels.
    #[default]
    Auto,
    /// On any picture. It is an error with a given method or TV weight, and with the paper's preset.
    On,
    /// Never: the result is the convex model's.
    Off,
}

/// How the result is held to the observed samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fit {
    /// Weighted by the noise, robust to outliers, one-sided where the sensor clipped, and without blank borders.
    Auto,
    /// Unweighted least squares on every sample that is not missing.
    Plain,
}

/// An algorithm. On one model, all of them reach the same minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// FPDHF if one of its parameters is set, and otherwise whichever is predicted to finish first.
    Auto,
    /// Relaxed and inertial forward-primal-dual-half-forward splitting.
    Fpdhf,
    /// Relaxed and inertial Condat–Vũ: FPDHF with the wavelet term counted as cocoercive.
    CondatVu,
    /// Condat–Vũ with Nesterov's acceleration.
    Accelerated,
    /// Relaxed Douglas–Rachford in a metric that the FFT diagonalises. It has no wavelet term.
    DouglasRachford,
}

/// A schedule of inertia for FPDHF.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Inertia {
    /// High while that pays, lowered once the run oscillates, and admissible in the end.
    Auto,
    /// Just under the largest constant that the convergence theorem admits.
    LargestConstant,
    /// The paper's fastest schedule for denoising. It is not summable, so the theorem does not cover it.
    StronglyMonotone,
    /// A given schedule.
    Schedule(Schedule),
}

/// FPDHF's relaxation λ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Relaxation {
    /// This number.
    Fixed(f64),
    /// This share of the bound ψ.
    ShareOfPsi(f64),
}

pub(crate) fn check_light(is_linear: bool, is_not: bool) -> Result<(), Error> {
    match is_linear && is_not {
        true => Err(Error::Setting(
            "linear light is both asked for and ruled out; choose one, or neither".to_owned(),
        )),
        false => Ok(()),
    }
}

impl Settings {
    /// The paper's preset, with nothing overridden.
    pub fn paper() -> Self {
        Self { preset: Preset::Paper, ..Self::default() }
    }

    /// Whether the objective is fixed, and so nothing is added to it that the picture calls for.
    pub(crate) fn is_pinned(&self) -> bool {
        self.preset == Preset::Paper || self.tv_weight.is_some()
    }

    /// The first of FPDHF's own parameters that is set.
    pub(crate) fn fpdhf_parameter(&self) -> Option<&'static str> {
        let given = [
            ("schedule", self.inertia.is_some()),
            ("relaxation", self.relaxation.is_some()),
            ("kappa1", self.kappa1.is_some()),
            ("kappa2", self.kappa2.is_some()),
            ("step scale", self.step_scale.is_some()),
        ];
        given.into_iter().find(|(_, is_set)| *is_set).map(|(name, _)| name)
    }

    /// Whether a weight is given that only Douglas–Rachford has.
    pub(crate) fn names_richer_prior(&self) -> bool {
        self.hessian_weight.is_some_and(|weight| weight != 0.0)
            || self.chroma_weight.is_some_and(|weight| weight != 1.0)
    }

    /// The first choice that the learned steps cannot follow.
    pub(crate) fn bars_refining(&self) -> Option<&'static str> {
        let given = [
            ("paper's preset", self.preset == Preset::Paper),
            ("TV weight", self.tv_weight.is_some()),
            ("method", self.method.is_some_and(|method| method != Method::Auto)),
            ("wavelet weight", self.wavelet_weight.is_some_and(|weight| weight != 0.0)),
            ("chroma weight of 1", self.chroma_weight == Some(1.0)),
        ];
        given.into_iter().find(|(_, is_set)| *is_set).map(|(name, _)| name).or(self.fpdhf_parameter())
    }

    /// The first choice that the [model for counted light](crate::model::volume) has no part for.
    pub(crate) fn bars_counting(&self) -> Option<&'static str> {
        let given = [
            ("learned steps", self.refine == Refine::On),
            ("linear light", self.linear_light),
            ("Hessian weight", self.hessian_weight.is_some()),
            ("chroma weight", self.chroma_weight.is_some()),
            ("kind of TV", self.tv.is_some()),
            ("boundary", self.boundary == Some(Boundary::Symmetric)),
        ];
        self.bars_refining().or(given.into_iter().find(|(_, is_set)| *is_set).map(|(name, _)| name))
    }

    /// Checks the ranges that do not depend on the picture. A restoration does this too.
    pub fn validate(&self) -> Result<(), Error> {
        check_light(self.linear_light, self.no_linear_light)?;
        let ranges = [
            ("strength", self.strength, 1e-6..=1e6, "from 1e-6 to 1e6"),
            ("kernel scale", self.kernel_scale, 0.01..=16.0, "from 0.01 to 16"),
            ("noise", self.noise, 0.0..=f64::MAX, "finite and not negative"),
            ("TV weight", self.tv_weight, 0.0..=f64::MAX, "finite and not negative"),
            ("wavelet weight", self.wavelet_weight, 0.0..=f64::MAX, "finite and not negative"),
            ("Hessian weight", self.hessian_weight, 0.0..=f64::MAX, "finite and not negative"),
            ("chroma weight", self.chroma_weight, 0.1..=100.0, "from 0.1 to 100"),
            ("Huber delta", self.huber_delta, f64::MIN_POSITIVE..=f64::MAX, "finite and above 0"),
            ("tolerance", self.tolerance, 0.0..=f64::MAX, "finite and not negative"),
            ("iteration limit", self.max_iterations.map(|count| count as f64), 1.0..=1e9, "from 1 to 1e9"),
        ];
        for (name, value, range, requirement) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(Error::Setting(format!("the {name} must be {requirement}, not {value}")));
            }
        }
        if let Some(name) = self.bars_refining().filter(|_| self.refine == Refine::On) {
            return Err(Error::Setting(format!(
                "the learned steps follow only the default model and method; leave out the {name}, or do not ask to refine"
            )));
        }
        let keeps_tv = matches!(self.method, Some(Method::Fpdhf | Method::CondatVu | Method::Accelerated))
            || self.fpdhf_parameter().is_some();
        if keeps_tv && self.names_richer_prior() {
            let advice = "leave those out, or the method and FPDHF's parameters";
            return Err(Error::Setting(format!(
                "only Douglas-Rachford has the Hessian and chroma weights; {advice}"
            )));
        }
        let method = match self.method {
            Some(Method::Accelerated) => "the accelerated method",
            Some(Method::DouglasRachford) => "Douglas-Rachford",
            _ => return Ok(()),
        };
        self.fpdhf_parameter().map_or(Ok(()), |name| {
            Err(Error::Setting(format!("{method} has no {name}; leave that out, or choose FPDHF")))
        })
    }
}
