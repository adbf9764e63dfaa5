//! NumPy arrays.

use nfb_gpu::io::Format;

use crate::support::*;

#[test]
fn either_order_and_endianness_gives_the_same_picture() {
    let little = [1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0].map(f32::to_le_bytes);
    let big = [1.0_f64, 4.0, 2.0, 5.0, 3.0, 6.0].map(f64::to_be_bytes);
    for bytes in
        [npy("<f4", false, "(2, 3)", little.as_flattened()), npy(">f8", true, "(2, 3)", big.as_flattened())]
    {
        let page = decode(&bytes);
        assert_eq!((page.image.width(), page.image.samples()), (3, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0][..]));
        assert!(page.metadata.is_float());
    }
}

#[test]
fn integer_arrays_return_in_their_own_counts() {
    let page = decode(&npy("<u2", false, "(1, 2)", [0_u16, 65535].map(u16::to_le_bytes).as_flattened()));
    assert_eq!(page.image.samples(), [0.0, 1.0]);
    assert_eq!(through(&page, Format::Npy).0.image.samples(), [0.0, 65535.0]);

    let page = decode(&npy("<i8", false, "(1, 3)", [0_i64, 3, 200].map(i64::to_le_bytes).as_flattened()));
    for format in [Format::Npy, Format::Tiff] {
        let counts = through(&page, format).0.image.into_samples();
        assert!(counts.iter().zip([0.0, 3.0, 200.0]).all(|(a, b)| (a - b).abs() < 1e-4), "{counts:?}");
    }
    let (picture, warnings) = through(&page, Format::Png);
    assert_eq!((levels(&picture.image), warnings), (vec![0, 3, 200], vec![]));
}

#[test]
fn a_picture_becomes_fractions_of_full_scale() {
    assert_eq!(through(&decode(b"P2 2 1 255 51 255\n"), Format::Npy).0.image.samples(), [0.2, 1.0]);
}

#[test]
fn shapes_are_kept() {
    for (shape, len) in
        [("(2, 3)", 6), ("(2, 3, 1)", 6), ("(2, 3, 2)", 12), ("(2, 3, 3)", 18), ("(2, 3, 4)", 24)]
    {
        let (bytes, _) = encode(&[decode(&npy("|u1", false, shape, &vec![0; len]))], Format::Npy);
        let header = npyz::NpyHeader::from_reader(&bytes[..]).unwrap();
        assert_eq!(format!("{:?}", header.shape()).replace('[', "(").replace(']', ")"), shape);
    }
}

#[test]
fn other_arrays_are_explained() {
    assert_mentions(&refusal(&npy("|u1", false, "(3, 2, 5)", &[0; 30])), "shape [3, 2, 5]");
    assert_mentions(&refusal(&npy("|u1", false, "(4,)", &[0; 4])), "shape [4]");
    assert_mentions(&refusal(&npy("<c8", false, "(1, 1)", &[0; 8])), "astype");
    let infinite = [0.0, f32::INFINITY].map(f32::to_le_bytes);
    assert_mentions(&refusal(&npy("<f4", false, "(1, 2)", infinite.as_flattened())), "column 1, row 0");
}
