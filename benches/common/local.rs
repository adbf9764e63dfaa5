//! What the true kernel of each place can do for a shot whose blur varies.

use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::{Image, Restorer, Settings};

use super::Outcome;
use super::shots::{Shot, psf_of};

const PATCHES: usize = 6;

/// Each patch is restored with its surroundings, in the true light.
pub fn with_true_kernels(restorer: &mut Restorer, shot: &Shot) -> Outcome<Image> {
    let (image, side) = (&shot.observed, shot.observed.width());
    let (size, mut samples) = (Size { width: side, height: side }, image.samples().to_vec());
    let mut settings = Settings::default();
    settings.uniform = true;
    for [column, row] in (0..PATCHES * PATCHES).map(|patch| [patch % PATCHES, patch / PATCHES]) {
        let kernel =
            shot.optics.kernel([column, row].map(|at| (2 * at + 1) as f32 / PATCHES as f32 - 1.0), 1.0);
        let psf = psf_of(&kernel)?;
        let [x, y] = [column, row].map(|at| side * at / PATCHES..side * (at + 1) / PATCHES);
        let patch = Region { x, y };
        let around = patch.grown(kernel.width + 32, size);
        let part = Image::new(
            around.x.len(),
            around.y.len(),
            image.channels(),
            around.crop(image.samples(), size, |own| own),
        )?;
        let restored =
            restorer.restore(&part, &nfb_gpu::Plan::under(shot.curve(), &part, &psf, &settings)?)?.image;
        for (plane, own) in samples.chunks_exact_mut(size.area()).zip(restored.planes()) {
            for (to, from) in patch.rows(side).zip(patch.within(&around).rows(around.x.len())) {
                plane[to].copy_from_slice(&own[from]);
            }
        }
    }
    Ok(Image::new(side, side, image.channels(), samples)?)
}
