//! Lines of print, in alphabets that are made up of stems, bars, slants and bowls.

use super::canvas::{Canvas, Colour, Lozenge, Point, turned};
use crate::dice::Dice;

/// Strokes in a square of side 1, whose foot is at y = 1.
type Glyph = Vec<[Point; 2]>;

pub struct Paragraph {
    pub corner: Point,
    pub size: [f32; 2],
    pub angle: f32,
    pub letter_height: f32,
    pub ink: Colour,
}

pub fn write(
    canvas: &mut Canvas,
    &Paragraph { corner, size, angle, letter_height, ink }: &Paragraph,
    dice: &mut Dice,
) {
    let (is_dense, place) = (dice.chance(0.2), turned(corner, angle));
    let alphabet: Vec<Glyph> = (0..24).map(|_| glyph(is_dense, dice)).collect();
    let thickness = letter_height * if is_dense { dice.scale(0.05, 0.12) } else { dice.scale(0.08, 0.26) };
    let (letter_width, leading) =
        (letter_height * dice.between(0.55, 1.0), letter_height * dice.between(1.7, 3.0));
    for line in 0..(size[1] / leading).ceil() as usize {
        let (mut left, end) = (0.0, size[0] * if dice.chance(0.2) { dice.between(0.0, 1.0) } else { 1.0 });
        while left < end {
            let width = letter_width * dice.between(0.75, 1.15);
            for ends in alphabet.get(dice.below(29)).into_iter().flatten() {
                let [from, to] =
                    ends.map(|[x, y]| place(left + x * width, line as f32 * leading + y * letter_height));
                canvas.paint(Lozenge::stroke(from, to, thickness), 1.0, |_, _| ink);
            }
            left += width + thickness + 0.2 * letter_height;
        }
    }
}

fn glyph(is_dense: bool, dice: &mut Dice) -> Glyph {
    let mut strokes = Vec::new();
    for _ in 0..if is_dense { 4 + dice.below(4) } else { 1 + dice.below(3) } {
        let at = if is_dense { dice.between(0.0, 1.0) } else { 0.5 * dice.below(3) as f32 };
        match dice.pick(&[4.0, 2.5, 1.5, if is_dense { 0.3 } else { 3.0 }]) {
            0 => strokes.push([[at, if dice.chance(0.3) { -0.4 } else { 0.0 }], [at, 1.0]]),
            1 => strokes.push([[0.0, at], [1.0, at]]),
            2 => strokes.push([[at, 0.0], [dice.between(0.0, 1.0), 1.0]]),
            _ => {
                let (start, steps) = (dice.angle(), 5 + dice.below(8));
                let point = |step: usize| {
                    <[f32; 2]>::from((start + 0.524 * step as f32).sin_cos()).map(|along| 0.5 + 0.5 * along)
                };
                strokes.extend((0..steps).map(|step| [point(step), point(step + 1)]));
            }
        }
    }
    strokes
}
