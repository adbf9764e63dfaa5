//! Hot and dead pixels, bad columns and cosmic rays: features narrower than the blur lets any be.
//!
//! A pixel is tested on how far it stands above its neighbours, against the range of those neighbours. The
//! picture of a point sets the ratio that a real feature can reach. What these tests miss is left to the
//! fit's threshold.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::fitted::outliers as fitted;
use crate::image::Image;
use crate::model::geometry::{Size, scattered};
use crate::model::psf::Psf;
use crate::model::statistics::{MEDIAN_DEVIATION, median};
use crate::simd::lanes::combined;

/// A pixel and those around it, row by row.
type Window = [f32; 25];

const CENTRE: usize = 12;
const NEIGHBOURS: [usize; 8] = [6, 7, 8, 11, 13, 16, 17, 18];

/// How many pixels stand in for a picture's typical roughness.
const PICKS: usize = 4096;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OutlierTest {
    /// For a lone pixel, and for one of a line or a small cluster. The second may be infinite.
    ratios: [f32; 2],
    /// Whether a whole row, and a whole column, can be told from a line in the scene.
    finds_lines: [bool; 2],
    /// The typical size of the picture's noise and finest texture, and the step between its values.
    roughness: f32,
    quantum: f32,
}

/// For each of the two tests: how far the middle pixel stands out, and the range to compare that with.
fn prominence(window: &Window) -> [[f32; 2]; 2] {
    let (mut near, mut all) = (NEIGHBOURS.map(|index| window[index]), *window);
    near.sort_unstable_by(f32::total_cmp);
    all.sort_unstable_by(f32::total_cmp);
    [[window[CENTRE] - near[7], near[7] - near[0]], [window[CENTRE] - near[4], all[17] - all[2]]]
}

/// The typical second difference along the window's outer rows, or its columns, scaled as the noise is.
fn local_roughness(window: &Window) -> f32 {
    let mut differences = [0.0; 12];
    for (n, difference) in differences.iter_mut().enumerate() {
        let (start, step) = [(0, 1), (20, 1), (0, 5), (4, 5)][n / 3];
        let at = |offset: usize| window[start + (n % 3 + offset) * step];
        *difference = (at(0) - 2.0 * at(1) + at(2)).abs();
    }
    *differences.select_nth_unstable_by(6, f32::total_cmp).1 / MEDIAN_SECOND_DIFFERENCE
}

/// Of white noise of variance 1, whose second differences have a deviation of √6.
const MEDIAN_SECOND_DIFFERENCE: f32 = 2.449_49 * MEDIAN_DEVIATION;

impl OutlierTest {
    /// None if the picture is too small to tell. `quantum` is in the units of the samples.
    pub fn new(image: &Image, psf: &Psf, quantum: f32) -> Option<Self> {
        let (samples, width) = (image.samples(), image.width());
        if width.min(image.height()) < 8 {
            return None;
        }
        let pick = |n: usize| {
            let at = scattered(n, samples.len() - 2);
            (samples[at] - 2.0 * samples[at + 1] + samples[at + 2]).abs()
        };
        let picks: Vec<f32> = (0..PICKS).map(pick).filter(|difference| difference.is_finite()).collect();
        let roughness = (!picks.is_empty()).then(|| median(picks))? / MEDIAN_SECOND_DIFFERENCE;

        let [lone, thin] = point_ratios(psf).map(|ratio| fitted::MARGIN * ratio);
        let thin = if thin > fitted::MOST_THIN_RATIO { f32::INFINITY } else { thin.max(fitted::LEAST_RATIO) };
        let [along_x, along_y] = psf.profiles();
        let roughness = roughness.max(image.compression().noise as f32);
        Some(Self {
            ratios: [lone.clamp(fitted::LEAST_RATIO, fitted::MOST_LONE_RATIO), thin],
            finds_lines: [is_soft(&along_y), is_soft(&along_x)],
            roughness,
            quantum,
        })
    }

    /// The outliers' indices among the samples, in order. `excluded` is empty, or marks pixels to pass over.
    pub fn find(&self, image: &Image, excluded: &[bool]) -> Vec<usize> {
        let Size { width, height } = image.size();
        if width.min(height) < 8 {
            return Vec::new();
        }
        let least = fitted::SIGMAS * self.roughness + fitted::QUANTA * self.quantum;
        let inside = |at: usize, len: usize| (len - 1).abs_diff((len - 1).abs_diff(at.abs_diff(2)));
        let rows = (0..image.channels() * height).into_par_iter().with_min_len(16).flat_map_iter(|index| {
            let (plane, y) = (&image.samples()[index / height * width * height..], index % height);
            let [above, row, below] = [1, 2, 3].map(|dy| &plane[inside(y + dy, height) * width..][..width]);
            let suspicions = self.suspicions([above, row, below], least);
            let is_outlier = move |&x: &usize| {
                let is_sound = |pixel: usize| plane[pixel].is_finite() && excluded.get(pixel) != Some(&true);
                let window: Window = std::array::from_fn(|n| {
                    let pixel = inside(y + n / 5, height) * width + inside(x + n % 5, width);
                    if is_sound(pixel) { plane[pixel] } else { row[x] }
                });
                let transposed = std::array::from_fn(|n| window[n % 5 * 5 + n / 5]);
                let is_on_edge = [0, width - 1].contains(&x) || [0, height - 1].contains(&y);
                let leniency = if is_on_edge { fitted::EDGE_LENIENCY } else { 1.0 };
                let mut lines = [window, transposed].into_iter().zip(self.finds_lines);
                is_sound(y * width + x)
                    && (self.is_spot(&window, leniency)
                        || lines.any(|(window, finds)| finds && self.is_on_bad_row(&window, leniency)))
            };
            (0..width)
                .filter(move |&x| suspicions[x] > 0.0)
                .filter(is_outlier)
                .map(move |x| index * width + x)
        });
        let found: Vec<usize> = rows.collect();
        // So many are no defects, but the detail of a picture that is sharper than its PSF says.
        if found.len() as f64 > fitted::MOST_SHARE * image.samples().len() as f64 {
            Vec::new()
        } else {
            found
        }
    }

