//! Writes shots to a folder: `simulated-camera PHOTOGRAPHS FOLDER FIRST_SEED COUNT`.
//!
//! Each is `SEED.blur.EXT` and `SEED.sharp.png`, with its kernel and how it was made in `SEED.json`. Those that are
//! already there are kept.

use std::error::Error;
use std::path::Path;

use simulated_camera::{Album, Format, Recipe, Variation};

const SIDES: [usize; 4] = [256, 320, 384, 448];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [photographs, folder, first, count] = &arguments[..] else {
        return Err("give a folder of photographs, a folder for the shots, the first seed and a count".into());
    };
    let (album, folder) = (Album::open(photographs.as_ref())?, Path::new(folder));
    std::fs::create_dir_all(folder)?;
    for seed in (first.parse::<u64>()?..).take(count.parse()?) {
        let path = |ending: &str| folder.join(format!("{seed}.{ending}"));
        if path("json").exists() {
            continue;
        }
        let recipe = Recipe::random(seed, [SIDES[seed as usize % SIDES.len()]; 2]);
        let shot = recipe.shoot(&album);
        let ending = match recipe.delivery.format {
            Format::Png | Format::FormerJpeg(_) => "blur.png",
            Format::Jpeg(_) => "blur.jpg",
            Format::WebP(_) => "blur.webp",
        };
        std::fs::write(path(ending), &shot.file)?;
        std::fs::write(path("sharp.png"), shot.sharp_png())?;
        let notes = format!(
            r#"{{"file": "{seed}.{ending}", "has_curve": {}, "has_sharp_subject": {}, "recipe": "{recipe:?}", "kernel": {:?}}}"#,
            recipe.development.curve.is_some(),
            matches!(recipe.variation, Variation::SharpSubject(_)),
            shot.kernel().values
        );
        std::fs::write(path("json"), notes)?;
    }
    Ok(())
}
