//! What a restoration gives back.

#[cfg(feature = "cli")]
use std::sync::Arc;
use std::time::Duration;

use super::hardware::{Backend, Device};
#[cfg(feature = "cli")]
use crate::estimate::damage::kept::Kept;
use crate::image::Image;
use crate::model::psf::Psf;
use crate::optics::Optics;
use crate::volume::Volume;

/// A restored picture, and how it came about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restoration {
    /// The picture, at the input's size and on its scale.
    pub image: Image,
    /// The blur that was removed, after any cleaning. It is a single point if there was none.
    pub psf: Psf,
    /// The account of the solve.
    pub report: Report,
    /// The parts that were left alone, for the preview.
    #[cfg(feature = "cli")]
    pub(crate) kept: Option<Arc<Kept>>,
}

impl Restoration {
    /// The picture as it came, for which no blur was found.
    pub(super) fn unchanged(image: &Image, status: Status, backend: &Backend) -> Self {
        Self {
            image: image.clone(),
            psf: Psf::identity(),
            report: Report::blank(status, backend),
            #[cfg(feature = "cli")]
            kept: None,
        }
    }
}

/// A restored z-stack, and how it came about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VolumeRestoration {
    /// At the input's size and on its scale.
    pub volume: Volume,
    /// The account of the solve.
    pub report: Report,
}

/// The account of a solve. The noise is in the units of [`Settings::noise`](crate::Settings::noise), and the other
/// values in those that were solved in: the samples' own, or linear light.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Why it ended. With tiles, the worst of their endings.
    pub status: Status,
    /// The number of iterations. With tiles, the most that one took.
    pub iterations: usize,
    /// The time spent iterating, without set-up.
    pub solve_time: Duration,
    /// The kind of device that finished the solve. Never [`Device::Auto`].
    pub device: Device,
    /// That device in words.
    pub device_name: String,
    /// `douglas-rachford`, `accelerated`, `fpdhf`, `condat-vu`, `fbf` for the paper's denoising, or `none`
    /// if the picture was left as it was.
    pub method: &'static str,
    /// The noise's standard deviation, as given or estimated.
    pub noise: f64,
    /// μ₁.
    pub tv_weight: f64,
    /// μ₂.
    pub wavelet_weight: f64,
    /// μ₃.
    pub hessian_weight: f64,
    /// The factor on colour differences.
    pub chroma_weight: f64,
    /// μ of the prior for stars, a few photons and volumes, which takes the place of all those. Otherwise zero.
    pub roughness_weight: f64,
    /// All that a volume's PSF was computed from.
    pub optics: Option<Optics>,
    /// Whether a tone curve was undone for the solve.
    pub linear_light: bool,
    /// Whether the [learned steps](crate::Refine) followed the solve. The objective and its bound are then those of the
    /// picture before them.
    pub refined: bool,
    /// The share of the picture that the blur was removed from. The rest is sharper than it allows, and came back as it was.
    pub restored_share: f64,
    /// What was found in the picture.
    pub findings: Findings,
    /// The objective at the solve's result.
    pub objective: f64,
    /// A certified bound on how far the objective is above its minimum over the box.
    pub gap_bound: f64,
    /// The box. An end that the model leaves open is put at twice the result's extreme.
    pub bounds: [f64; 2],
    /// The bound on [`Progress::residual`] that ends a run.
    pub tolerance: f64,
    /// How many tiles the picture was solved in.
    pub tiles: usize,
    /// The iteration from which the safeguard replaced the schedule, if it did.
    pub safeguard_at: Option<usize>,
    /// Every iteration, tile after tile.
    pub history: Vec<Progress>,
    /// Anything that the user should know.
    pub warnings: Vec<String>,
    pub(crate) stages: Stages,
}

/// Where a restoration's time went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stages {
    pub estimating: Duration,
    /// With its set-up.
    pub solving: Duration,
    pub certifying: Duration,
}

impl Report {
    /// That of no solve at all.
    pub(super) fn blank(status: Status, backend: &Backend) -> Self {
        Self {
            status,
            iterations: 0,
            solve_time: Duration::ZERO,
            device: backend.device,
            device_name: backend.name.clone(),
            method: "none",
            noise: 0.0,
            tv_weight: 0.0,
            wavelet_weight: 0.0,
            hessian_weight: 0.0,
            chroma_weight: 1.0,
            roughness_weight: 0.0,
            optics: None,
            linear_light: false,
            refined: false,
            restored_share: 0.0,
            findings: Findings::default(),
            objective: 0.0,
            gap_bound: 0.0,
            bounds: [0.0; 2],
            tolerance: 0.0,
            tiles: 0,
            safeguard_at: None,
            history: Vec::new(),
            warnings: Vec::new(),
            stages: Stages::default(),
        }
    }

