//! The segments that the decoder passes over, and whatever follows the picture.

use crate::io::encoding::Encoding;
use crate::io::iptc::Iptc;
use crate::io::page::Metadata;
use crate::io::private::Private;
use crate::io::xmp::Xmp;

/// A marker and its data.
pub type Segment = (u8, Vec<u8>);

/// A segment's 16-bit length, less itself.
pub const MOST_BYTES: usize = 65_535 - 2;

const APP0: u8 = 0xE0;
const APP1: u8 = 0xE1;
const APP2: u8 = 0xE2;
const APP11: u8 = 0xEB;
const APP13: u8 = 0xED;
const APP14: u8 = 0xEE;
const COMMENT: u8 = 0xFE;

const XMP: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";
const PHOTOSHOP: &[u8] = b"Photoshop 3.0\0";
const GAIN_MAP: &[u8] = b"urn:iso:std:iso:ts:21496";

pub fn is_metadata(marker: u8) -> bool {
    matches!(marker, APP0..=0xEF | COMMENT)
}

pub fn read(segments: Vec<Segment>, trailer: &[u8], metadata: &mut Metadata) {
    let (mut private, mut resources, mut has_gain_map) = (Vec::new(), Vec::new(), false);
    for (marker, data) in segments {
        let starts = |signature: &[u8]| data.starts_with(signature);
        match marker {
            // The decoder has read these, and an index of further pictures goes when they do.
            APP0 if starts(b"JFIF\0") || starts(b"AVI1") => {}
            APP1 if starts(b"Exif\0") => {}
            APP2 if starts(b"ICC_PROFILE\0") || starts(b"MPF\0") => {}
            APP14 if starts(b"Adobe") => {}
            APP0 if starts(b"JFXX\0") => metadata.dropped.push("a thumbnail".to_owned()),
            APP1 if starts(XMP) && metadata.xmp.is_none() => {
                metadata.xmp = Some(Xmp(data[XMP.len()..].to_vec()))
            }
            APP2 if starts(GAIN_MAP) => has_gain_map = true,
            APP11 if starts(b"JP") => metadata.dropped.push("the signed content credentials".to_owned()),
            APP13 if starts(PHOTOSHOP) => resources.extend_from_slice(&data[PHOTOSHOP.len()..]),
            COMMENT => metadata.comments.push(data),
            _ => private.push((marker, data)),
        }
    }
    metadata.iptc = Iptc::read(&resources, &mut metadata.dropped);
    metadata.private = Some(Private::Jpeg(private));

    // A gain map names itself in the first picture's XMP, or only in its own.
    let xmp = metadata.xmp.as_ref().map_or(&[][..], |xmp| &xmp.0);
    let names_gain_map = |bytes: &[u8]| {
        [&b"hdr-gain-map"[..], b"HDRGainMap", GAIN_MAP]
            .iter()
            .any(|name| bytes.windows(name.len()).any(|own| own == *name))
    };
    if trailer.iter().any(|byte| !matches!(byte, 0 | 0xFF)) {
        metadata.dropped.push(match has_gain_map || names_gain_map(xmp) || names_gain_map(trailer) {
            true => "the HDR gain map, so the result has the ordinary range of brightness".to_owned(),
            false => format!(
                "{} bytes after the picture, such as a preview, a depth map or a video",
                trailer.len()
            ),
        });
    }
}

/// As they go into a file.
pub fn to_write(encoding: &mut Encoding) -> Vec<u8> {
    let (metadata, mut segments) = (encoding.metadata, Vec::<Segment>::new());
    match metadata.xmp.as_ref().map(|xmp| [XMP, &xmp.0].concat()) {
        Some(data) if data.len() > MOST_BYTES => encoding.leave_out("oversized XMP data"),
        data => segments.extend(data.map(|data| (APP1, data))),
    }
    if let Some(Private::Jpeg(private)) = &metadata.private {
        segments.extend_from_slice(private);
    }
    let block = metadata.iptc.as_ref().map(Iptc::block).unwrap_or_default();
    segments
        .extend(block.chunks(MOST_BYTES - PHOTOSHOP.len()).map(|piece| (APP13, [PHOTOSHOP, piece].concat())));
    segments.extend(metadata.comments.iter().map(|comment| (COMMENT, comment.clone())));
    let bytes = |(marker, data): Segment| {
        [&[0xFF, marker], &(data.len() as u16 + 2).to_be_bytes(), &data[..]].concat()
    };
    segments.into_iter().flat_map(bytes).collect()
}
