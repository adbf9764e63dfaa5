//! The power of a view's gradient at each frequency, averaged over windows, and what a kernel does to it.

use std::f32::consts::{PI, TAU};

use crate::estimate::grey::frame::bell;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::estimate::grey::view::View;
use crate::fitted::blind::spectrum as fitted;
use crate::model::fourier::hann;
use crate::model::geometry::{Size, scattered};
use crate::simd::fft::whole::{Fft, Spectrum};

/// More windows than this add time and no accuracy.
const MOST_WINDOWS: usize = 100;

/// The gain of `∇*∇`.
pub fn roughness(x: f32, y: f32) -> f32 {
    4.0 - 2.0 * (x.cos() + y.cos())
}

#[derive(Clone)]
pub struct Periodogram {
    fft: Fft,
    /// Twice as wide, to hold every lag within a window.
    wide: Fft,
    /// The window's autocorrelation at each lag.
    overlaps: Vec<f32>,
    power: Vec<f32>,
    /// Those that are fitted. The many at high frequencies are thinned out.
    pub bins: Vec<Bin>,
    /// The variance of the white noise that was added, to hide the patterns that compression leaves.
    pub veil: f32,
    /// The share of a kernel's dips that is taken to be filled in, as it changes within the view.
    pub doubt: f32,
}

#[derive(Clone)]
pub struct Bin {
    index: usize,
    pub frequency: [f32; 2],
    pub power: f32,
}

impl Periodogram {
    /// In windows that suit kernels of this reach, as far as the view allows.
    pub fn new(view: &View, reach: usize) -> Self {
        let shorter = view.size().width.min(view.size().height);
        let room = ((shorter as f32 / fitted::LEAST_WINDOWS) as usize).max(32.min(shorter - 1));
        Self::in_windows(view, (3 * reach).next_power_of_two().max(64).min(1 << room.ilog2()))
    }

    /// Their side is a power of two, and less than the view's.
    pub fn in_windows(view: &View, side: usize) -> Self {
        let [mut fft, wide] = [side, 2 * side].map(|side| Fft::covering(Size { width: side, height: side }));
        let hann = hann(side);
        let overlap = |lag: usize| hann.iter().zip(&hann[lag..]).map(|(a, b)| a * b).sum::<f32>();
        let overlaps = (0..side).map(|lag| overlap(lag) / overlap(0)).collect();

        let (corners, size) = (corners(view, side), view.size());
        let veil = view.compression.powi(2);
        let (mut power, mut plane) = (fft.map(|x, y| veil * roughness(x, y)), vec![0.0; side * side]);
        let scale = (corners.len() as f32 * overlap(0).powi(2)).recip();
        for (corner, step) in corners.iter().flat_map(|&corner| [(corner, 1), (corner, size.width)]) {
            for (y, line) in plane.chunks_exact_mut(side).enumerate() {
                let row = &view.grey.values[corner + y * size.width..];
                for ((value, window), (here, next)) in
                    line.iter_mut().zip(&hann).zip(row.iter().zip(&row[step..]))
                {
                    *value = hann[y] * window * (next - here);
                }
            }
            power.iter_mut().zip(fft.forward(&plane).power()).for_each(|(sum, power)| *sum += scale * power);
        }

        let step = TAU / side as f32;
        let is_fitted = |&(index, [x, y]): &(usize, [f32; 2])| {
            let radius = x.hypot(y);
            let is_picked = (scattered(index * index % 1009 + index, 1000) as f32)
                < 1e3 * (fitted::DENSE_BINS * step / radius).powi(2);
            // The axes hold a scene's upright and level lines, and the edges of a JPEG's blocks.
            radius > fitted::FIRST_BIN * step && radius <= PI && x.min(y.abs()) > 0.5 * step && is_picked
        };
        let fitted = fft.map(|x, y| [x, y]).into_iter().enumerate().filter(is_fitted);
        let bins = fitted
            .map(|(index, frequency)| Bin { index, frequency, power: power[index].max(1e-14) })
            .collect();
        Self { fft, wide, overlaps, power, bins, veil, doubt: 0.0 }
    }

    pub fn side(&self) -> usize {
        self.fft.size().width
    }

