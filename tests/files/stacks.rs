//! TIFFs as microscopes write them.

use std::io::Cursor;

use nfb_gpu::io::{Depth, Format, Page, Reader};
use nfb_gpu::{Axis, Stack};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::{TiffEncoder, colortype::Gray8};
use tiff::tags::Tag;

use crate::support::*;

/// Pages of 40×40, each filled with its number. With one directory, the later pages only follow the first.
fn stack(description: &str, pages: u8, directories: u8) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for page in 0..directories {
        let mut image = encoder.new_image::<Gray8>(40, 40).unwrap();
        if page == 0 {
            image.encoder().write_tag(Tag::ImageDescription, description).unwrap();
        }
        image.write_strip(&[page; 1600]).unwrap();
        (directories..pages).for_each(|later| drop(image.encoder().write_data(&[later; 1600][..])));
        image.finish().unwrap();
    }
    file.into_inner()
}

fn description(file: &[u8]) -> String {
    Decoder::new(Cursor::new(file)).unwrap().get_tag_ascii_string(Tag::ImageDescription).unwrap()
}

fn channels(file: &[u8]) -> Vec<usize> {
    let reader = Reader::from_bytes(file.to_vec(), "input").unwrap();
    assert!(matches!(reader.series(), [only] if only.stack.count(Axis::Page) == 1));
    (0..reader.page_count()).map(|page| reader.channel(page).1).collect()
}

fn stack_in(file: &[u8]) -> Stack {
    Reader::from_bytes(file.to_vec(), "input").unwrap().series()[0].stack.clone()
}

const OME: &str = r#"<?xml version="1.0"?><OME xmlns="urn:ome" UUID="urn:uuid:1"><Image ID="Image:0" Name="a &lt;b&gt; &amp; c"><Pixels DimensionOrder="XYZCT" Type="uint8" BigEndian="true" SizeX="40" SizeY="40" SizeZ="2" SizeC="2" SizeT="1" PhysicalSizeX="0.13"><Channel Name="blue"/><Channel Name="green"/><TiffData IFD="0" PlaneCount="4"><UUID FileName="in.ome.tif">urn:uuid:1</UUID></TiffData></Pixels></Image></OME>"#;

