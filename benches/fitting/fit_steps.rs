//! What the learned steps are trained on: `cargo bench --bench fit_steps -- KIND PHOTOGRAPHS FOLDER FIRST_SEED COUNT`.
//!
//! The kinds are `clean` experiments, and the simulated camera's shots with a `known`, a `rough` or a `found` kernel. Each
//! gives a file that `training/step_examples.py` reads: a problem as the solver has it, its short solve, and the sharp picture.
//! Files that are there already are kept. `training/fit steps` runs this.

#[path = "../common/mod.rs"]
mod common;

use std::ops::ControlFlow;
use std::path::Path;

use nfb_gpu::experiment::degrade::{camera_shake, photograph, to_eight_bits};
use nfb_gpu::experiment::specimens::{cells, counted, with_lamps};
use nfb_gpu::solver::driver::{Batching, drive};
use nfb_gpu::solver::hardware::Backend;
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Image, Psf, Refine, Search, Settings};
use serde_json::json;
use simulated_camera::{Album, Blur, Curve, Motif, Recipe, Variation};

use crate::common::shots::{Shot, lot, night_recipe, page_recipe, plain_recipe, recipe};
use crate::common::{Outcome, arguments, cpu, grey, on_each_core};

const SIDES: [usize; 3] = [208, 240, 288];

struct Lesson {
    observed: Image,
    /// There is none for a denoising.
    psf: Option<Psf>,
    sharp: Sharp,
}

enum Sharp {
    InPlace(Image),
    /// A kernel that is not the true one moves the picture.
    ToAlign(Box<Shot>),
}

fn main() -> Outcome<()> {
    let [kind, photographs, folder, first, count] = &arguments()[..] else {
        println!("fit_steps: skipped; `training/fit` runs it");
        return Ok(());
    };
    let (album, seeds) =
        (Album::open(photographs.as_ref())?, Vec::from_iter((first.parse()?..).take(count.parse()?)));
    std::fs::create_dir_all(folder)?;
    on_each_core(&seeds, |&seed| {
        let path = Path::new(folder).join(format!("{seed}.{kind}"));
        if path.exists() {
            return Ok(());
        }
        let lesson = match kind.as_str() {
            "clean" => Some(clean(seed, &album)?),
            "known" => Some(known(shot(seed, &album)?)?),
            "rough" => Some(rough(seed, &album)?),
            "found" => found(shot(seed, &album)?)?,
            _ => return Err("the kinds are clean, known, rough and found".into()),
        };
        if let Some(bytes) = lesson.map(|lesson| solved(lesson, seed)).transpose()?.flatten() {
            std::fs::write(path.with_extension("part"), bytes)?;
            std::fs::rename(path.with_extension("part"), path)?;
        }
        Ok(())
    })?;
    Ok(())
}

/// From `low` to `high`, with each ratio as likely as the next.
fn scale(seed: u64, purpose: u64, [low, high]: [f64; 2]) -> f64 {
    low * (high / low).powf(lot(seed, purpose))
}

/// Photographs teach more than drawn scenes do.
fn with_more_photographs(mut recipe: Recipe) -> Recipe {
    if lot(recipe.seed, 50) < 0.35 && recipe.scene.motif != Motif::Page {
        recipe.scene.motif = Motif::Photograph;
    }
    recipe
}

