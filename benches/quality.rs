//! How close the automatic weights come to the best ones.
//!
//! `cargo bench --bench quality -- PHOTOGRAPHS [EXPORT]` takes a folder of sharp photographs. With EXPORT it
//! also saves each case there, for `benches/quality_peers.py`.

mod common;

use std::path::Path;

use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::model::problem::narrow;
use nfb_gpu::{Image, Settings};

use crate::common::{
    Case, Outcome, arguments, cpu, least, mean, most, on_each_core, photograph_cases, psf_picture,
};

struct Score {
    input: f64,
    automatic: f64,
    best: f64,
    best_strength: f64,
    noise_ratio: f64,
    warned: bool,
}

fn main() -> Outcome<()> {
    let arguments = arguments();
    let Some(folder) = arguments.first() else {
        println!("quality: skipped; give a folder of sharp photographs");
        return Ok(());
    };
    let cases = photograph_cases(folder.as_ref(), 288)?;
    let scores: Vec<Score> = on_each_core(&cases, |case| score(case, arguments.get(1).map(Path::new)))?;

    println!("{:<38} input  automatic   best  at strength  noise estimate/true", "case");
    for (case, Score { input, automatic, best, best_strength, noise_ratio, .. }) in cases.iter().zip(&scores)
    {
        println!(
            "{:<38} {input:5.2} {automatic:10.2} {best:6.2} {best_strength:12.2} {noise_ratio:20.2}",
            case.to_string()
        );
    }
    let column = |value: fn(&Score) -> f64| scores.iter().map(value).collect::<Vec<f64>>();
    let (losses, gains, ratios) =
        (column(|s| s.best - s.automatic), column(|s| s.automatic - s.input), column(|s| s.noise_ratio));
    println!(
        "\n{} cases, {} with a warning",
        cases.len(),
        scores.iter().filter(|score| score.warned).count()
    );
    println!("loss to the best strength: mean {:.2} dB, worst {:.2} dB", mean(&losses), most(&losses));
    println!("gain on the input: mean {:.2} dB, least {:.2} dB", mean(&gains), least(&gains));
    println!("noise estimate over the truth: {:.2} to {:.2}", least(&ratios), most(&ratios));
    Ok(())
}

fn score(case: &Case, export: Option<&Path>) -> Outcome<Score> {
    let mut restorer = cpu(Some(1))?;
    let automatic = restorer.deblur(&case.observed, &case.psf, &Settings::default())?;
    if let Some(folder) = export {
        save(case, &automatic.image, folder)?;
    }

    // Climb in steps of √2 until the PSNR falls.
    let automatic_psnr = psnr(&automatic.image, &case.truth);
    let (mut best, mut best_strength) = (automatic_psnr, 1.0);
    for factor in [2f64.sqrt(), 0.5f64.sqrt()] {
        for strength in (1..=16).map(|steps| factor.powi(steps)) {
            let mut settings = Settings::default();
            settings.strength = Some(strength);
            let tried = psnr(&restorer.deblur(&case.observed, &case.psf, &settings)?.image, &case.truth);
            if tried <= best {
                break;
            }
            (best, best_strength) = (tried, strength);
        }
    }
    let noise_ratio = automatic.report.noise / case.noise.hypot(1.0 / 255.0 / 12f64.sqrt());
    Ok(Score {
        input: psnr(&case.observed, &case.truth),
        automatic: automatic_psnr,
        best,
        best_strength,
        noise_ratio,
        warned: !automatic.report.warnings.is_empty(),
    })
}

fn save(case: &Case, restored: &Image, folder: &Path) -> Outcome<()> {
    let folder = folder.join(case.to_string().replace([' ', ':', ','], "_"));
    std::fs::create_dir_all(&folder)?;
    let taps = narrow(&psf_picture(&case.psf));
    let psf = Image::new(2 * case.psf.width() + 1, 2 * case.psf.height() + 1, 1, taps)?;
    for (name, image) in
        [("observed", &case.observed), ("truth", &case.truth), ("restored", restored), ("psf", &psf)]
    {
        image.save(folder.join(name).with_extension("npy"))?;
    }
    Ok(())
}
