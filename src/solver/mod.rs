//! From a plan and a picture to a restored picture and a report.

mod apart;
mod certificate;
pub mod driver;
mod glare;
pub mod hardware;
pub mod job;
pub mod planner;
pub mod report;
pub mod restorer;
mod solve;
pub mod steps;
pub mod tiling;
mod volume;
mod warnings;
