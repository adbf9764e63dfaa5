//! What a search for the blur came to.

use super::proposers::proposal::Proposal;
use super::proposers::shape::Shape;
use super::proposers::stars::Stack;
use crate::estimate::grey::kernel::Kernel;
use crate::model::field::Field;
use crate::model::geometry::Region;
use crate::model::psf::Psf;

/// What a search for the blur came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The blur, if one was found. Its [name](Psf::name) is a kernel's, `shake` or `stars`.
    pub psf: Option<Psf>,
    /// Why there is a PSF, or none.
    pub verdict: Verdict,
    /// The same in words. Without a PSF it says what to try.
    pub explanation: String,
    /// Anything else that the user should know.
    pub warnings: Vec<String>,
}

/// How a search for the blur ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// A blur was found.
    Blurred,
    /// The picture is sharp.
    Sharp,
    /// No estimate could be trusted.
    Unknown,
    /// The observer asked to stop.
    Interrupted,
}

impl Estimate {
    /// The warnings, and the explanation if the picture may be blurred and yet is left as it is.
    pub fn caveats(&self) -> impl Iterator<Item = String> {
        let is_left = self.verdict == Verdict::Unknown;
        self.warnings
            .iter()
            .cloned()
            .chain(is_left.then(|| format!("the picture was left as it is: {}", self.explanation)))
    }

    pub(super) fn without_psf(verdict: Verdict, explanation: &str) -> Self {
        Self { psf: None, verdict, explanation: explanation.to_owned(), warnings: Vec::new() }
    }

    pub(super) fn unknown(why: &str) -> Self {
        Self::without_psf(Verdict::Unknown, why)
    }

    pub(super) fn sharp() -> Self {
        Self::without_psf(Verdict::Sharp, "the picture is sharp")
    }

    #[cfg(feature = "cli")]
    pub(crate) fn of_labels() -> Self {
        Self::without_psf(Verdict::Sharp, "labels have no blur")
    }

    fn blurred(psf: Option<Psf>, explanation: String) -> Self {
        Self { psf: psf.map(Psf::vetted), verdict: Verdict::Blurred, explanation, warnings: Vec::new() }
    }

    #[doc(hidden)]
    pub fn of(Proposal { kernel, shape, .. }: &Proposal) -> Self {
        match shape {
            Some(shape) => Self::blurred(shape.to_string().parse().ok(), shape.description().to_owned()),
            None => Self::drawn(
                &kernel.recentred((kernel.extent() as usize + 1).min(Psf::MAX_SIDE / 2)),
                "shake",
                "a free-form blur",
            ),
        }
    }

    /// The same blur, changing from place to place. A shape is named as it is at the centre.
    pub(super) fn bent(self, field: Field, shape: Option<Shape>) -> Self {
        let Ok(psf) = Psf::of_field(field) else { return self };
        let name = match shape {
            Some(shape) => shape.spreading_as(Kernel::of(&psf).axes()).to_string(),
            None => self.psf.as_ref().and_then(Psf::name).unwrap_or_default().to_owned(),
        };
        Self::blurred(
            Some(psf.named(&name)),
            format!("{}, and different from place to place", self.explanation),
        )
    }

    pub(super) fn confined_to(self, region: Region) -> Self {
        let explanation = format!("{}, in the named region only", self.explanation);
        Self { psf: self.psf.map(|psf| psf.confined_to(region)), explanation, ..self }
    }

    pub(super) fn stacked(Stack { kernel, count }: &Stack) -> Self {
        Self::drawn(kernel, "stars", &format!("the mean of {count} stars or beads"))
    }

    fn drawn(kernel: &Kernel, name: &str, what: &str) -> Self {
        let psf = kernel.to_psf().ok().map(|psf| psf.named(name));
        let size =
            psf.as_ref().map_or(String::new(), |psf| format!(", {}×{} pixels", psf.width(), psf.height()));
        Self::blurred(psf, format!("{what}{size}"))
    }
}
