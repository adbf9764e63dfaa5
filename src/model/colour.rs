//! The colour space in which smoothness is measured.

use serde::{Deserialize, Serialize};

/// Each channel's share in brightness, as JPEG has them.
pub fn luma_shares(channels: usize) -> &'static [f32] {
    if channels == 1 { &[1.0] } else { &[0.299, 0.587, 0.114] }
}

/// Luminance and two colour differences, from R, G and B. The rows are orthonormal.
pub const OPPONENT: [[f32; 3]; 3] = {
    const R2: f32 = std::f32::consts::FRAC_1_SQRT_2;
    const R3: f32 = 0.577_350_26;
    const R6: f32 = 0.408_248_3;
    [[R3, R3, R3], [R2, 0.0, -R2], [R6, -2.0 * R6, R6]]
};

/// `C`: the picture's own channels if the factor is 1, and otherwise luminance and this factor times the
/// colour differences. A grey picture's is 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chroma(pub f64);

impl Chroma {
    pub const PLAIN: Self = Self(1.0);

    pub fn is_opponent(self) -> bool {
        self != Self::PLAIN
    }

    pub fn gain(self, channel: usize) -> f64 {
        if channel == 0 { 1.0 } else { self.0 }
    }

    /// `C` on three planes.
    pub fn apply<T: Sample>(self, planes: &mut [T]) {
        self.mix(planes, |to, from| self.gain(to) as f32 * OPPONENT[to][from]);
    }

    /// `C*`.
    pub fn adjoint<T: Sample>(self, planes: &mut [T]) {
        self.mix(planes, |to, from| self.gain(from) as f32 * OPPONENT[from][to]);
    }

    /// `C` without the factor.
    pub fn rotate<T: Sample>(self, planes: &mut [T]) {
        self.mix(planes, |to, from| OPPONENT[to][from]);
    }

    pub fn rotate_back<T: Sample>(self, planes: &mut [T]) {
        self.mix(planes, |to, from| OPPONENT[from][to]);
    }

    fn mix<T: Sample>(self, planes: &mut [T], entry: impl Fn(usize, usize) -> f32) {
        if !self.is_opponent() {
            return;
        }
        let matrix = [0, 1, 2].map(|to| [0, 1, 2].map(|from| T::from(entry(to, from))));
        let (first, rest) = planes.split_at_mut(planes.len() / 3);
        let (second, third) = rest.split_at_mut(first.len());
        for ((a, b), c) in first.iter_mut().zip(second).zip(third) {
            [*a, *b, *c] = matrix.map(|row| row[0] * *a + row[1] * *b + row[2] * *c);
        }
    }
}

/// Turns planes of R, G and B into those of [`OPPONENT`].
pub fn to_opponent(planes: &mut [f32]) {
    Chroma(0.0).rotate(planes);
}

/// `f32` or `f64`.
pub trait Sample: Copy + From<f32> + std::ops::Add<Output = Self> + std::ops::Mul<Output = Self> {}

impl Sample for f32 {}
impl Sample for f64 {}
