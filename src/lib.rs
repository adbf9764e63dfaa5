//! Restores blurred, noisy images on any vendor's GPU or on a tuned CPU path.
//!
//! ```
//! use nfb_gpu::{Hardware, Image, Psf, Restorer, Settings, Status};
//!
//! // An edge that a 5×5 box has spread over four pixels.
//! let row = (0..32).map(|x| 0.2 + 0.6 * ((x as f32 - 13.0) / 5.0).clamp(0.0, 1.0));
//! let blurred = Image::new(32, 32, 1, row.cycle().take(32 * 32).collect())?;
//! let psf: Psf = "avg5".parse()?;
//!
//! let mut restorer = Restorer::new(&Hardware::default())?;
//! let restored = restorer.deblur(&blurred, &psf, &Settings::default())?;
//!
//! assert_eq!(restored.report.status, Status::Converged);
//! assert!(restored.image.samples()[16] - restored.image.samples()[15] > 0.55);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Plan`] separates the two halves of that call, so that several pictures can share one set of decisions.
//! [`Restorer::estimate_psf`] finds a blur that is not known, and a [`Planner`] does both for a [`Stack`].
//! [`Restorer::plan_volume`] is the way in for a microscope's z-stack.
//!
//! The method is that of Maulén, Roldán and Vega, *Relaxed and Inertial Nonlinear Forward-Backward
//! Algorithm*. The [`splitting`] module offers the paper's whole family for operators of your own.

#[cfg(feature = "cli")]
pub mod command;
mod compression;
mod error;
mod fitted;
mod huge_pages;
mod image;
mod optics;
mod settings;
pub mod splitting;
mod stack;
mod tasks;
mod volume;

// Open to the tests and the benchmarks only. They are no part of the API, and may change.
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod estimate;
#[doc(hidden)]
pub mod experiment;
#[doc(hidden)]
pub mod io;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod simd;
#[doc(hidden)]
pub mod solver;

#[doc(inline)]
pub use self::{
    engine::gpu::adapter::Adapter,
    error::Error,
    estimate::blind::estimate::{Estimate, Verdict},
    estimate::blind::search::{Family, Search},
    estimate::plan::Plan,
    estimate::volume::plan::VolumePlan,
    image::{Image, ImageError},
    io::Error as FileError,
    model::geometry::Boundary,
    model::psf::{Psf, PsfError},
    model::tv::Tv,
    optics::{Mode, Optics},
    settings::{Fit, Inertia, Method, Preset, Refine, Relaxation, Settings},
    solver::hardware::{Device, Hardware},
    solver::planner::{Planner, sample::Window, treatment::Treatment},
    solver::report::{Findings, Progress, Report, Restoration, Status, VolumeRestoration},
    solver::restorer::Restorer,
    stack::{Axis, Channel, Stack},
    volume::{Volume, VolumeBlur},
};
