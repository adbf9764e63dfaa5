//! The `--mask` flag.

use std::path::Path;

use crate::Image;

use crate::command::failure::Failure;

pub struct Mask {
    size: [usize; 2],
    disregarded: Vec<bool>,
}

impl Mask {
    /// Black is whatever is nearer to zero than to the mask's brightest value, which forgives a JPEG and takes
    /// a mask of zeros and ones in any type.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let image = Image::open(path)?;
        let brightness = |pixel: usize| image.planes().map(|plane| plane[pixel]).fold(0.0, f32::max);
        let pixels = 0..image.width() * image.height();
        let half = 0.5 * pixels.clone().map(brightness).fold(0.0, f32::max);
        Ok(Self {
            size: [image.width(), image.height()],
            disregarded: pixels.map(|pixel| brightness(pixel) <= half).collect(),
        })
    }

    fn apply(&self, image: Image) -> Result<Image, Failure> {
        let ([width, height], [own_width, own_height]) = ([image.width(), image.height()], self.size);
        if [width, height] != self.size {
            return Err(Failure::Failed(format!(
                "--mask is {own_width}×{own_height}, but the picture is {width}×{height}; give one of the same size"
            )));
        }
        Ok(image.with_mask(self.disregarded.clone())?)
    }
}

pub fn masked(image: Image, mask: Option<&Mask>) -> Result<Image, Failure> {
    match mask {
        Some(mask) => mask.apply(image),
        None => Ok(image),
    }
}
