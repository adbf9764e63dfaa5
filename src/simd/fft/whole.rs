//! [That transform](super::plane) for whole plain planes, on one thread.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::columns::Group;
use super::complex::{Complex, LANES, Vector, transposed};
use super::plane::PlaneFft;
use crate::model::fourier::roughness;
use crate::model::geometry::Size;
use crate::simd::field::Field;
use crate::simd::lanes::{combined, widely};

pub struct Fft {
    level: Level,
    plane: PlaneFft,
    line: Field,
    by_row: Field,
    blocks: Field,
}

/// It holds only tables and scratch space.
impl Clone for Fft {
    fn clone(&self) -> Self {
        Self::covering(self.size())
    }
}

/// Half of a real plane's transform, in the order of [`Fft::map`]: the real parts, and then the imaginary ones.
#[derive(Clone)]
pub struct Spectrum(Vec<f32>);

impl Fft {
    /// On the least fast grid that holds this size.
    pub fn covering(size: Size) -> Self {
        let (level, plane) = (Level::new(), PlaneFft::covering(Level::new(), size));
        let size = plane.size;
        let [line, by_row, blocks] = [size.width, 2 * plane.rows * plane.across.bins(), 2 * size.height]
            .map(|vectors| Field::zeros(LANES * vectors));
        Self { level, plane, line, by_row, blocks }
    }

    pub fn size(&self) -> Size {
        self.plane.size
    }

    /// A value for each bin, from its frequencies along x and y in radians. The former goes a little past π,
    /// in bins that only pad the spectrum.
    pub fn map<T>(&self, value: impl Fn(f32, f32) -> T) -> Vec<T> {
        let (Size { width, height }, down) = (self.size(), self.plane.down.frequencies());
        let mut values = Vec::with_capacity(self.by_row.len() / 2);
        for group in 0..self.plane.groups() {
            for &row in &down {
                let y = TAU * (row as f32 / height as f32 - f32::from(2 * row > height));
                values.extend(
                    (0..LANES).map(|lane| value(TAU * (group * LANES + lane) as f32 / width as f32, y)),
                );
            }
        }
        values
    }

    /// The gain of `∇*∇` in each bin, for periodic forward differences.
    pub fn roughness(&self) -> Vec<f32> {
        let Size { width, height } = self.size();
        let along = |frequency: usize, len: usize| roughness(frequency, len) as f32;
        let down: Vec<f32> =
            self.plane.down.frequencies().into_iter().map(|row| along(row, height)).collect();
        let mut gains = Vec::with_capacity(self.by_row.len() / 2);
        for group in 0..self.plane.groups() {
            let across: Vector = std::array::from_fn(|lane| along(group * LANES + lane, width));
            gains.extend(down.iter().flat_map(|down| across.map(|across| across + down)));
        }
        gains
    }

    pub fn forward(&mut self, values: &[f32]) -> Spectrum {
        let Self { level, plane, line, by_row, blocks } = self;
        let (stride, mut rows) = (plane.size.width / LANES, Vec::<&mut [Group]>::new());
        for (row, spectrum) in by_row.pairs_mut().chunks_exact_mut(plane.across.bins()).enumerate() {
            let source = &values.as_chunks().0[row * stride..];
            transpose(*level, stride, (source, [1, plane.rows * stride]), (line.vectors_mut(), [LANES, 1]));
            plane.across.forward(line.vectors_mut(), spectrum);
            spectrum[plane.size.width / 2 + 1..].fill([[0.0; LANES]; 2]);
            rows.push(spectrum.as_chunks_mut().0);
        }
        let mut spectrum = Spectrum(vec![0.0; 2 * LANES * plane.groups() * plane.size.height]);
        let [re, im] =
            spectrum.parts_mut().map(|part| part.as_chunks_mut().0.chunks_exact_mut(plane.size.height));
        for (group, (re, im)) in re.zip(im).enumerate() {
            plane.down.gather(&rows, group, blocks.pairs_mut(), plane.rows);
            plane.down.block.forward(blocks.pairs_mut());
            let bins = re.iter_mut().zip(im).zip(blocks.pairs());
            dispatch!(*level, simd => for ((re, im), pair) in bins {
                let bin = Complex::load(simd, pair).scaled(0.5);
                bin.re.store_array(re);
                bin.im.store_array(im);
            });
        }
        spectrum
    }

