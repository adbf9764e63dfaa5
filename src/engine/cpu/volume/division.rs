//! The step in the frequency domain, from the two pulls to `x` and `Tx`.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use crate::model::volume::problem::Problem;
use crate::model::volume::terms::Weights;
use crate::simd::fft::complex::{Complex, Pair};
use crate::simd::fft::volume::{ByAxis, VolumeFft};
use crate::simd::field::Field;

pub struct Division {
    level: Level,
    weights: Weights,
    transfer: Field,
    bends: ByAxis,
    haze: ByAxis,
    normalisation: f32,
}

impl Division {
    pub fn new(level: Level, fft: &VolumeFft, &Problem { psf, grid, weights, .. }: &Problem) -> Self {
        let (mut bends, mut haze) = (fft.by_axis(|gain| gain), fft.by_axis(|gain| weights.haze_share(gain)));
        haze.deep = bends.deep.iter().map(|&gain| f32::from(gain > 0.0)).collect();
        bends.deep.iter_mut().for_each(|gain| *gain *= weights.deep_share);
        let transfer = fft.forward(psf.around_origin(grid));
        Self { level, weights, transfer, bends, haze, normalisation: fft.gain().recip() }
    }

    /// On some lines, from this one on.
    pub fn apply(&self, first: usize, [pulls, wanted]: [&mut [Pair]; 2]) {
        let Self { weights, bends, haze, normalisation, .. } = self;
        let (height, depth) = (bends.down.len(), bends.deep.len());
        let lines = pulls.chunks_exact_mut(depth).zip(wanted.chunks_exact_mut(depth));
        let lines =
            lines.zip(self.transfer.pairs()[first * depth..].chunks_exact(depth)).zip(first % height..);
        dispatch!(self.level, simd => {
            let bend_across = f32x8::load_array_ref(simd, &bends.across[first / height]);
            let haze_across = f32x8::load_array_ref(simd, &haze.across[first / height]);
            for (((pulls, wanted), transfer), y) in lines {
                let (bend_in_plane, haze_in_plane) = (bend_across + bends.down[y], haze_across * haze.down[y]);
                for z in 0..depth {
                    let (bend, haze) = (bend_in_plane + bends.deep[z], haze_in_plane * haze.deep[z]);
                    let (whole, goal) = (Complex::load(simd, &transfer[z]), Complex::load(simd, &wanted[z]));
                    let gain = whole.scaled(1.0 - haze);
                    let metric = gain.re.mul_add(whole.re, gain.im * whole.im) * weights.fit_penalty
                        + (bend * bend).mul_add(weights.roughness_penalty, weights.floor_penalty);
                    let pull = Complex::load(simd, &pulls[z]).plus(weights.fit_penalty, goal.times_conjugate(gain));
                    let x = pull.scaled(*normalisation / metric);
                    x.store(&mut pulls[z]);
                    (x.times(gain) + goal.scaled(haze * *normalisation)).store(&mut wanted[z]);
                }
            }
        });
    }
}
