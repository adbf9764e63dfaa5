//! The little of a stack that its decisions are made from.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Error;
use crate::image::Image;
use crate::model::geometry::{Region, Size};

/// A frame of up to so many pixels is read whole. A larger one is looked at in cells, and a sheet of as many pixels
/// stands for it.
const MOST_PIXELS: usize = SHEET * CELL * CELL;
const CELL: usize = 512;
const SHEET: usize = 16;

/// The look ends once so many cells have been seen, of which so many have content, or else when all have been.
const LEAST_SEEN: usize = 3 * SHEET;
const ENOUGH_LIVELY: usize = 12;
/// Content is detail of this share of the best cell's, and this many times what noise alone has given any cell.
const LEAST_SHARE: f64 = 0.03;
const OVER_NOISE: f64 = 4.0;

/// The side of the piece that the blur is sought in.
const PIECE: usize = 1536;

/// Windows start on the grid of a JPEG's blocks, by which its compression is known. Missing pixels between them, as
/// many as this, keep their cuts from passing for sharp edges.
const BLOCK: usize = 8;

/// Some pixels that a [`Planner`](crate::Planner) asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// Its number in the [`Stack`](crate::Stack).
    pub frame: usize,
    /// Left, top, width and height, or None for all of it. There is one only [in parts](crate::Planner::in_parts).
    pub region: Option<[usize; 4]>,
}

type Read<'a, E> = &'a mut dyn FnMut(&[Window]) -> Result<Vec<Arc<Image>>, E>;

pub(super) struct Sample<'a, E> {
    read: Read<'a, E>,
    /// The most detailed one, as the first is often dark or out of focus.
    pub frame: usize,
    seen: Seen,
}

enum Seen {
    Whole(Arc<Image>),
    /// In the order in which they were seen, with their detail.
    Cells(Size, Vec<(Region, f64)>, Liveliness),
}

/// The least detail that is content.
#[derive(Clone, Copy)]
struct Liveliness(f64);

impl Liveliness {
    /// Noise gives a cell's detail either sign, so the most negative shows its size.
    fn among(details: impl Iterator<Item = f64>) -> Self {
        let least = |detail: f64| (LEAST_SHARE * detail).max(-OVER_NOISE * detail);
        Self(details.filter(|detail| detail.is_finite()).map(least).fold(f64::MIN_POSITIVE, f64::max))
    }

    fn admits(self, detail: f64) -> bool {
        detail >= self.0
    }
}

impl<'a, E: From<Error>> Sample<'a, E> {
    /// There is at least one frame.
    pub fn of(frames: &[usize], size: Option<Size>, read: Read<'a, E>) -> Result<Self, E> {
        let (frame, seen) = match size.filter(|size| size.width.saturating_mul(size.height) > MOST_PIXELS) {
            Some(size) => in_cells(frames, size, read)?,
            None => most_detailed(frames, read)?,
        };
        Ok(Self { read, frame, seen })
    }

    pub fn caveat(&self) -> Option<String> {
        let Seen::Cells(_, cells, lively) = &self.seen else { return None };
        (!cells.iter().any(|(_, detail)| lively.admits(*detail))).then(|| {
            "the frames that the weights are chosen from show nothing but noise, if that; check the array"
                .to_owned()
        })
    }

    /// A piece around a region, or else around the best cell, and where the region lies in that.
    pub fn piece(&mut self, region: Option<[usize; 4]>) -> Result<(Arc<Image>, Option<[usize; 4]>), E> {
        let (size, cells) = match &self.seen {
            Seen::Whole(image) => return Ok((Arc::clone(image), region)),
            Seen::Cells(size, cells, _) => (*size, cells),
        };
        let named = region.map(|[x, y, width, height]| Region {
            x: x..x.saturating_add(width),
            y: y..y.saturating_add(height),
        });
        if named.as_ref().is_some_and(|named| !holds(&Region::whole(size), named)) {
            let message = "the region to search does not lie within the picture; move it or make it smaller";
            return Err(Error::Setting(message.to_owned()).into());
        }
        let piece = around(named.as_ref().unwrap_or(best(cells)), size);
        let image = pictures(self.read, self.frame, std::slice::from_ref(&piece))?.swap_remove(0);
        let placed = Arc::unwrap_or_clone(image).placed_at(piece.x.start, piece.y.start);
        Ok((Arc::new(placed), named.map(|named| corner_and_size(&named.within(&piece)))))
    }

    /// Cells side by side, most of them with content. One piece that holds all the content shows more, and is taken instead.
    pub fn sheet(&mut self) -> Result<Arc<Image>, E> {
        let Seen::Cells(size, cells, lively) = &self.seen else { return Ok(self.piece(None)?.0) };
        let (best, with_content) = (best(cells), cells.iter().filter(|(_, detail)| lively.admits(*detail)));
        if with_content.clone().all(|(cell, _)| holds(&around(best, *size), cell)) {
            return Ok(self.piece(None)?.0);
        }
        let mut chosen = vec![best.clone()];
        for (cell, _) in
            with_content.take(ENOUGH_LIVELY).chain(cells.iter().filter(|(_, detail)| detail.is_finite()))
        {
            if chosen.len() < SHEET && !chosen.contains(cell) {
                chosen.push(cell.clone());
            }
        }
        Ok(Arc::new(side_by_side(&pictures(self.read, self.frame, &chosen)?)?))
    }
}

