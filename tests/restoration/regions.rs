//! Pictures whose blur is not the same everywhere.

use nfb_gpu::experiment::degrade::{degrade, to_eight_bits};
use nfb_gpu::experiment::metrics::aligned_psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{counted, point_stars};
use nfb_gpu::model::field::{Taps, Warp};
use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::{Device, Family, Image, Plan, Psf, Search, Settings, Verdict};
use simulated_camera::{Blur, Variation};

use crate::common::camera::{DEFOCUS, Shot, plain_shot, shot};
use crate::common::{assert_close, changed, cpu, image, psf, restorer, settings};

/// In dB, between two pictures, where the share that the blur has spared passes a test.
fn likeness(shot: &Shot, [a, b]: [&Image; 2], counts: fn(f32) -> bool) -> f32 {
    let pairs = a.samples().iter().zip(b.samples()).zip(shot.spared.iter().cycle());
    let errors: Vec<f32> =
        pairs.filter(|(_, spared)| counts(**spared)).map(|((a, b), _)| (a - b).powi(2)).collect();
    -10.0 * (errors.iter().sum::<f32>() / errors.len() as f32).log10()
}

#[test]
fn a_warp_moves_a_kernels_light_as_its_modes_say() {
    let point = psf("gauss:2").to_image();
    let base = Taps { values: point.samples(), reach: point.width() / 2 };
    let moments = |mode: usize, amount: f32, place: [f32; 2]| {
        let mut warp = Warp::at([0.0; 2]);
        warp.amounts[mode] = amount;
        let taps = warp.apply(base, place, 20);
        let terms: [fn(f32, f32) -> f32; 5] =
            [|_, _| 1.0, |x, y| x + y, |x, _| x * x, |x, y| x * y, |_, y| y * y];
        terms.map(|term| {
            taps.iter()
                .zip(0..)
                .map(|(tap, at)| tap * term((at % 41 - 20) as f32, (at / 41 - 20) as f32))
                .sum::<f32>()
        })
    };
    assert_close(&moments(4, 0.8, [0.0, 0.7]), &[1.0, 0.0, 4.0, 0.0, 4.0], 0.06, "no growth down the middle");
    assert_close(&moments(4, 0.8, [0.625, 0.0]), &[1.0, 0.0, 9.0, 0.0, 9.0], 0.2, "half as large again");
    // To the right of the axis, a roll that goes with x moves each tap down by that much.
    assert_close(&moments(8, 1.0, [0.5, 0.0]), &[1.0, 0.0, 4.0, 2.0, 5.0], 0.12, "a shear");
}

#[test]
fn sharp_parts_come_back_under_a_named_kernel_unless_it_is_uniform() {
    let streak = Blur::Streak { length: 15.0, angle: 0.3 };
    for (seed, blur, variation) in [
        (1, DEFOCUS, Variation::Stamp),
        (2, streak, Variation::SharpSubject(0.1)),
        (3, streak, Variation::MovingSubject(0.25)),
    ] {
        let shot = plain_shot(seed, blur, variation);
        let (local, uniform) = (shot.restored(|_| {}), shot.restored(|s| s.uniform = true));
        let [kept, wrecked] = [&local, &uniform]
            .map(|own| likeness(&shot, [&own.image, &shot.observed], |spared| spared > 0.99));
        assert!(kept > 32.0 && kept > wrecked + 6.0, "{variation:?}: {kept} and {wrecked} dB");
        let [after, before] = [&local.image, &shot.observed]
            .map(|own| likeness(&shot, [own, &shot.sharp], |spared| spared < 0.01));
        // A portrait's original has the soft background too.
        assert!(after > before + 2.0 || seed == 2, "{variation:?}: from {before} to {after} dB");
        assert!(local.report.restored_share < 0.995 && uniform.report.restored_share == 1.0);
    }
}

#[test]
fn an_even_blur_has_no_sharp_part_and_a_pinned_objective_none_either() {
    let even = shot(4, |_| {});
    assert_eq!(even.restored(|_| {}).image, even.restored(|s| s.uniform = true).image);
    let stamped = plain_shot(1, DEFOCUS, Variation::Stamp);
    let pinned = stamped.restored(|s| (s.tv_weight, s.max_iterations) = (Some(1e-3), Some(5)));
    assert_eq!(pinned.report.restored_share, 1.0);
}

#[test]
fn a_soft_background_stays_unless_its_region_is_named() {
    let portrait = plain_shot(5, DEFOCUS, Variation::SharpSubject(0.05));
    let (verdict, left) = portrait.found();
    assert!(verdict != Verdict::Blurred && left.image == portrait.observed);

    let mut search = Search::default();
    let is_soft = |[left, top]: &[usize; 2]| {
        (0..140 * 140).all(|at| portrait.spared[(top + at / 140) * 320 + left + at % 140] == 0.0)
    };
    let [left, top] = [[0, 0], [180, 0], [0, 180], [180, 180]].into_iter().find(is_soft).unwrap();
    search.region = Some([left, top, 140, 140]);
    let estimate = cpu().estimate_psf(&portrait.observed, &search).unwrap();
    let restored = cpu().deblur_as_estimated(&portrait.observed, &estimate, &Settings::default()).unwrap();
    assert!(likeness(&portrait, [&restored.image, &portrait.observed], |spared| spared > 0.99) > 32.0);
    assert!((0.7..0.99).contains(&restored.report.restored_share), "{}", restored.report.restored_share);
}

