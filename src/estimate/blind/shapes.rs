//! The disk and the streak that explain a periodogram best.

use super::kernel::{Axes, Kernel};
use super::likelihood::{Fit, Likelihood};
use crate::fitted::blind::spectrum as fitted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Gauss { sigma: f32 },
    Disk { radius: f32 },
    Motion { length: f32, degrees: f32 },
}

/// As `--kernel` takes it.
impl std::fmt::Display for Shape {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let rounded = |value: f32, parts: f32| (value * parts).round() / parts;
        match *self {
            Self::Gauss { sigma } => write!(formatter, "gauss:{}", rounded(sigma, 100.0)),
            Self::Disk { radius } => write!(formatter, "disk:{}", rounded(radius, 100.0)),
            Self::Motion { length, degrees } => {
                write!(
                    formatter,
                    "motion:{},{}",
                    rounded(length, 10.0),
                    rounded(degrees.rem_euclid(180.0), 10.0)
                )
            }
        }
    }
}

impl Shape {
    /// To the precision that a person would type.
    pub fn roughly(self) -> Self {
        let tenths = |value: f32| (10.0 * value).round() / 10.0;
        match self {
            Self::Gauss { sigma } => Self::Gauss { sigma: tenths(sigma) },
            Self::Disk { radius } => Self::Disk { radius: tenths(radius) },
            Self::Motion { length, degrees } => {
                Self::Motion { length: (2.0 * length).round() / 2.0, degrees: degrees.round() }
            }
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Gauss { .. } => "soft",
            Self::Disk { .. } => "out of focus",
            Self::Motion { .. } => "a straight streak",
        }
    }

    /// From end to end.
    pub fn span(self) -> f32 {
        match self {
            Self::Gauss { sigma } => 6.0 * sigma,
            Self::Disk { radius } => 2.0 * radius,
            Self::Motion { length, .. } => length,
        }
    }

    /// A quick likeness of the named kernel.
    pub fn sketch(self) -> Kernel {
        let reach = (0.5 * self.span() + 1.0) as usize;
        // The share of a pixel that lies within a region, if its middle is this deep inside.
        let inside = |depth: f32| (0.5 + depth).clamp(0.0, 1.0);
        let (sin, cos) =
            if let Self::Motion { degrees, .. } = self { degrees.to_radians().sin_cos() } else { (0.0, 1.0) };
        let cover = |x: f32, y: f32| match self {
            Self::Gauss { sigma } => (-0.5 * (x * x + y * y) / (sigma * sigma)).exp(),
            Self::Disk { radius } => inside(radius - (x * x + y * y).sqrt()),
            Self::Motion { length, .. } => {
                inside(0.5 * length - (x * cos - y * sin).abs()) * inside(0.5 - (x * sin + y * cos).abs())
            }
        };
        Kernel::from_fn(reach, |x, y| cover(x as f32, y as f32)).normalised()
    }

    /// For each of its numbers, the shapes whose ends lie this many pixels to either side.
    fn neighbours(self, pixels: f32) -> Vec<Self> {
        let both = |shape: &dyn Fn(f32) -> Self| [shape(pixels), shape(-pixels)];
        match self {
            Self::Gauss { .. } => Vec::new(),
            Self::Disk { radius } => both(&|by| Self::Disk { radius: radius + 0.5 * by }).into(),
            Self::Motion { length, degrees } => [
                both(&|by| Self::Motion { length: length + by, degrees }),
                both(&|by| Self::Motion { length, degrees: degrees + (by / length).to_degrees() }),
            ]
            .concat(),
        }
    }
}

/// Narrower ones leave no dip in the spectrum.
const LEAST_SPAN: f32 = 3.0;

/// The Gaussian that a fit with no kernel implies, beyond the softness of any sharp picture.
pub fn gaussian(smooth: &Fit) -> Option<Shape> {
    let variance = fitted::SOFT_SHARE * smooth.softness() - fitted::NATURAL_SOFTNESS;
    (variance > fitted::LEAST_VARIANCE).then(|| Shape::Gauss { sigma: variance.sqrt() })
}

