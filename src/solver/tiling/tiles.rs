//! Cutting a frame into overlapping tiles.

use std::ops::Range;

use crate::estimate::overlap::FADE;
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::haar::BLOCK;

/// A stretch of one axis: a core, and a halo on each side that is not the frame's end.
///
/// Cuts fall on multiples of [`BLOCK`], so a tile has the same Haar blocks as the whole frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub core: Range<usize>,
    pub whole: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tile {
    pub x: Span,
    pub y: Span,
}

impl Span {
    /// The same core, with a halo that also covers `range` and a margin around it.
    pub fn reaching(&self, range: &Range<usize>, margin: usize, len: usize) -> Self {
        let start = range.start.saturating_sub(margin) / BLOCK * BLOCK;
        let end = (range.end + margin).next_multiple_of(BLOCK).min(len);
        Self { core: self.core.clone(), whole: self.whole.start.min(start)..self.whole.end.max(end) }
    }

    /// This span's share of each of its pixels. The shares of all spans add up to 1.
    pub fn shares(&self) -> Vec<f32> {
        let ramp = |distance: f32| (0.5 + distance / (2 * FADE) as f32).clamp(0.0, 1.0);
        let share = |pixel: usize| {
            let centre = pixel as f64 + 0.5;
            let rising = if self.whole.start < self.core.start {
                ramp((centre - self.core.start as f64) as f32)
            } else {
                1.0
            };
            let falling = if self.whole.end > self.core.end {
                ramp((self.core.end as f64 - centre) as f32)
            } else {
                1.0
            };
            rising * falling
        };
        self.whole.clone().map(share).collect()
    }
}

impl Tile {
    pub fn region(&self) -> Region {
        Region { x: self.x.whole.clone(), y: self.y.whole.clone() }
    }

    /// The core, counted from the tile's own corner.
    pub fn local_core(&self) -> Region {
        let local = |span: &Span| span.core.start - span.whole.start..span.core.end - span.whole.start;
        Region { x: local(&self.x), y: local(&self.y) }
    }
}

/// `count` spans of nearly equal cores.
pub fn spans(len: usize, count: usize, halo: usize) -> Vec<Span> {
    let cut = |n: usize| if n == count { len } else { len * n / count / BLOCK * BLOCK };
    let halo = halo.next_multiple_of(BLOCK);
    (0..count)
        .map(|n| Span {
            core: cut(n)..cut(n + 1),
            whole: cut(n).saturating_sub(halo)..(cut(n + 1) + halo).min(len),
        })
        .collect()
}

/// A grid of `counts` tiles across and down.
pub fn grid(blur: &Blur, counts: [usize; 2], halos: [usize; 2]) -> Vec<Tile> {
    let columns = spans(blur.x.frame(), counts[0], halos[0]);
    let rows = spans(blur.y.frame(), counts[1], halos[1]);
    rows.iter().flat_map(|y| columns.iter().map(|x| Tile { x: x.clone(), y: y.clone() })).collect()
}
