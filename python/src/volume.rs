//! The library's z-stacks, their blurs and their plans.

use std::sync::Arc;

use nfb_gpu::{Image, VolumeBlur};
use numpy::{IntoPyArray, PyArray3, PyArrayMethods, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::errors::{bad_value, exception};

/// With the voxel that the stack is taken to have.
#[pyclass(frozen)]
pub struct Blur(pub VolumeBlur, pub [Option<f64>; 3]);

#[pyclass(frozen)]
pub struct Volume(pub Arc<nfb_gpu::Volume>);

#[pymethods]
impl Volume {
    /// Both arrays must be contiguous planes, rows and columns.
    #[new]
    fn new(
        planes: PyReadonlyArray3<f32>,
        disregarded: Option<PyReadonlyArray3<bool>>,
        blur: Option<&Blur>,
    ) -> PyResult<Self> {
        let (depth, height, width) = planes.as_array().dim();
        let (samples, marks) =
            (planes.as_slice()?, disregarded.as_ref().map(|marks| marks.as_slice()).transpose()?);
        let plane = |z: usize| {
            let own = z * width * height..(z + 1) * width * height;
            let image = Image::with_missing(width, height, 1, samples[own.clone()].to_vec())?;
            match marks {
                Some(marks) => image.with_mask(marks.get(own).unwrap_or_default().to_vec()),
                None => Ok(image),
            }
        };
        let images =
            planes.py().detach(|| (0..depth).map(plane).collect::<Result<_, _>>()).map_err(bad_value)?;
        let mut volume = nfb_gpu::Volume::new(images).map_err(exception)?;
        volume.voxel = blur.map_or([None; 3], |blur| blur.1);
        Ok(Self(Arc::new(volume)))
    }
}

pub fn to_array(py: Python<'_>, volume: nfb_gpu::Volume) -> PyResult<Bound<'_, PyArray3<f32>>> {
    let shape = [volume.planes().len(), volume.planes()[0].height(), volume.planes()[0].width()];
    let mut samples = Vec::with_capacity(shape.iter().product());
    volume.into_planes().into_iter().for_each(|plane| samples.extend(plane.samples()));
    samples.into_pyarray(py).reshape(shape)
}

#[pyclass(frozen, module = "nfb_gpu._native")]
pub struct VolumePlan(pub Arc<nfb_gpu::VolumePlan>);

#[pymethods]
impl VolumePlan {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(Arc::new(nfb_gpu::VolumePlan::from_bytes(bytes).map_err(exception)?)))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.0.to_bytes(),))
    }

    #[getter]
    fn overlap(&self) -> usize {
        self.0.overlap()
    }
}