    /// Above zero for the few pixels of a row that need a closer look.
    fn suspicions(&self, rows: [&[f32]; 3], least: f32) -> Vec<f32> {
        let [above, row, below] = rows.map(|row| [&row[1..2], row, &row[row.len() - 2..][..1]].concat());
        let around: [&[f32]; 9] =
            std::array::from_fn(|n| &[&above, &row, &below][n / 3][n % 3..][..rows[0].len()]);
        let (finds_lines, needed) =
            (self.finds_lines.contains(&true), if self.ratios[1].is_finite() { 5.0 } else { 8.0 });
        combined(around, |near| {
            let bend =
                (2.0 * near[4] - near[3] - near[5]).abs().max((2.0 * near[4] - near[1] - near[7]).abs());
            let [mut lower, mut higher] = [0.0; 2];
            for other in near {
                lower += f32::from(near[4] - other > least);
                higher += f32::from(other - near[4] > least);
            }
            f32::from((bend > least) & (finds_lines | (lower >= needed) | (higher >= needed)))
        })
    }

    /// The same kind of test on the means of the window's rows, which holds far less noise.
    fn is_on_bad_row(&self, window: &Window, leniency: f32) -> bool {
        let rows: &[[f32; 5]] = window.as_chunks().0;
        let [far_above, above, own, below, far_below] =
            std::array::from_fn(|y| rows[y].iter().sum::<f32>() / 5.0);
        let sign = (own - above).signum();
        let height = (sign * (own - above)).min(sign * (own - below));
        let range = (above - far_above).abs().max((below - far_below).abs());
        let unevenness =
            rows.iter().flat_map(|row| row.windows(2)).map(|pair| (pair[1] - pair[0]).abs()).sum::<f32>()
                / 20.0;
        let noise = fitted::LINE_SIGMAS * self.roughness.max(unevenness) + fitted::QUANTA * self.quantum;
        height > noise + leniency * fitted::LINE_RATIO * range
            && sign * (2.0 * rows[2][2] - rows[1][2] - rows[3][2]) > height
    }

    fn is_spot(&self, window: &Window, leniency: f32) -> bool {
        let noise =
            fitted::SIGMAS * self.roughness.max(local_roughness(window)) + fitted::QUANTA * self.quantum;
        let is_dark = NEIGHBOURS.iter().filter(|&&index| window[index] > window[CENTRE]).count() > 4;
        let upright = if is_dark { window.map(|value| -value) } else { *window };
        NEIGHBOURS.iter().filter(|&&index| upright[CENTRE] - upright[index] > noise).count() > 4
            && prominence(&upright).into_iter().zip(self.ratios).any(|([height, range], ratio)| {
                ratio.is_finite() && height > noise + leniency * ratio * range
            })
    }
}

/// Whether a line's picture has no sudden edge. Two such edges could make a line of one pixel.
fn is_soft(profile: &[f64]) -> bool {
    let peak = profile.iter().copied().fold(0.0, f64::max);
    [&[0.0], profile, &[0.0]]
        .concat()
        .windows(2)
        .all(|pair| (pair[1] - pair[0]).abs() <= fitted::SOFT_STEP * peak)
}

/// The greatest ratio of each kind in the picture of a point.
fn point_ratios(psf: &Psf) -> [f32; 2] {
    let Size { width, height } = psf.size();
    let peak = psf.taps().iter().copied().fold(0.0, f64::max);
    let at = |x: usize, y: usize| {
        if x < width && y < height { (psf.taps()[y * width + x] / peak) as f32 } else { 0.0 }
    };
    let bright = psf.nonzero_taps().filter(|tap| tap.weight > 0.2 * peak);
    let windows = bright.map(|tap| {
        std::array::from_fn(|n| at((tap.x + n % 5).wrapping_sub(2), (tap.y + n / 5).wrapping_sub(2)))
    });
    windows.filter(|window: &Window| NEIGHBOURS.iter().any(|&index| window[index] < window[CENTRE])).fold(
        [0.0; 2],
        |most, window| {
            let ratios = prominence(&window).map(|[height, range]| height / range.max(1e-6));
            [most[0].max(ratios[0]), most[1].max(ratios[1])]
        },
    )
}
