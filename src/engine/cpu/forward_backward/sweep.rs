//! One iteration as a single sweep down the frame, shared among threads.
//!
//! Each task takes a run of bands. After a band's primal step it updates the dual rows that have become
//! ready, while they are still in cache. A run's last dual row needs the next run's first primal row, so
//! it waits until the threads have joined. No value depends on where the runs are cut.

use super::dual::DualRow;
use super::layout::Layout;
use super::primal::PrimalBand;
use super::separable::FilterBand;
use super::setup::{DataTerm, Setup};
use crate::engine::step::{Step, Sums};
use crate::model::haar::BLOCK;
use crate::simd::field::Field;
use crate::simd::lanes::MAX_LANES;
use crate::tasks::{self, task_count};

/// The iterate, and the memory that a sweep needs.
#[derive(Default)]
pub struct State {
    pub search: Field,
    pub iterate: Field,
    pub dual: [Field; 2],
    pub dual_iterate: [Field; 2],
    /// `T*b` for a separable PSF, and the data term's gradient otherwise.
    pub data: Field,
    next_search: Field,
    scratch: Vec<Scratch>,
    /// Per row, so that the total is added in one order on any number of threads.
    sums: Vec<Sums>,
    bands_per_run: usize,
}

/// One run's working memory.
struct Scratch {
    /// The band between the two directions of a separable filter.
    lines: Field,
    /// The reflected point: the row above the band, and then the band.
    reflected: Field,
    /// The first row of the run's reflected point, for the run above.
    first_reflected: Field,
    /// The dual row above the run, which belongs to another task.
    dual_above: Field,
}

