//! A kernel from the power spectrum alone, after Goldstein and Fattal, *Blur-Kernel Estimation from Spectral
//! Irregularities*. It suits scenes that are all texture, which have no edges to go by.
//!
//! The spectrum gives the kernel's gain but not its phase. That follows, but for a half turn, from the kernel's
//! being small and nowhere negative.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::kernel::Kernel;
use super::likelihood::{Fit, Likelihood};

use crate::fitted::blind::retrieval as fitted;
use crate::model::geometry::Size;
use crate::simd::fft::whole::Fft;

/// Each generation takes its scene from the best kernel so far.
pub fn retrieve(likelihood: &mut Likelihood, reach: usize) -> Kernel {
    let side = likelihood.periodogram.side();
    let (mut fft, mut random) =
        (Fft::covering(Size { width: side, height: side }), ChaCha8Rng::seed_from_u64(0));
    let reach = reach.min(side / 3);
    let mut scene = likelihood.fit(&Kernel::point(0), None, 10).under_a_trail();
    let mut best: Option<(Kernel, Fit)> = None;
    for _ in 0..fitted::GENERATIONS {
        let gains = likelihood.implied_gains(&scene);
        for _ in 0..fitted::STARTS {
            let mut start = Kernel::point(reach);
            start.0.values.fill_with(|| random.random::<f32>().powi(4));
            let kernel = with_gains(&mut fft, &gains, &start.normalised());
            let fit = likelihood.fit(&kernel, None, 4);

            best = best.filter(|(_, best)| best.cost < fit.cost).or(Some((kernel, fit)));
        }
        scene = best.as_ref().map_or(scene, |(_, fit)| *fit);
    }
    best.map_or(Kernel::point(reach), |(kernel, _)| kernel)
}

/// Luke's relaxed averaged alternating reflections, between the kernels that have these gains where they are
/// trusted, and those that fit the start's square without negative taps.
fn with_gains(fft: &mut Fft, gains: &[[f32; 2]], start: &Kernel) -> Kernel {
    let (side, width, steps) = (start.side(), fft.size().width, fitted::REFLECTIONS);
    let (mut current, mut inside, mut spare) = (fft.zeros(), fft.zeros(), fft.zeros());
    for (y, row) in start.0.rows().enumerate() {
        current[y * width..][..side].copy_from_slice(row);
        inside[y * width..][..side].fill(1.0);
    }
    let [wanted, trust] = [0, 1].map(|part| gains.iter().map(|gain| gain[part]).collect::<Vec<f32>>());
    for step in 0..steps {
        spare.copy_from_slice(&current);
        let spectrum = fft.forward(spare);
        let factors = spectrum.power().into_iter().zip(wanted.iter().zip(&trust));
        spare = fft.inverse(spectrum.filtered(
            factors.map(|(power, (wanted, trust))| 1.0 - trust + trust * (wanted / (power + 1e-12)).sqrt()),
        ));
        let relaxation = if step + 10 < steps { fitted::RELAXATION } else { 0.5 };

        for ((value, &projected), inside) in current.iter_mut().zip(&spare).zip(&inside) {
            let is_allowed = inside * (2.0 * projected - *value) > 0.0;
            *value = if is_allowed {
                projected
            } else {
                relaxation * *value + (1.0 - 2.0 * relaxation) * projected
            };
        }
    }
    let reach = start.reach() as isize;
    let kernel =
        Kernel::from_fn(start.reach(), |x, y| spare[(y + reach) as usize * width + (x + reach) as usize])
            .normalised();
    let strength = kernel.0.clone();
    kernel.pruned(&strength, fitted::CUT)
}
