//! What the frames of one channel share, and the frame that speaks for them all.

use super::mask::{Mask, masked};
use crate::command::failure::Failure;
use crate::command::options::Options;
use crate::io::Reader;
use crate::{Estimate, Image, Plan, Restoration, Restorer, Settings, Verdict};

/// The pages of the channel that starts with the one at hand.
pub struct Frames<'a> {
    pub reader: &'a mut Reader,
    pub first: usize,
    pub at_hand: &'a Image,
    pub mask: Option<&'a Mask>,
}

pub struct Decisions {
    /// The channel's, from 1.
    pub number: usize,
    /// The page that they were made from.
    pub telling: usize,
    pub estimate: Option<Estimate>,
    /// Pages that their file does not call one stack each get their own.
    plan: Option<Plan>,
}

impl Frames<'_> {
    pub fn decide(
        mut self,
        number: usize,
        restorer: &mut Restorer,
        options: &Options,
    ) -> Result<Decisions, Failure> {
        let is_own = |&page: &usize| self.reader.channel(page) == self.reader.channel(self.first);
        let pages: Vec<usize> = (self.first..self.reader.page_count()).filter(is_own).collect();
        let shares_plan = self.reader.is_stack() && pages.len() > 1;
        let is_shared = shares_plan || (options.search.is_some() && pages.len() > 1);
        let best = if is_shared { self.most_detailed(&pages, &options.settings)? } else { None };
        let (telling, image) =
            best.as_ref().map_or((self.first, self.at_hand), |(page, image)| (*page, image));

        let estimate =
            options.search.as_ref().map(|search| restorer.estimate_psf(image, search)).transpose()?;
        if estimate.as_ref().is_some_and(|estimate| estimate.verdict == Verdict::Interrupted) {
            return Err(Failure::Interrupted);
        }
        let plan = if shares_plan { options.plan(restorer, image, estimate.as_ref())? } else { None };
        Ok(Decisions { number, telling, estimate, plan })
    }

    /// Among a few that are shaped like the one at hand.
    fn most_detailed(
        &mut self,
        pages: &[usize],
        settings: &Settings,
    ) -> Result<Option<(usize, Image)>, Failure> {
        let mut best = (f64::NEG_INFINITY, None);
        for page in Plan::frames_to_compare(pages.len()).into_iter().map(|frame| pages[frame]) {
            let alike = self.reader.page(page)?.filter(|page| shape(&page.image) == shape(self.at_hand));
            let Some(alike) = alike else { continue };
            let image = masked(alike, self.mask, settings)?.image;
            let detail = image.detail();
            if detail > best.0 {
                best = (detail, Some((page, image)));
            }
        }
        Ok(best.1)
    }
}

impl Decisions {
    pub fn carry_out(
        &self,
        restorer: &mut Restorer,
        options: &Options,
        image: &Image,
    ) -> Result<Restoration, Failure> {
        let Some(plan) = &self.plan else {
            return Ok(options.restore(restorer, image, self.estimate.as_ref())?);
        };
        let mut restoration = restorer.restore(image, plan)?;
        restoration.report.warnings.extend(self.estimate.iter().flat_map(Estimate::caveats));
        Ok(restoration)
    }
}

/// Width, height and channels.
pub fn shape(image: &Image) -> [usize; 3] {
    [image.width(), image.height(), image.channels()]
}
