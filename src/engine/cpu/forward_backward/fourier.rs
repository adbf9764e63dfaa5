//! The blur and its adjoint through the FFT.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::model::geometry::Size;
use crate::model::psf::Psf;
use crate::simd::fft::complex::{Complex, LANES};
use crate::simd::fft::plane::PlaneFft;
use crate::simd::field::Field;

pub struct FourierFilter {
    level: Level,
    fft: PlaneFft,
    /// Twice that of the taps.
    transfer: Field,
    spectrum: Field,
    buffers: Vec<Field>,
}

impl FourierFilter {
    pub fn new(level: Level, psf: &Psf, padded: Size) -> Self {
        let fft = PlaneFft::covering(level, padded);
        let [mut transfer, spectrum] =
            [(); 2].map(|()| Field::zeros(2 * LANES * fft.rows * fft.across.bins()));
        let mut taps = vec![0.0; fft.size.area()];
        psf.nonzero_taps().for_each(|tap| taps[tap.y * fft.size.width + tap.x] = tap.weight as f32);
        fft.transform(&taps, transfer.pairs_mut());
        let tasks = crate::tasks::task_count(fft.size.area()).min(fft.groups());
        Self { level, fft, transfer, spectrum, buffers: (0..tasks).map(|_| Field::default()).collect() }
    }

    /// Fills a padded plane by `pad`, blurs it, lets `edit` change the rows that are observed, and applies the adjoint.
    pub fn run(
        &mut self,
        plane: &mut [f32],
        observed: Size,
        padded: Size,
        pad: impl Fn(usize, &mut [f32]) + Sync,
        edit: impl Fn(usize, &mut [f32]) + Sync,
    ) {
        let (plane, seen) = (&mut plane[..padded.area()], Size { width: padded.width, ..observed });
        plane
            .par_chunks_exact_mut(padded.width)
            .enumerate()
            .with_min_len(32)
            .for_each(|(y, row)| pad(y, row));
        self.filter(plane, padded, seen, -1.0);
        let rows = plane[..seen.area()].par_chunks_exact_mut(padded.width);
        rows.enumerate().with_min_len(32).for_each(|(y, row)| edit(y, row));
        self.filter(plane, seen, padded, 1.0);
    }

    /// With a sign of −1 it correlates, and with 1 it convolves.
    fn filter(&mut self, plane: &mut [f32], from: Size, to: Size, sign: f32) {
        let Self { level, fft, transfer, spectrum, buffers } = self;
        let scale = 0.5 / fft.gain() as f32;
        fft.forward_rows(&plane[..from.area()], from, spectrum.pairs_mut());
        fft.filter_columns(spectrum.pairs_mut(), buffers, |block, line| {
            dispatch!(*level, simd => for (bin, gain) in line.iter_mut().zip(&transfer.pairs()[block * fft.rows..]) {
                let Complex { re, im } = Complex::load(simd, gain).scaled(scale);
                Complex::load(simd, bin).times(Complex { re, im: im * sign }).store(bin);
            });
        });
        fft.inverse_rows(spectrum.pairs(), to, &mut plane[..to.area()]);
    }
}
