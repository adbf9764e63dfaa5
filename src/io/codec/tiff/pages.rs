//! Finding the pages along a TIFF's chain of directories.

use std::collections::HashSet;

use crate::io::error::Problem;
use crate::io::ifd::{Directory, Parsed, Parser, tag};
use crate::io::source::Source;

/// The offsets of the directories that are pages. A chain that breaks is an error, never a shorter stack.
pub fn page_offsets(source: &mut Source) -> Result<Vec<u64>, Problem> {
    let mut parser = Parser::new(&mut source.stream, source.len).map_err(Problem::reading)?;
    let mut offset = parser.first().map_err(Problem::reading)?;
    let (mut pages, mut seen, mut promised) = (Vec::new(), HashSet::new(), 0);
    while offset != 0 {
        if !seen.insert(offset) {
            return Err(Problem::corrupt("its pages form a loop"));
        }
        let Parsed { directory, link_position, .. } = parser.directory(offset).map_err(Problem::reading)?;
        if is_page(&directory) {
            check_extent(&directory, source.len)?;
            promised = promised.max(imagej_count(&directory).unwrap_or(0));
            pages.push(offset);
        }
        // Some old writers leave out the last link and start the pixels in its place.
        let has_link = directory.number(tag::STRIP_OFFSETS) != Some(link_position);
        offset = if has_link { parser.link(link_position).map_err(Problem::reading)? } else { 0 };
    }
    match pages.len() {
        0 if seen.is_empty() => Err(Problem::corrupt("it has no pages")),
        0 => Err(Problem::unsupported("a preview with no main picture, as in a camera's raw file")),
        // ImageJ writes a single directory for a stack of over 4 GiB.
        1 if promised > 1 && source.len > u32::MAX.into() => {
            Err(Problem::unsupported("an ImageJ stack of over 4 GiB, which has no page directories"))
        }
        _ => Ok(pages),
    }
}

fn is_page(directory: &Directory) -> bool {
    const REDUCED_OR_MASK: u64 = 0b101;
    const OLD_REDUCED: u64 = 2;
    directory.number(tag::SUBFILE_TYPE).unwrap_or(0) & REDUCED_OR_MASK == 0
        && directory.number(tag::OLD_SUBFILE_TYPE) != Some(OLD_REDUCED)
}

/// Finds a cut-off page now, not after the pages before it have been restored.
fn check_extent(directory: &Directory, file_len: u64) -> Result<(), Problem> {
    let strips = directory.numbers(tag::STRIP_OFFSETS).zip(directory.numbers(tag::STRIP_BYTE_COUNTS));
    let tiles = directory.numbers(tag::TILE_OFFSETS).zip(directory.numbers(tag::TILE_BYTE_COUNTS));
    strips.chain(tiles).try_for_each(|(offset, len)| match len {
        0 => Err(Problem::corrupt("part of the picture was never written")),
        _ if offset.saturating_add(len) > file_len => Err(Problem::truncated()),
        _ => Ok(()),
    })
}

fn imagej_count(directory: &Directory) -> Option<u64> {
    let description = directory.fields.get(&tag::DESCRIPTION)?.bytes.strip_prefix(b"ImageJ=")?;
    String::from_utf8_lossy(description).lines().find_map(|line| line.strip_prefix("images=")?.parse().ok())
}