#[test]
fn a_named_regions_blur_stays_there_unless_the_rest_has_it_too() {
    let sharp = scene(360).unwrap();
    let is_moving = |x: usize, y: usize| (90..270).contains(&x) && (110..250).contains(&y);
    let mut search = Search::default();
    search.region = Some([95, 115, 170, 130]);
    // Neither rest shows detail that the streak would have removed.
    for (streak, rest) in
        [("motion:6,0", "gauss:0.5"), ("motion:15,0", "gauss:2"), ("motion:15,0", "motion:15,0")]
    {
        let [moved, still] = [streak, rest].map(|name| degrade(&sharp, &psf(name), 0.004, 1).unwrap());
        let observed = changed(&still, |x, y| is_moving(x, y).then(|| moved.samples()[y * 360 + x]));
        let estimate = cpu().estimate_psf(&observed, &search).unwrap();
        let restored = cpu().deblur_as_estimated(&observed, &estimate, &Settings::default()).unwrap();
        let is_top_kept = restored.image.samples()[..80 * 360] == observed.samples()[..80 * 360];
        assert_eq!(
            (estimate.verdict, is_top_kept),
            (Verdict::Blurred, streak != rest),
            "{streak} before {rest}"
        );
        assert!(restored.report.restored_share > 0.1, "{}", restored.report.restored_share);
    }
}

#[test]
fn a_hole_is_no_sharp_part_and_has_no_say_in_a_field() {
    let is_hole = |at: usize| at % 320 >= 160 && at / 320 % 320 < 160;
    for (seed, variation) in [(5, Variation::Uniform), (7, Variation::Tilt(0.45))] {
        let whole = plain_shot(seed, DEFOCUS, variation);
        let observed = whole.observed.clone().with_mask((0..320 * 320).map(is_hole).collect()).unwrap();
        let shot = Shot { observed, ..whole };
        let (verdict, restored) = shot.found();
        let gain = shot.gain(&restored.image);
        assert!(verdict == Verdict::Blurred && gain > 1.5, "{variation:?}: {verdict:?}, {gain} dB");
        assert!(restored.report.restored_share > 0.99, "{}", restored.report.restored_share);
    }
}

#[test]
fn a_cut_out_that_is_mostly_hole_ends_soon() {
    let whole = plain_shot(5, DEFOCUS, Variation::Uniform);
    let is_hole = |at: usize| (at % 320).abs_diff(160).pow(2) + (at / 320).abs_diff(160).pow(2) > 90 * 90;
    let observed = whole.observed.clone().with_mask((0..320 * 320).map(is_hole).collect()).unwrap();
    let iterations = Shot { observed, ..whole }.restored(|_| {}).report.iterations;
    assert!(iterations <= 80, "{iterations}");
}

#[test]
fn a_field_keeps_to_the_kind_and_the_size_that_are_named() {
    let shot = plain_shot(7, DEFOCUS, Variation::Tilt(0.45));
    let found = |family, size| {
        let mut search = Search::default();
        (search.family, search.size) = (family, size);
        cpu().estimate_psf(&shot.observed, &search).unwrap().psf
    };
    assert!(found(Family::Disk, None).is_some_and(|psf| psf.varies()));
    // The true disk is 9 pixels wide. A named kernel's soft rim may add one on each side.
    let narrow = found(Family::Any, Some(3));
    assert!(narrow.as_ref().is_none_or(|psf| psf.width().max(psf.height()) <= 5), "{narrow:?}");
}

#[test]
fn a_field_follows_a_roll_and_a_tilt() {
    for (seed, blur, variation) in
        [(6, Blur::Shake { extent: 15.0 }, Variation::Roll(0.6)), (7, DEFOCUS, Variation::Tilt(0.45))]
    {
        let shot = plain_shot(seed, blur, variation);
        let (field, central) = (shot.found().1, shot.restored(|s| s.uniform = true));
        let [own, one] = [&field, &central].map(|result| shot.gain(&result.image));
        assert!(
            field.psf.varies() && own > one + 0.5,
            "{variation:?}: {own} dB, and {one} with the true central kernel"
        );
        let taps = field.psf.to_image();
        let offsets = |at: usize| [(at % taps.width(), taps.width()), (at / taps.width(), taps.height())];
        let centroid = [0, 1].map(|axis| {
            let offset = |at: usize| offsets(at)[axis].0 as f32 - (offsets(at)[axis].1 / 2) as f32;
            taps.samples().iter().enumerate().map(|(at, tap)| tap * offset(at)).sum::<f32>()
        });
        assert_close(&centroid, &[0.0; 2], 0.55, "the central kernel's centroid");
    }
}

