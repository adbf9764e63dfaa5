//! The sweep of columns, which turns the pulls' spectra into those of `x` and `Tx`.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

use super::setup::Setup;
use crate::model::blur::Blur;
use crate::model::fourier::roughness;
use crate::simd::fft::complex::{Complex, LANES, Pair, Vector};
use crate::simd::field::{Field, Spares};
use crate::simd::lanes::prefetch_ahead;

/// The tables are in the order in which the sweep reads them.
pub struct Division {
    pub transfer: Field,
    /// The gain of `∇*∇` along each axis.
    across: Vec<f32>,
    down: Vec<f32>,
    pub buffers: Vec<Field>,
}

impl Division {
    pub fn new(setup: &Setup, blur: &Blur, tasks: usize, spares: &mut Spares) -> Self {
        let (fft, size) = (&setup.fft, setup.grid.size);
        let mut point_spread = crate::huge_pages::zeros(size.area());
        setup
            .grid
            .point_spread(blur)
            .for_each(|(x, y, weight)| point_spread[y * size.width + x] = 0.5 * weight as f32);
        let mut transfer = spares.zeros(2 * LANES * fft.groups() * size.height);
        fft.transform(&point_spread, transfer.pairs_mut());
        Self {
            transfer,
            across: (0..fft.across.bins()).map(|x| roughness(x, size.width) as f32).collect(),
            down: fft.down.frequencies().into_iter().map(|y| roughness(y, size.height) as f32).collect(),
            buffers: (0..tasks).map(|_| Field::default()).collect(),
        }
    }

    pub fn run(&mut self, setup: &Setup, data_penalty: f32, spectrum: &mut [Pair]) {
        let (rows, transfer, across): (_, _, &[Vector]) =
            (setup.fft.rows, self.transfer.pairs(), self.across.as_chunks().0);
        // The variation's filters have the gain of `∇*∇`, and the curvature's its square.
        let mut penalties = setup.penalties.smoothness(&setup.prior).map(|(_, penalty)| penalty as f32);
        let [variation, curvature] = [(); 2].map(|()| penalties.next().unwrap_or(0.0));
        let normalisation = setup.fft.gain().recip() as f32;
        setup.fft.filter_columns(spectrum, &mut self.buffers, |block, lines| {
            let (transfer, down) = (&transfer[block * rows..][..rows], &self.down[block % LANES * rows..][..rows]);
            let (pictures, blurred) = lines.split_at_mut(setup.channels * rows);
            dispatch!(setup.level, simd => {
                let across = f32x8::load_array_ref(simd, &across[block / LANES]);
                for (channel, pulls) in pictures.chunks_exact_mut(rows).enumerate() {
                    let (gain, bounds) = (setup.prior.chroma.gain(channel).powi(2) as f32, setup.penalties.bounds as f32);
                    let data_pulls = blurred.get_mut(channel * rows..(channel + 1) * rows).unwrap_or_default();
                    for (bin, ((pull, transfer), &down)) in pulls.iter_mut().zip(transfer).zip(down).enumerate() {
                        prefetch_ahead(transfer);
                        let transfer = Complex::load(simd, transfer);
                        let blur_gain = transfer.re.mul_add(transfer.re, transfer.im * transfer.im);
                        let rough = across + down;
                        let others = (rough * rough.mul_add(curvature, variation)).mul_add(gain, bounds);
                        let inverse = normalisation / blur_gain.mul_add(data_penalty, others);
                        let Some(data_pull) = data_pulls.get_mut(bin) else {
                            Complex::load(simd, pull).scaled(inverse).store(pull);
                            continue;
                        };
                        let total = Complex::load(simd, data_pull).times_conjugate(transfer) + Complex::load(simd, pull);
                        let x = total.scaled(inverse);
                        x.store(pull);
                        x.times(transfer).store(data_pull);
                    }
                }
            });
        });
    }
}
