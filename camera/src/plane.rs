//! One channel of a picture, and the linear filters on it.

use std::f32::consts::PI;

use rustfft::num_complex::Complex32;
use rustfft::{FftDirection, FftPlanner};

/// Row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f32>,
}

pub type Rgb = [Plane; 3];

/// The first sample that a new one is made of, and the weights from there on.
type Taps = (usize, Vec<f32>);

impl Plane {
    pub fn from_fn(width: usize, height: usize, mut value: impl FnMut(usize, usize) -> f32) -> Self {
        let mut values = Vec::with_capacity(width * height);
        (0..height).for_each(|y| values.extend((0..width).map(|x| value(x, y))));
        Self { width, height, values }
    }

    #[inline]
    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.width + x]
    }

    /// Continued by its mirror images, about the outermost pixels.
    #[inline]
    pub fn mirrored(&self, x: isize, y: isize) -> f32 {
        let inside = |at: isize, len: usize| match at.unsigned_abs() {
            at if at < len => at,
            at => (len - 1) - (at % (2 * len - 2)).abs_diff(len - 1),
        };
        self.at(inside(x, self.width), inside(y, self.height))
    }

    pub fn map(&self, change: impl FnMut(f32) -> f32) -> Self {
        Self { values: self.values.iter().copied().map(change).collect(), ..*self }
    }

    pub fn zip(&self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        Self {
            values: self.values.iter().zip(&other.values).map(|(&a, &b)| combine(a, b)).collect(),
            ..*self
        }
    }

    pub fn cropped(&self, [left, top]: [usize; 2], width: usize, height: usize) -> Self {
        Self::from_fn(width, height, |x, y| self.at(left + x, top + y))
    }

    pub fn smoothed(&self, sigma: f32) -> Self {
        self.filtered([self.width, self.height], 3.0 * sigma + 0.5, |at| (-0.5 * (at / sigma).powi(2)).exp())
    }

    /// By Lanczos' filter.
    pub fn resized(&self, width: usize, height: usize) -> Self {
        let sinc = |at: f32| if at == 0.0 { 1.0 } else { (PI * at).sin() / (PI * at) };
        match [width, height] == [self.width, self.height] {
            true => self.clone(),
            false => self.filtered([width, height], 3.0, |at| sinc(at) * sinc(at / 3.0)),
        }
    }

    /// The filter's reach and argument are in the coarser of the old and the new pixels.
    fn filtered(&self, [width, height]: [usize; 2], reach: f32, filter: impl Fn(f32) -> f32) -> Self {
        let axis = |old: usize, new: usize| -> Vec<Taps> {
            let step = old as f32 / new as f32;
            let taps = |index: usize| {
                let (middle, unit) = ((index as f32 + 0.5) * step - 0.5, step.max(1.0));
                let (first, last) =
                    ((middle - reach * unit).ceil() as usize, (middle + reach * unit) as usize);
                let weights: Vec<f32> =
                    (first..=last.min(old - 1)).map(|at| filter((at as f32 - middle) / unit)).collect();
                let sum: f32 = weights.iter().sum();
                (first, weights.iter().map(|weight| weight / sum).collect())
            };
            (0..new).map(taps).collect()
        };
        self.down_and_turned(&axis(self.height, height)).down_and_turned(&axis(self.width, width))
    }

    fn down_and_turned(&self, rows: &[Taps]) -> Self {
        let mut sums = vec![0.0; self.width * rows.len()];
        for (line, (first, weights)) in sums.chunks_exact_mut(self.width).zip(rows) {
            for (row, weight) in self.values.chunks_exact(self.width).skip(*first).zip(weights) {
                line.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        Self::from_fn(rows.len(), self.width, |x, y| sums[x * self.width + y])
    }
}

/// The part of the convolution for which the square kernel lies within the picture.
pub fn convolved(picture: &Rgb, kernel: &Plane, planner: &mut FftPlanner<f32>) -> Rgb {
    let [red, green, blue] = picture;
    let fast = |len: usize| {
        let is_smooth = |len: &usize| ((1usize << 16) * 81 * 25).is_multiple_of(*len);
        (len.next_multiple_of(8)..).step_by(8).find(is_smooth).unwrap_or(len)
    };
    let (width, height, rim) = (fast(red.width), fast(red.height), kernel.width - 1);
    let mut transform = |mut grid: Vec<Complex32>, [along, across]: [usize; 2], direction: FftDirection| {
        planner.plan_fft(along, direction).process(&mut grid);
        let mut turned = Vec::with_capacity(grid.len());
        (0..along).for_each(|x| turned.extend(grid[x..].iter().step_by(along)));
        planner.plan_fft(across, direction).process(&mut turned);
        turned
    };
    // Two real planes travel as one complex one.
    let packed = |real: &Plane, imaginary: &Plane| {
        let mut grid = vec![Complex32::ZERO; width * height];
        for (y, line) in grid.chunks_exact_mut(width).take(real.height).enumerate() {
            (0..real.width).for_each(|x| line[x] = Complex32::new(real.at(x, y), imaginary.at(x, y)));
        }
        grid
    };
    let gains = transform(packed(kernel, &kernel.map(|_| 0.0)), [width, height], FftDirection::Forward);
    let [first, second] = [packed(red, green), packed(blue, blue)].map(|grid| {
        let mut spectrum = transform(grid, [width, height], FftDirection::Forward);
        spectrum.iter_mut().zip(&gains).for_each(|(bin, gain)| *bin *= gain / gains.len() as f32);
        transform(spectrum, [height, width], FftDirection::Inverse)
    });
    let part = |grid: &[Complex32], part: fn(Complex32) -> f32| {
        Plane::from_fn(red.width - rim, red.height - rim, |x, y| part(grid[(y + rim) * width + x + rim]))
    };
    [part(&first, |value| value.re), part(&first, |value| value.im), part(&second, |value| value.re)]
}
