//! The arrays, and the sweeps over them.

use rayon::prelude::*;

use super::division::Division;
use super::lines::{self, Lines};
use crate::engine::step::Sums;
use crate::model::geometry::Region;
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{Problem, Sheet, Solution};
use crate::model::volume::terms::Weights;
use crate::simd::fft::complex::{LANES, Pair};
use crate::simd::fft::volume::VolumeFft;
use crate::simd::field::Field;
use crate::simd::lanes::VectorUnit;
use crate::tasks;

pub struct VolumeSolver {
    setup: Setup,
    division: Division,
    /// For each line, the spectrum of `x` or of its pull, and then that of `Tx` or of the fit's pull.
    spectra: Field,
    fit_states: Field,
    /// For each line, its [heights and then its bends](crate::model::volume::terms::Solved).
    solved: Field,
    buffers: Vec<Field>,
}

struct Setup {
    unit: VectorUnit,
    fft: VolumeFft,
    weights: Weights,
    seen: Extent,
    /// Of the seen planes only, and of one plane.
    counts: Field,
    background: Field,
}

/// A task's own lines.
struct Scratch {
    line: Field,
    padded: Field,
    turned: [Vec<f32>; 2],
}

impl Setup {
    /// The floats in a line, and in its two spectra.
    fn lens(&self) -> [usize; 2] {
        [LANES * self.fft.grid.size.width, 4 * LANES * self.fft.plane.across.bins()]
    }

    fn lines<'a>(&self, values: &'a [f32], stride: usize, len: usize) -> Lines<'a> {
        Lines { values, stride, len, depth: self.fft.grid.depth }
    }

    /// A line's counts and background, if it has any.
    fn seen(&self, index: usize) -> Option<[&[f32]; 2]> {
        let ([len, _], row, z) = (self.lens(), index / self.fft.grid.depth, index % self.fft.grid.depth);
        (z < self.seen.depth).then(|| {
            [&self.counts[(row * self.seen.depth + z) * len..][..len], &self.background[row * len..][..len]]
        })
    }

    /// Shares the lines of two arrays out among the threads, and adds up what `work` returns in a fixed order.
    fn sweep(
        &self,
        [first, second]: [&mut [f32]; 2],
        work: impl Fn(usize, [&mut [f32]; 2], &mut Scratch) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let (count, [len, _]) = (self.fft.plane.rows * self.fft.grid.depth, self.lens());
        let (strides, mut sums) = ([first.len() / count, second.len() / count], vec![[0.0; 2]; count]);
        let share = count.div_ceil(tasks::task_count(self.fft.grid.count()));
        let mut rests = [first, second];
        let parts = Vec::from_iter(sums.chunks_mut(share).enumerate().map(|(task, sums)| {
            let own = [0, 1].map(|n| rests[n].split_off_mut(..sums.len() * strides[n]).unwrap_or_default());
            (task * share, own, sums)
        }));
        tasks::for_each(parts, |(start, [first, second], sums)| {
            let [line, padded] = [len, len + 2 * LANES].map(Field::zeros);
            let mut scratch = Scratch { line, padded, turned: Default::default() };
            for (n, sums) in sums.iter_mut().enumerate() {
                let own =
                    [&mut first[n * strides[0]..][..strides[0]], &mut second[n * strides[1]..][..strides[1]]];
                *sums = work(start + n, own, &mut scratch);
            }
        });
        [0, 1].map(|n| sums.iter().map(|own| own[n]).sum())
    }

    fn forward(&self, line: &mut Field, spectrum: &mut [f32]) {
        let spectrum = pairs(spectrum);
        self.fft.plane.across.forward(line.vectors_mut(), spectrum);
        spectrum[self.fft.grid.size.width / 2 + 1..].fill([[0.0; LANES]; 2]);
    }

    /// Steps the fit with the line of `Tx`, and transforms its pull.
    fn step_fit(
        &self,
        index: usize,
        relaxation: f32,
        line: &mut Field,
        state: &mut [f32],
        spectrum: &mut [f32],
    ) {
        self.unit.run_loops(
            #[inline(always)]
            || lines::step_fit(self.weights, relaxation, line, state, self.seen(index)),
        );
        self.forward(line, spectrum);
    }
}

fn pairs(floats: &mut [f32]) -> &mut [Pair] {
    floats.as_chunks_mut().0.as_chunks_mut().0
}

/// Each plane's lines, for so many planes in all.
fn by_plane(values: &mut [f32], len: usize, planes: usize, depth: usize) -> Vec<Vec<&mut [f32]>> {
    let mut lines = Vec::from_iter((0..depth).map(|_| Vec::new()));
    values.chunks_exact_mut(len).enumerate().for_each(|(index, line)| lines[index % planes].push(line));
    lines
}

impl VolumeSolver {
    /// In bytes: three states, two spectra and the PSF's, the counts, and each thread's columns.
    pub fn footprint(seen: Extent, grid: Extent) -> usize {
        let padded = grid.count() + 2 * LANES * grid.size.height * grid.depth;
        let columns = rayon::current_num_threads() * 4 * LANES * grid.size.height * grid.depth;
        4 * (3 * grid.count() + 3 * padded + seen.depth * grid.size.area() + columns)
    }

