//! Relaxed Douglas–Rachford, as every engine runs it.
//!
//! The objective is a sum of terms `g(Kx)` on a [periodic grid](crate::model::periodic), each with a bank of
//! filters `K`, a function `g` whose prox acts pixel by pixel, a penalty `ρ` and a state `s`:
//!
//! ```text
//! z = prox of g/ρ at s
//! x = (Σ ρ K*K)⁻¹ Σ ρ K*(2z − s)      a division, in the Fourier domain
//! s = s + λ (Kx − z)
//! ```
//!
//! | term | K | g | first `s` |
//! |---|---|---|---|
//! | data | the blur | `½(· − b)²` on the seen pixels | `b`, blended across the margin |
//! | bounds | the identity | keeps the box, and holds mirror images equal | the same |
//! | variation | the gradient | `μ₁` times its length, within the frame | 0 |
//!
//! The engines store `s − λz`, and finish the sum when the next `x` is known. They speak of the *excess*
//! `s − z`, which is the dual variable over `ρ`, and of the *pull* `ρ(2z − s)`.

use crate::model::geometry::Size;
use crate::model::periodic::{Filter, GRADIENT, Grid, IDENTITY};
use crate::model::problem::PrimalDual;

/// `λ`, and each term's `ρ`. All are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Penalties {
    pub relaxation: f64,
    /// In the first iteration. Each step may change it: see [`Scheme`](super::step::Scheme).
    pub data: f64,
    pub bounds: f64,
    pub variation: f64,
}

/// The gain of `Σ ρ K*K` at each frequency, over every term but the data's.
pub struct Metric {
    /// Each filter's factors across and down, with its penalty folded in.
    filters: Vec<[Vec<f64>; 2]>,
}

impl Metric {
    pub fn new(penalties: &Penalties, grid: Size) -> Self {
        let terms: [(&[Filter], f64); 2] = [(&IDENTITY, penalties.bounds), (&GRADIENT, penalties.variation)];
        let weighted = |filter: &Filter, penalty: f64| {
            let [across, down] = filter.gains(grid);
            [across, down.into_iter().map(|gain| penalty * gain).collect()]
        };
        let filters =
            terms.iter().flat_map(|(bank, penalty)| bank.iter().map(|filter| weighted(filter, *penalty)));
        Self { filters: filters.collect() }
    }

    /// At `N` frequencies across and one down.
    #[inline]
    pub fn at<const N: usize>(&self, xs: [usize; N], y: usize) -> [f64; N] {
        let mut sums = [0.0; N];
        for [across, down] in &self.filters {
            sums.iter_mut().zip(xs).for_each(|(sum, x)| *sum += across[x] * down[y]);
        }
        sums
    }
}

/// The iterate on the frame, from `x` and the variation's stored state on the grid. The dual variable is
/// `ρs`, which is in its ball only once it has been projected.
pub fn primal_dual(grid: &Grid, penalties: &Penalties, x: &[f32], variation: &[f32]) -> PrimalDual {
    let picture = grid.frame.crop(x, grid.size, |value| value);
    let mut dual = grid.frame.crop(variation, grid.size, |value| value);
    let (size, penalty, relaxation) =
        (grid.frame.size(), penalties.variation as f32, penalties.relaxation as f32);
    let (along_x, along_y) = dual.split_at_mut(picture.len());
    for (field, len, step) in [(along_x, size.width, 1), (along_y, size.area(), size.width)] {
        for (field, values) in field.chunks_exact_mut(len).zip(picture.chunks_exact(len)) {
            for ((state, here), next) in field.iter_mut().zip(values).zip(&values[step..]) {
                *state = penalty * (*state + relaxation * (next - here));
            }
            field[len - step..].fill(0.0);
        }
    }
    PrimalDual { picture, dual }
}
