//! A PSF while it is being estimated: the picture of a point, in a square of odd side around its centre.

use super::plane::Plane;
use crate::fitted::blind::kernel::{LEAST_FILLING, TAP_BLUR};
use crate::fitted::blind::trained;
use crate::model::field;
use crate::model::geometry::Size;
use crate::model::psf::{Psf, PsfError};
use crate::model::resampling::Taps;
use crate::simd::fft::whole::{Fft, Spectrum};

#[derive(Clone, Debug)]
pub struct Kernel(pub Plane);

/// The standard deviations of a kernel's light along its two axes.
#[derive(Clone, Copy, Debug)]
pub struct Axes {
    pub major: f32,
    pub minor: f32,
    /// Of the major axis, anticlockwise from the horizontal.
    pub degrees: f32,
}

impl Kernel {
    /// From its value at each offset from the centre.
    pub fn from_fn(reach: usize, tap: impl Fn(isize, isize) -> f32) -> Self {
        let (side, offset) = (2 * reach + 1, |at: usize| at as isize - reach as isize);
        Self(Plane::from_fn(Size { width: side, height: side }, |x, y| tap(offset(x), offset(y))))
    }

    pub fn point(reach: usize) -> Self {
        Self::from_fn(reach, |x, y| f32::from(x == 0 && y == 0))
    }

    pub fn of(psf: &Psf) -> Self {
        let ([[left, right], [up, down]], width) = (psf.reach(), psf.width());
        Self::from_fn(left.max(right).max(up).max(down), |x, y| {
            let (x, y) = (left.wrapping_add_signed(-x), up.wrapping_add_signed(-y));
            if x < width && y < psf.height() { psf.taps()[y * width + x] as f32 } else { 0.0 }
        })
    }

    pub fn to_psf(&self) -> Result<Psf, PsfError> {
        let values: Vec<f64> = self.0.values.iter().map(|&tap| tap.into()).collect();
        Psf::new(self.side(), self.side(), &values)
    }

    /// The lags around the origin of a periodic plane.
    pub fn around_origin(plane: &[f32], Size { width, height }: Size, reach: usize) -> Self {
        let wrapped = |at: isize, len: usize| if at < 0 { len - at.unsigned_abs() } else { at as usize };
        Self::from_fn(reach, |x, y| plane[wrapped(y, height) * width + wrapped(x, width)])
    }

    pub fn transfer(&self, fft: &mut Fft) -> Spectrum {
        let (Size { width, height }, mut plane, reach) =
            (fft.size(), vec![0.0; fft.size().area()], self.reach());
        for (y, row) in self.0.rows().enumerate() {
            let line = &mut plane[(y + height - reach) % height * width..][..width];
            line[..=reach].copy_from_slice(&row[reach..]);
            line[width - reach..].copy_from_slice(&row[..reach]);
        }
        fft.forward(&plane)
    }

