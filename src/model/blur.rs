//! The blur `T`, from the frame to the observed picture.

use std::ops::AddAssign;

use super::convolution::{convolve, correlate};
use super::geometry::{Axis, Boundary, Region, Size};
use super::psf::Psf;

/// A PSF applied to a picture of a given size and boundary.
#[derive(Clone, Debug, PartialEq)]
pub struct Blur {
    pub psf: Psf,
    pub x: Axis,
    pub y: Axis,
}

impl Blur {
    pub fn new(psf: &Psf, observed: Size, boundary: Boundary) -> Self {
        let mirrored = [boundary == Boundary::Symmetric; 2];
        let [reach_x, reach_y] = psf.reach();
        Self {
            psf: psf.clone(),
            x: Axis { observed: observed.width, reach: reach_x, mirrored },
            y: Axis { observed: observed.height, reach: reach_y, mirrored },
        }
    }

    pub fn observed(&self) -> Size {
        Size { width: self.x.observed, height: self.y.observed }
    }

    pub fn frame(&self) -> Size {
        Size { width: self.x.frame(), height: self.y.frame() }
    }

    pub fn padded(&self) -> Size {
        Size { width: self.x.padded(), height: self.y.padded() }
    }

    /// Whether the blur sees any mirror images.
    pub fn is_mirrored(&self) -> bool {
        self.frame() != self.padded()
    }

    /// Where the observed picture lies in the frame.
    pub fn visible(&self) -> Region {
        Region { x: self.x.visible(), y: self.y.visible() }
    }

    /// The blur of a part of the frame, and the observed pixels that it gives.
    pub fn window(&self, frame: &Region) -> (Blur, Region) {
        let ((x, observed_x), (y, observed_y)) = (self.x.window(&frame.x), self.y.window(&frame.y));
        (Blur { psf: self.psf.clone(), x, y }, Region { x: observed_x, y: observed_y })
    }

    /// `T` on one plane.
    pub fn apply(&self, frame: &[f64]) -> Vec<f64> {
        if !self.is_mirrored() {
            return correlate(&self.psf, frame, self.observed());
        }
        let mut padded = vec![0.0; self.padded().area()];
        for (y, row) in padded.chunks_exact_mut(self.x.padded()).enumerate() {
            self.pad_row(&frame[self.y.source(y) * self.x.frame()..], row);
        }
        correlate(&self.psf, &padded, self.observed())
    }

    /// `Tx − b` on one plane.
    pub fn residual(&self, frame: &[f64], observed: &[f32]) -> Vec<f64> {
        let mut residual = self.apply(frame);
        residual.iter_mut().zip(observed).for_each(|(value, &b)| *value -= f64::from(b));
        residual
    }

    /// `T*` on one plane. What falls on a mirror image is folded back onto its source.
    pub fn adjoint(&self, observed: &[f64]) -> Vec<f64> {
        let padded = convolve(&self.psf, observed, self.observed());
        if !self.is_mirrored() {
            return padded;
        }
        let mut frame = vec![0.0; self.frame().area()];
        for (y, row) in padded.chunks_exact(self.x.padded()).enumerate() {
            self.fold_row(row, &mut frame[self.y.source(y) * self.x.frame()..]);
        }
        frame
    }

    /// Writes the padded form of a frame row.
    pub fn pad_row<T: Copy>(&self, frame: &[T], padded: &mut [T]) {
        padded[self.x.mirror_width(0)..][..self.x.frame()].copy_from_slice(&frame[..self.x.frame()]);
        self.x.mirror_images().for_each(|x| padded[x] = frame[self.x.source(x)]);
    }

    /// Adds the adjoint of [`pad_row`](Self::pad_row) to a frame row.
    pub fn fold_row<T: Copy + AddAssign>(&self, padded: &[T], frame: &mut [T]) {
        let own = &padded[self.x.mirror_width(0)..][..self.x.frame()];
        frame.iter_mut().zip(own).for_each(|(sum, &value)| *sum += value);
        self.x.mirror_images().for_each(|x| frame[self.x.source(x)] += padded[x]);
    }

    /// Whether `T*T` is dominated by the PSF's transfer function. A mirror breaks that, unless the PSF is even.
    fn follows_transfer_function(&self) -> bool {
        !self.is_mirrored() || self.psf.is_even()
    }

    /// Upper bounds on the spectrum of `T*T`.
    pub fn spectrum(&self) -> Spectrum {
        let row_sum: f64 = self.psf.taps().iter().map(|tap| tap.abs()).sum();
        if self.follows_transfer_function() {
            return Spectrum { norm_squared: row_sum * row_sum, roughness: roughness(&self.psf) };
        }
        // Schur's test. The middle of a long axis adds no new column sums, so a short one stands in.
        let short = |axis: Axis| Axis { observed: axis.observed.min(2 * axis.taps()), ..axis };
        let magnitudes = Blur { psf: self.psf.magnitudes(), x: short(self.x), y: short(self.y) };
        let column_sums = magnitudes.adjoint(&vec![1.0; magnitudes.observed().area()]);
        let norm_squared = row_sum * column_sums.into_iter().fold(row_sum, f64::max);
        Spectrum { norm_squared, roughness: f64::INFINITY }
    }
}

/// Bounds on `T*T`: at a frequency where `∇*∇` has the gain `s`, it is at most
/// `min(norm_squared, roughness / s)`.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    pub norm_squared: f64,
    pub roughness: f64,
}

impl Spectrum {
    /// Those of `T*WT`, where no weight is greater than this.
    pub fn scaled(self, weight: f64) -> Self {
        Self { norm_squared: weight * self.norm_squared, roughness: weight * self.roughness }
    }

    /// An upper bound on `‖data · T*T + tv · ∇*∇‖`. The blur passes low frequencies and the gradient high
    /// ones, so this is often half the sum of the two norms.
    pub fn joint_norm(&self, data: f64, tv: f64) -> f64 {
        let top = super::tv::GRADIENT_NORM_SQUARED;
        let knee = (self.roughness / self.norm_squared).min(top);
        let at = |s: f64| data * self.norm_squared.min(self.roughness / s) + tv * s;
        at(knee).max(at(top))
    }
}

/// `‖∂ₓk‖₁² + ‖∂ᵧk‖₁²`, which bounds the squared transfer function of the gradient of the PSF `k`.
pub fn roughness(psf: &Psf) -> f64 {
    let Size { width, height } = psf.size();
    let at = |x: usize, y: usize| if x < width && y < height { psf.taps()[y * width + x] } else { 0.0 };
    let (mut across, mut down) = (0.0, 0.0);
    for (x, y) in (0..=height).flat_map(|y| (0..=width).map(move |x| (x, y))) {
        across += (at(x, y) - at(x.wrapping_sub(1), y)).abs();
        down += (at(x, y) - at(x, y.wrapping_sub(1))).abs();
    }
    across * across + down * down
}
