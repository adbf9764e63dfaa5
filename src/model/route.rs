//! Choosing how to convolve.

use super::blur::Blur;
use super::normal_matrix::NormalMatrix;
use super::psf::Psf;
use crate::fitted::routes;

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
    /// Whether the sparse route takes a separable PSF one axis at a time.
    pub sparse_factorises: bool,
    pub fourier: f64,
}

impl Costs {
    pub const CPU: Self =
        Self { sparse_overhead: routes::SPARSE_OVERHEAD, sparse_factorises: true, fourier: routes::FOURIER };

    pub fn cheapest(&self, blur: &Blur, is_weighted: bool) -> Route {
        self.least(&blur.psf, is_weighted).0
    }

    /// The cheapest route, and its cost. Weights come between `T` and `T*`, which rules out their product.
    pub fn least(&self, psf: &Psf, is_weighted: bool) -> (Route, f64) {
        let by_axis = psf.factors().map_or(f64::INFINITY, |_| 2.0 * (psf.width() + psf.height() - 1) as f64);
        let separable = if is_weighted { f64::INFINITY } else { by_axis };
        let taps = 2.0 * psf.nonzero_taps().count() as f64;
        let sparse = self.sparse_overhead + if self.sparse_factorises { taps.min(by_axis) } else { taps };
        let others = [(Route::Sparse, sparse), (Route::Fourier, self.fourier)];
        others
            .into_iter()
            .fold((Route::Separable, separable), |best, next| if next.1 < best.1 { next } else { best })
    }
}
