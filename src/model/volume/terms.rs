//! The two terms and their proxes, voxel by voxel. They are written without branches, so that loops over them vectorise.

use serde::{Deserialize, Serialize};

/// In place of a count. Any other negative one is clipped: the light was at least its magnitude.
pub const UNSEEN: f32 = -1e30;

/// In units in which a typical bright count is 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    /// `μ`.
    pub roughness: f32,
    /// `ε`.
    pub softening: f32,
    /// The factor on the second difference in depth: the square of a pixel's side over the planes' spacing.
    pub deep_share: f32,
    /// The variance in pixels of the Gaussian that gives `U`. Zero leaves the haze out.
    pub haze_variance: f32,
    /// `ρ_d`, `ρ_x` and `ρ_v`.
    pub fit_penalty: f32,
    pub floor_penalty: f32,
    pub roughness_penalty: f32,
    /// `λ`.
    pub relaxation: f32,
}

/// The roughness's two states, in a form from which their prox follows at once.
#[derive(Clone, Copy)]
pub struct Solved {
    /// `z_x` where that is positive. Otherwise how hard the state presses on the floor.
    pub height: f32,
    /// `s_v`.
    pub bend: f32,
}

/// Unlike `max`, it needs no test for NaN.
#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// A float's bits are close to its logarithm, in steps of 2⁻²³ from that of 1.
#[inline(always)]
fn rough_log(value: f32) -> f32 {
    (value.to_bits() as i32 - ONE) as f32
}

#[inline(always)]
fn rough_exp(log: f32) -> f32 {
    // Adding 1.5 · 2³¹ leaves the number of whole 256s in the low bits, as a checked conversion would not vectorise.
    const SHIFT: f32 = 3_221_225_472.0;
    let steps = (greater(log, -1e9) + SHIFT).to_bits() as i32 - SHIFT.to_bits() as i32;
    f32::from_bits(((steps << 8) + ONE) as u32)
}

const ONE: i32 = 1f32.to_bits() as i32;

impl Weights {
    /// `U` along one axis, at a frequency where the second difference has this gain.
    pub fn haze_share(&self, gain: f32) -> f32 {
        let share = (-0.5 * self.haze_variance * gain).exp();
        // Denormal numbers are slow.
        if self.haze_variance > 0.0 && share > 1e-6 { share } else { 0.0 }
    }

    /// `z_d`.
    #[inline(always)]
    pub fn fitted(&self, state: f32, count: f32, background: f32) -> f32 {
        let step = self.fit_penalty.recip();
        let lowered = state + background - step;
        let fitted = 0.5 * (lowered + (lowered * lowered + 4.0 * step * count.abs()).sqrt()) - background;
        let is_free = (count == UNSEEN) | ((count < 0.0) & (state > fitted));
        if is_free { state } else { fitted }
    }

    /// `2μ/ρ_v`. The prox finds `u`, which is `z_x` plus this and `ε`.
    #[inline(always)]
    pub fn stiffness(&self) -> f32 {
        2.0 * self.roughness / self.roughness_penalty
    }

    /// `u` solves `u²(u − y) = c`, unless that is under the knee. The start is within a quarter of it, which leaves three
    /// of Newton's steps to take.
    #[inline(always)]
    pub fn solved(&self, picture: f32, bend: f32) -> Solved {
        let knee = self.stiffness() + self.softening;
        let (y, c) = (picture + knee, self.roughness / self.floor_penalty * bend * bend);
        let (log_y, log_c) = (rough_log(y.abs()), rough_log(c));
        let bound = if y > 0.0 { log_c - 2.0 * log_y } else { 0.5 * (log_c - log_y) };
        let mut u = greater(greater(y, 0.0) + 0.75 * rough_exp(lesser(bound, log_c * (1.0 / 3.0))), knee);
        for _ in 0..3 {
            u = greater((u * u * (2.0 * u - y) + c) / (u * (3.0 * u - 2.0 * y)), knee);
        }
        let pressing = picture + c * (knee * knee).recip();
        Solved { height: if pressing > 0.0 { u - knee } else { pressing }, bend }
    }

    /// `z_x` and `s_x`, and then `z_v` and `s_v`.
    #[inline(always)]
    pub fn unfolded(&self, Solved { height, bend }: Solved) -> [[f32; 2]; 2] {
        let picture = greater(height, 0.0);
        let ratio = bend / (picture + (self.stiffness() + self.softening));
        [
            [picture, height - self.roughness / self.floor_penalty * ratio * ratio],
            [ratio * (picture + self.softening), bend],
        ]
    }

    /// The roughness of one voxel.
    #[inline(always)]
    pub fn roughness_cost(&self, picture: f32, bend: f32) -> f32 {
        self.roughness * bend * bend / (picture + self.softening)
    }
}

/// The divergence of one count from the light that is expected.
#[inline(always)]
pub fn fit_cost(light: f32, count: f32, log: impl Fn(f32) -> f32) -> f32 {
    let (light, seen) = (greater(light, 1e-15), greater(lesser(count.abs(), 1e15), 1e-15));
    let cost = light - seen - seen * log(light / seen);
    if (count == UNSEEN) | ((count < 0.0) & (light > seen)) { 0.0 } else { cost }
}
