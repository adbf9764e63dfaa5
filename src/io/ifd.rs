//! Image file directories: the tables of tagged values that TIFF and EXIF share.
//!
//! The `tiff` crate decodes pixels. This module exists to move fields, whatever their tags, between
//! TIFF files and the EXIF blocks of other formats, and to say where in its file a value lies.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};

use super::resolution::{Resolution, Unit};
use super::sample::ByteOrder;
use super::xml::is_ome;

pub(super) mod tag {
    pub const SUBFILE_TYPE: u16 = 254;
    pub const OLD_SUBFILE_TYPE: u16 = 255;
    pub const WIDTH: u16 = 256;
    pub const HEIGHT: u16 = 257;
    pub const BITS_PER_SAMPLE: u16 = 258;
    pub const COMPRESSION: u16 = 259;
    pub const PHOTOMETRIC: u16 = 262;
    pub const FILL_ORDER: u16 = 266;
    pub const DESCRIPTION: u16 = 270;
    pub const STRIP_OFFSETS: u16 = 273;
    pub const ORIENTATION: u16 = 274;
    pub const SAMPLES_PER_PIXEL: u16 = 277;
    pub const ROWS_PER_STRIP: u16 = 278;
    pub const STRIP_BYTE_COUNTS: u16 = 279;
    pub const X_RESOLUTION: u16 = 282;
    pub const Y_RESOLUTION: u16 = 283;
    pub const PLANAR_CONFIGURATION: u16 = 284;
    pub const RESOLUTION_UNIT: u16 = 296;
    pub const SOFTWARE: u16 = 305;
    pub const PREDICTOR: u16 = 317;
    pub const COLOUR_MAP: u16 = 320;
    pub const TILE_WIDTH: u16 = 322;
    pub const TILE_HEIGHT: u16 = 323;
    pub const TILE_OFFSETS: u16 = 324;
    pub const TILE_BYTE_COUNTS: u16 = 325;
    pub const SUB_DIRECTORIES: u16 = 330;
    pub const EXTRA_SAMPLES: u16 = 338;
    pub const SAMPLE_FORMAT: u16 = 339;
    pub const JPEG_TABLES: u16 = 347;
    pub const LUMA_SHARES: u16 = 529;
    pub const CHROMA_SUBSAMPLING: u16 = 530;
    pub const REFERENCE_BLACK_WHITE: u16 = 532;
    pub const XMP: u16 = 700;
    pub const DEPTH: u16 = 32997;
    pub const METAMORPH_SETTINGS: u16 = 33628;
    pub const METAMORPH_PLANES: u16 = 33629;
    pub const IPTC: u16 = 33723;
    pub const PHOTOSHOP: u16 = 34377;
    pub const EXIF_DIRECTORY: u16 = 34665;
    pub const ICC_PROFILE: u16 = 34675;
    pub const GPS_DIRECTORY: u16 = 34853;
    pub const EXIF_WIDTH: u16 = 40962;
    pub const EXIF_HEIGHT: u16 = 40963;
    pub const INTEROPERABILITY_DIRECTORY: u16 = 40965;
    pub const NO_DATA: u16 = 42113;
    pub const IMAGEJ_LENGTHS: u16 = 50838;
    pub const IMAGEJ_METADATA: u16 = 50839;
}

const BYTE: u16 = 1;
const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const UNDEFINED: u16 = 7;
const DIRECTORY: u16 = 13;
const LONG8: u16 = 16;
const DIRECTORY8: u16 = 18;

/// The bytes in one number of a field type, and the numbers in one value.
fn type_layout(field_type: u16) -> Option<(usize, usize)> {
    match field_type {
        BYTE | ASCII | 6 | UNDEFINED => Some((1, 1)),
        SHORT | 8 => Some((2, 1)),
        LONG | 9 | 11 | DIRECTORY => Some((4, 1)),
        RATIONAL | 10 => Some((4, 2)),
        12 | LONG8 | 17 | DIRECTORY8 => Some((8, 1)),
        _ => None,
    }
}

/// Whether a description is OME's, ImageJ's or tifffile's.
pub(super) fn describes_a_stack(text: &str) -> bool {
    is_ome(text) || text.starts_with("ImageJ=") || (text.starts_with('{') && text.contains("\"shape\""))
}

/// Classic TIFF has 32-bit offsets; BigTIFF has 64-bit ones.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Classic,
    Big,
}