/// Tries radii between these two.
pub fn best_disk(likelihood: &mut Likelihood, [least, most]: [f32; 2]) -> Option<(Shape, Fit)> {
    let radii =
        std::iter::successors(Some(least.max(0.5 * LEAST_SPAN)), |radius| Some(radius * fitted::RADIUS_STEP));
    best_of(likelihood, radii.take_while(|&radius| radius <= most).map(|radius| Shape::Disk { radius }))
}

/// Tries these lengths and degrees.
pub fn best_motion(likelihood: &mut Likelihood, seeds: Vec<[f32; 2]>) -> Option<(Shape, Fit)> {
    let seeds = seeds.into_iter().filter(|[length, _]| *length >= LEAST_SPAN);
    best_of(likelihood, seeds.map(|[length, degrees]| Shape::Motion { length, degrees }))
}

/// The echoes in the periodogram, and streaks along its softest direction.
pub fn streak_seeds(likelihood: &mut Likelihood, smooth: &Fit, longest: f32) -> Vec<[f32; 2]> {
    // A window blurs the dips of a longer one, and what is left is just like a straight line in the scene.
    let longest = longest.min(0.5 * likelihood.periodogram.side() as f32);
    let lengths =
        std::iter::successors(Some(fitted::SHORTEST_SCAN), |length| Some(fitted::LENGTH_STEP * length));
    let along =
        lengths.take_while(|&length| length < longest).map(|length| [length, smooth.softest_degrees()]);
    let echoes = likelihood.periodogram.echoes(likelihood.noise, fitted::ECHOES);
    echoes.into_iter().filter(|[length, _]| *length <= longest).chain(along).collect()
}

/// Streaks that spread about as a kernel does, if that is long and thin.
pub fn like_streaks(kernel: &Kernel) -> Vec<[f32; 2]> {
    let Axes { major, minor, degrees } = kernel.axes();
    let length = (12.0 * (major * major - minor * minor)).sqrt();
    (-1..=2).filter(|_| major > 2.0 * minor).map(|step| [length * 1.1f32.powi(step), degrees]).collect()
}

/// Follows the best seed, and the best that is far longer: a short one fits any blur a little.
fn best_of(likelihood: &mut Likelihood, seeds: impl Iterator<Item = Shape>) -> Option<(Shape, Fit)> {
    let mut fits: Vec<(Shape, Fit)> =
        seeds.map(|shape| (shape, likelihood.fit(&shape.sketch(), None, fitted::SEED_STEPS))).collect();
    fits.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
    let best = *fits.first()?;
    let longer = fits
        .into_iter()
        .find(|(shape, _)| best.0.span() < 2.0 * LEAST_SPAN && shape.span() > 2.0 * best.0.span());
    [best]
        .into_iter()
        .chain(longer)
        .map(|seed| descend(likelihood, seed))
        .min_by(|a, b| a.1.cost.total_cmp(&b.1.cost))
}

/// Goes downhill in ever shorter steps.
fn descend(likelihood: &mut Likelihood, (mut shape, fit): (Shape, Fit)) -> (Shape, Fit) {
    let mut fit = likelihood.fit(&shape.sketch(), Some(&fit), 10);
    let mut pixels = (0.04 * shape.span()).max(0.5);
    for _ in 0..40 {
        let near = shape.neighbours(pixels).into_iter().filter(|near| near.span() >= LEAST_SPAN);
        match near
            .map(|near| (near, likelihood.fit(&near.sketch(), Some(&fit), 1)))
            .find(|(_, near)| near.cost < fit.cost)
        {
            Some(better) => (shape, fit) = better,
            None if pixels < 0.1 => break,
            None => pixels /= 2.0,
        }
    }
    (shape, fit)
}
