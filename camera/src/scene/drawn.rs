//! Scenes that are drawn: heaps of things, buildings, pages and patterns. Values are a file's, from 0 to 1.

use std::f32::consts::FRAC_PI_2;

use super::album::Album;
use super::canvas::{Canvas, Colour, Lozenge, Point, turned};
use super::print::{Paragraph, write};
use crate::dice::Dice;
use crate::plane::{Plane, Rgb};

pub struct Painter<'a> {
    pub canvas: Canvas,
    texture: std::borrow::Cow<'a, Rgb>,
    /// The greatest share of a thing's colour that its texture makes up.
    roughness: f32,
    saturation: f32,
    /// Things are upright for a camera that is held at this angle.
    horizon: f32,
    dice: &'a mut Dice,
}

impl<'a> Painter<'a> {
    pub fn new(canvas: Canvas, album: &'a Album, dice: &'a mut Dice) -> Self {
        let texture = match album.any(dice) {
            Some(photograph) => std::borrow::Cow::Borrowed(photograph),
            None => std::borrow::Cow::Owned(clouds(dice)),
        };
        let (roughness, saturation, horizon) =
            (dice.between(0.1, 1.0), dice.scale(0.03, 0.3), 0.08 * dice.normal());
        Self { canvas, texture, roughness, saturation, horizon, dice }
    }

    fn colour(&mut self, low: f32, high: f32) -> Colour {
        let grey = self.dice.between(low, high);
        [(); 3].map(|()| (grey * (1.0 + self.saturation * self.dice.normal())).clamp(0.0, 1.0))
    }

    fn anywhere(&mut self) -> Point {
        self.canvas.size().map(|len| self.dice.between(0.0, len))
    }

    /// Paints it with a colour, a texture and a slope of light.
    fn thing(&mut self, shape: Lozenge, outline: f32) {
        let (colour, share) = (self.colour(0.03, 0.95), self.roughness * self.dice.between(0.0, 1.0).powi(2));
        let [left, top] = [(); 2].map(|()| self.dice.below(500) as isize);
        let [across, down] =
            [(); 2].map(|()| 0.15 * self.dice.normal() / shape.half_sides[0].max(shape.half_sides[1]));
        let texture = &*self.texture;
        self.canvas.paint(shape, outline, |x, y| {
            let light =
                (1.0 + across * (x as f32 - shape.centre[0]) + down * (y as f32 - shape.centre[1])).max(0.1);
            let own = texture.each_ref().map(|plane| plane.mirrored(left + x as isize, top + y as isize));
            [0, 1, 2].map(|channel| {
                (light * (colour[channel] + share * (own[channel] - colour[channel]))).min(1.0)
            })
        });
    }

    /// Things of all sizes that hide each other, until they have covered the canvas so many times.
    pub fn heap(&mut self, coverage: f32) {
        let ([width, height], least) = (self.canvas.size(), self.dice.scale(1.5, 16.0));
        let (upright, thin, soft) =
            (self.dice.between(-0.5, 1.0), self.dice.scale(0.02, 0.5), self.dice.between(-0.2, 0.4));
        let mut left = coverage * width * height;
        while left > 0.0 {
            let long = (least / self.dice.between(1e-4, 1.0).powf(0.6)).min(0.3 * width);
            let half_sides = match self.dice.chance(thin) {
                true => [(4.0 * long).min(0.4 * width), self.dice.scale(0.3, 3.0)],
                false => [long, long * self.dice.between(0.25, 1.0)],
            };
            let (angle, roundness) = match self.dice.chance(upright) {
                true => (self.horizon + FRAC_PI_2 * self.dice.below(2) as f32, 0.0),
                false => (self.dice.angle(), self.dice.between(-0.5, 2.0).clamp(0.0, 1.0)),
            };
            let (centre, outline) =
                (self.anywhere(), if self.dice.chance(soft) { self.dice.scale(1.0, 8.0) } else { 1.0 });
            self.thing(Lozenge { centre, half_sides, angle, roundness }, outline);
            left -= 4.0 * half_sides[0] * half_sides[1];
        }
    }

    /// A wall of windows, bricks or tiles, over this share of the canvas's side.
    pub fn wall(&mut self, share: f32) {
        let half_sides = self.canvas.size().map(|len| share * len * self.dice.between(0.5, 1.0));
        let centre = if share < 1.0 { self.anywhere() } else { self.canvas.size().map(|len| 0.5 * len) };
        let angle = self.horizon + 0.05 * self.dice.normal();
        self.thing(Lozenge { centre, half_sides, angle, roundness: 0.0 }, 1.0);
        let pitch = self.dice.scale(6.0, 50.0);
        let (pitches, fill) = ([pitch * self.dice.scale(0.6, 2.5), pitch], self.dice.between(0.2, 0.46));
        let (colour, spread, bond) =
            (self.colour(0.02, 0.9), self.dice.scale(0.02, 0.4), self.dice.between(-1.0, 0.5).max(0.0));
        let (place, [columns, rows]) =
            (turned(centre, angle), [0, 1].map(|axis| (half_sides[axis] / pitches[axis] - 0.5) as isize));
        for (column, row) in
            (-rows..=rows).flat_map(|row| (-columns..=columns).map(move |column| (column, row)))
        {
            let centre =
                place((column as f32 + bond * (row & 1) as f32) * pitches[0], row as f32 * pitches[1]);
            let light = (spread * self.dice.normal()).exp();
            let pane =
                Lozenge { centre, half_sides: pitches.map(|pitch| fill * pitch), angle, roundness: 0.0 };
            self.canvas.paint(pane, 1.0, |_, _| colour.map(|value| (light * value).min(1.0)));
        }
    }

