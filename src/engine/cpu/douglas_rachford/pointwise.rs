//! The terms' steps on one row, fused: filter, prox, relaxation, and the filters' adjoints.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

use super::setup::Setup;
use super::terms::{Bounds, Data, Excess, Mask, Smoothness, Term, Values, rotated};
use crate::engine::douglas_rachford::DATA;
use crate::engine::step::Sums;
use crate::model::problem;
use crate::model::tv::Tv;
use crate::simd::fft::complex::{LANES, Vector};
use crate::simd::lanes::{prefetch, prefetch_ahead};

/// Adding to it costs nothing, whereas the compiler must keep an addition to +0.
const NOTHING: f32 = -0.0;

/// The pulls on 3×3 pixels of each channel, which move along with the column.
type Window<S, const C: usize> = [[[f32x8<S>; 3]; 3]; C];

/// Completes a term's state with `Kx`, stores the next one, and returns the pull.
#[inline(always)]
fn step<S: Simd, const N: usize, const C: usize>(
    simd: S,
    term: &impl Term<N, C>,
    relaxation: f32,
    x: usize,
    mut values: Values<S, N, C>,
    state: &mut [[Vector; N]; C],
) -> Values<S, N, C> {
    prefetch_ahead(state.as_flattened());
    for channel in 0..C {
        for (value, stored) in values[channel].iter_mut().zip(&state[channel]) {
            *value = value.mul_add(relaxation * term.gain(channel), f32x8::load_array_ref(simd, stored));
        }
    }
    let (excess, [penalty, rescaling]) = (term.excess(simd, x, values), term.penalty());
    // With z = s − excess, the state is (1 − λ)z + rescaled excess, and the pull ρ(z − rescaled excess).
    let (kept, carried) = (1.0 - relaxation, rescaling + relaxation - 1.0);
    for channel in 0..C {
        let penalty = penalty * term.gain(channel);
        let reflected = -penalty * (1.0 + rescaling);
        for filter in 0..N {
            let s = values[channel][filter];
            let [next, pull] = match &excess {
                Excess::Values(excess) => {
                    let excess = excess[channel][filter];
                    [excess.mul_add(carried, s * kept), excess.mul_add(reflected, s * penalty)]
                }
                Excess::Factors(factors) => [
                    s * factors[filter].mul_add(carried, kept),
                    s * factors[filter].mul_add(reflected, penalty),
                ],
            };
            next.store_array(&mut state[channel][filter]);
            values[channel][filter] = pull;
        }
    }
    values
}

/// [`step`] between the term's filters and their adjoints. The loops unroll, and constant zeros drop out.
#[inline(always)]
fn filtered_step<S: Simd, const N: usize, const C: usize>(
    simd: S,
    term: &impl Term<N, C>,
    relaxation: f32,
    x: usize,
    picture: &[[&[Vector]; 3]; C],
    state: &mut [[Vector; N]; C],
    pulls: &mut Window<S, C>,
) {
    macro_rules! for_each_tap {
        (|$channel:ident, $filter:ident, $dy:ident, $dx:ident, $weight:ident| $body:expr) => {
            for $channel in 0..C {
                for $filter in 0..N {
                    for $dy in 0..3 {
                        for $dx in 0..3 {
                            let $weight = term.filters()[$filter][$dy][$dx];
                            if $weight != 0.0 {
                                $body
                            }
                        }
                    }
                }
            }
        };
    }
    let mut values = [[f32x8::splat(simd, NOTHING); N]; C];
    for_each_tap!(|channel, filter, dy, dx, weight| {
        let pixel = f32x8::load_array_ref(simd, &picture[channel][dy][x + dx]);
        values[channel][filter] = pixel.mul_add(weight, values[channel][filter]);
    });
    let values = step(simd, term, relaxation, x, values, state);
    for_each_tap!(|channel, filter, dy, dx, weight| {
        pulls[channel][dy][dx] = values[channel][filter].mul_add(weight, pulls[channel][dy][dx]);
    });
}

/// Takes one term's part off the front of a row of states.
#[inline(always)]
fn take<'a, const N: usize, const C: usize>(
    states: &mut &'a mut [Vector],
    width: usize,
) -> &'a mut [[[Vector; N]; C]] {
    let (part, rest) = std::mem::take(states).split_at_mut(N * C * width);
    *states = rest;
    &mut part.as_chunks_mut().0.as_chunks_mut().0[..width]
}

#[inline(always)]
fn data_term<const C: usize>(setup: &Setup, row: usize) -> Data<'_, C> {
    Data {
        stencil: setup.stencil.unwrap_or_default(),
        observed: &setup.row_of(&setup.observed, row)[..setup.width()],
        weights: setup.row_of(&setup.weights, row),
        has_whole_weights: setup.has_whole_weights,
        threshold: setup.threshold,
        is_opponent: setup.prior.chroma.is_opponent(),
        seen: setup.mask(&setup.grid.seen, row),
        penalties: [setup.earlier_data_penalty as f32, setup.penalties.data as f32],
    }
}

