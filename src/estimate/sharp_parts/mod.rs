//! The map of where a kernel does not hold, because the picture has detail there that it would have removed.
//!
//! That detail shows only at edges, and lamps, compression and a kernel's own error leave some too. So a small network,
//! trained on the simulated camera, weighs its `traces` and closes the map over the smooth parts of a subject.

pub mod traces;

use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use traces::{CELL, TRACES, is_hole, traces};

use super::damage::kept::Kept;
use super::damage::observation::Observation;
use super::grey::kernel::Kernel;
use super::grey::plane::Plane;
use super::grey::view::View;
use crate::fitted::sharp_parts as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::mean;
use crate::model::tone::{Curve, Tone, may_have_curve};
use crate::simd::convolution::{Features, Spares};
use crate::simd::hourglass::Hourglass;
use crate::simd::lanes::combined;

static NETWORK: LazyLock<Hourglass> =
    LazyLock::new(|| Hourglass::read(&mut crate::fitted::halves(fitted::WEIGHTS), TRACES, [16, 32, 32], 1));

/// A rule that holds for every picture that a plan serves, and for any part of one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SharpTest {
    /// The samples that count as black and as white.
    range: [f32; 2],
    /// The picture is reduced so many times, until the kernel is small.
    reduction: usize,
    /// Added to the network's log odds. Where much of a picture is sharp, what is doubtful is likely sharp too.
    lean: f32,
}

fn has_stopband(psf: &Psf) -> bool {
    psf.concentration().recip() as f32 >= fitted::LEAST_AREA
}

impl SharpTest {
    /// None if the blur is too slight to tell from none, and is not confined to a region either.
    pub fn new(observation: &Observation, psf: &Psf) -> Option<Self> {
        let ([lowest, highest], area) = (observation.range(), psf.concentration().recip() as f32);
        let is_shown =
            may_have_curve([lowest, highest].map(f64::from)) && highest - lowest > fitted::LEAST_SHOWN_RANGE;
        let reduction = 1 << ((area / fitted::REDUCED_AREA).log2() / 2.0) as u32;
        ((has_stopband(psf) || psf.confines().is_some()) && highest > lowest).then_some(Self {
            range: if is_shown { [0.0, 1.0] } else { [lowest, highest] },
            reduction,
            lean: 0.0,
        })
    }

    /// In the picture's pixels.
    pub fn cell(&self) -> usize {
        CELL * self.reduction
    }

    /// How far around a pixel its verdict looks.
    pub fn context(&self) -> usize {
        fitted::CONTEXT * self.cell()
    }

    /// Makes the rule for a picture, and applies it.
    pub fn survey(observation: &mut Observation, psf: &Psf) -> Option<Self> {
        let test = Self::new(observation, psf)?;
        let odds = test.odds(observation, psf);
        let test = Self { lean: fitted::LEAN * mean(test.marks(&odds).values.into_iter()), ..test };
        test.keep(observation, &odds);
        Some(test)
    }

    pub fn apply(&self, observation: &mut Observation, psf: &Psf) {
        self.keep(observation, &self.odds(observation, psf));
    }

    fn keep(&self, observation: &mut Observation, odds: &Plane) {
        let marks = self.marks(odds);
        if marks.has_light() {
            observation.keep(Kept::new(&marks, self.cell()));
        }
    }

    /// 1 in each cell that is sharp. A part spreads from where it is sure as far as it is likely.
    pub fn marks(&self, odds: &Plane) -> Plane {
        let best = odds.extreme_within(fitted::CONTEXT / 2, f32::max);
        let mark = |[own, best]: [f32; 2]| {
            f32::from(own + self.lean > 0.0 && best + fitted::LEAN_ON_SURE * self.lean > fitted::SURE)
        };
        Plane { size: odds.size, values: combined([&odds.values, &best.values], mark) }
    }