pub fn specimens() -> [Vec<u8>; 3] {
    [
        stack(OME, 4, 4),
        stack("ImageJ=1.54\nimages=4\nchannels=2\n", 4, 1),
        stack(r#"{"shape": [2, 2, 40, 40], "axes": "CTYX", "truncated": true}"#, 4, 1),
    ]
}

#[test]
fn every_frame_is_read_and_knows_its_channel() {
    for (file, expected) in specimens().iter().zip([[0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 1, 1]]) {
        let pages = decode_all(file).unwrap();
        assert_eq!(pages.iter().map(|page| levels(&page.image)[777]).collect::<Vec<u8>>(), [0, 1, 2, 3]);
        let (written, warnings) = encode(&pages, Format::Tiff);
        assert_eq!(
            (channels(file), channels(&written), warnings.len()),
            (expected.into(), expected.into(), 0)
        );
        assert!(!description(&written).contains("truncated"));
    }
}

#[test]
fn a_lone_directory_without_its_frames_is_not_passed_over() {
    assert_mentions(&refusal(&stack("ImageJ=1.54\nimages=9\n", 4, 1)), "truncated");
    let mut reader = Reader::from_bytes(stack("ImageJ=1.54\nimages=9\n", 1, 1), "input").unwrap();
    assert_mentions(&reader.take_warnings().concat(), "9 pages, but there are 1");
}

#[test]
fn ome_xml_keeps_its_text_and_tells_the_truth_of_the_output() {
    let floats = |page: Page| Page { metadata: page.metadata.with_samples(Depth::Float), ..page };
    let pages: Vec<Page> = decode_all(&stack(OME, 4, 4)).unwrap().into_iter().map(floats).collect();
    let (written, _) = encode(&pages, Format::Tiff);
    let xml = description(&written);
    for kept in ["a &lt;b&gt; &amp; c", "0.13", "green", r#"Type="float""#, r#"BigEndian="false""#] {
        assert_mentions(&xml, kept);
    }
    assert!(!xml.contains("in.ome.tif") && stack_in(&written).count(Axis::Depth) == 2);
    assert_eq!(decode_all(&written).unwrap()[3].image.samples()[0], 3.0, "grey floats keep their counts");
}

#[test]
fn planes_in_other_files_are_left_out_with_a_warning() {
    let other = r#"<TiffData FirstC="1" PlaneCount="2"><UUID FileName="b.ome.tif">urn:uuid:2</UUID></TiffData></Pixels>"#;
    let file =
        stack(&OME.replace(r#"PlaneCount="4""#, r#"PlaneCount="2""#).replace("</Pixels>", other), 2, 2);
    assert_mentions(
        &Reader::from_bytes(file.clone(), "input").unwrap().take_warnings().concat(),
        "one file of an OME set",
    );
    assert!(!description(&encode(&decode_all(&file).unwrap(), Format::Tiff).0).contains("b.ome.tif"));
}

#[test]
fn xml_of_any_depth_is_no_crash() {
    let mut reader =
        Reader::from_bytes(stack(&format!("<OME>{}", "<a b='/>'>".repeat(200_000)), 1, 1), "input").unwrap();
    assert_mentions(&reader.take_warnings().concat(), "OME-XML is damaged");
}

#[test]
fn of_two_descriptions_the_ome_one_counts() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(40, 40).unwrap();
    image.encoder().write_tag(Tag::ImageDescription, OME).unwrap();
    image.encoder().write_tag(Tag::Make, "ImageJ=1.54\n").unwrap();
    image.write_data(&[0; 1600]).unwrap();
    let mut file = file.into_inner();
    let make = position(&file, &[15, 1, 2, 0]).unwrap();
    file[make] = 14;
    assert_mentions(&description(&encode(&[decode(&file)], Format::Tiff).0), "green");
}

#[test]
fn any_number_of_channels_comes_back_as_it_was_laid_out() {
    let interleaved = tiff_strip(2, 1, &[(277, &[5])], &[0, 1, 2, 3, 4, 10, 11, 12, 13, 14]);
    let pages = decode_all(&interleaved).unwrap();
    assert_eq!(
        pages.iter().map(|page| levels(&page.image)).collect::<Vec<_>>(),
        [0, 1, 2, 3, 4].map(|n| [n, 10 + n])
    );
    let mut written = Decoder::new(Cursor::new(encode(&pages, Format::Tiff).0)).unwrap();
    assert!(
        matches!(written.read_image(), Ok(DecodingResult::U8(samples)) if samples == [0, 1, 2, 3, 4, 10, 11, 12, 13, 14])
    );
    assert!(!written.more_images());
}

#[test]
fn a_sensors_odd_depths_keep_their_counts() {
    for (bits, data, counts) in [
        (10, &[0xFF, 0xC0, 0x10][..], [1023.0, 1.0]),
        (12, &[0xAB, 0xC0, 0x07], [2748.0, 7.0]),
        (14, &[0, 0x0B, 0xFF, 0xF0], [2.0, 16383.0]),
    ] {
        let page = decode(&tiff_strip(2, 1, &[(258, &[bits])], data));
        assert_eq!(
            page.image.samples().iter().map(|sample| (65535.0 * sample).round()).collect::<Vec<f32>>(),
            counts
        );
    }
}

#[test]
fn zstandard_may_come_with_a_predictor() {
    // One raw block, of a big-endian 1000 and the differences 5 and −2.
    let frame = [0x28, 0xB5, 0x2F, 0xFD, 0x20, 6, 6 << 3 | 1, 0, 0, 0x03, 0xE8, 0, 5, 0xFF, 0xFE];
    let page = decode(&tiff_strip(3, 1, &[(258, &[16]), (259, &[50_000]), (317, &[2])], &frame));
    assert_eq!(
        page.image.samples().iter().map(|sample| (65535.0 * sample).round()).collect::<Vec<f32>>(),
        [1000.0, 1005.0, 1003.0]
    );
}

#[test]
fn tags_that_can_be_inferred_may_be_missing() {
    let bare: [(u16, &[u16]); 4] = [(256, &[2]), (257, &[1]), (258, &[8]), (273, &[8])];
    assert_eq!(levels(&decode(&tiff_structure(&bare, &[5, 6])).image), [5, 6]);
}

#[test]
fn video_levels_are_stretched_to_full_range() {
    let fields: [(u16, &[u16]); 4] =
        [(262, &[6]), (277, &[3]), (530, &[1, 1]), (532, &[16, 235, 128, 240, 128, 240])];
    let found =
        levels(&decode(&tiff_strip(3, 1, &fields, &[16, 128, 128, 235, 128, 128, 81, 90, 240])).image);
    assert!(
        found
            .iter()
            .zip([0, 255, 255, 0, 255, 0, 0, 255, 0])
            .all(|(found, level)| found.abs_diff(level) <= 2),
        "{found:?}"
    );
}

#[test]
fn a_volume_in_one_page_is_refused() {
    assert_mentions(&refusal(&tiff_strip(2, 1, &[(32997, &[2])], &[1, 2, 3, 4])), "a page for each slice");
}

#[test]
fn frames_that_become_integers_keep_their_proportions() {
    let frame =
        |level: f32| page_of_depth(nfb_gpu::Image::new(2, 1, 1, vec![level, 2.0 * level]).unwrap(), 16);
    let (written, warnings) = encode(&[frame(200.0), frame(3000.0)], Format::Tiff);
    let counts: Vec<f32> = decode_all(&written)
        .unwrap()
        .iter()
        .map(|page| (65535.0 * page.image.samples()[0]).round())
        .collect();
    assert_eq!((counts, warnings.len()), (vec![200.0, 3000.0], 0));
}

#[test]
fn a_stack_has_its_files_axes_voxel_and_channels() {
    let prefixed =
        OME.replace("</", "\0").replace("<?", "\x01").replace('<', "<ome:").replace("xmlns=", "xmlns:ome=");
    let in_nanometres = r#"PhysicalSizeZ="250" PhysicalSizeZUnit="nm" SizeT"#;
    let prefixed = prefixed.replace('\0', "</ome:").replace('\x01', "<?").replace("SizeT", in_nanometres);
    let ome = stack_in(&stack(&prefixed, 4, 4));
    assert_eq!(ome.axes(), [(Axis::Time, 1), (Axis::Channel, 2), (Axis::Depth, 2)]);
    assert_eq!((ome.voxel, ome.channels[1].name.as_deref()), ([Some(0.13), None, Some(0.25)], Some("green")));

    let imagej = |order: &str| {
        stack(&format!("ImageJ=1.54\nimages=6\nchannels=2\nslices=3\nspacing=2\nunit=um\n{order}"), 6, 6)
    };
    assert_eq!(channels(&imagej("")), [0, 1, 0, 1, 0, 1]);
    for order in ["order=zct", "order=xytzc"] {
        assert_eq!(channels(&imagej(order)), [0, 0, 0, 1, 1, 1]);
    }
    assert_eq!(stack_in(&imagej("")).voxel[2], Some(2.0));
}
