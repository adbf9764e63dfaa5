//! A grey plane, and the few ways in which the search resamples one.

use crate::fitted::blind::trained as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::resampling::Taps;
use crate::model::statistics::quantile;

#[derive(Clone, Debug)]
pub struct Plane {
    pub size: Size,
    pub values: Vec<f32>,
}

impl Plane {
    pub fn from_fn(size: Size, value: impl Fn(usize, usize) -> f32) -> Self {
        let mut values = Vec::with_capacity(size.area());
        (0..size.height).for_each(|y| values.extend((0..size.width).map(|x| value(x, y))));
        Self { size, values }
    }

    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.size.width + x]
    }

    /// At a pixel of a picture, if these are the values of its cells of this side. Lines join their middles.
    #[inline]
    pub fn between(&self, x: usize, y: usize, cell: usize) -> f32 {
        let [(left, right, across), (top, bottom, down)] =
            [(x, self.size.width), (y, self.size.height)].map(|(at, cells)| {
                let place = ((at as f32 + 0.5) / cell as f32 - 0.5).clamp(0.0, (cells - 1) as f32);
                (place as usize, (place as usize + 1).min(cells - 1), place - (place as usize) as f32)
            });
        let [above, below] =
            [top, bottom].map(|row| (1.0 - across) * self.at(left, row) + across * self.at(right, row));
        above + down * (below - above)
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.size.width)
    }

    pub fn has_light(&self) -> bool {
        self.values.iter().any(|&value| value > 0.0)
    }

    pub fn cropped(&self, region: &Region) -> Self {
        Self { size: region.size(), values: region.crop(&self.values, self.size, |value| value) }
    }

    pub fn smoothed(&self, sigma: f32) -> Self {
        let axis = |len: usize| (0..len).map(|at| bell(at as f32, sigma, len)).collect::<Vec<Taps>>();
        self.resampled(&axis(self.size.width), &axis(self.size.height))
    }

    /// The mean over as much of the square that reaches so far from each pixel as lies within the plane.
    pub fn boxed(&self, reach: usize) -> Self {
        let Size { width, height } = self.size;
        let near = |at: usize, len: usize| at.saturating_sub(reach)..len.min(at + reach + 1);
        let shares = Vec::from_iter((0..width).map(|x| (near(x, width).len() as f32).recip()));
        let (mut values, mut sums) = (vec![0.0; self.values.len()], vec![0.0; width + 2 * reach]);
        let add =
            |sums: &mut [f32], line: &[f32]| sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += value);
        for (y, means) in values.chunks_exact_mut(width).enumerate() {
            let (rows, share) = (near(y, height), (near(y, height).len() as f32).recip());
            sums.fill(0.0);
            self.rows().skip(rows.start).take(rows.len()).for_each(|row| add(&mut sums[reach..], row));
            (0..=2 * reach).for_each(|offset| add(means, &sums[offset..]));
            means.iter_mut().zip(&shares).for_each(|(mean, across)| *mean *= across * share);
        }
        Self { size: self.size, values }
    }

    /// A region at a scale of 1 or less.
    pub fn reduced(&self, region: &Region, scale: f32) -> Self {
        if scale >= 1.0 {
            return self.cropped(region);
        }
        // Little smoothing keeps edges as steep as they are in a sharp picture of that size.
        let sigma = (fitted::REDUCTION_BLUR.powi(2) * (scale.powi(-2) - 1.0) + 1.0 / 6.0).sqrt();
        let axis = |range: &std::ops::Range<usize>, len: usize| -> Vec<Taps> {
            let middle = |index: usize| range.start as f32 + (index as f32 + 0.5) / scale - 0.5;
            (0..((range.len() as f32 * scale) as usize).max(1))
                .map(|index| bell(middle(index), sigma, len))
                .collect()
        };
        self.resampled(&axis(&region.x, self.size.width), &axis(&region.y, self.size.height))
    }

    pub fn resampled(&self, columns: &[Taps], rows: &[Taps]) -> Self {
        let size = Size { width: columns.len(), height: rows.len() };
        let left = columns.iter().map(|(first, _)| *first).min().unwrap_or(0);
        let right = columns.iter().map(|(first, weights)| first + weights.len()).max().unwrap_or(0);
        let (mut values, mut line) = (Vec::with_capacity(size.area()), vec![0.0; right - left]);
        for (top, weights) in rows {
            line.fill(0.0);
            for (row, weight) in self.rows().skip(*top).zip(weights) {
                line.iter_mut().zip(&row[left..right]).for_each(|(sum, value)| *sum += weight * value);
            }
            let sample = |(first, weights): &Taps| {
                weights.iter().zip(&line[first - left..]).map(|(a, b)| a * b).sum::<f32>()
            };
            values.extend(columns.iter().map(sample));
        }
        Self { size, values }
    }

    /// The least or the greatest value in the square that reaches so far from each pixel.
    pub fn extreme_within(&self, reach: usize, pick: impl Fn(f32, f32) -> f32 + Copy) -> Self {
        let spread = |values: &[f32], offset: usize, extremes: &mut [f32]| {
            let offset = offset.min(values.len());
            extremes.iter_mut().zip(&values[offset..]).for_each(|(own, &later)| *own = pick(*own, later));
            extremes[offset..].iter_mut().zip(values).for_each(|(own, &earlier)| *own = pick(*own, earlier));
        };
        let mut across = self.clone();
        for (row, extremes) in self.rows().zip(across.values.chunks_exact_mut(self.size.width)) {
            (1..=reach).for_each(|offset| spread(row, offset, extremes));
        }
        let mut both = across.clone();
        (1..=reach).for_each(|offset| spread(&across.values, offset * self.size.width, &mut both.values));
        both
    }

    /// The indices of each connected piece of what is above zero.
    pub fn pieces(&self) -> Vec<Vec<usize>> {
        let (mut unvisited, mut pieces): (Vec<bool>, _) =
            (self.values.iter().map(|&value| value > 0.0).collect(), Vec::new());
        for start in 0..unvisited.len() {
            let (mut piece, mut pending) = (Vec::new(), Vec::from_iter(unvisited[start].then_some(start)));
            while let Some(index) = pending.pop() {
                if std::mem::take(&mut unvisited[index]) {
                    let (x, y) = (index % self.size.width, index / self.size.width);
                    let around = Region { x: x..x + 1, y: y..y + 1 }.grown(1, self.size);
                    pending.extend(around.rows(self.size.width).flatten().filter(|&near| unvisited[near]));
                    piece.push(index);
                }
            }
            pieces.extend((!piece.is_empty()).then_some(piece));
        }
        pieces
    }

    /// The standard deviation of white noise, from the diagonal detail in the quieter blocks.
    pub fn noise(&self) -> f32 {
        const BLOCK: usize = 16;
        let [across, down] = [self.size.width, self.size.height].map(|len| (len - 1) / BLOCK);
        let power = |block: usize| {
            let corner = BLOCK * (block / across * self.size.width + block % across);
            let row = |y: usize| &self.values[corner + y * self.size.width..][..=BLOCK];
            let detail = |(a, b): (&[f32], &[f32])| (a[0] - a[1] - b[0] + b[1]).powi(2);
            let sum: f32 =
                (0..BLOCK).flat_map(|y| row(y).windows(2).zip(row(y + 1).windows(2))).map(detail).sum();
            sum / (4 * BLOCK * BLOCK) as f32
        };
        quantile((0..across * down).map(power).collect(), 0.25).sqrt()
    }
}

fn bell(middle: f32, sigma: f32, len: usize) -> Taps {
    let [first, last] =
        [-1.0, 1.0].map(|side: f32| ((middle + side * 3.0 * sigma).round() as usize).min(len - 1));
    let weights: Vec<f32> =
        (first..=last).map(|at| (-0.5 * ((at as f32 - middle) / sigma).powi(2)).exp()).collect();
    let sum: f32 = weights.iter().sum();
    (first, weights.into_iter().map(|weight| weight / sum).collect())
}
