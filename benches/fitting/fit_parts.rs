//! What the map of sharp parts is trained on: `cargo bench --bench fit_parts -- PHOTOGRAPHS FOLDER FIRST_SEED COUNT`.
//!
//! Each shot gives some files of float32: for each cell of a square, the network's traces and the share that is sharp.
//! `training/fit parts` runs this.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;

use nfb_gpu::estimate::damage::observation::Observation;
use nfb_gpu::estimate::sharp_parts::SharpTest;
use nfb_gpu::estimate::survey::find_damage;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::specimens::{cells, counted, point_stars};
use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::simd::convolution::Spares;
use nfb_gpu::{Image, Psf};
use simulated_camera::{Album, Blur, Format, Motif, Recipe, Variation};

use crate::common::shots::{Shot, lot, night_recipe, plain_recipe, recipe};
use crate::common::{Outcome, arguments, grey, on_each_core};

fn main() -> Outcome<()> {
    let [photographs, folder, first, count] = &arguments()[..] else {
        println!("fit_parts: skipped; `training/fit` runs it");
        return Ok(());
    };
    let (album, seeds) =
        (Album::open(photographs.as_ref())?, Vec::from_iter((first.parse()?..).take(count.parse()?)));
    std::fs::create_dir_all(folder)?;
    on_each_core(&seeds, |&seed| {
        let mut shot = match seed % 8 {
            0 => as_a_specimen(Shot::new(mixed_recipe(seed), &album)?)?,
            1 => as_an_experiment(seed, &album)?,
            _ => Shot::new(mixed_recipe(seed), &album)?,
        };
        if lot(seed, 50) < 0.12 {
            shot.observed = with_holes(shot.observed, seed)?;
        }
        let kernels = match shot.recipe.blur {
            Blur::None => vec![any_kernel(seed)?, any_kernel(seed + 1)?],
            _ if seed % 8 == 1 => vec![shot.psf.clone()],
            _ if seed % 2 == 0 => vec![shot.psf.clone(), shot.mistaken_psf()?],
            _ => vec![shot.measured_psf()?, shot.mistaken_psf()?],
        };
        for (psf, number) in kernels.iter().zip(0..) {
            if let Some(values) = example(&shot, psf) {
                std::fs::write(
                    Path::new(folder).join(format!("{seed}-{number}")),
                    Vec::from_iter(values.into_iter().flat_map(f32::to_le_bytes)),
                )?;
            }
        }
        Ok(())
    })?;
    Ok(())
}

/// For a shot that has no blur.
fn any_kernel(seed: u64) -> Outcome<Psf> {
    let size = 6f64.powf(lot(seed, 57));
    let names = [
        format!("disk:{}", 2.5 * size),
        format!("gauss:{}", 1.5 * size),
        format!("motion:{},{}", 8.0 * size, seed % 180),
    ];
    Ok(names[seed as usize % 3].parse()?)
}

/// Over half of them have both sharp and blurred parts.
fn mixed_recipe(seed: u64) -> Recipe {
    let kinds = [recipe, recipe, recipe, night_recipe, plain_recipe, plain_recipe];
    let mut recipe = kinds[(6.0 * lot(seed, 51)) as usize](seed, &[256]);
    recipe.scene.motif = match lot(seed, 58) {
        _ if recipe.scene.motif == Motif::Page => Motif::Page,
        ..0.55 => Motif::Photograph,
        0.85.. => Motif::Chart,
        _ => recipe.scene.motif,
    };
    if recipe.blur == Blur::None {
        // An enlargement has no detail for a kernel to remove.
        recipe.delivery.resizing = recipe.delivery.resizing.min(1.0);
    } else if recipe.blur.extent() > 14.0 {
        recipe.size = [384; 2];
    }
    let share = 0.015 * 30f32.powf(lot(seed, 52) as f32);
    recipe.variation = match lot(seed, 53) {
        _ if recipe.blur == Blur::None => return recipe,
        ..0.22 => Variation::SharpSubject(share),
        ..0.34 => Variation::MovingSubject(share + 0.05),
        ..0.62 => Variation::Stamp,
        _ => return recipe,
    };
    recipe.delivery.resizing = recipe.delivery.resizing.min(1.0);
    recipe
}

