//! A microscope's PSF: Richards and Wolf's integrals for a dipole that turns freely, with Gibson and Lanni's phase.
//!
//! ```text
//! I = |∫(ts + tp cos θs) J₀ w|² + 2|∫tp sin θs J₁ w|² + |∫(ts − tp cos θs) J₂ w|²
//! w = √cos θ · sin θ · exp(iκ (depth · ns cos θs − (depth + z) ni cos θ)) dθ
//! ```
//!
//! `ts` and `tp` are Fresnel's transmissions from the immersion (`ni`, `θ`) into the specimen (`ns`, `θs`), and the
//! Bessel functions take `κ ni sin θ` times the radius. All lengths are in micrometres.

use std::f64::consts::{PI, SQRT_2, TAU};

use rayon::prelude::*;
use rustfft::num_complex::Complex64;

use super::block::{Block, Extent};
use crate::error::Error;
use crate::fitted::counted::depth::USUAL_SAMPLE;
use crate::optics::{Mode, Optics};

/// The radii in one Airy radius. Lines between them are within 0.3% of the profile.
const STEPS: f64 = 12.0;
/// The rings are followed for so many Airy radii beyond the cone of light.
const RINGS: f64 = 16.0;
/// Bounds on the work for voxels that are far coarser than the optics: in radii, and in radians of defocus.
const MOST_RADII: f64 = 2000.0;
const MOST_PHASE: f64 = 1500.0;
const MOST_ANGLES: usize = 4000;
/// The excitation's wavelength over the emission's, in most dyes.
const STOKES_RATIO: f64 = 0.93;

/// [`Optics`] with nothing left open.
#[derive(Clone, Copy, Debug)]
pub struct Microscope {
    pub mode: Mode,
    na: f64,
    /// The wavelength whose picture is taken, and that which a confocal microscope lights with.
    seen: f64,
    lit: f64,
    pub immersion: f64,
    pub sample: f64,
    pub depth: f64,
    pinhole: f64,
    sheet: f64,
    pixel: f64,
    spacing: f64,
}

/// One direction through the pupil.
struct Ray {
    /// `κ ni sin θ` and `κ ni cos θ`.
    across: f64,
    along: f64,
    /// The factors on the three Bessel functions, in the plane `z = 0`.
    amplitudes: [Complex64; 3],
}

impl Microscope {
    pub fn new(optics: &Optics) -> Result<Self, Error> {
        optics.validate()?;
        let missing = optics.missing();
        if !missing.is_empty() {
            return Err(Error::Setting(format!("the optics lack {}; add that", missing.join(", "))));
        }
        let (mode, given) = (optics.mode.unwrap_or(Mode::WideField), Option::<f64>::unwrap_or_default);
        let lit = 1e-3 * optics.excitation.unwrap_or(STOKES_RATIO * given(optics.emission));
        Ok(Self {
            mode,
            na: given(optics.na),
            seen: if mode == Mode::TwoPhoton { lit } else { 1e-3 * given(optics.emission) },
            lit,
            immersion: given(optics.immersion),
            // A depth matters only where the indices differ.
            sample: given(
                optics
                    .sample
                    .or(optics.depth.filter(|&depth| depth != 0.0).and(Some(USUAL_SAMPLE)))
                    .or(optics.immersion),
            ),
            depth: given(optics.depth),
            pinhole: optics.pinhole.unwrap_or(1.0),
            sheet: given(optics.sheet),
            pixel: given(optics.pixel),
            spacing: given(optics.spacing),
        })
    }

    /// All that the PSF depends on.
    pub fn optics(&self) -> Optics {
        let only_in = |modes: &[Mode], value: f64| modes.contains(&self.mode).then_some(value);
        Optics {
            mode: Some(self.mode),
            na: Some(self.na),
            emission: (self.mode != Mode::TwoPhoton).then_some(1e3 * self.seen),
            excitation: only_in(&[Mode::Confocal, Mode::TwoPhoton], 1e3 * self.lit),
            immersion: Some(self.immersion),
            sample: Some(self.sample),
            depth: Some(self.depth),
            pinhole: only_in(&[Mode::Confocal], self.pinhole),
            sheet: only_in(&[Mode::LightSheet], self.sheet),
            pixel: Some(self.pixel),
            spacing: Some(self.spacing),
        }
    }

    pub fn voxel(&self) -> [f64; 3] {
        [self.pixel, self.pixel, self.spacing]
    }

    /// The depth that spreads the focus by as much as a perfect one is long.
    pub fn telling_depth(&self) -> f64 {
        let sine = self.na.min(0.95 * self.sample);
        let sag = |index: f64| index - (index * index - sine * sine).sqrt();
        let (outer, inner) = (sag(self.immersion), sag(self.sample));
        self.seen / (inner - outer).abs().max(1e-9)
    }

    fn airy_radius(&self) -> f64 {
        0.61 * self.seen / self.na
    }

