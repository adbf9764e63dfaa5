//! The structs and buffers that the host and the shaders share. See `shaders/common/frame.wgsl`.

use bytemuck::{Pod, Zeroable};

use crate::engine::douglas_rachford::Penalties;
use crate::engine::interface::MAX_BATCH;
use crate::engine::step;
use crate::model::learned::{RESPONSES, STATE};
use crate::model::periodic::Grid;
use crate::model::problem::Prior;
use crate::model::volume::problem as volume;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Frame {
    pub size: [u32; 2],
    pub extent: [u32; 2],
    pub watched_start: [u32; 2],
    pub watched_end: [u32; 2],
    pub observed: [u32; 2],
    pub padded: [u32; 2],
    pub mirror_width: [u32; 2],
    pub interior_start: [u32; 2],
    pub interior_end: [u32; 2],
    pub scratch_width: u32,
    pub scratch_len: u32,
    pub floor: f32,
    pub ceiling: f32,
    pub tv_weight: f32,
    pub huber_lipschitz: f32,
    pub huber_delta: f32,
    pub partial_count: u32,
    pub tap_count: u32,
    pub residual_start: u32,
    pub fit_threshold: f32,
    pub weights_start: u32,
    pub white: f32,
    pub reserved: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Step {
    pub tau: f32,
    pub sigma: f32,
    pub correction: f32,
    pub weight: f32,
    pub momentum: f32,
    pub stop_dual_share: f32,
    pub stop_relative: f32,
    pub stop_absolute: f32,
}

impl Step {
    pub fn new(step: &step::Step, scheme: step::Scheme) -> Self {
        let (tau, correction) = scheme.step_lengths(step.tau);
        Self {
            tau,
            sigma: step.sigma as f32,
            correction,
            weight: step.weight as f32,
            momentum: step.momentum as f32,
            ..Self::stopping(step)
        }
    }

    /// With the stop test alone.
    pub fn stopping(step: &step::Step) -> Self {
        Self {
            stop_dual_share: step.stop.dual_share as f32,
            stop_relative: finite(step.stop.relative),
            stop_absolute: finite(step.stop.absolute),
            ..Self::default()
        }
    }
}

/// See `shaders/common/grid.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Splitting {
    pub grid: [u32; 2],
    pub seen_start: [u32; 2],
    pub relaxation: f32,
    pub bounds_penalty: f32,
    pub variation_penalty: f32,
    pub curvature_penalty: f32,
    pub hessian_weight: f32,
    pub chroma: f32,
}

impl Splitting {
    pub fn new(grid: &Grid, prior: &Prior, penalties: &Penalties) -> Self {
        Self {
            grid: [grid.size.width as u32, grid.size.height as u32],
            seen_start: [grid.seen.x.start as u32, grid.seen.y.start as u32],
            relaxation: penalties.relaxation as f32,
            curvature_penalty: penalties.curvature as f32,
            hessian_weight: prior.hessian_weight as f32,
            chroma: prior.chroma.0 as f32,
            bounds_penalty: penalties.bounds as f32,
            variation_penalty: penalties.variation as f32,
        }
    }
}

/// See `shaders/volume/common.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Volume {
    pub grid: [u32; 3],
    pub seen_depth: u32,
    pub roughness: f32,
    pub softening: f32,
    pub deep_share: f32,
    pub haze_variance: f32,
    pub fit_penalty: f32,
    pub floor_penalty: f32,
    pub roughness_penalty: f32,
    pub relaxation: f32,
}

impl Volume {
    pub fn new(&volume::Problem { grid, seen, weights, .. }: &volume::Problem) -> Self {
        Self {
            grid: grid.sides().map(|side| side as u32),
            seen_depth: seen.depth as u32,
            roughness: weights.roughness,
            softening: weights.softening,
            deep_share: weights.deep_share,
            haze_variance: weights.haze_variance,
            fit_penalty: weights.fit_penalty,
            floor_penalty: weights.floor_penalty,
            roughness_penalty: weights.roughness_penalty,
            relaxation: weights.relaxation,
        }
    }
}

/// See `shaders/common/learned.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Learned {
    pub size: [u32; 2],
    pub stage: u32,
    pub reserved: u32,
    pub damping: [[f32; 4]; 2],
    pub scale: [f32; RESPONSES],
    pub bias: [f32; STATE],
    pub shift: [f32; RESPONSES],
    pub situate: [[f32; STATE]; 2],
}

/// WGSL does not promise to handle infinities.
pub fn finite(value: f64) -> f32 {
    value.clamp(-1e37, 1e37) as f32
}

/// All that is read back during the loop.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Control {
    pub iteration: u32,
    pub stopped: u32,
    pub heartbeat: u32,
    pub reserved: u32,
    pub sums: [[f32; 4]; MAX_BATCH],
}

macro_rules! slots {
    ($($slot:ident = $variable:pat,)+) => {
        /// A buffer. Each is bound by a WGSL variable of its own name. The learned steps and volumes use some again, by other names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Slot {
            $($slot),+
        }

        impl Slot {
            pub fn bound_by(variable: &str) -> Option<Self> {
                match variable {
                    $($variable => Some(Self::$slot),)+
                    _ => None,
                }
            }
        }
    };
}

slots! {
    Frame = "frame",
    Steps = "steps",
    Control = "control",
    Search = "search",
    NextSearch = "next_search",
    Iterate = "iterate",
    Reflected = "reflected",
    Dual = "dual",
    DualIterate = "dual_iterate",
    Data = "data",
    InteriorBlocks = "interior_blocks",
    EndBlocks = "end_blocks",
    Taps = "taps",
    Padded = "padded",
    Residual = "residual",
    Spectrum = "spectrum",
    Twiddles = "twiddles",
    Transfer = "transfer",
    PartialSums = "partial_sums",
    Observed = "observed",
    Splitting = "splitting" | "volume",
    States = "states" | "responses",
    Pulls = "pulls" | "features",
    ColumnPairs = "column_pairs",
    Watched = "watched",
    Metric = "metric",
    Learned = "learned",
    Roughness = "roughness",
    Gradient = "gradient",
    Deep = "deep",
    Ground = "ground",
    Filters = "filters",
}

impl Slot {
    /// The buffer that holds this slot's contents after some iterations, as two of them take turns.
    pub fn after(self, iterations: usize) -> Self {
        match (self, iterations % 2) {
            (Self::Search, 1) => Self::NextSearch,
            (Self::NextSearch, 1) => Self::Search,
            _ => self,
        }
    }
}
