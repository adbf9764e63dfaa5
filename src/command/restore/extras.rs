//! The files of `--save-kernel` and `--preview`.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::io::{AtomicFile, Destination, Format, Page, save_volume};
use crate::{Image, ImageError, Psf, Restoration};

use super::args::KernelArgs;
use super::naming::identity;
use super::preview::preview;
use super::sections::sections;
use super::volumes::Outcome;
use crate::command::failure::Failure;
use crate::command::output::TextFile;
use crate::command::psf::check_format;

#[derive(Default)]
pub struct Extras {
    kernel: Option<PathBuf>,
    preview: Option<PathBuf>,
    /// Everything else that the command reads or writes.
    taken: HashSet<OsString>,
}

impl Extras {
    /// Checks that they can be written, before the work that fills them.
    pub fn new(args: Option<&KernelArgs>, taken: HashSet<OsString>) -> Result<Self, Failure> {
        let Some(KernelArgs { save_kernel: kernel, preview, .. }) = args else { return Ok(Self::default()) };
        for (flag, path, may_be_text) in [("--save-kernel", kernel, true), ("--preview", preview, false)] {
            let Some(path) = path else { continue };
            if !(may_be_text && is_text(path)) {
                Format::from_path(path).map_err(|error| Failure::Usage(format!("{flag} {error}")))?;
            }
            claim(flag, path, &taken)?;
            AtomicFile::create(&Destination::File(path.clone()))?;
        }
        if let (Some(kernel), Some(preview)) = (kernel, preview) {
            claim("--preview", preview, &HashSet::from([identity(kernel)]))?;
        }
        Ok(Self { kernel: kernel.clone(), preview: preview.clone(), taken })
    }

    /// The tags go into the names, where one name would not do for all. Returns any warnings.
    pub fn write(
        &self,
        tags: &[String],
        before: &Image,
        restoration: &Restoration,
    ) -> Result<Vec<String>, Failure> {
        let (mut warnings, psf) = (Vec::new(), &restoration.psf);
        if let Some(path) = &self.kernel {
            let path = self.tagged("--save-kernel", path, tags)?;
            warnings = match psf.name() {
                Some("none") => {
                    vec![format!("there is no kernel to save, so {} was not written", path.display())]
                }
                _ => save_psf(psf, &path)?,
            };
            warnings.extend(psf.varies().then(|| {
                format!(
                    "the blur differs across the picture, and {} holds only the kernel at its centre",
                    path.display()
                )
            }));
        }
        self.write_preview(tags, || preview(before, restoration)).map(|()| warnings)
    }

    /// The same for a z-stack.
    pub fn write_volume(
        &self,
        tags: &[String],
        Outcome { before, after, plan, .. }: &Outcome,
    ) -> Result<(), Failure> {
        if let Some(path) = &self.kernel {
            save_volume(&plan.psf(), &self.tagged("--save-kernel", path, tags)?)?;
        }
        self.write_preview(tags, || sections(before, after))
    }

    /// Checks that a z-stack's can be written.
    pub fn check_for_volume(&self) -> Result<(), Failure> {
        self.kernel.iter().try_for_each(|path| check_format("--save-kernel", path))
    }

    fn write_preview(
        &self,
        tags: &[String],
        draw: impl FnOnce() -> Result<Image, ImageError>,
    ) -> Result<(), Failure> {
        let Some(path) = &self.preview else { return Ok(()) };
        let mut page = Page::new(draw()?);
        page.metadata = page.metadata.with_depth(8);
        Ok(page.save(&self.tagged("--preview", path, tags)?).map(drop)?)
    }

    fn tagged(&self, flag: &str, path: &Path, tags: &[String]) -> Result<PathBuf, Failure> {
        let stem = tags.iter().fold(path.with_extension(""), |stem, tag| stem.with_added_extension(tag));
        let path = stem.with_added_extension(path.extension().unwrap_or_default());
        claim(flag, &path, &self.taken).map(|()| path)
    }
}

fn claim(flag: &str, path: &Path, taken: &HashSet<OsString>) -> Result<(), Failure> {
    match taken.contains(&identity(path)) {
        true => Err(Failure::Usage(format!(
            "{flag} names {}, which this command also reads or writes; name another file",
            path.display()
        ))),
        false => Ok(()),
    }
}

fn is_text(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["txt", "csv"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Floats sum to 1. Integers use their whole range.
fn save_psf(psf: &Psf, path: &Path) -> Result<Vec<String>, Failure> {
    let image = psf.to_image();
    let lossy = |is_lossy: bool, what: &str| {
        Vec::from_iter(
            is_lossy.then(|| format!("{} does not hold the PSF's {what}; a .npy file does", path.display())),
        )
    };
    if is_text(path) {
        let mean =
            |pixel: usize| image.planes().map(|plane| plane[pixel]).sum::<f32>() / image.channels() as f32;
        let line = |y: usize| {
            (0..image.width())
                .map(|x| format!("{:e}", mean(y * image.width() + x)))
                .collect::<Vec<String>>()
                .join(", ")
                + "\n"
        };
        TextFile::create(path)?.finish(&(0..image.height()).map(line).collect::<String>())?;
        return Ok(lossy(image.channels() > 1, "colours"));
    }
    let format = Format::from_path(path)?;
    if format.holds_floats() {
        return Ok(Page::new(image).save(path)?);
    }
    let peak = image.samples().iter().copied().fold(0.0, f32::max);
    let mut page = Page::new(Image::new(
        image.width(),
        image.height(),
        image.channels(),
        image.samples().iter().map(|tap| (tap / peak).max(0.0)).collect(),
    )?);
    page.metadata = page.metadata.with_depth(16);
    let is_rough = !page.save(path)?.is_empty() || image.samples().iter().any(|&tap| tap < 0.0);
    Ok(lossy(is_rough, "exact values"))
}
