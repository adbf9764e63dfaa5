//! Images that are compressed tile by tile into the rows of a table, as `fpack` writes them.

use std::io::Read;
use std::sync::{Mutex, PoisonError};

use ricecomp::read::RCDecoder;

use super::dither;
use super::header::{Header, card, keyword};
use super::table::{Row, Table};
use super::units::Unit;
use crate::io::error::Problem;
use crate::io::sample::{ByteOrder, Kind, SampleType};
use crate::io::source::{Source, zeroed};

/// The keywords that describe the table and the compression, without their numbers.
const OF_THE_TABLE: &str = "XTENSION BITPIX NAXIS PCOUNT GCOUNT TFIELDS TTYPE TFORM TUNIT THEAP ZIMAGE ZCMPTYPE ZBITPIX \
    ZNAXIS ZTILE ZNAME ZVAL ZMASKCMP ZQUANTIZ ZDITHER ZSCALE ZZERO ZBLANK ZSIMPLE ZEXTEND ZBLOCKED ZTENSION ZPCOUNT \
    ZGCOUNT ZHECKSUM ZDATASUM CHECKSUM DATASUM";

/// The integer that the second kind of dither keeps for exact zeros.
const ZERO: f64 = -2_147_483_646.0;

/// The header that the image has as an extension of its own.
pub fn unpacked(table: &Header) -> Result<Header, Problem> {
    let (axes, bits) = (table.axes("ZNAXIS")?, table.integer("ZBITPIX").unwrap_or(0));
    let mut cards = vec![card("XTENSION", "'IMAGE   '"), card("BITPIX", bits), card("NAXIS", axes.len())];
    cards.extend((1..).zip(&axes).map(|(axis, len)| card(&format!("NAXIS{axis}"), len)));
    cards.extend([card("PCOUNT", 0), card("GCOUNT", 1)]);
    cards.extend(table.0.iter().filter(|card| {
        let stem = keyword(card).trim_end_matches(|c: char| c.is_ascii_digit());
        !OF_THE_TABLE.split(' ').any(|own| own == stem)
    }));
    cards.extend(table.integer("ZBLANK").filter(|_| bits > 0).map(|blank| card("BLANK", blank)));
    Ok(Header(cards))
}

enum Method {
    Rice {
        block: usize,
        size: usize,
    },
    /// The second kind puts the samples' first bytes first.
    Gzip {
        is_shuffled: bool,
    },
    None,
}

pub struct Tiles {
    header: Header,
    table: Table,
    method: Method,
    sample: SampleType,
    /// The image's length and a tile's along each axis, of which there are at least two.
    axes: Vec<[usize; 2]>,
    /// The tiles of the last plane, after the first one's number, if they hold more planes.
    slab: Mutex<Option<(usize, Vec<Vec<u8>>)>>,
}

impl Tiles {
    /// The image's lengths are not zero, and their product is known to fit.
    pub fn of(unit: &Unit, lengths: &[usize], sample: SampleType) -> Result<Self, Problem> {
        let (header, table) = (unit.header.clone(), Table::of(unit)?);
        let parameter = |name: &str, default: usize| {
            let number = (1..10).find(|number| header.text(&format!("ZNAME{number}")) == Some(name));
            number.map_or(Ok(default), |number| header.count(&format!("ZVAL{number}"), None))
        };
        let method = match header.text("ZCMPTYPE").unwrap_or_default() {
            "RICE_1" | "RICE_ONE" => {
                Method::Rice { block: parameter("BLOCKSIZE", 32)?, size: parameter("BYTEPIX", 4)? }
            }
            name @ ("GZIP_1" | "GZIP_2") => Method::Gzip { is_shuffled: name == "GZIP_2" },
            "NOCOMPRESS" => Method::None,
            _ => {
                let cause = "the FITS image is compressed by a method other than Rice or GZIP";
                return Err(Problem::Unreadable(cause, "unpack it with funpack"));
            }
        };
        let mut axes = vec![[1; 2]; lengths.len().max(2)];
        for (axis, &len) in lengths.iter().enumerate() {
            let side = header.count(&format!("ZTILE{}", axis + 1), Some(if axis == 0 { len } else { 1 }))?;
            axes[axis] = [len, side.clamp(1, len)];
        }
        if axes.iter().map(|[len, side]| len.div_ceil(*side)).product::<usize>() != table.rows {
            return Err(Problem::corrupt("it has the wrong number of tiles"));
        }
        Ok(Self { header, table, method, sample, axes, slab: None.into() })
    }

    /// Fills one plane with big-endian samples.
    pub fn read(&self, source: &mut Source, mut number: usize, plane: &mut [u8]) -> Result<(), Problem> {
        let ([width, across], [height, down], size) = (self.axes[0], self.axes[1], self.sample.size());
        // The first tile that holds the plane, the planes in that tile, and which of them it is.
        let (mut first, mut depth, mut layer) = (0, 1, 0);
        let mut stride = width.div_ceil(across) * height.div_ceil(down);
        for &[len, side] in &self.axes[2..] {
            let at = number % len;
            (first, layer) = (first + at / side * stride, layer + at % side * depth);
            (stride, depth) = (stride * len.div_ceil(side), depth * side.min(len - at / side * side));
            number /= len;
        }
        let mut slab = self.slab.lock().unwrap_or_else(PoisonError::into_inner);
        let mut tiles =
            slab.take().filter(|(known, _)| *known == first).map_or(Vec::new(), |(_, tiles)| tiles);
        let corners =
            (0..height).step_by(down).flat_map(|top| (0..width).step_by(across).map(move |left| (left, top)));
        for (index, (left, top)) in corners.enumerate() {
            let (columns, rows) = (across.min(width - left), down.min(height - top));
            if index == tiles.len() {
                tiles.push(self.tile(source, first + index, columns * rows * depth)?);
            }
            for (y, row) in
                (top..top + rows).zip(tiles[index].chunks_exact(columns * size).skip(layer * rows))
            {
                plane[(y * width + left) * size..][..row.len()].copy_from_slice(row);
            }
        }
        *slab = (layer + 1 < depth).then_some((first, tiles));
        Ok(())
    }