impl Dialect {
    /// The bytes in an offset. The header's link to the first directory is also this far in.
    pub fn offset_size(self) -> usize {
        if self == Self::Big { 8 } else { 4 }
    }

    fn count_size(self) -> usize {
        if self == Self::Big { 8 } else { 2 }
    }

    /// A little-endian header that links to a directory at `first`.
    pub fn header(self, first: u64) -> Vec<u8> {
        let signature: &[u8] = if self == Self::Big { b"II+\0\x08\0\0\0" } else { b"II*\0" };
        [signature, &first.to_le_bytes()[..self.offset_size()]].concat()
    }
}

/// The values under one tag.
#[derive(Clone)]
pub(super) struct Field {
    field_type: u16,
    number_size: usize,
    /// Little-endian, whatever the file's order.
    pub bytes: Vec<u8>,
    /// Where the values lay in the file that they were read from.
    pub position: u64,
}

impl Field {
    fn new(field_type: u16, number_size: usize, numbers: impl IntoIterator<Item = u64>) -> Self {
        let bytes = numbers.into_iter().flat_map(|number| number.to_le_bytes().into_iter().take(number_size));
        Self { field_type, number_size, bytes: bytes.collect(), position: 0 }
    }

    pub fn shorts(numbers: impl IntoIterator<Item = u64>) -> Self {
        Self::new(SHORT, 2, numbers)
    }

    /// 32-bit numbers, or 64-bit ones if any needs it.
    pub fn longs(numbers: &[u64]) -> Self {
        let wide = numbers.iter().any(|&number| number > u32::MAX.into());
        let (field_type, size) = if wide { (LONG8, 8) } else { (LONG, 4) };
        Self::new(field_type, size, numbers.iter().copied())
    }

    pub fn opaque(bytes: &[u8]) -> Self {
        Self::new(UNDEFINED, 1, bytes.iter().map(|&byte| byte.into()))
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self { field_type: BYTE, ..Self::opaque(bytes) }
    }

    /// The values' bytes as they lay in a file of this order.
    pub fn into_stored(mut self, order: ByteOrder) -> Vec<u8> {
        ByteOrder::Little.convert(order, &mut self.bytes, self.number_size);
        self.bytes
    }

    pub fn is_link(&self) -> bool {
        matches!(self.field_type, DIRECTORY | DIRECTORY8)
    }

    /// The number of values that its entry claimed.
    pub fn count(&self) -> usize {
        self.bytes.len() / self.number_size / type_layout(self.field_type).map_or(1, |(_, numbers)| numbers)
    }

    pub fn text(text: &str) -> Self {
        Self::new(ASCII, 1, text.bytes().chain([0]).map(u64::from))
    }

    fn rational(value: f64) -> Self {
        let fits = |denominator: &u64| value * *denominator as f64 <= u32::MAX.into();
        let exact = |denominator: &u64| (value * *denominator as f64).fract() == 0.0;
        let denominators = (0..10).map(|power| 10_u64.pow(power)).filter(fits);
        let denominator = denominators.clone().find(exact).or(denominators.max()).unwrap_or(1);
        Self::new(RATIONAL, 4, [((value * denominator as f64).round() as u32).into(), denominator])
    }

    pub fn numbers(&self) -> impl Iterator<Item = u64> {
        self.bytes.chunks_exact(self.number_size).map(|bytes| ByteOrder::Little.number(bytes))
    }

    /// The bytes that would replace this field's first number with `number` in its file.
    pub fn encode(&self, number: u64, order: ByteOrder) -> Vec<u8> {
        let mut bytes = number.to_le_bytes()[..self.number_size].to_vec();
        ByteOrder::Little.convert(order, &mut bytes, self.number_size);
        bytes
    }
}

/// Fields by tag, and the EXIF and GPS directories that hang from them.
#[derive(Clone, Default)]
pub(super) struct Directory {
    pub fields: BTreeMap<u16, Field>,
    pub children: BTreeMap<u16, Directory>,
    /// A second description. tifffile puts its user's beside that of the stack.
    pub remark: Option<Field>,
}

impl Directory {
    pub fn numbers(&self, tag: u16) -> impl Iterator<Item = u64> {
        self.fields.get(&tag).into_iter().flat_map(Field::numbers)
    }

