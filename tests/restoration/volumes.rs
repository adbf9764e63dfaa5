//! Z-stacks: the engines, the plan, and what a camera does to a stack.

use std::ops::ControlFlow;

use nfb_gpu::engine::cpu::CpuEngine;
use nfb_gpu::engine::interface::Engine;
use nfb_gpu::model::statistics::mean;
use nfb_gpu::model::volume::block::{Block, Extent};
use nfb_gpu::model::volume::terms::UNSEEN;
use nfb_gpu::simd::lanes::VectorUnit;
use nfb_gpu::{Device, Error, Report, Restorer, Settings, Status, Volume, VolumeBlur, VolumePlan};
use proptest::prelude::*;

use crate::common::engines::step;
use crate::common::volumes::*;
use crate::common::{assert_close, changed, cpu, mapped, random, restorer, settings};

const SIDES: [usize; 3] = [48, 48, 13];
const CONFOCAL: &str = "mode=confocal";

fn restored_on(restorer: &mut Restorer, stack: &Volume, blur: VolumeBlur) -> (Vec<f32>, Report) {
    let plan = restorer.plan_volume(stack, &blur, &Settings::default()).unwrap();
    let restoration = restorer.restore_volume(stack, &plan).unwrap();
    (samples(&restoration.volume), restoration.report)
}

fn restored(stack: &Volume, keys: &str) -> (Vec<f32>, Report) {
    restored_on(&mut cpu(), stack, VolumeBlur::Optics(optics(keys)))
}

fn edited(stack: &Volume, change: impl Fn([usize; 3], f32) -> f32) -> Volume {
    let planes = stack.planes().iter().enumerate();
    let edit = |(z, plane): (usize, &nfb_gpu::Image)| {
        changed(plane, |x, y| Some(change([x, y, z], plane.samples()[y * plane.width() + x])))
    };
    Volume::new(planes.map(edit).collect()).unwrap()
}

#[test]
fn the_cpu_follows_the_reference_on_every_instruction_set_and_on_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for unit in VectorUnit::all() {
        let mut engine = CpuEngine::new(unit, None);
        pool.install(|| {
            volume_cases().iter().for_each(|case| assert_volume_follows_reference(&mut engine, case))
        });
    }
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn the_roughness_prox_is_where_its_slopes_vanish(state in -30f32..30.0, bend in -8f32..8.0, power in -3i32..3) {
        let (weights, bend) = (VolumeCase::new([1; 3], [0; 2], false).weights, bend * 10f32.powi(power));
        let [[x, s_x], [v, _]] = weights.unfolded(weights.solved(state, bend));
        let ratio = v / (x + weights.softening);
        let pull = weights.roughness / weights.floor_penalty * ratio * ratio;
        prop_assert!((s_x - state).abs() <= 1e-3 * (1.0 + pull));
        let slope = x - state - pull;
        let holds = if x > 0.0 { slope.abs() <= 1e-3 * (1.0 + pull) } else { slope >= -1e-4 };
        prop_assert!(holds);
        prop_assert!((weights.stiffness() * ratio + v - bend).abs() <= 1e-5 * bend.abs());
    }
}

#[test]
fn a_long_run_ends_at_the_minimum_of_the_stated_objective() {
    let mut case = VolumeCase::new([8, 8, 4], [0, 0], false);
    case.background.iter_mut().for_each(|own| *own += 0.1);
    let mut engine = CpuEngine::new(VectorUnit::detect(), None);
    case.lend(|problem| engine.load_volume(problem)).unwrap();
    (0..60).for_each(|_| engine.submit(&[step(1); 32]).unwrap());
    let (solution, VolumeCase { counts, background, psf, weights, .. }) =
        (engine.fetch_volume().unwrap(), &case);
    let objective = |x: &[f64]| {
        let at = |[i, j, k]: [usize; 3]| x[k % 4 * 64 + j % 8 * 8 + i % 8];
        let cost = |n: usize| {
            let [i, j, k] = [8 + n % 8, 8 + n / 8 % 8, 4 + n / 64];
            let taps = psf.values.iter().enumerate();
            let blurred =
                taps.map(|(t, &tap)| f64::from(tap) * at([i + 2 - t % 5, j + 2 - t / 5 % 4, k + 1 - t / 20]));
            let (light, count) =
                (blurred.sum::<f64>() + f64::from(background[n % 64]), f64::from(counts.values[n].abs()));
            let is_free = counts.values[n] == UNSEEN || counts.values[n] < 0.0 && light > count;
            let fit = if is_free { 0.0 } else { light - count + count * (count.max(1e-300) / light).ln() };
            let bend = at([i - 1, j, k]) + at([i + 1, j, k]) + at([i, j - 1, k]) + at([i, j + 1, k])
                - 4.0 * x[n]
                + f64::from(weights.deep_share) * (at([i, j, k - 1]) + at([i, j, k + 1]) - 2.0 * x[n]);
            fit + f64::from(weights.roughness) * bend * bend / (x[n] + f64::from(weights.softening))
        };
        (0..256).map(cost).sum::<f64>()
    };
    let best = Vec::from_iter(solution.picture.iter().map(|&light| f64::from(light.max(0.0))));
    assert!((objective(&best) / solution.objective - 1.0).abs() < 1e-4);
    for (voxel, change) in (0..256).flat_map(|voxel| [(voxel, -0.02), (voxel, 0.02)]) {
        let mut moved = best.clone();
        moved[voxel] = (moved[voxel] + change).max(0.0);
        assert!(objective(&moved) > objective(&best) - 1e-6, "{voxel}");
    }
}

