//! Making a PSF larger or smaller.

use super::field::cubic;
use super::psf::{Psf, PsfError};

/// Which samples of a line make up one new sample: the first one's index, and the weights.
pub type Taps = (usize, Vec<f32>);

/// For a line that is centred at half its length, and becomes one of an odd length. Catmull and Rom's cubic is widened
/// when it reduces, so that no light is missed. It has no second moment, so a bell keeps its width.
pub fn rescaling(len: usize, factor: f64) -> Vec<Taps> {
    let (middle, width) = ((len / 2) as f64, factor.recip().max(1.0));
    let reach = ((middle + 0.5) * factor).round() as isize;
    let taps = |offset: isize| {
        let place = middle + offset as f64 / factor;
        let [first, end] = [place - 2.0 * width, place + 2.0 * width].map(|at| (at.ceil() as usize).min(len));
        (first, (first..end).map(|at| cubic(((at as f64 - place) / width) as f32)).collect())
    };
    (-reach..=reach).map(taps).collect()
}

/// Along an axis of `len` samples that lie `step` apart.
pub fn resampled_along(values: &[f32], step: usize, len: usize, taps: &[Taps]) -> Vec<f32> {
    let mut resampled = vec![0.0; values.len() / len * taps.len()];
    for (old, new) in values.chunks_exact(step * len).zip(resampled.chunks_exact_mut(step * taps.len())) {
        for (sums, (first, weights)) in new.chunks_exact_mut(step).zip(taps) {
            for (line, weight) in old[first * step..].chunks_exact(step).zip(weights) {
                sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
    resampled
}

impl Psf {
    /// Larger by a factor, and the same everywhere.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self, PsfError> {
        let image = self.to_image();
        if image.width().max(image.height()) as f64 * factor > Self::MAX_SIDE as f64 {
            return Err(PsfError::Size);
        }
        let [columns, rows] = [image.width(), image.height()].map(|len| rescaling(len, factor));
        let across = resampled_along(image.samples(), 1, image.width(), &columns);
        let both = resampled_along(&across, columns.len(), image.height(), &rows);
        let taps = Vec::from_iter(both.into_iter().map(|tap| f64::from(tap.max(0.0))));
        let psf = match Vec::from_iter(taps.chunks_exact(columns.len() * rows.len()))[..] {
            [red, green, blue] => Self::rgb(columns.len(), rows.len(), [red, green, blue]),
            _ => Self::new(columns.len(), rows.len(), &taps),
        };
        Ok(psf?.trusted_as(self))
    }
}
