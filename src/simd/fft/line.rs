//! The complex transform of eight lines at once, in place.
//!
//! The forward transform leaves the frequencies in digit-reversed order and the inverse takes them so.
//! Neither normalises.

use std::f64::consts::TAU;

use fearless_simd::{Level, Simd, dispatch};

use super::butterflies::{Butterfly, RADICES};
use super::complex::{Complex, Pair};
use crate::model::fourier::digit_reversed;

pub struct LineFft {
    level: Level,
    stages: Vec<Stage>,
}

/// Butterflies on points that lie `span` apart.
struct Stage {
    radix: usize,
    span: usize,
    twiddles: Vec<[f32; 2]>,
}

/// `e^(−2πi · numerator/denominator)`
pub fn root(numerator: usize, denominator: usize) -> [f32; 2] {
    let (sin, cos) = (-TAU * numerator as f64 / denominator as f64).sin_cos();
    [cos as f32, sin as f32]
}

/// For each of a stage's butterflies in turn, the factor on each of its outputs.
pub fn twiddles(radix: usize, span: usize) -> Vec<[f32; 2]> {
    (0..span)
        .flat_map(|butterfly| (0..radix).map(move |digit| root(butterfly * digit, radix * span)))
        .collect()
}

/// The cheapest radices, in ascending order and none above `largest`, whose product is `len`.
fn cheapest_radices(len: usize, largest: usize) -> Option<(usize, Vec<usize>)> {
    if len == 1 {
        return Some((0, Vec::new()));
    }
    let with_last = |(radix, cost): (usize, usize)| {
        let (rest, radices) = cheapest_radices(len / radix, radix)?;
        Some((rest + cost, [radices, vec![radix]].concat()))
    };
    RADICES
        .into_iter()
        .filter(|&(radix, _)| radix <= largest && len.is_multiple_of(radix))
        .filter_map(with_last)
        .min()
}

impl LineFft {
    /// The length's only prime factors must be 2, 3 and 5.
    pub fn new(level: Level, len: usize) -> Self {
        let (_, radices) = cheapest_radices(len, len).expect("the grid's sides have only small factors");
        let mut span = len;
        let stage = |radix: usize| {
            span /= radix;
            Stage { radix, span, twiddles: twiddles(radix, span) }
        };
        Self { level, stages: radices.into_iter().map(stage).collect() }
    }

    /// The frequency at each position.
    pub fn frequencies(&self) -> Vec<usize> {
        digit_reversed(&self.stages.iter().map(|stage| stage.radix).collect::<Vec<usize>>())
    }

    /// Transforms each of the lines that lie end to end in `lines`.
    pub fn forward(&self, lines: &mut [Pair]) {
        self.stages.iter().for_each(|stage| stage.run::<false>(self.level, lines));
    }

    pub fn inverse(&self, lines: &mut [Pair]) {
        self.stages.iter().rev().for_each(|stage| stage.run::<true>(self.level, lines));
    }
}

impl Stage {
    fn run<const INVERSE: bool>(&self, level: Level, lines: &mut [Pair]) {
        macro_rules! with_radix {
            ($($radix:literal)+) => {
                match self.radix {
                    $($radix => dispatch!(level, simd => self.butterflies::<_, $radix, INVERSE>(simd, lines)),)+
                    other => unreachable!("there is no butterfly of {other} points"),
                }
            };
        }
        with_radix!(2 3 4 5 6 8 9 10 12)
    }

    #[inline(always)]
    fn butterflies<S: Simd, const R: usize, const INVERSE: bool>(&self, simd: S, lines: &mut [Pair])
    where
        [Complex<S>; R]: Butterfly,
    {
        let mut points = [Complex::splat(simd, [0.0; 2]); R];
        if self.span == 1 {
            for block in lines.as_chunks_mut::<R>().0 {
                for digit in 0..R {
                    points[digit] = Complex::load(simd, &block[digit]);
                }
                let points = butterfly::<S, R, INVERSE>(simd, points, None);
                for digit in 0..R {
                    points[digit].store(&mut block[digit]);
                }
            }
            return;
        }
        let twiddles = self.twiddles.as_chunks::<R>().0;
        let span = twiddles.len();
        for block in lines.chunks_exact_mut(R * span) {
            for (first, twiddles) in twiddles.iter().enumerate() {
                for (digit, point) in points.iter_mut().enumerate() {
                    // SAFETY: `first < span` and `digit < R`, and the block holds `R · span` pairs.
                    *point = Complex::load(simd, unsafe { block.get_unchecked(first + digit * span) });
                }
                let points = butterfly::<S, R, INVERSE>(simd, points, Some(twiddles));
                for (digit, point) in points.into_iter().enumerate() {
                    // SAFETY: as above.
                    point.store(unsafe { block.get_unchecked_mut(first + digit * span) });
                }
            }
        }
    }
}

/// Going forward the twiddle factors follow the small transform. The inverse undoes the two in turn.
#[inline(always)]
pub fn butterfly<S: Simd, const R: usize, const INVERSE: bool>(
    simd: S,
    mut points: [Complex<S>; R],
    twiddles: Option<&[[f32; 2]; R]>,
) -> [Complex<S>; R]
where
    [Complex<S>; R]: Butterfly,
{
    points = if INVERSE { swapped(points) } else { points.transformed() };
    if let Some(twiddles) = twiddles {
        for digit in 1..R {
            points[digit] = points[digit].times(Complex::splat(simd, twiddles[digit]));
        }
    }
    if INVERSE { swapped(points.transformed()) } else { points }
}

#[inline(always)]
fn swapped<S: Simd, const R: usize>(mut points: [Complex<S>; R]) -> [Complex<S>; R] {
    for point in &mut points {
        *point = point.swapped();
    }
    points
}
