//! The measurements that the tables in `src/fitted` are fitted to. `training/fit` runs this, and then fits them.
//!
//! `cargo bench --bench fit -- shots PHOTOGRAPHS FIRST_SEED COUNT` takes the simulated camera's shots, or with `plain`,
//! `night`, `page` or `deceptive` more of those kinds, and
//! `cargo bench --bench fit -- clean PHOTOGRAPHS` the cases with an exact kernel and white noise. Each prints a line
//! of JSON for each picture.

#[path = "../common/mod.rs"]
mod common;

use std::cell::OnceCell;
use std::ops::ControlFlow;

use nfb_gpu::estimate::blind::find::find;
use nfb_gpu::model::tone::Curve;
use nfb_gpu::{Estimate, Image, Plan, Psf, Refine, Restorer, Search, Settings};
use serde_json::{Value, json};
use simulated_camera::{Album, Blur, Motif};

use crate::common::cases::all_cases;
use crate::common::shots::{Shot, deceptive_recipe, lot, night_recipe, page_recipe, plain_recipe, recipe};
use crate::common::{Outcome, arguments, cpu, grey, on_each_core};

/// So many of a shot's candidates are restored with.
const TRIED: usize = 5;

fn main() -> Outcome<()> {
    match &arguments().iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        [kind @ ("shots" | "plain" | "night" | "page" | "deceptive"), folder, first, count] => {
            let recipe = match *kind {
                "plain" => plain_recipe,
                "night" => night_recipe,
                "page" => page_recipe,
                "deceptive" => deceptive_recipe,
                _ => recipe,
            };
            let (album, seeds) =
                (Album::open(folder.as_ref())?, Vec::from_iter((first.parse()?..).take(count.parse()?)));
            on_each_core(&seeds, |&seed| {
                let mut shot = Shot::new(recipe(seed, &[240, 288, 336, 416]), &album)?;
                if lot(seed, 5) < 0.55 {
                    (shot.observed, shot.sharp) = (grey(&shot.observed)?, grey(&shot.sharp)?);
                }
                println!("{}", of_shot(&shot)?);
                Ok(())
            })?;
        }
        ["clean", folder] => {
            let cases = all_cases(folder.as_ref(), 200)?;
            on_each_core(&cases, |case| {
                let mut bench =
                    Bench { restorer: cpu(Some(1))?, observed: &case.observed, settings: brief(60) };
                let weights = bench.weights(&case.psf, Curve::None, &|image| case.score(image))?;
                println!(
                    "{}",
                    json!({"name": case.to_string(), "group": case.group, "input": case.score(&case.observed), "weights": weights})
                );
                Ok(())
            })?;
        }
        _ => println!("fit: skipped; `training/fit` runs it"),
    }
    Ok(())
}

/// A wrong kernel or a weak weight shows long before it settles. The learned steps are trained afterwards, on the
/// results of these tables.
fn brief(iterations: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.max_iterations, settings.uniform, settings.refine) = (Some(iterations), true, Refine::Off);
    settings
}

fn of_shot(shot: &Shot) -> Outcome<Value> {
    let (seed, curve, settings) = (shot.recipe.seed, shot.curve(), brief(20));
    let mut bench = Bench { restorer: cpu(Some(1))?, observed: &shot.observed, settings: brief(20) };
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut search = Search::default();
    search.uniform = true;
    let (_, mut docket) = alone.install(|| find(&shot.observed, &search, &|_| ControlFlow::Continue(())))?;

    // Any restoration removes noise, which is no merit of its kernel's.
    let input =
        shot.look(&shot.observed).max(shot.look(&bench.restorer.denoise(&shot.observed, &settings)?.image));
    let mut restored = |psf: &Psf| -> Outcome<(Image, Vec<f32>)> {
        let plan = alone.install(|| Plan::under(curve, &shot.observed, psf, &settings))?;
        Ok((bench.restorer.restore(&shot.observed, &plan)?.image, plan.grounds().0.on_kernel.clone()))
    };
    let mut candidates = Vec::new();
    let mut note = |source: &str, evidence: &[f32], gain: f64| {
        candidates.push(json!({"source": source, "evidence": evidence, "gain": gain}));
    };
    if !docket.is_empty() {
        note("none", &docket.remove(0).1.evidence, 0.0);
    }
    // The judge's favourites, and some others.
    docket.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    while docket.len() > TRIED {
        docket.remove(2 + (lot(seed, 10 + docket.len() as u64) * (docket.len() - 2) as f64) as usize);
    }
    let mut kernels: Vec<(&str, Psf)> = Vec::new();
    for (proposal, ruling) in &docket {
        let psf = Estimate::of(proposal).psf.ok_or("a proposal is no PSF")?;
        let gain = shot.look(&restored(&psf)?.0) - input;
        note(
            &format!("{}{}", proposal.source, if proposal.is_polished { ", polished" } else { "" }),
            &ruling.evidence,
            gain,
        );
        kernels.extend((kernels.is_empty() && gain > 0.3 && lot(seed, 6) < 0.6).then_some(("found", psf)));
    }
    let (mut possible, mut weights) = (0.0, Value::Null);
    if shot.is_blurred() {
        kernels.push(if lot(seed, 7) < 0.5 {
            ("measured", shot.measured_psf()?)
        } else {
            ("true", shot.psf.clone())
        });
        let (result, evidence) = restored(&shot.psf)?;
        possible = shot.look(&result) - input;
        note("true", &evidence, possible);
    }
    if lot(seed, 8) < 0.5 {
        let (result, evidence) = restored(&guessed(shot)?)?;
        note("guessed", &evidence, shot.look(&result) - input);
    }
    // The weights take as long as all the rest, and drawn scenes say less about them.
    let is_weighed =
        shot.is_blurred() && (shot.recipe.scene.motif == Motif::Photograph || lot(seed, 9) < 0.3);
    if let Some((_, psf)) = kernels.first().filter(|_| is_weighed) {
        let original = OnceCell::new();
        weights = bench
            .weights(psf, curve, &|image| original.get_or_init(|| shot.original_under(image)).look(image))?;
    }
    let is_sharp = !shot.is_blurred()
        && shot.recipe.delivery.resizing < 1.4
        && shot.recipe.scene.motif != Motif::Pattern;
    Ok(json!({
        "name": shot.to_string(), "group": kernels.first().map_or("sharp", |(kind, _)| kind), "input": input,
        "possible": possible, "is_sharp": is_sharp, "is_drawn": shot.recipe.scene.motif != Motif::Photograph, "is_developed": shot.recipe.sensor.electrons.is_finite(), "candidates": candidates, "weights": weights,
    }))
}

