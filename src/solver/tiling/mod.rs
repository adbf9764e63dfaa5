//! Solving a picture in overlapping parts.

pub mod budget;
pub mod mosaic;
pub mod tiles;
