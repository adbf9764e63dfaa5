//! What a caller may say about a blur that is to be found.

use crate::error::Error;
use crate::settings::check_light;

/// A smaller picture has too few edges.
pub(super) const LEAST_SIDE: usize = 64;

/// Where to look for a blur, and for what kind. The default looks everywhere, for any.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// The kind of blur.
    pub family: Family,
    /// The largest side of the PSF, in pixels. Default: a quarter of the picture's shorter side, up to 161, or
    /// 257 if that side has 1200 pixels or more. It is never more than half of that side.
    pub size: Option<usize>,
    /// The part of the picture to look at: its left column, top row, width and height. A blur that would harm the
    /// rest is removed only there.
    pub region: Option<[usize; 4]>,
    /// Undoes the sRGB curve first, as [`Settings::linear_light`](crate::Settings::linear_light) does.
    pub linear_light: bool,
    /// Looks at the samples as they are. With neither this nor `linear_light`, it looks both ways.
    pub no_linear_light: bool,
    /// Looks for one kernel, for the whole picture. Otherwise the blur may [vary](crate::Psf::varies), and a soft
    /// background behind a sharp subject is taken to be meant, unless a region is given.
    pub uniform: bool,
}

impl Search {
    /// Checks what does not depend on the picture. A search does this too.
    pub fn validate(&self) -> Result<(), Error> {
        check_light(self.linear_light, self.no_linear_light)?;
        match (self.size, self.region) {
            (Some(size @ ..3), _) => Err(Error::Setting(format!(
                "the size of the kernel to look for must be at least 3, not {size}"
            ))),
            (_, Some([.., width, height])) if width.min(height) < LEAST_SIDE => Err(Error::Setting(format!(
                "the region to search must be at least {LEAST_SIDE}×{LEAST_SIDE} pixels; enlarge it"
            ))),
            _ => Ok(()),
        }
    }
}

/// A kind of blur.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Whichever explains the picture best.
    #[default]
    Any,
    /// Softness, as a Gaussian.
    Gauss,
    /// Missed focus, as an even disk.
    Disk,
    /// A straight streak.
    Motion,
    /// The trail of a shaking camera, or any other shape.
    Shake,
    /// The mean picture of the stars or beads.
    Stars,
}

impl Family {
    pub(super) fn has(self, kind: Self) -> bool {
        self == Self::Any || self == kind
    }

    /// From `auto`, `gauss`, `disk`, `motion`, `shake` or `stars`, in any case.
    pub fn from_name(name: &str) -> Option<Self> {
        let names = [
            ("auto", Self::Any),
            ("gauss", Self::Gauss),
            ("disk", Self::Disk),
            ("motion", Self::Motion),
            ("shake", Self::Shake),
            ("stars", Self::Stars),
        ];
        names.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim())).map(|(_, family)| family)
    }
}
