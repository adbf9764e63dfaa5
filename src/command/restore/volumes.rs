//! A file's z-stacks, each restored when its first page comes up.

use std::collections::HashMap;

use super::mask::{Mask, masked};
use super::turn::Turn;
use crate::command::depth::Depthwise;
use crate::command::failure::Failure;
use crate::command::options::Options;
use crate::io::Reader;
use crate::{Axis, Image, Plan, Report, Restorer, Volume, VolumePlan};

/// Fewer grey pages are more likely channels or a document than the planes of a stack.
const LIKELY_PLANES: usize = 5;

#[derive(Default)]
pub struct Volumes {
    /// For each channel of each series that has come up, a plan for each colour. There are none if it is sliced.
    plans: HashMap<(usize, usize), Vec<VolumePlan>>,
    /// The restored pages that are still to be written, with what was done to them.
    pub pending: HashMap<usize, (Image, String)>,
}

/// What reading and restoring need.
pub struct Workshop<'a> {
    pub reader: &'a mut Reader,
    /// For searching and planning.
    pub scout: &'a mut Restorer,
    pub turn: &'a mut Turn,
    pub options: &'a Options,
    pub mask: Option<&'a Mask>,
}

/// One colour of a stack.
pub struct Outcome<'a> {
    pub before: Volume,
    pub after: Volume,
    pub report: Report,
    pub plan: &'a VolumePlan,
}

impl Workshop<'_> {
    /// One for each colour.
    pub fn read(&mut self, pages: &[usize], voxel: [Option<f64>; 3]) -> Result<Vec<Volume>, Failure> {
        let mut colours = Vec::<Vec<Image>>::new();
        for &number in pages {
            let Some(page) = self.reader.page(number)? else { continue };
            let image = masked(page, self.mask, &self.options.settings)?.image;
            colours.resize(colours.len().max(image.channels()), Vec::new());
            match image.channels() {
                1 => colours[0].push(image),
                count => (0..count).for_each(|colour| colours[colour].push(image.channel(colour))),
            }
        }
        let volume = |planes: Vec<Image>| {
            let mut volume =
                Volume::new(planes).ok().filter(|volume| volume.planes().len() == pages.len())?;
            volume.voxel = voxel;
            Some(volume)
        };
        colours.into_iter().map(volume).collect::<Option<_>>().ok_or_else(|| {
            Failure::Failed(
                "the pages differ in size or colour, so they are no z-stack; give a kernel of one plane"
                    .to_owned(),
            )
        })
    }

    /// The pages of the time point with most detail, as the first is often dark or out of focus.
    fn telling_stack(&mut self, page: usize) -> Result<Vec<usize>, Failure> {
        let ((series, channel), is_assumed) = (self.reader.channel(page), self.options.asks_for_depth());
        let own = &self.reader.series()[series];
        let stacks = own.stack.frames_of(channel).map(|frame| own.pages[frame]);
        let firsts = Vec::from_iter(stacks.filter(|&page| self.reader.z_stack(page, is_assumed)[0] == page));
        let mut best = (f64::NEG_INFINITY, self.reader.z_stack(page, is_assumed));
        for time in Plan::frames_to_compare(firsts.len()).into_iter().filter(|_| firsts.len() > 1) {
            let pages = self.reader.z_stack(firsts[time], is_assumed);
            let detail = self.reader.page(pages[pages.len() / 2])?.map_or(best.0, |page| page.image.detail());
            if detail > best.0 {
                best = (detail, pages);
            }
        }
        Ok(best.1)
    }
}

impl Volumes {
    /// Whether a page is restored in three dimensions. The first of a channel has its plans made, and may give advice.
    pub fn decide(
        &mut self,
        page: usize,
        colours: usize,
        shop: &mut Workshop,
        mut warn: impl FnMut(Option<String>),
    ) -> Result<bool, Failure> {
        let key @ (series, channel) = shop.reader.channel(page);
        if let Some(plans) = self.plans.get(&key) {
            return Ok(!plans.is_empty());
        }
        let (options, stack, mut plans) =
            (shop.options, shop.reader.series()[series].stack.clone(), Vec::new());
        let is_flat = shop.reader.z_stack(page, options.asks_for_depth()).len() == 1;
        if is_flat && !options.volume_psfs.is_empty() && shop.reader.series().len() == 1 {
            let advice = "give a kernel of one plane, or save the stack with its planes as z";
            return Err(Failure::Failed(format!(
                "the PSF has several planes, but the picture is no z-stack; {advice}"
            )));
        }
        if is_flat || shop.reader.holds_labels(series)? {
            warn((is_flat && options.asks_for_depth()).then(|| {
                format!("series {} is no z-stack, so its blur was sought in the picture; if it is one, label its axis as z, in FITS by CTYPE3", series + 1)
            }));
            let may_be_deep =
                is_flat && colours == 1 && shop.reader.z_stack(page, true).len() >= LIKELY_PLANES;
            let takes_optics = options.leaves_blur_open() && options.settings.bars_counting().is_none();
            warn((may_be_deep && takes_optics).then(|| {
                "each page is restored by itself; if they are the planes of a microscope's z-stack, give its --optics".to_owned()
            }));
        } else {
            let mut volumes = Vec::new();
            for colour in 0..colours {
                match options.depthwise(
                    &stack,
                    channel * colours + colour,
                    stack.count(Axis::Channel) * colours,
                )? {
                    Depthwise::Whole(blur, voxel) => {
                        if volumes.is_empty() {
                            let pages = shop.telling_stack(page)?;
                            volumes = shop.read(&pages, voxel)?;
                        }
                        plans.push(shop.scout.plan_volume(&volumes[colour], &blur, &options.settings)?);
                    }
                    Depthwise::Sliced(advice) => {
                        warn(advice);
                        plans.clear();
                        break;
                    }
                }
            }
        }
        Ok(!self.plans.entry(key).or_insert(plans).is_empty())
    }

    /// Restores the stack that a page belongs to, and keeps its pages. `account` is given each colour, and returns what
    /// was done to it in words.
    pub fn restore(
        &mut self,
        page: usize,
        shop: &mut Workshop,
        mut account: impl FnMut(usize, &Outcome) -> Result<String, Failure>,
    ) -> Result<(), Failure> {
        let (pages, plans) = (
            shop.reader.z_stack(page, shop.options.asks_for_depth()),
            &self.plans[&shop.reader.channel(page)],
        );
        let (mut colours, mut history) = (Vec::new(), String::new());
        for (before, plan) in shop.read(&pages, plans[0].spread.voxel)?.into_iter().zip(plans) {
            let restored = shop.turn.restorer()?.restore_volume(&before, plan)?;
            let outcome = Outcome { before, after: restored.volume, report: restored.report, plan };
            history = account(colours.len(), &outcome)?;
            colours.push(outcome.after.into_planes().into_iter());
        }
        for page in pages {
            let planes = Vec::from_iter(colours.iter_mut().filter_map(Iterator::next));
            self.pending.insert(page, (Image::of_channels(planes), history.clone()));
        }
        Ok(())
    }
}
