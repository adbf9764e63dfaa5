//! Named kernels and PSFs from values.

use nfb_gpu::model::blur::Blur;
use nfb_gpu::model::geometry::Size;
use nfb_gpu::{Boundary, Psf, PsfError};
use proptest::prelude::*;

use crate::common::psf;

/// The picture of a point, as (x to the right, y upwards, value).
fn spread(psf: &Psf) -> Vec<(f64, f64, f64)> {
    let side = 2 * psf.width().max(psf.height()) + 1;
    let mut point = vec![0.0; side * side];
    point[side * side / 2] = 1.0;
    let blurred = Blur::new(psf, Size { width: side, height: side }, Boundary::Symmetric).apply(&point);
    let centre = (side / 2) as f64;
    blurred
        .into_iter()
        .enumerate()
        .map(|(i, value)| ((i % side) as f64 - centre, centre - (i / side) as f64, value))
        .collect()
}

fn moment(name: &str, term: impl Fn(f64, f64) -> f64) -> f64 {
    spread(&psf(name)).iter().map(|&(x, y, value)| value * term(x, y)).sum()
}

fn value_at(name: &str, column: f64) -> f64 {
    moment(name, |x, y| f64::from(x == column && y == 0.0))
}

#[test]
fn named_kernels_hold_all_the_light_and_are_centred() {
    for name in [
        "avg1",
        "avg9",
        "gauss3",
        "gauss:0.3",
        "disk:0.7",
        "disk:4.3",
        "motion:11.5,37",
        "moffat:3,2.5",
        "airy:2",
    ] {
        assert!((moment(name, |_, _| 1.0) - 1.0).abs() < 1e-12, "{name}");
        assert!(moment(name, |x, _| x).abs() + moment(name, |_, y| y).abs() < 1e-9, "{name}");
        assert!(psf(name).warnings().is_empty(), "{name}");
    }
}

#[test]
fn a_gaussian_has_its_variance_even_below_a_pixel() {
    for sigma in [0.2, 0.5, 0.79, 0.8, 1.3, 2.0] {
        let variance = moment(&format!("gauss:{sigma}"), |x, _| x * x);
        assert!((variance / (sigma * sigma) - 1.0).abs() < 2e-3, "σ = {sigma}: {variance}");
    }
    assert!((value_at("gauss3", 1.0) / value_at("gauss3", 0.0) - (-0.5f64).exp()).abs() < 1e-12);
}

#[test]
fn a_disk_has_its_area_at_any_radius() {
    for radius in [1.0, 2.3, 2.4, 6.75] {
        let area = 1.0 / value_at(&format!("disk:{radius}"), 0.0);
        assert!(
            (area / (std::f64::consts::PI * radius * radius) - 1.0).abs() < 1e-4,
            "radius {radius}: {area}"
        );
    }
}

#[test]
fn motion_runs_anticlockwise_and_takes_fractions_of_a_pixel() {
    assert_eq!(
        (psf("motion:9,0").width(), psf("motion:9,0").height(), psf("motion:9,90").width()),
        (9, 1, 1)
    );
    assert!((value_at("motion:7.5,0", 4.0) - 0.25 / 7.5).abs() < 1e-9);
    let spread = |term: fn(f64, f64) -> f64| moment("motion:21,30", term);
    let angle = 0.5 * (2.0 * spread(|x, y| x * y)).atan2(spread(|x, y| x * x - y * y)).to_degrees();
    assert!((angle - 30.0).abs() < 0.1, "{angle}");
    assert!((spread(|x, y| x * x + y * y) - (21.0 * 21.0 + 3.0) / 12.0).abs() < 0.1);
}

#[test]
fn moffat_and_airy_have_their_widths() {
    assert!((value_at("moffat:12,3", 6.0) / value_at("moffat:12,3", 0.0) - 0.5).abs() < 0.005);
    let relative = |column: f64| value_at("airy:9", column) / value_at("airy:9", 0.0);
    assert!(relative(9.0) < 1e-3 && (relative(12.0) - 0.0175).abs() < 1e-3);
}

#[test]
fn bad_names_and_values_are_refused() {
    assert!(matches!("blob".parse::<Psf>(), Err(PsfError::UnknownName(_))));
    for text in [
        "avg0",
        "avg",
        "avg2.5",
        "gauss",
        "gauss5",
        "gauss:0",
        "gauss:nan",
        "disk:-1",
        "disk:inf",
        "motion:9",
        "moffat:3,0",
    ] {
        assert!(matches!(text.parse::<Psf>(), Err(PsfError::Parameters { .. })), "{text}");
    }
    for text in ["avg99999", "gauss:1e300", "disk:2000", "motion:1e9,3", "airy:1e5"] {
        assert_eq!(text.parse::<Psf>(), Err(PsfError::Size), "{text}");
    }
    assert_eq!(Psf::new(2, 1, &[0.0, 0.0]), Err(PsfError::NoLight));
    assert_eq!(Psf::new(2, 1, &[1.0, -1.0]), Err(PsfError::NoLight));
    assert_eq!(Psf::new(2, 1, &[1.0, f64::NAN]), Err(PsfError::NotFinite));
    assert_eq!(Psf::new(2, 2, &[1.0]), Err(PsfError::ValueCount));
}

#[test]
fn suspicious_psfs_get_a_warning_and_sound_ones_none() {
    let warnings = |value: &dyn Fn(f64, f64) -> f64| {
        let values: Vec<f64> = (0..225).map(|i| value(f64::from(i % 15), f64::from(i / 15))).collect();
        Psf::new(15, 15, &values).unwrap().warnings().join(" ")
    };
    let bell = |x: f64, y: f64| (-(x * x + y * y) / 4.0).exp();
    assert!(warnings(&|x, y| bell(x.min(15.0 - x), y.min(15.0 - y))).contains("corner"));
    assert!(warnings(&|x, y| 0.05 + bell(x - 7.0, y - 7.0)).contains("bright background"));
    assert!(warnings(&|x, y| 1.0 - bell(x - 7.0, y - 7.0)).contains("invert"));
    assert_eq!(warnings(&|x, y| bell(x - 7.0, y - 7.0)), "");
    assert_eq!(warnings(&|x, y| bell((x - 7.0) / 3.0, (y - 7.0) / 3.0)), "");
    assert_eq!(warnings(&|x, y| f64::from(x == y)), "");
    assert_eq!(warnings(&|_, _| 1.0), "");
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn any_spec_gives_a_psf_or_a_one_line_error(
        spec in "(avg|GAUSS|gauss|disk|motion|moffat|airy|\\PC{0,3})[:0-9]?((-?[0-3]?\\.?[0-9]{0,1}(e-[0-9]{1,3}|e[4-9][0-9]?)?|nan|inf|\\PC)[,:]?){0,2}"
            .prop_filter("large kernels are slow to draw", |spec| !spec.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_digit)) || spec.contains('e'))
    ) {
        match spec.parse::<Psf>() {
            Ok(psf) => prop_assert!(psf.width().max(psf.height()) <= Psf::MAX_SIDE),
            Err(error @ (PsfError::UnknownName(_) | PsfError::Parameters { .. } | PsfError::Size)) => prop_assert_eq!(error.to_string().lines().count(), 1),
            Err(error) => prop_assert!(false, "{spec} drew nothing: {error}"),
        }
    }
}
