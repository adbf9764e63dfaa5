//! The library's errors as exceptions.

use nfb_gpu::{Error, FileError};
use pyo3::PyErr;
use pyo3::exceptions::{PyRuntimeError, PyValueError};

pyo3::create_exception!(nfb_gpu, DeviceError, PyRuntimeError, "The device is missing, too small, or failed.");

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::NoAdapter(_) | Error::TooLarge(_) | Error::Device(_) => {
            DeviceError::new_err(error.to_string())
        }
        _ => bad_value(error),
    }
}

pub fn bad_value(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn file_exception(error: FileError) -> PyErr {
    error
        .io_kind()
        .map_or_else(|| bad_value(&error), |kind| std::io::Error::new(kind, error.to_string()).into())
}
