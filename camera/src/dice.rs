//! Random numbers that are the same on every machine.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub struct Dice(ChaCha8Rng);

impl Dice {
    /// Each stage has a stream of its own, so that changing one leaves the others as they were.
    pub fn new(seed: u64, stage: u64) -> Self {
        let mut source = ChaCha8Rng::seed_from_u64(seed);
        source.set_stream(stage);
        Self(source)
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.0.random::<f32>()
    }

    /// Each octave is as likely as the next.
    pub fn scale(&mut self, low: f32, high: f32) -> f32 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, share: f32) -> bool {
        self.between(0.0, 1.0) < share
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u32) as usize
    }

    pub fn normal(&mut self) -> f32 {
        self.0.sample(StandardNormal)
    }

    pub fn angle(&mut self) -> f32 {
        self.between(0.0, std::f32::consts::TAU)
    }

    /// An index, with these odds.
    pub fn pick(&mut self, odds: &[f32]) -> usize {
        let mut left = self.between(0.0, odds.iter().sum());
        let is_reached = |share: &f32| {
            left -= share;
            left < 0.0
        };
        odds.iter().position(is_reached).unwrap_or(0)
    }
}
