//! Making test pictures and judging restorations, for the command, the tests and the benchmarks.

pub mod degrade;
pub mod metrics;
pub mod scene;
pub mod specimens;
