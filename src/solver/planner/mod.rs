//! Deciding once for all the frames of a channel, or all the parts of a vast picture.

pub mod sample;
pub mod treatment;

use std::sync::Arc;

use self::sample::{Sample, Window};
use self::treatment::Treatment;
use super::restorer::Restorer;
use crate::error::Error;
use crate::estimate::blind::search::Search;
use crate::estimate::plan::Plan;
use crate::image::Image;
use crate::model::geometry::Size;
use crate::model::psf::Psf;
use crate::settings::Settings;
use crate::stack::{Axis, Stack};

/// Chooses one [`Treatment`] for each channel of a [`Stack`], so that a time-lapse does not flicker and parts join
/// without a seam. It asks for the few pixels that it needs.
///
/// ```
/// use std::sync::Arc;
/// use nfb_gpu::{Axis, Error, Hardware, Image, Planner, Restorer, Settings, Stack};
///
/// let frame = |edge: usize| Image::new(32, 32, 1, (0..1024).map(|n| f32::from(n % 32 > edge)).collect());
/// let frames = [frame(8)?, frame(9)?, frame(10)?].map(Arc::new);
/// let stack = Stack::new([(Axis::Time, 3)])?;
///
/// let mut restorer = Restorer::new(&Hardware::default())?;
/// let treatment = Planner::denoise(&stack, &Settings::default()).decide(&mut restorer, 0, |windows| {
///     Ok::<_, Error>(windows.iter().map(|window| frames[window.frame].clone()).collect())
/// })?;
/// let [first, last] = [0, 2].map(|frame| treatment.restore(&mut restorer, &frames[frame]));
/// assert_eq!(first?.report.tv_weight, last?.report.tv_weight);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Planner {
    stack: Stack,
    /// With neither, only noise is removed.
    psf: Option<Psf>,
    search: Option<Search>,
    settings: Settings,
    /// That of a frame which is restored part by part.
    size: Option<Size>,
}

impl Planner {
    /// For a blur that is known.
    pub fn deblur(stack: &Stack, psf: &Psf, settings: &Settings) -> Self {
        Self { psf: Some(psf.clone()), ..Self::denoise(stack, settings) }
    }

    /// For a blur that is to be found.
    pub fn search(stack: &Stack, search: &Search, settings: &Settings) -> Self {
        Self { search: Some(search.clone()), ..Self::denoise(stack, settings) }
    }

    /// For noise alone.
    pub fn denoise(stack: &Stack, settings: &Settings) -> Self {
        Self { stack: stack.clone(), psf: None, search: None, settings: settings.clone(), size: None }
    }

    /// For frames of this size that will be restored part by part. If they are large, only windows of them are read.
    #[must_use]
    pub fn in_parts(self, width: usize, height: usize) -> Self {
        Self { size: Some(Size { width, height }), ..self }
    }

    /// Decides for one channel, from the most detailed of a few frames. `read` returns a picture for each window.
    pub fn decide<E: From<Error>>(
        &self,
        restorer: &mut Restorer,
        channel: usize,
        mut read: impl FnMut(&[Window]) -> Result<Vec<Arc<Image>>, E>,
    ) -> Result<Treatment, E> {
        let Self { stack, psf, search, settings, size } = self;
        let frames = Vec::from_iter(stack.frames_of(channel));
        let Some(&first) = frames.first() else {
            let count = stack.count(Axis::Channel);
            return Err(Error::Setting(format!(
                "the stack has {count} channel(s), which count from 0, so none is {channel}"
            ))
            .into());
        };
        let mut treatment = Treatment::new(first, psf.clone(), settings.clone());
        treatment.warnings.extend((stack.count(Axis::Depth) > 1).then(|| {
            "the z-slices are restored one by one, so light from other depths stays in them".to_owned()
        }));
        let shares_plan = size.is_some() || (frames.len() > 1 && stack.count(Axis::Page) == 1);
        if !shares_plan && search.is_none() {
            return Ok(treatment);
        }

        let compared = Vec::from_iter(Plan::frames_to_compare(frames.len()).into_iter().map(|n| frames[n]));
        let mut sample = Sample::of(&compared, *size, &mut read)?;
        treatment.frame = sample.frame;
        treatment.warnings.extend(sample.caveat());
        // A blur that depends on the place would be misread on a sheet of distant windows.
        let mut placed = None;
        if let Some(search) = search {
            let (piece, region) = sample.piece(search.region)?;
            let estimate = restorer.estimate_psf(&piece, &Search { region, ..search.clone() })?;
            placed = (region.is_some() || estimate.psf.as_ref().is_some_and(Psf::varies)).then_some(piece);
            treatment.estimate = Some(estimate);
        }
        let psf = treatment.estimate.as_ref().map_or(psf, |estimate| &estimate.psf);
        if shares_plan && (psf.is_some() || search.is_none()) {
            let image = placed.map_or_else(|| sample.sheet(), Ok)?;
            treatment.plan = Some(restorer.plan(&image, psf.as_ref(), settings)?);
        }
        Ok(treatment)
    }
}
