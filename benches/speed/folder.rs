//! What a user waits for with no flags, beside an earlier release: `cargo bench --bench folder -- COMMAND FOLDER...`.
//!
//! The two take each picture in turn. A verdict is all up to the solve. A file named `*.sharp.*` is an original, and is passed over.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;

use crate::common::race::summarise;
use crate::common::{Outcome, arguments, files_in, median, most, run_command};

const OURS: &str = env!("CARGO_BIN_EXE_nfb-gpu");

fn main() -> Outcome<()> {
    let [released, folders @ ..] = &arguments()[..] else {
        println!("folder: skipped; give an earlier release's command, and some folders of pictures");
        return Ok(());
    };
    let scratch = tempfile::tempdir()?;
    for folder in folders {
        println!("| {folder} | released: s | verdict | kernel | ours: s | verdict | kernel | iterations |");
        let (mut whole, mut verdicts, mut counts) = (Vec::new(), Vec::new(), Vec::new());
        for path in files_in(folder.as_ref())? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if name.contains(".sharp.") {
                continue;
            }
            std::fs::copy(&path, scratch.path().join("in"))?;
            let run = |command: &str| -> Outcome<_> {
                let (seconds, report) =
                    run_command(Path::new(command), scratch.path(), "deblur in -o out.png")?;
                let stage = |stage: &str| report["stage_seconds"][stage].as_f64().unwrap_or(f64::NAN);
                let verdict = stage("reading") + stage("estimating");
                let cells = format!(
                    "{seconds:.2} | {verdict:.2} | {}",
                    report["kernel"].as_str().unwrap_or_default()
                );
                Ok((seconds, verdict, cells, report["iterations"].as_f64().unwrap_or(0.0)))
            };
            let (before, now) = (run(released)?, run(OURS)?);
            println!("| {name} | {} | {} | {} |", before.2, now.2, now.3);
            whole.push(before.0 / now.0);
            verdicts.push(before.1 / now.1);
            counts.extend((now.3 > 0.0).then_some(now.3));
        }
        summarise("our speed from reading to writing", &whole);
        summarise("our speed to a verdict", &verdicts);
        if !counts.is_empty() {
            println!(
                "{} restored, in a median of {} iterations and at most {}",
                counts.len(),
                median(&counts),
                most(&counts)
            );
        }
    }
    Ok(())
}
