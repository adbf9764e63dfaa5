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

/// The PSNR as a screen shows it, after the best shift in quarters of a pixel, and without a margin. A search
/// cannot know where a PSF is centred.
pub fn aligned_psnr(image: &Image, reference: &Image) -> f64 {
    const REACH: isize = 8;
    const MARGIN: usize = 15;
    let (Size { width, height }, truth) = (image.size(), reference.samples());
    let rows =
        (0..image.channels() * height).filter(|row| (MARGIN..height - MARGIN).contains(&(row % height)));
    let inner: Vec<usize> = rows.flat_map(|row| row * width + MARGIN..(row + 1) * width - MARGIN).collect();
    let error = |index: usize, [x, y]: [isize; 2]| {
        let shifted = image.samples()[index.wrapping_add_signed(y * width as isize + x)];
        f64::from(shifted.clamp(0.0, 1.0) - truth[index].clamp(0.0, 1.0))
    };
    let shifts = (-REACH..=REACH).flat_map(|y| (-REACH..=REACH).map(move |x| [x, y]));
    let rough = |shift| {
        (
            inner
                .iter()
                .step_by(1 + inner.len() / 20_000)
                .map(|&index| error(index, shift).powi(2))
                .sum::<f64>(),
            shift,
        )
    };
    let [x, y] = shifts.map(rough).min_by(|a, b| a.0.total_cmp(&b.0)).map_or([0; 2], |(_, shift)| shift);

    // A bilinear shift mixes the errors of nine whole ones, so their products give the error of any.
    let mut products = [0.0; 81];
    for &index in &inner {
        let errors: [f64; 9] =
            std::array::from_fn(|n| error(index, [x + n as isize % 3 - 1, y + n as isize / 3 - 1]));
        products.iter_mut().enumerate().for_each(|(n, sum)| *sum += errors[n / 9] * errors[n % 9]);
    }
    let tent = |quarters: usize, at: usize| (1.0 - (at as f64 - (quarters + 1) as f64 / 4.0).abs()).max(0.0);
    let mixed = |shift: usize| {
        let weight = |n: usize| tent(shift % 7, n % 3) * tent(shift / 7, n / 3);
        products.iter().enumerate().map(|(n, product)| product * weight(n / 9) * weight(n % 9)).sum::<f64>()
    };
    -10.0 * ((0..49).map(mixed).fold(f64::MAX, f64::min) / inner.len() as f64).max(1e-12).log10()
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