    /// A fence, a blind or spokes. Stripes of such contrast outlast a blur, and so can pass for sharp.
    pub fn grille(&mut self) {
        let ([width, _], centre, angle) = (self.canvas.size(), self.anywhere(), self.dice.angle());
        let angle = if self.dice.chance(0.4) { FRAC_PI_2 * angle.round() } else { angle };
        let (half_side, pitch) = (width * self.dice.scale(0.05, 0.3), self.dice.scale(2.2, 16.0));
        let (paper, ink) = (self.colour(0.6, 1.0), self.colour(0.02, 0.3));
        let (is_fan, fill) = (self.dice.chance(0.4), self.dice.between(0.35, 0.65));
        let (growth, place) = (self.dice.between(-0.5, 0.8).max(0.0), turned([0.0; 2], angle));
        let is_inked = |x: f32, y: f32| {
            let [along, across] = place(x - centre[0], y - centre[1]).map(|at| at / half_side);
            let way = if is_fan { 0.7 * across.atan2(along) } else { along + 0.5 * growth * along * along };
            f32::from((way * half_side / pitch).rem_euclid(1.0) < fill)
        };
        let board = Lozenge { centre, half_sides: [half_side; 2], angle, roundness: f32::from(is_fan) };
        self.canvas.paint(board, 1.0, |x, y| {
            let spots = (0..16u8).map(|spot| [spot % 4, spot / 4].map(|step| f32::from(step) / 4.0));
            let share = spots.map(|[dx, dy]| is_inked(x as f32 + dx, y as f32 + dy)).sum::<f32>() / 16.0;
            [0, 1, 2].map(|channel| paper[channel] + share * (ink[channel] - paper[channel]))
        });
    }

    /// Print on a board that spans this share of the canvas's side.
    pub fn sign(&mut self, share: f32) {
        let half_sides = self.canvas.size().map(|len| share * len * self.dice.between(0.5, 0.7));
        let centre = if share < 1.0 { self.anywhere() } else { self.canvas.size().map(|len| 0.5 * len) };
        let angle = self.horizon * self.dice.between(0.0, 2.0);
        let (mut paper, mut ink) = (self.colour(0.55, 1.0), self.colour(0.02, 0.4));
        if self.dice.chance(0.2) {
            std::mem::swap(&mut paper, &mut ink);
        }
        self.canvas.paint(Lozenge { centre, half_sides, angle, roundness: 0.0 }, 1.0, |_, _| paper);
        let [across, down] = half_sides.map(|half| half * self.dice.between(0.6, 0.95));
        let letter_height = self.dice.scale(6.0, 55.0).min(down);
        let (corner, size) = (
            turned(centre, angle)(-across, -down),
            [2.0 * across - letter_height, 2.0 * down - letter_height],
        );
        write(&mut self.canvas, &Paragraph { corner, size, angle, letter_height, ink }, self.dice);
    }

    /// Waves, rings or round cells: sharp scenes that look as if they were not.
    pub fn pattern(&mut self) {
        let ([width, height], pitch) = (self.canvas.size(), self.dice.scale(5.0, 30.0));
        if self.dice.chance(0.4) {
            let (colour, outline) = (self.colour(0.5, 0.9), self.dice.between(1.0, 3.0));
            self.canvas = Canvas::filled([width as usize, height as usize], self.colour(0.03, 0.3));
            for _ in 0..(self.dice.scale(0.02, 0.2) * width * height / (pitch * pitch)) as usize + 5 {
                let half_sides = [0.5 * pitch * self.dice.between(0.93, 1.07); 2];
                let cell = Lozenge { centre: self.anywhere(), half_sides, angle: 0.0, roundness: 1.0 };
                self.canvas.paint(cell, outline, |_, _| colour);
            }
            return;
        }
        let ([cx, cy], is_ringed) = (self.anywhere(), self.dice.chance(0.3));
        let waves: Vec<(f32, f32)> =
            (0..1 + self.dice.below(3)).map(|_| self.dice.angle().sin_cos()).collect();
        let plane = Plane::from_fn(width as usize, height as usize, |x, y| {
            let [x, y] = [x as f32 - cx, y as f32 - cy].map(|at| std::f32::consts::TAU * at / pitch);
            let phase = |(sin, cos): &(f32, f32)| if is_ringed { x.hypot(y) } else { x * cos + y * sin };
            0.5 + 0.4 * waves.iter().map(|wave| phase(wave).sin()).sum::<f32>() / waves.len() as f32
        });
        self.canvas = Canvas(self.colour(0.5, 1.0).map(|tint| plane.map(|value| tint * value)));
    }
}

/// A texture with detail at every scale.
fn clouds(dice: &mut Dice) -> Rgb {
    const SIDE: usize = 192;
    let mut sum = Plane::from_fn(SIDE, SIDE, |_, _| 0.5);
    for cells in [6, 12, 24, 48, 96, SIDE] {
        let octave = Plane::from_fn(cells, cells, |_, _| 0.07 * dice.normal());
        sum = sum.zip(&octave.resized(SIDE, SIDE), |sum, value| sum + value);
    }
    [(); 3].map(|()| sum.map(|value| value.clamp(0.0, 1.0)))
}
