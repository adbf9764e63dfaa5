//! The level-3 Haar transform `W`, orthogonal at any size, and the Huber penalty on its coefficients.
//!
//! The transform works in place: a coefficient stays at the top left pixel of the cell it describes, so
//! nothing crosses an aligned 8×8 block. Where the frame cuts a block short, the two halves of a pair are
//! weighted by their lengths, which keeps `W` orthogonal and the details of a flat picture zero.

use serde::{Deserialize, Serialize};

use super::geometry::Size;

/// The side of the blocks that `W` acts within.
pub const BLOCK: usize = 8;

/// The distance between paired samples at each level.
pub const SPANS: [usize; 3] = [1, 2, 4];

/// `(c, s)` of the reflection `(a, b) → (c·a + s·b, s·a − c·b)` that pairs the sample at `first` with the
/// one `span` further on, in a line of length `len`. It is its own inverse.
pub fn pairing(first: usize, span: usize, len: usize) -> (f64, f64) {
    let partner = len.saturating_sub(first + span).min(span);
    let total = (span + partner) as f64;
    ((span as f64 / total).sqrt(), (partner as f64 / total).sqrt())
}

/// `W` on one plane.
pub fn analyse(plane: &mut [f64], size: Size) {
    SPANS.iter().for_each(|&span| level(plane, size, span));
}

/// `W*` on one plane.
pub fn synthesise(plane: &mut [f64], size: Size) {
    SPANS.iter().rev().for_each(|&span| level(plane, size, span));
}

fn level(plane: &mut [f64], size: Size, span: usize) {
    let pairs = |len: usize| -> Vec<(usize, (f64, f64))> {
        (0..len.saturating_sub(span))
            .step_by(2 * span)
            .map(|first| (first, pairing(first, span, len)))
            .collect()
    };
    let mut reflect = |a: usize, b: usize, (c, s): (f64, f64)| {
        (plane[a], plane[b]) = (c * plane[a] + s * plane[b], s * plane[a] - c * plane[b]);
    };
    let across = pairs(size.width);
    for row in (0..size.area()).step_by(span * size.width) {
        across.iter().for_each(|&(x, weights)| reflect(row + x, row + x + span, weights));
    }
    for (y, weights) in pairs(size.height) {
        let row = y * size.width;
        (row..row + size.width).step_by(span).for_each(|a| reflect(a, a + span * size.width, weights));
    }
}

/// The penalty `μ₂ H_δ(Wx)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Huber {
    pub weight: f64,
    pub delta: f64,
}

impl Huber {
    /// `ζ`, the Lipschitz constant of the gradient.
    pub fn lipschitz(self) -> f64 {
        self.weight / self.delta
    }

    /// One coefficient's share of the penalty.
    pub fn value(self, coefficient: f64) -> f64 {
        let inner = coefficient.abs().min(self.delta);
        self.weight * (0.5 * inner * inner / self.delta + coefficient.abs() - inner)
    }

    /// The penalty's gradient on each plane, `μ₂ W* clamp(Wx/δ, −1, 1)`.
    pub fn gradient(self, planes: &[f64], size: Size, out: &mut [f64]) {
        if self.weight == 0.0 {
            return out.fill(0.0);
        }
        out.copy_from_slice(planes);
        for plane in out.chunks_exact_mut(size.area()) {
            analyse(plane, size);
            plane
                .iter_mut()
                .for_each(|value| *value = self.lipschitz() * value.clamp(-self.delta, self.delta));
            synthesise(plane, size);
        }
    }
}