    pub fn new(unit: VectorUnit, problem: &Problem) -> Self {
        let &Problem { seen, grid, weights, .. } = problem;
        let fft = VolumeFft::new(unit.level(), grid);
        let (division, len) = (Division::new(unit.level(), &fft, problem), LANES * grid.size.width);
        let [mut counts, mut background, mut fit_states, mut solved] =
            [seen.depth, 1, grid.depth, 2 * grid.depth].map(|planes| Field::zeros(planes * grid.size.area()));
        let pack = |plane: &[f32], lines: Vec<&mut [f32]>| {
            lines
                .into_iter()
                .enumerate()
                .for_each(|(row, line)| fft.plane.interleave(plane, row, &mut line[..len]));
        };
        pack(&problem.background_on_grid(), background.chunks_exact_mut(len).collect());
        let targets = by_plane(&mut counts, len, seen.depth, grid.depth).into_iter().zip(by_plane(
            &mut fit_states,
            len,
            grid.depth,
            grid.depth,
        ));
        problem.for_each_sheet(targets.collect(), |(counts_lines, state_lines), Sheet { counts, start }| {
            pack(&counts, counts_lines);
            pack(&start, state_lines);
        });
        // With no bend, a state is its own height.
        let starts = solved.par_chunks_exact_mut(2 * len).zip(fit_states.par_chunks_exact(len));
        starts.for_each(|(solved, start)| solved[..len].copy_from_slice(start));

        let (mut spectra, buffers) = (Field::zeros(2 * fft.spectrum_len()), fft.buffers());
        let setup = Setup { unit, fft, weights, seen, counts, background };
        setup.sweep([&mut spectra, &mut fit_states], |index, [spectra, state], Scratch { line, .. }| {
            let (picture, blurred) = spectra.split_at_mut(spectra.len() / 2);
            picture[..len].copy_from_slice(state);
            setup.step_fit(index, 0.0, line, state, blurred);
            [0.0; 2]
        });
        Self { setup, division, spectra, fit_states, solved, buffers }
    }

    pub fn iterate(&mut self) -> Sums {
        let Self { setup, division, spectra, fit_states, solved, buffers } = self;
        let ([len, stride], weights) = (setup.lens(), setup.weights);

        let states = setup.lines(solved, 2 * len, 2 * len);
        setup.sweep([spectra, &mut []], |index, [spectra, _], Scratch { line, padded, turned }| {
            setup.unit.run_loops(
                #[inline(always)]
                || lines::pull(weights, states.at(index), states.around(index, turned), padded, line),
            );
            setup.forward(line, &mut spectra[..stride / 2]);
            [0.0; 2]
        });

        setup.fft.filter(spectra.pairs_mut(), buffers, |first, lines| division.apply(first, lines));

        setup.sweep([spectra, fit_states], |index, [spectra, state], Scratch { line, .. }| {
            let (picture, blurred) = spectra.split_at_mut(stride / 2);
            setup.fft.plane.across.inverse(pairs(picture), line.vectors_mut());
            picture[..len].copy_from_slice(line);
            setup.fft.plane.across.inverse(pairs(blurred), line.vectors_mut());
            setup.step_fit(index, weights.relaxation, line, state, blurred);
            [0.0; 2]
        });

        let picture = setup.lines(spectra, stride, len);
        let [primal_change, primal_norm] =
            setup.sweep([solved, &mut []], |index, [solved, _], Scratch { line, padded, turned }| {
                let (heights, bends) = solved.split_at_mut(len);
                padded[LANES..][..len].copy_from_slice(picture.at(index));
                lines::wrap_ends(padded);
                setup.unit.run_loops(
                    #[inline(always)]
                    || {
                        lines::step_roughness(
                            weights,
                            padded,
                            picture.around(index, turned),
                            heights,
                            bends,
                            line,
                        );
                        [lines::sum(line, |change| change * change), lines::sum(picture.at(index), |x| x * x)]
                    },
                )
            });
        Sums { primal_change, primal_norm, ..Sums::default() }
    }

    pub fn into_solution(self) -> Solution {
        let Self { setup, spectra, mut fit_states, mut solved, .. } = self;
        let [objective, _] =
            setup.sweep([&mut fit_states, &mut solved], |index, [state, solved], scratch| {
                setup.unit.run_loops(
                    #[inline(always)]
                    || lines::costs(setup.weights, state, solved, setup.seen(index), &mut scratch.line),
                );
                [lines::sum(&scratch.line, |cost| cost), 0.0]
            });
        // They make room for the result.
        drop((fit_states, solved));
        let planes = Vec::from_iter((0..setup.seen.depth).map(|z| (z * setup.lens()[1] / LANES, 1)));
        let picture = setup.fft.plane.unpack(spectra.vectors(), &planes, &Region::whole(setup.seen.size));
        Solution { picture, objective }
    }
}
