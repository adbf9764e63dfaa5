//! Orientation, colour profiles, EXIF and resolution.

use image::metadata::Orientation;
use nfb_gpu::io::Format;

use crate::support::*;

const PROFILE: &[u8] = b"stands in for an ICC profile";
const PIXELS: [u8; 6] = [10, 20, 30, 40, 50, 60];

/// A 3×2 PNG with a profile, 300×150 dpi, and EXIF that has an orientation and a rating.
pub fn tagged_png(orientation: u16) -> Vec<u8> {
    let mut info = png::Info::with_size(3, 2);
    info.color_type = png::ColorType::Rgb;
    info.icc_profile = Some(PROFILE.into());
    info.exif_metadata = Some(tiff_structure(&[(274, &[orientation]), (18246, &[0x5A5A; 4])], &[]).into());
    info.pixel_dims = Some(png::PixelDimensions { xppu: 11811, yppu: 5906, unit: png::Unit::Meter });
    png(info, PIXELS.map(|level| [level; 3]).as_flattened())
}

const RECORD: &[u8] = b"\x1C\x02\x74\x00\x06STUDIO";

/// A phone's picture, lying on its side, with a rating, a credit, a comment and a private segment. It announces a gain map.
pub fn annotated_jpeg() -> Vec<u8> {
    let xmp = r#"<r:RDF xmlns:r="urn:rdf" xmlns:xmp="urn:xmp" xmlns:t="http://ns.adobe.com/tiff/1.0/" xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/"><r:Description xmp:Rating="4" t:Orientation="6" g:Version="1.0"/></r:RDF>"#;
    let segments: [(u8, [&[u8]; 2]); 5] = [
        (0xE1, [b"Exif\0\0", &tiff_structure(&[(274, &[6])], &[])]),
        (0xE1, [b"http://ns.adobe.com/xap/1.0/\0", xmp.as_bytes()]),
        (0xED, [b"Photoshop 3.0\08BIM\x04\x04\0\0\0\0\0\x0B", RECORD]),
        (0xE5, [b"MAKER\0", b"settings"]),
        (0xFE, [b"by the ", b"harbour"]),
    ];
    let mut file = encode(&[page_of_depth(pattern(3, 2, 3), 8)], Format::Jpeg).0;
    for (marker, data) in segments.map(|(marker, parts)| (marker, parts.concat())) {
        file.splice(2..2, [&[0xFF, marker], &(data.len() as u16 + 2).to_be_bytes(), &data[..]].concat());
    }
    file
}

#[test]
fn xmp_and_iptc_survive_each_format_that_holds_them_and_stay_true() {
    for format in FORMATS {
        let (page, warnings) = through(&decode(&annotated_jpeg()), format);
        let (back, warnings) = (encode(&[page], Format::Jpeg).0, warnings.concat());
        let marks: [(&[u8], &str, &[Format]); 3] = [
            (
                br#"xmp:Rating="4" t:Orientation="1" />"#,
                "XMP",
                &[Format::Png, Format::Jpeg, Format::Tiff, Format::WebP],
            ),
            (RECORD, "IPTC", &[Format::Png, Format::Jpeg, Format::Tiff]),
            (b"MAKER\0settings", "APP5", &[Format::Jpeg]),
        ];
        for (mark, name, keepers) in marks {
            let is_kept = keepers.contains(&format);
            assert_eq!(
                (position(&back, mark).is_some(), warnings.contains(name)),
                (is_kept, !is_kept),
                "{name} in {format}"
            );
        }
    }
}

#[test]
fn a_comment_becomes_a_pngs_text_and_that_is_kept() {
    let (page, _) = through(&decode(&annotated_jpeg()), Format::Png);
    let file = encode(std::slice::from_ref(&page), Format::Png).0;
    let reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    assert!(reader.info().utf8_text.iter().any(|text| text.get_text().unwrap() == "by the harbour"));
    assert_mentions(&through(&page, Format::Tiff).1.concat(), "PNG chunks iTXt");
}

#[test]
fn what_follows_a_jpegs_picture_is_named() {
    let plain = encode(&[page_of_depth(pattern(3, 2, 3), 8)], Format::Jpeg).0;
    let losses =
        |file: &[u8], trailer: &[u8]| through(&decode(&[file, trailer].concat()), Format::Png).1.concat();
    assert_mentions(&losses(&annotated_jpeg(), &plain), "gain map");
    assert_mentions(&losses(&plain, b"a video"), "7 bytes after the picture");
    assert_eq!(losses(&plain, &[0; 9]), "");
}

#[test]
fn every_orientation_is_applied_exactly_once() {
    for code in 1..=8 {
        let mut shown = image::DynamicImage::from(image::GrayImage::from_raw(3, 2, PIXELS.into()).unwrap());
        shown.apply_orientation(Orientation::from_exif(code).unwrap());
        for bytes in [tagged_png(code.into()), tiff_strip(3, 2, &[(274, &[code.into()])], &PIXELS)] {
            let page = decode(&bytes);
            assert_eq!(page.image.width(), shown.width() as usize);
            assert_eq!(&levels(&page.image)[..6], shown.as_bytes(), "orientation {code}");
            for format in [Format::Png, Format::Tiff] {
                assert_eq!(through(&page, format).0.image, page.image, "orientation {code} in {format}");
            }
        }
    }
}

#[test]
fn metadata_survives_each_format_that_holds_it() {
    for format in [Format::Png, Format::Jpeg, Format::Tiff, Format::WebP] {
        let (page, _) = through(&decode(&tagged_png(6)), format);
        let (bytes, _) = encode(&[page], Format::Png);
        let reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        let info = reader.info();
        assert_eq!(info.icc_profile.as_deref(), Some(PROFILE), "{format}");
        assert!(position(info.exif_metadata.as_ref().unwrap(), &[0x5A; 8]).is_some(), "{format}");
        let turned = (format != Format::WebP).then_some((5906, 11811));
        assert_eq!(info.pixel_dims.map(|density| (density.xppu, density.yppu)), turned, "{format}");
    }
}

#[test]
fn each_loss_gets_a_warning() {
    let page = decode(&tagged_png(1));
    let losses = |format| {
        let warnings = through(&page, format).1.concat();
        ["ICC", "EXIF", "resolution"].map(|item| warnings.contains(item))
    };
    assert_eq!(losses(Format::Tiff), [false; 3]);
    assert_eq!(losses(Format::WebP), [false, false, true]);
    assert_eq!(losses(Format::Bmp), [true, true, false]);
    assert_eq!(losses(Format::Npy), [true; 3]);
}

#[test]
fn a_pngs_colour_space_is_kept_or_its_loss_is_said() {
    let mut file = Vec::new();
    let mut writer = png::Encoder::new(&mut file, 1, 1).write_header().unwrap();
    writer.write_chunk(png::chunk::cICP, &[9, 16, 0, 1]).unwrap();
    writer.write_image_data(&[7]).unwrap();
    writer.finish().unwrap();
    assert!(position(&encode(&[decode(&file)], Format::Png).0, b"cICP\x09\x10\0\x01").is_some());
    assert_mentions(&through(&decode(&file), Format::Tiff).1.concat(), "cICP");
}