    pub fn number(&self, tag: u16) -> Option<u64> {
        self.numbers(tag).next()
    }

    /// Rationals, or integers.
    pub fn fractions(&self, tag: u16) -> Vec<f64> {
        let parts = self
            .fields
            .get(&tag)
            .and_then(|field| type_layout(field.field_type))
            .map_or(1, |(_, parts)| parts);
        let numbers: Vec<f64> = self.numbers(tag).map(|number| number as f64).collect();
        numbers.chunks_exact(parts).map(|parts| parts[0] / parts.get(1).unwrap_or(&1.0)).collect()
    }

    /// Of two descriptions the stack's comes first. Micro-Manager writes two of those, of which OME's says more.
    pub fn describe(&mut self, field: Field) {
        let rank = |field: &Field| {
            let text = String::from_utf8_lossy(&field.bytes);
            u8::from(describes_a_stack(&text)) + u8::from(is_ome(&text))
        };
        let mut all = Vec::from_iter(self.fields.remove(&tag::DESCRIPTION).into_iter().chain([field]));
        all.sort_by_key(rank);
        self.fields.extend(all.pop().map(|first| (tag::DESCRIPTION, first)));
        self.remark = all.pop().filter(|second| rank(second) == 0).or(self.remark.take());
    }

    pub fn description(&self) -> String {
        self.text(tag::DESCRIPTION)
    }

    pub fn text(&self, tag: u16) -> String {
        let bytes = self.fields.get(&tag).map_or(&[][..], |field| &field.bytes);
        String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()
    }

    pub fn resolution(&self) -> Option<Resolution> {
        let density = |tag| self.fractions(tag).first().copied();
        let unit = match self.number(tag::RESOLUTION_UNIT) {
            None | Some(2) => Unit::Inch,
            Some(3) => Unit::Centimetre,
            Some(_) => Unit::Unspecified,
        };
        Resolution::new([density(tag::X_RESOLUTION)?, density(tag::Y_RESOLUTION)?], unit)
    }

    pub fn set_resolution(&mut self, Resolution { density: [x, y], unit }: Resolution) {
        let unit = match unit {
            Unit::Unspecified => 1,
            Unit::Inch => 2,
            Unit::Centimetre => 3,
        };
        self.fields.extend([
            (tag::X_RESOLUTION, Field::rational(x)),
            (tag::Y_RESOLUTION, Field::rational(y)),
            (tag::RESOLUTION_UNIT, Field::shorts([unit])),
        ]);
    }

    /// Appends this directory, little-endian, to `bytes`, which will lie at the even offset `base` of
    /// their file. Returns the offset of its table, which comes last and ends in the link to `next`.
    pub fn append_to(&self, bytes: &mut Vec<u8>, base: u64, dialect: Dialect, next: u64) -> u64 {
        let word = dialect.offset_size();
        let mut fields = self.fields.clone();
        for (&tag, child) in &self.children {
            fields.insert(tag, Field::longs(&[child.append_to(bytes, base, dialect, 0)]));
        }
        let mut fields =
            Vec::from_iter(fields.into_iter().chain(self.remark.clone().map(|own| (tag::DESCRIPTION, own))));
        fields.sort_by_key(|(tag, _)| *tag);
        let mut table = (fields.len() as u64).to_le_bytes()[..dialect.count_size()].to_vec();
        for (tag, field) in fields {
            let count = field.count() as u64;
            let mut value = field.bytes;
            if value.len() > word {
                let offset = base + bytes.len() as u64;
                bytes.append(&mut value);
                bytes.resize(bytes.len().next_multiple_of(2), 0);
                value.extend(offset.to_le_bytes());
            }
            value.resize(word, 0);
            table.extend(tag.to_le_bytes());
            table.extend(field.field_type.to_le_bytes());
            table.extend(&count.to_le_bytes()[..word]);
            table.extend(value);
        }
        table.extend(&next.to_le_bytes()[..word]);
        let offset = base + bytes.len() as u64;
        bytes.extend(table);
        offset
    }
}

/// A directory as found in a file.
pub(super) struct Parsed {
    pub directory: Directory,
    /// Where the link to the next directory lies.
    pub link_position: u64,
    /// The tags whose values could not be read.
    pub damaged: Vec<u16>,
}

/// Reads the directories of a TIFF file or an EXIF block.
pub(super) struct Parser<R> {
    stream: R,
    len: u64,
    pub order: ByteOrder,
    dialect: Dialect,
}