/// A kernel that someone has named, and got wrong.
fn guessed(shot: &Shot) -> Outcome<Psf> {
    let [size, turn] = [30, 31].map(|purpose| lot(shot.recipe.seed, purpose) as f32);
    let factor = 0.7 * 2.2f32.powf(size);
    let name = match shot.recipe.blur {
        Blur::Soft { sigma } => format!("gauss:{}", factor * sigma),
        Blur::Defocus { radius, .. } => format!("disk:{}", factor * radius),
        Blur::Streak { length, angle } => {
            format!("motion:{},{}", factor * length, angle.to_degrees() + 50.0 * turn * turn)
        }
        blur if turn < 0.5 => format!("motion:{},{}", factor * blur.extent().max(6.0), 360.0 * turn),
        blur => format!("disk:{}", factor * (0.2 * blur.extent()).max(2.0)),
    };
    Ok(name.parse()?)
}

struct Bench<'a> {
    restorer: Restorer,
    observed: &'a Image,
    settings: Settings,
}

impl Bench<'_> {
    /// The score along two lines through the best weights, and under each curve. Strengths are logarithms of the
    /// weights' sum over the best pure TV weight, and balances those of the Hessian's weight over TV's.
    fn weights(&mut self, psf: &Psf, curve: Curve, score: &dyn Fn(&Image) -> f64) -> Outcome<Value> {
        const RUNG: f64 = 0.8;
        let Self { restorer, observed, settings } = self;
        let plan_under = |curve: Curve| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()?
                .install(|| Outcome::Ok(Plan::under(curve, observed, psf, settings)?))
        };
        let plan = plan_under(curve)?;
        let (grounds, prior) = plan.grounds();
        let (grounds, mix) = (grounds.clone(), grounds.mix.ok_or("the default prior was not chosen")?);
        let (start, balance) =
            ((prior.strength() / mix.pure_tv_weight).ln(), (prior.hessian_weight / prior.tv_weight).ln());
        let mut tried = |plan: &Plan, strength: f64, balance: f64| -> Outcome<f64> {
            let (mut plan, tv_weight) =
                (plan.clone(), mix.pure_tv_weight * strength.exp() / (1.0 + balance.exp()));
            plan.reweigh(tv_weight, tv_weight * balance.exp());
            Ok(score(&restorer.restore(observed, &plan)?.image))
        };
        let mut strengths = vec![[start, tried(&plan, start, balance)?]];
        let best =
            |line: &[[f64; 2]]| line.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default();
        for way in [RUNG, -RUNG] {
            for strength in (1..=7).map(|rungs| start + way * f64::from(rungs)) {
                let score = tried(&plan, strength, balance)?;
                strengths.push([strength, score]);
                if score < best(&strengths)[1] - 0.15 {
                    break;
                }
            }
        }
        let [strength, top] = best(&strengths);
        let mut balances = vec![[balance, top]];
        for balance in [balance - 1.5, balance + 1.5] {
            balances.push([balance, tried(&plan, strength, balance)?]);
        }
        let mut curves = Vec::new();
        for other in Curve::ALL.into_iter().filter(|_| !grounds.on_kernel.is_empty()) {
            curves.push(if other == curve { top } else { tried(&plan_under(other)?, strength, balance)? });
        }
        let on_light = restorer.plan(observed, Some(psf), settings)?.grounds().0.on_light.clone();
        Ok(json!({
            "on_mix": mix.features, "on_allowance": grounds.on_allowance, "on_kernel": grounds.on_kernel, "on_light": on_light,
            "strengths": strengths, "balances": balances, "curves": curves,
        }))
    }
}
