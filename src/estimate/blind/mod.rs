//! Finding the blur in the picture itself.
//!
//! The `proposers` each offer a few kernels, one `refiner` improves them, and one `judge` predicts what each would
//! gain over leaving the picture alone. The same judge checks a kernel that is given.

pub mod check;
pub mod find;
mod frame;
mod judge;
mod kernel;
mod places;
mod plane;
mod proposers;
mod refiner;
pub mod search;
mod spectrum;
mod subject;
mod view;
mod watch;
