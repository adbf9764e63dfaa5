//! What the flags of `deblur` and `denoise` ask of the library, apart from any files.

use std::ffi::OsString;
use std::path::Path;

use clap::{Args, FromArgMatches};

use super::failure::Failure;
use super::flags::{self, HardwareFlags, MethodFlags, ModelFlags};
use super::kernel;
use crate::{
    Error, Estimate, Family, Hardware, Image, Optics, Plan, Planner, Preset, Psf, Refine, Restoration,
    Restorer, Search, Settings, Stack, Volume,
};

/// The command's flags as the library's values. With neither a PSF nor a search, only noise is to be removed.
///
/// ```
/// let options = nfb_gpu::command::Options::deblur(["--kernel=avg9", "--preset=paper"], None)?;
/// assert_eq!(options.settings, nfb_gpu::Settings::paper());
/// # Ok::<(), nfb_gpu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The model and the method.
    pub settings: Settings,
    /// Where to compute.
    pub hardware: Hardware,
    /// The blur, if it is known.
    pub psf: Option<Psf>,
    /// How to find the blur, if it is not.
    pub search: Option<Search>,
    /// What was said of the microscope, and a z-stack's PSF. Each has one entry for all channels, one for each, or none.
    pub(super) optics: Vec<Optics>,
    pub(super) volume_psfs: Vec<Volume>,
}

pub(super) const OPTICS_HELP: &str = "The microscope, as in na=1.4,emission=460/520,immersion=oil. The keys are mode (widefield, \
    confocal, two-photon, light-sheet), na, emission and excitation (nm), immersion and sample (an index, or oil, water, \
    glycerol, silicone, air), pinhole (Airy units), and depth, sheet, pixel and spacing (µm)";

#[derive(Args)]
pub struct BlurFlags {
    #[arg(short, long, value_name = "KERNEL", default_value = "auto", help = format!(
        "The blur: {}. auto finds it in the picture, and gauss, disk, motion, shake or stars finds one of that kind. \
         A PSF of several planes restores a z-stack in three dimensions",
        kernel::FORMS
    ))]
    pub kernel: String,

    /// Resample the kernel by this factor: 0.25 for a PSF that is oversampled four times [default: what its header calls for, or 1]
    #[arg(long, value_name = "FACTOR", value_parser = flags::finite)]
    pub kernel_scale: Option<f64>,

    #[arg(long, value_name = "KEY=VALUE,...", help = format!(
        "{OPTICS_HELP}. With them a z-stack is restored in three dimensions [default: an OME-TIFF's own]"
    ))]
    pub optics: Option<String>,

    /// One kernel, applied everywhere [default: the blur may differ across the picture, and sharp parts are left alone]
    #[arg(long)]
    pub uniform: bool,

    /// The largest PSF side to look for, in pixels, up to half the picture [default: a quarter of the picture's shorter side, up to 161, or 257 in a large picture]
    #[arg(long, value_name = "N", help_heading = "Finding the blur")]
    pub kernel_size: Option<usize>,

    /// Where the blur is, if it is not everywhere: left, top, width and height in pixels [default: where the edges are best]
    #[arg(long, value_name = "X,Y,W,H", value_parser = flags::region, help_heading = "Finding the blur")]
    pub kernel_region: Option<[usize; 4]>,
}

#[derive(Args)]
pub struct RestoreFlags {
    /// A factor on the automatic weights: 2 is smoother, 0.5 sharper [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = flags::finite)]
    pub strength: Option<f64>,

    /// Follow a short solve with three learned steps, for cleaner edges and less mottle [default: auto, for photographs]
    #[arg(long, value_parser = flags::one_of(&[("auto", Refine::Auto), ("on", Refine::On), ("off", Refine::Off)]))]
    pub refine: Option<Refine>,

    /// Solve an sRGB picture in linear light, where a lens blurs it [default: the picture decides]
    #[arg(long)]
    pub linear_light: bool,

    /// Solve in the file's own values
    #[arg(long)]
    pub no_linear_light: bool,

    #[command(flatten, next_help_heading = "Model")]
    model: ModelFlags,
    #[command(flatten, next_help_heading = "Method")]
    method: MethodFlags,
    #[command(flatten, next_help_heading = "Hardware")]
    hardware: HardwareFlags,
}

#[derive(Args)]
struct DeblurFlags {
    #[command(flatten)]
    blur: BlurFlags,
    #[command(flatten)]
    rest: RestoreFlags,
}

impl Options {
    /// From the flags of `nfb-gpu deblur`, other than those for inputs, outputs and reports. A `psf` takes the
    /// place of `--kernel`.
    pub fn deblur(
        flags: impl IntoIterator<Item = impl Into<OsString>>,
        psf: Option<Psf>,
    ) -> Result<Self, Error> {
        let DeblurFlags { blur, rest } = parse(flags)?;
        Self::new(&rest)?
            .with_blur(&blur, psf, Vec::new())
            .map_err(|failure| Error::Setting(failure.message().to_owned()))
    }

    /// The same with a PSF of several planes, for all channels or for each.
    #[doc(hidden)]
    pub fn deblur_volumes(
        flags: impl IntoIterator<Item = impl Into<OsString>>,
        psfs: Vec<Volume>,
    ) -> Result<Self, Error> {
        let DeblurFlags { blur, rest } = parse(flags)?;
        Self::new(&rest)?
            .with_blur(&blur, None, psfs)
            .map_err(|failure| Error::Setting(failure.message().to_owned()))
    }

