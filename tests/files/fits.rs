//! FITS.

use nfb_gpu::io::{Depth, Format, Page, Reader, parse_matrix};

use crate::support::*;

/// A header of these cards, and its data.
fn unit(cards: &[&str], data: &[u8]) -> Vec<u8> {
    let card = |card: &&str| match card.split_once('=') {
        Some((keyword, value)) if !value.starts_with('\'') => format!("{keyword:8}= {value:>20}{:50}", ""),
        Some((keyword, value)) => format!("{keyword:8}= {value:70}"),
        None => format!("{card:80}"),
    };
    let padded = |mut bytes: Vec<u8>, filler| {
        bytes.resize(bytes.len().next_multiple_of(2880), filler);
        bytes
    };
    [
        padded(cards.iter().chain(&["END"]).map(card).collect::<String>().into(), b' '),
        padded(data.to_vec(), 0),
    ]
    .concat()
}

fn row(bitpix: i32, others: &[&str], data: &[u8]) -> Vec<u8> {
    unit(
        &[&["SIMPLE=T", &format!("BITPIX={bitpix}"), "NAXIS=2", "NAXIS1=2", "NAXIS2=1"], others].concat(),
        data,
    )
}

/// The values as astronomers know them, by way of a float file.
fn physical(page: &Page) -> Vec<f32> {
    let floats = Page { metadata: page.metadata.clone().with_samples(Depth::Float), ..page.clone() };
    through(&floats, Format::Fits).0.image.into_samples()
}

/// Two planes of 9×6 in Rice-coded tiles of 5×4×2, written by astropy. Each sample is its index squared, modulo 251.
pub const SQUARES: &[u8] = include_bytes!("squares.fits.fz");

pub fn specimen() -> Vec<u8> {
    let extension = |name: &str, data: &[u8]| {
        unit(
            &[
                "XTENSION='IMAGE   '",
                "BITPIX=8",
                "NAXIS=3",
                "NAXIS1=2",
                "NAXIS2=1",
                "NAXIS3=2",
                "PCOUNT=0",
                "GCOUNT=1",
                &format!("EXTNAME='{name}'"),
            ],
            data,
        )
    };
    [
        unit(&["SIMPLE=T", "BITPIX=8", "NAXIS=0", "OBJECT='M 1'"], &[]),
        extension("ERR", &[9; 4]),
        extension("SCI", &[1, 2, 3, 4]),
        extension("DQ", &[7; 4]),
    ]
    .concat()
}

#[test]
fn every_type_keeps_its_values() {
    let files = [
        (row(8, &[], &[3, 250]), [3.0, 250.0], "8"),
        (row(8, &["BZERO=-128"], &[0, 255]), [-128.0, 127.0], "8"),
        (row(16, &[], [-5i16, 900].map(i16::to_be_bytes).as_flattened()), [-5.0, 900.0], "16"),
        (
            row(16, &["BZERO=32768"], [-32768i16, 32767].map(i16::to_be_bytes).as_flattened()),
            [0.0, 65535.0],
            "16",
        ),
        (
            row(16, &["BSCALE=0.5", "BZERO=1.0E2"], [-5i16, 8].map(i16::to_be_bytes).as_flattened()),
            [97.5, 104.0],
            "-32",
        ),
        (row(32, &[], [-7i32, 1 << 20].map(i32::to_be_bytes).as_flattened()), [-7.0, 1_048_576.0], "-32"),
        (row(64, &[], [-7i64, 1 << 40].map(i64::to_be_bytes).as_flattened()), [-7.0, 2f32.powi(40)], "-32"),
        (row(-32, &[], [0.5f32, -1e9].map(f32::to_be_bytes).as_flattened()), [0.5, -1e9], "-32"),
        (row(-64, &[], [0.25f64, 3e20].map(f64::to_be_bytes).as_flattened()), [0.25, 3e20], "-64"),
    ];
    for (file, values, bitpix) in files {
        let (written, warnings) = encode(&[decode(&file)], Format::Fits);
        assert_eq!((str::from_utf8(&written[90..110]).unwrap().trim(), warnings.len()), (bitpix, 0));
        for page in [decode(&file), decode(&written)] {
            assert!(
                physical(&page)
                    .iter()
                    .zip(values)
                    .all(|(found, value)| (found - value).abs() <= 1e-6 * value.abs()),
                "{values:?}"
            );
        }
    }
}

