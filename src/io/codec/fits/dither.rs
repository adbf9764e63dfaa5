//! The offsets that were added to a float image before it was rounded to integers.

use std::sync::LazyLock;

const COUNT: usize = 10_000;

/// Park and Miller's generator, from a seed of 1.
static UNIFORM: LazyLock<Vec<f32>> = LazyLock::new(|| {
    const MODULUS: u64 = (1 << 31) - 1;
    let states = std::iter::successors(Some(1), |state| Some(state * 16_807 % MODULUS));
    states.skip(1).take(COUNT).map(|state| (state as f64 / MODULUS as f64) as f32).collect()
});

/// One for each sample of a tile, from −0.5 to 0.5. Tiles count from 0, and seeds from 1.
pub fn offsets(tile: usize, seed: usize) -> impl Iterator<Item = f64> {
    let runs = (tile % COUNT + seed % COUNT + COUNT - 1..).map(|run| UNIFORM[run % COUNT]);
    runs.flat_map(|start| &UNIFORM[(f64::from(start) * 500.0) as usize..])
        .map(|&offset| f64::from(offset) - 0.5)
}
