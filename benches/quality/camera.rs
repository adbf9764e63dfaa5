//! Quality through the simulated camera: `cargo bench --bench camera -- known|blind|varied PHOTOGRAPHS COUNT`.
//!
//! `known` holds the defaults against the best strength and light, with true, measured and found kernels. `blind`
//! holds the kernel that is found against the true one. `varied` holds a field against one kernel, and against the true
//! kernel of each place. The seeds are none that anything was fitted on.

#[path = "../common/mod.rs"]
mod common;

use std::time::Instant;

use nfb_gpu::{Psf, Restoration, Restorer, Search, Settings, Verdict};
use simulated_camera::{Album, Blur, Variation};

use crate::common::local::with_true_kernels;
use crate::common::shots::{Shot, recipe, varied_recipe};
use crate::common::{Outcome, arguments, cpu, least, mean, median, most, on_each_core};

const FIRST_SEED: u64 = 9_000_000;

fn main() -> Outcome<()> {
    let [mode, folder, count] = &arguments()[..] else {
        println!(
            "camera: skipped; give `known`, `blind` or `varied`, a folder of sharp photographs, and a count"
        );
        return Ok(());
    };
    let (album, seeds) = (Album::open(folder.as_ref())?, Vec::from_iter((FIRST_SEED..).take(count.parse()?)));
    let shoot = |seed: u64| Shot::new(recipe(seed, &[320, 384, 448]), &album);
    match mode.as_str() {
        "known" => known_table(&on_each_core(&seeds, |&seed| known(&shoot(seed)?))?.concat()),
        "blind" => blind_table(&on_each_core(&seeds, |&seed| blind(&shoot(seed)?))?),
        "varied" => varied_table(&on_each_core(&seeds, |&seed| {
            varied(&Shot::new(varied_recipe(seed, &[384, 448, 512]), &album)?)
        })?),
        _ => return Err("choose `known`, `blind` or `varied`".into()),
    }
    Ok(())
}

#[derive(Clone)]
struct Known {
    kind: &'static str,
    gain: f64,
    shortfall: f64,
    iterations: f64,
}

/// Each shot takes one kind of kernel.
fn known(shot: &Shot) -> Outcome<Vec<Known>> {
    let mut restorer = cpu(Some(1))?;
    let (kind, psf) = match shot.recipe.seed / 3 % 3 {
        _ if !shot.is_blurred() => return Ok(Vec::new()),
        0 => ("true", Some(shot.psf.clone())),
        1 => ("measured", Some(shot.measured_psf()?)),
        _ => ("found", restorer.estimate_psf(&shot.observed, &Search::default())?.psf),
    };
    let Some(psf) = psf else { return Ok(Vec::new()) };
    let Restoration { image, report, .. } = restorer.deblur(&shot.observed, &psf, &Settings::default())?;
    let (own, mut best) = (shot.score(&image), f64::MIN);
    for linear_light in [false, true] {
        best = best.max(at_the_best_strength(&mut restorer, shot, &psf, linear_light)?);
    }
    let (gain, shortfall) = (own - shot.score(&shot.observed), (best - own).max(0.0));
    let light = if report.linear_light { "linear" } else { "as it is" };
    println!(
        "{:<88} {kind:<8} {light:<8} gain {gain:5.2} shortfall {shortfall:4.2} in {}",
        shot.to_string(),
        report.iterations
    );
    Ok(vec![Known { kind, gain, shortfall, iterations: report.iterations as f64 }])
}

fn at_the_best_strength(restorer: &mut Restorer, shot: &Shot, psf: &Psf, linear_light: bool) -> Outcome<f64> {
    let mut score = |strength: f64| -> Outcome<f64> {
        let mut settings = Settings::default();
        (settings.strength, settings.linear_light, settings.no_linear_light) =
            (Some(strength), linear_light, !linear_light);
        Ok(shot.score(&restorer.deblur(&shot.observed, psf, &settings)?.image))
    };
    let mut best = score(1.0)?;
    for factor in [1.7f64, 1.0 / 1.7] {
        for steps in 1..10 {
            match score(factor.powi(steps))? {
                tried if tried > best => best = tried,
                _ => break,
            }
        }
    }
    Ok(best)
}

fn known_table(rows: &[Known]) {
    println!(
        "\n| kernel | shots | gain on the input | least | shortfall from the best strength and light | most | iterations: median | most |"
    );
    for kind in ["true", "measured", "found"] {
        let column =
            |value: fn(&Known) -> f64| Vec::from_iter(rows.iter().filter(|row| row.kind == kind).map(value));
        let (gains, shortfalls, counts) =
            (column(|row| row.gain), column(|row| row.shortfall), column(|row| row.iterations));
        let figures = [mean(&gains), least(&gains), mean(&shortfalls), most(&shortfalls)]
            .map(|figure| format!("{figure:.2}"));
        println!(
            "| {kind} | {} | {} | {} | {} |",
            gains.len(),
            figures.join(" | "),
            median(&counts),
            most(&counts)
        );
    }
}

