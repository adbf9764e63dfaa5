//! The flags that become the library's settings.

use std::path::Path;

use crate::io::Format;
use crate::splitting::Schedule;
use crate::{Boundary, Device, Fit, Hardware, Inertia, Method, Preset, Relaxation, Settings, Tv};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

const DEVICES: &[(&str, Device)] =
    &[("auto", Device::Auto), ("gpu", Device::Gpu), ("cpu", Device::Cpu), ("reference", Device::Reference)];

#[derive(Args)]
pub struct ModelFlags {
    /// Where defaults come from: paper is the model, weights, method and stop of Maulén, Roldán and Vega [default: photo]
    #[arg(long, value_parser = one_of(&[("photo", Preset::Photo), ("paper", Preset::Paper)]))]
    preset: Option<Preset>,

    /// The noise's standard deviation as a fraction of full scale, or in a float file's units [default: estimated]
    #[arg(long, value_name = "SD", value_parser = finite)]
    noise: Option<f64>,

    /// μ₁, the weight of total variation; 0 drops the term. It turns off the rest of the automatic model [default: automatic]
    #[arg(long, value_name = "WEIGHT", value_parser = finite)]
    tv_weight: Option<f64>,

    /// μ₃, the weight of the second-order term, which keeps slopes smooth; 0 drops it [default: automatic]
    #[arg(long, value_name = "WEIGHT", value_parser = finite)]
    hessian_weight: Option<f64>,

    /// How much more colour is smoothed than brightness; 1 treats R, G and B alike [default: automatic]
    #[arg(long, value_name = "FACTOR", value_parser = finite)]
    chroma_weight: Option<f64>,

    /// auto allows for clipping, hot pixels, blank borders and photon noise; plain is unweighted least squares
    /// [default: auto; plain with --tv-weight or --preset paper]
    #[arg(long, value_parser = one_of(&[("auto", Fit::Auto), ("plain", Fit::Plain)]))]
    fit: Option<Fit>,

    /// μ₂, the weight of the Huber penalty on Haar wavelets [default: 0]
    #[arg(long, value_name = "WEIGHT", value_parser = finite)]
    wavelet_weight: Option<f64>,

    /// δ, where the Huber penalty turns linear [default: 0.01]
    #[arg(long, value_name = "DELTA", value_parser = finite)]
    huber_delta: Option<f64>,

    /// The kind of total variation [default: isotropic]
    #[arg(long, value_parser = one_of(&[("isotropic", Tv::Isotropic), ("anisotropic", Tv::Anisotropic)]))]
    tv: Option<Tv>,

    /// Whether the scene continues past the edge, or is mirrored there [default: open]
    #[arg(long, value_parser = one_of(&[("open", Boundary::Open), ("symmetric", Boundary::Symmetric)]))]
    boundary: Option<Boundary>,
}

#[derive(Args)]
pub struct MethodFlags {
    /// The algorithm; all but auto and douglas-rachford keep total variation as the only prior [default: auto]
    #[arg(long, value_parser = one_of(&[("auto", Method::Auto), ("fpdhf", Method::Fpdhf), ("condat-vu", Method::CondatVu), ("accelerated", Method::Accelerated), ("douglas-rachford", Method::DouglasRachford)]))]
    method: Option<Method>,

    /// FPDHF's inertia, which selects FPDHF: auto, none, const, alpha1, alpha2, alpha3, a number, or strong
    /// (for the paper's denoising; its theorem does not cover this one)
    #[arg(long, value_parser = inertia)]
    schedule: Option<Inertia>,

    /// FPDHF's relaxation λ: a number, or a share of its bound such as 0.95psi [default: 1]
    #[arg(long, value_name = "LAMBDA", value_parser = relaxation)]
    relax: Option<Relaxation>,

    /// κ₁, the primal step's share, between 0 and 1 [default: automatic]
    #[arg(long, value_parser = finite)]
    kappa1: Option<f64>,

    /// κ₂, how much of its share the dual step takes [default: 0.99]
    #[arg(long, value_parser = finite)]
    kappa2: Option<f64>,

    /// t, which trades step length for room to add inertia and relaxation [default: at most 0.999]
    #[arg(long, value_name = "T", value_parser = finite)]
    step_scale: Option<f64>,

    /// The stopping tolerance; 0 runs exactly --max-iter iterations [default: 0.07 on the remaining change; 1e-6 on the
    /// relative change with --preset paper]
    #[arg(long, value_parser = finite)]
    tol: Option<f64>,

