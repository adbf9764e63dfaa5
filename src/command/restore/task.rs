//! Restoring one file, page by page.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::experiment::metrics::{psnr, ssim};
use crate::io::{Depth, Destination, Page, Reader, Writer};
use crate::{Axis, Image, Restorer, Status};

use super::args::RestoreArgs;
use super::channels::{Channels, Decided};
use super::extras::Extras;
use super::interrupt;
use super::mask::{Mask, masked};
use super::paths::Task;
use super::results::{PageResult, Quality, Restored, Times};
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
        let mut channels = Channels::default();
        while status != Status::Interrupted
            && let Some(page) = timed(&mut times.reading, || reader.next_page())?
        {
            let reference =
                references.as_mut().map(|references| matching_page(references, &page.image)).transpose()?;
            // Labels need not have the pictures' size.
            let mask = self
                .mask
                .as_ref()
                .filter(|_| !matches!(reader.holds_labels(reader.channel(pages.len()).0), Ok(true)));
            let Page { image, alpha, metadata } = masked(page, mask, &self.options.settings)?;
            let image = Arc::new(image);
            interrupt::arm();
            let decided = match timed(&mut times.deciding, || {
                channels.of((pages.len(), &image), &mut reader, &mut self.restorer, &self.options, mask)
            }) {
                // The pages so far are worth saving.
                Err(Failure::Interrupted) if !pages.is_empty() => {
                    status = Status::Interrupted;
                    break;
                }
                decided => decided?,
            };
            let Decided { treatment, telling, name, .. } = decided;
            let restoration = treatment.restore(&mut self.restorer, &image)?;
            if *telling == Some(pages.len()) && restoration.report.status != Status::Interrupted {
                warnings.extend(self.extras.write(
                    &self.extras_tags(task, &reader, decided),
                    &image,
                    &restoration,
                )?);
            }
            let measure = |sharp: Image| {
                [&*image, &restoration.image]
                    .map(|image| Quality { psnr: psnr(image, &sharp), ssim: ssim(image, &sharp) })
            };
            let result = PageResult {
                shape: shape(&image),
                channel: name.clone(),
                kernel: self
                    .kernel_text
                    .filter(|_| self.options.psf.is_some() && telling.is_some())
                    .or(restoration.psf.name())
                    .unwrap_or_default()
                    .to_owned(),
                explanation: treatment.estimate.as_ref().map(|estimate| estimate.explanation.clone()),
                quality: reference.map(measure),
                report: restoration.report,
            };
            let mut page =
                Page { image: restoration.image, alpha, metadata: metadata.with_history(&result.history()) };
            if let Some(depth) = self.args.depth.filter(|_| telling.is_some()) {
                page.metadata = page.metadata.with_samples(depth);
            }
            let is_rounded =
                |&label: &f32| f64::from(label.abs()) * page.metadata.full_scale() > f64::from(1 << 23);
            if telling.is_none() && !page.metadata.is_float() && image.samples().iter().any(is_rounded) {
                warnings.push(format!(
                    "the labels on page {} pass 8 million, and may be rounded; take them from the input",
                    pages.len() + 1
                ));
            }
            let of_the_file = timed(&mut times.writing, || {
                match result.report.method == "none" && writer.write_copy(&mut reader)? {
                    true => Ok(Vec::new()),
                    false => {
                        writer.write_restored(&page, &image).map(|own| [reader.take_warnings(), own].concat())
                    }
                }
            })?;
            for warning in [treatment.warnings.clone(), result.report.warnings.clone(), of_the_file].concat()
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

    /// Each file of a batch, and each channel, has its own.
    fn extras_tags(&self, task: &Task, reader: &Reader, decided: &Decided) -> Vec<String> {
        let file = match &task.output {
            Destination::File(path) if self.is_batch => path.file_stem(),
            _ => None,
        };
        let has_channels = !matches!(reader.series(), [only] if only.stack.count(Axis::Channel) == 1);
        let file = file.map(|stem| stem.to_string_lossy().into_owned());
        file.into_iter().chain(has_channels.then(|| decided.number.to_string())).collect()
    }
}

/// Width, height and channels.
fn shape(image: &Image) -> [usize; 3] {
    [image.width(), image.height(), image.channels()]
}

fn timed<T>(sum: &mut Duration, work: impl FnOnce() -> T) -> T {
    let (started, outcome) = (Instant::now(), work());
    *sum += started.elapsed();
    outcome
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