    /// The kernel's power gain in each fitted bin, as the window smears it.
    pub fn gains(&mut self, kernel: &Kernel) -> Vec<f32> {
        let side = self.side();
        let within = Kernel::from_fn(kernel.reach().min(side - 1), |x, y| kernel.at(x, y));
        let fft = if 4 * within.reach() < side { &mut self.fft } else { &mut self.wide };
        let (power, width) = (within.transfer(fft).power(), fft.size().width);
        let (lags, mut folded) = (fft.inverse(Spectrum::real(power)), vec![0.0; side * side]);
        let (reach, spread) =
            ((2 * within.reach()).min(side - 1), if self.doubt > 0.0 { kernel.axes().major } else { 1.0 });
        let overlaps = &self.overlaps[..=reach];
        let near = Vec::from_iter((0..=reach).map(|lag| bell((lag as f32 / spread).powi(2))));
        for (y, lag) in (0..=reach).map(|lag| (lag, lag)).chain((1..=reach).map(|lag| (2 * side - lag, lag)))
        {
            let (line, lags) = (&mut folded[y % side * side..][..side], &lags[y % width * width..][..width]);
            let (kept, short) = (overlaps[lag] * (1.0 - self.doubt), overlaps[lag] * self.doubt * near[lag]);
            let weights =
                || overlaps.iter().zip(&near).map(|(overlap, near)| overlap * (kept + short * near));
            line.iter_mut().zip(lags).zip(weights()).for_each(|((sum, lag), weight)| *sum += weight * lag);
            let backwards = line.iter_mut().rev().zip(lags.iter().rev());
            backwards.zip(weights().skip(1)).for_each(|((sum, lag), weight)| *sum += weight * lag);
        }
        let gains = self.fft.forward(&folded);
        self.bins.iter().map(|bin| gains.parts()[0][bin.index].max(1e-7)).collect()
    }

    /// The lags at which the cepstrum dips deepest, as lengths and degrees. A streak puts one at its own.
    pub fn echoes(&mut self, noise: f32, count: usize) -> Vec<[f32; 2]> {
        let floors = self.fft.map(|x, y| noise * roughness(x, y) + 1e-14);
        let logarithms = self.power.iter().zip(floors).map(|(power, floor)| (power + floor).ln()).collect();
        let reach = self.side() / 2 - 1;
        let mut cepstrum =
            Kernel::around_origin(&self.fft.inverse(Spectrum::real(logarithms)), self.fft.size(), reach);
        let trend = cepstrum.0.smoothed(2.0);
        cepstrum.0.values.iter_mut().zip(trend.values).for_each(|(value, trend)| *value -= trend);
        let lags =
            (-(reach as isize)..=0).flat_map(|y| (-(reach as isize)..=reach as isize).map(move |x| (x, y)));
        let is_dip = |&(x, y): &(isize, isize)| {
            x * x + y * y >= 9
                && (y < 0 || x > 0)
                && (0..9).all(|near| cepstrum.at(x, y) <= cepstrum.at(x + near % 3 - 1, y + near / 3 - 1))
        };
        let mut dips: Vec<(isize, isize)> = lags.filter(is_dip).collect();
        dips.sort_by(|a, b| cepstrum.at(a.0, a.1).total_cmp(&cepstrum.at(b.0, b.1)));
        dips.iter()
            .take(count)
            .map(|&(x, y)| [(x as f32).hypot(y as f32), (-y as f32).atan2(x as f32).to_degrees()])
            .collect()
    }
}

/// The index of each window's first pixel. Those that hold clipped highlights, whose edges no blur explains, are
/// left out if enough others remain.
fn corners(view: &View, side: usize) -> Vec<usize> {
    let Size { width, height } = view.size();
    let stride = (side / 3).max(((width - side) * (height - side) / MOST_WINDOWS).isqrt());
    let starts = |len: usize| {
        let gaps = (len - side - 1).div_ceil(stride).max(1);
        (0..=gaps).map(move |gap| gap * (len - side - 1) / gaps)
    };
    let doubt = |corner: usize, doubt: &Plane| -> f32 {
        (side / 8..side - side / 8)
            .flat_map(|y| &doubt.values[corner + y * width..][side / 8..side - side / 8])
            .sum()
    };
    let corners = starts(height).flat_map(|y| starts(width).map(move |x| y * width + x));
    let mut ranked: Vec<(f32, usize)> =
        corners.map(|corner| (view.doubts().map(|plane| doubt(corner, plane)).sum(), corner)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let allowed = ranked[ranked.len() / 4].0.max(fitted::MOST_CLIPPED * (side * side) as f32);
    ranked.into_iter().take_while(|&(doubt, _)| doubt <= allowed).map(|(_, corner)| corner).collect()
}
