//! Restoring one file, page by page.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nfb_gpu::experiment::metrics::{psnr, ssim};
use nfb_gpu::io::{Destination, Format, Reader, Writer};
use nfb_gpu::{Image, Psf, Report, Restorer, Settings, Status};

use super::interrupt;
use super::mask::Mask;
use super::paths::Task;
use crate::failure::Failure;
use crate::output::output_format;

/// What every file of a command shares.
pub struct Setup<'a> {
    pub restorer: Restorer,
    pub psf: Option<Psf>,
    pub mask: Option<Mask>,
    pub settings: Settings,
    pub format: Option<Format>,
    pub reference: Option<&'a Path>,
}

/// A file that was restored, or that got as far as Ctrl-C allowed.
pub struct Restored {
    /// Where it went, which differs from the task's output after Ctrl-C.
    pub output: Destination,
    pub status: Status,
    /// Never empty.
    pub pages: Vec<PageResult>,
    pub warnings: Vec<String>,
    pub total_time: Duration,
}

pub struct PageResult {
    /// Width, height and channels.
    pub shape: [usize; 3],
    pub report: Report,
    /// Of the input and of the result.
    pub quality: Option<[Quality; 2]>,
}

#[derive(Clone, Copy)]
pub struct Quality {
    pub psnr: f64,
    pub ssim: f64,
}

impl Setup<'_> {
    pub fn restore(&mut self, task: &Task) -> Result<Restored, Failure> {
        let started = Instant::now();
        let mut reader = task.input.open()?;
        let page_count = reader.page_count();
        let mut writer = Writer::create(
            &task.output,
            output_format(&task.output, self.format, reader.format())?,
            page_count,
        )?;
        let mut references = self.reference.map(Reader::open).transpose()?;
        let (mut pages, mut warnings, mut status) = (Vec::new(), Vec::new(), Status::Converged);

        while status != Status::Interrupted
            && let Some(mut page) = reader.next_page()?
        {
            let reference =
                references.as_mut().map(|references| matching_page(references, &page.image)).transpose()?;
            if let Some(mask) = &self.mask {
                page.image = mask.apply(page.image)?;
            }
            interrupt::arm();
            let restoration = match &self.psf {
                Some(psf) => self.restorer.deblur(&page.image, psf, &self.settings),
                None => self.restorer.denoise(&page.image, &self.settings),
            }?;
            let measure = |sharp: Image| {
                [&page.image, &restoration.image]
                    .map(|image| Quality { psnr: psnr(image, &sharp), ssim: ssim(image, &sharp) })
            };
            let result = PageResult {
                shape: shape(&page.image),
                quality: reference.map(measure),
                report: restoration.report,
            };
            page.image = restoration.image;
            for warning in
                [reader.take_warnings(), result.report.warnings.clone(), writer.write_page(&page)?].concat()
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

        let file = writer.finish()?;
        let output = match &task.output {
            Destination::File(path)
                if status == Status::Interrupted && (path.is_file() || !path.exists()) =>
            {
                Destination::File(file.commit_as_new(&interrupted_name(path))?)
            }
            output => file.commit().map(|()| output.clone())?,
        };
        Ok(Restored { output, status, pages, warnings, total_time: started.elapsed() })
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
