//! The Huber–Haar gradient on 8×8 blocks held in eight vectors.

use fearless_simd::prelude::*;

use crate::model::geometry::Size;
use crate::model::haar::{BLOCK, Huber, SPANS, pairing};
use crate::simd::field::Field;
use crate::simd::lanes::{Lanes, MAX_LANES};

/// The weights of each level's pairings, for a whole block or one that the frame cuts short.
///
/// Lanes that take no part in a level get the weights of the identity.
pub struct HaarWeights {
    /// Per level, each lane's weight on itself and on its partner: for whole vectors, and for the last.
    across: [Field; 2],
    /// Per pair of rows, the weights (upper on upper, on each other, lower on lower): likewise for bands.
    down: [Field; 2],
    frame: Size,
    lipschitz: f32,
    delta: f32,
}

/// The row pairs of a block, as (upper row, span), level by level.
const ROW_PAIRS: [(usize, usize); 7] = [(0, 1), (2, 1), (4, 1), (6, 1), (0, 2), (4, 2), (0, 4)];

impl HaarWeights {
    pub fn new(huber: Huber, frame: Size, lanes: usize) -> Self {
        let last = |len: usize, unit: usize| (len - 1) % unit + 1;
        Self {
            across: [lanes, last(frame.width, lanes)].map(across_table),
            down: [BLOCK, last(frame.height, BLOCK)].map(down_table),
            frame,
            lipschitz: huber.lipschitz() as f32,
            delta: huber.delta as f32,
        }
    }

    /// What turns [`clamped`](Self::clamped) into the penalty's gradient.
    #[inline(always)]
    pub fn factor(&self) -> f32 {
        0.25 * self.lipschitz
    }

    /// `4 W* clamp(W block, −δ, δ)` for the block whose top left pixel is `[x, y]`.
    #[inline(always)]
    pub fn clamped<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        mut block: [V; BLOCK],
        [x, y]: [usize; 2],
    ) -> [V; BLOCK] {
        let cut = [x + V::LEN > self.frame.width, y + BLOCK > self.frame.height];
        if cut == [false; 2] {
            return whole_block(simd, block, self.delta);
        }
        std::hint::cold_path();
        let weights =
            CutBlock { across: &self.across[usize::from(cut[0])], down: &self.down[usize::from(cut[1])] };
        weights.level::<S, V, 1>(simd, &mut block);
        weights.level::<S, V, 2>(simd, &mut block);
        weights.level::<S, V, 4>(simd, &mut block);
        for row in &mut block {
            *row = clamp(*row, self.delta) * 4.0;
        }
        weights.level::<S, V, 4>(simd, &mut block);
        weights.level::<S, V, 2>(simd, &mut block);
        weights.level::<S, V, 1>(simd, &mut block);
        block
    }
}

#[inline(always)]
fn clamp<S: Simd, V: Lanes<S>>(value: V, limit: f32) -> V {
    value.max(-limit).min(limit)
}

/// The quick form for blocks that the frame does not cut.
///
/// Each coefficient is repeated over its cell's lanes, with the signs of its basis function. Clamping is
/// odd, so the clamped vectors only need adding up, and there is no inverse transform.
#[inline(always)]
fn whole_block<S: Simd, V: Lanes<S>>(
    simd: S,
    [r0, r1, r2, r3, r4, r5, r6, r7]: [V; BLOCK],
    delta: f32,
) -> [V; BLOCK] {
    let fine = [
        Cell::new::<S, 1>(simd, r0, r1, delta),
        Cell::new::<S, 1>(simd, r2, r3, delta),
        Cell::new::<S, 1>(simd, r4, r5, delta),
        Cell::new::<S, 1>(simd, r6, r7, delta),
    ];
    let upper = Cell::new::<S, 2>(simd, fine[0].sum, fine[1].sum, delta);
    let lower = Cell::new::<S, 2>(simd, fine[2].sum, fine[3].sum, delta);
    let coarse = Cell::new::<S, 4>(simd, upper.sum, lower.sum, delta);

    let average = clamp(coarse.sum, 8.0 * delta);
    let [a, b] = upper.rows(average + coarse.across + coarse.down);
    let [c, d] = lower.rows(average + coarse.across - coarse.down);
    let ([r0, r1], [r2, r3], [r4, r5], [r6, r7]) =
        (fine[0].rows(a), fine[1].rows(b), fine[2].rows(c), fine[3].rows(d));
    [r0, r1, r2, r3, r4, r5, r6, r7]
}

