//! Correlation with a PSF and its adjoint in float64, by the cheapest of three routes.

use super::fourier::FourierFilter;
use super::geometry::Size;
use super::psf::{Psf, Tap};

/// The number of taps at which direct summation costs as much as the FFT.
const FOURIER_TAPS: usize = 100;

/// The correlation of `padded` with the PSF wherever the PSF fits; the result has size `valid`.
pub fn correlate(psf: &Psf, padded: &[f64], valid: Size) -> Vec<f64> {
    let Some(stages) = stages(psf) else {
        return through_fourier(psf, padded, grown(valid, psf.size()), valid, FourierFilter::correlate);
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
        return through_fourier(psf, values, valid, grown(valid, psf.size()), FourierFilter::convolve);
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

fn through_fourier(
    psf: &Psf,
    input: &[f64],
    from: Size,
    to: Size,
    filter: fn(&mut FourierFilter<f64>),
) -> Vec<f64> {
    let mut fourier = FourierFilter::new(psf, if from.area() > to.area() { from } else { to });
    fourier.load(from.height, |y, line| {
        line[..from.width].copy_from_slice(&input[y * from.width..][..from.width])
    });
    filter(&mut fourier);
    let mut output = vec![0.0; to.area()];
    fourier.store(&mut output, to.width);
    output
}

fn grown(size: Size, extent: Size) -> Size {
    Size { width: size.width + extent.width - 1, height: size.height + extent.height - 1 }
}

fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
