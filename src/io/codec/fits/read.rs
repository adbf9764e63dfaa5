//! Finding a FITS file's images, and reading their planes.

use std::ops::Range;
use std::sync::Arc;

use super::header::Header;
use super::stated::stated;
use super::tiles::{self, Tiles};
use super::units::{Unit, units};
use crate::io::envelope::{Envelope, FitsEnvelope};
use crate::io::error::Problem;
use crate::io::raster::{Raster, Strides};
use crate::io::sample::{ByteOrder, Kind, SampleType};
use crate::io::source::{DEFLATE_RATIO, Source};
use crate::io::stack::{Contents, Series};
use crate::stack::{Axis, Stack};

/// How the warning about images that were not read starts.
pub const SEVERAL_IMAGES: &str = "of the file's images";

pub struct Place {
    cube: Arc<Cube>,
    page: usize,
}

/// A unit that holds an image, with the header that it has when it is not compressed.
struct Picture {
    unit: Unit,
    header: Header,
    axes: Vec<usize>,
    is_compressed: bool,
}

/// An image that is to be read.
struct Cube {
    header: Header,
    sample: SampleType,
    /// Width, height and channels.
    shape: [usize; 3],
    pages: usize,
    /// The length of its third axis, or 1 if that is colour.
    planes: usize,
    start: usize,
    tiles: Option<Tiles>,
    /// What lies between it and the image before, and what follows the last image.
    before: Range<usize>,
    after: Range<usize>,
}

/// The first image is restored, or the one called SCI, and any others of the same name. The rest are errors,
/// masks and the like.
pub fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<Contents<Place>, Problem> {
    let images = units(source, warnings)?.into_iter().filter_map(|unit| Picture::of(unit).transpose());
    let mut images = images.collect::<Result<Vec<Picture>, Problem>>()?;
    let named_science = images.iter().find(|image| image.name() == Some("SCI"));
    let Some(first) = named_science.or(images.iter().find(|image| image.axes.len() > 1)).or(images.first())
    else {
        return Err(Problem::Unreadable("this FITS file has no image", "choose one that has"));
    };
    let (name, start, count) = (first.name().map(str::to_owned), first.unit.start, images.len());
    images.retain(|image| image.unit.start == start || (name.is_some() && image.name() == name.as_deref()));
    if images.len() < count {
        let name = name.as_deref().unwrap_or("the first");
        warnings.push(format!(
            "{SEVERAL_IMAGES} only {name} was read; a FITS output gets the others as they are"
        ));
    }

    let (mut places, mut series, mut reached, last) = (Vec::new(), Vec::new(), 0, images.len() - 1);
    for (index, image) in images.into_iter().enumerate() {
        let (before, end) = (reached..image.unit.start, image.unit.end());
        let after = if index == last && (end as u64) < source.len { end..source.len as usize } else { 0..0 };
        let cube = Arc::new(Cube::of(image, source, before, after)?);
        series.push(Series::new(cube.stack(), places.len()..places.len() + cube.pages));
        places.extend((0..cube.pages).map(|page| Place { cube: Arc::clone(&cube), page }));
        reached = end;
    }
    Ok(Contents { places, series, dropped: Vec::new() })
}

impl Picture {
    fn of(unit: Unit) -> Result<Option<Self>, Problem> {
        let (header, is_compressed) = match unit.header.text("XTENSION").filter(|_| unit.start > 0) {
            None if unit.start == 0 => (unit.header.clone(), false),
            Some("IMAGE" | "IUEIMAGE") => (unit.header.clone(), false),
            Some("BINTABLE") if unit.header.is_true("ZIMAGE") => (tiles::unpacked(&unit.header)?, true),
            _ => return Ok(None),
        };
        let axes = header.axes("NAXIS")?;
        Ok((!axes.is_empty() && !axes.contains(&0)).then_some(Self { unit, header, axes, is_compressed }))
    }

    fn name(&self) -> Option<&str> {
        self.header.text("EXTNAME")
    }
}

