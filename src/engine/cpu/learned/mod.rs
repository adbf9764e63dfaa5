//! The [learned steps](crate::model::learned) on the CPU. Each is a data step through the FFT, and then a sweep of the
//! network over patches of the picture.

pub mod data;
mod functions;
mod patch;
pub mod refiner;
mod ring;