    /// The most iterations [default: 100000; 5000 with --preset paper; 20 for a z-stack and 36 for stars, which only --tol lets it pass]
    #[arg(long, value_name = "N")]
    max_iter: Option<usize>,
}

#[derive(Args)]
pub struct HardwareFlags {
    /// auto takes a hardware GPU if there is one, and otherwise the CPU; reference is slow float64 [default: auto]
    #[arg(long, value_parser = one_of(DEVICES))]
    pub device: Option<Device>,

    /// A GPU by index or by part of its name, as `nfb-gpu devices` lists them
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,

    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// The solver's working memory, such as 200M or 2G (a bare number is MB); larger pictures are solved in tiles [default: 512M]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory: Option<usize>,
}

impl ModelFlags {
    pub fn apply(&self, settings: &mut Settings) {
        settings.preset = self.preset.unwrap_or_default();
        settings.noise = self.noise;
        settings.tv_weight = self.tv_weight;
        settings.hessian_weight = self.hessian_weight;
        settings.chroma_weight = self.chroma_weight;
        settings.fit = self.fit;
        settings.wavelet_weight = self.wavelet_weight;
        settings.huber_delta = self.huber_delta;
        settings.tv = self.tv;
        settings.boundary = self.boundary;
    }
}

impl MethodFlags {
    pub fn apply(&self, settings: &mut Settings) {
        settings.method = self.method;
        settings.inertia = self.schedule;
        settings.relaxation = self.relax;
        settings.kappa1 = self.kappa1;
        settings.kappa2 = self.kappa2;
        settings.step_scale = self.step_scale;
        settings.tolerance = self.tol;
        settings.max_iterations = self.max_iter;
    }
}

impl HardwareFlags {
    pub fn hardware(&self) -> Hardware {
        Hardware {
            device: self.device.unwrap_or_default(),
            adapter: self.adapter.clone(),
            threads: self.threads,
            memory: self.memory,
        }
    }
}

/// A parser for a fixed set of words, which help and completions can list.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(move |word| {
        choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value).ok_or("unknown value")
    })
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or("expected a finite number, such as 0.5 or 1e-3")
}

pub fn format(extension: &str) -> Result<Format, &'static str> {
    Format::from_path(
        &Path::new("output").with_extension(extension.trim_start_matches('.').replace(['/', '\\'], "?")),
    )
    .map_err(|_| "expected png, jpg, tif, webp, bmp, pnm, fits or npy")
}

fn inertia(text: &str) -> Result<Inertia, &'static str> {
    Ok(match text {
        "auto" => Inertia::Auto,
        "const" => Inertia::LargestConstant,
        "strong" => Inertia::StronglyMonotone,
        "none" => Inertia::Schedule(Schedule::None),
        "alpha1" => Inertia::Schedule(Schedule::Alpha1),
        "alpha2" => Inertia::Schedule(Schedule::Alpha2),
        "alpha3" => Inertia::Schedule(Schedule::Alpha3),
        number => {
            Inertia::Schedule(Schedule::Constant(finite(number).map_err(
                |_| "expected auto, none, const, alpha1, alpha2, alpha3, strong or a finite number",
            )?))
        }
    })
}

fn relaxation(text: &str) -> Result<Relaxation, &'static str> {
    text.strip_suffix("psi")
        .map_or_else(
            || finite(text).map(Relaxation::Fixed),
            |share| finite(share).map(Relaxation::ShareOfPsi),
        )
        .map_err(|_| "expected a finite number, or a share of ψ such as 0.95psi")
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    const USAGE: &str = "expected a size such as 200M, 1.5G or 512MiB; a bare number is megabytes";
    let lower = text.to_ascii_lowercase();
    let number = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = lower[number.len()..]
        .strip_suffix('b')
        .filter(|unit| !unit.is_empty())
        .unwrap_or(&lower[number.len()..]);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["b", "k", "m", "g", "t"]
        .iter()
        .position(|&known| known == prefix)
        .or(unit.is_empty().then_some(2))
        .ok_or(USAGE)?;
    let size = finite(number.trim()).ok().filter(|&size| size > 0.0).ok_or(USAGE)?;
    Ok((size * base.powi(power as i32)) as usize)
}

pub fn region(text: &str) -> Result<[usize; 4], String> {
    let numbers: Option<Vec<usize>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    let region = numbers.and_then(|numbers| numbers.try_into().ok());
    region
        .ok_or_else(|| "write left, top, width and height in whole pixels, such as 100,50,600,400".to_owned())
}