/// One level's cells between two rows, unnormalised.
struct Cell<V> {
    sum: V,
    /// The clamped detail that the two rows share, and the two in which they are opposite.
    across: V,
    down: V,
}

impl<V> Cell<V> {
    #[inline(always)]
    fn new<S: Simd, const SPAN: usize>(simd: S, upper: V, lower: V, delta: f32) -> Self
    where
        V: Lanes<S>,
    {
        let (sum, difference, limit) = (upper + lower, upper - lower, 2.0 * SPAN as f32 * delta);
        let (other_sum, other_difference) =
            (sum.swap_lanes::<SPAN>(simd), difference.swap_lanes::<SPAN>(simd));
        Self {
            sum: sum + other_sum,
            across: clamp(sum - other_sum, limit),
            down: clamp(difference + other_difference, limit) + clamp(difference - other_difference, limit),
        }
    }

    /// The two rows, given what the coarser levels add up to.
    #[inline(always)]
    fn rows<S: Simd>(&self, coarser: V) -> [V; 2]
    where
        V: Lanes<S>,
    {
        let shared = coarser.mul_add(0.25, self.across);
        [shared + self.down, shared - self.down]
    }
}

fn across_table(width: usize) -> Field {
    let mut table = Vec::new();
    for span in SPANS {
        let weights: [(f64, f64); MAX_LANES] = std::array::from_fn(|lane| {
            let (c, s) = pairing(lane & !span, span, width);
            if lane % span != 0 {
                (1.0, 0.0)
            } else if lane & span == 0 {
                (c, s)
            } else {
                (-c, s)
            }
        });
        table.extend(weights.map(|(own, _)| own as f32));
        table.extend(weights.map(|(_, partner)| partner as f32));
    }
    Field::from_slice(&table)
}

fn down_table(height: usize) -> Field {
    let mut table = Vec::new();
    for (row, span) in ROW_PAIRS {
        let (c, s) = pairing(row, span, height);
        for (active, idle) in [(c, 1.0), (s, 0.0), (-c, 1.0)] {
            table.extend((0..MAX_LANES).map(|lane| if lane % span == 0 { active as f32 } else { idle }));
        }
    }
    Field::from_slice(&table)
}

/// The general form, with each pairing's weights from the tables.
#[derive(Clone, Copy)]
struct CutBlock<'a> {
    across: &'a [f32],
    down: &'a [f32],
}

impl CutBlock<'_> {
    #[inline(always)]
    fn level<S: Simd, V: Lanes<S>, const SPAN: usize>(self, simd: S, block: &mut [V; BLOCK]) {
        let stride = MAX_LANES as u32;
        let [own, partner] = V::load_many(simd, self.across, 2 * SPAN.ilog2() as usize * MAX_LANES, stride);
        for pair in 0..BLOCK / (2 * SPAN) {
            let (upper, lower) = (2 * SPAN * pair, 2 * SPAN * pair + SPAN);
            let a = block[upper].swap_lanes::<SPAN>(simd).mul_add(partner, block[upper] * own);
            let b = block[lower].swap_lanes::<SPAN>(simd).mul_add(partner, block[lower] * own);
            let [aa, ab, bb] =
                V::load_many(simd, self.down, 3 * (BLOCK - BLOCK / SPAN + pair) * MAX_LANES, stride);
            (block[upper], block[lower]) = (b.mul_add(ab, a * aa), a.mul_add(ab, b * bb));
        }
    }
}
