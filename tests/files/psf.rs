//! PSFs from text, arrays and pictures.

use nfb_gpu::io::{Format, Matrix, Page, parse_matrix, read_matrix};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn parse(bytes: impl AsRef<[u8]>) -> Result<Matrix, String> {
    parse_matrix(bytes.as_ref(), 9).map_err(|error| error.to_string())
}

#[test]
fn every_dialect_gives_the_same_matrix() {
    let expected = Matrix {
        width: 3,
        height: 2,
        values: vec![0.5, 1.0, 0.25, 2.0, -0.125, 3.0],
        colours: None,
        stated: Default::default(),
    };
    for text in [
        "   5.0000000e-01   1.0000000e+00   2.5000000e-01\n   2.0000000e+00  -1.2500000e-01   3.0000000e+00\n",
        "# saved by NumPy\n0.5,1,0.25\n\n2,-0.125,3 # last row",
        "% MATLAB\r0.5\t1\t.25\t\r2\t-1.25D-1\t3\t\r",
        "\u{FEFF}sep=;\r\n;;;\r\n;0,5;1;0,25\r\n;2;−0,125;3\r\n",
        "0,5 1 0,25\n2 -0,125 3",
        "\"0,5\",1,\"0,25\"\n2,\"-0,125\",3",
        "[0.5 1 0.25; 2 -0.125 3];",
        "[[0.5, 1.0, 0.25],\n [2.0, -0.125, 3.0]]",
        "0.5 1 0.25;\n2 -0.125 3;",
        "Measured PSF, 3 x 2; from bead 7\n---\n\n0.5 1 0.25\n2 -0.125 3",
        "Here it is:\n```csv\n0.5,1,0.25\n2,-0.125,3\n```\nIt is not normalised.",
        ",0,1,2\n0,0.5,1.0,0.25\n1,2.0,-0.125,3.0",
        ";0;1;2\n0;0,5;1,0;0,25\n1;2,0;-0,125;3,0",
        "     0      1     2\n0  0.5  1.000  0.25\n1  2.0 -0.125  3.00",
        "y,-1,0,1\n0,0.5,1,0.25\n1,2,-0.125,3",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0.5,1,0.25\n\"2\",2,-0.125,3",
        ",a,b,c\nupper,0.5,1,0.25\nlower,2,-0.125,3",
    ] {
        assert_eq!(parse(text).as_ref(), Ok(&expected), "{text:?}");
    }
}

#[test]
fn values_that_count_up_are_labels_only_around_a_matrix() {
    for (text, shape, first) in [
        ("0,1,2\n1,2,1\n2,4,2\n1,2,1", (3, 3), 1.0),
        ("row,a,b,c\n1,.5,2,1\n2,2,4,2\n3,1,2,1", (3, 3), 0.5),
        ("Motion blur\n1 2 1\n2 4 2\n3 2 1", (3, 3), 1.0),
        ("Gaussian kernel\n1 2 1\n2 4 2", (3, 2), 1.0),
        ("0 1 2\n1 2.5 1\n2 1 0", (3, 3), 0.0),
        ("1.0d0 2.0d0\n3 4", (2, 2), 1.0),
    ] {
        let matrix = parse(text).unwrap();
        assert_eq!(((matrix.width, matrix.height), matrix.values[0]), (shape, first), "{text:?}");
    }
    for first in
        ["kernel = 1 2 1", "PSF,1,2,1", "1/16 1/8 1/16", "5% 10% 5%", "O 1 O", "1 2 1 top row", "k = [1 2 1"]
    {
        assert_mentions(&parse(format!("{first}\n2 4 2\n1 2 1")).unwrap_err(), "line 1");
    }
}

