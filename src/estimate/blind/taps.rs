//! The best kernel without negative taps, under a quadratic cost that the FFT diagonalises.

use super::kernel::Kernel;
use crate::fitted::blind::rounds as fitted;
use crate::model::geometry::Size;
use crate::simd::fft::whole::{Fft, Spectrum};

pub struct TapSolver {
    /// Just large enough for the lags between any two taps.
    small: Fft,
    reach: usize,
}

impl TapSolver {
    pub fn new(reach: usize) -> Self {
        Self { small: Fft::covering(Size { width: 4 * reach + 1, height: 4 * reach + 1 }), reach }
    }

    /// Minimises `Σ curvature · |K|² − 2 Re(K̄ · pull)` over the bins of `large`, by so many steps of FISTA.
    /// Taps also pay a toll, which is lower the more light the start has near them. That keeps a trail thin.
    pub fn solve(
        &mut self,
        large: &mut Fft,
        curvature: Vec<f32>,
        pull: Spectrum,
        start: &Kernel,
        steps: usize,
        toll: f32,
    ) -> Kernel {
        let size = large.size();
        let lags = Kernel::around_origin(&large.inverse(Spectrum::real(curvature)), size, 2 * self.reach);
        let mut target = Kernel::around_origin(&large.inverse(pull), size, self.reach).0.values;
        let nearby = start.0.smoothed(fitted::NEAR_BLUR).values;
        let knee = fitted::KNEE / start.area();
        let toll = toll * lags.at(0, 0) / start.area();
        target.iter_mut().zip(nearby).for_each(|(target, light)| *target -= toll * knee / (knee + light));
        let gains = lags.transfer(&mut self.small).parts()[0].to_vec();
        let step = gains.iter().copied().fold(f32::MIN_POSITIVE, f32::max).recip();

        let (side, width) = (start.side(), self.small.size().width);
        let (mut kernel, mut ahead, mut plane) = (start.clone(), start.0.values.clone(), self.small.zeros());
        for count in 0..steps {
            plane.fill(0.0);
            plane
                .chunks_exact_mut(width)
                .zip(ahead.chunks_exact(side))
                .for_each(|(line, row)| line[..side].copy_from_slice(row));
            let spectrum = self.small.forward(plane).filtered(gains.iter().copied());
            plane = self.small.inverse(spectrum);
            let inertia = count as f32 / (count + 3) as f32;
            let rows = kernel.0.values.chunks_exact_mut(side).zip(ahead.chunks_exact_mut(side));
            for ((taps, ahead), (line, target)) in
                rows.zip(plane.chunks_exact(width).zip(target.chunks_exact(side)))
            {
                for ((tap, ahead), (product, target)) in
                    taps.iter_mut().zip(ahead).zip(line.iter().zip(target))
                {
                    let next = (*ahead - step * (product - target)).max(0.0);
                    (*ahead, *tap) = (next + inertia * (next - *tap), next);
                }
            }
        }
        kernel
    }
}
