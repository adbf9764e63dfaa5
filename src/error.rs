//! Why a restoration could not be made.

/// Why a restoration could not be made. Each message names the cause and what to try.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or contradicts another.
    #[error("{0}")]
    Setting(String),
    /// FPDHF's parameters lie outside the convergence theorem.
    #[error("{0}")]
    Inadmissible(#[from] crate::splitting::Error),
    /// No adapter matches the request.
    #[error("{0}")]
    NoAdapter(String),
    /// Even the smallest tile is beyond the memory budget or the device's limits.
    #[error("{0}")]
    TooLarge(String),
    /// The device failed.
    #[error("{0}")]
    Device(String),
    /// The iterates grew without bound.
    #[error("the iteration diverged; use less inertia or relaxation, or keep the safeguard on")]
    Diverged,
}