    fn tile(&self, source: &mut Source, number: usize, count: usize) -> Result<Vec<u8>, Problem> {
        let row = self.table.row(source, number)?;
        let Some(packed) = row.array(source, "COMPRESSED_DATA")? else {
            // Floats that could not be rounded are kept whole.
            let bytes = match row.array(source, "GZIP_COMPRESSED_DATA")? {
                Some(packed) => inflated(&packed, count)?,
                None => row.array(source, "UNCOMPRESSED_DATA")?.unwrap_or_default(),
            };
            return self.converted(bytes, count, self.sample.is_float(), |value| value);
        };
        let bytes = match self.method {
            Method::Rice { block, size } => from_rice(&packed, count, block, size)?,
            Method::Gzip { is_shuffled: true } => unshuffled(&inflated(&packed, count)?, count),
            Method::Gzip { is_shuffled: false } => inflated(&packed, count)?,
            Method::None => packed,
        };
        let is_scaled = self.table.has("ZSCALE") || self.header.real("ZSCALE").is_some();
        match self.header.text("ZQUANTIZ") {
            kind if is_scaled && kind != Some("NONE") => self.unrounded(bytes, count, &row, number),
            _ => self.converted(bytes, count, self.sample.is_float(), |value| value),
        }
    }

    fn unrounded(
        &self,
        integers: Vec<u8>,
        count: usize,
        row: &Row,
        number: usize,
    ) -> Result<Vec<u8>, Problem> {
        if !self.sample.is_float() {
            return Err(Problem::Unreadable(
                "the FITS image's integers are scaled tile by tile",
                "unpack it with funpack",
            ));
        }
        let [scale, zero, blank] =
            ["ZSCALE", "ZZERO", "ZBLANK"].map(|key| row.number(key).or(self.header.real(key)));
        let dither = self.header.text("ZQUANTIZ").and_then(|kind| kind.strip_prefix("SUBTRACTIVE_DITHER_"));
        let mut offsets = dither::offsets(number, self.header.count("ZDITHER0", Some(1))?);
        self.converted(integers, count, false, |value| match offsets.next().filter(|_| dither.is_some()) {
            _ if Some(value) == blank => f64::NAN,
            _ if value == ZERO && dither == Some("2") => 0.0,
            offset => (value - offset.unwrap_or(0.0)) * scale.unwrap_or(1.0) + zero.unwrap_or(0.0),
        })
    }

    /// To the image's type, from big-endian numbers of whatever size fills the bytes.
    fn converted(
        &self,
        mut bytes: Vec<u8>,
        count: usize,
        are_floats: bool,
        mut map: impl FnMut(f64) -> f64,
    ) -> Result<Vec<u8>, Problem> {
        let size = bytes.len() / count;
        let kind = match (are_floats, size) {
            (true, _) => Kind::Float,
            (false, 1) => Kind::Unsigned,
            (false, _) => Kind::Signed,
        };
        let stored = SampleType::new(kind, size).filter(|_| size * count == bytes.len());
        let stored = stored.ok_or_else(|| Problem::corrupt("a tile has the wrong length"))?;
        if stored == self.sample {
            return Ok(bytes);
        }
        ByteOrder::Big.convert(ByteOrder::NATIVE, &mut bytes, size);
        let mut samples = Vec::new();
        bytes.chunks_exact(size).for_each(|number| self.sample.store(map(stored.load(number)), &mut samples));
        ByteOrder::Little.convert(ByteOrder::Big, &mut samples, self.sample.size());
        Ok(samples)
    }
}

fn inflated(packed: &[u8], count: usize) -> Result<Vec<u8>, Problem> {
    let (mut bytes, most) = (Vec::new(), 8 * count as u64 + 1);
    flate2::read::GzDecoder::new(packed).take(most).read_to_end(&mut bytes).map_err(Problem::reading)?;
    Ok(bytes)
}

fn unshuffled(bytes: &[u8], count: usize) -> Vec<u8> {
    (0..count).flat_map(|sample| bytes.iter().skip(sample).step_by(count)).copied().collect()
}

fn from_rice(packed: &[u8], count: usize, block: usize, size: usize) -> Result<Vec<u8>, Problem> {
    // The first sample comes whole, which the decoder does not check. A block takes at least three bits.
    if !(1..=256).contains(&block) || packed.len() <= size || 3 * (count / block) > 8 * packed.len() {
        return Err(Problem::corrupt("a tile is too short"));
    }
    let mut words: Vec<u32> = zeroed(count)?;
    let (decoder, room) = (RCDecoder::new(), &mut words[..]);
    match size {
        1 => decoder.decode_byte(packed, count, block, &mut bytemuck::cast_slice_mut(room)[..count]),
        2 => decoder.decode_short(packed, count, block, &mut bytemuck::cast_slice_mut(room)[..count]),
        4 => decoder.decode(packed, count, block, room),
        _ => return Err(Problem::unsupported(format!("Rice coding of {size} bytes"))),
    }
    .map_err(|_| Problem::corrupt("a tile ends too early"))?;
    let mut bytes = bytemuck::cast_slice(&words)[..count * size].to_vec();
    ByteOrder::NATIVE.convert(ByteOrder::Big, &mut bytes, size);
    Ok(bytes)
}
