//! The parts of a picture that are not blurred as the rest is. A matte is the share of each pixel that one covers.

use crate::dice::Dice;
use crate::plane::{Plane, Rgb};
use crate::scene::canvas::{Canvas, Lozenge};
use crate::scene::print::{Paragraph, write};

/// A body with some limbs, of about this share of the frame. Its outline is crisp, or fades as a depth of field does.
pub fn subject(size: [usize; 2], share: f32, dice: &mut Dice) -> Plane {
    let mut canvas = Canvas::filled(size, [0.0; 3]);
    let radius = 0.5 * (share * (size[0] * size[1]) as f32).sqrt();
    let centre = canvas.size().map(|len| len * dice.between(0.25, 0.75));
    let outline = if dice.chance(0.6) { 1.0 } else { dice.scale(2.0, 0.5 * radius + 3.0) };
    for limb in 0..1 + dice.below(4) {
        let (distance, slimness) =
            if limb == 0 { (0.0, dice.scale(1.0, 1.6)) } else { (radius, dice.scale(1.5, 3.0)) };
        let size = if limb == 0 { radius } else { 0.4 * radius };
        let shape = Lozenge {
            centre: centre.map(|at| at + distance * dice.between(-1.0, 1.0)),
            half_sides: [size * slimness, size / slimness],
            angle: dice.angle(),
            roundness: dice.between(0.0, 2.0).min(1.0),
        };
        canvas.paint(shape, outline, |_, _| [1.0; 3]);
    }
    let [matte, ..] = canvas.0;
    matte
}

/// A line of print, and its ink.
pub fn stamp(size: [usize; 2], zoom: f32, dice: &mut Dice) -> (Plane, Rgb) {
    let (mut canvas, letter_height) = (Canvas::filled(size, [0.0; 3]), zoom * dice.scale(7.0, 24.0));
    let [width, height] = canvas.size();
    // Most are at the top or at the bottom.
    let corner = [
        dice.between(0.0, 0.5 * width),
        (height - 2.0 * letter_height) * dice.between(-0.4, 1.4).clamp(0.02, 1.0),
    ];
    let line = [width * dice.between(0.2, 0.7), letter_height];
    write(&mut canvas, &Paragraph { corner, size: line, angle: 0.0, letter_height, ink: [1.0; 3] }, dice);
    let ink = [[1.0; 3], [1.0, 0.4, 0.02], [0.01; 3]][dice.pick(&[3.0, 1.0, 1.0])];
    let [matte, ..] = canvas.0;
    (matte, Canvas::filled(size, ink).0)
}

pub fn over(front: &Rgb, matte: &Plane, back: &Rgb) -> Rgb {
    [0, 1, 2].map(|channel| {
        let change = front[channel].zip(&back[channel], |front, back| front - back);
        change.zip(matte, |change, cover| cover * change).zip(&back[channel], |change, back| back + change)
    })
}
