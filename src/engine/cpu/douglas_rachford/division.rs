//! The sweep of columns, which turns the pulls' spectra into those of `x` and `Tx`.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};
use rayon::prelude::*;

use super::setup::Setup;
use crate::engine::douglas_rachford::Metric;
use crate::model::blur::Blur;
use crate::simd::fft::complex::{Complex, LANES, Pair};
use crate::simd::field::{Field, Spares};
use crate::simd::lanes::prefetch_ahead;

/// The tables are in the order in which the sweep reads them.
pub struct Division {
    pub transfer: Field,
    metric: Field,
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
        let len = LANES * fft.groups() * size.height;
        let (mut transfer, mut gains) = (spares.zeros(2 * len), spares.zeros(len));
        fft.transform(&point_spread, transfer.pairs_mut());

        let (metric, frequencies) =
            (Metric::new(&setup.prior, &setup.penalties, size), fft.down.frequencies());
        gains.vectors_mut().par_chunks_mut(size.height).enumerate().for_each(|(group, gains)| {
            let xs = std::array::from_fn(|lane| (group * LANES + lane).min(size.width / 2));
            gains
                .iter_mut()
                .zip(&frequencies)
                .for_each(|(gain, &y)| *gain = metric.at(xs, y).map(|gain| gain as f32));
        });
        Self { transfer, metric: gains, buffers: (0..tasks).map(|_| Field::default()).collect() }
    }

    pub fn into_tables(self) -> [Field; 2] {
        [self.transfer, self.metric]
    }

    pub fn run(&mut self, setup: &Setup, data_penalty: f32, spectrum: &mut [Pair]) {
        let (rows, transfer, metric) = (setup.fft.rows, self.transfer.pairs(), self.metric.vectors());
        let normalisation = setup.fft.gain().recip() as f32;
        setup.fft.filter_columns(spectrum, &mut self.buffers, |block, lines| {
            let (transfer, metric) = (&transfer[block * rows..][..rows], &metric[block * rows..][..rows]);
            let (pictures, blurred) = lines.split_at_mut(setup.channels * rows);
            dispatch!(setup.level, simd => {
                for (channel, pulls) in pictures.chunks_exact_mut(rows).enumerate() {
                    let (gain, bounds) = (setup.prior.chroma.gain(channel).powi(2) as f32, setup.penalties.bounds as f32);
                    let data_pulls = blurred.get_mut(channel * rows..(channel + 1) * rows).unwrap_or_default();
                    for (bin, ((pull, transfer), metric)) in pulls.iter_mut().zip(transfer).zip(metric).enumerate() {
                        prefetch_ahead(transfer);
                        prefetch_ahead(std::slice::from_ref(metric));
                        let transfer = Complex::load(simd, transfer);
                        let blur_gain = transfer.re.mul_add(transfer.re, transfer.im * transfer.im);
                        let others = f32x8::load_array_ref(simd, metric).mul_add(gain, bounds);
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
