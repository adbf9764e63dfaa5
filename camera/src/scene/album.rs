//! Sharp photographs, as scenes and as textures.

use std::path::Path;

use image::ImageResult;

use crate::deliver::planes;
use crate::dice::Dice;
use crate::plane::{Plane, Rgb};

/// Each photograph at several sizes, in its file's values.
#[derive(Default)]
pub struct Album(Vec<Vec<Rgb>>);

/// A large photograph is soft at its own size.
const SHARP_SIDE: usize = 1400;
const LEAST_SIDE: usize = 420;

impl Album {
    pub fn open(folder: &Path) -> ImageResult<Self> {
        let mut paths =
            std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<ImageResult<Vec<_>>>()?;
        paths.sort();
        let sizes = |path| {
            let scaled = |picture: &Rgb, factor: f32| {
                let [width, height] =
                    [picture[0].width, picture[0].height].map(|len| (len as f32 * factor) as usize);
                picture.each_ref().map(|plane| plane.resized(width, height))
            };
            let whole = planes(&image::open(path)?.into_rgb8());
            let largest =
                scaled(&whole, (SHARP_SIDE as f32 / whole[0].width.max(whole[0].height) as f32).min(1.0));
            let smaller = |last: &Rgb| {
                (last[0].width.min(last[0].height) * 7 / 10 >= LEAST_SIDE).then(|| scaled(last, 0.7))
            };
            Ok(std::iter::successors(Some(largest), smaller).collect())
        };
        paths.iter().map(sizes).collect::<ImageResult<_>>().map(Self)
    }

    pub(crate) fn any(&self, dice: &mut Dice) -> Option<&Rgb> {
        let sizes = self.0.get(dice.below(self.0.len().max(1)))?;
        Some(&sizes[dice.below(sizes.len())])
    }

    /// The busier of two crops, as a photographer would choose, perhaps mirrored or on its side.
    pub(crate) fn crop(&self, [width, height]: [usize; 2], dice: &mut Dice) -> Option<Rgb> {
        let (photograph, is_turned, is_mirrored) = (self.any(dice)?, dice.chance(0.3), dice.chance(0.5));
        let [across, down] = if is_turned { [height, width] } else { [width, height] };
        let green = &photograph[1];
        let corners = [(); 2].map(|()| {
            [(green.width, across), (green.height, down)].map(|(len, part)| {
                let spare = len as isize - part as isize;
                if spare > 0 { dice.below(spare as usize) as isize } else { spare / 2 }
            })
        });
        let detail = |[left, top]: [isize; 2]| {
            let places = (0..400)
                .map(|n| (left + (n % 20 * across / 20) as isize, top + (n / 20 * down / 20) as isize));
            places.map(|(x, y)| (green.mirrored(x, y) - green.mirrored(x + 3, y + 3)).abs()).sum::<f32>()
        };
        let [left, top] = corners[usize::from(detail(corners[1]) > detail(corners[0]))];
        Some(photograph.each_ref().map(|plane| {
            Plane::from_fn(width, height, |x, y| {
                let x = if is_mirrored { width - 1 - x } else { x };
                let (x, y) = if is_turned { (y, x) } else { (x, y) };
                plane.mirrored(left + x as isize, top + y as isize)
            })
        }))
    }
}
