//! The trail that a lamp or a glint has drawn, after Hu, Cho, Wang and Yang, *Deblurring Low-light Images with Light
//! Streaks*: of the lone, thin, bright marks, the one that recurs.

use super::proposal::{Climb, Proposal, Proposals};
use crate::estimate::blind::subject::{Subject, level_for};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::estimate::grey::view::View;
use crate::fitted::blind::trails as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::tone::Curve;
use crate::simd::fft::whole::{Fft, Spectrum};
use crate::simd::lanes::combined;

pub fn propose(subject: &Subject, _: &[Proposal]) -> Proposals {
    let whole = subject.whole(Curve::Camera);
    let scale = (fitted::SIDE / (whole.size().area() as f32).sqrt()).min(1.0);
    let marks =
        marks(&whole.reduced(&Region::whole(whole.size()), scale), (scale * subject.reach as f32) as usize);
    // Its faults are small on a coarse level.
    let rough = |mark: &Kernel| {
        let kernel = mark.at_scale(scale.recip());
        let climb = Climb {
            level: level_for(&kernel, fitted::ROUGH_EXTENT).min(subject.coarsest()),
            ..Climb::default()
        };
        Proposal { climb, ..Proposal::new(kernel, Curve::Camera, "trail") }
    };
    Ok(Vec::from_iter(most_recurrent(&marks).map(rough)))
}

/// The loneliest first, each less its background.
fn marks(view: &View, reach: usize) -> Vec<Kernel> {
    let (size, smooth) = (view.size(), view.grey.smoothed(fitted::NOISE_BLUR));
    let background =
        smooth.extreme_within(fitted::THICKEST, f32::min).extreme_within(fitted::THICKEST, f32::max);
    // A root is about how bright it looks.
    let white = smooth.values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    let heights = combined([&smooth.values, &background.values], |pair| {
        let [own, behind] = pair.map(|light| (light.max(0.0) / white).sqrt());
        own - behind
    });
    let mut found: Vec<(f32, usize, Kernel)> = Vec::new();
    for least in fitted::HEIGHTS {
        for piece in
            (Plane { size, values: combined([&heights], |[height]| f32::from(height > least)) }).pieces()
        {
            let span = |coordinate: fn(usize, usize) -> usize| {
                let places = || piece.iter().map(|&at| coordinate(at, size.width));
                places().min().unwrap_or(0)..places().max().unwrap_or(0) + 1
            };
            let own = Region { x: span(|at, width| at % width), y: span(|at, width| at / width) };
            let (around, extent) = (own.grown(3, size), own.x.len().max(own.y.len()));
            let peak = piece.iter().copied().max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0);
            let is_whole =
                around.size().area() == (own.x.len() + 6) * (own.y.len() + 6) && heights[peak] > 2.0 * least;
            if !is_whole
                || !(fitted::THICKEST + 2..=2 * reach).contains(&extent)
                || found.iter().any(|mark| mark.1 == peak)
            {
                continue;
            }
            let side = extent + 6 + (extent + 1) % 2;
            let mut near = Plane::from_fn(Size { width: side, height: side }, |_, _| 0.0);
            let local =
                |at: usize| (at / size.width - around.y.start) * side + at % size.width - around.x.start;
            piece.iter().for_each(|&at| near.values[local(at)] = 1.0);
            let (mut taps, mut clutter) = (near.extreme_within(1, f32::max), 0.0);
            for at in around.rows(size.width).flatten() {
                clutter += (1.0 - taps.values[local(at)]) * heights[at].powi(2) / around.size().area() as f32;
                taps.values[local(at)] *= view.grey.values[at] - background.values[at];
            }
            let height = piece.iter().map(|&at| heights[at]).sum::<f32>() / piece.len() as f32;
            found.push((height / (clutter.sqrt() + 0.01), peak, Kernel(taps).normalised()));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().take(fitted::MOST).map(|(.., mark)| mark).collect()
}

/// The one that matches three others best. A long mark matches less by chance, so it counts for more.
fn most_recurrent(marks: &[Kernel]) -> Option<&Kernel> {
    let side = marks.iter().map(Kernel::side).max()?;
    let mut fft = Fft::covering(Size { width: side, height: side });
    let root = |mark: &Kernel| Kernel::from_fn(mark.reach(), |x, y| mark.at(x, y).sqrt());
    let spectra: Vec<Spectrum> = marks.iter().map(|mark| root(mark).transfer(&mut fft)).collect();
    let mut recurrence = |own: usize| {
        let matched = |other: &Spectrum| {
            fft.inverse(other.clone().times_conjugate(&spectra[own])).into_iter().fold(0.0, f32::max)
        };
        let mut matches: Vec<f32> = spectra.iter().map(matched).collect();
        matches.sort_by(|a, b| b.total_cmp(a));
        matches.iter().skip(1).take(3).map(|share| share.powi(4)).sum::<f32>() * marks[own].extent().sqrt()
    };
    let scores: Vec<f32> = (0..marks.len()).map(&mut recurrence).collect();
    marks.iter().zip(scores).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(mark, _)| mark)
}
