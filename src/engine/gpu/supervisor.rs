//! A thread that makes the driver's calls, so that one which never returns costs only that thread.
//!
//! A timeout on the wait for results is not enough. When a device hangs, submitting more work can block too, and so
//! does dropping wgpu's queue.

use std::cell::Cell;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::engine::interface::Fault;

const THREAD: &str = "nfb-gpu driver";

type Call<S> = Box<dyn FnOnce(&mut S) + Send>;

pub struct Supervisor<S> {
    calls: Option<Sender<Call<S>>>,
    /// It closes once the thread has dropped its state.
    ended: Receiver<()>,
    patience: Duration,
    is_stuck: Cell<bool>,
}

/// How long the device gets to shut down.
const GRACE: Duration = Duration::from_secs(2);

/// How long a driver gets to list its adapters, or to open one. Waking a sleeping GPU takes a few seconds.
const TO_OPEN: Duration = Duration::from_secs(15);

/// The threads that were given up while they opened a driver.
fn overdue() -> MutexGuard<'static, Vec<JoinHandle<()>>> {
    static OVERDUE: Mutex<Vec<JoinHandle<()>>> = Mutex::new(Vec::new());
    OVERDUE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_a_driver_stuck() -> bool {
    overdue().iter().any(|thread| !thread.is_finished())
}

/// When a process ends, Vulkan's loader waits for a lock that a stuck thread holds. Then the libraries' own
/// clean-up is skipped.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn keep_the_exit_open() {
    use std::ffi::{c_int, c_void};
    use std::ptr::null_mut;

    unsafe extern "C" {
        fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    }
    extern "C" fn leave(status: c_int, _: *mut c_void) {
        if is_a_driver_stuck() {
            // SAFETY: a null stream means all of them, and the process is ending anyway.
            unsafe {
                libc::fflush(null_mut());
                libc::_exit(status);
            }
        }
    }
    // SAFETY: this is glibc's signature, and the handler ignores its argument.
    unsafe { on_exit(leave, null_mut()) };
}

/// Makes a call that loads or opens a driver. While an earlier one hangs, no other is tried.
pub fn opening<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Fault> {
    let silent = || Fault(format!("the graphics driver did not start within {TO_OPEN:?}"));
    if is_a_driver_stuck() {
        return Err(silent());
    }
    let (reply, answer) = channel();
    let thread = std::thread::Builder::new().name(THREAD.to_owned()).spawn(move || drop(reply.send(work())));
    match (answer.recv_timeout(TO_OPEN), thread) {
        (Ok(outcome), _) => Ok(outcome),
        (Err(RecvTimeoutError::Timeout), Ok(thread)) => {
            overdue().push(thread);
            #[cfg(all(target_os = "linux", target_env = "gnu"))]
            keep_the_exit_open();
            Err(silent())
        }
        // wgpu panics on some failures.
        (Err(_), _) => Err(Fault("the driver failed".to_owned())),
    }
}

impl<S: 'static> Supervisor<S> {
    /// The state is made on that thread too.
    pub fn new(make: impl FnOnce() -> S + Send + 'static, patience: Duration) -> Self {
        let ((calls, pending), (alive, ended)) = (channel::<Call<S>>(), channel());
        // If no thread can be had, the first call finds the channel closed.
        let _ = std::thread::Builder::new().name(THREAD.to_owned()).spawn(move || {
            let mut state = make();
            pending.into_iter().for_each(|call| call(&mut state));
            drop((state, alive));
        });
        Self { calls: Some(calls), ended, patience, is_stuck: Cell::new(false) }
    }

    pub fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> Result<T, Fault> {
        let (reply, answer) = channel();
        // Nobody listens to a late reply.
        let call: Call<S> = Box::new(move |state| drop(reply.send(work(state))));
        let is_sent =
            !self.is_stuck.get() && self.calls.as_ref().is_some_and(|calls| calls.send(call).is_ok());
        let outcome = is_sent.then(|| answer.recv_timeout(self.patience).ok()).flatten();
        self.is_stuck.set(outcome.is_none());
        outcome.ok_or_else(|| Fault(format!("the device did not answer within {:?}", self.patience)))
    }
}

/// A process must not end while the driver is shutting down, nor wait long for one that cannot.
impl<S> Drop for Supervisor<S> {
    fn drop(&mut self) {
        self.calls = None;
        let _ = self.ended.recv_timeout(GRACE);
    }
}
