//! Finding the blur in the picture itself.
//!
//! The `proposers` each offer a few kernels, one `refiner` improves them, and one `judge` predicts what each would
//! gain over leaving the picture alone. The best may then become a `field`. The same judge checks a kernel that is given.

pub mod check;
pub mod estimate;
mod field;
pub mod find;
mod inquiry;
mod judge;
mod least_squares;
mod places;
pub(super) mod proposers;
mod refiner;
pub mod search;
mod spectrum;
mod subject;
mod watch;
