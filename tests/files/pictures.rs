//! Pixels, depth and channels through each format.

use std::path::Path;

use nfb_gpu::Image;
use nfb_gpu::io::{Destination, Format, Page, Reader, Writer};

use crate::support::*;

#[test]
fn lossless_formats_keep_every_sample_and_alpha() {
    for format in FORMATS.into_iter().filter(|&format| format != Format::Jpeg) {
        for (channels, has_alpha) in [(1, false), (1, true), (3, false), (3, true)] {
            let alpha = has_alpha.then(|| pattern(7, 5, 1));
            let page = Page { alpha, ..page_of_depth(pattern(7, 5, channels), 8) };
            let (back, warnings) = through(&page, format);
            let copies = back.image.channels() / channels;
            assert_eq!(back.image.samples(), page.image.samples().repeat(copies), "{format} {channels}");
            assert_eq!(back.alpha, page.alpha, "{format} {channels}");
            assert_eq!(warnings.len(), usize::from(copies > 1), "{format}: {warnings:?}");
        }
    }
}

#[test]
fn sixteen_bits_are_kept_or_warned_about() {
    let page = page_of_depth(Image::new(2, 1, 1, vec![258.0 / 65535.0, 1.0]).unwrap(), 16);
    for format in [Format::Png, Format::Tiff, Format::Pnm] {
        let (back, warnings) = through(&page, format);
        assert_eq!((back.image, warnings), (page.image.clone(), vec![]), "{format}");
    }
    assert_mentions(&through(&page, Format::Bmp).1[0], "cannot hold 16-bit");
}

#[test]
fn jpeg_is_close_and_says_what_it_loses() {
    let ramp = Image::new(16, 16, 3, (0..768).map(|index| index as f32 / 767.0).collect()).unwrap();
    let page = Page { alpha: Some(pattern(16, 16, 1)), ..page_of_depth(ramp, 8) };
    let (back, warnings) = through(&page, Format::Jpeg);
    assert!(back.image.samples().iter().zip(page.image.samples()).all(|(a, b)| (a - b).abs() < 0.02));
    assert_mentions(&warnings[0], "lossy");
    assert_mentions(&warnings[1], "alpha");
}

#[test]
fn floats_are_clipped_near_the_range_and_rescaled_far_from_it() {
    let to_png = |samples: [f32; 4]| {
        let (back, warnings) = through(&Page::new(Image::new(4, 1, 1, samples.into()).unwrap()), Format::Png);
        (levels(&back.image), warnings[1..].concat())
    };
    assert_eq!(to_png([-0.02, 0.2, 0.4, 1.03]), (vec![0, 51, 102, 255], String::new()));
    let (clipped, warning) = to_png([0.0, 0.2, 0.4, 1.3]);
    assert_eq!(clipped, [0, 51, 102, 255]);
    assert_mentions(&warning, "clipped");
    let (rescaled, warning) = to_png([0.0, 200.0, 400.0, 1000.0]);
    assert_eq!(rescaled, [0, 51, 102, 255]);
    assert_mentions(&warning, "divided by 1000");
}

#[test]
fn a_packed_png_palette_with_transparency_becomes_rgb_and_alpha() {
    let mut info = png::Info::with_size(2, 1);
    (info.color_type, info.bit_depth) = (png::ColorType::Indexed, png::BitDepth::Two);
    (info.palette, info.trns) = (Some(vec![1, 2, 3, 4, 5, 6].into()), Some(vec![9].into()));
    let page = decode(&png(info, &[0b0100_0000]));
    assert_eq!(levels(&page.image), [4, 1, 5, 2, 6, 3]);
    assert_eq!(levels(&page.alpha.unwrap()), [255, 9]);
}

#[test]
fn animations_are_refused_rather_than_cut() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
    encoder.set_animated(2, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&[0]).unwrap();
    writer.write_image_data(&[9]).unwrap();
    writer.finish().unwrap();
    assert_mentions(&refusal(&bytes), "animation");
    assert_mentions(&refusal(b"P5 1 1 255\nAP5 1 1 255\nB"), "several pictures");
}

#[test]
fn inputs_go_by_content_and_outputs_by_extension() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("misnamed.png");
    for format in FORMATS {
        std::fs::write(&path, encode(&[Page::new(pattern(3, 2, 1))], format).0).unwrap();
        assert_eq!(Format::sniff(&path).unwrap(), Some(format));
        assert_eq!(Reader::open(&path).unwrap().format(), format);
        assert_eq!(
            Format::from_path(&path.with_extension(format.extension().to_uppercase())).unwrap(),
            format
        );
    }
    std::fs::write(&path, "BMW service notes, not a bitmap").unwrap();
    assert_eq!(Format::sniff(&path).unwrap(), None);
    assert_mentions(&Format::from_path(Path::new("out.gif")).unwrap_err().to_string(), "out.gif");
}

#[test]
fn a_writer_refuses_what_its_format_cannot_hold() {
    let create = |format, pages| Writer::create(&Destination::Stdout, format, pages);
    assert_mentions(&create(Format::Png, 2).err().unwrap().to_string(), "cannot hold 2 pages");
    let wide = Page::new(pattern(20_000, 1, 1));
    assert_mentions(&create(Format::WebP, 1).unwrap().write_page(&wide).unwrap_err().to_string(), "16383");
    assert!(create(Format::Png, 1).unwrap().finish().is_err());
}
