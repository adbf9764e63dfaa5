//! Finding the blur in the picture itself.
//!
//! Stars are stacked. Otherwise a free-form kernel is found from the edges, a disk and a streak from the power
//! spectrum, and a judge picks the simplest one that the picture bears out.

mod alternation;
pub mod check;
mod choice;
mod coherence;
pub mod find;
mod frame;
mod free_form;
mod judge;
mod kernel;
mod least_squares;
mod likelihood;
mod periodogram;
mod places;
mod plane;
mod pyramid;
mod retrieval;
pub mod search;
mod shapes;
mod sharpness;
mod stars;
mod taps;
mod texture;
mod view;
mod watch;
mod wide;
