//! `T*T` along one axis, for a separable PSF.

use std::ops::Range;

use super::blur::Blur;
use super::geometry::Axis;

/// A banded matrix that is one convolution in its interior and has the boundary built into its end rows.
///
/// With it the data term's gradient is `T*T x − T*b`: one separable filter, exact for any PSF and boundary.
pub struct NormalMatrix {
    pub len: usize,
    pub radius: usize,
    /// The rows that equal `taps`.
    pub interior: Range<usize>,
    /// The PSF's autocorrelation, from offset `−radius` to `radius`.
    pub taps: Vec<f64>,
    /// The other rows in order, laid out like `taps`.
    end_rows: Vec<f64>,
}

impl NormalMatrix {
    /// The matrices along x and along y, if the PSF is separable.
    pub fn pair(blur: &Blur) -> Option<[Self; 2]> {
        blur.psf
            .factors()
            .map(|[along_x, along_y]| [Self::new(&blur.x, &along_x), Self::new(&blur.y, &along_y)])
    }

    fn new(axis: &Axis, factor: &[f64]) -> Self {
        let (len, radius) = (axis.frame(), factor.len() - 1);
        let interior = if len > 2 * radius { radius..len - radius } else { len..len };
        let mut taps = vec![0.0; 2 * radius + 1];
        for (i, a) in factor.iter().enumerate() {
            taps[radius - i..].iter_mut().zip(factor).for_each(|(tap, b)| *tap += a * b);
        }
        let end_rows = vec![0.0; (len - interior.len()) * taps.len()];
        let mut matrix = Self { len, radius, interior, taps, end_rows };
        let sources: Vec<usize> = (0..axis.padded()).map(|padded| axis.source(padded)).collect();
        for seen in sources.windows(factor.len()) {
            for (&row, a) in seen.iter().zip(factor) {
                let Some(start) = matrix.end_row_start(row) else { continue };
                for (&column, b) in seen.iter().zip(factor) {
                    matrix.end_rows[start + radius + column - row] += a * b;
                }
            }
        }
        matrix
    }

    fn end_row_start(&self, row: usize) -> Option<usize> {
        let position = if row < self.interior.start { row } else { row - self.interior.len().min(row) };
        (!self.interior.contains(&row)).then_some(position * self.taps.len())
    }

    /// The weight of input `row + tap − radius` in output `row`; zero outside the matrix or the band.
    pub fn weight(&self, row: usize, tap: usize) -> f32 {
        if row >= self.len || tap >= self.taps.len() {
            return 0.0;
        }
        self.end_row_start(row).map_or(self.taps[tap], |start| self.end_rows[start + tap]) as f32
    }

    /// How many inputs feed four consecutive outputs.
    fn quad_span(&self) -> usize {
        self.taps.len() + 3
    }

    /// For the outputs `first..first + 4`, their weights on each input from `first − radius`.
    pub fn quad(&self, first: usize) -> impl Iterator<Item = [f32; 4]> {
        (0..self.quad_span())
            .map(move |input| [0, 1, 2, 3].map(|i| self.weight(first + i, input.wrapping_sub(i))))
    }
}
