//! Choosing how to convolve.

use crate::model::blur::Blur;
use crate::model::normal_matrix::NormalMatrix;

/// A way to compute the data term's gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// `T*T` as one filter along each axis.
    Separable,
    /// `T` and `T*` summed directly over the non-zero taps.
    Sparse,
    /// `T` and `T*` through the FFT, at a cost that barely depends on the PSF.
    Fourier,
}

impl Route {
    /// The matrices that the separable route needs; none on another route, or if the PSF is not separable.
    pub fn normal_matrices(self, blur: &Blur) -> Option<[NormalMatrix; 2]> {
        (self == Route::Separable).then(|| NormalMatrix::pair(blur)).flatten()
    }
}

/// A device's costs per pixel, in units of one tap's multiply-add.
pub struct Costs {
    pub sparse_overhead: f64,
    pub fourier: f64,
}

impl Costs {
    pub fn cheapest(&self, blur: &Blur) -> Route {
        let psf = &blur.psf;
        let separable =
            psf.factors().map_or(f64::INFINITY, |_| 2.0 * (psf.width() + psf.height() - 1) as f64);
        let sparse = self.sparse_overhead + 2.0 * psf.nonzero_taps().count() as f64;
        if separable <= sparse.min(self.fourier) {
            Route::Separable
        } else if sparse <= self.fourier {
            Route::Sparse
        } else {
            Route::Fourier
        }
    }
}
