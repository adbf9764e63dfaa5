//! The pixels to disregard: those of `--mask`, and transparent ones.

use std::path::Path;

use crate::io::{Page, transparent};
use crate::{Image, Settings};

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

    fn fitting(&self, image: &Image) -> Result<&[bool], Failure> {
        let ([width, height], [own_width, own_height]) = ([image.width(), image.height()], self.size);
        if [width, height] != self.size {
            return Err(Failure::Failed(format!(
                "--mask is {own_width}×{own_height}, but the picture is {width}×{height}; give one of the same size"
            )));
        }
        Ok(&self.disregarded)
    }
}

/// A page whose picture disregards what the mask marks, and what is transparent unless the objective is pinned.
pub fn masked(mut page: Page, mask: Option<&Mask>, settings: &Settings) -> Result<Page, Failure> {
    let mut marks = mask.map(|mask| mask.fitting(&page.image)).transpose()?.map(<[bool]>::to_vec);
    if let Some(hidden) = page.alpha.as_ref().and_then(|alpha| transparent(alpha.samples(), settings)) {
        let marks = marks.get_or_insert_with(|| vec![false; hidden.len()]);
        marks.iter_mut().zip(hidden).for_each(|(mark, is_hidden)| *mark |= is_hidden);
    }
    if let Some(marks) = marks {
        page.image = page.image.with_mask(marks)?;
    }
    Ok(page)
}
