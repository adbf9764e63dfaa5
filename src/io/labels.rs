//! Telling a map of numbered regions, such as a segmentation, from a picture.

use crate::image::Image;

/// Whether most changes along the rows are lone jumps between flat stretches. Blur and noise leave few such.
pub(super) fn is_map_of_regions(image: &Image) -> bool {
    let (mut changes, mut jumps) = (0_usize, 0_usize);
    for run in image.samples().chunks_exact(image.width()).flat_map(|row| row.windows(4)) {
        if run[1] != run[2] {
            changes += 1;
            jumps += usize::from(run[0] == run[1] && run[2] == run[3]);
        }
    }
    3 * jumps > 2 * changes
}
