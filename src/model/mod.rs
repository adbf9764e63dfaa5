//! What is minimised: `fit(Tx − b) + μ₁ TV(Cx) + μ₂ H_δ(Wx) + μ₃ ‖∇²Cx‖` over a box, and its operators
//! in float64.

pub mod blur;
pub mod colour;
pub mod convolution;
pub mod field;
pub mod filters;
pub mod fit;
pub mod fourier;
pub mod geometry;
pub mod haar;
pub mod learned;
pub mod logarithm;
mod named_psf;
pub mod normal_matrix;
pub mod periodic;
pub mod problem;
pub mod psf;
pub mod resampling;
pub mod route;
pub mod statistics;
pub mod tone;
pub mod tv;
pub mod volume;
