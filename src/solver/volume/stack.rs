//! A plan applied to one z-stack, in tiles that each hold all of its planes.

use std::ops::Range;

use rayon::prelude::*;

use super::tally::Tally;
use crate::error::Error;
use crate::estimate::damage::observation::Observation;
use crate::estimate::volume::counting::Counting;
use crate::estimate::volume::plan::VolumePlan;
use crate::estimate::volume::survey::Planes;
use crate::fitted::counted as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::Problem;
use crate::simd::lanes::{combined, sum};
use crate::solver::driver::Observer;
use crate::solver::hardware::Backend;
use crate::solver::report::{Findings, Report, Status, VolumeRestoration};
use crate::solver::tiling::tiles::{Tile, spans};
use crate::volume::Volume;

const DEFAULT_MEMORY: usize = 2_048_000_000;

/// A plan serves stacks up to this many times as bright as its own. Beyond, its weights mean nothing.
const BRIGHTEST: f32 = 1e4;

pub struct StackJob<'a> {
    volume: &'a Volume,
    plan: &'a VolumePlan,
    planes: Planes<'a>,
    /// The plan's, or lower if this stack is darker, as one that has bleached is.
    counting: Counting,
    background: f32,
}

impl<'a> StackJob<'a> {
    pub fn new(volume: &'a Volume, plan: &'a VolumePlan) -> Result<Self, Error> {
        let planes = Planes::observed(volume, &mut plan.sensor.clone());
        let (mut counting, mut background) = (plan.counting, plan.background);
        if let Some([lowest, highest]) = planes.range.map(|range| range.map(|end| plan.tone.to_working(end)))
        {
            (counting, background) = (counting.down_to(lowest), background.min(planes.background(plan.tone)));
            if counting.count(highest) > BRIGHTEST * plan.counting.count(1.0).max(1.0) {
                let why = "the stack is far brighter than the one that the plan was made from; make a plan from this one";
                return Err(Error::Setting(why.to_owned()));
            }
        }
        Ok(Self { volume, plan, planes, counting, background })
    }

    pub fn solve(
        &self,
        backend: &mut Backend,
        memory: Option<usize>,
        observer: Observer,
    ) -> Result<VolumeRestoration, Error> {
        let (plan, Extent { size, depth }) = (self.plan, self.volume.extent());
        if !self.planes.is_live.contains(&true) {
            return Ok(VolumeRestoration {
                volume: self.volume.clone(),
                report: Report::blank(Status::Converged, backend),
            });
        }
        let tiles = self.tiles(backend, memory)?;
        let mut tally = Tally::new(backend, &plan.settings, fitted::VOLUME_ITERATIONS, tiles.len());
        let (mut restored, floor) = (vec![Vec::new(); depth], self.counting.count(self.background));
        for tile in &tiles {
            let (region, share) =
                (tile.region(), tile.local_core().size().area() as f64 / tile.region().size().area() as f64);
            let solved = (!tally.is_interrupted()).then(|| {
                let solve = |problem: &Problem| tally.solve(backend, problem, share, observer);
                with_problem(&self.planes, plan, (self.counting, floor), &(region.clone(), 0..depth), solve)
            });
            let (solved, across, down) = (solved.transpose()?, tile.x.shares(), tile.y.shares());
            // The last iterate still dips under zero. What cutting that off adds is taken from the background.
            let floor = solved.as_deref().map_or(floor, |light| (floor - mean_dip(light)).max(0.0));
            restored.par_iter_mut().zip(self.volume.planes()).enumerate().for_each(
                |(z, (sums, observed))| {
                    let sample =
                        |light: f32| plan.tone.to_sample(self.counting.value(light.max(0.0) + floor));
                    let own = match solved.as_ref().filter(|_| self.planes.is_live[z]) {
                        Some(solved) => solved[z * region.size().area()..][..region.size().area()]
                            .iter()
                            .map(|&x| sample(x))
                            .collect(),
                        None => region.crop(observed.samples(), size, |sample| sample),
                    };
                    sums.resize(size.area(), 0.0);
                    for ((at, row), down) in
                        region.rows(size.width).zip(own.chunks_exact(across.len())).zip(&down)
                    {
                        sums[at]
                            .iter_mut()
                            .zip(row.iter().zip(&across))
                            .for_each(|(sum, (own, across))| *sum += down * across * own);
                    }
                },
            );
        }
        let planes =
            restored.into_par_iter().zip(&self.planes.observations).map(|(mut samples, observation)| {
                observation.put_back(&mut samples);
                observation.image.with_samples(samples)
            });
        let mut volume = Volume::new(planes.collect())?;
        volume.voxel = self.volume.voxel;
        let report = tally.finish(plan.weights.roughness, plan.tone.unit * f64::from(self.counting.level));
        let (noise, optics) = (plan.noise * plan.tone.unit, plan.optics());
        Ok(VolumeRestoration {
            volume,
            report: Report { noise, optics, findings: self.findings(), ..report },
        })
    }

