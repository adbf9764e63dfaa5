//! Ctrl-C: the first asks the solver to stop, and the second quits.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::command::failure::INTERRUPTED_CODE;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Until this is called there is nothing to save, and Ctrl-C ends the process as usual.
pub fn arm() {
    static ARMED: Once = Once::new();
    ARMED.call_once(|| {
        // Without a handler Ctrl-C still quits, and outputs are atomic.
        let _ = ctrlc::set_handler(|| {
            if REQUESTED.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED_CODE.into());
            }
        });
    });
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
