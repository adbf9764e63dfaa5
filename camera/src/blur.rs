//! What happens to the light on its way to the sensor.

use rustfft::FftPlanner;

use crate::dice::Dice;
use crate::plane::{Plane, Rgb, convolved};

/// Lengths are in the delivered picture's pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blur {
    None,
    Soft {
        sigma: f32,
    },
    /// A lens with spherical aberration makes the disk's rim brighter or darker by this share.
    Defocus {
        radius: f32,
        rim: f32,
    },
    Streak {
        length: f32,
        angle: f32,
    },
    Shake {
        extent: f32,
    },
}

/// How the blur differs across the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variation {
    Uniform,
    /// The camera turns about its axis, which moves the corners by this share of the blur's extent.
    Roll(f32),
    /// From top to bottom the blur grows from one less this share to one more.
    Tilt(f32),
    /// It is greater by this share in the corners.
    Corners(f32),
    /// A subject that covers this share of the frame has none.
    SharpSubject(f32),
    /// Only such a subject has it.
    MovingSubject(f32),
    /// Print that is laid over the picture has none.
    Stamp,
}

/// The blur of one exposure.
#[derive(Clone, Debug)]
pub struct Optics {
    blur: Blur,
    variation: Variation,
    /// Where a point is at evenly spaced times, and how far the camera has turned, within ±1.
    path: Vec<[f32; 3]>,
}

const INSTANTS: usize = 1024;

/// A blur that varies is drawn in overlapping cells, so many to a side.
const CELLS: usize = 5;

impl Blur {
    pub fn random(dice: &mut Dice, longest: f32) -> Self {
        match dice.pick(&[14.0, 5.0, 10.0, 11.0, 60.0]) {
            0 => Self::None,
            1 => Self::Soft { sigma: dice.scale(1.0, 3.5) },
            2 => {
                let rim = if dice.chance(0.5) { dice.between(-0.6, 0.8) } else { 0.0 };
                Self::Defocus { radius: dice.scale(2.0, (0.2 * longest).max(3.0)), rim }
            }
            3 => {
                let angle = if dice.chance(0.15) { 0.0 } else { dice.angle() };
                Self::Streak { length: dice.scale(6.0, 0.7 * longest), angle }
            }
            _ => Self::Shake { extent: dice.scale(6.0, longest).max(dice.scale(4.0, 0.5 * longest)) },
        }
    }

    /// From end to end.
    pub fn extent(self) -> f32 {
        match self {
            Self::None => 0.0,
            Self::Soft { sigma } => 7.0 * sigma,
            Self::Defocus { radius, .. } => 2.0 * radius,
            Self::Streak { length, .. } => length,
            Self::Shake { extent } => extent,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "sharp",
            Self::Soft { .. } => "soft",
            Self::Defocus { .. } => "defocus",
            Self::Streak { .. } => "streak",
            Self::Shake { .. } => "shake",
        }
    }
}

impl Variation {
    pub fn random(dice: &mut Dice, blur: Blur) -> Self {
        match blur {
            Blur::Shake { .. } if dice.chance(0.3) => Self::Roll(dice.scale(0.03, 0.35)),
            Blur::Defocus { .. } | Blur::Soft { .. } => match dice.pick(&[6.0, 1.0, 0.5, 2.5]) {
                0 => Self::Uniform,
                1 => Self::Tilt(dice.between(0.1, 0.5)),
                2 => Self::Corners(dice.between(0.2, 1.0)),
                _ => Self::SharpSubject(dice.scale(0.03, 0.4)),
            },
            Blur::Streak { .. } if dice.chance(0.08) => Self::SharpSubject(dice.scale(0.03, 0.4)),
            _ => Self::Uniform,
        }
    }
}

impl Optics {
    pub fn new(blur: Blur, variation: Variation, dice: &mut Dice) -> Self {
        let along = |length: f32, (sin, cos): (f32, f32)| {
            let places = (0..INSTANTS).map(|n| (n as f32 + 0.5) / INSTANTS as f32 - 0.5);
            places.map(|at| [at * length * cos, -at * length * sin, 2.0 * at]).collect()
        };
        let path = match blur {
            Blur::Streak { length, angle } => along(length, angle.sin_cos()),
            Blur::Shake { extent } => hand(extent, dice),
            _ => vec![[0.0; 3]],
        };
        Self { blur, variation, path }
    }

    /// How far any of its kernels reaches, in pixels that are `zoom` times as fine.
    pub fn reach(&self, zoom: f32) -> usize {
        let round = if self.path.len() == 1 { 0.5 * self.blur.extent() } else { 0.0 };
        let furthest = self.path.iter().map(|[x, y, _]| x.abs().max(y.abs())).fold(round, f32::max);
        let most = match self.variation {
            Variation::Roll(share) => furthest + 0.5 * share * self.blur.extent(),
            Variation::Tilt(share) | Variation::Corners(share) => furthest * (1.0 + share),
            _ => furthest,
        };
        (zoom * most) as usize + 2
    }

