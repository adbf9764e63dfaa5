//! A picture file's pixels and axes, as the command reads them.

use std::path::{Path, PathBuf};

use nfb_gpu::FileError;
use nfb_gpu::io::{Page, Reader, Series};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::errors::{bad_value, file_exception};
use crate::stack::{Stack, name_of};

/// The first series that holds pictures, in fractions of full scale.
#[pyclass(frozen, get_all)]
pub struct File {
    /// By frame, colour, row and column.
    samples: Py<PyArray1<f32>>,
    /// By frame, row and column. It is empty if there is none.
    alpha: Py<PyArray1<f32>>,
    axes: Vec<(&'static str, usize)>,
    /// With the voxel and the optics.
    stack: Py<Stack>,
    /// Colours, rows and columns.
    shape: (usize, usize, usize),
    full_scale: f64,
    jpeg_noise: f64,
    warnings: Vec<String>,
}

#[pymethods]
impl File {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let (mut reader, series) = py.detach(|| open(&path)).map_err(file_exception)?;
        let (mut samples, mut alphas, mut first) = (Vec::new(), Vec::new(), None);
        for &page in &series.pages {
            py.check_signals()?;
            let Some(Page { image, alpha, metadata }) =
                py.detach(|| reader.page(page)).map_err(file_exception)?
            else {
                continue;
            };
            let own = (
                (image.channels(), image.height(), image.width()),
                metadata.full_scale(),
                image.stated_noise(),
            );
            if first.replace(own).is_some_and(|other| other != own) {
                return Err(bad_value(format!(
                    "{}: its pages differ in type; restore it with the command",
                    path.display()
                )));
            }
            samples.extend(image.samples());
            alphas.extend(alpha.iter().flat_map(|alpha| alpha.samples()));
        }
        let ((shape, full_scale, jpeg_noise), mut warnings) =
            (first.unwrap_or_default(), reader.take_warnings());
        warnings.extend((reader.series().len() > 1).then(|| {
            format!(
                "only one of the file's {} series was read; the command restores them all",
                reader.series().len()
            )
        }));
        Ok(Self {
            samples: samples.into_pyarray(py).unbind(),
            alpha: alphas.into_pyarray(py).unbind(),
            axes: series.stack.axes().iter().map(|&(axis, len)| (name_of(axis), len)).collect(),
            stack: Py::new(py, Stack(series.stack))?,
            shape,
            full_scale,
            jpeg_noise,
            warnings,
        })
    }
}

fn open(path: &Path) -> Result<(Reader, Series), FileError> {
    let (mut reader, mut chosen) = (Reader::open(path)?, 0);
    while chosen + 1 < reader.series().len() && reader.holds_labels(chosen)? {
        chosen += 1;
    }
    let series = reader.series()[chosen].clone();
    Ok((reader, series))
}

/// From the table for brightness, row by row.
#[pyfunction]
pub fn jpeg_noise(table: [f64; 64]) -> f64 {
    nfb_gpu::io::jpeg_noise(&table)
}
