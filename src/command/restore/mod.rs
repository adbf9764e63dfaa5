//! `nfb-gpu deblur` and `nfb-gpu denoise`.

mod account;
pub mod args;
mod batch;
mod blur_panel;
mod channels;
mod desk;
mod extras;
mod interrupt;
mod mask;
mod naming;
mod paths;
mod preview;
mod results;
mod sections;
mod summary;
mod task;
mod turn;
mod volumes;

use std::ops::ControlFlow;
use std::time::Instant;

use crate::io::Destination;
use crate::{Restorer, Status};

use self::account::Fate;
use self::args::{KernelArgs, RestoreArgs};

use self::extras::Extras;
use self::mask::Mask;
use self::task::Setup;
use crate::command::console;
use crate::command::failure::Failure;
use crate::command::options::Options;
use crate::command::output::TextFile;

/// Without a kernel this denoises.
pub fn run(kernel: Option<&KernelArgs>, args: &RestoreArgs) -> Result<(), Failure> {
    let started = Instant::now();
    let mut options = Options::new(&args.flags)?;
    if let Some(kernel) = kernel {
        options = options.with_blur(&kernel.blur, None, Vec::new())?;
    }
    let kernel_text = kernel.map(|args| args.blur.kernel.as_str());
    let mask = args.mask.as_deref().map(Mask::open).transpose()?;
    let restorer = Restorer::new(&options.hardware)?;
    let tag = if kernel.is_some() { "deblurred" } else { "denoised" };
    let worklist = paths::worklist(args, kernel_text, tag)?;
    let extras = Extras::new(kernel, worklist.taken.clone())?;
    let side_paths = [&args.report, &args.trace, &args.plot];
    let [report, trace, plot] = side_paths.map(|path| path.as_deref().map(TextFile::create).transpose());
    let (report, trace, plot) = (report?, trace?, plot?);

    let stdout_is_taken = side_paths.into_iter().flatten().any(|path| path == "-")
        || worklist.tasks.iter().any(|task| matches!(task.output, Destination::Stdout));
    let say = |text: String| match (args.quiet, stdout_is_taken) {
        (true, _) => {}
        (false, true) => console::note(text),
        (false, false) => console::print(text),
    };

    let setup = Setup { options, kernel_text, extras, is_batch: worklist.is_batch, mask, args };
    let mut fates = Vec::new();
    let failure = batch::work_through(&setup, restorer, &worklist.tasks, |task, outcome| {
        let fate = match outcome {
            None => {
                say(format!("{} → {} exists, skipped", task.input, task.output));
                Fate::Skipped
            }
            Some(Ok(restored)) => {
                restored
                    .warnings
                    .iter()
                    .for_each(|warning| console::warn(format_args!("{}: {warning}", task.input)));
                say(summary::summary(task, &restored, &setup.options.settings));
                if restored.status == Status::Interrupted {
                    console::note(format_args!(
                        "Interrupted. The estimate so far is saved in {}.",
                        restored.output
                    ));
                }
                Fate::Restored(restored)
            }
            Some(Err(Failure::Interrupted)) => {
                console::note(format_args!(
                    "Interrupted before its solve began, so {} was not written.",
                    task.output
                ));
                return ControlFlow::Break(None);
            }
            Some(Err(failure)) if worklist.is_batch => {
                let (name, message) = (task.input.to_string(), failure.message());
                console::error(if message.starts_with(&name) {
                    message.to_owned()
                } else {
                    format!("{name}: {message}")
                });
                Fate::Failed(message.to_owned())
            }
            Some(Err(failure)) => return ControlFlow::Break(Some(failure)),
        };
        fates.push((task, fate));
        ControlFlow::Continue(())
    });
    failure.flatten().map_or(Ok(()), Err)?;

    let interrupted = interrupt::requested();
    report
        .map(|file| file.finish(&account::json(&fates, worklist.is_batch, interrupted, started.elapsed())))
        .transpose()?;
    trace.map(|file| file.finish(&account::csv(&fates))).transpose()?;
    plot.map(|file| file.finish(&account::svg(&fates)?)).transpose()?;
    match fates.iter().filter(|(_, fate)| matches!(fate, Fate::Failed(_))).count() {
        _ if interrupted => Err(Failure::Interrupted),
        0 => Ok(()),
        failed => Err(Failure::Failed(format!("{failed} of {} files failed", fates.len()))),
    }
}