    /// The plane takes the spectrum's memory.
    pub fn inverse(&mut self, spectrum: Spectrum) -> Vec<f32> {
        let Self { level, plane, line, by_row, blocks } = self;
        let mut rows: Vec<&mut [Group]> =
            by_row.pairs_mut().as_chunks_mut().0.chunks_exact_mut(plane.groups()).collect();
        let [re, im] = spectrum.parts().map(|part| part.as_chunks().0.chunks_exact(plane.size.height));
        let scale = (plane.size.area() as f32).recip();
        for (group, (re, im)) in re.zip(im).enumerate() {
            let bins = re.iter().zip(im).zip(blocks.pairs_mut());
            dispatch!(*level, simd => for ((re, im), pair) in bins {
                Complex::load(simd, &[*re, *im]).scaled(scale).store(pair);
            });
            plane.down.block.inverse(blocks.pairs_mut());
            plane.down.scatter(blocks.pairs(), plane.rows, &mut rows, group);
        }
        let (stride, mut values) = (plane.size.width / LANES, spectrum.0);
        values.truncate(plane.size.area());
        for (row, spectrum) in rows.iter().enumerate() {
            plane.across.inverse(spectrum.as_flattened(), line.vectors_mut());
            let target = &mut values.as_chunks_mut().0[row * stride..];
            transpose(*level, stride, (line.vectors(), [LANES, 1]), (target, [1, plane.rows * stride]));
        }
        values
    }
}

/// Transposes some 8×8 blocks. Each side comes with the steps between its blocks, and between a block's vectors.
fn transpose(
    level: Level,
    count: usize,
    (source, from): (&[Vector], [usize; 2]),
    (target, to): (&mut [Vector], [usize; 2]),
) {
    dispatch!(level, simd => {
        for block in 0..count {
            let mut vectors = [f32x8::splat(simd, 0.0); LANES];
            for (lane, vector) in vectors.iter_mut().enumerate() {
                *vector = f32x8::load_array_ref(simd, &source[block * from[0] + lane * from[1]]);
            }
            for (lane, vector) in transposed(simd, vectors).into_iter().enumerate() {
                vector.store_array(&mut target[block * to[0] + lane * to[1]]);
            }
        }
    });
}

impl Spectrum {
    /// That of an even plane, which is real.
    pub fn real(mut values: Vec<f32>) -> Self {
        values.resize(2 * values.len(), 0.0);
        Self(values)
    }

    pub fn parts(&self) -> [&[f32]; 2] {
        self.0.split_at(self.0.len() / 2).into()
    }

    fn parts_mut(&mut self) -> [&mut [f32]; 2] {
        let bins = self.0.len() / 2;
        self.0.split_at_mut(bins).into()
    }

    /// Each bin's squared magnitude.
    pub fn power(&self) -> Vec<f32> {
        let [re, im] = self.parts();
        combined([re, im], |[re, im]| re * re + im * im)
    }

    pub fn times(self, other: &Self) -> Self {
        self.combined(other, |[a, b], [c, d]| [a * c - b * d, a * d + b * c])
    }

    pub fn times_conjugate(self, other: &Self) -> Self {
        self.combined(other, |[a, b], [c, d]| [a * c + b * d, b * c - a * d])
    }

    pub fn plus(mut self, other: &Self) -> Self {
        widely(
            #[inline(always)]
            || self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own += other),
        );
        self
    }

    /// With a real gain for each bin.
    pub fn filtered(mut self, gains: impl IntoIterator<Item = f32>) -> Self {
        let [re, im] = self.parts_mut();
        widely(
            #[inline(always)]
            || {
                re.iter_mut()
                    .zip(im)
                    .zip(gains)
                    .for_each(|((re, im), gain)| [*re, *im] = [*re * gain, *im * gain])
            },
        );
        self
    }

    fn combined(mut self, other: &Self, combine: impl Fn([f32; 2], [f32; 2]) -> [f32; 2]) -> Self {
        let ([re, im], [other_re, other_im]) = (self.parts_mut(), other.parts());
        let bins = re.iter_mut().zip(im).zip(other_re.iter().zip(other_im));
        widely(
            #[inline(always)]
            || bins.for_each(|((re, im), (&c, &d))| [*re, *im] = combine([*re, *im], [c, d])),
        );
        self
    }
}