#[test]
fn every_mode_comes_far_closer_to_the_truth_even_on_five_planes() {
    let modes = ["depth=0", CONFOCAL, "mode=two-photon,excitation=900", "mode=light-sheet,sheet=1"];
    for (keys, depth) in modes.into_iter().zip([13; 4]).chain([("depth=0", 5), (CONFOCAL, 5)]) {
        let (stack, truth) = recorded(&beads([48, 48, depth]), &optics(keys), 2000.0);
        let (result, report) = restored(&stack, keys);
        let [before, after] = [samples(&stack), result].map(|own| likeness(&own, &truth));
        assert!(before < 0.55 && after > 0.8, "{keys}, {depth} planes: {before} to {after}");
        assert_eq!((report.status, report.iterations), (Status::Converged, 20));
    }
}

/// Around the beads, and above the background between them.
fn bead_light(values: &[f32]) -> f64 {
    let is_near = |at: &usize| (at % 12).abs_diff(6).max((at / SIDES[0] % 12).abs_diff(6)) <= 2;
    let (near, far): (Vec<usize>, Vec<usize>) = (0..values.len()).partition(is_near);
    let mean = |places: Vec<usize>| {
        places.iter().map(|&at| f64::from(values[at])).sum::<f64>() / places.len() as f64
    };
    mean(near) - mean(far)
}

#[test]
fn a_lost_plane_leaves_the_weight_as_it_was() {
    let stack = recorded(&beads(SIDES), &optics(CONFOCAL), 500.0).0;
    let holed = edited(&stack, |[_, _, z], count| if z == 3 { 0.0 } else { count });
    let [whole, holed] = [&stack, &holed].map(|own| restored(own, CONFOCAL).1.roughness_weight);
    assert!((holed / whole).ln().abs() < 0.7, "{holed} against {whole}");
}

#[test]
fn a_wide_hole_leaves_the_weight_as_it_was() {
    let stack = recorded(&beads(SIDES), &optics(CONFOCAL), 500.0).0;
    let holed = edited(&stack, |[x, ..], count| if x >= 24 { f32::NAN } else { count });
    let [whole, holed] = [&stack, &holed].map(|own| restored(own, CONFOCAL).1.roughness_weight);
    assert!((holed / whole).ln().abs() < 0.7, "{holed} against {whole}");
}

#[test]
fn the_background_does_not_rise() {
    let (stack, truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 200.0);
    let [truth, result] = [truth, restored(&stack, CONFOCAL).0].map(|own| mean(own.into_iter()));
    // The noise there is 2.2.
    assert!((result - truth).abs() < 0.25, "{result} against {truth}");
}

#[test]
fn a_psf_tells_the_voxels_proportions_and_is_one_bead() {
    let psf = point_spread(&optics("mode=confocal,pixel=0.04,spacing=0.04"), [61, 61, 41]);
    let elongation = psf.width_at_half(2) / psf.width_at_half(0);
    assert!((1.9..2.5).contains(&elongation), "{elongation}");

    let pair = Block::from_fn(psf.extent, |[x, y, z]| {
        psf.at([(x + 20) % 61, y, z]) + 0.7 * psf.at([(x + 41) % 61, y, z])
    });
    let stack = recorded(&beads(SIDES), &optics(CONFOCAL), 200.0).0;
    let refusal = cpu().plan_volume(&stack, &VolumeBlur::Measured(volume_of(&pair)), &Settings::default());
    assert!(refusal.unwrap_err().to_string().contains("more than one bead"));
}