/// An exact kernel or none, on a picture as it is shown, with white noise or that of photons.
fn clean(seed: u64, album: &Album) -> Outcome<Lesson> {
    let size = lot(seed, 51);
    let psf: Psf = match seed % 9 {
        0 => Psf::identity(),
        1 => format!("avg{}", 3 + 2 * (5.0 * size) as u8).parse()?,
        2 => format!("disk:{}", 1.5 * 7f64.powf(size)).parse()?,
        3 => format!("motion:{},{}", 5.0 * 7f64.powf(size), seed / 9 % 24 * 15 / 2).parse()?,
        4 | 5 => camera_shake(9 + 2 * (16.0 * size) as usize, seed)?,
        6 if lot(seed, 52) < 0.4 => format!("airy:{}", 2.0 + 3.0 * size).parse()?,
        6 => format!("disk:{}", 2.5 + 3.0 * size).parse()?,
        _ => format!("gauss:{}", 0.7 * 5f64.powf(size)).parse()?,
    };
    let side = SIDES[0] + psf.width().max(psf.height());
    let mut recipe = with_more_photographs(plain_recipe(seed, &[side]));
    (recipe.blur, recipe.lens, recipe.scene.lamps) = (Blur::None, scale(seed, 53, [0.2, 0.9]) as f32, 0.0);
    recipe.development.curve = Some(Curve::SRGB);
    let scene = Shot::new(recipe, album)?.sharp;
    let (scene, has_photons) = match lot(seed, 54) {
        ..0.04 => (cells(side, seed)?, lot(seed, 55) < 0.8),
        ..0.09 => (with_lamps(&grey(&scene)?, seed), false),
        ..0.48 => (grey(&scene)?, lot(seed, 55) < 0.1),
        _ => (scene, lot(seed, 55) < 0.1),
    };
    let is_blurred = psf.width() * psf.height() > 1;
    let noise = scale(seed, 56, if is_blurred { [0.001, 0.06] } else { [0.008, 0.15] });
    let (blurred, sharp) = photograph(&scene, &psf, if has_photons { 0.0 } else { noise }, seed)?;
    let observed = match (has_photons, lot(seed, 57)) {
        (true, _) => counted(&blurred, scale(seed, 56, [15.0, 5000.0]), 1.5, seed),
        (false, ..0.75) => to_eight_bits(&blurred),
        (false, _) => blurred,
    };
    Ok(Lesson { observed, psf: is_blurred.then_some(psf), sharp: Sharp::InPlace(sharp) })
}

/// One without sharp parts, which the steps never see.
fn shot(seed: u64, album: &Album) -> Outcome<Shot> {
    let kind = match lot(seed, 51) {
        ..0.15 => night_recipe,
        ..0.19 => page_recipe,
        ..0.27 => plain_recipe,
        _ => recipe,
    };
    let mut recipe = with_more_photographs(kind(seed, &SIDES));
    if matches!(recipe.variation, Variation::SharpSubject(_) | Variation::MovingSubject(_) | Variation::Stamp)
    {
        recipe.variation = Variation::Uniform;
    }
    let mut shot = Shot::new(recipe, album)?;
    if lot(seed, 52) < 0.2 {
        (shot.observed, shot.sharp) = (grey(&shot.observed)?, grey(&shot.sharp)?);
    }
    Ok(shot)
}

fn known(shot: Shot) -> Outcome<Lesson> {
    let psf = match lot(shot.recipe.seed, 53) {
        _ if !shot.is_blurred() => None,
        ..0.5 => Some(shot.psf.clone()),
        _ => Some(shot.measured_psf()?),
    };
    Ok(Lesson { observed: shot.observed, psf, sharp: Sharp::InPlace(shot.sharp) })
}

/// A shake that was recorded elsewhere in the frame. With little noise its error is what limits the result.
fn rough(seed: u64, album: &Album) -> Outcome<Lesson> {
    let mut recipe =
        with_more_photographs(if seed.is_multiple_of(3) { recipe } else { plain_recipe }(seed, &SIDES));
    (recipe.blur, recipe.variation) =
        (Blur::Shake { extent: scale(seed, 51, [9.0, 34.0]) as f32 }, Variation::Uniform);
    let mut shot = Shot::new(recipe, album)?;
    if lot(seed, 52) < 0.5 {
        (shot.observed, shot.sharp) = (grey(&shot.observed)?, grey(&shot.sharp)?);
    }
    let psf = shot.mistaken_psf_by(scale(seed, 53, [0.15, 0.6]) as f32)?;
    Ok(Lesson { observed: shot.observed.clone(), psf: Some(psf), sharp: Sharp::ToAlign(shot.into()) })
}