#[test]
fn a_roll_that_no_one_kernel_suits_is_restored_by_a_field() {
    let shot = plain_shot(0, Blur::Streak { length: 8.0, angle: 0.4 }, Variation::Roll(1.1));
    let restored = shot.found().1;
    assert!(restored.psf.varies() && shot.gain(&restored.image) > 3.0, "{} dB", shot.gain(&restored.image));

    // One kernel is not trusted, but the advice leads to one.
    let mut search = Search::default();
    search.uniform = true;
    let refused = cpu().estimate_psf(&shot.observed, &search).unwrap();
    assert!(refused.psf.is_none() && refused.explanation.contains("kernel 'motion'"), "{refused:?}");
    search.family = Family::Motion;
    assert_eq!(cpu().estimate_psf(&shot.observed, &search).unwrap().verdict, Verdict::Blurred);
}

#[test]
fn a_plan_carries_its_field_to_parts_engines_and_methods() {
    let shot = plain_shot(7, DEFOCUS, Variation::Tilt(0.45));
    let grey = |picture: &Image| image(320, 320, |x, y| picture.samples()[(320 + y) * 320 + x]);
    let (observed, sharp) = (grey(&shot.observed), grey(&shot.sharp));
    let field = cpu().estimate_psf(&observed, &Search::default()).unwrap().psf.unwrap();
    let plan =
        Plan::from_bytes(&Plan::deblur(&observed, &field, &Settings::default()).unwrap().to_bytes()).unwrap();
    let whole = cpu().restore(&observed, &plan).unwrap();
    assert!(plan.psf().varies() && whole.report.tiles > 1);

    let bottom = |picture: &Image| {
        let rows = Region { x: 0..320, y: 200..320 }.crop(
            picture.samples(),
            Size { width: 320, height: 320 },
            |own| own,
        );
        Image::new(320, 120, 1, rows).unwrap()
    };
    let [placed, misplaced] = [200, 0].map(|top| {
        aligned_psnr(
            &cpu().restore(&bottom(&observed).placed_at(0, top), &plan).unwrap().image,
            &bottom(&sharp),
        )
    });
    let in_whole = aligned_psnr(&bottom(&whole.image), &bottom(&sharp));
    assert!(placed > in_whole - 0.7 && placed > misplaced + 2.0, "{placed}, {misplaced} and {in_whole} dB");

    let brief = Plan::deblur(
        &observed,
        &field,
        &settings(|s| (s.tolerance, s.max_iterations) = (Some(0.0), Some(3))),
    )
    .unwrap();
    let [fast, exact] = [Device::Cpu, Device::Reference]
        .map(|device| restorer(device, |_| {}).restore(&observed, &brief).unwrap().image);
    assert_close(fast.samples(), exact.samples(), 1e-3, "the engines");

    let accelerated = cpu().deblur(
        &observed,
        &field,
        &settings(|s| (s.method, s.max_iterations) = (Some(nfb_gpu::Method::Accelerated), Some(60))),
    );
    assert!(aligned_psnr(&accelerated.unwrap().image, &sharp) > aligned_psnr(&observed, &sharp) + 2.0);
    for one_kernel in
        [settings(|s| s.uniform = true), settings(|s| s.tv_weight = Some(1e-3)), Settings::paper()]
    {
        assert!(!Plan::deblur(&observed, &field, &one_kernel).unwrap().psf().varies());
    }
}

#[test]
fn stars_that_swell_towards_one_side_get_a_field() {
    let points = point_stars(720, 1).unwrap();
    let sigma = |band: usize| 1.3 + 0.15 * band as f64;
    let swelling = (0..8).fold(points.clone(), |picture, band| {
        let own = degrade(&points, &psf(&format!("gauss:{}", sigma(band))), 0.0, 0).unwrap();
        changed(&picture, |x, y| (x / 90 == band).then(|| own.samples()[y * 720 + x]))
    });
    let found = |scene: &Image| {
        cpu().estimate_psf(&counted(scene, 1e5, 3.0, 1), &Search::default()).unwrap().psf.unwrap()
    };
    let (field, width) = (found(&swelling), |own: Psf| {
        (own.to_image().samples().iter().map(|tap| tap * tap).sum::<f32>() * 12.566).powf(-0.5)
    });
    let widths =
        [1, 6].map(|band| width(field.over(&points, &Region { x: 90 * band..90 * (band + 1), y: 0..720 })));
    assert_close(&widths, &[1, 6].map(|band| sigma(band) as f32), 0.25, "the stars' σ");
    assert!(!found(&degrade(&points, &psf("gauss:1.8"), 0.0, 0).unwrap()).varies());
}

#[test]
fn a_kernel_that_holds_nowhere_does_no_harm_and_is_pointed_out() {
    let sharp = to_eight_bits(&plain_shot(8, Blur::None, Variation::Uniform).observed);
    let restored = cpu().deblur(&sharp, &psf("disk:5"), &Settings::default()).unwrap();
    assert!(aligned_psnr(&restored.image, &sharp) > 35.0);
    assert!(restored.report.warnings.concat().contains("does not fit"), "{:?}", restored.report.warnings);
}
