//! The steps towards the data, in the frequency domain.

use std::sync::{Mutex, PoisonError};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use crate::model::fourier::roughness;
use crate::model::geometry::Size;
use crate::model::learned::tuning::Tuning;
use crate::simd::fft::complex::{Complex, LANES, Pair, Vector};
use crate::simd::fft::plane::PlaneFft;
use crate::simd::field::Field;

/// Planes are plain ones of this `size`, with zeros on the rest of the grid.
pub struct Filter<'a> {
    pub level: Level,
    pub fft: &'a PlaneFft,
    pub size: Size,
    /// The blur's, in the order of the sweep of columns.
    pub transfer: &'a [Pair],
    pub spectrum: &'a mut [Pair],
    /// `T*(r − T(z − z₀))`, a block of each plane in turn.
    pub gradient: &'a mut [Pair],
    /// One for each task.
    pub buffers: &'a mut [Field],
}

impl Filter<'_> {
    pub fn blur(&mut self, planes: &[f32], blurred: &mut [f32]) {
        let Self { level, fft, transfer, .. } = *self;
        let normalisation = fft.gain().recip() as f32;
        fft.forward_rows(planes, self.size, self.spectrum);
        fft.filter_columns(self.spectrum, self.buffers, |block, lines| {
            dispatch!(level, simd => {
                for line in lines.chunks_exact_mut(fft.rows) {
                    for (bin, gain) in line.iter_mut().zip(&transfer[block * fft.rows..]) {
                        Complex::load(simd, bin).times(Complex::load(simd, gain)).scaled(normalisation).store(bin);
                    }
                }
            });
        });
        fft.inverse_rows(self.spectrum, self.size, blurred);
    }

    /// The first step takes what the pilot leaves unexplained, and each later one the change of the step before it.
    pub fn pull(&mut self, is_first: bool, planes: &[f32], tuning: &Tuning, pull: &mut [f32]) {
        let Self { level, fft, transfer, .. } = *self;
        let (Size { width, height }, rows, normalisation) = (fft.size, fft.rows, fft.gain().recip() as f32);
        let down = Vec::from_iter(fft.down.frequencies().into_iter().map(|y| roughness(y, height) as f32));
        let across = Vec::from_iter((0..fft.across.bins()).map(|x| roughness(x, width) as f32));
        let across: &[Vector] = across.as_chunks().0;
        let len = planes.len() / self.size.area() * rows;
        let gradients = Vec::from_iter(self.gradient.chunks_exact_mut(len).map(Mutex::new));
        fft.forward_rows(planes, self.size, self.spectrum);
        fft.filter_columns(self.spectrum, self.buffers, |block, lines| {
            let mut gradient = gradients[block].lock().unwrap_or_else(PoisonError::into_inner);
            let each = lines.chunks_exact_mut(rows).zip(gradient.chunks_exact_mut(rows)).enumerate();
            dispatch!(level, simd => {
                let across = f32x8::load_array_ref(simd, &across[block / LANES]);
                for (channel, (line, gradient)) in each {
                    let [flat, first, second] = tuning.damping_of(channel);
                    let constants = transfer[block * rows..].iter().zip(&down[block % LANES * rows..]);
                    for ((bin, gradient), (gain, &down)) in line.iter_mut().zip(gradient).zip(constants) {
                        let (gain, own, rough) = (Complex::load(simd, gain), Complex::load(simd, bin), across + down);
                        let power = gain.re.mul_add(gain.re, gain.im * gain.im);
                        let left = match is_first {
                            true => own.times_conjugate(gain),
                            false => Complex::load(simd, gradient) - own.scaled(power),
                        };
                        left.store(gradient);
                        let damping = rough.mul_add(second, first).mul_add(rough, flat);
                        left.scaled(normalisation / (power + damping)).store(bin);
                    }
                }
            });
        });
        fft.inverse_rows(self.spectrum, self.size, pull);
    }
}