    /// The picture of a point at a place from (−1, −1) to (1, 1).
    pub fn kernel(&self, [across, down]: [f32; 2], zoom: f32) -> Plane {
        let (reach, mut turn) = (self.reach(zoom), 0.0);
        let zoom = match self.variation {
            Variation::Tilt(share) => zoom * (1.0 + share * down),
            Variation::Corners(share) => zoom * (1.0 + 0.5 * share * (across * across + down * down)),
            Variation::Roll(share) => {
                turn = 0.35 * share * self.blur.extent();
                zoom
            }
            _ => zoom,
        };
        let side = 2 * reach + 1;
        let mut kernel = Plane::from_fn(side, side, |x, y| {
            let distance = (x as f32 - reach as f32).hypot(y as f32 - reach as f32);
            match self.blur {
                Blur::None => f32::from(distance == 0.0),
                Blur::Soft { sigma } => (-0.5 * (distance / (zoom * sigma)).powi(2)).exp(),
                Blur::Defocus { radius, rim } => {
                    let share = (distance / (zoom * radius)).min(1.0);
                    (zoom * radius + 0.5 - distance).clamp(0.0, 1.0) * (1.0 + rim * share.powi(3))
                }
                Blur::Streak { .. } | Blur::Shake { .. } => 0.0,
            }
        });
        for [x, y, roll] in self.path.iter().filter(|_| self.path.len() > 1) {
            let [x, y] =
                [x - turn * roll * down, y + turn * roll * across].map(|at| zoom * at + reach as f32);
            for (right, below) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                let share = |at: f32, next: usize| if next == 1 { at.fract() } else { 1.0 - at.fract() };
                kernel.values[(y as usize + below) * side + x as usize + right] +=
                    share(x, right) * share(y, below);
            }
        }
        let sum: f32 = kernel.values.iter().sum();
        kernel.map(|tap| tap / sum)
    }

    /// The scene has a margin of [`Optics::reach`], and the result has none.
    pub fn expose(&self, scene: &Rgb, zoom: f32) -> Rgb {
        let (planner, rim) = (&mut FftPlanner::new(), 2 * self.reach(zoom));
        if !matches!(self.variation, Variation::Roll(_) | Variation::Tilt(_) | Variation::Corners(_)) {
            return convolved(scene, &self.kernel([0.0; 2], zoom), planner);
        }
        let (width, height) = (scene[0].width - rim, scene[0].height - rim);
        let mut sum = [(); 3].map(|()| Plane::from_fn(width, height, |_, _| 0.0));
        for (column, row) in (0..CELLS * CELLS).map(|cell| (cell % CELLS, cell / CELLS)) {
            // Tents that add up to 1.
            let [across, down] = [(column, width), (row, height)].map(|(cell, len)| {
                let share = |at: usize| {
                    1.0 - ((at as f32 + 0.5) * (CELLS - 1) as f32 / len as f32 - cell as f32).abs()
                };
                (0..len).map(|at| (at, share(at))).filter(|(_, share)| *share > 0.0).collect::<Vec<_>>()
            });
            let place = [column, row].map(|cell| 2.0 * cell as f32 / (CELLS - 1) as f32 - 1.0);
            let part = scene
                .each_ref()
                .map(|plane| plane.cropped([across[0].0, down[0].0], across.len() + rim, down.len() + rim));
            for (sum, part) in sum.iter_mut().zip(convolved(&part, &self.kernel(place, zoom), planner)) {
                for ((y, vertical), line) in down.iter().zip(part.values.chunks_exact(part.width)) {
                    for ((x, horizontal), value) in across.iter().zip(line) {
                        sum.values[y * width + x] += horizontal * vertical * value;
                    }
                }
            }
        }
        sum
    }
}

/// A drift with a tremor on it. Where the two cancel the hand rests, which makes a bright knot.
fn hand(extent: f32, dice: &mut Dice) -> Vec<[f32; 3]> {
    let (pace, drift, unevenness) =
        (dice.scale(1.0, 14.0), dice.between(0.0, 1.5), dice.between(-0.4, 1.3).max(0.0));
    let mut wobble = || {
        let waves = [0.4, 0.8, 1.4, 2.5]
            .map(|step| (pace * step * dice.between(0.7, 1.3), dice.angle(), dice.normal() / (1.0 + step)));
        move |time: f32| {
            waves.iter().map(|(rate, phase, size)| size * (rate * time + phase).sin()).sum::<f32>()
        }
    };
    let [along, aside, haste, roll] = [(); 4].map(|()| wobble());
    let ((sin, cos), flatness) = (dice.angle().sin_cos(), dice.between(0.25, 1.0));
    let mut place = [0.0; 3];
    let step = |instant: usize| {
        let time = instant as f32 / INSTANTS as f32;
        let (speed, forward, sideways) =
            ((1.6 * unevenness * haste(time)).exp(), drift + along(time), flatness * aside(time));
        let velocity = [forward * cos - sideways * sin, forward * sin + sideways * cos, drift + roll(time)];
        place = [0, 1, 2].map(|axis| place[axis] + speed * velocity[axis]);
        place
    };
    let path: Vec<[f32; 3]> = (0..INSTANTS).map(step).collect();
    let [(mean_x, span_x), (mean_y, span_y), (mean_roll, span_roll)] = [0, 1, 2].map(|axis| {
        let values = || path.iter().map(|place| place[axis]);
        (
            values().sum::<f32>() / INSTANTS as f32,
            values().fold(f32::MIN, f32::max) - values().fold(f32::MAX, f32::min),
        )
    });
    let scale = extent / span_x.max(span_y);
    path.iter()
        .map(|[x, y, roll]| [scale * (x - mean_x), scale * (y - mean_y), (roll - mean_roll) / span_roll])
        .collect()
}
