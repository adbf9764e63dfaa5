//! The defaults beside the input, the first release's model and the best strength, on every group of cases.
//!
//! `cargo bench --bench quality -- PHOTOGRAPHS [EXPORT]` takes a folder of sharp photographs. With EXPORT it
//! also saves the photographs' cases there, for `benches/peers/quality_peers.py`.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;

use nfb_gpu::{Image, Report, Settings};

use crate::common::cases::{Case, all_cases};
use crate::common::{Outcome, arguments, cpu, least, mean, most, on_each_core, released_defaults};

/// In dB.
struct Score {
    input: f64,
    released: f64,
    automatic: f64,
    best: f64,
    best_strength: f64,
    report: Report,
}

fn main() -> Outcome<()> {
    let arguments = arguments();
    let Some(folder) = arguments.first() else {
        println!("quality: skipped; give a folder of sharp photographs");
        return Ok(());
    };
    let cases = all_cases(folder.as_ref(), 288)?;
    let scores: Vec<Score> = on_each_core(&cases, |case| score(case, arguments.get(1).map(Path::new)))?;

    println!("{:<46} input   0.1  default  best at strength  iterations  noise  found", "case");
    for (case, Score { input, released, automatic, best, best_strength, report }) in cases.iter().zip(&scores)
    {
        println!(
            "{:<46} {input:5.2} {released:5.2} {automatic:7.2} {best:6.2} {best_strength:11.2} {:11} {:.4}  {} {}",
            case.to_string(),
            report.iterations,
            report.noise,
            report.findings,
            report.warnings.join(" ")
        );
    }
    println!(
        "\n| group | cases | gain on the input | least | gain on release 0.1 | least | loss to the best strength | most |"
    );
    for group in ["grey", "colour", "denoise", "night", "damaged", "micrograph", "stars", "chart", "smooth"] {
        let members =
            || cases.iter().zip(&scores).filter(|(case, _)| case.group == group).map(|(_, score)| score);
        let column = |value: fn(&Score) -> f64, worst: fn(&[f64]) -> f64| {
            let values: Vec<f64> = members().map(value).collect();
            format!("{:.2} | {:.2}", mean(&values), worst(&values))
        };
        println!(
            "| {group} | {} | {} | {} | {} |",
            members().count(),
            column(|s| s.automatic - s.input, least),
            column(|s| s.automatic - s.released, least),
            column(|s| s.best - s.automatic, most)
        );
    }
    Ok(())
}

fn score(case: &Case, export: Option<&Path>) -> Outcome<Score> {
    let mut restorer = cpu(Some(1))?;
    let mut restore = |change: &dyn Fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        restorer.deblur(&case.observed, &case.psf, &settings)
    };
    let restored = restore(&|_| ())?;
    if let Some(folder) = export.filter(|_| ["grey", "colour"].contains(&case.group)) {
        save(case, &restored.image, folder)?;
    }
    let released = case.score(&restore(&|s| *s = released_defaults())?.image);

    // Climb in steps of √2 until the PSNR falls.
    let automatic = case.score(&restored.image);
    let (mut best, mut best_strength) = (automatic, 1.0);
    for factor in [2f64.sqrt(), 0.5f64.sqrt()] {
        for strength in (1..=16).map(|steps| factor.powi(steps)) {
            let tried = case.score(&restore(&|s| s.strength = Some(strength))?.image);
            if tried <= best {
                break;
            }
            (best, best_strength) = (tried, strength);
        }
    }
    Ok(Score {
        input: case.score(&case.observed),
        released,
        automatic,
        best,
        best_strength,
        report: restored.report,
    })
}

fn save(case: &Case, restored: &Image, folder: &Path) -> Outcome<()> {
    let folder = folder.join(case.to_string().replace([' ', ':', ','], "_"));
    std::fs::create_dir_all(&folder)?;
    let psf = case.psf.to_image();
    for (name, image) in
        [("observed", &case.observed), ("truth", &case.truth), ("restored", restored), ("psf", &psf)]
    {
        image.save(folder.join(name).with_extension("npy"))?;
    }
    Ok(())
}