fn most_detailed<E: From<Error>>(frames: &[usize], read: Read<E>) -> Result<(usize, Seen), E> {
    let mut rated = |frame: usize| {
        let image = checked(read, &[Window { frame, region: None }])?.swap_remove(0);
        Ok::<_, E>((if frames.len() > 1 { image.detail() } else { 0.0 }, frame, image))
    };
    let mut best = rated(frames[0])?;
    for &frame in &frames[1..] {
        let next = rated(frame)?;
        best = if next.0 > best.0 { next } else { best };
    }
    Ok((best.1, Seen::Whole(best.2)))
}

fn in_cells<E: From<Error>>(frames: &[usize], size: Size, read: Read<E>) -> Result<(usize, Seen), E> {
    let (cells, mut details) = (cells(size), vec![Vec::new(); frames.len()]);
    let (mut best, mut lively) = (0, Liveliness(0.0));
    for batch in cells.chunks(SHEET) {
        for (&frame, details) in frames.iter().zip(&mut details) {
            details.extend(pictures(read, frame, batch)?.iter().map(|image| image.detail()));
        }
        let total = |frame: &usize| {
            details[*frame].iter().copied().filter(|own| own.is_finite()).reduce(|a, b| a + b)
        };
        best = (0..frames.len()).fold(0, |best, next| if total(&next) > total(&best) { next } else { best });
        lively = Liveliness::among(details[best].iter().copied());
        let count = details[best].iter().filter(|&&detail| lively.admits(detail)).count();
        if details[best].len() >= LEAST_SEEN && count >= ENOUGH_LIVELY {
            break;
        }
    }
    Ok((frames[best], Seen::Cells(size, cells.into_iter().zip(details.swap_remove(best)).collect(), lively)))
}

/// They cover the frame, in an order of which any start is spread evenly over it.
fn cells(size: Size) -> Vec<Region> {
    let spans = |len: usize| {
        let start = move |n: usize| (n * CELL).min(len.saturating_sub(CELL) / BLOCK * BLOCK);
        (0..len.div_ceil(CELL)).map(move |n| (n as f64, start(n)..start(n) + CELL.min(len)))
    };
    // Powers of the plastic number do in two dimensions what the golden ratio does in one.
    let rank =
        |across: f64, down: f64| (0.754_877_666_246_693 * across + 0.569_840_290_998_053 * down).fract();
    let mut ranked = Vec::from_iter(spans(size.height).flat_map(|(down, y)| {
        spans(size.width).map(move |(across, x)| (rank(across, down), Region { x, y: y.clone() }))
    }));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, cell)| cell).collect()
}

fn best(cells: &[(Region, f64)]) -> &Region {
    &cells.iter().fold(&cells[0], |best, next| if next.1 > best.1 { next } else { best }).0
}

fn around(region: &Region, size: Size) -> Region {
    let span = |own: &Range<usize>, len: usize| {
        let start = ((own.start + own.end).saturating_sub(PIECE) / 2).min(len.saturating_sub(PIECE));
        start.min(own.start) / BLOCK * BLOCK..(start + PIECE).clamp(own.end, len)
    };
    Region { x: span(&region.x, size.width), y: span(&region.y, size.height) }
}

fn holds(outer: &Region, inner: &Region) -> bool {
    [(&outer.x, &inner.x), (&outer.y, &inner.y)]
        .iter()
        .all(|(outer, inner)| outer.start <= inner.start && inner.end <= outer.end)
}

fn corner_and_size(Region { x, y }: &Region) -> [usize; 4] {
    [x.start, y.start, x.len(), y.len()]
}

fn pictures<E: From<Error>>(read: Read<E>, frame: usize, regions: &[Region]) -> Result<Vec<Arc<Image>>, E> {
    checked(
        read,
        &Vec::from_iter(regions.iter().map(|region| Window { frame, region: Some(corner_and_size(region)) })),
    )
}

fn checked<E: From<Error>>(read: Read<E>, windows: &[Window]) -> Result<Vec<Arc<Image>>, E> {
    let images = read(windows)?;
    let fits = |(image, window): (&Arc<Image>, &Window)| {
        window.region.is_none_or(|[.., width, height]| image.size() == Size { width, height })
    };
    match images.len() == windows.len() && images.iter().zip(windows).all(fits) {
        true => Ok(images),
        false => Err(Error::Setting(
            "the planner needs one picture for each window, of that window's size".to_owned(),
        )
        .into()),
    }
}

/// There is at least one, and all have one size. What they mask is missing.
fn side_by_side(cells: &[Arc<Image>]) -> Result<Image, Error> {
    let (cell, channels, across) = (cells[0].size(), cells[0].channels(), cells.len().min(SHEET.isqrt()));
    let [step_x, step_y] = [cell.width + BLOCK, cell.height + BLOCK];
    let (width, height) = (across * step_x - BLOCK, cells.len().div_ceil(across) * step_y - BLOCK);
    let mut samples = vec![f32::NAN; channels * width * height];
    for (index, image) in cells.iter().enumerate() {
        let corner = index / across * step_y * width + index % across * step_x;
        for (sheet, plane) in samples.chunks_exact_mut(width * height).zip(image.planes()) {
            for (at, &sample) in
                plane.iter().enumerate().filter(|(at, _)| image.mask().get(*at) != Some(&true))
            {
                sheet[corner + at / cell.width * width + at % cell.width] = sample;
            }
        }
    }
    let sheet = Image::with_missing(width, height, channels, samples)
        .map_err(|error| Error::Setting(error.to_string()))?;
    Ok(sheet.with_compression_noise(cells[0].stated_noise()))
}
