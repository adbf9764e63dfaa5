//! The relaxed and inertial nonlinear forward-backward family, over operators of your own.
//!
//! "The paper" in this module is Maulén, Roldán and Vega, *Relaxed and Inertial Nonlinear
//! Forward-Backward Algorithm*, whose notation the names follow.
//!
//! - [`Fpdhf`] solves `0 ∈ Ax + L*BLx + Cx + Dx`, and has a preset for each special case. It is put
//!   together from a [`Resolvent`], [`Cocoercive`], [`Lipschitz`] or [`Linear`] for each term.
//! - [`Nfb`] is the general iteration, for a [`Warped`] resolvent and metric that you supply.
//! - [`Settings`] holds inertia, relaxation and the stopping rule for both.
//! - [`Steps`] and [`Conditions`] say which parameters converge.
//!
//! ```
//! use nfb_gpu::splitting::{Cocoercive, Fpdhf, Linear, Resolvent, Settings, Status};
//!
//! // Minimise ½‖Mx − b‖² over x ≥ 0.
//! let m = Linear::dense(2, 2, vec![2.0, 0.0, 0.0, 1.0])?;
//! let fit = Cocoercive::least_squares(&m, &[1.0, -1.0])?;
//! let method = Fpdhf::forward_backward(Resolvent::non_negative(), fit)?;
//! let outcome = method.solve(&[0.0, 0.0], &Settings::new())?;
//!
//! assert_eq!(outcome.status, Status::Converged);
//! assert!((outcome.primal[0] - 0.5).abs() < 1e-6 && outcome.primal[1] == 0.0);
//! # Ok::<(), nfb_gpu::splitting::Error>(())
//! ```

mod conditions;
mod dense;
mod driver;
mod error;
mod forward;
mod fpdhf;
mod iterate;
mod linear;
mod nfb;
mod norm;
mod resolvent;
mod schedule;
mod settings;
mod steps;
mod vector;

pub use conditions::Conditions;
pub use driver::{Outcome, Progress, Status};
pub use error::Error;
pub use forward::{Cocoercive, Lipschitz};
pub use fpdhf::Fpdhf;
pub(crate) use iterate::{Iterate, Operators};
pub use linear::Linear;
pub use nfb::{Nfb, Warped};
pub use resolvent::Resolvent;
pub use schedule::Schedule;
pub use settings::Settings;
pub use steps::{Constants, Steps};
