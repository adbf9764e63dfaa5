//! ImageJ's description of a hyperstack, and the names and colours that go with it.

use crate::io::ifd::{Directory, Field, tag};
use crate::io::sample::ByteOrder;

/// The channel changes fastest from page to page, then the slice, then the time.
pub struct Hyperstack {
    pub images: usize,
    pub channels: usize,
    pub slices: usize,
}

impl Hyperstack {
    pub fn described(description: &str) -> Option<Self> {
        let lines = description.strip_prefix("ImageJ=")?.lines();
        let count = |key: &str| {
            lines.clone().find_map(|line| line.strip_prefix(key)?.trim().parse().ok()).unwrap_or(1).max(1)
        };
        Some(Self { images: count("images="), channels: count("channels="), slices: count("slices=") })
    }
}

/// The fields for a little-endian output.
pub fn fields(directory: &Directory, order: ByteOrder) -> Directory {
    let mut kept = Directory::default();
    kept.fields.insert(tag::DESCRIPTION, Field::text(&directory.description()));
    let lengths: Vec<u64> = directory.numbers(tag::IMAGEJ_LENGTHS).collect();
    if let Some(mut metadata) = directory.fields.get(&tag::IMAGEJ_METADATA).cloned()
        && to_little_endian(&mut metadata.bytes, &lengths, order).is_some()
    {
        kept.fields.extend([(tag::IMAGEJ_LENGTHS, Field::longs(&lengths)), (tag::IMAGEJ_METADATA, metadata)]);
    }
    kept
}

/// The block is stored as bytes, but holds numbers in its file's order: a table of kinds and counts, and then the
/// entries of each kind. None if it is damaged.
fn to_little_endian(block: &mut [u8], lengths: &[u64], order: ByteOrder) -> Option<()> {
    let mut lengths = lengths.iter().map(|&len| len as usize);
    let (table, mut rest) = block.split_at_mut_checked(lengths.next()?)?;
    order.convert(ByteOrder::Little, table, 4);
    for &[a, b, c, d, ref count @ ..] in table.strip_prefix(b"JIJI")?.as_chunks::<8>().0 {
        let size = match &[d, c, b, a] {
            b"info" | b"labl" | b"prop" => 2,
            b"rang" => 8,
            _ => 1,
        };
        for _ in 0..u32::from_le_bytes(*count) {
            let (entry, later) = rest.split_at_mut_checked(lengths.next()?)?;
            order.convert(ByteOrder::Little, entry, size);
            rest = later;
        }
    }
    Some(())
}
