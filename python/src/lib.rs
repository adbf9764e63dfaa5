//! The compiled part of the `nfb_gpu` package. It works on one picture at a time, and leaves axes, types and
//! frames to Python.

mod device;
mod errors;
mod values;

use pyo3::prelude::*;

#[pymodule(module = "nfb_gpu")]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        device::Device,
        errors::DeviceError,
        values::{Estimate, Options, Picture, Plan, Restoration},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python<'_>, args: Vec<OsString>) -> u8 {
        py.detach(|| nfb_gpu::command::run(args))
    }
}
