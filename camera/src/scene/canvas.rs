//! Drawing shapes with smooth outlines.

use crate::plane::{Plane, Rgb};

pub type Colour = [f32; 3];
pub type Point = [f32; 2];

pub struct Canvas(pub Rgb);

/// A rectangle whose corners are rounded by a share of its shorter side: a disk, a bar or a stroke.
#[derive(Clone, Copy)]
pub struct Lozenge {
    pub centre: Point,
    pub half_sides: [f32; 2],
    pub angle: f32,
    pub roundness: f32,
}

impl Lozenge {
    pub fn stroke([x0, y0]: Point, [x1, y1]: Point, thickness: f32) -> Self {
        Self {
            centre: [x0.midpoint(x1), y0.midpoint(y1)],
            half_sides: [0.5 * ((x1 - x0).hypot(y1 - y0) + thickness), 0.5 * thickness],
            angle: (y1 - y0).atan2(x1 - x0),
            roundness: 1.0,
        }
    }
}

/// From coordinates that are turned by an angle about an origin to the canvas's own.
pub fn turned([left, top]: Point, angle: f32) -> impl Fn(f32, f32) -> Point + Copy {
    let (sin, cos) = angle.sin_cos();
    move |x, y| [left + x * cos - y * sin, top + x * sin + y * cos]
}

impl Canvas {
    pub fn filled([width, height]: [usize; 2], colour: Colour) -> Self {
        Self(colour.map(|value| Plane::from_fn(width, height, |_, _| value)))
    }

    pub fn size(&self) -> [f32; 2] {
        [self.0[0].width as f32, self.0[0].height as f32]
    }

    /// Its outline is this many pixels wide.
    pub fn paint(&mut self, shape: Lozenge, outline: f32, colour: impl Fn(usize, usize) -> Colour) {
        let Lozenge { centre: [cx, cy], half_sides: [long, wide], angle, roundness } = shape;
        let ((sin, cos), corner, width) = (angle.sin_cos(), roundness * long.min(wide), self.0[0].width);
        let span = |middle: f32, reach: f32, len: usize| {
            (middle - reach - outline) as usize..((middle + reach + outline + 1.0) as usize).min(len)
        };
        // What is thinner than its outline covers only part of any pixel.
        let most = (2.0 * long.min(wide) / outline).min(1.0);
        for y in span(cy, long * sin.abs() + wide * cos.abs(), self.0[0].height) {
            for x in span(cx, long * cos.abs() + wide * sin.abs(), width) {
                let (right, down) = (x as f32 - cx, y as f32 - cy);
                let [u, v] =
                    [(right * cos + down * sin).abs() - long, (down * cos - right * sin).abs() - wide]
                        .map(|outside| outside + corner);
                let distance = (u.max(0.0).powi(2) + v.max(0.0).powi(2)).sqrt() + u.max(v).min(0.0) - corner;
                let cover = (0.5 - distance / outline).min(most);
                if cover > 0.0 {
                    for (plane, value) in self.0.iter_mut().zip(colour(x, y)) {
                        let old = &mut plane.values[y * width + x];
                        *old += cover * (value - *old);
                    }
                }
            }
        }
    }
}
