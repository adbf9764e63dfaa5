//! One step's network on a patch of blocks, from top to bottom.
//!
//! Each layer follows the one before it a row or two behind, so their outputs never leave the cache. A patch works out
//! a halo around itself too, and no value depends on where patches are cut.

use std::ops::Range;

use super::functions::{gated, ln_1p};
use super::ring::{Ring, Write};
use crate::model::geometry::{Region, Size};
use crate::model::learned::tuning::Tuning;
use crate::model::learned::weights::Layers;
use crate::model::learned::{DEEP, Ground, RESPONSES, STATE};
use crate::simd::lanes::VectorUnit;
use crate::simd::layer::Layer;

/// In blocks: one each for `rebuild` and `blend`, and two each for `second` and `first`.
const HALO: usize = 6;
/// Across, `analyse` needs one more, and blocks come in pairs.
pub const SIDE_HALO: usize = HALO + 2;

/// What all of a step's patches read.
pub struct Step<'a> {
    pub unit: VectorUnit,
    /// Here `rebuild` mixes channels, and gives what a block adds to each of the 3×3 around it.
    pub layers: &'a Layers<Layer>,
    pub tuning: &'a Tuning,
    /// For either part of a block's situation, its weights on the state.
    pub situate: [[f32; STATE]; 2],
    pub blocks: Size,
    pub channels: usize,
    pub picture: &'a [f32],
    pub pull: &'a [f32],
    pub ground: &'a [Ground],
    /// Empty in the first step.
    pub state: &'a [f32],
}

/// A patch's share of the outputs, row by row.
pub struct Patch<'a> {
    pub core: Region,
    /// Empty in the last step.
    pub state: Vec<&'a mut [f32]>,
    /// For each plane.
    pub change: Vec<Vec<&'a mut [f32]>>,
}

/// One thread's working memory.
pub struct Rings {
    inputs: Ring,
    responses: Ring,
    /// A row of the responses' sizes, or of their gates.
    spare: Ring,
    state: Ring,
    /// The positive part of the state, before `down` and `gate`, and before `blend`.
    positive: Ring,
    raised: Ring,
    deep: Ring,
    positive_deep: Ring,
    inner: Ring,
    folded: Ring,
    spread: Ring,
    sums: Vec<f32>,
}

impl Rings {
    /// For cores of up to this width.
    pub fn new(step: &Step, core_width: usize) -> Self {
        let (width, height) = (core_width + 2 * SIDE_HALO, step.blocks.height);
        let ring = |channels: usize, depth: usize| Ring::new(width, height, channels, depth);
        let coarse = |channels: usize, depth: usize| Ring::new(width / 2, height / 2, channels, depth);
        Self {
            inputs: ring(8 * step.channels, 3),
            responses: ring(RESPONSES, 7),
            spare: ring(RESPONSES, 1),
            state: ring(STATE, 8),
            positive: ring(STATE, 2),
            raised: ring(STATE, 4),
            deep: coarse(DEEP, 3),
            positive_deep: coarse(DEEP, 3),
            inner: coarse(DEEP, 3),
            folded: coarse(4 * STATE, 1),
            spread: ring(step.layers.rebuild.outputs, 3),
            sums: Vec::new(),
        }
    }

    fn set_width(&mut self, width: usize) {
        let Self { inputs, responses, spare, state, positive, raised, spread, .. } = self;
        [inputs, responses, spare, state, positive, raised, spread]
            .into_iter()
            .for_each(|ring| ring.width = width);
        let Self { deep, positive_deep, inner, folded, .. } = self;
        [deep, positive_deep, inner, folded].into_iter().for_each(|ring| ring.width = width / 2);
    }
}

