//! The model, the CPU engine and the solver. None of this needs a GPU.

#[path = "../common/mod.rs"]
mod common;

mod automatic;
mod blind;
mod convergence;
mod cpu_engine;
mod douglas_rachford;
mod faint;
mod learned;
mod measured_psfs;
mod networks;
mod operators;
mod optics;
mod paper;
mod photographs;
mod pitfalls;
mod plans;
mod priors;
mod psf;
mod regions;
mod sensors;
mod shaders;
mod stacks;
mod tiles;
mod volumes;

use proptest::test_runner::{Config, RngSeed};

/// Property tests draw the same cases on every run.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..Config::default()
    }
}
