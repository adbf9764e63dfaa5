//! Telling a map of numbered regions, such as a segmentation, from a picture.

use crate::image::Image;

/// Whether many of the changes along its rows are steps from a background of zero onto a flat stretch. Blur and
/// noise leave few such.
pub(super) fn is_map_of_regions(image: &Image) -> bool {
    let rows = || image.samples().chunks_exact(image.width());
    let changes = rows().flat_map(|row| row.windows(2)).filter(|pair| pair[0] != pair[1]).count();
    let is_border =
        |run: &&[f32]| matches!(**run, [0.0, a, b, c] | [c, b, a, 0.0] if a != 0.0 && a == b && b == c);
    3 * rows().flat_map(|row| row.windows(4)).filter(is_border).count() > changes
}
