//! What came of one file, and of each of its pages.

use std::time::Duration;

use crate::experiment::metrics::{psnr, ssim};
use crate::io::Destination;
use crate::{Image, Report, Status};

/// A file that was restored, or that got as far as Ctrl-C allowed.
pub struct Restored {
    /// Where it went, which differs from the task's output after Ctrl-C.
    pub output: Destination,
    pub status: Status,
    /// Never empty.
    pub pages: Vec<PageResult>,
    pub warnings: Vec<String>,
    pub times: Times,
}

/// The command's own shares of a file's time. The pages' reports have the rest.
#[derive(Default)]
pub struct Times {
    pub reading: Duration,
    /// What the pages of a channel share.
    pub deciding: Duration,
    pub writing: Duration,
    pub total: Duration,
}

pub struct PageResult {
    /// Width, height and channels.
    pub shape: [usize; 3],
    /// The pages that were restored together. They are one, unless they are a z-stack.
    pub planes: usize,
    /// The first of them, from 1.
    pub number: usize,
    /// What the file calls it.
    pub channel: Option<String>,
    /// As `--kernel` would take it, or `shake`, `stars`, `optics` or `none`.
    pub kernel: String,
    /// What the search for the blur came to, if there was one.
    pub explanation: Option<String>,
    pub report: Report,
    /// Of the input and of the result.
    pub quality: Option<[Quality; 2]>,
}

impl PageResult {
    pub fn history(&self) -> String {
        let Self {
            kernel,
            report: Report { method, tv_weight, hessian_weight, roughness_weight, optics, .. },
            ..
        } = self;
        let kernel = optics.map_or(kernel.clone(), |optics| optics.to_string());
        let weights = match *roughness_weight {
            0.0 => format!("TV {tv_weight:.2e}, Hessian {hessian_weight:.2e}"),
            weight => format!("roughness {weight:.2e}"),
        };
        format!("nfb-gpu {}: kernel {kernel}, {method}, {weights}", env!("CARGO_PKG_VERSION"))
    }
}

#[derive(Clone, Copy)]
pub struct Quality {
    pub psnr: f64,
    pub ssim: f64,
}

impl Quality {
    /// Over some pairs of a picture and its sharp one.
    pub fn of<'a>(pairs: impl ExactSizeIterator<Item = (&'a Image, &'a Image)>) -> Self {
        let count = pairs.len() as f64;
        let [error, ssim] = pairs.fold([0.0; 2], |[error, likeness], (own, sharp)| {
            [error + 0.1f64.powf(psnr(own, sharp) / 10.0) / count, likeness + ssim(own, sharp) / count]
        });
        Self { psnr: -10.0 * error.log10(), ssim }
    }
}
