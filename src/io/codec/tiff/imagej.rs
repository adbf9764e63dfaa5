//! ImageJ's description of a hyperstack, and the names and colours that go with it.

use crate::io::ifd::{Directory, Field, tag};
use crate::io::resolution::{Resolution, Unit, micrometres};
use crate::io::sample::ByteOrder;
use crate::stack::{Axis, Stack};

/// None unless the directory's description is ImageJ's.
pub fn stack(directory: &Directory) -> Option<Stack> {
    let description = directory.description();
    let lines = description.strip_prefix("ImageJ=")?.lines();
    let value =
        |key: &str| lines.clone().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()));
    let count = |key: &str| value(key).and_then(|count| count.parse().ok()).unwrap_or(1_usize).max(1);
    let (images, channels) = (count("images"), count("channels"));

    // The order names the fastest axis first.
    let order = value("order").unwrap_or_default().to_lowercase();
    let mut axes = [
        ('t', Axis::Time, count("frames")),
        ('z', Axis::Depth, count("slices")),
        ('c', Axis::Channel, channels),
    ];
    if axes.iter().all(|(letter, ..)| order.contains(*letter)) {
        axes.sort_by_key(|(letter, ..)| std::cmp::Reverse(order.find(*letter)));
    }
    let named = Stack::new(axes.map(|(_, axis, len)| (axis, len))).ok();
    let mut stack = match named.filter(|stack| stack.frame_count() == images) {
        Some(stack) => stack,
        None if images.is_multiple_of(channels) => {
            Stack::new([(Axis::Frame, images / channels), (Axis::Channel, channels)]).ok()?
        }
        None => Stack::new([(Axis::Frame, images)]).ok()?,
    };

    let pixel = |tag: u16| directory.fractions(tag).first().map(|density| density.recip());
    let spacing = value("spacing").and_then(|spacing| spacing.parse().ok()).map(f64::abs);
    let sizes = [(pixel(tag::X_RESOLUTION), "unit"), (pixel(tag::Y_RESOLUTION), "yunit"), (spacing, "zunit")];
    stack.voxel = sizes.map(|(size, unit)| micrometres(size?, value(unit).or(value("unit"))?));
    Some(stack)
}

/// The fields for a stack of another program's, with its notes as the text that ImageJ shows as "info".
pub fn describing(stack: &Stack, notes: &str) -> Directory {
    let axis = if stack.count(Axis::Time) > 1 { "frames" } else { "slices" };
    let mut description = format!("ImageJ=1.11a\nimages={0}\n{axis}={0}\n", stack.frame_count());
    let mut directory = Directory::default();
    if let [Some(across), Some(down), depth] = stack.voxel {
        description += "unit=micron\n";
        description.extend(depth.map(|spacing| format!("spacing={spacing}\n")));
        directory
            .set_resolution(Resolution { density: [across.recip(), down.recip()], unit: Unit::Unspecified });
    }
    directory.fields.insert(tag::DESCRIPTION, Field::text(&description));
    if !notes.is_empty() {
        let (table, text) =
            (b"JIJIofni\x01\0\0\0", Vec::from_iter(notes.encode_utf16().flat_map(u16::to_le_bytes)));
        directory.fields.extend([
            (tag::IMAGEJ_LENGTHS, Field::longs(&[table.len() as u64, text.len() as u64])),
            (tag::IMAGEJ_METADATA, Field::of_bytes(&[&table[..], &text].concat())),
        ]);
    }
    directory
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
