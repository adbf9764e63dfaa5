//! How well a kernel explains a periodogram, by Whittle's likelihood.
//!
//! The model is the kernel's gain times a smooth scene, plus noise. The logarithms of scene and noise are linear
//! in a few terms. Being smooth, those cannot mimic the dips that a kernel leaves.

use std::array::from_fn;

use super::periodogram::{Periodogram, roughness};
use crate::estimate::blind::least_squares::{dot, least_squares, product};
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::spectrum as fitted;
use crate::model::statistics::quantile;

/// The scene's terms are its level, its slope, its softness, and four harmonics of the direction. The noise's are
/// its level and its softness.
const SCENE_TERMS: usize = 7;
const TERMS: usize = SCENE_TERMS + 2;
const SLOPE: usize = 1;
const SOFTNESS: usize = 2;
const NOISE: usize = SCENE_TERMS;
const NOISE_SOFTNESS: usize = NOISE + 1;
const SECTORS: usize = 36;

/// Each weight's usual value, and how firmly it is held to that.
const USUAL: [f32; TERMS] = [0.0, fitted::USUAL_SLOPE, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
const STIFFNESS: [f32; TERMS] =
    [1e-6, fitted::SLOPE_STIFFNESS, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6, fitted::NOISE_STIFFNESS];

#[derive(Clone)]
pub struct Likelihood {
    pub periodogram: Periodogram,
    /// Each of the scene's terms, in each bin.
    terms: [Vec<f32>; SCENE_TERMS],
    power: Vec<f32>,
    roughness: Vec<f32>,
    sectors: Vec<usize>,
    /// A first guess at the noise's variance.
    pub noise: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// In nats for each bin, above that of a perfect fit.
    pub cost: f32,
    weights: [f32; TERMS],
    /// The logarithm of a further factor for each direction, which straight lines in the scene need.
    directions: [f32; SECTORS],
}

impl Fit {
    /// The variance of the Gaussian blur that the scene seems to have.
    pub fn softness(&self) -> f32 {
        self.weights[SOFTNESS]
    }

    /// The direction in which the scene has least detail, anticlockwise from the horizontal.
    pub fn softest_degrees(&self) -> f32 {
        0.5 * self.weights[SOFTNESS + 2].atan2(-self.weights[SOFTNESS + 1]).to_degrees()
    }
}

/// A fit, with the observed over the modelled power in each bin, and the scene's and the noise's shares of the latter.
struct State {
    fit: Fit,
    ratios: Vec<f32>,
    shares: Vec<f32>,
    noise_shares: Vec<f32>,
}

impl Likelihood {
    pub fn new(periodogram: Periodogram) -> Self {
        let bins = &periodogram.bins;
        let rows: Vec<[f32; SCENE_TERMS]> = bins.iter().map(|bin| terms_at(bin.frequency)).collect();
        let power: Vec<f32> = bins.iter().map(|bin| bin.power).collect();
        let roughness: Vec<f32> =
            bins.iter().map(|bin| roughness(bin.frequency[0], bin.frequency[1])).collect();
        Self {
            terms: from_fn(|term| rows.iter().map(|row| row[term]).collect()),
            noise: quantile(
                power.iter().zip(&roughness).map(|(power, gain)| power / gain).collect(),
                fitted::NOISE_RANK,
            ),
            sectors: bins.iter().map(|bin| sector(bin.frequency)).collect(),
            periodogram,
            power,
            roughness,
        }
    }

    /// The best fit with no kernel. A soft scene can also pass for one with a steep slope, so both are tried.
    pub fn smooth(&mut self) -> Fit {
        let point = Kernel::point(0);
        let first = self.fit(&point, None, 12);
        let mut soft = first;
        // The same power at this frequency, with the usual slope and the rest as softness.
        let (pivot, steeper) = (fitted::PIVOT, (USUAL[SLOPE] - first.weights[SLOPE]).max(0.0));
        soft.weights[0] += steeper * (0.5 - pivot.ln());
        soft.weights[SLOPE] += steeper;
        soft.weights[SOFTNESS] += 0.5 * steeper / (pivot * pivot);
        let second = if steeper > 0.5 { self.fit(&point, Some(&soft), 12) } else { first };
        if second.cost < first.cost { second } else { first }
    }

    /// The best scene under a kernel, by up to so many steps of Fisher scoring. A fit to a similar kernel is a
    /// good start.
    pub fn fit(&mut self, kernel: &Kernel, start: Option<&Fit>, steps: usize) -> Fit {
        let gains = self.periodogram.gains(kernel);
        let (weights, directions) =
            start.map_or_else(|| (self.guess(&gains), [0.0; SECTORS]), |fit| (fit.weights, fit.directions));
        let mut state = self.state(&gains, weights, directions);
        for _ in 0..steps {
            let (Fit { cost, weights, directions }, (change, turns)) = (state.fit, self.scoring_step(&state));
            let stepped = |length: f32| {
                self.state(
                    &gains,
                    from_fn(|n| weights[n] + length * change[n]),
                    from_fn(|n| directions[n] + length * turns[n]),
                )
            };
            let Some(next) = [1.0, 0.3, 0.1].into_iter().map(stepped).find(|next| next.fit.cost < cost)
            else {
                break;
            };
            state = next;
            if cost - state.fit.cost < fitted::SETTLED {
                break;
            }
        }
        state.fit
    }

    /// How a fit misses in each bin. Changes in the logarithm of the kernel's gain become changes in the model. From
    /// both, what the scene and the noise can make up for is taken out.
    pub fn misses(&mut self, kernel: &Kernel, fit: &Fit, changes: &mut [Vec<f32>]) -> Vec<f32> {
        let gains = self.periodogram.gains(kernel);
        let State { ratios, shares, noise_shares, .. } = self.state(&gains, fit.weights, fit.directions);
        changes.iter_mut().for_each(|change| *change = product(change, &shares));
        let mut misses: Vec<f32> = ratios.iter().map(|ratio| ratio - 1.0).collect();
        let mut smooth: Vec<Vec<f32>> =
            self.terms.iter().map(|term| product(term, &shares)).chain([noise_shares]).collect();
        while let Some(term) = smooth.pop() {
            let square = dot(&term, &term) + 1e-30;
            for other in smooth.iter_mut().chain(&mut *changes).chain([&mut misses]) {
                let amount = (dot(&term, other) / square) as f32;
                other.iter_mut().zip(&term).for_each(|(value, along)| *value -= amount * along);
            }
        }
        misses
    }

    /// The change in the weights, and then in the directions for what that leaves.
    fn scoring_step(
        &self,
        State { fit, ratios, shares, noise_shares }: &State,
    ) -> ([f32; TERMS], [f32; SECTORS]) {
        let slopes: [Vec<f32>; TERMS] = from_fn(|term| match term {
            NOISE => noise_shares.clone(),
            NOISE_SOFTNESS => product(&self.terms[SOFTNESS], noise_shares),
            _ => product(&self.terms[term], shares),
        });
        let (mut misses, count) =
            (ratios.iter().map(|ratio| ratio - 1.0).collect::<Vec<f32>>(), ratios.len() as f32);
        let change = least_squares(
            &slopes,
            &misses,
            from_fn(|term| [count * STIFFNESS[term], USUAL[term] - fit.weights[term]]),
        );
        for (slope, change) in slopes.iter().zip(change) {
            misses.iter_mut().zip(slope).for_each(|(miss, slope)| *miss -= change * slope);
        }
        let stiffness = count * fitted::DIRECTION_STIFFNESS;
        let mut sums = fit.directions.map(|direction| [-stiffness * direction, stiffness]);
        for ((&sector, share), miss) in self.sectors.iter().zip(shares).zip(misses) {
            sums[sector] = [sums[sector][0] + share * miss, sums[sector][1] + share * share];
        }
        (change, sums.map(|[pull, curvature]| (pull / curvature).clamp(-1.0, 1.0)))
    }

    /// Fits the logarithm of what exceeds the noise, where there is much of it and the kernel lets it through.
    fn guess(&self, gains: &[f32]) -> [f32; TERMS] {
        let high = quantile(gains.to_vec(), 0.7);
        let weighted = |bin: usize| {
            let excess = (self.power[bin] - self.noise * self.roughness[bin]).max(0.02 * self.power[bin]);
            let weight = (excess / self.power[bin]).powi(2) * (gains[bin] / high).min(1.0).sqrt();
            (weight, weight * (excess / gains[bin]).ln())
        };
        let (weights, targets): (Vec<f32>, Vec<f32>) = (0..gains.len()).map(weighted).unzip();
        let pulls =
            from_fn(|term| [fitted::GUESS_STIFFNESS * gains.len() as f32 * STIFFNESS[term], USUAL[term]]);
        let mut guess = [0.0; TERMS];
        guess[..SCENE_TERMS].copy_from_slice(&least_squares(
            &self.terms.each_ref().map(|term| product(term, &weights)),
            &targets,
            pulls,
        ));
        guess[NOISE] = (1.2 * self.noise - self.periodogram.veil).max(0.3 * self.noise).ln();
        guess
    }

    fn state(&self, gains: &[f32], mut weights: [f32; TERMS], directions: [f32; SECTORS]) -> State {
        weights[NOISE_SOFTNESS] = weights[NOISE_SOFTNESS].clamp(0.0, fitted::MOST_NOISE_SOFTNESS);
        weights[SOFTNESS] = weights[SOFTNESS].max(fitted::LEAST_SOFTNESS);
        let mut shares: Vec<f32> = self.sectors.iter().map(|&sector| directions[sector]).collect();
        for (term, weight) in self.terms.iter().zip(weights) {
            shares.iter_mut().zip(term).for_each(|(sum, term)| *sum += weight * term);
        }
        let (mut ratios, mut noise_shares) = (self.power.clone(), vec![0.0; gains.len()]);
        for (bin, (share, ratio)) in shares.iter_mut().zip(&mut ratios).enumerate() {
            let scene = gains[bin] * share.clamp(-50.0, 20.0).exp();
            let noise = self.roughness[bin]
                * (weights[NOISE] + weights[NOISE_SOFTNESS] * self.terms[SOFTNESS][bin])
                    .clamp(-50.0, 20.0)
                    .exp();
            let scale = (scene + noise + self.roughness[bin] * self.periodogram.veil).recip();
            (*share, noise_shares[bin], *ratio) = (scene * scale, noise * scale, *ratio * scale);
        }
        // One logarithm serves several factors.
        let logarithms: f64 = ratios
            .chunks(8)
            .map(|ratios| ratios.iter().map(|&ratio| f64::from(ratio)).product::<f64>().ln())
            .sum();
        let cost = (ratios.iter().map(|&ratio| f64::from(ratio)).sum::<f64>() - logarithms)
            / ratios.len() as f64
            - 1.0;
        let strain =
            (0..TERMS).map(|term| STIFFNESS[term] * (weights[term] - USUAL[term]).powi(2)).sum::<f32>()
                + fitted::DIRECTION_STIFFNESS * dot(&directions, &directions) as f32;
        State {
            fit: Fit { cost: cost as f32 + 0.5 * strain, weights, directions },
            ratios,
            shares,
            noise_shares,
        }
    }
}

/// Which of the equal wedges a frequency lies in. The axes run through the middles of two.
fn sector([x, y]: [f32; 2]) -> usize {
    (SECTORS as f32 * (y.atan2(x) / std::f32::consts::PI + 0.5)).round() as usize % SECTORS
}

fn terms_at([x, y]: [f32; 2]) -> [f32; SCENE_TERMS] {
    let square = x * x + y * y;
    let (cos, sin) = ((x * x - y * y) / square, 2.0 * x * y / square);
    [1.0, 0.5 * square.ln(), -square, cos, sin, cos * cos - sin * sin, 2.0 * sin * cos]
}
