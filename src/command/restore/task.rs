//! Restoring one file, page by page.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::experiment::metrics::{psnr, ssim};
use crate::io::{Depth, Destination, Reader, Writer};
use crate::{Estimate, Image, Plan, Report, Restoration, Restorer, Status, Verdict};

use super::args::RestoreArgs;
use super::extras::Extras;
use super::frames::telling_frame;
use super::interrupt;
use super::mask::Mask;
use super::paths::Task;
use crate::command::failure::Failure;
use crate::command::options::Options;
use crate::command::output::output_format;

/// What every file of a command shares.
pub struct Setup<'a> {
    pub restorer: Restorer,
    pub options: Options,
    pub kernel_text: Option<&'a str>,
    pub extras: Extras,
    pub is_batch: bool,
    pub mask: Option<Mask>,

    pub args: &'a RestoreArgs,
}

/// A file that was restored, or that got as far as Ctrl-C allowed.
pub struct Restored {
    /// Where it went, which differs from the task's output after Ctrl-C.
    pub output: Destination,
    pub status: Status,
    /// Never empty.
    pub pages: Vec<PageResult>,
    pub warnings: Vec<String>,
    pub times: Times,
}

/// The command's own shares of a file's time. The pages' reports have the rest.
#[derive(Default)]
pub struct Times {
    pub reading: Duration,
    /// What the pages of a channel share.
    pub deciding: Duration,
    pub writing: Duration,
    pub total: Duration,
}

fn timed<T>(sum: &mut Duration, work: impl FnOnce() -> T) -> T {
    let (started, outcome) = (Instant::now(), work());
    *sum += started.elapsed();
    outcome
}

pub struct PageResult {
    /// Width, height and channels.
    pub shape: [usize; 3],
    /// As `--kernel` would take it, or `shake`, `stars` or `none`.
    pub kernel: String,
    /// What the search for the blur came to, if there was one.
    pub explanation: Option<String>,
    pub report: Report,
    /// Of the input and of the result.
    pub quality: Option<[Quality; 2]>,
}

impl PageResult {
    fn history(&self) -> String {
        let Self { kernel, report: Report { method, tv_weight, hessian_weight, .. }, .. } = self;
        format!(
            "nfb-gpu {}: kernel {kernel}, {method}, TV {tv_weight:.2e}, Hessian {hessian_weight:.2e}",
            env!("CARGO_PKG_VERSION")
        )
    }
}

#[derive(Clone, Copy)]
pub struct Quality {
    pub psnr: f64,
    pub ssim: f64,
}

/// What the frames of one channel share.
struct Decisions {
    estimate: Option<Estimate>,
    /// Pages that their file does not call one stack each get their own.
    plan: Option<Plan>,
}