    /// For each cell, the log odds that it is sharp.
    pub fn odds(&self, observation: &Observation, psf: &Psf) -> Plane {
        let mut odds = self.odds_by_traces(observation, psf);
        if let Some(Region { x, y }) = psf.confines() {
            // What moved is smeared past its outline, and the result fades out over two cells.
            let (cell, [left, top]) = (self.cell(), observation.image.corner());
            let is_within = |at: usize, range: &Range<usize>, side: usize| {
                let margin = side / 2 + 2 * cell;
                (range.start.saturating_sub(margin)..range.end + margin).contains(&(at + cell / 2))
            };
            odds = Plane::from_fn(odds.size, |column, row| {
                match is_within(left + column * cell, x, psf.width())
                    && is_within(top + row * cell, y, psf.height())
                {
                    true => odds.at(column, row),
                    false => f32::MAX,
                }
            });
        }
        odds
    }

    fn odds_by_traces(&self, observation: &Observation, psf: &Psf) -> Plane {
        let (size, cell) = (observation.image.size(), self.cell());
        let cells = Size { width: size.width.div_ceil(cell), height: size.height.div_ceil(cell) };
        let mut whole = Plane::from_fn(cells, |_, _| f32::MIN);
        if cells.width.min(cells.height) < fitted::CONTEXT || !has_stopband(psf) {
            return whole;
        }
        // Each block has one kernel.
        let side = match psf.field() {
            Some(field) => {
                ((0.5 * field.extent.unit()) as usize / cell).clamp(2 * fitted::CONTEXT, fitted::BLOCK)
            }
            None => fitted::BLOCK,
        };
        let spans = |len: usize| {
            let step = len.div_ceil(len.div_ceil(side)).next_multiple_of(4);
            (0..len).step_by(step).map(move |start| start..len.min(start + step))
        };
        let blocks: Vec<Region> = spans(cells.height)
            .flat_map(|y| spans(cells.width).map(move |x| Region { x, y: y.clone() }))
            .collect();
        let odds = blocks.par_iter().map_init(Spares::default, |spares, block| {
            let (around, pixels) =
                (block.grown(fitted::CONTEXT, cells), |range: Range<usize>, len: usize| {
                    cell * range.start..len.min(cell * range.end)
                });
            let region =
                Region { x: pixels(around.x.clone(), size.width), y: pixels(around.y.clone(), size.height) };
            let traces = self.traces(observation, psf, &region, spares)?;
            let holes: Vec<bool> = traces.pixels().map(is_hole).collect();
            let [odds, _] = NETWORK.run(traces, spares);
            let own = block.within(&around);
            // Reducing may have dropped a last sliver.
            let [columns, rows] = [odds.size.width - 1, odds.size.height - 1];
            Some(Plane::from_fn(own.size(), |x, y| {
                let (x, y) = (columns.min(own.x.start + x), rows.min(own.y.start + y));
                if holes[y * odds.size.width + x] { f32::MIN } else { odds.row(y)[x * odds.channels] }
            }))
        });
        for (block, odds) in blocks.iter().zip(odds.collect::<Vec<Option<Plane>>>()) {
            let places = block.rows(cells.width).flatten().zip(odds.into_iter().flat_map(|odds| odds.values));
            places.for_each(|(at, odds)| whole.values[at] = odds);
        }
        whole
    }

    /// What the network sees of a region.
    pub fn traces(
        &self,
        observation: &Observation,
        psf: &Psf,
        region: &Region,
        spares: &mut Spares,
    ) -> Option<Features> {
        let ([black, white], scale) = (self.range, (self.reduction as f32).recip());
        let view = View::of(observation, region, Tone { curve: Curve::None, unit: (white - black).into() });
        let mut view =
            if self.reduction > 1 { view.reduced(&Region::whole(view.size()), scale) } else { view };
        view.grey.values.iter_mut().for_each(|value| *value -= black / (white - black));
        let kernel = Kernel::of(&psf.over(observation.image, region)).normalised();
        traces(&view, &if self.reduction > 1 { kernel.at_scale(scale) } else { kernel }, scale, spares)
    }
}