    pub fn as_taps(&self) -> field::Taps<'_> {
        field::Taps { values: &self.0.values, reach: self.reach() }
    }

    pub fn side(&self) -> usize {
        self.0.size.width
    }

    pub fn reach(&self) -> usize {
        self.side() / 2
    }

    /// Zero outside the square.
    pub fn at(&self, x: isize, y: isize) -> f32 {
        let [x, y] = [x, y].map(|offset| self.reach().wrapping_add_signed(offset));
        if x.max(y) < self.side() { self.0.at(x, y) } else { 0.0 }
    }

    /// Each tap with light, after its offsets.
    pub fn taps(&self) -> impl Iterator<Item = (f32, f32, f32)> + Clone {
        let offset = |at: usize| at as f32 - self.reach() as f32;
        let lit = self.0.values.iter().enumerate().filter(|(_, tap)| **tap != 0.0);
        lit.map(move |(index, &tap)| (offset(index % self.side()), offset(index / self.side()), tap))
    }

    pub fn centroid(&self) -> [f32; 2] {
        self.taps().fold([0.0; 2], |[sum_x, sum_y], (x, y, tap)| [sum_x + x * tap, sum_y + y * tap])
    }

    pub fn axes(&self) -> Axes {
        let [cx, cy] = self.centroid();
        let moment = |term: fn(f32, f32) -> f32| {
            self.taps().map(|(x, y, tap)| tap * term(x - cx, y - cy)).sum::<f32>()
        };
        let (xx, yy, xy) = (moment(|x, _| x * x), moment(|_, y| y * y), moment(|x, y| x * y));
        let [major, minor] =
            [1.0, -1.0].map(|sign| (0.5 * (xx + yy + sign * (xx - yy).hypot(2.0 * xy))).max(1e-6).sqrt());
        Axes { major, minor, degrees: 0.5 * (-2.0 * xy).atan2(xx - yy).to_degrees() }
    }

    /// How far the light reaches from its centroid, along either axis.
    pub fn extent(&self) -> f32 {
        let [cx, cy] = self.centroid();
        self.taps().map(|(x, y, _)| (x - cx).abs().max((y - cy).abs())).fold(0.0, f32::max)
    }

    /// The number of pixels that a point is spread over.
    pub fn area(&self) -> f32 {
        self.taps().map(|(.., tap)| tap * tap).sum::<f32>().recip()
    }

    /// Whether it is a filled spot, and no trail.
    pub fn is_round(&self) -> bool {
        self.area() > LEAST_FILLING * self.axes().major.powi(2)
    }

    /// The light that would have to move to turn one into the other, once both are centred and a little smoothed.
    pub fn distance(&self, other: &Self) -> f32 {
        let [a, b] = [self, other]
            .map(|kernel| kernel.scaled(1.0, self.reach().max(other.reach())).0.smoothed(TAP_BLUR).values);
        0.5 * a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f32>()
    }

    /// By half a turn.
    pub fn turned(&self) -> Self {
        Self::from_fn(self.reach(), |x, y| self.at(-x, -y))
    }

    /// Cut to this reach at most.
    pub fn within(&self, reach: usize) -> Self {
        Self::from_fn(reach.min(self.reach()), |x, y| self.at(x, y)).normalised()
    }

    /// Moved by whole pixels, which blurs nothing, so that its centroid is near the centre of a square of this reach.
    pub fn recentred(&self, reach: usize) -> Self {
        let [right, down] = self.centroid().map(|centre| centre.round() as isize);
        Self::from_fn(reach, |x, y| self.at(x + right, y + down)).normalised()
    }

    /// Magnified by a factor, and whole.
    pub fn at_scale(&self, factor: f32) -> Self {
        self.scaled(factor, (factor * (self.extent() + 1.0)) as usize + 1)
    }

    /// Magnified about its centroid, in a square that leaves it room to grow as far as `most`.
    pub fn roomy(&self, factor: f32, most: usize) -> Self {
        let (least, [growth, pixels]) = (trained::FAINTEST / self.area(), trained::ROOM);
        let lit =
            Self::from_fn(self.reach(), |x, y| Some(self.at(x, y)).filter(|&tap| tap > least).unwrap_or(0.0));
        let lit = lit.normalised();
        let reach = ((growth * factor * lit.extent() + pixels) as usize).min(most).max(7);
        let reach = (reach + 1).next_multiple_of(4) - 1;
        if factor == 1.0 { lit.recentred(reach) } else { lit.scaled(factor, reach) }
    }

    /// Not negative, and of sum 1. A kernel with no light becomes a point.
    pub fn normalised(mut self) -> Self {
        let sum: f32 = self.0.values.iter().map(|tap| tap.max(0.0)).sum();
        if !sum.is_normal() {
            return Self::point(self.reach());
        }
        self.0.values.iter_mut().for_each(|tap| *tap = tap.max(0.0) / sum);
        self
    }

    /// Magnified by a factor about its centroid, which lands on the centre of a square of this reach.
    pub fn scaled(&self, factor: f32, reach: usize) -> Self {
        let (width, middle) = (factor.recip().max(1.0), self.reach() as f32);
        let [columns, rows] = self.centroid().map(|centre| {
            let tent = |index: usize| -> Taps {
                let place = middle + centre + (index as f32 - reach as f32) / factor;
                let [first, end] =
                    [place - width + 1.0, place + width + 1.0].map(|at| (at as usize).min(self.side()));
                (first, (first..end).map(|at| (1.0 - (at as f32 - place).abs() / width).max(0.0)).collect())
            };
            (0..=2 * reach).map(tent).collect::<Vec<Taps>>()
        });
        Self(self.0.resampled(&columns, &rows)).normalised()
    }
}
