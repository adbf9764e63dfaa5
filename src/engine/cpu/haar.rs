//! The Huber–Haar gradient on 8×8 blocks held in eight vectors.

use fearless_simd::prelude::*;

use super::field::Field;
use super::lanes::{Lanes, MAX_LANES};
use crate::model::geometry::Size;
use crate::model::haar::{BLOCK, Huber, SPANS, pairing};

/// The weights of each level's pairings, for a whole block or one that the frame cuts short.
///
/// Lanes that take no part in a level get the weights of the identity.
pub struct HaarWeights {
    /// Per level, each lane's weight on itself and on its partner: for whole vectors, and for the last.
    across: [Field; 2],
    /// Per pair of rows, the weights (upper on upper, on each other, lower on lower): likewise for bands.
    down: [Field; 2],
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
            lipschitz: huber.lipschitz() as f32,
            delta: huber.delta as f32,
        }
    }

    #[inline(always)]
    pub fn block(&self, last_vector: bool, last_band: bool) -> BlockWeights<'_> {
        BlockWeights {
            across: &self.across[usize::from(last_vector)][..2 * SPANS.len() * MAX_LANES],
            down: &self.down[usize::from(last_band)][..3 * ROW_PAIRS.len() * MAX_LANES],
            delta: self.delta,
        }
    }

    /// The factor that [`BlockWeights::clamped`] leaves out.
    #[inline(always)]
    pub fn lipschitz(&self) -> f32 {
        self.lipschitz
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

/// The weights for one block.
#[derive(Clone, Copy)]
pub struct BlockWeights<'a> {
    across: &'a [f32],
    down: &'a [f32],
    delta: f32,
}

impl BlockWeights<'_> {
    /// `W* clamp(W block, −δ, δ)`.
    #[inline(always)]
    pub fn clamped<S: Simd, V: Lanes<S>>(self, simd: S, mut block: [V; BLOCK]) -> [V; BLOCK] {
        self.level::<S, V, 1>(simd, &mut block);
        self.level::<S, V, 2>(simd, &mut block);
        self.level::<S, V, 4>(simd, &mut block);
        for row in &mut block {
            *row = row.max(-self.delta).min(self.delta);
        }
        self.level::<S, V, 4>(simd, &mut block);
        self.level::<S, V, 2>(simd, &mut block);
        self.level::<S, V, 1>(simd, &mut block);
        block
    }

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
