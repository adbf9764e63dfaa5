//! A kernel under a warp, and the step that bends it nearer to what some windows show.

use std::array::from_fn;

use super::windows::Windows;
use crate::estimate::blind::least_squares::least_squares;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::model::field::{Field, Place, Warp};
use crate::model::geometry::Size;

/// The modes that a kind of blur can have, by their indices in a [`Warp`].
pub type Modes = [usize; FREE];
pub const FREE: usize = 7;

/// Defocus and a lens's softness grow and stretch. A trail is bent by the camera's roll, and grows with nearness.
/// A streak stays straight, but one window gives its length and angle only roughly.
pub const OF_FOCUS: Modes = [0, 1, 2, 4, 5, 6, 7];
pub const OF_TRAIL: Modes = [4, 5, 8, 9, 10, 11, 12];
pub const OF_STREAK: Modes = [0, 1, 3, 4, 5, 8, 9];

#[derive(Clone)]
pub struct Bent {
    pub base: Kernel,
    pub warp: Warp,
    pub modes: Modes,
}

/// How one window's model misses, and how each mode would change it.
pub struct Linear {
    pub slopes: [Vec<f32>; FREE],
    pub misses: Vec<f32>,
}

impl Bent {
    pub fn at(&self, place: Place) -> Kernel {
        self.within(place, self.warp.reach(self.base.as_taps(), place).min(3 * self.base.reach()))
    }

    /// It is centred, so that the picture stays where it was.
    pub fn field(&self, windows: &Windows) -> Field {
        let base = self.base.recentred(self.base.reach().max(self.base.extent() as usize + 1));
        Field::new(base.as_taps(), self.warp, windows.extent)
    }

    pub fn within(&self, place: Place, reach: usize) -> Kernel {
        let size = Size { width: 2 * reach + 1, height: 2 * reach + 1 };
        Kernel(Plane { size, values: self.warp.apply(self.base.as_taps(), place, reach) }).normalised()
    }

    /// The change in what a function makes of the kernel at a place, for a unit of each mode.
    pub fn slopes(
        &self,
        place: Place,
        reach: usize,
        mut measure: impl FnMut(&Kernel) -> Vec<f32>,
    ) -> [Vec<f32>; FREE] {
        const NUDGE: f32 = 0.03;
        self.modes.map(|mode| {
            let [more, less] = [NUDGE, -NUDGE].map(|nudge| {
                let mut nudged = self.clone();
                nudged.warp.amounts[mode] += nudge;
                measure(&nudged.within(place, reach))
            });
            more.iter().zip(less).map(|(more, less)| (more - less) / (2.0 * NUDGE)).collect()
        })
    }

    /// The sum of the modes' squares.
    pub fn strain(&self) -> f32 {
        self.warp.amounts.iter().map(|amount| amount * amount).sum()
    }

    /// The Gauss–Newton step, with this weight on the strain.
    pub fn step(&self, windows: &[Linear], stiffness: f32) -> [f32; FREE] {
        let slopes =
            from_fn(|mode| windows.iter().flat_map(|window| &window.slopes[mode]).copied().collect());
        let misses: Vec<f32> = windows.iter().flat_map(|window| &window.misses).copied().collect();
        least_squares(&slopes, &misses, self.modes.map(|mode| [stiffness, -self.warp.amounts[mode]]))
    }

    pub fn after(&self, step: [f32; FREE], length: f32) -> Self {
        let mut next = self.clone();
        self.modes.iter().zip(step).for_each(|(&mode, change)| next.warp.amounts[mode] += length * change);
        next
    }
}
