//! One problem's planes, and an iteration on them.

use fearless_simd::Level;
use rayon::prelude::*;

use super::division::Division;
use super::mirror::Mirror;
use super::setup::Setup;
use super::sweep::{Outbox, Run, Scratch};
use crate::engine::cpu::learned::data::Filter;
use crate::engine::cpu::learned::refiner::{Refiner, STATE_PLANES};
use crate::engine::douglas_rachford::{BOUNDS, DATA, Penalties, SMOOTHNESS, primal_dual};
use crate::engine::step::{Step, Sums};
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::learned::extent;
use crate::model::learned::guidance::Guidance;
use crate::model::periodic::Grid;
use crate::model::problem::{PrimalDual, Problem, Shape};
use crate::simd::fft::complex::{LANES, Vector};
use crate::simd::field::{Field, Spares};
use crate::simd::lanes::VectorUnit;
use crate::tasks::{self, task_count};

const LEAST_RUN: usize = 12;

pub struct Solver {
    setup: Setup,
    division: Division,
    mirror: Option<Mirror>,
    planes: Planes,
    /// For each run: its pictures, and its pulls.
    outboxes: [Vec<Outbox>; 2],
}

struct Planes {
    picture: Field,
    states: Field,
    spectrum: Field,
    /// For each row, so that the total is added in one order on any number of threads.
    sums: Vec<Sums>,
    scratch: Vec<Scratch>,
    rows_per_run: usize,
}

impl Solver {
    /// Roughly, in bytes.
    pub fn footprint(blur: &Blur, shape: Shape) -> usize {
        let mirror = usize::from(blur.is_mirrored());
        // Besides the states and constants, the picture and two spectra; and the tables.
        let planes = shape.channels * (shape.constant_planes() + 3 + mirror) + 2;
        // The learned steps take the states' place, and add their ground.
        let states =
            (shape.channels * (SMOOTHNESS + shape.filters)).max(usize::from(shape.is_refined) * STATE_PLANES);
        4 * Grid::new(blur).size.area() * (planes + states + usize::from(shape.is_refined))
    }

    pub fn new(level: Level, problem: &Problem, penalties: Penalties, mut spares: Spares) -> Self {
        let spares = &mut spares;
        let setup = Setup::new(level, problem, penalties, spares);
        let (rows, len) = (setup.fft.rows, setup.row_len());
        let count = task_count(setup.observed.len());
        // Each run has rows of its own to work in, so very short ones would swell the memory.
        let rows_per_run =
            rows.div_ceil(count).max(LEAST_RUN.min(rows.div_ceil(rayon::current_num_threads())));
        let runs = 0..rows.div_ceil(rows_per_run);

        let mut states = setup.field(setup.states_len(), spares);
        let starts = states
            .vectors_mut()
            .par_chunks_exact_mut(setup.states_len())
            .zip(setup.observed.vectors().par_chunks_exact(len));
        starts.with_min_len(8).for_each(|(states, observed)| {
            let start = &mut states[DATA * len..][..len];
            start.copy_from_slice(observed);
            start
                .chunks_exact_mut(setup.channels)
                .for_each(|pixel| setup.prior.chroma.rotate(pixel.as_flattened_mut()));
            states.copy_within(DATA * len..(DATA + 1) * len, BOUNDS * len);
        });
        let mut solver = Self {
            division: Division::new(&setup, &problem.blur, runs.len(), spares),
            mirror: Mirror::new(&setup, &problem.blur, spares),
            planes: Planes {
                picture: setup.field(setup.picture_len(), spares),
                states,
                spectrum: setup.field(2 * setup.spectrum_len(), spares),
                sums: vec![Sums::default(); rows],
                scratch: runs.clone().map(|_| Scratch::new(&setup)).collect(),
                rows_per_run,
            },
            outboxes: [(); 2].map(|()| runs.clone().map(|_| Outbox::new(&setup)).collect()),
            setup,
        };
        // With `x = 0` the states stay as they are, and the sweep leaves their first pulls.
        solver.sweep_rows();
        solver
    }

    pub fn into_spares(self) -> Spares {
        let Self { setup, division, mirror, planes, .. } = self;
        let fields =
            [setup.observed, setup.weights, setup.floors, planes.picture, planes.states, planes.spectrum];
        Spares(
            fields
                .into_iter()
                .chain([division.transfer])
                .chain(mirror.map(|mirror| mirror.asymmetry))
                .collect(),
        )
    }

    pub fn iterate(&mut self, step: &Step) -> Sums {
        (self.setup.earlier_data_penalty, self.setup.penalties.data) = (step.tau, step.sigma);
        self.division.run(&self.setup, step.tau as f32, self.planes.spectrum.pairs_mut());
        self.sweep_rows();
        self.planes.sums.iter().fold(Sums::default(), |total, &row| total + row)
    }