impl Cube {
    fn of(
        image: Picture,
        source: &Source,
        before: Range<usize>,
        after: Range<usize>,
    ) -> Result<Self, Problem> {
        let Picture { unit, header, axes, is_compressed } = image;
        let (sample, [width, height, depth]) =
            (header.sample()?, [0, 1, 2].map(|axis| axes.get(axis).copied().unwrap_or(1)));
        // Three planes are colour by custom, unless their axis is said to be something else.
        let is_colour = depth == 3 && header.text("CTYPE3").is_none_or(|axis| ["", "RGB"].contains(&axis));
        let channels = if is_colour { 3 } else { 1 };
        let samples_in_a_byte = if is_compressed { DEFLATE_RATIO } else { 1.0 / sample.size() as f64 };
        source.bounds().check(width, height, samples_in_a_byte / channels as f64)?;
        let samples = axes.iter().try_fold(1_usize, |count, &len| count.checked_mul(len));
        let pages = samples
            .filter(|&samples| samples as f64 <= unit.data.len() as f64 * samples_in_a_byte)
            .map(|samples| samples / (width * height * channels))
            .filter(|&pages| pages <= unit.data.len())
            .ok_or_else(Problem::truncated)?;
        let tiles = is_compressed.then(|| Tiles::of(&unit, &axes, sample)).transpose()?;
        let (shape, start) = ([width, height, channels], unit.data.start);
        Ok(Self { header, sample, shape, pages, planes: depth / channels, start, tiles, before, after })
    }

    /// Further axes hold several stacks, whose planes are not each other's neighbours.
    fn stack(&self) -> Stack {
        let planes = if self.planes > 1 { self.planes } else { self.pages };
        let times = (planes < self.pages).then(|| (Axis::Time, self.pages / planes));
        Stack::new(times.into_iter().chain([(Axis::Frame, planes)])).unwrap_or_default()
    }
}

pub fn read(source: &mut Source, Place { cube, page }: &Place) -> Result<Raster, Problem> {
    let &Cube { ref header, sample, shape: [width, height, channels], pages, .. } = &**cube;
    let mut raster = Raster::new(width, height, channels, sample)?;
    if let Some(tiles) = &cube.tiles {
        let mut planes =
            (page * channels..).zip(raster.bytes.chunks_exact_mut(width * height * sample.size()));
        planes.try_for_each(|(number, plane)| tiles.read(source, number, plane))?;
    } else {
        let start = cube.start + page * raster.bytes.len();
        raster.bytes = source.bytes(start..start + raster.bytes.len())?;
    }
    raster.strides = Strides { x: 1, y: width, channel: width * height };

    let (scale, mut zero) = (header.real("BSCALE").unwrap_or(1.0), header.real("BZERO").unwrap_or(0.0));
    let blank = header.integer("BLANK");
    raster.blank = blank.filter(|_| !sample.is_float()).map(|blank| blank as f64);
    // Adding that offset would cost a 64-bit integer its low bits.
    if !sample.is_float() && blank.is_none() && (scale, zero) == (1.0, offset_of(sample.flipped())) {
        raster.bytes.iter_mut().step_by(sample.size()).for_each(|byte| *byte ^= 0x80);
        (raster.sample, zero) = (sample.flipped(), 0.0);
    }
    ByteOrder::Big.convert(ByteOrder::NATIVE, &mut raster.bytes, sample.size());
    (raster.scaling, raster.stated) = ([zero, scale], stated(header));
    // Only short integers that stand for themselves stay integers. The others would have no room for sharper peaks.
    let is_plain = raster.scaling == [0.0, 1.0] && blank.is_none() && sample.size() <= 2;
    raster.metadata.sample = if is_plain || sample.is_float() { raster.sample } else { SampleType::F32 };
    raster.full_scale = raster.metadata.sample.full_scale();
    raster.metadata.count_scale = (!raster.metadata.sample.is_float()).then_some(raster.full_scale);

    if *page == 0 {
        let (before, after) = (source.bytes(cube.before.clone())?, source.bytes(cube.after.clone())?);
        let cards = header.0.clone();
        raster.metadata.envelope =
            Some(Envelope::Fits(Arc::new(FitsEnvelope { before, after, cards, pages })));
    }
    Ok(raster)
}

/// FITS has only unsigned bytes and signed wider integers. It stores the others with this as BZERO.
pub fn offset_of(sample: SampleType) -> f64 {
    match (sample.kind(), sample.size()) {
        (Kind::Signed, 1) => -128.0,
        (Kind::Unsigned, size @ 2..) => 2f64.powi(8 * size as i32 - 1),
        _ => 0.0,
    }
}
