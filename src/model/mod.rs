//! What is minimised: `½‖Tx − b‖² + μ₁ TV(x) + μ₂ H_δ(Wx)` over a box, and its operators in float64.

pub mod blur;
pub mod convolution;
pub mod fourier;
pub mod geometry;
pub mod haar;
mod named_psf;
pub mod normal_matrix;
pub mod periodic;
pub mod problem;
pub mod psf;
pub mod route;
pub mod tone;
pub mod tv;
