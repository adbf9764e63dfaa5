//! Making test pictures and judging restorations: what `degrade`, `bench` and `reproduce` are built from.

pub mod degrade;
pub mod metrics;
pub mod scene;
pub mod specimens;
