//! The frame of a stack that speaks for all of its channel.

use crate::Image;
use crate::command::failure::Failure;
use crate::io::Reader;

/// So many are compared.
const SAMPLED_FRAMES: usize = 7;

/// The frame with the most fine detail, among some that are spread over these and are like the one at hand. The
/// first frame of a stack is often dark or out of focus.
pub fn telling_frame(
    reader: &mut Reader,
    frames: &[usize],
    at_hand: &Image,
) -> Result<Option<Image>, Failure> {
    let shape = |image: &Image| (image.width(), image.height(), image.channels());
    let mut best = (at_hand.detail(), None);
    for &frame in frames.iter().step_by(frames.len().div_ceil(SAMPLED_FRAMES)).skip(1) {
        let image = reader.page(frame)?.map(|page| page.image).filter(|image| shape(image) == shape(at_hand));
        let detail = image.as_ref().map_or(0.0, Image::detail);
        if detail > best.0 {
            best = (detail, image);
        }
    }
    Ok(best.1)
}