    /// How far from the axis there is light, within this distance from the focus.
    fn reach(&self, defocus: f64) -> f64 {
        let lit = match self.mode {
            Mode::WideField => defocus,
            Mode::LightSheet => defocus.min(1.5 * self.sheet),
            Mode::Confocal | Mode::TwoPhoton => 0.0,
        };
        let cone = lit * (self.na / self.immersion).asin().tan();
        (cone + (RINGS + self.pinhole) * self.airy_radius()).min(MOST_RADII / STEPS * self.airy_radius())
    }

    /// With a sum of 1, and brightest in its middle plane. It is narrower than `most` if its light ends sooner.
    pub fn psf(&self, most: Extent) -> Block {
        let reach = self.reach((most.depth / 2) as f64 * self.spacing);
        let side = 2 * (reach / self.pixel).ceil() as usize + 1;
        let extent = most.min(Extent::new([side, side, most.depth]));
        let (step, half) = (self.airy_radius() / STEPS, extent.size.width.max(extent.size.height) / 2 + 1);
        let furthest = reach.min(SQRT_2 * half as f64 * self.pixel + self.pinhole * self.airy_radius());
        let radii = Vec::from_iter((0..=(furthest / step) as usize + 1).map(|n| n as f64 * step));
        let way = if self.depth < 0.0 { -1.0 } else { 1.0 };
        let heights = (0..extent.depth).map(|z| way * (z as f64 - (extent.depth / 2) as f64) * self.spacing);
        let profiles = self.profiles(&Vec::from_iter(heights), &radii);

        // Each pixel is the mean of some points, and one quadrant gives the others.
        let points = ((6.0 * self.pixel / self.airy_radius()).ceil() as usize).clamp(3, 40);
        let offset = |n: usize| ((n as f64 + 0.5) / points as f64 - 0.5) * self.pixel / step;
        let offsets = Vec::from_iter((0..half * points).map(|n| offset(n).powi(2) as f32));
        let quadrant = |profile: &Vec<f32>| {
            let mut sums = vec![0.0; half * half];
            for (y, down) in offsets.chunks_exact(points).enumerate() {
                for (x, across) in offsets.chunks_exact(points).enumerate().take(y + 1) {
                    let places =
                        down.iter().flat_map(|down| across.iter().map(move |across| (down + across).sqrt()));
                    let sum = places.map(|place| between(profile, place)).sum();
                    (sums[y * half + x], sums[x * half + y]) = (sum, sum);
                }
            }
            sums
        };
        let quadrants: Vec<Vec<f32>> = profiles.par_iter().map(quadrant).collect();
        let [left, top] = [extent.size.width / 2, extent.size.height / 2];
        Block::from_fn(extent, |[x, y, z]| quadrants[z][y.abs_diff(top) * half + x.abs_diff(left)])
            .normalised()
    }

    /// The light at each radius, for each height above the focus.
    fn profiles(&self, heights: &[f64], radii: &[f64]) -> Vec<Vec<f32>> {
        let focus = self.focus();
        let planes = Vec::from_iter(heights.iter().map(|height| focus + height));
        let mut profiles = self.intensities(self.seen, &planes, radii);
        let excitation = (self.mode == Mode::Confocal).then(|| self.intensities(self.lit, &planes, radii));
        let pinhole = Vec::from_iter(excitation.iter().flat_map(|_| self.pinhole_shares(radii)));
        for (z, (profile, height)) in profiles.iter_mut().zip(heights).enumerate() {
            if let Some(excitation) = &excitation {
                let passed =
                    |shares: &Vec<f32>| shares.iter().zip(&*profile).map(|(a, b)| a * b).sum::<f32>();
                *profile =
                    pinhole.iter().map(passed).zip(&excitation[z]).map(|(seen, lit)| seen * lit).collect();
            }
            let sheet = (-(2.0 * height / self.sheet).powi(2)).exp2() as f32;
            profile.iter_mut().for_each(|light| match self.mode {
                Mode::TwoPhoton => *light *= *light,
                Mode::LightSheet => *light *= sheet,
                Mode::WideField | Mode::Confocal => {}
            });
        }
        profiles
    }

    /// For a pinhole at each radius, how much each radius of a profile counts in the light that passes it.
    fn pinhole_shares(&self, radii: &[f64]) -> Vec<Vec<f32>> {
        let own = self.pinhole * self.airy_radius() / radii[1];
        let rings = (own.ceil() as usize).clamp(4, 64);
        // The middles of cells that cover half of the pinhole, in steps between radii.
        let cell = |ring: usize, turn: usize| {
            let (radius, angle) =
                ((ring as f64 + 0.5) / rings as f64, PI * (turn as f64 + 0.5) / (2 * rings) as f64);
            (Complex64::from_polar(own * radius, angle), (radius / (rings * rings) as f64) as f32)
        };
        let cells =
            Vec::from_iter((0..rings).flat_map(|ring| (0..2 * rings).map(move |turn| cell(ring, turn))));
        let around = |centre: usize| {
            let mut shares = vec![0.0; radii.len()];
            for (offset, area) in &cells {
                let place = (offset + centre as f64).norm_sqr().sqrt() as f32;
                if let Some([before, after]) = shares.get_mut(place as usize..place as usize + 2) {
                    let part = place - (place as usize) as f32;
                    (*before, *after) = (*before + area * (1.0 - part), *after + area * part);
                }
            }
            shares
        };
        (0..radii.len()).map(around).collect()
    }