impl Setup<'_> {
    pub fn restore(&mut self, task: &Task) -> Result<Restored, Failure> {
        let (started, mut times) = (Instant::now(), Times::default());
        let mut reader = timed(&mut times.reading, || task.input.open())?;
        let page_count = reader.page_count();
        let format = output_format(&task.output, self.args.format, self.args.format_for(reader.format()))?;
        if self.args.depth == Some(Depth::Float) && !format.holds_floats() {
            return Err(Failure::Usage(format!(
                "{format} cannot hold floats; with --depth float, write a .tif, .fits or .npy file"
            )));
        }
        let mut writer = Writer::create(&task.output, format, page_count)?;
        let mut references = self.args.reference.as_deref().map(Reader::open).transpose()?;
        let (mut pages, mut warnings, mut status) = (Vec::new(), Vec::new(), Status::Converged);

        let mut by_channel = HashMap::new();
        if reader.has_slices() {
            warnings.push(
                "the z-slices are restored one by one, so light from other depths stays in them".to_owned(),
            );
        }

        while status != Status::Interrupted
            && let Some(mut page) = timed(&mut times.reading, || reader.next_page())?
        {
            let reference =
                references.as_mut().map(|references| matching_page(references, &page.image)).transpose()?;
            page.image = self.masked(page.image)?;
            interrupt::arm();
            let channel = (reader.channel(pages.len()), shape(&page.image));
            let is_first = !by_channel.contains_key(&channel);
            if is_first {
                by_channel.insert(
                    channel,
                    timed(&mut times.deciding, || self.decide(&mut reader, pages.len(), &page.image))?,
                );
            }
            let decisions = &by_channel[&channel];
            let restoration = self.carry_out(decisions, &page.image)?;
            if is_first && restoration.report.status != Status::Interrupted {
                let file = match &task.output {
                    Destination::File(path) if self.is_batch => {
                        path.file_stem().map(|stem| stem.to_string_lossy().into_owned())
                    }
                    _ => None,
                };
                let has_channels =
                    by_channel.len() > 1 || (0..page_count).any(|page| reader.channel(page) > 0);
                let tags = Vec::from_iter(
                    file.into_iter().chain(has_channels.then(|| by_channel.len().to_string())),
                );
                warnings.extend(self.extras.write(
                    &tags,
                    &page.image,
                    &restoration.image,
                    &restoration.psf,
                )?);
            }
            let measure = |sharp: Image| {
                [&page.image, &restoration.image]
                    .map(|image| Quality { psnr: psnr(image, &sharp), ssim: ssim(image, &sharp) })
            };
            let result = PageResult {
                shape: shape(&page.image),
                kernel: self
                    .kernel_text
                    .filter(|_| self.options.psf.is_some())
                    .or(restoration.psf.name())
                    .unwrap_or_default()
                    .to_owned(),
                explanation: decisions.estimate.as_ref().map(|estimate| estimate.explanation.clone()),
                quality: reference.map(measure),
                report: restoration.report,
            };
            let observed = std::mem::replace(&mut page.image, restoration.image);
            page.metadata = page.metadata.with_history(&result.history());
            if let Some(depth) = self.args.depth {
                page.metadata = page.metadata.with_samples(depth);
            }
            for warning in [
                reader.take_warnings(),
                result.report.warnings.clone(),
                timed(&mut times.writing, || writer.write_restored(&page, &observed))?,
            ]
            .concat()
            {
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            let cut_short = interrupt::requested() && pages.len() + 1 < page_count;
            status = status.worse(if cut_short { Status::Interrupted } else { result.report.status });
            pages.push(result);
        }
        if pages.len() < page_count {
            warnings
                .push(format!("only the first {} of {page_count} pages were reached and saved", pages.len()));
        }

        // Windows replaces no file that is open.
        drop((reader, references));
        let finishing = Instant::now();
        let file = writer.finish()?;
        let output = match &task.output {
            Destination::File(path)
                if status == Status::Interrupted && (path.is_file() || !path.exists()) =>
            {
                Destination::File(file.commit_as_new(&interrupted_name(path))?)
            }
            output => file.commit().map(|()| output.clone())?,
        };
        (times.writing, times.total) = (times.writing + finishing.elapsed(), started.elapsed());
        Ok(Restored { output, status, pages, warnings, times })
    }

    fn masked(&self, image: Image) -> Result<Image, Failure> {
        match &self.mask {
            Some(mask) => mask.apply(image),
            None => Ok(image),
        }
    }

    /// For the channel that starts with this page.
    fn decide(&mut self, reader: &mut Reader, first: usize, at_hand: &Image) -> Result<Decisions, Failure> {
        let frames: Vec<usize> = (first..reader.page_count())
            .filter(|&page| reader.channel(page) == reader.channel(first))
            .collect();
        let shares_plan = reader.is_stack() && frames.len() > 1;
        let is_shared = shares_plan || self.options.search.is_some();
        let telling = if is_shared { telling_frame(reader, &frames, at_hand)? } else { None };
        let telling = telling.map(|image| self.masked(image)).transpose()?;
        let image = telling.as_ref().unwrap_or(at_hand);

        let search = self.options.search.as_ref();
        let estimate = search.map(|search| self.restorer.estimate_psf(image, search)).transpose()?;
        let psf = match &estimate {
            Some(Estimate { verdict: Verdict::Interrupted, .. }) => return Err(Failure::Interrupted),
            Some(Estimate { psf: None, .. }) => return Ok(Decisions { estimate, plan: None }),
            Some(Estimate { psf, .. }) => psf,
            None => &self.options.psf,
        };
        let plan = shares_plan
            .then(|| self.restorer.plan(image, psf.as_ref(), &self.options.settings))
            .transpose()?;
        Ok(Decisions { estimate, plan })
    }

    fn carry_out(
        &mut self,
        Decisions { estimate, plan }: &Decisions,
        image: &Image,
    ) -> Result<Restoration, Failure> {
        let Self { restorer, options: Options { psf, settings, .. }, .. } = self;
        Ok(match (plan, estimate, psf) {
            (Some(plan), ..) => restorer.restore(image, plan).map(|mut restoration| {
                restoration.report.warnings.extend(estimate.iter().flat_map(Estimate::caveats));
                restoration
            }),
            (_, Some(estimate), _) => restorer.deblur_as_estimated(image, estimate, settings),
            (_, None, Some(psf)) => restorer.deblur(image, psf, settings),
            (_, None, None) => restorer.denoise(image, settings),
        }?)
    }
}

fn shape(image: &Image) -> [usize; 3] {
    [image.width(), image.height(), image.channels()]
}

fn matching_page(references: &mut Reader, input: &Image) -> Result<Image, Failure> {
    let page = references
        .next_page()?
        .ok_or(Failure::Failed("--reference has fewer pages than the input; give one for each".to_owned()))?;
    if shape(&page.image) != shape(input) {
        let [found, expected] =
            [&page.image, input].map(|image| shape(image).map(|len| len.to_string()).join("×"));
        return Err(Failure::Failed(format!(
            "--reference is {found}, but the input is {expected}; give the same picture, sharp"
        )));
    }
    Ok(page.image)
}

/// `photo.interrupted.png` for `photo.png`, so that it never passes for a finished picture.
fn interrupted_name(path: &Path) -> PathBuf {
    path.with_extension("interrupted").with_added_extension(path.extension().unwrap_or_default())
}
