//! What a command is to remove, and how that is settled for each channel of a file.

use nfb_gpu::io::Reader;
use nfb_gpu::{Family, Image, Preset, Psf, Search, Settings};

use super::args::KernelArgs;
use crate::failure::Failure;
use crate::kernel;

/// So many of a channel's frames are compared, to choose the one that speaks for all.
const SAMPLED_FRAMES: usize = 7;

pub enum Blur {
    /// Only noise is removed.
    None,
    /// With the flag's text.
    Given(Psf, String),
    Sought(Search),
}

impl Blur {
    pub fn new(args: Option<&KernelArgs>, settings: &Settings) -> Result<Self, Failure> {
        let Some(args) = args else { return Ok(Self::None) };
        // A PSF file that is called like a family was read before there were families, and still is.
        let family = Family::from_name(&args.kernel)
            .filter(|family| *family == Family::Any || !std::path::Path::new(&args.kernel).is_file());
        let Some(family) = family else {
            if args.kernel_size.is_some() || args.kernel_region.is_some() {
                let advice = "leave them out, or name only a kind of blur, such as --kernel disk";
                return Err(Failure::Usage(format!(
                    "--kernel-size and --kernel-region guide the search for a blur, but this one is given; {advice}"
                )));
            }
            return Ok(Self::Given(kernel::load(&args.kernel)?, args.kernel.clone()));
        };
        if settings.preset == Preset::Paper {
            return Err(Failure::Usage(
                "the paper's preset is for a known blur; name one, such as --kernel avg9".to_owned(),
            ));
        }
        let mut search = Search::default();
        (search.family, search.size, search.region) = (family, args.kernel_size, args.kernel_region);
        search.linear_light = settings.linear_light;
        search.validate()?;
        Ok(Self::Sought(search))
    }
}

/// The frame with the most fine detail, among some that are spread over these and are like the one at hand. The
/// first frame of a stack is often dark or out of focus.
pub fn telling_frame(
    reader: &mut Reader,
    frames: &[usize],
    at_hand: &Image,
) -> Result<Option<Image>, Failure> {
    let shape = |image: &Image| (image.width(), image.height(), image.channels());
    let mut best = (detail(at_hand), None);
    for &frame in frames.iter().step_by(frames.len().div_ceil(SAMPLED_FRAMES)).skip(1) {
        let image = reader.page(frame)?.map(|page| page.image).filter(|image| shape(image) == shape(at_hand));
        let detail = image.as_ref().map_or(0.0, detail);
        if detail > best.0 {
            best = (detail, image);
        }
    }
    Ok(best.1)
}

/// The steps along one row times those along the next, in which noise cancels out.
fn detail(image: &Image) -> f64 {
    let steps =
        |from: usize| image.samples()[from..].windows(3).map(|run| f64::from(run[2]) - f64::from(run[0]));
    steps(0)
        .zip(steps(image.width()))
        .map(|(here, below)| here * below)
        .filter(|product| !product.is_nan())
        .sum()
}
