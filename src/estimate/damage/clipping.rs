//! Where the sensor stopped counting.

use serde::{Deserialize, Serialize};

use crate::fitted::clipping as fitted;

/// The top of one channel's samples.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Top {
    greatest: f32,
    /// The value from which they count as clipped, or infinity.
    pub ceiling: f32,
}

impl Top {
    /// No picture reaches it.
    pub const UNSOUGHT: Self = Self { greatest: f32::INFINITY, ceiling: f32::INFINITY };

    /// What holds for another picture of the same sensor. One that stays darker tells nothing of its ceiling.
    pub fn beside(self, own: Self) -> Self {
        let is_news =
            own.greatest > self.greatest || own.greatest == self.greatest && self.ceiling.is_infinite();
        if is_news { own } else { self }
    }

    pub fn is_sought(self) -> bool {
        self.greatest.is_finite()
    }
}

/// A file's full scale is a ceiling as soon as it is reached. Any other, such as 4095 in a 16-bit file, shows
/// as a pile of samples at the greatest value, where an unclipped picture's would thin out.
pub fn top<'a>(samples: impl Iterator<Item = &'a [f32]>, compression_noise: f64) -> Top {
    // The two greatest values, and how often each occurs.
    let (mut top, mut next) = ((f32::MIN, 0_usize), (f32::MIN, 0_usize));
    for run in samples.flat_map(|samples| samples.chunks(64)) {
        if !run.iter().fold(false, |any, &sample| any | (sample >= next.0)) {
            continue;
        }
        for &sample in run {
            if sample > top.0 {
                (next, top) = (top, (sample, 1));
            } else if sample == top.0 {
                top.1 += 1;
            } else if sample >= next.0 {
                next = (sample, if sample == next.0 { next.1 + 1 } else { 1 });
            }
        }
    }
    let is_full_scale = top.0 == 1.0 && top.1 > 1;
    let is_piled = top.1 >= fitted::LEAST_PILE.max(fitted::PILE_RATIO * next.1);
    // Compression scatters a clipped area's values below the ceiling.
    let ceiling = top.0 - (fitted::JPEG_SCATTER * compression_noise) as f32;
    Top {
        greatest: top.0,
        ceiling: if next.1 > 0 && (is_full_scale || is_piled) { ceiling } else { f32::INFINITY },
    }
}
