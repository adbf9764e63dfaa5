//! Truncated, corrupt and boastful files.

use nfb_gpu::io::{Format, Reader};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::metadata::{annotated_jpeg, tagged_png};
use crate::support::*;

/// A file of each format with metadata, and a TIFF of two pages.
fn specimens() -> Vec<Vec<u8>> {
    let mut page = decode(&tagged_png(1));
    page.image = pattern(19, 11, 3);
    let mut files = FORMATS.map(|format| encode(std::slice::from_ref(&page), format).0).to_vec();
    files.push(encode(&[page.clone(), page], Format::Tiff).0);
    let annotated = [decode(&annotated_jpeg())];
    files.extend(
        [Format::Png, Format::Jpeg, Format::Tiff, Format::WebP].map(|format| encode(&annotated, format).0),
    );
    files
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    for file in specimens() {
        for len in 0..file.len() {
            assert!(decode_all(&file[..len]).is_err(), "{:?} cut to {len} of {}", &file[..4], file.len());
        }
    }
}

/// Nothing marks a FITS file's end, so one that is cut between two units is whole. Some programs leave out the last padding.
#[test]
fn a_fits_file_cut_anywhere_else_is_an_error_or_lacks_only_padding() {
    for file in [crate::fits::specimen(), crate::fits::SQUARES.to_vec()] {
        for len in 0..file.len() {
            let Ok(mut reader) = Reader::from_bytes(file[..len].to_vec(), "input") else { continue };
            let (padding, later) = file[len..].split_at(len.next_multiple_of(2880) - len);
            assert!(
                padding.iter().all(|&byte| byte == 0) && (later.is_empty() || later.starts_with(b"XTENSION")),
                "{len}"
            );
            assert_eq!(reader.take_warnings().concat().contains("cut off"), !padding.is_empty(), "{len}");
        }
    }
}

#[test]
fn a_cut_jpeg_is_an_error_even_with_its_end_marker_put_back() {
    let (whole, _) = encode(&[page_of_depth(pattern(64, 64, 3), 8)], Format::Jpeg);
    assert_mentions(&refusal(&[&whole[..whole.len() - 300], &[0xFF, 0xD9]].concat()), "truncated or corrupt");
}

#[test]
fn a_progressive_jpeg_without_its_last_passes_gets_a_warning() {
    let segment = |marker, body: &[u8]| [&[0xFF, marker, 0, body.len() as u8 + 2], body].concat();
    let one_code_table = |class| segment(0xC4, &[&[class, 1][..], &[0; 16]].concat());
    let scan = |first, last| [segment(0xDA, &[1, 1, 0, first, last, 0]), vec![0x7F]].concat();
    let quantisation = segment(0xDB, &[&[0][..], &[1; 64]].concat());
    let frame = segment(0xC2, &[8, 0, 8, 0, 8, 1, 1, 0x11, 0]);
    let head =
        [vec![0xFF, 0xD8], quantisation, frame, one_code_table(0), one_code_table(0x10), scan(0, 0)].concat();
    let warnings = |rest: &[u8]| {
        let mut reader = Reader::from_bytes([&head, rest, &[0xFF, 0xD9]].concat(), "input").unwrap();
        assert_eq!(levels(&reader.next_page().unwrap().unwrap().image), [128; 64]);
        reader.take_warnings().concat()
    };
    assert_eq!(warnings(&scan(1, 63)), "");
    assert_mentions(&warnings(&[]), "lacks its last passes");
}

#[test]
fn padding_and_trailers_do_not_harm_a_jpeg() {
    let (whole, _) = encode(&[page_of_depth(pattern(20, 20, 3), 8)], Format::Jpeg);
    let tables = position(&whole, &[0xFF, 0xDB]).unwrap();
    let padded =
        [&whole[..tables], &[0; 9], &whole[tables..whole.len() - 2], b"\xFF\xFF\xFF\xD9trailer"].concat();
    assert_eq!(decode(&padded).image, decode(&whole).image);
}

#[test]
fn mutated_files_give_a_picture_or_one_line() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for file in specimens()
        .into_iter()
        .chain(crate::stacks::specimens())
        .chain([crate::fits::specimen(), crate::fits::SQUARES.to_vec()])
    {
        // Padding and flat pixels are not worth a try.
        let places: Vec<usize> = (1..file.len()).filter(|&at| file[at] != file[at - 1]).collect();
        for _ in 0..500 {
            let mut mutant = file.clone();
            for _ in 0..random.random_range(1..4) {
                let byte = if random.random() { random.random() } else { random.random_range(b'0'..=b'9') };
                mutant[places[random.random_range(0..places.len())]] = byte;
            }
            if let Err(error) = decode_all(&mutant) {
                let message = error.to_string();
                assert!(message.starts_with("input") && message.lines().count() == 1, "{message}");
                assert!(!message.contains("panicked"), "{mutant:?}");
            }
        }
    }
}

#[test]
fn headers_beyond_the_limits_are_refused() {
    assert_mentions(&refusal(b"P5 60000 60000 255\n"), "limits");
    assert_mentions(&refusal(&tiff_strip(60000, 60000, &[], &[0; 2])), "limits");
    assert_mentions(&refusal(&npy("<f8", false, "(60000, 60000)", &[])), "limits");
    assert_mentions(&refusal(&npy("<f8", false, "(99999999999, 99999999999)", &[])), "shape");
    assert_mentions(&refusal(b"\x93NUMPY\x02\x00\xFF\xFF\xFF\xFF{"), "header");
}

#[test]
fn a_small_file_cannot_claim_a_huge_picture() {
    let small = |format| encode(&[page_of_depth(pattern(8, 8, 3), 8)], format).0;
    let mut jpeg = small(Format::Jpeg);
    let size_at = position(&jpeg, &[0xFF, 0xC0]).unwrap() + 5;
    jpeg[size_at..][..4].copy_from_slice([30000_u16.to_be_bytes(); 2].as_flattened());
    let mut bmp = small(Format::Bmp);
    bmp[18..26].copy_from_slice([30000_u32.to_le_bytes(); 2].as_flattened());
    let mut png = Vec::new();
    drop(png::Encoder::new(&mut png, 30000, 30000).write_header().unwrap());
    let tiff = tiff_strip(30000, 30000, &[(259, &[5])], &[0; 2]);
    for file in
        [jpeg, bmp, png, tiff, npy("<f8", false, "(30000, 30000)", &[]), b"P5 30000 30000 255\n".into()]
    {
        assert_mentions(&refusal(&file), "cannot hold 30000×30000");
    }
}