#[test]
fn spots_keep_their_light_on_any_offset_and_gain() {
    let (stack, truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 2000.0);
    let result = restored(&stack, CONFOCAL).0;
    assert!(
        (bead_light(&result) / bead_light(&truth) - 1.0).abs() < 0.03,
        "{}",
        bead_light(&result) / bead_light(&truth)
    );
    let other = restored(&edited(&stack, |_, count| 1e-6 * (count - 5000.0)), CONFOCAL).0;
    assert_close(&Vec::from_iter(other.iter().map(|own| 1e6 * own + 5000.0)), &result, 60.0, "rescaled");
}

#[test]
fn hot_pixels_clipping_wedges_and_holes_are_found_and_do_little_harm() {
    let (stack, truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 2000.0);
    let is_blank = |[x, _, z]: [usize; 3]| x + z < 10 || z == 12;
    let damaged = edited(&stack, |voxel, count| match voxel {
        _ if is_blank(voxel) => 0.0,
        [25, 36, _] => 1500.0,
        [36..38, 23..26, 3] => f32::NAN,
        _ => count.min(1600.0),
    });
    let (result, Report { findings, .. }) = restored(&damaged, CONFOCAL);
    assert!(
        findings.hot_pixels >= 12
            && findings.clipped > 0.0
            && findings.blank > 0.13
            && findings.missing > 0.0,
        "{findings:?}"
    );
    let voxel = |at: usize| [at % 48, at / 48 % 48, at / 48 / 48];
    for (at, (after, before)) in result.iter().zip(samples(&damaged)).enumerate() {
        assert!(
            after.is_nan() == before.is_nan() && (!is_blank(voxel(at)) || *after == 0.0),
            "{:?}",
            voxel(at)
        );
    }
    let sound = |values: &[f32]| {
        Vec::from_iter(
            (0..values.len())
                .filter(|&at| voxel(at)[0] >= 12 && voxel(at)[2] < 12 && !result[at].is_nan())
                .map(|at| values[at]),
        )
    };
    let [clean, mended] =
        [&restored(&stack, CONFOCAL).0, &result].map(|own| likeness(&sound(own), &sound(&truth)));
    assert!(mended > clean - 0.08, "{mended} against {clean}");
}

#[test]
fn a_measured_psf_is_cleaned_centred_and_resampled() {
    let (mut stack, truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 2000.0);
    stack.voxel = [0.08, 0.08, 0.2].map(Some);
    let fine = point_spread(&optics("mode=confocal,pixel=0.05,spacing=0.1"), [41, 41, 31]);
    let (noise, peak) = (random(45 * 45 * 35, 5), fine.at([20, 20, 15]));
    let mut bead = volume_of(&Block::from_fn(Extent::new([45, 45, 35]), |[x, y, z]| {
        let light = if x < 41 && y >= 4 && z < 31 { fine.at([x, y - 4, z]) / peak } else { 0.0 };
        let hot = 3.0 * f32::from([x, y, z] == [5, 9, 3]);
        light + hot + 0.1 + 0.002 * noise[(z * 45 + y) * 45 + x] as f32
    }));
    bead.voxel = [0.05, 0.05, 0.1].map(Some);
    let (result, report) = restored_on(&mut cpu(), &stack, VolumeBlur::Measured(bead));
    let [exact, measured] = [restored(&stack, CONFOCAL).0, result].map(|own| likeness(&own, &truth));
    assert!(measured > exact - 0.05, "{measured} against {exact}");
    assert!(
        ["noise", "offset", "centred", "0.625"].iter().all(|word| report.findings.to_string().contains(word))
    );

    let flat = VolumeBlur::Measured(volume_of(&Block::from_fn(Extent::new([17, 17, 5]), |_| 1.0)));
    assert!(
        cpu()
            .plan_volume(&stack, &flat, &Settings::default())
            .unwrap_err()
            .to_string()
            .contains("no bright point")
    );
}

#[test]
fn the_depth_and_its_direction_are_found_and_none_where_there_is_no_aberration() {
    for (keys, expected) in [("sample=1.4,depth=6", 6.0), ("sample=1.4,depth=-6", -6.0), ("depth=0", 0.0)] {
        let stack = recorded(&beads([48, 48, 21]), &optics(keys), 3000.0).0;
        let found = restored(&stack, "sample=1.4").1.optics.unwrap().depth.unwrap();
        assert!((found - expected).abs() < 2.0, "{keys}: {found}");
    }
}