struct Blind {
    kind: &'static str,
    verdict: Verdict,
    gain: f64,
    /// With the true kernel.
    possible: f64,
}

fn blind(shot: &Shot) -> Outcome<Blind> {
    let (mut restorer, settings, input) = (cpu(Some(1))?, Settings::default(), shot.score(&shot.observed));
    let estimate = restorer.estimate_psf(&shot.observed, &Search::default())?;
    let result = restorer.deblur_as_estimated(&shot.observed, &estimate, &settings)?;
    let (gain, kernel) = (shot.score(&result.image) - input, result.psf.name().unwrap_or_default());
    let (kind, possible) = match shot.is_blurred() {
        true => (
            shot.recipe.blur.name(),
            shot.score(&restorer.deblur(&shot.observed, &shot.psf, &settings)?.image) - input,
        ),
        false => (Blur::None.name(), 0.0),
    };
    println!(
        "{:<88} {:<8} {kernel:<18} gain {gain:5.2} of {possible:5.2}",
        shot.to_string(),
        format!("{:?}", estimate.verdict)
    );
    Ok(Blind { kind, verdict: estimate.verdict, gain, possible })
}

fn blind_table(rows: &[Blind]) {
    println!(
        "\n| blur | shots | gain on the input | loss to the true kernel: mean | median | left alone | called sharp | over 0.3 dB worse |"
    );
    for kind in ["shake", "streak", "defocus", "soft", "sharp"] {
        let own: Vec<&Blind> = rows.iter().filter(|row| row.kind == kind).collect();
        let (gains, losses): (Vec<f64>, Vec<f64>) =
            own.iter().map(|row| (row.gain, row.possible - row.gain)).unzip();
        let tests: [fn(&Blind) -> bool; 3] = [
            |row| row.verdict != Verdict::Blurred,
            |row| row.verdict == Verdict::Sharp,
            |row| row.gain < -0.3,
        ];
        let counts = tests.map(|applies| own.iter().filter(|row| applies(row)).count().to_string());
        if !own.is_empty() {
            println!(
                "| {kind} | {} | {:.2} | {:.2} | {:.2} | {} |",
                own.len(),
                mean(&gains),
                mean(&losses),
                median(&losses),
                counts.join(" | ")
            );
        }
    }
}

struct Varied {
    kind: &'static str,
    /// With one kernel, by default, and with the true kernels.
    gains: [f64; 3],
    /// Of the first two.
    seconds: [f64; 2],
}

fn varied(shot: &Shot) -> Outcome<Varied> {
    let (mut restorer, input) = (cpu(Some(1))?, shot.score(&shot.observed));
    let (mut gains, mut seconds) = ([0.0; 3], [0.0; 2]);
    for (index, uniform) in [true, false].into_iter().enumerate() {
        let (started, mut search, mut settings) = (Instant::now(), Search::default(), Settings::default());
        (search.uniform, settings.uniform) = (uniform, uniform);
        let estimate = restorer.estimate_psf(&shot.observed, &search)?;
        let result = restorer.deblur_as_estimated(&shot.observed, &estimate, &settings)?.image;
        (seconds[index], gains[index]) = (started.elapsed().as_secs_f64(), shot.score(&result) - input);
    }
    gains[2] = shot.score(&with_true_kernels(&mut restorer, shot)?) - input;
    println!("{:<88} gains {gains:5.2?} in {seconds:.1?} s", shot.to_string());
    let kind = match shot.recipe.variation {
        Variation::Roll(_) => "roll",
        Variation::Tilt(_) => "tilt",
        Variation::Corners(_) => "corners",
        _ => "even",
    };
    Ok(Varied { kind, gains, seconds })
}

fn varied_table(rows: &[Varied]) {
    println!("\n| blur | shots | gain: one kernel | default | true kernels | time over one kernel's |");
    for kind in ["roll", "tilt", "corners", "even"] {
        let column = |value: &dyn Fn(&Varied) -> f64| {
            Vec::from_iter(rows.iter().filter(|row| row.kind == kind).map(value))
        };
        let gains = [0, 1, 2].map(|index| format!("{:.2}", mean(&column(&|row| row.gains[index]))));
        let [one, default] = [0, 1].map(|index| column(&|row| row.seconds[index]));
        println!("| {kind} | {} | {} | {:.2} |", one.len(), gains.join(" | "), mean(&default) / mean(&one));
    }
}