fn smoothness_term<const N: usize>(
    setup: &Setup,
    row: usize,
    (term, penalty): (problem::Smoothness, f64),
) -> Smoothness<N> {
    Smoothness {
        penalty: penalty as f32,
        radius: (term.weight / penalty) as f32,
        isotropic: term.norm == Tv::Isotropic,
        chroma: setup.prior.chroma.0 as f32,
        counted: std::array::from_fn(|n| setup.mask(&term.filters[n].counted(&setup.grid.frame), row)),
    }
}

/// The data term's step where `Tx` comes from a transform. It turns each channel's line of `Tx` into its pull.
pub fn step_data(setup: &Setup, row: usize, states: &mut [Vector], lines: &mut [Vector]) {
    #[inline(always)]
    fn on<S: Simd, const C: usize>(
        simd: S,
        setup: &Setup,
        row: usize,
        states: &mut [Vector],
        lines: &mut [Vector],
    ) {
        let (term, width) = (data_term::<C>(setup, row), setup.width());
        let relaxation = setup.penalties.relaxation as f32;
        for (x, state) in
            take::<1, C>(&mut &mut states[DATA * setup.row_len()..], width).iter_mut().enumerate()
        {
            let mut values = [[f32x8::splat(simd, 0.0)]; C];
            for (channel, [value]) in values.iter_mut().enumerate() {
                *value = f32x8::load_array_ref(simd, &lines[channel * width + x]);
            }
            for (channel, [pull]) in step(simd, &term, relaxation, x, values, state).into_iter().enumerate() {
                pull.store_array(&mut lines[channel * width + x]);
            }
        }
    }
    match setup.channels {
        1 => dispatch!(setup.level, simd => on::<_, 1>(simd, setup, row, states, lines)),
        _ => dispatch!(setup.level, simd => on::<_, 3>(simd, setup, row, states, lines)),
    }
}

/// The step of every term whose filters are stencils.
pub struct StencilRow<'a> {
    pub setup: &'a Setup,
    pub row: usize,
    /// The row above, this one and the row below.
    pub picture: [&'a [Vector]; 3],
    pub states: &'a mut [Vector],
    pub asymmetry: &'a [Vector],
    /// The sums of the pulls on those three rows. This row adds to the first two, and starts the third.
    pub pulls: [&'a mut [Vector]; 3],
}

impl StencilRow<'_> {
    pub fn run(self) {
        if self.setup.prior.hessian_weight > 0.0 {
            self.specialised::<true>()
        } else {
            self.specialised::<false>()
        }
    }

    fn specialised<const CURVED: bool>(self) {
        let level = self.setup.level;
        match (self.setup.channels, self.setup.stencil.is_some()) {
            (1, false) => dispatch!(level, simd => self.columns::<_, 1, false, CURVED>(simd)),
            (1, true) => dispatch!(level, simd => self.columns::<_, 1, true, CURVED>(simd)),
            (_, false) => dispatch!(level, simd => self.columns::<_, 3, false, CURVED>(simd)),
            (_, true) => dispatch!(level, simd => self.columns::<_, 3, true, CURVED>(simd)),
        }
    }

    #[inline(always)]
    fn columns<S: Simd, const C: usize, const WITH_DATA: bool, const CURVED: bool>(self, simd: S) {
        let Self { setup, row, mut states, pulls, .. } = self;
        let width = setup.width() as u32 as usize;
        let (line, prior, penalties) = (width + 2, &setup.prior, &setup.penalties);
        let mut picture: [[&[Vector]; 3]; C] = [[&[]; 3]; C];
        for (channel, lines) in picture.iter_mut().enumerate() {
            for (slice, row) in lines.iter_mut().zip(self.picture) {
                *slice = &row[channel * line..][..line];
            }
        }
        let data = data_term::<C>(setup, row);
        let bounds = Bounds {
            penalty: penalties.bounds as f32,
            floor: prior.floor as f32,
            ceiling: prior.ceiling as f32,
            floors: setup.row_of(&setup.floors, row),
            asymmetry: self.asymmetry.as_chunks().0,
            is_opponent: prior.chroma.is_opponent(),
        };
        let mut smoothness = penalties.smoothness(prior);
        let Some(variation) = smoothness.next().map(|term| smoothness_term::<2>(setup, row, term)) else {
            return;
        };
        let curvature = smoothness.next().map(|term| smoothness_term::<3>(setup, row, term));
        assert_eq!(curvature.is_some(), CURVED);
        let (data_state, bounds_state) = (take(&mut states, width), take(&mut states, width));
        let (variation_state, curvature_state) =
            (take(&mut states, width), take(&mut states, if CURVED { width } else { 0 }));
        let relaxation = penalties.relaxation as f32;

        // Lines of a known length need no bounds checks in the loop.
        let mut outputs: [[&mut [Vector]; 3]; C] = std::array::from_fn(|_| Default::default());
        for (dy, pulls) in pulls.into_iter().enumerate() {
            outputs.iter_mut().zip(pulls.chunks_exact_mut(line)).for_each(|(rows, pulls)| rows[dy] = pulls);
        }
        assert!(outputs.as_flattened().iter().all(|pulls| pulls.len() == line));

        let nothing = f32x8::splat(simd, NOTHING);
        // The first two columns wait for what falls off the other end.
        let (mut window, mut first) = ([[[nothing; 3]; 3]; C], [[[nothing; 2]; 3]; C]);
        for x in 0..width {
            if WITH_DATA {
                filtered_step(simd, &data, relaxation, x, &picture, &mut data_state[x], &mut window);
            }
            filtered_step(simd, &bounds, relaxation, x, &picture, &mut bounds_state[x], &mut window);
            filtered_step(simd, &variation, relaxation, x, &picture, &mut variation_state[x], &mut window);
            if let Some(curvature) = curvature.as_ref().filter(|_| CURVED) {
                filtered_step(simd, curvature, relaxation, x, &picture, &mut curvature_state[x], &mut window);
            }
            for (channel, window) in window.iter_mut().enumerate() {
                // The next row to be brought back is written there.
                prefetch(picture[channel][2].as_flattened(), LANES * (C * line + x));
                for (dy, [finished, here, next]) in window.iter_mut().enumerate() {
                    match first[channel][dy].get_mut(x) {
                        Some(waiting) => *waiting = *finished,
                        None => deliver(simd, *finished, dy, &mut outputs[channel][dy][x]),
                    }
                    (*finished, *here, *next) = (*here, *next, nothing);
                }
            }
        }

        for (channel, window) in window.into_iter().enumerate() {
            for (dy, [last, beyond, _]) in window.into_iter().enumerate() {
                let (pulls, [before, start]) = (&mut outputs[channel][dy], first[channel][dy]);
                deliver(simd, last + before, dy, &mut pulls[width]);
                deliver(simd, beyond + start, dy, &mut pulls[1]);
            }
        }
    }
}

