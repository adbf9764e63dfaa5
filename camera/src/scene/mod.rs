//! What stands before the camera, in linear light.

pub mod album;
pub mod canvas;
mod drawn;
pub mod print;

use album::Album;
use canvas::{Canvas, Lozenge, turned};
use drawn::Painter;
use print::{Paragraph, write};

use crate::develop::srgb_to_light;
use crate::dice::Dice;
use crate::plane::{Plane, Rgb};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motif {
    /// From the album, or a heap if that is empty.
    Photograph,
    Heap,
    /// Walls, signs and things before a photograph.
    Street,
    Page,
    Pattern,
    /// Grilles before a heap or a photograph.
    Chart,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scene {
    pub motif: Motif,
    /// A factor on the light.
    pub exposure: f32,
    /// How many lamps and lit signs there are in 100 000 pixels.
    pub lamps: f32,
}

impl Scene {
    pub fn random(dice: &mut Dice) -> Self {
        let motifs = [Motif::Photograph, Motif::Heap, Motif::Street, Motif::Page, Motif::Pattern];
        let motif = motifs[dice.pick(&[40.0, 20.0, 24.0, 14.0, 2.0])];
        match dice.chance(0.25) && ![Motif::Page, Motif::Pattern].contains(&motif) {
            true => Self { motif, exposure: dice.scale(0.02, 0.4), lamps: dice.scale(1.0, 30.0) },
            false => {
                Self { motif, exposure: dice.scale(0.35, 1.7), lamps: dice.between(-20.0, 4.0).max(0.0) }
            }
        }
    }

    /// A picture that will get no tone curve is lit so as to look right without one.
    pub(crate) fn light(&self, size: [usize; 2], gets_curve: bool, album: &Album, dice: &mut Dice) -> Rgb {
        let coded = self.coded(size, album, dice);
        let (shade, depth) = (Plane::from_fn(4, 4, |_, _| dice.normal()), dice.between(-0.3, 0.6).max(0.0));
        let shade = shade.map(|value| (depth * value.min(0.7)).exp()).resized(size[0], size[1]);
        let is_coded = !gets_curve && dice.chance(0.7);
        let table: Vec<f32> = (0..=4096).map(|step| srgb_to_light(step as f32 / 4096.0)).collect();
        let lit = |value: f32, shade: f32| {
            let gain = self.exposure * shade.max(0.02);
            if is_coded {
                value * gain.sqrt().min(1.05)
            } else {
                gain * table[(4096.0 * value.clamp(0.0, 1.0)) as usize]
            }
        };
        let mut canvas = Canvas(coded.map(|plane| plane.zip(&shade, lit)));
        add_lamps(&mut canvas, (self.lamps * 1e-5 * (size[0] * size[1]) as f32).ceil() as usize, dice);
        canvas.0
    }

    fn coded(&self, size: [usize; 2], album: &Album, dice: &mut Dice) -> Rgb {
        let (photograph, [walls, signs]) = (album.crop(size, dice), [(); 2].map(|()| dice.below(4)));
        let is_bare = photograph.is_none();
        let mut painter =
            Painter::new(photograph.map_or_else(|| Canvas::filled(size, [0.4; 3]), Canvas), album, dice);
        match self.motif {
            Motif::Photograph if !is_bare => {}
            Motif::Photograph | Motif::Heap => painter.heap(1.5),
            Motif::Street => {
                (0..walls).for_each(|_| painter.wall(0.35));
                painter.heap(if is_bare { 0.5 } else { 0.15 });
                (0..signs).for_each(|_| painter.sign(0.3));
            }
            Motif::Page => painter.sign(1.0),
            Motif::Pattern if walls == 0 => painter.wall(1.2),
            Motif::Pattern => painter.pattern(),
            Motif::Chart => {
                painter.heap(if is_bare || walls > 1 { 1.5 } else { 0.1 });
                (0..2 + signs).for_each(|_| painter.grille());
            }
        }
        painter.canvas.0
    }
}

/// Points, tubes, windows, rows of lamps and lettering, up to a thousand times as bright as white.
fn add_lamps(canvas: &mut Canvas, mut count: usize, dice: &mut Dice) {
    let brightest = dice.scale(4.0, 1000.0);
    while count > 0 {
        let (centre, angle) = (canvas.size().map(|len| dice.between(0.0, len)), dice.angle());
        let (radius, kind) = (dice.scale(0.4, 4.0), dice.pick(&[70.0, 10.0, 14.0, 6.0]));
        let (light, warmth) =
            (dice.scale(0.7, brightest / (1.0 + radius * kind as f32)).max(0.7), dice.between(-0.6, 1.2));
        let colour =
            [0.0, 0.5, 1.3].map(|cooling: f32| light * (-warmth * cooling + 0.2 * dice.normal()).exp());
        let lamp = Lozenge { centre, half_sides: [radius; 2], angle, roundness: 1.0 };
        let lamp = match kind {
            0 => lamp,
            1 => Lozenge { half_sides: [dice.scale(5.0, 40.0), 0.5 * radius], ..lamp },
            2 => Lozenge {
                half_sides: [(); 2].map(|()| dice.scale(2.0, 16.0)),
                angle: 0.0,
                roundness: 0.0,
                ..lamp
            },
            _ => {
                let letter_height = dice.scale(8.0, 30.0);
                let size = [letter_height * dice.between(2.0, 7.0), letter_height];
                write(
                    canvas,
                    &Paragraph { corner: centre, size, angle: 0.0, letter_height, ink: colour },
                    dice,
                );
                count -= 1;
                continue;
            }
        };
        let (in_a_row, pitch) =
            (if dice.chance(0.15) { count.min(2 + dice.below(6)) } else { 1 }, dice.scale(8.0, 50.0));
        for index in 0..in_a_row {
            canvas.paint(
                Lozenge { centre: turned(centre, angle)(pitch * index as f32, 0.0), ..lamp },
                1.0,
                |_, _| colour,
            );
        }
        count -= in_a_row;
    }
}
