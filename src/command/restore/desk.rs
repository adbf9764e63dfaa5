//! Restoring one page, alone or with its z-stack, and noting what came of it.

use super::channels::Decided;
use super::extras::Extras;
use super::interrupt;
use super::paths::Task;
use super::results::{PageResult, Quality};
use super::volumes::{Outcome, Volumes, Workshop};
use crate::command::failure::Failure;
use crate::io::{Destination, Reader};
use crate::{Axis, Image, Status};

/// What has come of a file so far.
pub struct Log {
    pub pages: Vec<PageResult>,
    pub warnings: Vec<String>,
    pub status: Status,
}

impl Default for Log {
    fn default() -> Self {
        Self { pages: Vec::new(), warnings: Vec::new(), status: Status::Converged }
    }
}

impl Log {
    pub fn is_interrupted(&self) -> bool {
        self.status == Status::Interrupted
    }

    /// Once is enough for each.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// Returns what was done, in words.
    fn note(&mut self, result: PageResult) -> String {
        let history = result.history();
        self.warn(result.report.warnings.clone());
        self.status = self.status.worse(result.report.status);
        self.pages.push(result);
        history
    }
}

pub struct Desk<'a> {
    pub task: &'a Task,
    pub extras: &'a Extras,
    pub kernel_text: Option<&'a str>,
    pub is_batch: bool,
    pub references: Option<&'a mut Reader>,
    pub log: &'a mut Log,
}

impl Desk<'_> {
    /// The restored page, and what was done to it.
    pub fn alone(
        &mut self,
        page: usize,
        image: &Image,
        decided: &Decided,
        shop: &mut Workshop,
    ) -> Result<(Image, String), Failure> {
        let (Decided { treatment, telling }, sharp) = (decided, self.sharp(page, image)?);
        let restoration = treatment.restore(shop.turn.restorer()?, image)?;
        if *telling == Some(page) && restoration.report.status != Status::Interrupted {
            self.log.warn(self.extras.write(&self.tags(shop.reader, page), image, &restoration)?);
        }
        self.log.warn(treatment.warnings.clone());
        let given = self.kernel_text.filter(|_| shop.options.psf.is_some() && telling.is_some());
        let history = self.log.note(PageResult {
            shape: shape(image),
            planes: 1,
            number: page + 1,
            channel: channel_name(shop.reader, page),
            kernel: given.or(restoration.psf.name()).unwrap_or_default().to_owned(),
            explanation: treatment.estimate.as_ref().map(|estimate| estimate.explanation.clone()),
            quality: sharp
                .map(|sharp| [image, &restoration.image].map(|own| Quality::of([(own, &sharp)].into_iter()))),
            report: restoration.report,
        });
        Ok((restoration.image, history))
    }

    /// The same for a page of a z-stack. After Ctrl-C, a page between those that were restored stays as it is.
    pub fn in_stack(
        &mut self,
        page: usize,
        image: &Image,
        volumes: &mut Volumes,
        shop: &mut Workshop,
    ) -> Result<(Image, String), Failure> {
        if !volumes.pending.contains_key(&page) && !self.log.is_interrupted() {
            if interrupt::requested() {
                return Err(Failure::Interrupted);
            }
            self.restore_stack(page, image, volumes, shop)?;
        }
        Ok(volumes
            .pending
            .remove(&page)
            .unwrap_or_else(|| (image.clone(), "nfb-gpu: not reached".to_owned())))
    }

    fn restore_stack(
        &mut self,
        page: usize,
        image: &Image,
        volumes: &mut Volumes,
        shop: &mut Workshop,
    ) -> Result<(), Failure> {
        self.extras.check_for_volume()?;
        let pages = shop.reader.z_stack(page, shop.options.asks_for_depth());
        let sharp = pages
            .iter()
            .map(|&page| self.sharp(page, image))
            .collect::<Result<Option<Vec<Image>>, Failure>>()?;
        let (tags, channel, key) =
            (self.tags(shop.reader, page), channel_name(shop.reader, page), shop.reader.channel(page));
        let is_first = (0..page).all(|earlier| shop.reader.channel(earlier) != key);
        volumes.restore(page, shop, |colour, outcome @ Outcome { before, after, report, .. }| {
            let colour_name = (image.channels() > 1).then(|| ["red", "green", "blue"][colour].to_owned());
            if is_first && report.status != Status::Interrupted {
                self.extras.write_volume(
                    &Vec::from_iter(tags.iter().cloned().chain(colour_name.clone())),
                    outcome,
                )?;
            }
            let sharp =
                sharp.as_ref().map(|planes| Vec::from_iter(planes.iter().map(|plane| plane.channel(colour))));
            Ok(self.log.note(PageResult {
                shape: shape(&before.planes()[0]),
                planes: pages.len(),
                number: page + 1,
                channel: colour_name.or(channel.clone()),
                kernel: self
                    .kernel_text
                    .filter(|_| outcome.plan.optics().is_none())
                    .unwrap_or("optics")
                    .to_owned(),
                explanation: None,
                quality: sharp
                    .map(|sharp| [before, after].map(|own| Quality::of(own.planes().iter().zip(&sharp)))),
                report: report.clone(),
            }))
        })
    }

    /// The page of `--reference` that goes with one of the input's.
    fn sharp(&mut self, page: usize, input: &Image) -> Result<Option<Image>, Failure> {
        let Some(references) = &mut self.references else { return Ok(None) };
        let too_few =
            || Failure::Failed("--reference has fewer pages than the input; give one for each".to_owned());
        let sharp = references.page(page)?.ok_or_else(too_few)?.image;
        if shape(&sharp) != shape(input) {
            let [found, expected] =
                [&sharp, input].map(|image| shape(image).map(|len| len.to_string()).join("×"));
            return Err(Failure::Failed(format!(
                "--reference is {found}, but the input is {expected}; give the same picture, sharp"
            )));
        }
        Ok(Some(sharp))
    }

    /// For the names of the extra files. Each file of a batch has its own, and each channel, by its number from 1.
    fn tags(&self, reader: &Reader, page: usize) -> Vec<String> {
        let file = match &self.task.output {
            Destination::File(path) if self.is_batch => path.file_stem(),
            _ => None,
        };
        let has_channels = !matches!(reader.series(), [only] if only.stack.count(Axis::Channel) == 1);
        let earlier = (0..page).map(|own| reader.channel(own)).take_while(|own| *own != reader.channel(page));
        let number = std::collections::HashSet::<_>::from_iter(earlier).len() + 1;
        let file = file.map(|stem| stem.to_string_lossy().into_owned());
        file.into_iter().chain(has_channels.then(|| number.to_string())).collect()
    }
}

fn channel_name(reader: &Reader, page: usize) -> Option<String> {
    let (series, channel) = reader.channel(page);
    reader.series()[series].stack.channels.get(channel)?.name.clone()
}

/// Width, height and channels.
fn shape(image: &Image) -> [usize; 3] {
    [image.width(), image.height(), image.channels()]
}
