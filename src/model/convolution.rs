//! Correlation with a PSF and its adjoint in float64, by the cheapest of three routes.

use rustfft::num_complex::Complex64;

use super::fourier::{smooth_multiple, transform};
use super::geometry::{Region, Size};
use super::psf::{Psf, Tap};

/// The number of taps at which direct summation costs as much as the FFT.
const FOURIER_TAPS: usize = 100;

/// The correlation of `padded` with the PSF wherever the PSF fits; the result has size `valid`.
pub fn correlate(psf: &Psf, padded: &[f64], valid: Size) -> Vec<f64> {
    let Some(stages) = stages(psf) else {
        return through_fourier(psf, padded, grown(valid, psf.size()), valid, true);
    };
    let mut size = grown(valid, psf.size());
    let mut plane = Vec::new();
    for (index, (taps, extent)) in stages.iter().enumerate() {
        let (input, width) = (if index == 0 { padded } else { &plane }, size.width);
        size = Size { width: size.width + 1 - extent.width, height: size.height + 1 - extent.height };
        let mut output = vec![0.0; size.area()];
        for (y, row) in output.chunks_exact_mut(size.width).enumerate() {
            taps.iter().for_each(|tap| add_scaled(row, tap.weight, &input[(y + tap.y) * width + tap.x..]));
        }
        plane = output;
    }
    plane
}

/// The adjoint of [`correlate`]: the full convolution of `values`, which have size `valid`.
pub fn convolve(psf: &Psf, values: &[f64], valid: Size) -> Vec<f64> {
    let Some(stages) = stages(psf) else {
        return through_fourier(psf, values, valid, grown(valid, psf.size()), false);
    };
    let mut size = valid;
    let mut plane = Vec::new();
    for (index, (taps, extent)) in stages.iter().enumerate() {
        let (input, width) = (if index == 0 { values } else { &plane }, size.width);
        size = grown(size, *extent);
        let mut output = vec![0.0; size.area()];
        for (y, row) in input.chunks_exact(width).enumerate() {
            taps.iter()
                .for_each(|tap| add_scaled(&mut output[(y + tap.y) * size.width + tap.x..], tap.weight, row));
        }
        plane = output;
    }
    plane
}

/// Lists of taps, with their extents, that make the PSF when applied in turn; none if the FFT is cheaper.
fn stages(psf: &Psf) -> Option<Vec<(Vec<Tap>, Size)>> {
    let stages = match psf.factors() {
        Some([along_x, along_y]) if psf.width().min(psf.height()) > 1 => vec![
            (
                along_x.iter().zip(0..).map(|(&weight, x)| Tap { x, y: 0, weight }).collect(),
                Size { height: 1, ..psf.size() },
            ),
            (
                along_y.iter().zip(0..).map(|(&weight, y)| Tap { x: 0, y, weight }).collect(),
                Size { width: 1, ..psf.size() },
            ),
        ],
        _ => vec![(psf.nonzero_taps().take(FOURIER_TAPS + 1).collect::<Vec<Tap>>(), psf.size())],
    };
    (stages.iter().map(|(taps, _)| taps.len()).sum::<usize>() <= FOURIER_TAPS).then_some(stages)
}

/// The input and the taps share one transform, as its real and imaginary parts. Its square holds twice their product.
fn through_fourier(psf: &Psf, input: &[f64], from: Size, to: Size, correlates: bool) -> Vec<f64> {
    let [width, height] =
        [from.width.max(to.width), from.height.max(to.height)].map(|len| smooth_multiple(len, 4));
    let (grid, opposite) = (Size { width, height }, |at: usize, len: usize| (len - at) % len);
    // If one part were far larger, it would drown the other in its rounding.
    let balance = (input.iter().map(|value| value * value).sum::<f64>() / psf.concentration()).sqrt();
    let mut plane = vec![Complex64::ZERO; grid.area()];
    for (line, row) in plane.chunks_exact_mut(width).zip(input.chunks_exact(from.width)) {
        line.iter_mut().zip(row).for_each(|(own, value)| own.re = value / balance.max(f64::MIN_POSITIVE));
    }
    for Tap { x, y, weight } in psf.nonzero_taps() {
        let at = if correlates { opposite(y, height) * width + opposite(x, width) } else { y * width + x };
        plane[at].im = weight;
    }
    // The forward transform of the conjugate is the conjugate of the inverse one.
    let squares = transform(plane, grid).into_iter().map(|bin| (bin * bin).conj()).collect();
    let factor = -0.5 * balance / grid.area() as f64;
    Region::whole(to).crop(&transform(squares, grid), grid, |bin| factor * bin.im)
}

fn grown(size: Size, extent: Size) -> Size {
    Size { width: size.width + extent.width - 1, height: size.height + extent.height - 1 }
}

fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
