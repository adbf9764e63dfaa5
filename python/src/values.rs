//! The library's values, as Python holds them.

use std::ffi::OsString;
use std::sync::Arc;

use nfb_gpu::command::Depthwise;
use nfb_gpu::{Image, Psf, Report, VolumeRestoration};
use numpy::{
    IntoPyArray, PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::errors::{bad_value, exception};
use crate::stack::Stack;
use crate::volume::{Blur, Volume, to_array};

/// Channels, rows and columns.
type Planes<'py> = Bound<'py, PyArray3<f32>>;

fn planes(py: Python<'_>, image: Image) -> PyResult<Planes<'_>> {
    let shape = [image.channels(), image.height(), image.width()];
    image.into_samples().into_pyarray(py).reshape(shape)
}

#[pyclass(frozen)]
pub struct Picture(pub Arc<Image>);

#[pymethods]
impl Picture {
    /// Both arrays must be contiguous. The corner is its first row and column in a larger picture.
    #[new]
    fn new(
        planes: PyReadonlyArray3<f32>,
        disregarded: Option<PyReadonlyArray2<bool>>,
        corner: (usize, usize),
        jpeg_noise: f64,
    ) -> PyResult<Self> {
        let (channels, height, width) = planes.as_array().dim();
        let (samples, marks) =
            (planes.as_slice()?, disregarded.as_ref().map(|marks| marks.as_slice()).transpose()?);
        let image = planes.py().detach(|| {
            let image = Image::with_missing(width, height, channels, samples.to_vec())?
                .placed_at(corner.1, corner.0)
                .with_compression_noise(jpeg_noise);
            match marks {
                Some(marks) => image.with_mask(marks.to_vec()),
                None => Ok(image),
            }
        });
        Ok(Self(Arc::new(image.map_err(bad_value)?)))
    }
}

#[pyclass(frozen)]
pub struct Options(pub nfb_gpu::command::Options);

#[pymethods]
impl Options {
    /// The PSF is one contiguous plane, or three.
    #[staticmethod]
    fn deblur(flags: Vec<OsString>, psf: Option<PyReadonlyArray3<f64>>) -> PyResult<Self> {
        let psf = psf.map(|planes| {
            let ((channels, height, width), values) = (planes.as_array().dim(), planes.as_slice()?);
            let plane = |channel: usize| &values[channel * width * height..][..width * height];
            match channels {
                3 => Psf::rgb(width, height, [0, 1, 2].map(plane)),
                _ => Psf::new(width, height, values),
            }
            .map_err(bad_value)
        });
        nfb_gpu::command::Options::deblur(flags, psf.transpose()?).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn deblur_volumes(flags: Vec<OsString>, psfs: Vec<Py<Volume>>) -> PyResult<Self> {
        let psfs = psfs.iter().map(|psf| (*psf.get().0).clone()).collect();
        nfb_gpu::command::Options::deblur_volumes(flags, psfs).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn denoise(flags: Vec<OsString>) -> PyResult<Self> {
        nfb_gpu::command::Options::denoise(flags).map(Self).map_err(exception)
    }

    #[getter]
    fn seeks_blur(&self) -> bool {
        self.0.search.is_some()
    }

    #[getter]
    fn asks_for_depth(&self) -> bool {
        self.0.asks_for_depth()
    }

    /// The blur of one of so many channels, or else any advice on what is missing for one.
    fn volume_blur(
        &self,
        py: Python<'_>,
        stack: &Stack,
        channel: usize,
        channels: usize,
    ) -> PyResult<Py<PyAny>> {
        match self.0.depthwise(&stack.0, channel, channels).map_err(exception)? {
            Depthwise::Whole(blur, voxel) => Blur(blur, voxel).into_py_any(py),
            Depthwise::Sliced(advice) => advice.into_py_any(py),
        }
    }

    /// The pixels that an alpha channel hides, if they are to be disregarded.
    fn transparent<'py>(
        &self,
        alpha: PyReadonlyArray1<'py, f32>,
    ) -> PyResult<Option<Bound<'py, PyArray1<bool>>>> {
        Ok(nfb_gpu::io::transparent(alpha.as_slice()?, &self.0.settings)
            .map(|marks| marks.into_pyarray(alpha.py())))
    }
}

#[pyclass(frozen)]
pub struct Estimate(pub nfb_gpu::Estimate);

#[pymethods]
impl Estimate {
    #[getter]
    fn psf<'py>(&self, py: Python<'py>) -> PyResult<Option<Planes<'py>>> {
        self.0.psf.as_ref().map(|psf| planes(py, psf.to_image())).transpose()
    }

    #[getter]
    fn explanation(&self) -> &str {
        &self.0.explanation
    }

    #[getter]
    fn is_sharp(&self) -> bool {
        self.0.verdict == nfb_gpu::Verdict::Sharp
    }

    #[getter]
    fn varies(&self) -> bool {
        self.0.psf.as_ref().is_some_and(Psf::varies)
    }

    #[getter]
    fn caveats(&self) -> Vec<String> {
        self.0.caveats().collect()
    }
}

#[pyclass(frozen, module = "nfb_gpu._native")]
pub struct Plan(pub Arc<nfb_gpu::Plan>);

#[pymethods]
impl Plan {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(Arc::new(nfb_gpu::Plan::from_bytes(bytes).map_err(exception)?)))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.0.to_bytes(),))
    }

    /// Of rows, and of columns.
    #[getter]
    fn overlap(&self) -> (usize, usize) {
        let [across, down] = self.0.overlap();
        (down, across)
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }
}

#[pyclass(frozen, get_all)]
pub struct Restoration {
    image: Py<PyArray3<f32>>,
    psf: Py<PyArray3<f32>>,
    psf_name: Option<String>,
    /// As JSON.
    report: String,
    warnings: Vec<String>,
    /// Iteration, residual, relative change and tile.
    trace: Vec<(usize, f64, f64, usize)>,
}

impl Restoration {
    pub fn new(py: Python<'_>, restoration: nfb_gpu::Restoration) -> PyResult<Self> {
        let nfb_gpu::Restoration { image, psf, report, .. } = restoration;
        Ok(Self::of([planes(py, image)?, planes(py, psf.to_image())?], psf.name(), report))
    }

    /// Its arrays have planes in place of channels.
    pub fn of_volume(py: Python<'_>, restoration: VolumeRestoration, psf: nfb_gpu::Volume) -> PyResult<Self> {
        let VolumeRestoration { volume, report, .. } = restoration;
        Ok(Self::of([to_array(py, volume)?, to_array(py, psf)?], report.optics.map(|_| "optics"), report))
    }

    fn of([image, psf]: [Planes; 2], psf_name: Option<&str>, report: Report) -> Self {
        let trace = report
            .history
            .iter()
            .map(|step| (step.iteration, step.residual, step.relative_change, step.tile));
        Self {
            image: image.unbind(),
            psf: psf.unbind(),
            psf_name: psf_name.map(str::to_owned),
            report: report.to_json(),
            trace: trace.collect(),
            warnings: report.warnings,
        }
    }
}
