//! A microscope's description, and its PSF against closed forms.

use nfb_gpu::model::volume::block::Block;
use nfb_gpu::{Mode, Optics};

use crate::common::volumes::{optics, point_spread};

/// The full width at half maximum along an axis through the centre, in voxels.
fn width(psf: &Block, axis: usize) -> f64 {
    let centre = psf.extent.sides().map(|len| len / 2);
    let at = |offset: isize| {
        let mut voxel = centre;
        voxel[axis] = centre[axis].wrapping_add_signed(offset);
        f64::from(psf.at(voxel) / psf.at(centre))
    };
    let side = |way: isize| {
        let steps = (1..).find(|steps| at(way * steps) < 0.5).unwrap();
        steps as f64 - (0.5 - at(way * steps)) / (at(way * (steps - 1)) - at(way * steps))
    };
    side(1) + side(-1)
}

#[test]
fn at_a_low_aperture_the_widths_are_those_of_airys_pattern() {
    let (wavelength, na, pixel, spacing) = (0.5, 0.2, 0.1, 1.5);
    let widths = |keys: &str| {
        let lens = format!(
            "{keys},na={na},emission=500,excitation=500,immersion=air,sample=air,pixel={pixel},spacing={spacing}"
        );
        let psf = point_spread(&optics(&lens), [41, 41, 31]);
        [width(&psf, 0) * pixel * na / wavelength, width(&psf, 2) * spacing * na * na / wavelength]
    };
    // (2J₁(v)/v)² and sinc²(u/4), and their squares. An open pinhole leaves the excitation alone.
    let (single, squared) = ([0.514, 1.772], [0.369, 1.276]);
    let sheet = [0.514, 6.0 * na * na / wavelength * 0.97];
    let modes = [
        ("mode=widefield", single),
        ("mode=two-photon", squared),
        ("mode=confocal,pinhole=0.05", squared),
        ("mode=confocal,pinhole=12", single),
        ("mode=light-sheet,sheet=6", sheet),
    ];
    for (keys, expected) in modes {
        let found = widths(keys);
        assert!((0..2).all(|axis| (found[axis] / expected[axis] - 1.0).abs() < 0.025), "{keys}: {found:?}");
    }
}

#[test]
fn in_wide_field_every_plane_has_the_same_light() {
    let psf = point_spread(&optics("depth=0"), [161, 161, 11]);
    let light = |z: usize| 11.0 * psf.plane(z).iter().sum::<f32>();
    assert!((0..11).all(|z| (light(z) - 1.0).abs() < 0.01), "{} {}", light(0), light(5));
}

#[test]
fn depth_in_another_index_lengthens_the_focus_on_one_side() {
    let [shallow, deep, turned] = ["depth=0", "depth=8,sample=1.42", "depth=-8,sample=1.42"]
        .map(|keys| point_spread(&optics(keys), [15, 15, 25]));
    assert!(width(&deep, 2) > 1.5 * width(&shallow, 2));
    let on_axis = |psf: &Block| Vec::from_iter((0..25).map(|z| psf.at([7, 7, z])));
    let axis = on_axis(&deep);
    assert!(axis.iter().all(|&light| light <= axis[12]));
    let lopsidedness = axis.iter().zip(axis.iter().rev()).map(|(a, b)| (a - b).abs()).sum::<f32>();
    assert!(lopsidedness > 0.1 * axis.iter().sum::<f32>());
    assert!(on_axis(&turned).iter().rev().zip(&axis).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn what_is_printed_reads_back() {
    let channels = Optics::parse(" Mode = Two_Photon, NA=1.1, excitation=920/800, immersion=Water,").unwrap();
    assert_eq!(channels.len(), 2);
    assert_eq!(
        (channels[1].mode, channels[1].excitation, channels[1].immersion),
        (Some(Mode::TwoPhoton), Some(800.0), Some(1.333))
    );
    assert_eq!(Optics::parse(&channels[0].to_string()).unwrap(), channels[..1]);
    assert_eq!(channels[0].missing(), ["pixel", "spacing"]);
}

#[test]
fn optics_that_cannot_be_are_refused_by_name() {
    for (text, words) in [
        ("na=1.4,immersion=water", "aperture of 1.4"),
        ("mode=confocal,emission=488,excitation=520", "swap the two"),
        ("emission=0.52", "check its unit"),
        ("pixel=80", "pixel must be from"),
        ("emission=520nm", "without its unit"),
        ("na=nan", "na must be from"),
        ("immersion=honey", "oil, water"),
        ("mode=sted", "widefield, confocal"),
        ("zoom=2", "no 'zoom'"),
        ("na", "KEY=VALUE"),
        ("na=1,na=1.2", "twice"),
        ("emission=460/520,excitation=400/450/500", "3 values"),
    ] {
        let message = Optics::parse(text).unwrap_err().to_string();
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn voxels_far_from_the_optics_still_give_a_psf() {
    for keys in
        ["pixel=20,spacing=40", "pixel=0.005,spacing=0.005", "depth=1000,sample=1,mode=confocal", "na=0.01"]
    {
        let psf = point_spread(&optics(keys), [9, 9, 5]);
        assert!((psf.sum() - 1.0).abs() < 1e-5 && psf.values.iter().all(|&tap| tap >= 0.0), "{keys}");
    }
}

#[test]
fn a_pinhole_or_a_sheet_implies_its_mode_and_a_depth_a_cell() {
    let mode = |text: &str| Optics::parse(text).unwrap()[0].mode;
    assert_eq!([mode("pinhole=1"), mode("sheet=2")], [Some(Mode::Confocal), Some(Mode::LightSheet)]);
    let mut implied = optics("depth=10");
    implied.sample = None;
    let stated = optics("depth=10,sample=1.38");
    assert!(point_spread(&implied, [9, 9, 9]).values == point_spread(&stated, [9, 9, 9]).values);
}
