//! The three ways to a field: from a kernel of the whole view, from disks and streaks, and from a search in a small part.

use super::bent::{Bent, OF_FOCUS, OF_STREAK, OF_TRAIL};
use super::spectra::Spectra;
use super::starts;
use super::windows::Windows;
use crate::estimate::blind::judge::{Origin, Ruling, hear, origin};
use crate::estimate::blind::proposers::proposal::Proposal;
use crate::estimate::blind::search::Family;
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::around;
use crate::fitted::blind::field as fitted;
use crate::model::field::Warp;
use crate::model::geometry::Region;
use crate::model::tone::Curve;

pub struct Grown {
    pub proposal: Proposal,
    pub origin: Origin,
    /// Its kernel under a warp, at full scale.
    pub bent: Bent,
    /// How much likelier that is than one kernel, in nats for each bin. None if there is no warp.
    pub lead: Option<f32>,
}

pub struct Grower<'a> {
    pub subject: &'a Subject<'a>,
    pub windows: &'a Windows,
}

/// The finest level on which a kernel's dips can be told apart, as far as the picture has room for windows.
pub fn level_in_windows(subject: &Subject, kernel: &Kernel) -> usize {
    level_for(&kernel.roomy(1.0, usize::MAX), fitted::EXTENT)
        .min(subject.showing(usize::MAX).saturating_sub(4))
}

impl Grower<'_> {
    /// From a kernel that holds in a region.
    pub fn bend(
        &self,
        proposal: &Proposal,
        origin: Origin,
        region: &Region,
    ) -> Result<Option<Grown>, Interrupted> {
        let (kernel, shrink) = (&proposal.kernel, scale(level_in_windows(self.subject, &proposal.kernel)));
        let Some(mut spectra) = Spectra::of(self.subject.whole(proposal.curve), self.windows, shrink) else {
            return Ok(None);
        };
        let (base, warp) = (kernel.roomy(shrink, usize::MAX), Warp::at(self.windows.place(region)));
        let start = match kernel.is_round() {
            true => Bent { base, warp, modes: OF_FOCUS },
            false => starts::rolled(&mut spectra, Bent { base, warp, modes: OF_TRAIL }),
        };
        self.descended(spectra, start, proposal.clone(), origin)
    }

    /// In the file's own values, at about 700 pixels or fewer.
    pub fn shapes(&self) -> Result<Vec<Grown>, Interrupted> {
        let shrink = scale(self.subject.showing(usize::MAX).saturating_sub(7));
        let Some(spectra) = Spectra::of(self.subject.whole(Curve::None), self.windows, shrink) else {
            return Ok(Vec::new());
        };
        let family = self.subject.family;
        let disk = family.has(Family::Disk).then(|| starts::growing_disk(&spectra)).flatten();
        let streak = family.has(Family::Motion).then(|| starts::clearest_streak(&spectra)).flatten().map(
            |(streak, place)| {
                let even = Bent { base: streak.sketch(), warp: Warp::at(place), modes: OF_STREAK };
                (streak, starts::rolled(&mut spectra.clone(), even))
            },
        );
        let each = disk.into_iter().chain(streak).map(|(shape, start)| {
            let proposal = Proposal::named(shape.scaled(shrink.recip()), Curve::None);
            // No rival has seen the blur unsmeared, so it is judged as if someone had named it.
            let origin = origin(&Proposal { shape: None, ..proposal.clone() }, &[]);
            self.descended(spectra.clone(), start, proposal, origin)
        });
        each.filter_map(Result::transpose).collect()
    }

    /// The best free form in a quarter of the picture, with a warp or without.
    pub fn local(&self) -> Result<Option<Grown>, Interrupted> {
        let size = self.windows.extent.size;
        let window = around(&self.subject.place, size.area().isqrt() / 2, size);
        let mut part = self.subject.part(&window);
        let room = window.x.len().min(window.y.len()) / fitted::LOCAL_REACHES;
        (part.family, part.side, part.reach) = (Family::Shake, fitted::LOCAL_SIDE, part.reach.min(room));
        if part.reach < fitted::LEAST_LOCAL_REACH {
            return Ok(None);
        }
        let best = hear(&part, 0.0)?.0.into_iter().max_by(|a, b| a.1.gain.total_cmp(&b.1.gain));
        let Some((proposal, Ruling { origin, .. })) = best.filter(|(_, ruling)| ruling.gain > 0.0) else {
            return Ok(None);
        };
        let even = Bent { base: proposal.kernel.clone(), warp: Warp::at([0.0; 2]), modes: OF_TRAIL };
        Ok(self.bend(&proposal, origin, &window)?.or(Some(Grown {
            proposal,
            origin,
            bent: even,
            lead: None,
        })))
    }

    /// None unless it ends clearly likelier than its kernel at the centre would be everywhere.
    fn descended(
        &self,
        mut spectra: Spectra,
        start: Bent,
        proposal: Proposal,
        origin: Origin,
    ) -> Result<Option<Grown>, Interrupted> {
        let (bent, cost) = spectra.descend(start, self.subject.watch)?;
        let lead = spectra.settle(&Bent { base: bent.at([0.0; 2]), warp: Warp::at([0.0; 2]), ..bent }) - cost;
        let bent = Bent { base: proposal.kernel.clone(), ..bent };
        let is_clear =
            lead > fitted::LEAST_LEAD && bent.field(self.windows).variation() > fitted::LEAST_VARIATION;
        Ok(is_clear.then_some(Grown { proposal, origin, bent, lead: Some(lead) }))
    }
}
