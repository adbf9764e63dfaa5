//! The runs of one restoration, tile after tile.

use crate::error::Error;
use crate::estimate::stop::{Measure, Stop};
use crate::model::volume::problem::{Problem, Solution};
use crate::settings::Settings;
use crate::solver::driver::{Batching, Observer, drive_loaded};
use crate::solver::hardware::Backend;
use crate::solver::report::{Progress, Report, Status};
use crate::solver::steps::controller::{Controller, Stepper};
use crate::solver::steps::stopping::StopRule;

/// The limit on the iterations under a tolerance.
const MOST_ITERATIONS: usize = 5000;

pub struct Tally {
    /// With all that the runs have shown so far.
    pub report: Report,
    stop: Stop,
    /// The count at which a run has done all that was meant.
    planned: Option<usize>,
    done: usize,
}

impl Tally {
    /// Each run takes `count` iterations, unless the settings give a tolerance or a lower limit.
    pub fn new(backend: &Backend, settings: &Settings, count: usize, tiles: usize) -> Self {
        let (tolerance, planned) =
            (settings.tolerance.unwrap_or(0.0), settings.tolerance.is_none().then_some(count));
        let limit = settings.max_iterations.unwrap_or(if tolerance > 0.0 { MOST_ITERATIONS } else { count });
        let stop = Stop {
            measure: Measure::RelativeChange,
            tolerance,
            max_iterations: limit.min(planned.unwrap_or(limit)),
        };
        let blank = Report::blank(Status::Converged, backend);
        Self {
            report: Report { method: "douglas-rachford", restored_share: 1.0, tolerance, tiles, ..blank },
            stop,
            planned,
            done: 0,
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.report.status == Status::Interrupted
    }

    /// Solves the next tile. This share of its objective counts, which is that of its core.
    pub fn solve(
        &mut self,
        backend: &mut Backend,
        problem: &Problem,
        share: f64,
        observer: Observer,
    ) -> Result<Vec<f32>, Error> {
        let (tile, report) = (self.done, &mut self.report);
        let tiles = report.tiles;
        let in_whole =
            |own: &Progress| Progress { tile, fraction: (tile as f64 + own.fraction) / tiles as f64, ..*own };
        let stepper = Stepper::Steady(problem.weights.relaxation.into());
        let mut controller =
            Controller::new(stepper, StopRule::at_once(self.stop), 1.0, problem.grid.count());
        let run = drive_loaded(
            &mut *backend.engine,
            |engine| engine.load_volume(problem),
            &mut controller,
            Batching::Timed,
            |_, progress| observer(&in_whole(progress)),
        )?;
        let Solution { picture, objective } = backend.engine.fetch_volume()?;
        if !objective.is_finite() || !picture.iter().fold(true, |all, value| all & value.is_finite()) {
            return Err(Error::Diverged);
        }
        self.done += 1;
        report.status = report.status.worse(match run.status {
            _ if run.was_asked_to_stop && self.done < tiles => Status::Interrupted,
            _ if Some(run.history.len()) == self.planned => Status::Converged,
            status => status,
        });
        report.iterations = report.iterations.max(run.history.len());
        report.solve_time += run.time;
        report.objective += share * objective.max(0.0);
        report.history.extend(run.history.iter().map(in_whole));
        Ok(picture)
    }

    /// `unit` is the sample value of one count. No objective is negative, and no more is certain.
    pub fn finish(self, roughness: f32, unit: f64) -> Report {
        let objective = self.report.objective * unit;
        Report { roughness_weight: roughness.into(), objective, gap_bound: objective, ..self.report }
    }
}
