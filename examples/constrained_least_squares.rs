//! Minimises `½‖Mx − b‖²` over `x ∈ [0, 1]ᴺ` with `Sx ≤ 0`, with and without inertia.
//!
//! This is a small instance of the first experiment in Maulén, Roldán and Vega, "Relaxed and Inertial
//! Nonlinear Forward-Backward Algorithm".

use std::ops::ControlFlow;

use nfb_gpu::splitting::{Cocoercive, Error, Fpdhf, Linear, Resolvent, Schedule, Settings, Steps};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

fn main() -> Result<(), Error> {
    let (unknowns, measurements, constraints) = (200, 150, 10);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut gaussian = |count| -> Vec<f64> { StandardNormal.sample_iter(&mut rng).take(count).collect() };
    let m = Linear::dense(measurements, unknowns, gaussian(measurements * unknowns))?;
    let s = Linear::dense(constraints, unknowns, gaussian(constraints * unknowns))?;
    let b = gaussian(measurements);

    let unit_box = Resolvent::bounds(0.0, 1.0)?;
    let non_positive = Resolvent::bounds(f64::NEG_INFINITY, 0.0)?;
    let method = Fpdhf::fbhf_stacked(unit_box, non_positive, &s, Cocoercive::least_squares(&m, &b)?)?;
    let steps = Steps::initialise(method.constants(), 0.9, 1.0, 0.0)?;
    let method = method.with_steps(steps)?;

    // The unknowns come first, then one multiplier per constraint.
    let start = vec![0.0; unknowns + constraints];
    let constant = Schedule::Constant(0.9999 * steps.max_inertia(1.0)?);
    for (name, inertia) in [("none", Schedule::None), ("constant", constant), ("alpha3", Schedule::Alpha3)] {
        let mut residual = f64::NAN;
        let outcome = method.solve_observed(&start, &Settings::new().inertia(inertia), |progress| {
            residual = progress.residual();
            ControlFlow::Continue(())
        })?;

        let mut sx = vec![0.0; constraints];
        s.apply(&outcome.feasible[..unknowns], &mut sx)?;
        let violation = sx.into_iter().fold(0.0, f64::max);
        println!(
            "{name:8}  {:?} after {:5} iterations, residual {residual:.1e}, constraints met to {violation:.1e}",
            outcome.status, outcome.iterations
        );
    }
    Ok(())
}
