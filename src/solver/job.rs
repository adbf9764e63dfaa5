//! Turning a picture and its settings into one fully decided problem.

use super::accelerated::AcceleratedSteps;
use super::cautions;
use super::error::Error;
use super::inertial::InertialSteps;
use super::pilot::{Pilot, Stepper};
use super::settings::{Method, Preset, Settings};
use super::stopping::{Measure, StopRule};
use crate::engine::Scheme;
use crate::image::Image;
use crate::model::blur::{Blur, Spectrum};
use crate::model::forecast::Forecast;
use crate::model::geometry::{Boundary, Region, Size};
use crate::model::haar::Huber;
use crate::model::levels::Levels;
use crate::model::noise;
use crate::model::patches::PatchSpectra;
use crate::model::problem::{Prior, Problem};
use crate::model::psf::Psf;
use crate::model::tone::Tone;
use crate::model::tv::Tv;

/// Everything is in working values: see [`Tone`].
pub struct Job<'a> {
    pub image: &'a Image,
    pub tone: Tone,
    pub blur: Blur,
    pub prior: Prior,
    pub noise: f64,
    /// Whether the weights are the automatic ones or weaker, which should fit the data to within the noise.
    pub fits_closely: bool,
    pub scheme: Scheme,
    pub scales: Scales,
    stepper: Stepper,
    pub stop: StopRule,
    pub warnings: Vec<String>,
}

/// The few numbers that automatic steps are chosen from.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub spectrum: Spectrum,
    /// `ζ`.
    pub huber_lipschitz: f64,
    /// `μ₁` over the picture's contrast. The dual variable has to reach `μ₁` from differences of about
    /// that size, so the best dual step is a multiple of this.
    pub tv_strength: f64,
    pub contrast: f64,
    /// The sum of the PSF's squared weights: one over the number of pixels that it spreads a point over.
    pub concentration: f64,
}

impl Scales {
    /// The dual step that brings a picture close soonest. A narrow blur leaves the dual variable as the
    /// slower of the two, so it gets the longer step.
    pub fn dual_step(&self) -> f64 {
        ((3.2 + 30.0 * self.concentration).min(7.0) * self.tv_strength).min(2.0)
    }
}

impl<'a> Job<'a> {
    /// Without a PSF the job is a denoising.
    pub fn new(image: &'a Image, psf: Option<&Psf>, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        let (paper, denoising) = (settings.preset == Preset::Paper, psf.is_none());
        let size = Size { width: image.width(), height: image.height() };
        let boundary = settings.boundary.unwrap_or(if paper { Boundary::Symmetric } else { Boundary::Open });
        let blur = Blur::new(psf.unwrap_or(&Psf::identity()), size, boundary);

        let fitted = Tone::fitting(image.samples(), settings.linear_light);
        let tone = if paper && !denoising { Tone { unit: 1.0, ..fitted } } else { fitted };
        let levels = Levels::of(image.samples(), tone);
        check_range(&levels, tone, paper && !denoising)?;

        let spectra = PatchSpectra::of(image, tone, &levels, &blur.psf);
        let estimated = || {
            spectra
                .as_ref()
                .map_or(0.01 * levels.contrast, noise::estimate)
                .max(image.compression_noise() / tone.unit)
        };
        let noise = noise::assumed(settings.noise.map(|noise| noise / tone.unit), estimated, &levels);
        let forecast = spectra.map_or(Forecast::without_spectra(noise, levels.contrast), |spectra| {
            Forecast::new(&spectra, noise)
        });

        let prior = choose_prior(settings, denoising, tone, &levels, noise, &forecast)?;
        let scheme = choose_scheme(settings, denoising, &prior);
        let scales = Scales {
            spectrum: blur.spectrum(),
            huber_lipschitz: prior.huber.lipschitz(),
            tv_strength: prior.tv_weight / levels.contrast,
            contrast: levels.contrast,
            concentration: blur.psf.taps().iter().map(|tap| tap * tap).sum(),
        };
        let stepper = match scheme {
            Scheme::Accelerated => Stepper::Accelerated(AcceleratedSteps::new(scales)),
            _ => Stepper::Inertial(InertialSteps::new(settings, scheme, scales, &blur)?),
        };
        let measure = match settings.preset {
            Preset::Paper => Measure::RelativeChange,
            // PSNR is most sensitive to what is left to do when the blur, not the noise, limits it.
            Preset::Photo => Measure::Pace {
                scale: (forecast.error.powf(0.8) * noise.powf(0.2))
                    .max(2e-4 * levels.typical.max(levels.spread)),
            },
        };
        let stop = StopRule::new(measure, settings, denoising, scales);

        let mut warnings =
            cautions::before_solving(image, &blur.psf, settings, forecast.local_damage && !paper);
        warnings.extend(stepper.caveat());
        let fits_closely =
            !paper && prior.tv_weight <= 1.001 * forecast.tv_weight && prior.huber.weight == 0.0;
        Ok(Self { image, tone, blur, prior, noise, fits_closely, scheme, scales, stepper, stop, warnings })
    }