    /// Where the axis is brightest. A specimen of another index moves that away from the nominal plane.
    fn focus(&self) -> f64 {
        const TRIALS: usize = 300;
        let length = self.seen * self.immersion / (self.na * self.na);
        let reach = length + 2.0 * self.depth.abs() * (self.immersion / self.sample - 1.0).abs();
        let trials = Vec::from_iter((0..=2 * TRIALS).map(|n| reach * (n as f64 / TRIALS as f64 - 1.0)));
        let on_axis = self.intensities(self.seen, &trials, &[0.0]);
        trials[(0..trials.len())
            .fold(TRIALS, |best, n| if on_axis[n][0] > on_axis[best][0] { n } else { best })]
    }

    fn rays(&self, wavelength: f64, count: usize) -> Vec<Ray> {
        let Self { immersion: ni, sample: ns, .. } = *self;
        let (kappa, widest, depth) = (TAU / wavelength, (self.na / ni).asin(), self.depth.abs());
        let ray = |n: usize| {
            let (sine, cosine) = (widest * (n as f64 + 0.5) / count as f64).sin_cos();
            let inner_sine = ni / ns * sine;
            // Beyond the critical angle it is imaginary, and the wave dies away with depth.
            let inner_cosine = Complex64::from(1.0 - inner_sine * inner_sine).sqrt();
            let ts = 2.0 * ni * cosine / (ni * cosine + ns * inner_cosine);
            let tp = 2.0 * ni * cosine / (ns * cosine + ni * inner_cosine);
            let wave = (Complex64::I * kappa * depth * (ns * inner_cosine - ni * cosine)).exp();
            let weight = wave * cosine.sqrt() * sine / (count as f64 * widest);
            let factors = [ts + tp * inner_cosine, SQRT_2 * tp * inner_sine, ts - tp * inner_cosine];
            Ray {
                across: kappa * ni * sine,
                along: kappa * ni * cosine,
                amplitudes: factors.map(|own| own * weight),
            }
        };
        (0..count).map(ray).collect()
    }

    fn intensities(&self, wavelength: f64, planes: &[f64], radii: &[f64]) -> Vec<Vec<f32>> {
        let (kappa, middle) = (TAU / wavelength, planes[planes.len() / 2]);
        let defocus = |plane: f64| kappa * self.na * (plane - middle).abs();
        let widest = planes.iter().map(|&plane| defocus(plane)).fold(0.0, f64::max).min(MOST_PHASE);
        let mismatch = kappa * self.depth.abs() * (self.immersion - self.sample).abs();
        // The phases must turn by less than half a circle from one ray to the next.
        let turns = kappa * self.na * radii[radii.len() - 1] + widest + 4.0 * mismatch;
        let rays = self.rays(wavelength, (100 + (0.6 * turns) as usize).min(MOST_ANGLES));
        let bessels: Vec<[Vec<f32>; 3]> = rays.par_iter().map(|ray| bessels(ray.across, radii)).collect();
        let profile = |&plane: &f64| {
            let mut sums = vec![0.0; 6 * radii.len()];
            for (ray, bessels) in
                rays.iter().zip(&bessels).filter(|_| radii.len() == 1 || defocus(plane) <= MOST_PHASE)
            {
                let phase = Complex64::cis(-ray.along * plane);
                let parts = ray
                    .amplitudes
                    .map(|amplitude| amplitude * phase)
                    .map(|own| [own.re as f32, own.im as f32]);
                for (n, sums) in sums.chunks_exact_mut(radii.len()).enumerate() {
                    let factor = parts[n / 2][n % 2];
                    sums.iter_mut().zip(&bessels[n / 2]).for_each(|(sum, bessel)| *sum += factor * bessel);
                }
            }
            (0..radii.len())
                .map(|n| sums[n..].iter().step_by(radii.len()).map(|part| part * part).sum())
                .collect()
        };
        planes.par_iter().map(profile).collect()
    }
}

/// `J₀`, `J₁` and `J₂` of each radius times a frequency.
fn bessels(frequency: f64, radii: &[f64]) -> [Vec<f32>; 3] {
    let places = || radii.iter().map(|radius| (frequency * radius).max(1e-6) as f32);
    let [first, second]: [Vec<f32>; 2] = [libm::j0f, libm::j1f].map(|bessel| places().map(bessel).collect());
    let third = places().zip(first.iter().zip(&second)).map(|(at, (j0, j1))| 2.0 * j1 / at - j0).collect();
    [first, second, third]
}

/// Zero beyond the last.
fn between(values: &[f32], place: f32) -> f32 {
    match values.get(place as usize..place as usize + 2) {
        Some(&[before, after]) => before + (place - (place as usize) as f32) * (after - before),
        _ => 0.0,
    }
}
