//! A blur that changes smoothly across the picture: one kernel, bent from place to place.
//!
//! A camera's roll moves each instant of a trail at right angles to the line from its axis, and defocus scales a disk.
//! Either way the light of one kernel is only moved. So thin trails stay thin, all kernels share one origin, and a few
//! numbers carry what the detailed parts of a picture show into those that show nothing.

use serde::{Deserialize, Serialize};

use super::geometry::{Region, Size};

/// From the picture's centre, in units of half its longer side.
pub type Place = [f32; 2];

/// A mode moves a tap by a polynomial in its offset, times one in the place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Warp {
    /// Places count from here.
    anchor: Place,
    /// Everywhere: a size, a squeeze, a shear and a turn. Growth across, down and outward, and a stretch outward. The
    /// camera's roll, as its weights on a tap's terms.
    pub amounts: [f32; 13],
}

/// For each axis, the weights on a tap's `x`, `y`, `x²`, `xy` and `y²`.
type Motion = [[f32; 5]; 2];

/// A square of odd side, around its centre.
#[derive(Clone, Copy)]
pub struct Taps<'a> {
    pub values: &'a [f32],
    pub reach: usize,
}

impl Taps<'_> {
    fn lit(self) -> impl Iterator<Item = ([f32; 2], f32)> {
        let side = 2 * self.reach + 1;
        let lit = self.values.iter().enumerate().filter(|(_, tap)| **tap > 0.0);
        lit.map(move |(index, &tap)| {
            ([index % side, index / side].map(|at| at as f32 - self.reach as f32), tap)
        })
    }

    /// The mean of each term over its light, which sums to 1.
    fn mean<const N: usize>(self, terms: impl Fn([f32; 2]) -> [f32; N]) -> [f32; N] {
        self.lit().fold([0.0; N], |sums, (offset, tap)| {
            let terms = terms(offset);
            std::array::from_fn(|term| sums[term] + tap * terms[term])
        })
    }
}

impl Warp {
    /// No warp as yet, of a kernel that holds at this place.
    pub fn at(anchor: Place) -> Self {
        Self { anchor, amounts: Default::default() }
    }

    fn motion(&self, place: Place) -> Motion {
        let [u, v] = [0, 1].map(|axis| place[axis] - self.anchor[axis]);
        let [size, squeeze, shear, turn, across, down, outward, radial, roll @ ..] = self.amounts;
        let growth = size + u * across + v * down + outward * (u * u + v * v);
        let mut motion = [roll.map(|amount| -v * amount), roll.map(|amount| u * amount)];
        let matrix = [
            [growth + squeeze + radial * u * u, shear - turn + radial * u * v],
            [shear + turn + radial * u * v, growth - squeeze + radial * v * v],
        ];
        for (weights, row) in motion.iter_mut().zip(matrix) {
            weights.iter_mut().zip(row).for_each(|(weight, entry)| *weight += entry);
        }
        motion
    }

    /// Where each tap with light lands, how far it is stretched along each axis, and its light. The centroid stays.
    fn moved(&self, base: Taps, place: Place) -> impl Iterator<Item = ([f32; 2], [f32; 2], f32)> {
        let (motion, [cx, cy]) = (self.motion(place), base.mean(|offset| offset));
        let squares = move |[x, y]: [f32; 2]| [(x - cx) * (x - cx), (x - cx) * (y - cy), (y - cy) * (y - cy)];
        let means = base.mean(squares);
        // The squares count in units of the kernel's radius, so that one warp serves at every scale.
        let unit = (means[0] + means[2] + 1e-3).sqrt().recip();
        base.lit().map(move |(offset, tap)| {
            let ([x, y], squares) = ([offset[0] - cx, offset[1] - cy], squares(offset));
            let [xx, xy, yy] = [0, 1, 2].map(|term| unit * (squares[term] - means[term]));
            let landing = [0, 1].map(|axis| {
                let [a, b, c, d, e] = motion[axis];
                offset[axis] + a * x + b * y + c * xx + d * xy + e * yy
            });
            let widths = [0, 1].map(|axis| {
                let [a, b, c, d, e] = motion[axis];
                let along_x = f32::from(axis == 0) + a + unit * (2.0 * c * x + d * y);
                let along_y = f32::from(axis == 1) + b + unit * (d * x + 2.0 * e * y);
                (along_x * along_x + along_y * along_y).sqrt().max(1.0)
            });
            (landing, widths, tap)
        })
    }

