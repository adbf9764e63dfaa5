//! From light to noisy counts under a Bayer mosaic, and back to three colours.

use crate::dice::Dice;
use crate::plane::{Plane, Rgb};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sensor {
    /// How many electrons white gives.
    pub electrons: f32,
    /// As a share of white.
    pub read_noise: f32,
    /// The white balance's gains on red and blue, which scale their noise. With none there is no mosaic.
    pub mosaic: Option<[f32; 2]>,
}

impl Sensor {
    pub fn random(dice: &mut Dice) -> Self {
        let electrons = dice.scale(700.0, 100_000.0);
        Self {
            electrons,
            read_noise: dice.scale(1.5, 8.0) / electrons + dice.scale(5e-5, 1e-3),
            mosaic: dice.chance(0.8).then(|| [dice.between(1.2, 2.2), dice.between(1.2, 2.2)]),
        }
    }

    /// Every channel clips at `ceiling`.
    pub fn record(&self, light: &Rgb, ceiling: f32, dice: &mut Dice) -> Rgb {
        let mut count = |value: f32, gain: f32| {
            let variance = gain * value.max(0.0) / self.electrons + (gain * self.read_noise).powi(2);
            (value + variance.sqrt() * dice.normal()).min(ceiling)
        };
        let Some([red, blue]) = self.mosaic else {
            return light.each_ref().map(|plane| plane.map(|value| count(value, 1.0)));
        };
        let raw = Plane::from_fn(light[0].width, light[0].height, |x, y| {
            count(light[colour(x, y)].at(x, y), [red, 1.0, blue][colour(x, y)])
        });
        demosaiced(&raw)
    }
}

fn colour(x: usize, y: usize) -> usize {
    x % 2 + y % 2
}

/// Green follows the smoother axis, after Hamilton and Adams. Red and blue follow green.
fn demosaiced(raw: &Plane) -> Rgb {
    let green = Plane::from_fn(raw.width, raw.height, |x, y| {
        if colour(x, y) == 1 {
            return raw.at(x, y);
        }
        let [(across, rough_across), (down, rough_down)] = [(1, 0), (0, 1)].map(|(right, below)| {
            let at = |steps: isize| raw.mirrored(x as isize + steps * right, y as isize + steps * below);
            let bend = 2.0 * at(0) - at(-2) - at(2);
            (0.5 * (at(-1) + at(1)) + 0.25 * bend, (at(-1) - at(1)).abs() + bend.abs() + 1e-6)
        });
        (across * rough_down + down * rough_across) / (rough_across + rough_down)
    });
    let difference = raw.zip(&green, |own, green| own - green);
    let [red, blue] = [0, 1].map(|parity| {
        Plane::from_fn(raw.width, raw.height, |x, y| {
            let [right, below] = [x, y].map(|at| isize::from(at % 2 != parity));
            let corners = [(-right, -below), (right, -below), (-right, below), (right, below)];
            let near =
                corners.map(|(right, below)| difference.mirrored(x as isize + right, y as isize + below));
            green.at(x, y) + 0.25 * near.iter().sum::<f32>()
        })
    });
    [red, green, blue]
}