    /// From the same flags of `nfb-gpu denoise`.
    pub fn denoise(flags: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self, Error> {
        Self::new(&parse(flags)?)
    }

    /// Restores a picture by a plan of its own. Where there is a search, it takes the estimate from that.
    pub fn restore(
        &self,
        restorer: &mut Restorer,
        image: &Image,
        estimate: Option<&Estimate>,
    ) -> Result<Restoration, Error> {
        match (estimate, &self.psf) {
            (Some(estimate), _) => restorer.deblur_as_estimated(image, estimate, &self.settings),
            (None, Some(psf)) => restorer.deblur(image, psf, &self.settings),
            (None, None) => restorer.denoise(image, &self.settings),
        }
    }

    /// A plan to share among pictures like this one, unless the estimate has found no blur.
    pub fn plan(
        &self,
        restorer: &Restorer,
        image: &Image,
        estimate: Option<&Estimate>,
    ) -> Result<Option<Plan>, Error> {
        match estimate.map_or(&self.psf, |estimate| &estimate.psf) {
            None if estimate.is_some() => Ok(None),
            psf => restorer.plan(image, psf.as_ref(), &self.settings).map(Some),
        }
    }

    /// What decides for each channel of a stack.
    pub fn planner(&self, stack: &Stack) -> Planner {
        match (&self.search, &self.psf) {
            (Some(search), _) => Planner::search(stack, search, &self.settings),
            (None, Some(psf)) => Planner::deblur(stack, psf, &self.settings),
            (None, None) => Planner::denoise(stack, &self.settings),
        }
    }

    pub(super) fn new(flags: &RestoreFlags) -> Result<Self, Error> {
        let &RestoreFlags { strength, linear_light, no_linear_light, .. } = flags;
        let refine = flags.refine.unwrap_or_default();
        let mut settings =
            Settings { strength, refine, linear_light, no_linear_light, ..Settings::default() };
        flags.model.apply(&mut settings);
        flags.method.apply(&mut settings);
        settings.validate()?;
        Ok(Self {
            settings,
            hardware: flags.hardware.hardware(),
            psf: None,
            search: None,
            optics: Vec::new(),
            volume_psfs: Vec::new(),
        })
    }

    pub(super) fn with_blur(
        mut self,
        flags: &BlurFlags,
        psf: Option<Psf>,
        volume_psfs: Vec<Volume>,
    ) -> Result<Self, Failure> {
        (self.settings.uniform, self.settings.kernel_scale) = (flags.uniform, flags.kernel_scale);
        self.settings.validate()?;
        self.optics = flags.optics.as_deref().map(Optics::parse).transpose()?.unwrap_or_default();
        let is_given = psf.is_some() || !volume_psfs.is_empty();
        // A PSF file may be called like a family.
        let family = Family::from_name(&flags.kernel)
            .filter(|family| !is_given && (*family == Family::Any || !Path::new(&flags.kernel).is_file()));
        self.volume_psfs =
            if is_given || family.is_some() { volume_psfs } else { kernel::load_volumes(&flags.kernel)? };
        let (size, region) = (flags.kernel_size, flags.kernel_region);
        if family.is_none() && (size.is_some() || region.is_some()) {
            let advice = "leave them out, or name only a kind of blur, such as --kernel disk";
            return Err(Failure::Usage(format!(
                "--kernel-size and --kernel-region guide the search for a blur, but this one is given; {advice}"
            )));
        }
        // A measured PSF still needs the voxel's size.
        let says_more = |own: &Optics| {
            self.volume_psfs.is_empty() || Optics { pixel: None, spacing: None, ..*own } != Optics::default()
        };
        if family != Some(Family::Any) && self.optics.iter().any(says_more) {
            return Err(Failure::Usage(
                "--optics and --kernel both say what the blur is; leave one out".to_owned(),
            ));
        }
        if family.is_some() && flags.kernel_scale.is_some() {
            return Err(Failure::Usage(
                "--kernel-scale resamples a kernel that is given; name one with --kernel".to_owned(),
            ));
        }
        if family.is_none() && self.volume_psfs.is_empty() {
            return Ok(Self { psf: Some(psf.map_or_else(|| kernel::load(&flags.kernel), Ok)?), ..self });
        }
        // Beside a PSF of several planes, the search serves any picture of a file that is no z-stack.
        let family = family.unwrap_or(Family::Any);
        if self.settings.preset == Preset::Paper && self.volume_psfs.is_empty() {
            return Err(Failure::Usage(
                "the paper's preset is for a known blur; name one, such as --kernel avg9".to_owned(),
            ));
        }
        let Settings { linear_light, no_linear_light, .. } = self.settings;
        let uniform = flags.uniform || self.settings.is_pinned();
        let search = Search { family, size, region, linear_light, no_linear_light, uniform };
        search.validate()?;
        Ok(Self { search: Some(search), ..self })
    }
}

fn parse<T: Args + FromArgMatches>(flags: impl IntoIterator<Item = impl Into<OsString>>) -> Result<T, Error> {
    let command = clap::Command::new("nfb-gpu")
        .no_binary_name(true)
        .disable_help_flag(true)
        .allow_negative_numbers(true);
    let matches = T::augment_args(command).try_get_matches_from(flags.into_iter().map(Into::into));
    matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Error::Setting(cause.split_whitespace().collect::<Vec<&str>>().join(" "))
    })
}
