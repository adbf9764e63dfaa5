//! What came of one file, and of each of its pages.

use std::time::Duration;

use crate::io::Destination;
use crate::{Report, Status};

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
    /// What the file calls it.
    pub channel: Option<String>,
    /// As `--kernel` would take it, or `shake`, `stars` or `none`.
    pub kernel: String,
    /// What the search for the blur came to, if there was one.
    pub explanation: Option<String>,
    pub report: Report,
    /// Of the input and of the result.
    pub quality: Option<[Quality; 2]>,
}

impl PageResult {
    pub fn history(&self) -> String {
        let Self { kernel, report: Report { method, tv_weight, hessian_weight, .. }, .. } = self;
        format!(
            "nfb-gpu {}: kernel {kernel}, {method}, TV {tv_weight:.2e}, Hessian {hessian_weight:.2e}",
            env!("CARGO_PKG_VERSION")
        )
    }
}

#[derive(Clone, Copy)]
pub struct Quality {
    pub psnr: f64,
    pub ssim: f64,
}