impl<R: Read + Seek> Parser<R> {
    pub fn new(mut stream: R, len: u64) -> io::Result<Self> {
        let mut signature = [0; 4];
        stream.rewind()?;
        stream.read_exact(&mut signature)?;
        let (order, dialect) = match &signature {
            b"II*\0" => (ByteOrder::Little, Dialect::Classic),
            b"MM\0*" => (ByteOrder::Big, Dialect::Classic),
            b"II+\0" => (ByteOrder::Little, Dialect::Big),
            b"MM\0+" => (ByteOrder::Big, Dialect::Big),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        };
        Ok(Self { stream, len, order, dialect })
    }

    /// The offset of the first directory.
    pub fn first(&mut self) -> io::Result<u64> {
        self.link(self.dialect.offset_size() as u64)
    }

    /// The offset that is stored at `position`.
    pub fn link(&mut self, position: u64) -> io::Result<u64> {
        let bytes = self.bytes_at(position, self.dialect.offset_size() as u64)?;
        Ok(self.order.number(&bytes))
    }

    pub fn directory(&mut self, offset: u64) -> io::Result<Parsed> {
        // Fields may overlap, so that a small file could claim its own length many times over.
        let mut budget = self.len.saturating_mul(2);
        self.tree(offset, &[tag::EXIF_DIRECTORY, tag::GPS_DIRECTORY], &mut budget)
    }

    fn tree(&mut self, offset: u64, child_tags: &[u16], budget: &mut u64) -> io::Result<Parsed> {
        let (word, count_size) = (self.dialect.offset_size(), self.dialect.count_size() as u64);
        let entry_size = 4 + 2 * word;
        let count = self.bytes_at(offset, count_size)?;
        let start = offset + count_size;
        let table = self.bytes_at(start, self.order.number(&count).saturating_mul(entry_size as u64))?;

        let (mut directory, mut damaged) = (Directory::default(), Vec::new());
        for (entry, position) in table.chunks_exact(entry_size).zip((start..).step_by(entry_size)) {
            let tag = self.order.number(&entry[..2]) as u16;
            match self.field(entry, position, budget) {
                Ok(Some(field)) if tag == tag::DESCRIPTION => directory.describe(field),
                Ok(field) => directory.fields.extend(field.map(|field| (tag, field))),
                Err(_) => damaged.push(tag),
            }
        }
        for &tag in child_tags {
            let Some(offset) = directory.number(tag).filter(|&offset| offset != 0) else { continue };
            let nested: &[u16] =
                if tag == tag::EXIF_DIRECTORY { &[tag::INTEROPERABILITY_DIRECTORY] } else { &[] };
            directory.fields.remove(&tag);
            match self.tree(offset, nested, budget) {
                Ok(child) => {
                    directory.children.insert(tag, child.directory);
                    damaged.extend(child.damaged);
                }
                Err(_) => damaged.push(tag),
            }
        }
        Ok(Parsed { directory, link_position: start + table.len() as u64, damaged })
    }

    /// The field that a table entry at `position` describes, unless it is empty or of unknown type.
    fn field(&mut self, entry: &[u8], position: u64, budget: &mut u64) -> io::Result<Option<Field>> {
        let word = self.dialect.offset_size();
        let field_type = self.order.number(&entry[2..4]) as u16;
        let (count, value) = entry[4..].split_at(word);
        let Some((number_size, numbers)) = type_layout(field_type) else { return Ok(None) };
        let len = self.order.number(count).saturating_mul((number_size * numbers) as u64);
        let (position, mut bytes) = if len <= word as u64 {
            (position + 4 + word as u64, value[..len as usize].to_vec())
        } else {
            *budget = budget.checked_sub(len).ok_or(io::ErrorKind::InvalidData)?;
            let position = self.order.number(value);
            (position, self.bytes_at(position, len)?)
        };
        self.order.convert(ByteOrder::Little, &mut bytes, number_size);
        Ok((len > 0).then_some(Field { field_type, number_size, bytes, position }))
    }

    pub fn bytes_at(&mut self, position: u64, len: u64) -> io::Result<Vec<u8>> {
        if position.saturating_add(len) > self.len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut bytes = vec![0; len as usize];
        self.stream.seek(SeekFrom::Start(position))?;
        self.stream.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}
