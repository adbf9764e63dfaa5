//! The chunks that the `png` crate passes over: text, which may hold XMP or IPTC, and private ones.

use std::fmt::Write;
use std::io::Read;

use crate::io::error::Problem;
use crate::io::iptc::Iptc;
use crate::io::page::Metadata;
use crate::io::private::Private;
use crate::io::sample::ByteOrder;
use crate::io::source::Source;
use crate::io::xmp::Xmp;

type Chunk = ([u8; 4], Vec<u8>);

/// Those that the decoder has read, and Apple's index of the pixels.
const DECODED: &str = "IHDR PLTE IDAT tRNS iCCP sRGB gAMA cHRM cICP pHYs eXIf acTL fcTL fdAT iDOT";

/// They stay true of a restored picture, though their names do not say so.
const LASTING: &str = "tIME mDCV cLLI sCAL oFFs pCAL";

const XMP: &str = "XML:com.adobe.xmp";
/// ImageMagick's and ExifTool's way to hold a JPEG's segments, in hexadecimal.
const PROFILE: &str = "Raw profile type ";

const MOST_TEXT_BYTES: u64 = 1 << 24;

/// The file is known to be whole.
pub fn read(source: &mut Source, metadata: &mut Metadata) -> Result<(), Problem> {
    let (mut private, mut start) = (Vec::new(), 8);
    loop {
        let head = source.bytes(start..start + 8)?;
        let (name, len) = ([4, 5, 6, 7].map(|at| head[at]), ByteOrder::Big.number(&head[..4]) as usize);
        let is_among = |names: &str| names.split(' ').any(|own| own.as_bytes() == name);
        if &name == b"IEND" {
            let rest = source.len.saturating_sub(start as u64 + 12);
            metadata.dropped.extend((rest > 0).then(|| format!("{rest} bytes after the picture")));
            metadata.private = Some(Private::Png(private));
            return Ok(());
        }
        if !is_among(DECODED) {
            let mut data = source.bytes(start + 8..start + 12 + len)?;
            let sum = data.split_off(len);
            let is_whole = crc32fast::hash(&[&name[..], &data].concat()).to_be_bytes()[..] == sum;
            // A last letter in lower case marks a chunk that does not depend on the pixels.
            if !is_whole || !(name[3].is_ascii_lowercase() || is_among(LASTING)) {
                metadata.dropped.push(format!("the PNG chunk {}", name.escape_ascii()));
            } else if take_text(&name, &data, metadata).is_none() {
                private.push((name, data));
            }
        }
        start += 12 + len;
    }
}

/// None unless it holds XMP or IPTC.
fn take_text(name: &[u8; 4], data: &[u8], metadata: &mut Metadata) -> Option<()> {
    let (keyword, rest) = data.split_at(data.iter().position(|&byte| byte == 0)?);
    let text = || match (name, &rest[1..]) {
        (b"tEXt", text) => Some(text.to_vec()),
        (b"zTXt", [0, packed @ ..]) => inflated(packed),
        (b"iTXt", [is_packed, _, rest @ ..]) => {
            let text = rest.splitn(3, |&byte| byte == 0).nth(2)?;
            if *is_packed == 0 { Some(text.to_vec()) } else { inflated(text) }
        }
        _ => None,
    };
    match keyword.strip_prefix(PROFILE.as_bytes()) {
        None if keyword == XMP.as_bytes() => metadata.xmp = Some(Xmp(text()?)),
        Some(b"xmp") => metadata.xmp = Some(Xmp(from_profile(&text()?)?)),
        Some(b"iptc" | b"8bim") if metadata.iptc.is_none() => {
            metadata.iptc = Some(Iptc::read(&from_profile(&text()?)?, &mut metadata.dropped)?);
        }
        _ => return None,
    }
    Some(())
}

fn inflated(packed: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    let len = flate2::read::ZlibDecoder::new(packed).take(MOST_TEXT_BYTES).read_to_end(&mut text).ok()?;
    ((len as u64) < MOST_TEXT_BYTES).then_some(text)
}

/// A profile is a line with its name, one with its length, and lines of digits.
fn from_profile(text: &[u8]) -> Option<Vec<u8>> {
    let digits: String =
        str::from_utf8(text).ok()?.trim_start().lines().skip(2).flat_map(str::split_whitespace).collect();
    digits.as_bytes().chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

pub fn to_write(metadata: &Metadata) -> Vec<Chunk> {
    let unicode = |keyword: &str, text: &[u8]| (*b"iTXt", [keyword.as_bytes(), &[0; 5], text].concat());
    let mut chunks = Vec::from_iter(metadata.xmp.as_ref().map(|xmp| unicode(XMP, &xmp.0)));
    if let Some(block) = metadata.iptc.as_ref().map(Iptc::block) {
        let mut text = format!("{PROFILE}iptc\0\nIPTC profile\n{:8}", block.len());
        for (at, byte) in block.iter().enumerate() {
            let _ = write!(text, "{}{byte:02x}", if at % 36 == 0 { "\n" } else { "" });
        }
        chunks.push((*b"tEXt", (text + "\n").into_bytes()));
    }
    for mut comment in metadata.comments.clone() {
        comment.retain(|&byte| byte != 0);
        // What is not UTF-8 is taken for Latin-1.
        chunks.push(match str::from_utf8(&comment) {
            Ok(_) => unicode("Comment", &comment),
            Err(_) => (*b"tEXt", [&b"Comment\0"[..], &comment].concat()),
        });
    }
    if let Some(Private::Png(private)) = &metadata.private {
        chunks.extend_from_slice(private);
    }
    chunks
}
