//! TIFF's variants and pages.

use std::io::Cursor;

use nfb_gpu::io::{Format, Page, Reader, read_page};
use tiff::encoder::compression::{CompressionAlgorithm, Lzw};
use tiff::encoder::{TiffEncoder, colortype::Gray8};
use tiff::tags::Tag;

use crate::support::*;

#[test]
fn each_interpretation_gives_what_a_viewer_shows() {
    let read = |width, fields: &[(u16, &[u16])], data: &[u8]| {
        levels(&decode(&tiff_strip(width, 1, fields, data)).image)
    };
    assert_eq!(read(2, &[(262, &[0])], &[0, 55]), [255, 200], "white is zero");
    assert_eq!(read(3, &[(258, &[4])], &[0x0F, 0x10]), [0, 255, 17], "4-bit");
    let palette: &[u16] = &[0, 257, 514, 771, 1028, 65535];
    assert_eq!(
        read(2, &[(258, &[1]), (262, &[3]), (320, palette)], &[0x80]),
        [1, 0, 3, 2, 255, 4],
        "palette"
    );
    assert_eq!(read(1, &[(277, &[2]), (338, &[1])], &[17, 51]), [85], "premultiplied");
    let planar: [(u16, &[u16]); 5] =
        [(262, &[2]), (273, &[8, 10, 12]), (277, &[3]), (279, &[2; 3]), (284, &[2])];
    assert_eq!(read(2, &planar, &[1, 2, 3, 4, 5, 6]), [1, 2, 3, 4, 5, 6], "planar");
}

#[test]
fn cmyk_becomes_rgb_with_a_warning_and_without_its_profile() {
    let bytes = tiff_strip(1, 1, &[(262, &[5]), (277, &[4]), (34675, &[7; 8])], &[255, 0, 0, 55]);
    let mut reader = Reader::from_bytes(bytes, "input").unwrap();
    let page = reader.next_page().unwrap().unwrap();
    assert_eq!(levels(&page.image), [0, 200, 200]);
    assert_mentions(&reader.take_warnings()[0], "CMYK");
    assert_eq!(through(&page, Format::Pnm).1, [""; 0]);
}

#[test]
fn signed_samples_keep_their_sign_and_type() {
    let data = [-32767_i16, 32767].map(i16::to_be_bytes);
    let page = decode(&tiff_strip(2, 1, &[(258, &[16]), (339, &[2])], data.as_flattened()));
    assert_eq!(page.image.samples(), [-1.0, 1.0]);
    let written =
        tiff::decoder::Decoder::new(Cursor::new(encode(&[page], Format::Tiff).0)).unwrap().read_image();
    assert!(matches!(written, Ok(tiff::decoder::DecodingResult::I16(samples)) if samples == [-32767, 32767]));
}

#[test]
fn planar_lzw_tiles_may_overhang_the_picture() {
    let (width, height) = (21, 19);
    let image = pattern(width, height, 3);
    let (mut data, mut offsets, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
    for plane in levels(&image).chunks(width * height) {
        for (top, left) in [(0, 0), (0, 16), (16, 0), (16, 16)] {
            let sample = |(y, x)| if x < width && y < height { plane[y * width + x] } else { 0 };
            let tile: Vec<_> = (0..256).map(|index| sample((top + index / 16, left + index % 16))).collect();
            let start = data.len();
            Lzw.write_to(&mut data, &tile).unwrap();
            offsets.push(8 + start as u16);
            lengths.push((data.len() - start) as u16);
        }
    }
    let picture: [(u16, &[u16]); 6] =
        [(256, &[21]), (257, &[19]), (258, &[8]), (259, &[5]), (262, &[2]), (277, &[3])];
    let layout: [(u16, &[u16]); 5] =
        [(284, &[2]), (322, &[16]), (323, &[16]), (324, &offsets), (325, &lengths)];
    assert_eq!(decode(&tiff_structure(&[&picture[..], &layout].concat(), &data)).image, image);
}

#[test]
fn pages_of_different_kinds_stay_in_order() {
    let pages = [
        page_of_depth(pattern(3, 3, 1), 8),
        Page::new(pattern(2, 5, 3)),
        page_of_depth(pattern(4, 1, 1), 16),
    ];
    let (bytes, _) = encode(&pages, Format::Tiff);
    let summary = |page: &Page| (page.image.clone(), page.metadata.is_float());
    assert_eq!(
        decode_all(&bytes).unwrap().iter().map(summary).collect::<Vec<_>>(),
        pages.each_ref().map(summary)
    );

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    assert_mentions(&read_page(file.path()).unwrap_err().to_string(), "3 pages");
}

#[test]
fn a_bigtiffs_thumbnail_is_not_a_page() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new_big(&mut file).unwrap();
    let mut thumbnail = encoder.new_image::<Gray8>(1, 1).unwrap();
    thumbnail.encoder().write_tag(Tag::NewSubfileType, 1_u32).unwrap();
    thumbnail.write_data(&[9]).unwrap();
    encoder.write_image::<Gray8>(2, 1, &[1, 2]).unwrap();
    assert_eq!(levels(&decode(file.get_ref()).image), [1, 2]);
}

#[test]
fn pixels_may_start_in_place_of_the_last_link() {
    let mut bytes = tiff_strip(4, 1, &[(273, &[8 + 2 + 6 * 12]), (279, &[4])], &[]);
    bytes.splice(bytes.len() - 4.., [200, 201, 202, 203]);
    assert_eq!(levels(&decode(&bytes).image), [200, 201, 202, 203]);
}

#[test]
fn a_loop_of_pages_is_an_error() {
    let mut bytes = tiff_strip(2, 1, &[], &[1, 2]);
    let link = bytes.len() - 4;
    bytes.copy_within(4..8, link);
    assert_mentions(&refusal(&bytes), "loop");
}

#[test]
fn signed_or_wide_counts_survive_in_a_png() {
    let signed = [-100_i16, 0, 900].map(i16::to_be_bytes);
    let wide = [0_u32, 100, 1000].map(u32::to_be_bytes);
    let files = [
        tiff_strip(3, 1, &[(258, &[16]), (339, &[2])], signed.as_flattened()),
        tiff_strip(3, 1, &[(258, &[32])], wide.as_flattened()),
    ];
    for file in files {
        let (page, warnings) = through(&decode(&file), Format::Png);
        let counts: Vec<f32> = page.image.samples().iter().map(|sample| (sample * 65535.0).round()).collect();
        assert_eq!(counts, [0.0, 100.0, 1000.0]);
        assert_mentions(&warnings.concat(), "stored from 0 to 1000");
    }
}