impl Patch<'_> {
    pub fn sweep(mut self, step: &Step, rings: &mut Rings) {
        let (outer, core) = (self.core.grown(SIDE_HALO, step.blocks), self.core.clone());
        let rows = |reach: usize| core.grown(reach, step.blocks).y;
        rings.set_width(outer.x.len());
        let mut sweep = Sweep { step, rings, columns: outer.x };
        let (entered, mut read) = (rows(HALO), rows(HALO + 1).start);
        // `y` is the first of a pair of rows. Each stage lags as far as it looks ahead.
        for y in (entered.start..core.y.end + HALO + 2).step_by(2) {
            let behind = |lag: usize, rows: Range<usize>| y.checked_sub(lag).filter(|y| rows.contains(y));
            for y in (y..y + 2).filter(|y| entered.contains(y)) {
                (read..step.blocks.height.min(y + 2)).for_each(|y| sweep.read(y));
                read = y + 2;
                sweep.enter(y);
            }
            behind(0, entered.clone()).into_iter().for_each(|y| sweep.descend(y / 2));
            behind(2, rows(4)).into_iter().for_each(|y| sweep.ponder(y / 2));
            behind(4, rows(2)).into_iter().for_each(|y| sweep.ascend(y / 2));
            for lag in [5, 4] {
                behind(lag, rows(1)).into_iter().for_each(|y| sweep.gate(y));
                behind(lag + 1, rows(0)).into_iter().for_each(|y| sweep.leave(y, &mut self));
            }
        }
    }
}

struct Sweep<'a> {
    step: &'a Step<'a>,
    rings: &'a mut Rings,
    columns: Range<usize>,
}