#[inline(always)]
fn deliver<S: Simd>(simd: S, pull: f32x8<S>, dy: usize, sum: &mut Vector) {
    if dy == 2 { pull } else { pull + f32x8::load_array_ref(simd, sum) }.store_array(sum);
}

/// The squared norms of a row of the picture and of its change, over the watched pixels.
pub fn watch(setup: &Setup, row: usize, lines: &[Vector], before: &[Vector]) -> Sums {
    #[inline(always)]
    fn on<S: Simd, const C: usize>(
        simd: S,
        setup: &Setup,
        mask: Mask,
        lines: &[Vector],
        before: &[Vector],
    ) -> Sums {
        let (width, zero) = (setup.width(), f32x8::splat(simd, 0.0));
        // Norms are the same in either colours, so only clipping calls for R, G and B.
        let rotates = setup.prior.chroma.is_opponent() && setup.white.is_finite();
        let (mut changes, mut norms) = (zero, zero);
        for x in mask.columns {
            let [mut new, mut old] = [[[zero]; C]; 2];
            for channel in 0..C {
                new[channel] = [f32x8::load_array_ref(simd, &lines[channel * width + x])];
                old[channel] = [f32x8::load_array_ref(simd, &before[channel * (width + 2) + x + 1])];
            }
            for ([new], [old]) in
                rotated::<S, C, true>(rotates, new).into_iter().zip(rotated::<S, C, true>(rotates, old))
            {
                let (new, old) = (new.min(setup.white), old.min(setup.white));
                (changes, norms) = (changes + (new - old) * (new - old), norms + new * new);
            }
        }
        let lanes = f32x8::load_array(simd, mask.lanes);
        let [primal_change, primal_norm] =
            [(changes * lanes).reduce_sum(), (norms * lanes).reduce_sum()].map(f64::from);
        Sums { primal_change, primal_norm, ..Sums::default() }
    }
    let mask = setup.mask(&setup.watched, row);
    match setup.channels {
        _ if mask.lanes == [0.0; 8] => Sums::default(),
        1 => dispatch!(setup.level, simd => on::<_, 1>(simd, setup, mask, lines, before)),
        _ => dispatch!(setup.level, simd => on::<_, 3>(simd, setup, mask, lines, before)),
    }
}
