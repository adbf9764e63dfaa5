//! The kernels that have names.

use crate::estimate::grey::kernel::{Axes, Kernel};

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

    pub fn scaled(self, factor: f32) -> Self {
        match self {
            Self::Gauss { sigma } => Self::Gauss { sigma: factor * sigma },
            Self::Disk { radius } => Self::Disk { radius: factor * radius },
            Self::Motion { length, degrees } => Self::Motion { length: factor * length, degrees },
        }
    }

    /// Of the same kind, with about these axes.
    pub fn spreading_as(self, Axes { major, degrees, .. }: Axes) -> Self {
        match self.scaled(major / self.sketch().axes().major) {
            Self::Motion { length, .. } => Self::Motion { length, degrees },
            round => round,
        }
    }

    /// For each of its numbers, the shapes whose ends lie this many pixels to either side.
    pub fn neighbours(self, pixels: f32) -> Vec<Self> {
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
