//! Everything that speaks for or against a kernel, as numbers that depend on neither the picture's scale nor its size.

use rayon::prelude::*;

use super::decoys::decoys;
use super::ripples::{ripples, without_undershoot};
use super::sharpness::softness;
use crate::estimate::blind::refiner::pilot::contrast;
use crate::estimate::blind::refiner::round::{Round, round, sigmoid};
use crate::estimate::blind::spectrum::likelihood::Likelihood;
use crate::estimate::blind::spectrum::periodogram::Periodogram;
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::estimate::grey::frame::Frame;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::View;
use crate::fitted::blind::search as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::statistics::{mean, quantile};
use crate::model::tone::Curve;
use crate::simd::convolution::Spares;

/// A kernel on the level where it is judged.
pub struct Hearing<'a> {
    subject: &'a Subject<'a>,
    level: usize,
    kernel: Kernel,
}

impl<'a> Hearing<'a> {
    /// Takes the kernel at full scale.
    pub fn new(subject: &'a Subject<'a>, kernel: &Kernel) -> Self {
        let level = subject.showing(level_for(&kernel.roomy(1.0, usize::MAX), fitted::JUDGED_EXTENT));
        Self { subject, level, kernel: kernel.roomy(scale(level), usize::MAX) }
    }

    fn view(&self, curve: Curve) -> (View, Frame) {
        let whole = self.subject.view(curve, self.level);
        let view = whole.around(&Region::whole(whole.size()), fitted::JUDGED_SIDE, 1.0);
        let frame = Frame::new(&view, self.kernel.side() + 1);
        (view, frame)
    }

    /// The ripples in the file's values, how they change under each curve, and what makes that change great or small.
    pub fn on_light(&self) -> Vec<f32> {
        let frames: Vec<(View, Frame)> = Curve::ALL.into_par_iter().map(|curve| self.view(curve)).collect();
        let (view, first) = &frames[0];
        let (damping, transfer) = (first.damping, self.kernel.transfer(&mut first.fft.clone()));
        let each =
            frames.par_iter().map(|(view, frame)| ripples(&mut frame.clone(), view.tone, &transfer, damping));
        let mut others: Vec<_> = each.collect();
        let plain = others.remove(0);
        let picks: Vec<f32> =
            view.grey.values.iter().step_by(17).map(|&value| view.tone.to_sample(value)).collect();
        let levels = [0.05, 0.5, 0.95].map(|share| quantile(picks.clone(), share));
        let changes = others
            .into_iter()
            .flatten()
            .zip(plain.iter().cycle())
            .map(|(own, plain)| (30.0 * (own - plain)).asinh());
        changes
            .chain(plain)
            .chain(levels)
            .chain([damping.ln(), self.kernel.area().ln(), clipped(view)])
            .collect()
    }

    /// What the refiner makes of it, how it explains the power, its shape, how a quick restoration looks, how it fares
    /// against decoys, and how soft the picture is.
    pub fn on_kernel(&self, curve: Curve) -> Vec<f32> {
        let ((ref view, mut frame), kernel) = (self.view(curve), &self.kernel);
        let (contrast, transfer) = (contrast(&mut frame, kernel.side() + 1), kernel.transfer(&mut frame.fft));
        let refined = || round(&mut frame.clone(), &contrast, kernel, false, &mut Spares::default());
        let spectral = || {
            let mut likelihood = Likelihood::new(Periodogram::new(view, kernel.reach()));
            (likelihood.smooth(), likelihood.fit(kernel, None, 10))
        };
        let rippled = || without_undershoot(ripples(&mut frame.clone(), view.tone, &transfer, frame.damping));
        let ((Round { kernel: next, opinion, sizes, sharpness }, (smooth, fit)), (ripples, decoys)) =
            rayon::join(
                || rayon::join(refined, spectral),
                || rayon::join(rippled, || decoys(&frame, view.size(), &contrast, kernel)),
            );
        let [width, height] = [view.size().width, view.size().height].map(|len| len.div_ceil(8));
        let odds = sharpness.cropped(&Region::whole(Size { width, height }));
        let sharp_share = mean(odds.values.iter().map(|&odds| sigmoid(odds)));
        let sharpest = odds.smoothed(1.5).values.into_iter().fold(f32::MIN, f32::max);

        let axes = kernel.axes();
        let others = [
            (sharp_share + 1e-3).ln(),
            sharpest,
            (kernel.distance(&next) + 0.01).ln(),
            (10.0 * (next.area() / kernel.area()).ln()).asinh(),
            (100.0 * (smooth.cost - fit.cost)).asinh(),
            (fit.cost.max(0.0) + 1e-3).ln(),
            smooth.softness().asinh(),
            fit.softness().asinh(),
            (axes.major + 0.3).ln(),
            (axes.minor + 0.3).ln(),
            clipped(view),
            f32::from(view.tone.curve != Curve::None),
        ];
        let picture = self.subject.softness.get_or_init(|| softness(&self.subject.view(Curve::None, 0).grey));
        [&opinion[..], &sizes, &others, &ripples, &decoys, picture].concat()
    }
}

fn clipped(view: &View) -> f32 {
    (mean(view.clipped.iter().flat_map(|plane| &plane.values).copied()) + 1e-3).ln()
}
