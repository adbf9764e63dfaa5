//! Recovers a sparse vector from few measurements, by minimising `½‖Mx − b‖² + ‖x‖₁`.

use nfb_gpu::splitting::{Cocoercive, Error, Fpdhf, Linear, Resolvent, Schedule, Settings};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

fn main() -> Result<(), Error> {
    let (rows, columns) = (60, 200);
    let entries: Vec<f64> =
        StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(1)).take(rows * columns).collect();
    let m = Linear::dense(rows, columns, entries)?;

    let mut truth = vec![0.0; columns];
    (truth[7], truth[42], truth[150]) = (1.5, -2.0, 1.0);
    let mut b = vec![0.0; rows];
    m.apply(&truth, &mut b)?;

    let lasso = Fpdhf::forward_backward(Resolvent::l1(1.0)?, Cocoercive::least_squares(&m, &b)?)?;
    let outcome = lasso.solve(&vec![0.0; columns], &Settings::new().inertia(Schedule::Alpha2))?;

    println!("{:?} after {} iterations", outcome.status, outcome.iterations);
    for (i, x) in outcome.feasible.iter().enumerate().filter(|(_, x)| **x != 0.0) {
        println!("x[{i:3}] = {x:6.3}   truth {:6.3}", truth[i]);
    }
    Ok(())
}