#[test]
fn doubtful_text_is_explained_by_line_and_value() {
    for (text, explanation) in [
        ("# column\n0,25\n0,5\n0,25", "line 2: \"0,25\" may be two values"),
        ("12\t1,234\t12", "line 1: \"1,234\" may have a decimal mark or a thousands separator"),
        ("0.5;1\n0,5;1", "line 2: \"0,5\" has a comma"),
        ("1 2 3\n4 5", "line 2 has 2 values, but line 1 has 3"),
        ("1,,3", "line 1: column 2 is empty"),
        ("\t1\t\n1\t\t1", "line 1: column 1 is empty"),
        ("1 2\nRemark\n3 4", "line 2: \"Remark\" is not a finite number"),
        ("O.5 1 2\n1 2 3\n4 5 6", "line 1: \"O.5\""),
        ("nan nan\n1 2", "line 1: \"nan\""),
        ("1 nan", "\"nan\""),
        ("1 25%", "\"25%\""),
        ("#DIV/0!,1,2\n1,2,3", "line 1: \"#DIV/0!\""),
        ("# nothing\n", "no numbers"),
        ("PK\x03\x04", "neither a picture"),
        (&"1 ".repeat(10), "limit of 9"),
        (&"1\n".repeat(10), "limit of 9"),
    ] {
        assert_mentions(&parse(text).unwrap_err(), explanation);
    }
}

#[test]
fn random_matrices_survive_random_spellings() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..2000 {
        let (width, height) = (random.random_range(2..=9), random.random_range(1..=9));
        let values: Vec<f64> = (0..width * height).map(|_| random.random_range(-1.0..9.0)).collect();
        let styles = [
            (" ", "."),
            (",", "."),
            (", ", "."),
            ("\t", "."),
            (";", "."),
            (";", ","),
            ("\t", ","),
            ("  ", ","),
        ];
        let (separator, mark) = *styles.choose(&mut random).unwrap();
        let line_end = *["\n", "\r\n", "\r", "\n\n", "\n# é; 1,2\n"].choose(&mut random).unwrap();
        let scientific = random.random();
        let spell = |value: &f64| {
            if scientific { format!("{value:e}") } else { value.to_string() }.replace('.', mark)
        };
        let row = |row: &[f64]| row.iter().map(spell).collect::<Vec<_>>().join(separator) + line_end;
        let bom = *["", "\u{FEFF}"].choose(&mut random).unwrap();
        let text = bom.to_owned() + &values.chunks(width).map(row).collect::<String>();
        let bytes = match random.random_range(0..3) {
            0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => text.clone().into_bytes(),
        };
        assert_eq!(
            parse(bytes),
            Ok(Matrix { width, height, values, colours: None, stated: Default::default() }),
            "{text:?}"
        );
    }
}

#[test]
fn random_text_gives_a_sound_matrix_or_one_line() {
    let pieces: Vec<_> = "01239.,;-e#%/\"'[] \t\n\r−é\u{A0}\u{FEFF}".chars().collect();
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..50_000 {
        let text: String =
            (0..random.random_range(0..14)).map(|_| pieces.choose(&mut random).unwrap()).collect();
        match parse(&text) {
            Ok(Matrix { width, height, values, .. }) => {
                assert!((1..=9).contains(&width) && (1..=9).contains(&height), "{text:?}");
                assert!(
                    values.len() == width * height && values.iter().all(|value| value.is_finite()),
                    "{text:?}"
                );
            }
            Err(message) => assert_eq!(message.lines().count(), 1, "{text:?}"),
        }
    }
}

#[test]
fn a_vector_is_one_row_at_full_precision() {
    let values = [0.1, 1e-60, 7.0];
    let matrix = parse(npy("<f8", false, "(3,)", values.map(f64::to_le_bytes).as_flattened()));
    assert_eq!(
        matrix,
        Ok(Matrix { width: 3, height: 1, values: values.into(), colours: None, stated: Default::default() })
    );
}

#[test]
fn a_pictures_colours_are_averaged_and_weighted_by_alpha() {
    let image = |channels, samples: &[f32]| nfb_gpu::Image::new(2, 1, channels, samples.into()).unwrap();
    let page =
        Page { alpha: Some(image(1, &[1.0, 0.5])), ..Page::new(image(3, &[0.0, 3.0, 1.0, 3.0, 2.0, 6.0])) };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, encode(&[page], Format::Tiff).0).unwrap();
    assert_eq!(read_matrix(file.path(), 9).unwrap().values, [1.0, 2.0]);
    assert_mentions(&read_matrix(file.path(), 1).unwrap_err().to_string(), "2×1 is over the limit of 1");
}
