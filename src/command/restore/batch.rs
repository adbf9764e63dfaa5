//! Working on two files at once, so that one is searched or written while the other is solved.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::mpsc::channel;
use std::sync::{Mutex, PoisonError};

use indicatif::{MultiProgress, ProgressBar};

use super::interrupt;
use super::paths::Task;
use super::results::Restored;
use super::task::Setup;
use super::turn::Turn;
use crate::command::console;
use crate::command::failure::Failure;
use crate::io::Destination;
use crate::{Progress, Restorer};

/// As the main thread has. Some decoders recurse.
const STACK: usize = 8 << 20;
const TICKS: u64 = 1000;

/// None if the file was skipped.
pub type Outcome = Option<Result<Restored, Failure>>;

/// Hands each task's outcome to `take`, in order, until that breaks or Ctrl-C is pressed.
pub fn work_through<'a, B>(
    setup: &Setup,
    restorer: Restorer,
    tasks: &'a [Task],
    mut take: impl FnMut(&'a Task, Outcome) -> ControlFlow<B>,
) -> Option<B> {
    // A second picture would break a budget.
    let hardware = &setup.options.hardware;
    let hands = if hardware.memory.is_some() || hardware.threads == Some(1) { 1 } else { tasks.len().min(2) };
    let scouts = Vec::from_iter((0..hands).map(|_| restorer.scout()));
    let (senders, receivers): (Vec<_>, Vec<_>) = tasks.iter().map(|_| channel()).unzip();
    let (queue, bars) =
        (Mutex::new(tasks.iter().zip(senders).zip(Turn::all(restorer))), MultiProgress::new());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = |mut scout: Restorer| {
        while let Some(((task, sender), turn)) = next() {
            if !interrupt::requested() && sender.send(outcome(setup, task, &mut scout, turn, &bars)).is_err()
            {
                break;
            }
        }
    };
    std::thread::scope(|scope| {
        let start = |scout| std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || work(scout));
        let hands: Result<Vec<_>, _> = scouts.into_iter().map(start).collect();
        let hands = hands.expect("a thread starts, as the restorer's have");
        let outcomes =
            tasks.iter().zip(receivers).map_while(|(task, receiver)| Some((task, receiver.recv().ok()?)));
        let end = { outcomes }.try_for_each(|(task, outcome)| bars.suspend(|| take(task, outcome)));
        // Left to the scope, a panic's message would be replaced by one that says nothing.
        hands.into_iter().for_each(|hand| hand.join().unwrap_or_else(|panic| resume_unwind(panic)));
        end.break_value()
    })
}

fn outcome(
    setup: &Setup,
    task: &Task,
    scout: &mut Restorer,
    mut turn: Turn,
    bars: &MultiProgress,
) -> Outcome {
    if setup.args.skip_existing && matches!(&task.output, Destination::File(path) if path.is_file()) {
        return None;
    }
    let bar = match setup.args.quiet {
        true => ProgressBar::hidden(),
        false => bars.add(console::progress_bar(TICKS).with_prefix(task.input.to_string())),
    };
    let shown = bar.clone();
    let show = move |progress: &Progress| {
        shown.set_position((progress.fraction * TICKS as f64) as u64);
        shown.set_message(match progress.iteration {
            0 => "looking for the blur".to_owned(),
            count => format!("iteration {count}"),
        });
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    scout.on_progress(show.clone());
    turn.on_arrival(move |restorer| restorer.on_progress(show.clone()));
    let outcome = setup.restore(task, scout, turn);
    bar.finish_and_clear();
    bars.remove(&bar);
    Some(outcome)
}