/// The rows that one task owns.
struct Run<'a> {
    first_band: usize,
    iterate: &'a mut [f32],
    next_search: &'a mut [f32],
    dual: [&'a mut [f32]; 2],
    dual_iterate: [&'a mut [f32]; 2],
    sums: &'a mut [Sums],
    scratch: &'a mut Scratch,
}

impl State {
    pub fn reset(&mut self, setup: &Setup, start: &[f32]) {
        let layout = setup.layout;
        layout.scatter(start, &mut self.search);
        layout.scatter(start, &mut self.iterate);
        self.next_search.reset(layout.field_len());
        self.dual.iter_mut().for_each(|field| field.reset(layout.field_len()));
        let dual_iterate_len = if setup.scheme.is_inertial() { layout.field_len() } else { 0 };
        self.dual_iterate.iter_mut().for_each(|field| field.reset(dual_iterate_len));
        self.sums = vec![Sums::default(); layout.bands() * BLOCK];

        self.bands_per_run = layout.bands().div_ceil(task_count(start.len()));
        let lines_len =
            if let DataTerm::Separable(filter) = &setup.data_term { filter.buffer_len() } else { 0 };
        self.scratch.clear();
        self.scratch.resize_with(layout.bands().div_ceil(self.bands_per_run), || Scratch {
            lines: Field::zeros(lines_len),
            reflected: Field::zeros(layout.pitch() + layout.band_len() + MAX_LANES),
            first_reflected: Field::zeros(layout.pitch()),
            dual_above: Field::zeros(layout.pitch()),
        });
    }

    pub fn sweep(&mut self, setup: &Setup, step: &Step) -> Sums {
        let Self { search, iterate, dual, dual_iterate, data, next_search, scratch, sums, bands_per_run } =
            self;
        let (pitch, run_len) = (setup.layout.pitch(), *bands_per_run * setup.layout.band_len());
        for (index, scratch) in scratch.iter_mut().enumerate().skip(1) {
            scratch.dual_above.copy_from_slice(&dual[1][index * run_len - pitch..][..pitch]);
        }

        let mut fields = [iterate, next_search]
            .into_iter()
            .chain(dual)
            .chain(dual_iterate)
            .map(|field| field.chunks_mut(run_len))
            .collect::<Vec<_>>();
        let owners = scratch.iter_mut().zip(sums.chunks_mut(*bands_per_run * BLOCK)).enumerate();
        let mut runs: Vec<Run> = owners
            .map(|(index, (scratch, sums))| {
                let [iterate, next_search, qx, qy, ux, uy] =
                    std::array::from_fn(|field| fields[field].next().unwrap_or_default());
                Run {
                    first_band: index * *bands_per_run,
                    iterate,
                    next_search,
                    dual: [qx, qy],
                    dual_iterate: [ux, uy],
                    sums,
                    scratch,
                }
            })
            .collect();
        tasks::for_each(&mut runs, |run| run.sweep(setup, step, search, data));

        let mut below: Option<&Run> = None;
        for run in runs.iter_mut().rev() {
            run.dual_row(
                setup,
                step,
                run.sums.len() - 1,
                0,
                below.map(|run| &run.scratch.first_reflected[..]),
            );
            below = Some(run);
        }

        std::mem::swap(&mut self.search, &mut self.next_search);
        self.sums.iter().fold(Sums::default(), |total, &row| total + row)
    }
}

impl Run<'_> {
    fn sweep(&mut self, setup: &Setup, step: &Step, search: &[f32], data: &[f32]) {
        let layout: Layout = setup.layout;
        let pitch = layout.pitch();
        self.sums.fill(Sums::default());
        for top in (0..self.sums.len()).step_by(BLOCK) {
            let (band, start) = (self.first_band + top / BLOCK, top * pitch);
            let data = &data[band * layout.band_len()..];
            for channel in 0..layout.channels {
                if let DataTerm::Separable(filter) = &setup.data_term {
                    let upcoming = [
                        data,
                        &self.dual[0][start..],
                        &self.dual[1][start..],
                        &self.iterate[start..],
                        &self.next_search[start..],
                    ];
                    setup.unit.run(FilterBand {
                        filter,
                        band,
                        channel,
                        search,
                        lines: &mut self.scratch.lines,
                        upcoming,
                    });
                }
                setup.unit.run(PrimalBand {
                    setup,
                    step,
                    band,
                    channel,
                    search,
                    data,
                    dual: [&self.dual[0][start..], &self.dual[1][start..]],
                    dual_above: if top == 0 {
                        &self.scratch.dual_above
                    } else {
                        &self.dual[1][start - pitch..]
                    },
                    iterate: &mut self.iterate[start..],
                    next_search: &mut self.next_search[start..],
                    reflected: &mut self.scratch.reflected[pitch..],
                    lines: &self.scratch.lines,
                    sums: &mut self.sums[top],
                });
            }
            if top == 0 {
                self.scratch.first_reflected.copy_from_slice(&self.scratch.reflected[pitch..2 * pitch]);
            }
            for slot in usize::from(top == 0)..BLOCK {
                self.dual_row(setup, step, top + slot - 1, slot, None);
            }
            self.scratch.reflected.copy_within(BLOCK * pitch..(BLOCK + 1) * pitch, 0);
        }
    }

    /// Updates one of the run's dual rows from the reflected row in `slot`, and the next slot or `below`.
    fn dual_row(&mut self, setup: &Setup, step: &Step, row: usize, slot: usize, below: Option<&[f32]>) {
        let (y, height, pitch) =
            (self.first_band * BLOCK + row, setup.layout.frame.height, setup.layout.pitch());
        if y >= height || setup.prior.tv_weight == 0.0 {
            return;
        }
        let reflected = &self.scratch.reflected[slot * pitch..];
        setup.unit.run(DualRow {
            setup,
            step,
            reflected,
            reflected_below: if y + 1 == height { reflected } else { below.unwrap_or(&reflected[pitch..]) },
            dual: self.dual.each_mut().map(|field| &mut field[row * pitch..]),
            dual_iterate: self
                .dual_iterate
                .each_mut()
                .map(|field| field.get_mut(row * pitch..).unwrap_or_default()),
            sums: &mut self.sums[row],
        });
    }
}
