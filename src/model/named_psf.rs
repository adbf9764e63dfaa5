//! The kernels that have names, drawn with sub-pixel accuracy.

use std::str::FromStr;

use super::psf::{Psf, PsfError};

/// The first and sixth zeros of the Bessel function J₁, which are dark rings of the Airy pattern.
const FIRST_DARK_RING: f64 = 3.831_705_970_207_512;
const SIXTH_DARK_RING: f64 = 19.615_858_510_468_24;

impl FromStr for Psf {
    type Err = PsfError;

    fn from_str(text: &str) -> Result<Self, PsfError> {
        let lower = text.trim().to_ascii_lowercase();
        let (name, rest) =
            lower.split_at(lower.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(lower.len()));
        if lower == "gauss3" {
            return separable(&[(-0.5f64).exp(), 1.0, (-0.5f64).exp()]).map(|psf| psf.exact().named(&lower));
        }
        let usage = match name {
            "avg" => "avgN with a whole N from 1, such as avg9",
            "gauss" => "gauss:SIGMA with SIGMA > 0, such as gauss:1.5",
            "disk" => "disk:RADIUS with RADIUS > 0, such as disk:3.5",
            "motion" => "motion:LENGTH,DEGREES with LENGTH > 0, such as motion:15,30",
            "moffat" => "moffat:FWHM,BETA with FWHM > 0 and BETA from 1 to 100, such as moffat:3,2.5",
            "airy" => "airy:RADIUS with RADIUS > 0, such as airy:2.5",
            _ => return Err(PsfError::UnknownName(text.to_owned())),
        };
        let finite = |number: &str| number.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let numbers: Option<Vec<f64>> =
            rest.strip_prefix(':').and_then(|list| list.split(',').map(finite).collect());
        // Far below a pixel every shape is a point, and the floor keeps its arithmetic in range.
        let length = |pixels: f64| pixels.max(1e-3);
        let psf = match (name, numbers.as_deref(), rest.parse::<usize>()) {
            ("avg", _, Ok(side @ 1..)) if side <= Psf::MAX_SIDE => separable(&vec![1.0; side]),
            ("avg", _, Ok(1..)) => Err(PsfError::Size),
            ("gauss", Some(&[sigma]), _) if sigma > 0.0 => gaussian(length(sigma)),
            ("disk", Some(&[radius]), _) if radius > 0.0 => disk(length(radius)),
            ("motion", Some(&[pixels, degrees]), _) if pixels > 0.0 => motion(length(pixels), degrees),
            ("moffat", Some(&[fwhm, beta]), _) if fwhm > 0.0 && (1.0..=100.0).contains(&beta) => {
                moffat(length(fwhm), beta)
            }
            ("airy", Some(&[radius]), _) if radius > 0.0 => airy(length(radius)),
            _ => Err(PsfError::Parameters { given: text.to_owned(), usage }),
        };
        psf.map(|psf| psf.exact().named(&lower))
    }
}

/// The pixel offsets that a shape of this radius touches.
fn offsets(radius: f64) -> Result<Vec<f64>, PsfError> {
    let reach = (radius - 0.5).ceil().max(0.0);
    if 2.0 * reach + 1.0 > Psf::MAX_SIDE as f64 {
        return Err(PsfError::Size);
    }
    Ok((-reach as i32..=reach as i32).map(f64::from).collect())
}

/// A square PSF from its value at each pixel offset, with y pointing down.
fn draw(radius: f64, pixel: impl Fn(f64, f64) -> f64) -> Result<Psf, PsfError> {
    let offsets = offsets(radius)?;
    let values: Vec<f64> = offsets
        .iter()
        .flat_map(|&y| offsets.iter().map(move |&x| (x, y)))
        .map(|(x, y)| pixel(x, y))
        .collect();
    Psf::new(offsets.len(), offsets.len(), &values)
}

fn separable(taps: &[f64]) -> Result<Psf, PsfError> {
    let values: Vec<f64> = taps.iter().flat_map(|y| taps.iter().map(move |x| x * y)).collect();
    Psf::new(taps.len(), taps.len(), &values)
}

/// The midpoints of `count` equal parts of the unit interval around `centre`.
fn midpoints(centre: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |part| centre - 0.5 + (part as f64 + 0.5) / count as f64)
}