    /// An object with the keys that the command's `--report` has for a solve.
    pub fn to_json(&self) -> String {
        self.to_value().to_string()
    }

    pub(crate) fn to_value(&self) -> serde_json::Value {
        let Stages { estimating, solving, certifying } = self.stages;
        serde_json::json!({
            "status": self.status.name(),
            "iterations": self.iterations,
            "solve_seconds": self.solve_time.as_secs_f64(),
            "stage_seconds": {
                "estimating": estimating.as_secs_f64(),
                "solving": solving.as_secs_f64(),
                "certifying": certifying.as_secs_f64(),
            },
            "device": self.device.name(),
            "device_name": self.device_name,
            "method": self.method,
            "tiles": self.tiles,
            "noise": self.noise,
            "tv_weight": self.tv_weight,
            "wavelet_weight": self.wavelet_weight,
            "hessian_weight": self.hessian_weight,
            "chroma_weight": self.chroma_weight,
            "roughness_weight": self.roughness_weight,
            "optics": self.optics.map(|optics| optics.to_string()),
            "linear_light": self.linear_light,
            "refined": self.refined,
            "restored_share": self.restored_share,
            "found": self.findings.to_string(),
            "photon_noise": self.findings.photon_noise,
            "clipped": self.findings.clipped,
            "hot_pixels": self.findings.hot_pixels,
            "missing": self.findings.missing,
            "blank": self.findings.blank,
            "sky_floor": self.findings.sky_floor,
            "objective": self.objective,
            "gap_bound": self.gap_bound,
            "bounds": self.bounds,
            "tolerance": self.tolerance,
            "residual": self.history.iter().rfind(|step| step.tile == 0).map(|last| last.residual),
            "safeguard_at": self.safeguard_at,
        })
    }
}

/// What was found in a picture, and allowed for. It displays in plain words, and as nothing if nothing was.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// Whether the noise grows with the level.
    pub photon_noise: bool,
    /// The share of the samples that the sensor clipped.
    pub clipped: f64,
    /// How many pixels were hot, dead, or hit by a cosmic ray.
    pub hot_pixels: usize,
    /// The share of the samples that are NaN or masked.
    pub missing: f64,
    /// The share of the pixels in blank borders.
    pub blank: f64,
    /// Whether the result was kept above the background, as suits point sources.
    pub sky_floor: bool,
    /// What was done to the PSF, and why the picture was restored in parts, if it was.
    pub psf: Option<String>,
}

impl std::fmt::Display for Findings {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let share = |share: f64, what: &str| match 100.0 * share {
            0.0 => None,
            percent @ 0.1.. => Some(format!("{percent:.1}% {what}")),
            _ => Some(format!("under 0.1% {what}")),
        };
        let plural = if self.hot_pixels == 1 { "" } else { "s" };
        let phrases = [
            self.photon_noise.then(|| "photon noise".to_owned()),
            share(self.clipped, "clipped"),
            (self.hot_pixels > 0).then(|| format!("{} hot pixel{plural}", self.hot_pixels)),
            share(self.missing, "missing"),
            share(self.blank, "blank border"),
            self.sky_floor.then(|| "point sources on a background".to_owned()),
            self.psf.clone(),
        ];
        formatter.write_str(&phrases.into_iter().flatten().collect::<Vec<String>>().join("; "))
    }
}

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The stopping rule was met, or float32 could resolve no further change.
    Converged,
    /// The iteration limit came first.
    MaxIterations,
    /// The observer asked to stop. The picture is the estimate so far.
    Interrupted,
}

impl Status {
    /// The status of two solves taken together.
    #[must_use]
    pub fn worse(self, other: Self) -> Self {
        if self == Self::Converged || other == Self::Interrupted { other } else { self }
    }

    /// `converged`, `max_iterations` or `interrupted`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::MaxIterations => "max_iterations",
            Self::Interrupted => "interrupted",
        }
    }
}

/// The state after one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The tile's number, from 0.
    pub tile: usize,
    /// The iteration's number within its tile, from 1. It is 0 during the search for a blur.
    pub iteration: usize,
    /// The stopping measure.
    pub residual: f64,
    /// The iterate's change relative to its norm, which is the paper's stopping measure.
    pub relative_change: f64,
    /// An estimate of how much of the whole solve is done, from 0 to 1.
    pub fraction: f64,
}