#[test]
fn blank_pixels_are_missing_and_stay_so() {
    let (page, _) = through(
        &decode(&row(16, &["BLANK=-1"], [-1i16, 40].map(i16::to_be_bytes).as_flattened())),
        Format::Fits,
    );
    assert!(page.image.samples()[0].is_nan() && page.image.samples()[1] == 40.0);
}

#[test]
fn the_header_survives_and_a_history_stays_text() {
    let cards =
        ["CRVAL1=202.469575123456789", "CTYPE1='RA---TAN'", "HIERARCH ESO DET GAIN 2.1", "CHECKSUM='old'"];
    let (file, hostile) =
        (row(8, &cards, &[1, 2]), format!("kernel é\n{}END{:80}NAXIS   = 9", "x".repeat(62), ""));
    let mut page = decode(&file);
    page.metadata = page.metadata.with_history(&hostile);
    let (written, _) = encode(&[page.clone()], Format::Fits);
    assert_eq!(written[160..8 * 80], file[160..8 * 80]);
    let later = written[8 * 80..2880].chunks(80).take_while(|card| !card.starts_with(b"END "));
    assert!(
        later.clone().count() == 4
            && later.into_iter().all(|card| card.starts_with(b"HISTORY ") && card.is_ascii())
    );
    assert_mentions(&through(&page, Format::Tiff).1.concat(), "FITS header was left out");
}

#[test]
fn an_image_in_an_extension_is_found_and_the_rest_is_copied() {
    let mut reader = Reader::from_bytes(specimen(), "input").unwrap();
    assert_mentions(&reader.take_warnings().concat(), "only SCI");
    let pages = decode_all(&specimen()).unwrap();
    assert_eq!(pages.iter().map(|page| levels(&page.image)).collect::<Vec<_>>(), [[1, 2], [3, 4]]);
    assert_eq!(encode(&pages, Format::Fits).0, specimen());
}

#[test]
fn three_planes_are_colour_unless_they_are_frames() {
    let colour = page_of_depth(pattern(4, 3, 3), 16);
    assert_eq!(levels(&through(&colour, Format::Fits).0.image), levels(&colour.image));
    let frames = vec![page_of_depth(pattern(4, 3, 1), 8); 3];
    assert_eq!(decode_all(&encode(&frames, Format::Fits).0).unwrap().len(), 3);
}

#[test]
fn it_serves_as_a_psf() {
    assert_eq!(
        parse_matrix(&row(-32, &[], [1f32, 3.0].map(f32::to_be_bytes).as_flattened()), 9).unwrap().values,
        [1.0, 3.0]
    );
}

#[test]
fn what_cannot_be_read_is_named() {
    assert_mentions(&refusal(&unit(&["SIMPLE=T", "BITPIX=8", "NAXIS=0"], &[])), "no image");
    assert_mentions(&refusal(&unit(&["SIMPLE=T", "BITPIX=8", "NAXIS=99999999999999"], &[])), "NAXIS");
    assert_mentions(&refusal(&row(-64, &[], &[0; 16])[..2885]), "truncated");
}

#[test]
fn a_compressed_image_is_read_and_written_plain() {
    let (written, _) = encode(&decode_all(SQUARES).unwrap(), Format::Fits);
    let values = decode_all(&written).unwrap().into_iter().flat_map(|page| page.image.into_samples());
    assert!(
        values.map(|value| (32767.0 * value).round() as u32).eq((0..108).map(|index| index * index % 251))
    );
    assert!(position(&written, b"ZIMAGE").is_none());
}

#[test]
fn a_tile_that_ends_within_its_first_sample_is_named() {
    let mut file = SQUARES.to_vec();
    file[2 * 2880..][..4].copy_from_slice(&1_u32.to_be_bytes());
    assert_mentions(&refusal(&file), "a tile is too short");
}

#[test]
fn an_unknown_extension_hides_nothing() {
    let cards = ["XTENSION='FOREIGN '", "BITPIX=8", "NAXIS=1", "NAXIS1=7", "PCOUNT=3000", "GCOUNT=1"];
    let file = [&specimen()[..2880], &unit(&cards, &[5; 3007]), &specimen()[2880..]].concat();
    let pages = decode_all(&file).unwrap();
    assert_eq!((levels(&pages[1].image), encode(&pages, Format::Fits).0), (vec![3, 4], file));
}