    /// The fewest that fit the budget and the device. With no budget given, memory grows until a tile fits.
    fn tiles(&self, backend: &Backend, memory: Option<usize>) -> Result<Vec<Tile>, Error> {
        let (Extent { size, depth }, halo) = (self.volume.extent(), self.plan.overlap());
        let (lengths, mut counts) = ([size.width, size.height], [1, 1]);
        loop {
            let [columns, rows] = [0, 1].map(|axis| spans(lengths[axis], counts[axis], halo));
            let [width, height] =
                [&columns, &rows].map(|spans| spans.iter().map(|span| span.whole.len()).max().unwrap_or(1));
            let seen = Extent { size: Size { width, height }, depth };
            let bytes = backend.engine.volume_footprint(seen, seen.grid(self.plan.spread.margin()));
            // A core is never shorter than its halo.
            let axis = usize::from(lengths[1] * (counts[0] + 1) >= lengths[0] * (counts[1] + 1));
            let is_smallest = lengths[axis] < (counts[axis] + 1) * halo;
            match (bytes, memory) {
                (Some(bytes), _)
                    if bytes <= memory.unwrap_or(DEFAULT_MEMORY) || (is_smallest && memory.is_none()) =>
                {
                    return Ok(rows
                        .iter()
                        .flat_map(|y| columns.iter().map(|x| Tile { x: x.clone(), y: y.clone() }))
                        .collect());
                }
                _ if !is_smallest => counts[axis] += 1,
                (Some(bytes), _) => {
                    let least = bytes.div_ceil(1_000_000);
                    return Err(Error::TooLarge(format!(
                        "the memory budget is too small for even one tile; allow {least} MB"
                    )));
                }
                (None, _) => {
                    let device = &backend.name;
                    return Err(Error::TooLarge(format!(
                        "a stack of {depth} planes is beyond the limits of {device}; use the CPU"
                    )));
                }
            }
        }
    }

    fn findings(&self) -> Findings {
        let (Planes { observations, is_live, .. }, extent) = (&self.planes, self.volume.extent());
        let live = || observations.iter().zip(is_live).filter(|(_, is_live)| **is_live).map(|(own, _)| own);
        let total = |count: fn(&Observation) -> usize| live().map(count).sum::<usize>();
        let blank_planes = extent.depth - live().count();
        Findings {
            photon_noise: self.plan.has_photon_noise,
            clipped: total(|own| own.clipped_count()) as f64 / extent.count() as f64,
            hot_pixels: total(|own| own.outlier_count()),
            missing: total(|own| own.missing_count) as f64 / extent.count() as f64,
            blank: (total(|own| own.blank_count) + blank_planes * extent.size.area()) as f64
                / extent.count() as f64,
            psf: self.plan.spread.note.clone(),
            ..Findings::default()
        }
    }
}

fn mean_dip(light: &[f32]) -> f32 {
    let sums = light.chunks(1 << 14).map(|run| f64::from(sum(&combined([run], |[light]| (-light).max(0.0)))));
    (sums.sum::<f64>() / light.len() as f64) as f32
}

/// Lends out the problem on some pixels and planes. `floor` is the background's count.
pub fn with_problem<T>(
    planes: &Planes,
    plan: &VolumePlan,
    (counting, floor): (Counting, f32),
    (region, depths): &(Region, Range<usize>),
    work: impl FnOnce(&Problem) -> T,
) -> T {
    let (seen, background) =
        (Extent { size: region.size(), depth: depths.len() }, vec![floor; region.size().area()]);
    work(&Problem {
        seen,
        grid: seen.grid(plan.spread.margin()),
        sheet: &|z| counting.sheet(planes.part(depths.start + z, region, plan.tone), seen.size, &background),
        background: &background,
        psf: &plan.spread.psf,
        weights: plan.weights,
    })
}
