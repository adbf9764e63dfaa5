//! The file that reaches the user.

use std::io::Cursor;

use image::{ImageFormat, RgbImage};
use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

use crate::dice::Dice;
use crate::plane::Rgb;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delivery {
    /// The delivered size over the sensor's.
    pub resizing: f32,
    /// The quality of the camera's own JPEG, if the picture was one before it was resized.
    pub first_jpeg: Option<u8>,
    pub format: Format,
}

/// With its quality.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Png,
    Jpeg(u8),
    /// A JPEG that was saved again as PNG.
    FormerJpeg(u8),
    WebP(u8),
}

const IN_MEMORY: &str = "a small picture is coded and decoded in memory";

impl Delivery {
    pub fn random(dice: &mut Dice) -> Self {
        let quality =
            if dice.chance(0.07) { dice.between(35.0, 70.0) } else { dice.between(70.0, 98.0) } as u8;
        let formats =
            [Format::Png, Format::Jpeg(quality), Format::FormerJpeg(quality), Format::WebP(quality.max(60))];
        Self {
            resizing: [1.0, dice.between(0.55, 0.9), dice.scale(1.2, 3.5)][dice.pick(&[57.0, 35.0, 8.0])],
            first_jpeg: dice.chance(0.2).then(|| dice.between(80.0, 98.0) as u8),
            format: formats[dice.pick(&[30.0, 50.0, 10.0, 10.0])],
        }
    }

    pub fn file(&self, picture: Rgb, [width, height]: [usize; 2]) -> Vec<u8> {
        let picture = match self.first_jpeg {
            Some(quality) => planes(&decoded(&jpeg(&eight_bits(&picture), quality))),
            None => picture,
        };
        let pixels = eight_bits(&picture.map(|plane| plane.resized(width, height)));
        match self.format {
            Format::Png => png(&pixels),
            Format::Jpeg(quality) => jpeg(&pixels, quality),
            Format::FormerJpeg(quality) => png(&decoded(&jpeg(&pixels, quality))),
            Format::WebP(quality) => webp::Encoder::from_rgb(&pixels, pixels.width(), pixels.height())
                .encode(quality.into())
                .to_vec(),
        }
    }
}

pub fn eight_bits(picture: &Rgb) -> RgbImage {
    RgbImage::from_fn(picture[0].width as u32, picture[0].height as u32, |x, y| {
        picture.each_ref().map(|plane| (255.0 * plane.at(x as usize, y as usize) + 0.5) as u8).into()
    })
}

pub fn planes(pixels: &RgbImage) -> Rgb {
    [0, 1, 2].map(|channel| crate::plane::Plane {
        width: pixels.width() as usize,
        height: pixels.height() as usize,
        values: pixels.pixels().map(|pixel| f32::from(pixel[channel]) / 255.0).collect(),
    })
}

pub fn png(pixels: &RgbImage) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    pixels.write_to(&mut file, ImageFormat::Png).expect(IN_MEMORY);
    file.into_inner()
}

/// With halved colour.
fn jpeg(pixels: &RgbImage, quality: u8) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, quality);
    encoder.set_sampling_factor(SamplingFactor::F_2_2);
    encoder.encode(pixels, pixels.width() as u16, pixels.height() as u16, ColorType::Rgb).expect(IN_MEMORY);
    file
}

fn decoded(file: &[u8]) -> RgbImage {
    image::load_from_memory(file).expect(IN_MEMORY).into_rgb8()
}