    /// The kernel at a place, in a square of this reach. A tap is spread by a cubic, since a line would blur it.
    pub fn apply(&self, base: Taps, place: Place, reach: usize) -> Vec<f32> {
        let side = 2 * reach + 1;
        let (mut taps, mut shares) = (vec![0.0; side * side], [Vec::new(), Vec::new()]);
        for (landing, widths, tap) in self.moved(base, place) {
            let [left, top] = [0, 1].map(|axis| {
                let (middle, width) = (landing[axis] + reach as f32, widths[axis]);
                let [first, end] = [-2.0, 2.0].map(|way| ((middle + way * width + 1.0) as usize).min(side));
                shares[axis].clear();
                shares[axis].extend((first..end).map(|at| cubic((at as f32 - middle) / width) / width));
                first
            });
            for (row, down) in taps.chunks_exact_mut(side).skip(top).zip(&shares[1]) {
                row[left..].iter_mut().zip(&shares[0]).for_each(|(sum, across)| *sum += tap * down * across);
            }
        }
        taps.iter().map(|tap| tap.max(0.0)).collect()
    }

    /// The least reach that holds it.
    pub fn reach(&self, base: Taps, place: Place) -> usize {
        let ends = self
            .moved(base, place)
            .flat_map(|(at, widths, _)| [0, 1].map(|axis| at[axis].abs() + 0.5 * widths[axis]));
        (ends.fold(0.0, f32::max) - 0.5).ceil() as usize
    }

    /// The RMS distance in pixels by which the kernel's light moves from one place to another.
    pub fn travel(&self, base: Taps, from: Place, to: Place) -> f32 {
        let pairs = self.moved(base, from).zip(self.moved(base, to));
        pairs
            .map(|((a, _, tap), (b, ..))| tap * ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)))
            .sum::<f32>()
            .sqrt()
    }
}

/// Catmull and Rom's.
pub fn cubic(distance: f32) -> f32 {
    match distance.abs() {
        near @ ..1.0 => 1.0 + near * near * (1.5 * near - 2.5),
        far @ ..2.0 => -0.5 * (far - 1.0) * (far - 2.0).powi(2),
        _ => 0.0,
    }
}

/// The rectangle of a picture that a field was found in. Beyond it the blur is taken to be that at its edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Extent {
    pub corner: [usize; 2],
    pub size: Size,
}

impl Extent {
    /// The pixels in a unit of [`Place`].
    pub fn unit(&self) -> f32 {
        0.5 * self.size.width.max(self.size.height) as f32
    }

    /// Of a region in a picture with this corner.
    pub fn middle(&self, [left, top]: [usize; 2], Region { x, y }: &Region) -> Place {
        self.place([2 * left + x.start + x.end, 2 * top + y.start + y.end].map(|twice| 0.5 * twice as f32))
    }

    fn place(&self, pixel: [f32; 2]) -> Place {
        let lengths = [self.size.width, self.size.height].map(|len| len as f32);
        [0, 1].map(|axis| {
            ((pixel[axis] - self.corner[axis] as f32).clamp(0.0, lengths[axis]) - 0.5 * lengths[axis])
                / self.unit()
        })
    }

    /// So many to a side, from edge to edge.
    pub fn grid(&self, count: usize) -> impl Iterator<Item = Place> + use<> {
        let [right, below] = self.place([f32::MAX; 2]);
        let share = move |at: usize| 2.0 * at as f32 / (count - 1) as f32 - 1.0;
        (0..count * count).map(move |at| [right * share(at % count), below * share(at / count)])
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    base: Vec<f32>,
    warp: Warp,
    pub extent: Extent,
    /// That of the widest kernel.
    pub reach: usize,
}

impl Field {
    pub fn new(base: Taps, warp: Warp, extent: Extent) -> Self {
        let reach =
            extent.grid(3).map(|place| warp.reach(base, place)).max().unwrap_or(0).min(3 * base.reach);
        Self { base: base.values.to_vec(), warp, extent, reach }
    }

    fn base(&self) -> Taps<'_> {
        Taps { values: &self.base, reach: self.base.len().isqrt() / 2 }
    }

    /// In a square of the field's reach.
    pub fn at(&self, place: Place) -> Vec<f32> {
        self.warp.apply(self.base(), place, self.reach)
    }

    /// The RMS distance in pixels by which the kernel's light strays from the centre's, over the picture.
    pub fn variation(&self) -> f32 {
        let travels = self.extent.grid(4).map(|place| self.warp.travel(self.base(), [0.0; 2], place).powi(2));
        (travels.sum::<f32>() / 16.0).sqrt()
    }

    /// How far the kernel's light moves for each pixel across the picture, and for each pixel down it.
    pub fn slopes(&self) -> [f32; 2] {
        let steepest = |[right, below]: Place| {
            let travel = |[u, v]: Place| self.warp.travel(self.base(), [u, v], [u + right, v + below]);
            self.extent.grid(3).map(travel).fold(0.0, f32::max)
        };
        let step = self.extent.unit().recip();
        [[step, 0.0], [0.0, step]].map(steepest)
    }
}
