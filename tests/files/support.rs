//! Builders of pictures and files.

use nfb_gpu::Image;
use nfb_gpu::io::{Destination, Error, Format, Page, Reader, Writer};

pub const FORMATS: [Format; 7] =
    [Format::Png, Format::Jpeg, Format::Tiff, Format::WebP, Format::Bmp, Format::Pnm, Format::Npy];

/// A picture whose samples are whole 8-bit levels and differ between rows, columns and channels.
pub fn pattern(width: usize, height: usize, channels: usize) -> Image {
    let samples = (0..width * height * channels).map(|index| (index * 7 % 256) as f32 / 255.0);
    Image::new(width, height, channels, samples.collect()).unwrap()
}

pub fn page_of_depth(image: Image, bits: u8) -> Page {
    let page = Page::new(image);
    Page { metadata: page.metadata.with_depth(bits), ..page }
}

/// The bytes of a file of these pages, and the warnings from writing it.
pub fn encode(pages: &[Page], format: Format) -> (Vec<u8>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture");
    let mut writer = Writer::create(&Destination::File(path.clone()), format, pages.len()).unwrap();
    let warnings = pages.iter().flat_map(|page| writer.write_page(page).unwrap()).collect();
    writer.finish().unwrap().commit().unwrap();
    (std::fs::read(path).unwrap(), warnings)
}

pub fn decode_all(bytes: &[u8]) -> Result<Vec<Page>, Error> {
    let mut reader = Reader::from_bytes(bytes.to_vec(), "input")?;
    std::iter::from_fn(|| reader.next_page().transpose()).collect()
}

pub fn decode(bytes: &[u8]) -> Page {
    let [page] = decode_all(bytes).unwrap().try_into().unwrap();
    page
}

pub fn refusal(bytes: &[u8]) -> String {
    decode_all(bytes).unwrap_err().to_string()
}

/// The page after a trip through `format`, and the warnings from writing it.
pub fn through(page: &Page, format: Format) -> (Page, Vec<String>) {
    let (bytes, warnings) = encode(std::slice::from_ref(page), format);
    (decode(&bytes), warnings)
}

/// The samples as 8-bit levels.
pub fn levels(image: &Image) -> Vec<u8> {
    image.samples().iter().map(|sample| (sample * 255.0).round() as u8).collect()
}

pub fn position(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}

#[track_caller]
pub fn assert_mentions(text: &str, part: &str) {
    assert!(text.contains(part), "{text:?} does not mention {part:?}");
}

pub fn npy(descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn png(info: png::Info, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap();
    writer.write_image_data(data).unwrap();
    writer.finish().unwrap();
    bytes
}

/// A big-endian TIFF with `data` at offset 8, then one directory of 16-bit fields.
pub fn tiff_structure(fields: &[(u16, &[u16])], data: &[u8]) -> Vec<u8> {
    let mut body = data.to_vec();
    let mut table = (fields.len() as u16).to_be_bytes().to_vec();
    for (tag, numbers) in fields {
        let mut value: Vec<_> = numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
        if value.len() > 4 {
            let offset = 8 + body.len() as u32;
            body.append(&mut value);
            value.extend(offset.to_be_bytes());
        }
        value.resize(4, 0);
        table.extend(
            [&tag.to_be_bytes()[..], &[0, 3], &(numbers.len() as u32).to_be_bytes(), &value].concat(),
        );
    }
    [b"MM\0*", &(8 + body.len() as u32).to_be_bytes()[..], &body, &table, &[0; 4]].concat()
}

/// A TIFF of one strip: 8-bit grey, unless `fields` say otherwise.
pub fn tiff_strip(width: u16, height: u16, fields: &[(u16, &[u16])], data: &[u8]) -> Vec<u8> {
    let basics: [(u16, &[u16]); 6] = [
        (256, &[width]),
        (257, &[height]),
        (258, &[8]),
        (262, &[1]),
        (273, &[8]),
        (279, &[data.len() as u16]),
    ];
    let merged: std::collections::BTreeMap<_, _> = basics.iter().chain(fields).copied().collect();
    tiff_structure(&merged.into_iter().collect::<Vec<_>>(), data)
}
