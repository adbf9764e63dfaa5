//! The samples that do not show the blurred scene: missing, blank, hot, clipped and sharp ones.

pub mod blank;
pub mod clipping;
pub mod fill;
pub mod kept;
pub mod observation;
pub mod outliers;