fn found(shot: Shot) -> Outcome<Option<Lesson>> {
    if !shot.is_blurred() {
        return Ok(None);
    }
    let mut search = Search::default();
    search.uniform = true;
    let psf = cpu(Some(1))?.estimate_psf(&shot.observed, &search)?.psf;
    Ok(psf.map(|psf| Lesson {
        observed: shot.observed.clone(),
        psf: Some(psf),
        sharp: Sharp::ToAlign(shot.into()),
    }))
}

/// A disk and some scattered pixels.
fn with_holes(image: Image, seed: u64) -> Outcome<Image> {
    let (width, area) = (image.width(), image.width() * image.height());
    let [x, y, radius] = [58, 59, 60].map(|purpose| width as f64 * lot(seed, purpose));
    let is_hole = |at: usize| {
        ((at % width) as f64 - x).hypot((at / width) as f64 - y) < 0.2 * radius || at * at % 997 < 4
    };
    Ok(image.with_mask((0..area).map(is_hole).collect())?)
}

/// A line of JSON, and then float32: the kernel, the short solve on its frame, the observed values, their weights and
/// the sharp picture. There is nothing to learn from a kernel that makes the picture worse.
fn solved(Lesson { observed, psf, sharp }: Lesson, seed: u64) -> Outcome<Option<Vec<u8>>> {
    let observed = if lot(seed, 61) < 0.04 { with_holes(observed, seed)? } else { observed };
    let mut settings = Settings::default();
    (settings.uniform, settings.refine) = (true, Refine::On);
    settings.max_iterations = Some(scale(seed, 62, [8.0, 32.0]) as usize);
    let mut plan = cpu(Some(1))?.plan(&observed, psf.as_ref(), &settings)?;
    // The steps should outlast a new fit of the weights.
    let (prior, factor) = (*plan.grounds().1, scale(seed, 63, [0.75, 1.3]));
    plan.reweigh(factor * prior.tv_weight, factor * prior.hessian_weight);

    let job = Job::new(&observed, plan)?;
    let (problem, tone, mut engine) = (job.whole_problem(), job.tone(), Backend::cpu(1).engine);
    let (Some(guidance), Some(weighting)) = (problem.guidance, &problem.weighting) else { return Ok(None) };
    if problem.floors.is_some() {
        return Ok(None);
    }
    let mut controller = job.controller(&problem, false);
    drive(&mut *engine, &problem, job.scheme, &mut controller, Batching::Timed, |_, _| {
        ControlFlow::Continue(())
    })?;
    let pilot = engine.fetch()?.picture;

    let sharp = match sharp {
        Sharp::InPlace(sharp) => sharp.samples().to_vec(),
        Sharp::ToAlign(shot) => {
            let samples = job.blur.visible().crop(&pilot, job.blur.frame(), |value| tone.to_sample(value));
            let result = Image::new(observed.width(), observed.height(), observed.channels(), samples)?;
            if shot.look(&result) < shot.look(&shot.observed) {
                return Ok(None);
            }
            shot.original_under(&result).samples(&result)
        }
    };
    let psf = problem.blur.psf.to_image();
    let header = json!({
        "shape": [observed.channels(), observed.height(), observed.width()], "kernel": [psf.height(), psf.width()],
        "frame": [job.blur.frame().height, job.blur.frame().width],
        "corner": [job.blur.visible().y.start, job.blur.visible().x.start], "tone": tone, "guidance": guidance,
        "prior": [problem.prior.tv_weight, problem.prior.hessian_weight], "threshold": weighting.threshold,
    });
    let numbers =
        [psf.samples(), &pilot, &problem.observed, &weighting.weights, &sharp].into_iter().flatten();
    Ok(Some(format!("{header}\n").bytes().chain(numbers.flat_map(|number| number.to_le_bytes())).collect()))
}
