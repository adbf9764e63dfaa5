//! A kernel on its way from a coarse level to the finest.

use super::pilot::contrast;
use super::polish::polish;
use super::round::round;
use crate::estimate::blind::proposers::proposal::Proposal;
use crate::estimate::blind::subject::{Subject, scale};
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::grey::frame::Frame;
use crate::fitted::blind::search as fitted;
use crate::simd::convolution::Spares;

pub struct Climber {
    /// Its kernel is at the scale of its level.
    own: Proposal,
    pub level: usize,
    /// The gain that the networks expect of it. It compares only within one light.
    pub promise: f32,
}

impl Climber {
    /// In the light that it asks for, if the subject allows that.
    pub fn new(subject: &Subject, rough: Proposal) -> Self {
        let (level, curve) = (rough.climb.level, subject.whole(rough.curve).tone.curve);
        let kernel =
            if rough.kernel.reach() == 0 { rough.kernel } else { rough.kernel.at_scale(scale(level)) };
        Self { own: Proposal { kernel, curve, ..rough }, level, promise: 0.0 }
    }

    pub fn improve(&mut self, subject: &Subject, rounds: usize) -> Result<(), Interrupted> {
        let Proposal { kernel, curve, climb, .. } = &mut self.own;
        let (view, spares) = (subject.view(*curve, self.level), &mut Spares::default());
        let mut framed: Option<(usize, Vec<f32>, Frame)> = None;
        for _ in 0..rounds {
            subject.watch.step()?;
            let start = kernel.roomy(1.0, subject.reach_at(self.level));
            let side = start.side() + 1;
            framed.take_if(|(own, ..)| *own != side);
            let (_, contrast, frame) = framed.get_or_insert_with(|| {
                let mut frame = Frame::new(view, side);
                (side, contrast(&mut frame, side), frame)
            });
            let next = round(frame, contrast, &start, climb.is_print, spares);
            (*kernel, self.promise) = (next.kernel, next.opinion[0]);
            if kernel.distance(&start) < fitted::SETTLED {
                break;
            }
        }
        Ok(())
    }

    /// Half a turn leaves a trail's power spectrum as it is, so a search easily settles on the wrong one of the two.
    pub fn try_turning(&mut self, subject: &Subject) -> Result<(), Interrupted> {
        if !self.own.kernel.is_round() {
            let mut turned = Self { own: Proposal { kernel: self.own.kernel.turned(), ..self.own }, ..*self };
            turned.improve(subject, fitted::ROUNDS)?;
            if turned.promise > self.promise {
                *self = turned;
            }
        }
        Ok(())
    }

    /// Whether the next level has no room for it.
    pub fn is_done(&self) -> bool {
        self.level == 0 || self.own.kernel.roomy(scale(1).recip(), usize::MAX).reach() > fitted::WIDEST
    }

    /// Moves to the next finer level.
    pub fn rise(&mut self, subject: &Subject) -> Result<(), Interrupted> {
        let Proposal { kernel, curve, climb, .. } = &mut self.own;
        if let Some(price) = climb.price {
            let view = subject.view(*curve, self.level);
            for polished in polish(view, kernel, std::iter::once(price / scale(self.level)), subject.watch) {
                *kernel = polished?;
            }
        }
        (*kernel, self.level) = (kernel.roomy(scale(1).recip(), usize::MAX), self.level - 1);
        Ok(())
    }

    pub fn is_twin_of(&self, other: &Self) -> bool {
        self.own.curve == other.own.curve && self.own.kernel.distance(&other.own.kernel) < fitted::TWIN
    }

    pub fn at_full_scale(self, subject: &Subject) -> Proposal {
        let kernel = self.own.kernel.roomy(scale(self.level).recip(), subject.reach).within(subject.reach);
        Proposal { kernel, ..self.own }
    }
}
