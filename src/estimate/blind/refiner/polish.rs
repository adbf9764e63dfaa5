//! The last rounds, which trust the picture alone.
//!
//! The networks are sure-footed but lean on the kernels that they know. From near the answer, plain least squares
//! between the picture and a scene of few edges is more exact. The scene pays a price for each pixel with a gradient,
//! as in Xu, Zheng and Jia, *Unnatural L0 Sparse Representation for Natural Image Deblurring*.

use super::pilot::contrast;
use super::step::Normal;
use crate::estimate::blind::watch::{Interrupted, Watch};
use crate::estimate::grey::frame::{Frame, Gradient};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::View;
use crate::fitted::blind::kernel::TAP_BLUR;
use crate::fitted::blind::polish as fitted;
use crate::model::geometry::Size;
use crate::simd::fft::whole::{Fft, Spectrum};
use crate::simd::lanes::combined;

/// The kernel after the rounds at each price in turn.
pub fn polish<'a, P: Iterator<Item = f32>>(
    view: &View,
    kernel: &Kernel,
    prices: P,
    watch: &'a Watch<'a>,
) -> impl Iterator<Item = Result<Kernel, Interrupted>> + use<'a, P> {
    let mut kernel = kernel.roomy(1.0, usize::MAX);
    let mut frame = Frame::new(view, kernel.side() + 1);
    let contrast = contrast(&mut frame, kernel.side() + 1);
    let noise = (frame.noise / frame.mean(&contrast)).powi(2);
    let trust = combined([&frame.is_sound, &frame.is_clipped, &contrast], |[sound, clipped, usual]| {
        sound * (1.0 - clipped) / usual
    });
    let mut scene = frame.observed.clone();
    prices.map(move |price| {
        for _ in 0..fitted::ROUNDS {
            watch.step()?;
            let transfer = kernel.transfer(&mut frame.fft);
            let edges =
                edges(&mut frame, &mut scene, &transfer, &contrast, price.max(fitted::NOISE_PRICE * noise));
            let normal = Normal::new(&mut frame, &transfer, edges, &contrast, &trust);
            kernel = best_taps(&mut frame, normal, &kernel, noise);
        }
        Ok(kernel.clone())
    })
}

/// Splits off the scene's gradient, with a coupling that tightens. The price is in units of the squared contrast.
fn edges(
    frame: &mut Frame,
    scene: &mut Vec<f32>,
    transfer: &Spectrum,
    contrast: &[f32],
    price: f32,
) -> Gradient {
    let blurred = frame.fft.forward(scene).times(transfer);
    let blurred = frame.fft.inverse(blurred);
    let (gain, data) = (transfer.power(), frame.completed(&blurred).times_conjugate(transfer));
    let couplings = std::iter::successors(Some(fitted::FIRST_COUPLING * price), |coupling| {
        Some(fitted::COUPLING_GROWTH * coupling)
    });
    for coupling in couplings.take_while(|&coupling| coupling < 1.0) {
        let pull = frame.pull(scene, contrast, few_edges(price / coupling, coupling));
        *scene = frame.solve(pull.plus(&data), &gain, coupling);
    }
    let is_edge = few_edges(price, 1.0);
    let kept = combined([&frame.steepness(scene), contrast], |[square, usual]| is_edge(square, usual));
    frame.gradient(scene).map(|part| combined([&part, &kept], |[slope, kept]| slope * kept))
}

/// A factor on a slope whose square passes the least, in units of the usual one's, and zero on any other.
pub fn few_edges(least: f32, factor: f32) -> impl Fn(f32, f32) -> f32 {
    move |square, usual| factor * f32::from(square > least * usual * usual)
}

/// The best kernel without negative taps, by FISTA on a grid that just holds the lags between any two. Noise makes a
/// rough one costly.
fn best_taps(frame: &mut Frame, Normal { pull, power, .. }: Normal, start: &Kernel, noise: f32) -> Kernel {
    let (size, reach) = (frame.fft.size(), start.reach());
    let pull = pull.plus(&start.transfer(&mut frame.fft).filtered(power.iter().copied()));
    let target = Kernel::around_origin(&frame.fft.inverse(pull), size, reach);
    let furthest = (2 * reach).min(size.width.min(size.height) / 2 - 1);
    let lags = Kernel::around_origin(&frame.fft.inverse(Spectrum::real(power)), size, furthest);
    let small = &mut Fft::covering(Size { width: 4 * reach + 1, height: 4 * reach + 1 });
    let gains = combined([lags.transfer(small).parts()[0], &small.roughness()], |[power, roughness]| {
        power + frame.count * noise * roughness
    });
    let length = gains.iter().copied().fold(f32::MIN_POSITIVE, f32::max).recip();

    let (mut kernel, mut ahead) = (start.clone(), start.clone());
    for count in 0..fitted::STEPS {
        let product = ahead.transfer(small).filtered(gains.iter().copied());
        let product = Kernel::around_origin(&small.inverse(product), small.size(), reach).0.values;
        let taps = combined([&ahead.0.values, &product, &target.0.values], |[tap, product, target]| {
            (tap - length * (product - target)).max(0.0)
        });
        let inertia = count as f32 / (count + 3) as f32;
        ahead.0.values = combined([&taps, &kernel.0.values], |[next, last]| next + inertia * (next - last));
        kernel.0.values = taps;
    }
    // What is faint is noise, unless the networks saw light there too.
    let kernel = kernel.normalised();
    let [light, before] = [&kernel, start].map(|kernel| kernel.0.smoothed(TAP_BLUR).values);
    let least = fitted::CUT / start.area();
    ahead.0.values = combined([&kernel.0.values, &light, &before], |[tap, light, before]| {
        tap * f32::from(light + before > least)
    });
    ahead.normalised()
}