    fn sweep_rows(&mut self) {
        let Self { setup, mirror, planes, outboxes: [pictures, pulls], .. } = self;
        let every_row = mirror.is_some();
        tasks::for_each(planes.runs(setup).zip(&mut *pictures), |(mut run, outbox)| {
            run.begin(every_row, outbox)
        });
        let asymmetry = mirror.as_mut().map(|mirror| {
            mirror.measure(setup, &planes.picture, &planes.states);
            mirror.asymmetry.vectors()
        });
        let runs = planes.runs(setup).zip(&mut *pulls).enumerate();
        tasks::for_each(runs, |(index, (mut run, outbox))| {
            run.sweep(around(pictures, index), asymmetry, outbox)
        });
        tasks::for_each(planes.runs(setup).enumerate(), |(index, mut run)| run.finish(around(pulls, index)));
    }

    pub fn primal_dual(&self) -> PrimalDual {
        let Self { setup, planes, .. } = self;
        let channels = setup.channels;
        let (mut states, mut start) = (Vec::new(), SMOOTHNESS * setup.row_len());
        for count in setup.prior.smoothness().map(|term| term.filters.len()) {
            let plane =
                |index: usize| (start + index % channels * count + index / channels, channels * count);
            states.extend((0..count * channels).map(plane));
            start += count * setup.row_len();
        }
        let states = setup.fft.unpack(planes.states.vectors(), &states, &setup.grid.frame);
        primal_dual(
            setup.grid.frame.size(),
            &setup.prior,
            &setup.penalties,
            self.unpacked(&setup.grid.frame),
            states,
        )
    }

    pub fn picture(&self) -> Vec<f32> {
        let mut picture = self.unpacked(&self.setup.grid.frame);
        self.setup.prior.chroma.rotate_back(&mut picture);
        picture
    }

    /// A region of the picture, in the colours that it is solved in.
    fn unpacked(&self, region: &Region) -> Vec<f32> {
        let starts = (0..self.setup.channels).map(|channel| (channel * (self.setup.width() + 2) + 1, 1));
        self.setup.fft.unpack(self.planes.picture.vectors(), &Vec::from_iter(starts), region)
    }

    /// It uses up the iterate.
    pub fn refine(&mut self, unit: VectorUnit, problem: &Problem, guidance: &Guidance) -> Vec<f32> {
        let size = extent(&problem.blur);
        let mut picture = self.unpacked(&Region::whole(size));
        let Self { setup, division, planes: Planes { states, spectrum, picture: change, .. }, .. } = self;
        let (lens, bins) =
            ([states.len(), spectrum.len()], setup.channels * setup.fft.rows * setup.fft.across.bins());
        states.resize(STATE_PLANES * size.area());
        spectrum.resize(4 * LANES * bins);
        let (own, gradient) = spectrum.pairs_mut().split_at_mut(bins);
        let (transfer, buffers) = (division.transfer.pairs(), &mut division.buffers);
        let filter =
            Filter { level: setup.level, fft: &setup.fft, size, transfer, spectrum: own, gradient, buffers };
        let [pull, change] = [&mut setup.observed, change].map(|field| &mut field[..picture.len()]);
        Refiner { unit, filter, pull, change, states }.run(problem, guidance, &mut picture);
        // The next problem knows its spares by their lengths.
        states.resize(lens[0]);
        spectrum.resize(lens[1]);
        setup.grid.frame.crop_in_place(&mut picture, size);
        setup.prior.chroma.rotate_back(&mut picture);
        picture
    }
}

impl Planes {
    fn runs<'a>(&'a mut self, setup: &'a Setup) -> impl Iterator<Item = Run<'a>> {
        let rows = self.rows_per_run;
        let pictures = self.picture.vectors_mut().chunks_mut(rows * setup.picture_len());
        let states = self.states.vectors_mut().chunks_mut(rows * setup.states_len());
        let spectra = self.spectrum.pairs_mut().chunks_mut(rows * setup.spectrum_len());
        let parts = pictures.zip(states).zip(spectra).zip(self.sums.chunks_mut(rows).zip(&mut self.scratch));
        parts.enumerate().map(move |(index, (((picture, states), spectrum), (sums, scratch)))| Run {
            setup,
            first: index * rows,
            picture,
            states,
            spectrum,
            sums,
            scratch,
        })
    }
}

/// What the runs above and below one have posted to it.
fn around(outboxes: &[Outbox], run: usize) -> [&[Vector]; 2] {
    let count = outboxes.len();
    [outboxes[(run + count - 1) % count].edges[1].vectors(), outboxes[(run + 1) % count].edges[0].vectors()]
}
