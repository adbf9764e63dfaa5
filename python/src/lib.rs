//! The compiled part of the `nfb_gpu` package. It leaves the layout and the types of arrays to Python.

mod device;
mod errors;
mod file;
mod stack;
mod values;
mod volume;

use pyo3::prelude::*;

#[pymodule(module = "nfb_gpu")]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        device::Device,
        errors::DeviceError,
        file::{File, jpeg_noise},
        stack::{Stack, Treatment},
        values::{Estimate, Options, Picture, Plan, Restoration},
        volume::{Blur, Volume, VolumePlan},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python<'_>, args: Vec<OsString>) -> u8 {
        py.detach(|| nfb_gpu::command::run(args))
    }
}
