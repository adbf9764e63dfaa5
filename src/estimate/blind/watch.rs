//! Progress and interruption, for work that several threads share.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

/// The observer asked to stop.
#[derive(Debug)]
pub struct Interrupted;

/// Takes the share of the work that is done.
pub type Observer<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

pub struct Watch<'a> {
    observer: Observer<'a>,
    steps: AtomicI32,
    is_interrupted: AtomicBool,
}

impl<'a> Watch<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self { observer, steps: AtomicI32::new(0), is_interrupted: AtomicBool::new(false) }
    }

    /// Nobody knows how much work is left, so each step counts as a share of that.
    pub fn step(&self) -> Result<(), Interrupted> {
        let done = 1.0 - 0.997f64.powi(self.steps.fetch_add(1, Ordering::Relaxed));
        if self.is_interrupted.load(Ordering::Relaxed) || (self.observer)(done).is_break() {
            self.is_interrupted.store(true, Ordering::Relaxed);
            return Err(Interrupted);
        }
        Ok(())
    }
}