/// Cells, stars or the scene itself under an even blur, in few photons. Their noise is as uneven as any detail.
fn as_a_specimen(mut shot: Shot) -> Outcome<Shot> {
    let (seed, side) = (shot.recipe.seed, shot.observed.width());
    let scene = match lot(seed, 59) {
        ..0.5 => cells(side, seed)?,
        ..0.75 => point_stars(side, seed)?,
        _ => grey(&shot.sharp)?,
    };
    if shot.recipe.blur == Blur::None || lot(seed, 60) < 0.5 {
        shot.recipe.blur = Blur::Soft { sigma: 1.0 + 2.0 * lot(seed, 61) as f32 };
        shot = Shot::new(Recipe { variation: Variation::Uniform, ..shot.recipe }, &Album::default())?;
    }
    let (peak, read_noise) = (3.0 * 3000f64.powf(lot(seed, 62)), (4.0 * lot(seed, 63) - 1.5).max(0.0));
    shot.observed = counted(&degrade(&scene, &shot.psf, 0.0, 0)?, peak, read_noise, seed);
    shot.spared = shot.spared.map(|_| 0.0);
    Ok(shot)
}

/// A crisp scene under an exact kernel, with white noise or none, as a researcher makes it.
fn as_an_experiment(seed: u64, album: &Album) -> Outcome<Shot> {
    let mut recipe = plain_recipe(seed, &[128, 192, 256]);
    (recipe.lens, recipe.delivery.format) = (0.1, Format::Png);
    if lot(seed, 58) < 0.7 {
        recipe.scene.motif = Motif::Chart;
    }
    let mut shot = Shot::new(recipe, album)?;
    let size = lot(seed, 59);
    let names = [format!("avg{}", 3 + 2 * (5.0 * size) as u8), format!("disk:{}", 1.7 + 4.0 * size)];
    if recipe.blur == Blur::None || lot(seed, 60) < 0.4 {
        shot.psf = names[usize::from(lot(seed, 61) < 0.5)].parse()?;
        shot.recipe.blur = Blur::Defocus { radius: 0.5 * shot.psf.width() as f32, rim: 0.0 };
    }
    shot.observed = degrade(&grey(&shot.sharp)?, &shot.psf, 0.03 * lot(seed, 62).powi(4), seed)?;
    shot.spared = shot.spared.map(|_| 0.0);
    Ok(shot)
}

/// A disk and some scattered pixels, or all but a disk.
fn with_holes(image: Image, seed: u64) -> Outcome<Image> {
    let side = image.width();
    let [x, y, radius] = [54, 55, 56].map(|purpose| side as f64 * lot(seed, purpose));
    let is_hole = |at: usize| {
        let is_inside = ((at % side) as f64 - x).hypot((at / side) as f64 - y) < 0.6 * radius;
        if seed.is_multiple_of(3) && radius > 100.0 {
            !is_inside
        } else {
            is_inside || seed % 3 == 1 && at * at % 97 == 1
        }
    };
    Ok(image.with_mask((0..side * side).map(is_hole).collect())?)
}

fn example(shot: &Shot, psf: &Psf) -> Option<Vec<f32>> {
    let (mut observation, side) = (Observation::new(&shot.observed), shot.observed.width());
    find_damage(&mut observation, psf);
    let (test, size) = (SharpTest::new(&observation, psf)?, Size { width: side, height: side });
    let traces = test.traces(&observation, psf, &Region::whole(size), &mut Spares::default())?;
    let spared = shot.spared.resized(side / test.cell(), side / test.cell());
    let share = |at: usize| {
        let [x, y] = [at % traces.size.width, at / traces.size.width].map(|at| at.min(spared.width - 1));
        spared.at(x, y).clamp(0.0, 1.0)
    };
    Some(traces.pixels().enumerate().flat_map(|(at, own)| own.iter().copied().chain([share(at)])).collect())
}
