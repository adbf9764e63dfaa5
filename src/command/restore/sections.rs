//! The picture for `--preview` of a z-stack: a section in xy and one in xz, before and after.

use crate::{Image, ImageError, Volume};

/// The most columns and rows that are shown, and the least width that they are enlarged to.
const SIDE: usize = 512;
const LEAST_WIDTH: usize = 384;
const GAP: usize = 8;
/// The height of a plane in pixels, where the file does not say.
const USUAL_HEIGHT: f64 = 2.5;

pub fn sections(before: &Volume, after: &Volume) -> Result<Image, ImageError> {
    let ([width, height, depth], planes) = (after.extent().sides(), after.planes());
    let z =
        (0..depth).map(|z| (planes[z].detail(), z)).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, z)| z);
    let light =
        |y: usize| planes[z].samples()[y * width..][..width].iter().filter(|own| !own.is_nan()).sum::<f32>();
    let y = (0..height).max_by(|&a, &b| light(a).total_cmp(&light(b))).unwrap_or(0);
    let (columns, rows) = (width.min(SIDE), height.min(SIDE));
    let (left, top) = ((width - columns) / 2, y.saturating_sub(rows / 2).min(height - rows));

    let zoom = LEAST_WIDTH.div_ceil(columns.max(rows));
    let aspect = after.voxel[2].zip(after.voxel[0]).map_or(USUAL_HEIGHT, |(spacing, pixel)| spacing / pixel);
    let (panel, upper) = (columns * zoom, rows * zoom);
    let lower = ((aspect * (depth * zoom) as f64) as usize).clamp(depth, depth.max(2 * SIDE));
    let [one, other] = [before, after].map(|volume| {
        let at = |x: usize, y: usize, z: usize| volume.planes()[z].samples()[y * width + left + x / zoom];
        let above = (0..upper * panel).map(|n| at(n % panel, top + n / panel / zoom, z));
        let mut values = Vec::from_iter(
            above.chain((0..lower * panel).map(|n| at(n % panel, y, n / panel * depth / lower))),
        );
        stretch(&mut values);
        values.splice(upper * panel..upper * panel, vec![1.0; GAP * panel]);
        values
    });
    let rows = one.chunks_exact(panel).zip(other.chunks_exact(panel));
    Image::new(
        2 * panel + GAP,
        upper + GAP + lower,
        1,
        rows.flat_map(|(one, other)| [one, &[1.0; GAP], other].concat()).collect(),
    )
}

/// Each side gets its own levels, as a restoration gathers the light. The root shows what is faint.
fn stretch(values: &mut [f32]) {
    let mut sorted = Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan()));
    sorted.sort_unstable_by(f32::total_cmp);
    let [black, white] = [1, 999].map(|rank| sorted.get(sorted.len() * rank / 1000).copied().unwrap_or(0.0));
    for value in values {
        let share = (*value - black) / (white - black);
        *value = if share > 0.0 { share.min(1.0).sqrt() } else { 0.0 };
    }
}