    pub fn whole_frame(&self) -> Region {
        Region { x: 0..self.blur.x.frame(), y: 0..self.blur.y.frame() }
    }

    /// The problem on a part of the frame, and the observed pixels that it covers.
    pub fn problem(&self, frame: &Region) -> (Problem, Region) {
        let (blur, observed) = self.blur.window(frame);
        let samples =
            observed.crop(self.image.samples(), self.blur.observed(), |sample| self.tone.to_working(sample));
        (Problem::new(blur, samples, self.prior), observed)
    }

    /// A fresh pilot for one of this job's problems.
    pub fn pilot(&self, problem: &Problem, float64: bool) -> Pilot {
        let mut stop = self.stop.clone();
        if float64 {
            stop.floor = 0.0;
        }
        Pilot::new(
            self.stepper.clone(),
            stop,
            self.scales.contrast,
            problem.channels() * problem.watched.size().area(),
        )
    }
}

fn check_range(levels: &Levels, tone: Tone, unit_box: bool) -> Result<(), Error> {
    let (lowest, highest) = (levels.lowest * tone.unit, levels.highest * tone.unit);
    let needs = match (unit_box, tone.linear_light) {
        (true, _) => "the paper's preset",
        (false, true) => "linear light",
        (false, false) => return Ok(()),
    };
    // Noise may stray outside the range, but counts cannot be meant.
    if lowest < -4.0 || highest > 8.0 {
        return Err(Error::Setting(format!(
            "{needs} is for samples from 0 to 1, and this picture's go far beyond; scale it, or leave that setting out"
        )));
    }
    Ok(())
}

fn choose_prior(
    settings: &Settings,
    denoising: bool,
    tone: Tone,
    levels: &Levels,
    noise: f64,
    forecast: &Forecast,
) -> Result<Prior, Error> {
    let paper = settings.preset == Preset::Paper;
    let (tv_weight, wavelet_weight, floor, ceiling) = match (paper, denoising) {
        (true, false) => (1e-2, 1e-3, 0.0, 1.0),
        (true, true) => (0.0, 0.07, f64::NEG_INFINITY, f64::INFINITY),
        // Light is not negative, but a subtracted offset leaves noise below zero. Anything lower is signed data.
        (false, _) if levels.lowest >= -6.0 * noise => {
            (forecast.tv_weight * tone.unit, 0.0, levels.lowest.min(0.0), f64::INFINITY)
        }
        (false, _) => (forecast.tv_weight * tone.unit, 0.0, f64::NEG_INFINITY, f64::INFINITY),
    };
    let working = |name: &str, value: f64| {
        let scaled = value / tone.unit;
        if scaled == 0.0 || (1e-16..=1e10).contains(&scaled) {
            return Ok(scaled);
        }
        Err(Error::Setting(format!(
            "a {name} of {value:e} is out of all proportion to samples of about {:e}; choose one nearer to them",
            tone.unit
        )))
    };
    let strength = settings.strength.unwrap_or(1.0);
    let weight = working("wavelet weight", settings.wavelet_weight.unwrap_or(strength * wavelet_weight))?;
    let delta =
        if weight > 0.0 { working("Huber delta", settings.huber_delta.unwrap_or(0.01))? } else { 1.0 };
    Ok(Prior {
        tv: settings.tv.unwrap_or(if paper { Tv::Anisotropic } else { Tv::Isotropic }),
        tv_weight: working("TV weight", settings.tv_weight.unwrap_or(strength * tv_weight))?,
        huber: Huber { weight, delta },
        floor,
        ceiling,
    })
}

fn choose_scheme(settings: &Settings, denoising: bool, prior: &Prior) -> Scheme {
    let paper = settings.preset == Preset::Paper;
    match settings.method.unwrap_or(if paper { Method::Fpdhf } else { Method::Auto }) {
        Method::Accelerated => Scheme::Accelerated,
        Method::Auto if settings.fpdhf_parameter().is_none() => Scheme::Accelerated,
        Method::CondatVu => Scheme::CondatVu,
        Method::Auto | Method::Fpdhf
            if paper && denoising && prior.tv_weight == 0.0 && prior.huber.weight > 0.0 =>
        {
            Scheme::Fbf
        }
        Method::Auto | Method::Fpdhf => Scheme::Fpdhf,
    }
}