#[test]
fn tiles_and_threads_give_the_same_stack() {
    let stack = recorded(&beads([180, 24, 7]), &optics(CONFOCAL), 500.0).0;
    let with = |threads: usize, memory: Option<usize>| {
        let mut restorer =
            restorer(Device::Cpu, |hardware| (hardware.threads, hardware.memory) = (Some(threads), memory));
        restored_on(&mut restorer, &stack, VolumeBlur::Optics(optics(CONFOCAL)))
    };
    let (whole, (tiled, report)) = (with(1, None).0, with(1, Some(1_900_000)));
    assert!(report.tiles > 1);
    assert_close(&tiled, &whole, 0.02 * f64::from(whole.iter().copied().fold(0.0, f32::max)), "tiled");
    assert_eq!(with(3, None).0, whole);

    let plan =
        cpu().plan_volume(&stack, &VolumeBlur::Optics(optics(CONFOCAL)), &Settings::default()).unwrap();
    let cramped =
        restorer(Device::Cpu, |hardware| hardware.memory = Some(100_000)).restore_volume(&stack, &plan);
    assert!(matches!(cramped, Err(Error::TooLarge(advice)) if advice.contains("allow 2 MB")));
}

#[test]
fn a_plan_travels_as_bytes_and_serves_a_stack_that_has_bleached() {
    let (stack, truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 2000.0);
    let plan =
        cpu().plan_volume(&stack, &VolumeBlur::Optics(optics(CONFOCAL)), &Settings::default()).unwrap();
    let plan = VolumePlan::from_bytes(&plan.to_bytes()).unwrap();
    assert!(nfb_gpu::Plan::from_bytes(&plan.to_bytes()).is_err());

    let (dim, dim_truth) = recorded(&beads(SIDES), &optics(CONFOCAL), 500.0);
    let result = samples(&cpu().restore_volume(&dim, &plan).unwrap().volume);
    let (likeness, kept) = (likeness(&result, &truth), bead_light(&result) / bead_light(&dim_truth));
    assert!(likeness > 0.75 && (kept - 1.0).abs() < 0.1, "{likeness} {kept}");
}

#[test]
fn settings_are_honoured_or_refused_and_an_observer_can_stop_the_run() {
    let (stack, blur) =
        (recorded(&beads([24, 24, 5]), &optics(CONFOCAL), 500.0).0, VolumeBlur::Optics(optics(CONFOCAL)));
    let report = |restorer: &mut Restorer, settings: Settings| {
        let plan = restorer.plan_volume(&stack, &blur, &settings)?;
        restorer.restore_volume(&stack, &plan).map(|restoration| restoration.report)
    };
    let ending =
        |settings: Settings| report(&mut cpu(), settings).map(|own| (own.status, own.iterations)).unwrap();
    assert_eq!(ending(settings(|own| own.max_iterations = Some(3))), (Status::MaxIterations, 3));
    assert_eq!(ending(settings(|own| (own.tolerance, own.max_iterations) = (Some(0.0), Some(30)))).1, 30);
    assert!(matches!(ending(settings(|own| own.tolerance = Some(1e-3))), (Status::Converged, 21..2000)));
    let [usual, strong] =
        [1.0, 3.0].map(|factor| report(&mut cpu(), settings(|own| own.strength = Some(factor))).unwrap());
    assert!((strong.roughness_weight / usual.roughness_weight - 3.0).abs() < 1e-4);
    assert!(
        report(&mut cpu(), settings(|own| own.tv_weight = Some(0.1)))
            .unwrap_err()
            .to_string()
            .contains("TV weight")
    );

    let mut restorer = cpu();
    restorer.on_progress(|_| ControlFlow::Break(()));
    assert!(matches!(
        report(&mut restorer, Settings::default()).unwrap(),
        Report { status: Status::Interrupted, iterations: 1, .. }
    ));
}

#[test]
fn flat_tiny_and_empty_stacks_come_back_finite() {
    let stack = recorded(&beads([12, 12, 3]), &optics(CONFOCAL), 50.0).0;
    let flat = Volume::new(stack.planes().iter().map(|plane| mapped(plane, |_| 7.0)).collect()).unwrap();
    assert_eq!(restored(&flat, "depth=0").0, samples(&flat));
    for sides in [[1, 1, 4], [2, 1, 2], [3, 9, 1]] {
        let tiny = volume_of(&Block::from_fn(Extent::new(sides), |[x, y, z]| ((x + 2 * y + z) % 3) as f32));
        assert!(restored(&tiny, "sample=1.4").0.iter().all(|sample| sample.is_finite()), "{sides:?}");
    }
    let empty = edited(&stack, |_, _| f32::NAN);
    assert!(cpu().plan_volume(&empty, &VolumeBlur::Optics(optics(CONFOCAL)), &Settings::default()).is_err());
}
