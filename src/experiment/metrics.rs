//! How close two pictures of the same shape are.

use crate::image::Image;
use crate::model::convolution::correlate;
use crate::model::geometry::Size;
use crate::model::psf::Psf;

pub fn rms_difference(a: &[f32], b: &[f32]) -> f64 {
    (a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2)).sum::<f64>() / a.len() as f64)
        .sqrt()
}

pub fn largest_difference(a: &[f32], b: &[f32]) -> f64 {
    // Ordered so that a NaN wins.
    a.iter().zip(b).map(|(&a, &b)| f64::from(a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The full scale that PSNR and SSIM refer to: 1, or the reference's peak if it goes beyond.
fn full_scale(reference: &Image) -> f64 {
    f64::from(reference.samples().iter().fold(1.0, |peak: f32, sample| peak.max(sample.abs())))
}

/// The peak signal-to-noise ratio in dB, over the samples that neither picture is missing.
pub fn psnr(image: &Image, reference: &Image) -> f64 {
    let errors = image.samples().iter().zip(reference.samples()).map(|(&a, &b)| f64::from(a) - f64::from(b));
    let (sum, count) = errors
        .filter(|error| !error.is_nan())
        .fold((0.0, 0.0), |(sum, count), error| (sum + error * error, count + 1.0));
    20.0 * (full_scale(reference) / f64::sqrt(sum / count)).log10()
}

/// The mean structural similarity of Wang, Bovik, Sheikh and Simoncelli, in an 11×11 Gaussian window of
/// σ = 1.5 (smaller in a smaller picture), averaged over the channels and the windows with no missing sample.
pub fn ssim(image: &Image, reference: &Image) -> f64 {
    let bell = |len: usize| {
        let side = len.min(11);
        (0..side)
            .map(|n| (-0.5 * ((n as f64 - (side - 1) as f64 / 2.0) / 1.5).powi(2)).exp())
            .collect::<Vec<f64>>()
    };
    let (across, down) = (bell(image.width()), bell(image.height()));
    let weights: Vec<f64> = down.iter().flat_map(|y| across.iter().map(move |x| x * y)).collect();
    let window = Psf::new(across.len(), down.len(), &weights).expect("a bell is a valid PSF");
    let [c1, c2] = [0.01, 0.03].map(|share| (share * full_scale(reference)).powi(2));
    let (width, valid_width) = (image.width(), image.width() + 1 - across.len());

    // In strips, so that a large picture needs no float64 copies.
    const STRIP: usize = 128;
    let (mut total, mut count, rows) = (0.0, 0.0, image.height() + 1 - down.len());
    for (a, b) in image.planes().zip(reference.planes()) {
        for top in (0..rows).step_by(STRIP) {
            let valid = Size { width: valid_width, height: STRIP.min(rows - top) };
            let strip = top * width..(top + valid.height + down.len() - 1) * width;
            let mean = |term: fn(f64, f64) -> f64| {
                let pairs = a[strip.clone()].iter().zip(&b[strip.clone()]);
                correlate(
                    &window,
                    &pairs.map(|(&a, &b)| term(a.into(), b.into())).collect::<Vec<f64>>(),
                    valid,
                )
            };
            let (a, b, squares, products) =
                (mean(|a, _| a), mean(|_, b| b), mean(|a, b| a * a + b * b), mean(|a, b| a * b));
            for i in 0..valid.area() {
                let (power, cross) = (a[i] * a[i] + b[i] * b[i], a[i] * b[i]);
                let similarity = (2.0 * cross + c1) * (2.0 * (products[i] - cross) + c2)
                    / ((power + c1) * (squares[i] - power + c2));
                if !similarity.is_nan() {
                    (total, count) = (total + similarity, count + 1.0);
                }
            }
        }
    }
    total / count
}
