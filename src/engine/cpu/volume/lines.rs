//! The work on one line of vectors. Each loop is inlined into a caller that has chosen the instruction set.

use crate::model::logarithm::log;
use crate::model::volume::terms::{Solved, Weights, fit_cost};
use crate::simd::fft::complex::LANES;

/// An array's lines, each of which starts with the part that is wanted.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub values: &'a [f32],
    /// From one line to the next, and the length of that part.
    pub stride: usize,
    pub len: usize,
    pub depth: usize,
}

impl<'a> Lines<'a> {
    #[inline(always)]
    pub fn at(&self, index: usize) -> &'a [f32] {
        &self.values[index * self.stride..][..self.len]
    }

    /// The lines above and below one, and those in the planes before and after it. Beyond the first and last rows, a
    /// lane's neighbour is in the next lane.
    #[inline(always)]
    pub fn around<'b>(&self, index: usize, turned: &'b mut [Vec<f32>; 2]) -> [&'b [f32]; 4]
    where
        'a: 'b,
    {
        let (count, z, [up, down]) = (self.values.len() / self.stride, index % self.depth, turned);
        let above = match index.checked_sub(self.depth) {
            Some(above) => self.at(above),
            None => with_lanes_turned(self.at(index + count - self.depth), LANES - 1, up),
        };
        let below = match (index + self.depth).checked_sub(count) {
            Some(wrapped) => with_lanes_turned(self.at(wrapped), 1, down),
            None => self.at(index + self.depth),
        };
        let in_plane = |step: usize| self.at(index - z + (z + step) % self.depth);
        [above, below, in_plane(self.depth - 1), in_plane(1)]
    }
}

fn with_lanes_turned<'a>(line: &[f32], by: usize, turned: &'a mut Vec<f32>) -> &'a [f32] {
    line.clone_into(turned);
    turned.chunks_exact_mut(LANES).for_each(|lanes| lanes.rotate_left(by));
    turned
}

/// Gives a line that has room for one more vector at each end its periodic neighbours there.
#[inline(always)]
pub fn wrap_ends(padded: &mut [f32]) {
    let len = padded.len() - 2 * LANES;
    padded.copy_within(len..len + LANES, 0);
    padded.copy_within(LANES..2 * LANES, len + LANES);
}

/// Steps the fit's state with a line of `Tx`, and turns that line into `2z − s`. Beyond the stack there are no counts.
#[inline(always)]
pub fn step_fit(
    weights: Weights,
    relaxation: f32,
    line: &mut [f32],
    state: &mut [f32],
    seen: Option<[&[f32]; 2]>,
) {
    let Some([counts, background]) = seen else {
        for (value, state) in line.iter_mut().zip(state) {
            *state += relaxation * (*value - *state);
            *value = *state;
        }
        return;
    };
    for ((value, state), (&count, &background)) in
        line.iter_mut().zip(state).zip(counts.iter().zip(background))
    {
        *state += relaxation * (*value - weights.fitted(*state, count, background));
        *value = 2.0 * weights.fitted(*state, count, background) - *state;
    }
}

/// Steps the roughness's states with a padded line of `x` and its neighbours, and leaves the change of the first.
#[inline(always)]
pub fn step_roughness(
    weights: Weights,
    padded: &[f32],
    around: [&[f32]; 4],
    heights: &mut [f32],
    bends: &mut [f32],
    changes: &mut [f32],
) {
    let len = heights.len();
    let (bends, changes, padded) = (&mut bends[..len], &mut changes[..len], &padded[..len + 2 * LANES]);
    let (above, below, before, after) =
        (&around[0][..len], &around[1][..len], &around[2][..len], &around[3][..len]);
    let (left, here, right) = (&padded[..len], &padded[LANES..][..len], &padded[2 * LANES..][..len]);
    // Two loops, as one would wait on its own divisions.
    for i in 0..len {
        let bend = laplacian(weights, here[i], [left[i], right[i], above[i], below[i], before[i], after[i]]);
        let [[z_x, s_x], [z_v, s_v]] = weights.unfolded(Solved { height: heights[i], bend: bends[i] });
        changes[i] = weights.relaxation * (here[i] - z_x);
        (heights[i], bends[i]) = (s_x + changes[i], s_v + weights.relaxation * (bend - z_v));
    }
    for i in 0..len {
        heights[i] = weights.solved(heights[i], bends[i]).height;
    }
}

