//! How the unknown frame relates to the observed picture.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// What the blur sees beyond the edge of the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Boundary {
    /// The scene continues: a margin as wide as the PSF's reach is solved for, then cropped.
    Open,
    /// The picture is mirrored at its edge (`c b a | a b c`), as in the paper.
    Symmetric,
}

/// The size of a plane stored row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub fn area(self) -> usize {
        self.width * self.height
    }
}

/// A rectangle of pixels.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Region {
    pub x: Range<usize>,
    pub y: Range<usize>,
}

impl Region {
    pub fn whole(size: Size) -> Self {
        Self { x: 0..size.width, y: 0..size.height }
    }

    pub fn size(&self) -> Size {
        Size { width: self.x.len(), height: self.y.len() }
    }

    /// What this has in common with `other`, counted from the corner of that.
    pub fn within(&self, other: &Self) -> Self {
        let part = |range: &Range<usize>, other: &Range<usize>| {
            let local = |at: usize| at.clamp(other.start, other.end) - other.start;
            local(range.start)..local(range.end)
        };
        Self { x: part(&self.x, &other.x), y: part(&self.y, &other.y) }
    }

    /// This region of a plane that is itself the region `outer` of a larger one, as a region of the larger.
    pub fn placed_in(&self, outer: &Self) -> Self {
        let moved = |range: &Range<usize>, by: usize| range.start + by..range.end + by;
        Self { x: moved(&self.x, outer.x.start), y: moved(&self.y, outer.y.start) }
    }

    /// With a margin on each side, as far as a plane of this size allows.
    pub fn grown(&self, margin: usize, size: Size) -> Self {
        let grown = |range: &Range<usize>, len: usize| {
            range.start.saturating_sub(margin)..(range.end + margin).min(len)
        };
        Self { x: grown(&self.x, size.width), y: grown(&self.y, size.height) }
    }

    /// Crops each plane where it lies, and so needs no second copy.
    pub fn crop_in_place<T: Copy>(&self, planes: &mut Vec<T>, size: Size) {
        let mut len = 0;
        for start in (0..planes.len()).step_by(size.area()) {
            for row in self.rows(size.width) {
                planes.copy_within(start + row.start..start + row.end, len);
                len += row.len();
            }
        }
        planes.truncate(len);
    }

    /// Its middle part, of this size at most.
    pub fn middle(&self, size: Size) -> Self {
        let middle = |range: &Range<usize>, len: usize| {
            let start = range.start + range.len().saturating_sub(len) / 2;
            start..range.end.min(start + len)
        };
        Self { x: middle(&self.x, size.width), y: middle(&self.y, size.height) }
    }

    /// The index range of each of the region's rows in a plane of the given width.
    pub fn rows(&self, width: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let x = self.x.clone();
        self.y.clone().map(move |y| y * width + x.start..y * width + x.end)
    }

    /// The region's part of each plane in `planes`, converted sample by sample.
    pub fn crop<A: Copy, B>(&self, planes: &[A], size: Size, convert: impl Fn(A) -> B) -> Vec<B> {
        let mut cropped = crate::huge_pages::with_capacity(planes.len() / size.area() * self.size().area());
        for plane in planes.chunks_exact(size.area()) {
            for row in self.rows(size.width) {
                cropped.extend(plane[row].iter().map(|&sample| convert(sample)));
            }
        }
        cropped
    }
}

/// One direction of the blur's geometry.
///
/// Observed pixel `i` is a weighted sum of pixels `i..i + taps` of the *padded* line. The padded line is
/// the *frame*, which is solved for, plus a mirror image at each mirrored end. The two ends differ only
/// in tiles, whose cuts are always open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis {
    pub observed: usize,
    /// How far the blur looks towards the start and towards the end.
    pub reach: [usize; 2],
    pub mirrored: [bool; 2],
}

impl Axis {
    pub fn taps(&self) -> usize {
        self.reach[0] + self.reach[1] + 1
    }

    pub fn padded(&self) -> usize {
        self.observed + self.taps() - 1
    }

    /// How many padded pixels at this end are mirror images.
    pub fn mirror_width(&self, end: usize) -> usize {
        if self.mirrored[end] { self.reach[end] } else { 0 }
    }

    pub fn frame(&self) -> usize {
        self.padded() - self.mirror_width(0) - self.mirror_width(1)
    }

    /// Where the observed pixels lie in the frame.
    pub fn visible(&self) -> Range<usize> {
        let start = self.reach[0] - self.mirror_width(0);
        start..start + self.observed
    }

    /// The frame pixel that a padded pixel shows.
    pub fn source(&self, padded: usize) -> usize {
        reflect(padded as isize - self.mirror_width(0) as isize, self.frame())
    }

    /// The padded pixels that are mirror images.
    pub fn mirror_images(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.mirror_width(0)).chain(self.padded() - self.mirror_width(1)..self.padded())
    }

    /// The axis of a part of the frame, and the observed pixels that depend on that part alone.
    pub fn window(&self, frame: &Range<usize>) -> (Axis, Range<usize>) {
        let whole = [frame.start == 0, frame.end == self.frame()];
        let start = if whole[0] { 0 } else { frame.start + self.mirror_width(0) };
        let end = if whole[1] { self.observed } else { frame.end + self.mirror_width(0) + 1 - self.taps() };
        let mirrored = [self.mirrored[0] && whole[0], self.mirrored[1] && whole[1]];
        (Axis { observed: end - start, reach: self.reach, mirrored }, start..end)
    }
}

/// Half-sample symmetric extension of `0..len`, repeated as often as needed.
pub fn reflect(index: isize, len: usize) -> usize {
    let phase = index.rem_euclid(2 * len as isize) as usize;
    phase.min(2 * len - 1 - phase)
}

/// The `n`th of some picks among `len` places. The golden ratio spreads them evenly without falling into
/// step with the rows.
pub fn scattered(n: usize, len: usize) -> usize {
    ((n as f64 * 0.618_033_988_749_895).fract() * len as f64) as usize
}
