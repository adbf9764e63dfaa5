//! What a plan tells the steps about its pictures.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guidance {
    /// The white noise that would call for as much smoothing as the plan has, in working values.
    pub noise: f64,
    /// How much of that smoothing is for what the model misses, as a factor.
    pub allowance: f64,
    /// The error of compression, over that noise.
    pub compression: f64,
    pub is_psf_measured: bool,
    /// Whether the samples' weights are a tone curve's slopes. Otherwise they are inverse variances.
    pub is_relit: bool,
}
