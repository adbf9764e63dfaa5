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
//! | data | the blur | the [fit](crate::model::fit) on the seen pixels | `b`, blended across the margin |
//! | bounds | the identity | keeps the box and the floors, and holds mirror images equal | the same |
//! | variation | `∇C` | `μ₁` times its length, within the frame | 0 |
//! | curvature | `∇²C` | `μ₃` times its length, within the frame | 0 |
//!
//! Where `C` weighs colour differences, `x` and the states are held in opponent colours, which keeps the channels
//! apart in the division. The first two proxes then turn to R, G and B and back.
//!
//! The engines store `s − λz`, and finish the sum when the next `x` is known. They speak of the *excess*
//! `s − z`, which is the dual variable over `ρ`, and of the *pull* `ρ(2z − s)`.

use rayon::prelude::*;

use crate::model::geometry::{Region, Size};
use crate::model::problem::{PrimalDual, Prior, Smoothness};

/// The states are in the order of the table. These are where each term's start, counted in filters.
pub const DATA: usize = 0;
pub const BOUNDS: usize = 1;
pub const SMOOTHNESS: usize = 2;

/// `λ`, and each term's `ρ`. All are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Penalties {
    pub relaxation: f64,
    /// In the first iteration. Each step may change it: see [`Scheme`](super::step::Scheme).
    pub data: f64,
    pub bounds: f64,
    pub variation: f64,
    pub curvature: f64,
}

impl Penalties {
    /// The prior's smoothness terms, each with its penalty.
    pub fn smoothness(&self, prior: &Prior) -> impl Iterator<Item = (Smoothness, f64)> + use<> {
        prior.smoothness().zip([self.variation, self.curvature])
    }
}

/// The iterate, from `x` and the smoothness terms' stored states on the frame. The dual variables
/// are `ρs`, and are in their balls only once they have been projected.
pub fn primal_dual(
    size: Size,
    prior: &Prior,
    penalties: &Penalties,
    mut picture: Vec<f32>,
    mut dual: Vec<f32>,
) -> PrimalDual {
    let area = size.area();
    let filters = penalties
        .smoothness(prior)
        .flat_map(|(term, penalty)| term.filters.iter().map(move |filter| (filter, penalty)));
    let (filters, channels) = (filters.collect::<Vec<_>>(), picture.len() / area);
    dual.par_chunks_exact_mut(area).enumerate().for_each(|(index, plane)| {
        let ((filter, penalty), channel) = (filters[index / channels], index % channels);
        let factor = penalties.relaxation * prior.chroma.gain(channel);
        filter.add_to(&picture[channel * area..], size, factor as f32, plane);
        let counted = filter.counted(&Region::whole(size));
        for (y, row) in plane.chunks_exact_mut(size.width).enumerate() {
            let kept = if counted.y.contains(&y) { counted.x.clone() } else { 0..0 };
            row[kept.clone()].iter_mut().for_each(|state| *state *= penalty as f32);
            row[..kept.start].fill(0.0);
            row[kept.end..].fill(0.0);
        }
    });
    prior.chroma.rotate_back(&mut picture);
    PrimalDual { picture, dual }
}
