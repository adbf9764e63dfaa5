//! A picture's brightness and a kernel in float32, as the search for a blur and the map of sharp parts work on them.

pub mod frame;
pub mod kernel;
pub mod plane;
pub mod view;