/// A Gaussian sampled at pixel centres out to 4σ, as other tools draw it. Below σ ≈ 0.8 sampling loses
/// variance, so there the bell is widened until the taps have the variance σ².
fn gaussian(sigma: f64) -> Result<Psf, PsfError> {
    let offsets = offsets((4.0 * sigma).max(1.0))?;
    let bell =
        |width: f64| -> Vec<f64> { offsets.iter().map(|x| (-0.5 * (x / width).powi(2)).exp()).collect() };
    if sigma >= 0.8 {
        return separable(&bell(sigma));
    }
    let (mut narrow, mut wide) = (sigma, 1.0);
    for _ in 0..50 {
        let width = 0.5 * (narrow + wide);
        let excess: f64 =
            bell(width).iter().zip(&offsets).map(|(tap, x)| tap * (x * x - sigma * sigma)).sum();
        *(if excess < 0.0 { &mut narrow } else { &mut wide }) = width;
    }
    separable(&bell(wide))
}

/// The area that the disk covers in each pixel, from the chords through it.
fn disk(radius: f64) -> Result<Psf, PsfError> {
    const CHORDS: usize = 256;
    if radius <= 0.5 {
        return Ok(Psf::identity());
    }
    draw(radius, |x, y| {
        if (x.hypot(y) - radius).abs() > 0.75 {
            return f64::from(x.hypot(y) < radius);
        }
        // Chords along the nearer radial direction cross the rim squarely, and keep the disk symmetric.
        let (across, along) = (x.abs().min(y.abs()), x.abs().max(y.abs()));
        let covered = |t: f64| ((radius * radius - t * t).max(0.0).sqrt() - (along - 0.5)).clamp(0.0, 1.0);
        midpoints(across, CHORDS).map(covered).sum::<f64>() / CHORDS as f64
    })
}

/// The area that a stroke one pixel wide covers in each pixel.
fn motion(length: f64, degrees: f64) -> Result<Psf, PsfError> {
    const SAMPLES: usize = 64;
    let (sin, cos) = (degrees % 180.0).to_radians().sin_cos();
    let half = 0.5 * length.max(1.0);
    // A ramp one sample wide at each edge makes the cover exact for edges along the grid.
    let inside = |depth: f64| (0.5 + depth * SAMPLES as f64).clamp(0.0, 1.0);
    let depths = |x: f64, y: f64| (half - (x * cos - y * sin).abs(), 0.5 - (x * sin + y * cos).abs());
    draw(half * sin.abs().max(cos.abs()) + 0.5, |x, y| {
        if depths(x, y).0.min(depths(x, y).1) < -0.75 {
            return 0.0;
        }
        let samples = midpoints(x, SAMPLES).flat_map(|x| midpoints(y, SAMPLES).map(move |y| depths(x, y)));
        let cover = samples.map(|(along, across)| inside(along) * inside(across)).sum::<f64>();
        if cover < 1e-6 { 0.0 } else { cover }
    })
}

/// A round profile of the given core width, averaged over each pixel and cut off at `radius`.
fn round_profile(core: f64, radius: f64, profile: impl Fn(f64) -> f64) -> Result<Psf, PsfError> {
    let samples = (32.0 / core).clamp(1.0, 64.0) as usize;
    if radius <= 0.5 {
        return Ok(Psf::identity());
    }
    draw(radius, |x, y| {
        let distances = midpoints(x, samples).flat_map(|x| midpoints(y, samples).map(move |y| x.hypot(y)));
        distances.filter(|&distance| distance <= radius).map(&profile).sum()
    })
}

/// Cut off where 99.5% of the light is enclosed, or at 8 FWHM if the wings reach further.
fn moffat(fwhm: f64, beta: f64) -> Result<Psf, PsfError> {
    let core = 0.5 * fwhm / (2f64.powf(1.0 / beta) - 1.0).sqrt();
    let radius = (core * (200f64.powf(1.0 / (beta - 1.0)) - 1.0).sqrt()).min(8.0 * fwhm);
    round_profile(fwhm, radius, |distance| (1.0 + (distance / core).powi(2)).powf(-beta))
}

/// Cut off at the sixth dark ring, which encloses 97% of the light.
fn airy(radius: f64) -> Result<Psf, PsfError> {
    round_profile(radius, radius * SIXTH_DARK_RING / FIRST_DARK_RING, |distance| {
        let phase = (FIRST_DARK_RING * distance / radius).max(1e-9);
        (2.0 * libm::j1(phase) / phase).powi(2)
    })
}
