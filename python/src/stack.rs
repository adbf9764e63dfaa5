//! The library's stacks, and what its planner decides for them.

use std::sync::Arc;

use nfb_gpu::Axis;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::values::{Estimate, Plan};

const NAMES: [(&str, Axis); 4] =
    [("time", Axis::Time), ("depth", Axis::Depth), ("channel", Axis::Channel), ("page", Axis::Page)];

pub fn name_of(axis: Axis) -> &'static str {
    NAMES.iter().find(|(_, own)| *own == axis).map_or("frame", |(name, _)| name)
}

#[pyclass(frozen)]
pub struct Stack(pub nfb_gpu::Stack);

#[pymethods]
impl Stack {
    #[new]
    fn new(axes: Vec<(String, usize)>) -> PyResult<Self> {
        let axis =
            |name: &str| NAMES.iter().find(|(own, _)| *own == name).map_or(Axis::Frame, |(_, axis)| *axis);
        nfb_gpu::Stack::new(axes.iter().map(|(name, len)| (axis(name), *len))).map(Self).map_err(exception)
    }

    #[getter]
    fn channels(&self) -> usize {
        self.0.count(Axis::Channel)
    }

    fn frames_of(&self, channel: usize) -> Vec<usize> {
        self.0.frames_of(channel).collect()
    }
}

#[pyclass(frozen)]
pub struct Treatment(pub Arc<nfb_gpu::Treatment>);

#[pymethods]
impl Treatment {
    #[getter]
    fn estimate(&self) -> Option<Estimate> {
        self.0.estimate.clone().map(Estimate)
    }

    #[getter]
    fn plan(&self) -> Option<Plan> {
        self.0.plan.clone().map(|plan| Plan(Arc::new(plan)))
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }
}
