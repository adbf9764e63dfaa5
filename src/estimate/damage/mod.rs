//! The samples that do not show the blurred scene: missing, blank, hot and clipped ones.

pub mod blank;
pub mod clipping;
pub mod fill;
pub mod observation;
pub mod outliers;
