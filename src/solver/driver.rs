//! The one loop: prepare a batch, submit it, collect the one before.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::report::{Progress, Status};
use super::steps::controller::{Controller, Verdict};
use crate::engine::interface::{Engine, Fault, MAX_BATCH};
use crate::engine::step::{Scheme, Step};
use crate::error::Error;
use crate::model::problem::Problem;

pub type Observer<'a> = &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send);

/// Short enough for a responsive Ctrl-C and for desktop watchdogs, and long enough to hide a readback.
const BATCH_TIME: Duration = Duration::from_millis(50);

/// How iterations are grouped. The result does not depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Batching {
    /// Batches of about 50 ms, with the next one queued while the last is read back.
    Timed,
    /// Batches of this size, one at a time, so that an observer can look at the engine in between.
    Fixed(usize),
}

/// How one run went.
pub struct Run {
    pub status: Status,
    /// Whether the observer broke, which it may have done just as the run converged.
    pub was_asked_to_stop: bool,
    /// As if it were the only tile.
    pub history: Vec<Progress>,
    pub time: Duration,
}

/// Loads a problem and iterates until the controller's rule or the observer ends the run.
pub fn drive<E: Engine + ?Sized>(
    engine: &mut E,
    problem: &Problem,
    scheme: Scheme,
    controller: &mut Controller,
    batching: Batching,
    observer: impl FnMut(&mut E, &Progress) -> ControlFlow<()>,
) -> Result<Run, Error> {
    drive_loaded(engine, |engine| engine.load(problem, scheme), controller, batching, observer)
}

/// The same for whatever `load` starts.
pub fn drive_loaded<E: Engine + ?Sized>(
    engine: &mut E,
    load: impl Fn(&mut E) -> Result<(), Fault>,
    controller: &mut Controller,
    batching: Batching,
    mut observer: impl FnMut(&mut E, &Progress) -> ControlFlow<()>,
) -> Result<Run, Error> {
    load(engine)?;
    let (mut size, depth) = match batching {
        Batching::Timed => (1, engine.queue_depth()),
        Batching::Fixed(size) => (size.clamp(1, MAX_BATCH), 1),
    };
    let mut steps: Vec<Step> = Vec::with_capacity(MAX_BATCH);
    let (mut history, mut completion) = (Vec::new(), Completion::default());
    let (mut in_flight, mut converged, mut was_asked_to_stop) = (0, false, false);
    let started = Instant::now();
    let mut last_collected = started;

    'run: loop {
        while !converged
            && !was_asked_to_stop
            && in_flight < depth
            && controller.issued < controller.stop.max_iterations
        {
            steps.clear();
            for _ in 0..size.min(controller.stop.max_iterations - controller.issued) {
                steps.push(controller.next_step()?);
            }
            engine.submit(&steps)?;
            in_flight += 1;
        }
        if in_flight == 0 {
            break;
        }
        let batch = engine.collect()?;
        in_flight -= 1;
        for sums in &batch.sums {
            let verdict = controller.observe(sums)?;
            let (iteration, residual) = (
                controller.observed,
                controller.stop.residual(controller.observed, sums, controller.samples),
            );
            let fraction = completion.update(
                residual / controller.stop.tolerance,
                iteration as f64 / controller.stop.max_iterations as f64,
            );
            history.push(Progress {
                tile: 0,
                iteration,
                residual,
                relative_change: sums.relative_change(),
                fraction,
            });
            if verdict == Verdict::Restart {
                load(engine)?;
                in_flight = 0;
                continue 'run;
            }
        }
        was_asked_to_stop |= !batch.sums.is_empty()
            && history.last().is_some_and(|progress| observer(engine, progress).is_break());
        converged |= batch.stopped;
        if batching == Batching::Timed {
            let each = std::mem::replace(&mut last_collected, Instant::now()).elapsed().as_secs_f64()
                / batch.sums.len().max(1) as f64;
            size = ((BATCH_TIME.as_secs_f64() / each) as usize).clamp(1, (2 * size).min(MAX_BATCH));
        }
    }
    let status = match (converged, was_asked_to_stop) {
        (true, _) => Status::Converged,
        (false, true) => Status::Interrupted,
        (false, false) => Status::MaxIterations,
    };
    Ok(Run { status, was_asked_to_stop, history, time: started.elapsed() })
}

/// Estimates the share of a run that is done from how far the residual has fallen, on a log scale.
#[derive(Default)]
struct Completion {
    highest: f64,
    fraction: f64,
}

impl Completion {
    fn update(&mut self, residual_over_tolerance: f64, share_of_limit: f64) -> f64 {
        self.highest = self.highest.max(residual_over_tolerance);
        let fallen = 1.0 - residual_over_tolerance.max(1.0).ln() / self.highest.ln();
        // The early decades go quickest. A NaN, from a zero tolerance, loses to the other terms.
        self.fraction = self.fraction.max(share_of_limit).max(fallen * fallen).min(1.0);
        self.fraction
    }
}