impl Sweep<'_> {
    /// The inputs of a row of blocks.
    fn read(&mut self, y: usize) {
        let (Step { blocks, channels, picture, pull, .. }, columns) = (self.step, &self.columns);
        let (Rings { inputs, sums, .. }, around) = (&mut *self.rings, Region { x: columns.clone(), y: 0..0 });
        let (wider, row) = (around.grown(1, *blocks).x, inputs.row_mut(y));
        for channel in 0..*channels {
            let start = |line: usize, x: usize| 2 * ((2 * channel * blocks.height + line) * blocks.width + x);
            sums.clear();
            sums.resize(2 * wider.len(), 0.0);
            for y in [y.saturating_sub(1), y, (y + 1).min(blocks.height - 1)] {
                let [upper, lower] = [2 * y, 2 * y + 1].map(|line| &picture[start(line, wider.start)..]);
                sums.iter_mut().zip(upper).zip(lower).for_each(|((sum, a), b)| *sum += a + b);
            }
            let [own, pulled] = [picture, pull].map(|planes| {
                [2 * y, 2 * y + 1]
                    .map(|line| &planes[start(line, columns.start)..].as_chunks::<2>().0[..columns.len()])
            });
            for (index, block) in row.as_chunks_mut::<4>().0.chunks_exact_mut(2 * channels).enumerate() {
                let x = columns.start + index - wider.start;
                let near = [x.saturating_sub(1), x, (x + 1).min(wider.len() - 1)];
                let mean = near.map(|x| sums[2 * x] + sums[2 * x + 1]).iter().sum::<f32>() * (1.0 / 36.0);
                let [[a, b], [c, d]] = own.map(|line| line[index]);
                block[channel] = [a - mean, b - mean, c - mean, d - mean];
                let [[a, b], [c, d]] = pulled.map(|line| line[index]);
                block[channels + channel] = [a, b, c, d];
            }
        }
    }

    /// Up to the state after `mix`.
    fn enter(&mut self, y: usize) {
        let Step { unit, layers, tuning, situate, blocks, ground, state: carried, .. } = *self.step;
        let Rings { inputs, responses, spare, state, positive, .. } = self.rings;
        let first = y * blocks.width + self.columns.start;
        responses.take(y, unit, &layers.analyse, inputs, Write::Plain);
        unit.run_loops(
            #[inline(always)]
            || {
                let sizes = spare.row_mut(y).as_chunks_mut::<RESPONSES>().0.iter_mut();
                let own = sizes.zip(responses.row(y).as_chunks::<RESPONSES>().0).zip(&ground[first..]);
                for ((sizes, responses), ground) in own {
                    for n in 0..RESPONSES {
                        sizes[n] = ln_1p(responses[n].abs() * tuning.scale[n] * ground.precision);
                    }
                }
                let carried = carried.as_chunks::<STATE>().0;
                for (at, state) in (first..).zip(state.row_mut(y).as_chunks_mut::<STATE>().0) {
                    let (carried, [a, b]) = (carried.get(at).unwrap_or(&[0.0; STATE]), ground[at].situation);
                    *state = std::array::from_fn(|n| {
                        carried[n] + tuning.bias[n] + a * situate[0][n] + b * situate[1][n]
                    });
                }
            },
        );
        state.take(y, unit, &layers.mix, spare, Write::Add);
        unit.run_loops(
            #[inline(always)]
            || positive.rectify(y, state),
        );
    }

    /// This and the next two take a row of half the resolution.
    fn descend(&mut self, y: usize) {
        let (Step { unit, layers, .. }, Rings { positive, deep, positive_deep, .. }) =
            (self.step, &mut *self.rings);
        deep.take(y, *unit, &layers.down, positive, Write::Plain);
        positive_deep.rectify(y, deep);
    }

    fn ponder(&mut self, y: usize) {
        let (Step { unit, layers, .. }, Rings { positive_deep, inner, .. }) = (self.step, &mut *self.rings);
        inner.take(y, *unit, &layers.first, positive_deep, Write::Rectified);
    }

    fn ascend(&mut self, y: usize) {
        let (Step { unit, layers, .. }, Rings { deep, inner, folded, state, raised, .. }) =
            (self.step, &mut *self.rings);
        deep.take(y, *unit, &layers.second, inner, Write::AddAndRectify);
        folded.take(y, *unit, &layers.up, deep, Write::Plain);
        unit.run_loops(
            #[inline(always)]
            || {
                for half in 0..2 {
                    let pairs = state.row_mut(2 * y + half).as_chunks_mut::<{ 2 * STATE }>().0;
                    for (pair, more) in pairs.iter_mut().zip(folded.row(y).as_chunks::<{ 4 * STATE }>().0) {
                        pair.iter_mut().zip(&more[2 * STATE * half..]).for_each(|(sum, more)| *sum += more);
                    }
                    raised.rectify(2 * y + half, state);
                }
            },
        );
    }

    /// From `blend` to what each block spreads.
    fn gate(&mut self, y: usize) {
        let Step { unit, layers, tuning, .. } = *self.step;
        let Rings { responses, spare, state, positive, raised, spread, .. } = self.rings;
        state.take(y, unit, &layers.blend, raised, Write::Add);
        unit.run_loops(
            #[inline(always)]
            || positive.rectify(y, state),
        );
        spare.take(y, unit, &layers.gate, positive, Write::Plain);
        unit.run_loops(
            #[inline(always)]
            || {
                let gates = spare.row_mut(y).as_chunks_mut::<RESPONSES>().0;
                for (gates, responses) in gates.iter_mut().zip(responses.row(y).as_chunks::<RESPONSES>().0) {
                    for n in 0..RESPONSES {
                        gates[n] = gated(responses[n], gates[n] + tuning.shift[n]);
                    }
                }
            },
        );
        spread.take(y, unit, &layers.rebuild, spare, Write::Plain);
    }

    /// Hands over a row of the core.
    fn leave(&self, y: usize, Patch { core, state, change }: &mut Patch) {
        let (row, skipped, channels) =
            (y - core.y.start, core.x.start - self.columns.start, self.step.channels);
        if let Some(state) = state.get_mut(row) {
            state.copy_from_slice(&self.rings.state.row(y)[skipped * STATE..][..state.len()]);
        }
        let pitch = self.rings.spread.channels / 4;
        let near = [-1, 0, 1].map(|down| self.rings.spread.bordered(y as isize + down).as_chunks::<4>().0);
        for (channel, lines) in change.iter_mut().enumerate() {
            let [upper, lower] = &mut lines[2 * row..2 * row + 2] else {
                unreachable!("the range has two rows")
            };
            let pairs = upper.as_chunks_mut::<2>().0.iter_mut().zip(lower.as_chunks_mut::<2>().0);
            for (x, (upper, lower)) in (skipped..).zip(pairs) {
                let mut sums = [0.0; 4];
                for tap in 0..9 {
                    let part = near[tap / 3][(x + tap % 3) * pitch + tap * channels + channel];
                    sums = std::array::from_fn(|n| sums[n] + part[n]);
                }
                (*upper, *lower) = ([sums[0], sums[1]], [sums[2], sums[3]]);
            }
        }
    }
}
