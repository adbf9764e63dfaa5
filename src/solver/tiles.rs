//! Cutting a frame into overlapping tiles.

use std::ops::Range;

use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::haar::BLOCK;
use crate::model::psf::Psf;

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

/// Neighbouring tiles fade into each other over this many pixels on each side of the cut.
const FADE: usize = 16;

impl Span {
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
fn spans(len: usize, count: usize, halo: usize) -> Vec<Span> {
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

/// How far to overlap, along x and y.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// Enough to hide the cuts.
    least: [usize; 2],
    /// Enough to match the untiled picture within 1/255.
    full: [usize; 2],
}

impl Overlap {
    /// A blur with hard edges cannot see some ripples, and what a cut adds of those travels far: the
    /// further, the longer the blur and the weaker the prior. The constants are fitted to measured reaches.
    pub fn new(psf: &Psf, tv_strength: f64) -> Self {
        let profiles = psf.profiles();
        let least = profiles.each_ref().map(|profile| FADE + 32 + 3 * (profile.len() - 1));
        let full = [0, 1].map(|axis| {
            let length = (profiles[axis].len() - 1) as f64;
            let reach = 0.75
                * length.powf(1.5)
                * hardness(&profiles[axis]).powi(2)
                * tv_strength.max(1e-7).powf(-0.23);
            least[axis].max(FADE + 24 + reach as usize)
        });
        Self { least, full }
    }
}

/// 1 for a box, and less for a profile whose edges are soft.
fn hardness(profile: &[f64]) -> f64 {
    let differences = |line: &[f64]| {
        [&[0.0], line, &[0.0]].concat().windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<f64>>()
    };
    let size = |line: &[f64]| line.iter().map(|value| value.abs()).sum::<f64>();
    let slopes = differences(profile);
    0.5 * size(&differences(&slopes)) / size(&slopes)
}

pub struct Tiling {
    pub tiles: Vec<Tile>,
    /// Whether the overlap is less than the full one.
    pub is_cramped: bool,
}

/// Tiles that each satisfy `fits`, with as much of the overlap as at most `max_work` times the work allows.
pub fn plan(blur: &Blur, overlap: Overlap, max_work: usize, fits: impl Fn(&Blur) -> bool) -> Option<Tiling> {
    let shorter = |halos: &[usize; 2]| {
        (*halos != overlap.least).then(|| [0, 1].map(|axis| overlap.least[axis].max(halos[axis] * 3 / 4)))
    };
    std::iter::successors(Some(overlap.full), shorter).find_map(|halos| {
        let tiles = fewest(blur, halos, &fits)?;
        let work: usize = tiles.iter().map(|tile| tile.region().size().area()).sum();
        let affordable = work <= max_work * blur.frame().area() || halos == overlap.least;
        affordable.then_some(Tiling { tiles, is_cramped: halos != overlap.full })
    })
}

fn fewest(blur: &Blur, halos: [usize; 2], fits: impl Fn(&Blur) -> bool) -> Option<Vec<Tile>> {
    let (lengths, mut counts) = ([blur.x.frame(), blur.y.frame()], [1, 1]);
    loop {
        let largest = |axis: usize| {
            spans(lengths[axis], counts[axis], halos[axis])
                .into_iter()
                .map(|span| span.whole)
                .max_by_key(Range::len)
                .unwrap_or_default()
        };
        if fits(&blur.window(&Region { x: largest(0), y: largest(1) }).0) {
            return Some(grid(blur, counts, halos));
        }
        // Cut where the cores are longest against their halos, but never shorter than those.
        let room = |axis: usize| lengths[axis] as f64 / ((counts[axis] + 1) * halos[axis]) as f64;
        let axis = usize::from(room(1) >= room(0));
        if room(axis) < 1.0 {
            return None;
        }
        counts[axis] += 1;
    }
}
