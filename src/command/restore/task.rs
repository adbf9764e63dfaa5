//! Restoring one file, page by page.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::io::{Depth, Destination, Page, Reader, Writer};
use crate::{Restorer, Status};

use super::args::RestoreArgs;
use super::channels::Channels;
use super::desk::{Desk, Log};
use super::extras::Extras;
use super::interrupt;
use super::mask::{Mask, masked};
use super::paths::Task;
use super::results::{Restored, Times};
use super::turn::Turn;
use super::volumes::{Volumes, Workshop};
use crate::command::failure::Failure;
use crate::command::options::Options;
use crate::command::output::output_format;

/// What every file of a command shares.
pub struct Setup<'a> {
    pub options: Options,
    pub kernel_text: Option<&'a str>,
    pub extras: Extras,
    pub is_batch: bool,
    pub mask: Option<Mask>,
    pub args: &'a RestoreArgs,
}

impl Setup<'_> {
    pub fn restore(&self, task: &Task, scout: &mut Restorer, mut turn: Turn) -> Result<Restored, Failure> {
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
        let (mut log, mut channels, mut volumes) = (Log::default(), Channels::default(), Volumes::default());
        let mut written = 0;
        // What was restored of a z-stack is worth saving.
        while (!log.is_interrupted() || !volumes.pending.is_empty())
            && let Some(page) = timed(&mut times.reading, || reader.next_page())?
        {
            let is_labels = reader.holds_labels(reader.channel(written).0)?;
            // Labels need not have the pictures' size.
            let mask = self.mask.as_ref().filter(|_| !is_labels);
            let Page { image, alpha, metadata } = masked(page, mask, &self.options.settings)?;
            let (image, mut shop) = (
                Arc::new(image),
                Workshop { reader: &mut reader, scout, turn: &mut turn, options: &self.options, mask },
            );
            let mut desk = Desk {
                task,
                extras: &self.extras,
                kernel_text: self.kernel_text,
                is_batch: self.is_batch,
                references: references.as_mut(),
                log: &mut log,
            };
            interrupt::arm();
            let is_stacked = desk.log.is_interrupted()
                || timed(&mut times.deciding, || {
                    volumes.decide(written, image.channels(), &mut shop, |advice| desk.log.warn(advice))
                })?;
            let done = match is_stacked {
                true => desk.in_stack(written, &image, &mut volumes, &mut shop),
                false => timed(&mut times.deciding, || channels.of((written, &image), &mut shop))
                    .and_then(|decided| desk.alone(written, &image, decided, &mut shop)),
            };
            let (restored, history) = match done {
                // The pages so far are worth saving.
                Err(Failure::Interrupted) if written > 0 => {
                    log.status = Status::Interrupted;
                    break;
                }
                done => done?,
            };

            let mut page = Page { image: restored, alpha, metadata: metadata.with_history(&history) };
            if let Some(depth) = self.args.depth.filter(|_| !is_labels) {
                page.metadata = page.metadata.with_samples(depth);
            }
            written += 1;
            if written == page_count {
                turn.end();
            }
            let is_rounded =
                |&label: &f32| f64::from(label.abs()) * page.metadata.full_scale() > f64::from(1 << 23);
            if is_labels && !page.metadata.is_float() && image.samples().iter().any(is_rounded) {
                log.warn([format!("the labels on page {written} pass 8 million, and may be rounded; take them from the input")]);
            }
            let is_unchanged = log.pages.last().is_some_and(|result| result.report.method == "none");
            log.warn(timed(&mut times.writing, || {
                match is_unchanged && writer.write_copy(&mut reader)? {
                    true => Ok(Vec::new()),
                    false => {
                        writer.write_restored(&page, &image).map(|own| [reader.take_warnings(), own].concat())
                    }
                }
            })?);
            if interrupt::requested() && written < page_count {
                log.status = Status::Interrupted;
            }
        }
        if written < page_count {
            log.warn([format!("only the first {written} of {page_count} pages were reached and saved")]);
        }
        let Log { pages, warnings, status } = log;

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
}

fn timed<T>(sum: &mut Duration, work: impl FnOnce() -> T) -> T {
    let (started, outcome) = (Instant::now(), work());
    *sum += started.elapsed();
    outcome
}

/// `photo.interrupted.png` for `photo.png`, so that it never passes for a finished picture.
fn interrupted_name(path: &Path) -> PathBuf {
    path.with_extension("interrupted").with_added_extension(path.extension().unwrap_or_default())
}
