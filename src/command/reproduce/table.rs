//! Collecting runs into the paper's tables, on the terminal and as CSV.

use std::fmt::Write;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::rows::{Row, published};
use crate::command::console;
use crate::command::failure::Failure;
use crate::command::output::{self, TextFile};
use crate::command::plot::{self, Curve};

/// One row on one realisation.
#[derive(Clone, Copy)]
pub struct Trial {
    pub iterations: usize,
    pub seconds: f64,
    pub converged: bool,
    /// Of the observation and of the result.
    pub psnr: Option<[f64; 2]>,
}

pub struct Table {
    folder: PathBuf,
    csv: String,
    file: TextFile,
    bar: ProgressBar,
}

impl Table {
    pub fn create(folder: &Path, experiment: &str) -> Result<Self, Failure> {
        output::create_folder(folder)?;
        Ok(Self {
            folder: folder.to_owned(),
            csv: "case,row,realisations,converged,iterations,paper_iterations,seconds,paper_seconds,input_psnr,psnr\n".to_owned(),
            file: TextFile::create(&folder.join(format!("{experiment}.csv")))?,
            bar: ProgressBar::hidden(),
        })
    }

    /// Starts a case of this many runs. Each should advance the bar by one.
    pub fn begin(&mut self, case: &str, runs: usize) -> ProgressBar {
        if !std::io::stderr().is_terminal() {
            console::note(format_args!("running {case}: {runs} runs"));
        }
        self.bar = console::progress_bar(runs as u64).with_prefix(case.to_owned());
        self.bar.tick();
        self.bar.clone()
    }

    /// Prints a case. `trials` holds each realisation's rows.
    pub fn add(&mut self, case: &str, rows: &[Row], trials: &[Vec<Trial>]) {
        self.bar.finish_and_clear();
        console::print(format_args!("\n{case:<19} iterations   paper   ratio   seconds   paper   converged"));
        for (index, row) in rows.iter().enumerate() {
            let mean = |value: &dyn Fn(&Trial) -> Option<f64>| {
                trials
                    .iter()
                    .map(|rows| value(&rows[index]))
                    .sum::<Option<f64>>()
                    .map(|sum| sum / trials.len() as f64)
            };
            let (iterations, seconds) =
                (mean(&|trial| Some(trial.iterations as f64)), mean(&|trial| Some(trial.seconds)));
            let (paper_iterations, paper_seconds) = published(case, row.name).unzip();
            let (count, converged) =
                (trials.len(), trials.iter().filter(|rows| rows[index].converged).count());
            let shown = |value: Option<f64>, digits: usize| {
                value.map_or(String::new(), |value| format!("{value:.digits$}"))
            };
            let [before, after] = [0, 1].map(|n| shown(mean(&|trial| trial.psnr.map(|psnr| psnr[n])), 2));
            let ratio = shown(iterations.zip(paper_iterations).map(|(ours, theirs)| ours / theirs), 2);
            let [ours, theirs, time, their_time] = [
                shown(iterations, 0),
                shown(paper_iterations, 0),
                shown(seconds, 3),
                shown(paper_seconds, 2),
            ];
            let quality = if index == 0 && !after.is_empty() {
                format!("   PSNR {before} → {after} dB")
            } else {
                String::new()
            };
            console::print(format_args!(
                "  {:<17} {ours:>10} {theirs:>7} {ratio:>7} {time:>9} {their_time:>7} {converged:>8}/{count}{quality}",
                row.name
            ));
            let _ = writeln!(
                self.csv,
                "{case},{},{count},{converged},{ours},{theirs},{time},{their_time},{before},{after}",
                row.name
            );
        }
    }

    pub fn plot(&self, case: &str, quantity: &str, curves: &[Curve]) -> Result<(), Failure> {
        TextFile::create(&self.folder.join(format!("{}.svg", case.replace(' ', "-"))))?
            .finish(&plot::svg(case, quantity, curves)?)
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.file.finish(&self.csv)?;
        console::print(format_args!("\nThe CSV and the residual plots are in {}.", self.folder.display()));
        Ok(())
    }
}

/// The rows that the paper plots: the plain one, and the quickest of each other kind.
pub fn plotted_rows(rows: &[Row], trials: &[Vec<Trial>]) -> Vec<Row> {
    let total = |index: &usize| trials.iter().map(|rows| rows[*index].iterations).sum::<usize>();
    let best = |kind: &str| {
        (0..rows.len())
            .filter(|&index| rows[index].name.starts_with(kind))
            .min_by_key(total)
            .map(|index| rows[index])
    };
    ["plain", "const", "alpha", "relaxed", "strong"].into_iter().filter_map(best).collect()
}

/// A residual costs more than an iteration, so a long curve takes only some.
pub fn is_plotted(iteration: usize) -> bool {
    iteration.is_multiple_of(1 + iteration.ilog2().saturating_sub(6) as usize * 2)
}