#[inline(always)]
fn laplacian(weights: Weights, here: f32, [left, right, above, below, before, after]: [f32; 6]) -> f32 {
    ((left + right) + (above + below) - 4.0 * here) + weights.deep_share * (before + after - 2.0 * here)
}

/// `ρ_x (2z_x − s_x) + ρ_v L(2z_v − s_v)`, from lines that hold their heights and then their bends.
#[inline(always)]
pub fn pull(weights: Weights, own: &[f32], around: [&[f32]; 4], padded: &mut [f32], pulls: &mut [f32]) {
    let (len, deep) = (pulls.len(), weights.roughness_penalty * weights.deep_share);
    let middle = -4.0 * weights.roughness_penalty - 2.0 * deep;
    let (heights, bends) = own.split_at(len);
    for ((pull, reflected), (&height, &bend)) in
        pulls.iter_mut().zip(&mut padded[LANES..]).zip(heights.iter().zip(bends))
    {
        let [[z_x, s_x], [z_v, s_v]] = weights.unfolded(Solved { height, bend });
        *reflected = 2.0 * z_v - s_v;
        *pull = weights.floor_penalty * (2.0 * z_x - s_x) + middle * *reflected;
    }
    wrap_ends(padded);
    for (pull, (left, right)) in pulls.iter_mut().zip(padded.iter().zip(&padded[2 * LANES..])) {
        *pull += weights.roughness_penalty * (left + right);
    }
    for (pair, factor) in [(&around[..2], weights.roughness_penalty), (&around[2..], deep)] {
        if factor == 0.0 {
            continue;
        }
        let ((heights, bends), (other_heights, other_bends)) = (pair[0].split_at(len), pair[1].split_at(len));
        let (bends, other_bends) = (&bends[..len], &other_bends[..len]);
        let (stiffness, knee) = (weights.stiffness(), weights.stiffness() + weights.softening);
        for i in 0..len {
            // One division serves both neighbours.
            let (u, other_u) = (positive(heights[i]) + knee, positive(other_heights[i]) + knee);
            let ratios = (bends[i] * other_u + other_bends[i] * u) / (u * other_u);
            pulls[i] += factor * (bends[i] + other_bends[i] - 2.0 * stiffness * ratios);
        }
    }
}

#[inline(always)]
fn positive(value: f32) -> f32 {
    if value > 0.0 { value } else { 0.0 }
}

/// Each voxel's share of the objective.
#[inline(always)]
pub fn costs(weights: Weights, state: &[f32], solved: &[f32], seen: Option<[&[f32]; 2]>, costs: &mut [f32]) {
    let (heights, bends) = solved.split_at(costs.len());
    for (cost, (&height, &bend)) in costs.iter_mut().zip(heights.iter().zip(bends)) {
        let [[picture, _], [bend, _]] = weights.unfolded(Solved { height, bend });
        *cost = weights.roughness_cost(picture, bend);
    }
    let Some([counts, background]) = seen else { return };
    for ((cost, &state), (&count, &background)) in
        costs.iter_mut().zip(state).zip(counts.iter().zip(background))
    {
        *cost += fit_cost(weights.fitted(state, count, background) + background, count, log);
    }
}

/// Lane by lane, which vectorises.
#[inline(always)]
pub fn sum(line: &[f32], term: impl Fn(f32) -> f32) -> f64 {
    let mut sums = [0.0; 4 * LANES];
    for chunk in line.as_chunks::<{ 4 * LANES }>().0 {
        sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += term(value));
    }
    sums.iter().sum::<f32>().into()
}
