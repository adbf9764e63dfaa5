//! A restorer that works on a thread of its own, while the calling thread attends to Python.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use nfb_gpu::{Error, Hardware, Progress, Restorer};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::values::{Estimate, Options, Picture, Plan, Restoration};

/// How often Python may run its signal handlers.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// How long an interrupted call waits for its work to stop. After that the work is left to stop by itself.
const PATIENCE: Duration = Duration::from_millis(400);

/// The process that first asked for a GPU, or zero. A fork inherits that one's drivers without their threads.
static GPU_OWNER: AtomicU32 = AtomicU32::new(0);

/// Takes the fraction done, the iteration and the residual.
type Callback<'py> = Option<Bound<'py, PyAny>>;

enum Event<T> {
    Progress(Progress),
    Done(Result<T, Error>, Option<Restorer>),
}

/// For one thread at a time. It opens on first use, and again after a failure or a fork.
#[pyclass]
pub struct Device {
    hardware: Hardware,
    /// With the process that opened it. The mutex only makes it `Sync`.
    opened: std::sync::Mutex<Option<(Restorer, u32)>>,
}

#[pymethods]
impl Device {
    #[new]
    fn new(options: &Options) -> Self {
        Self { hardware: options.0.hardware.clone(), opened: None.into() }
    }

    fn serves(&self, options: &Options) -> bool {
        self.hardware == options.0.hardware
    }

    fn estimate(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        options: &Options,
        progress: Callback,
    ) -> PyResult<Estimate> {
        let (image, search) = (picture.0.clone(), options.0.search.clone().unwrap_or_default());
        self.run(py, progress, move |restorer| restorer.estimate_psf(&image, &search)).map(Estimate)
    }

    fn plan(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        options: &Options,
        estimate: Option<&Estimate>,
    ) -> PyResult<Option<Plan>> {
        let (image, options, estimate) =
            (picture.0.clone(), options.0.clone(), estimate.map(|estimate| estimate.0.clone()));
        let plan = self.run(py, None, move |restorer| options.plan(restorer, &image, estimate.as_ref()))?;
        Ok(plan.map(|plan| Plan(Arc::new(plan))))
    }

    fn follow(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        plan: &Plan,
        progress: Callback,
    ) -> PyResult<Restoration> {
        let (image, plan) = (picture.0.clone(), plan.0.clone());
        Restoration::new(py, self.run(py, progress, move |restorer| restorer.restore(&image, &plan))?)
    }

    /// With a plan of the picture's own.
    fn restore(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        options: &Options,
        estimate: Option<&Estimate>,
        progress: Callback,
    ) -> PyResult<Restoration> {
        let (image, options, estimate) =
            (picture.0.clone(), options.0.clone(), estimate.map(|estimate| estimate.0.clone()));
        let work = move |restorer: &mut Restorer| options.restore(restorer, &image, estimate.as_ref());
        Restoration::new(py, self.run(py, progress, work)?)
    }
}

impl Device {
    fn run<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        progress: Callback,
        work: impl FnOnce(&mut Restorer) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (restorer, hardware) = (self.take(), self.hardware.clone());
        let ((sender, mut events), is_cancelled) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let (reporter, must_stop) = (sender.clone(), is_cancelled.clone());
        std::thread::Builder::new().name("nfb-gpu".to_owned()).spawn(move || {
            let done = match restorer.map_or_else(|| open(hardware), Ok) {
                Ok(mut restorer) => {
                    restorer.on_progress(move |progress| {
                        let _ = reporter.send(Event::Progress(*progress));
                        if must_stop.load(Ordering::Relaxed) {
                            ControlFlow::Break(())
                        } else {
                            ControlFlow::Continue(())
                        }
                    });
                    let outcome = work(&mut restorer);
                    let is_sound = !matches!(outcome, Err(Error::Device(_)));
                    Event::Done(outcome, is_sound.then_some(restorer))
                }
                Err(error) => Event::Done(Err(error), None),
            };
            let _ = sender.send(done);
        })?;

        let interruption = loop {
            let notified = match (next(py, &mut events, SIGNAL_INTERVAL), &progress) {
                (Ok(Event::Done(outcome, restorer)), _) => {
                    self.keep(restorer);
                    return outcome.map_err(exception);
                }
                (Ok(Event::Progress(now)), Some(callback)) => {
                    callback.call1((now.fraction, now.iteration, now.residual)).map(drop)
                }
                (Err(RecvTimeoutError::Disconnected), _) => {
                    Err(PyRuntimeError::new_err("this is a fault in nfb-gpu; please report it"))
                }
                _ => Ok(()),
            };
            if let Err(error) = notified.and_then(|()| py.check_signals()) {
                break error;
            }
        };
        is_cancelled.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + PATIENCE;
        while let Ok(event) = next(py, &mut events, deadline.saturating_duration_since(Instant::now())) {
            if let Event::Done(_, restorer) = event {
                self.keep(restorer);
                break;
            }
        }
        Err(interruption)
    }

    fn keep(&mut self, restorer: Option<Restorer>) {
        self.opened = restorer.map(|restorer| (restorer, std::process::id())).into();
    }

    fn take(&mut self) -> Option<Restorer> {
        let (restorer, process) = self.opened.get_mut().ok()?.take()?;
        if process == std::process::id() {
            return Some(restorer);
        }
        // Its threads stayed in the parent, and dropping it would wait for them.
        std::mem::forget(restorer);
        None
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.take();
    }
}

fn next<T: Send>(py: Python<'_>, events: &mut Receiver<T>, limit: Duration) -> Result<T, RecvTimeoutError> {
    py.detach(move || events.recv_timeout(limit))
}

fn open(mut hardware: Hardware) -> Result<Restorer, Error> {
    use nfb_gpu::Device::{Auto, Cpu, Gpu};
    let is_inherited = || {
        let claim = GPU_OWNER.compare_exchange(0, std::process::id(), Ordering::Relaxed, Ordering::Relaxed);
        claim.is_err_and(|owner| owner != std::process::id())
    };
    if matches!(hardware.device, Auto | Gpu) && is_inherited() {
        if hardware.device == Gpu || hardware.adapter.is_some() {
            let advice = "start processes with 'spawn', or use the CPU";
            return Err(Error::Device(format!(
                "graphics drivers do not survive a fork, and this process's parent may have used them; {advice}"
            )));
        }
        hardware.device = Cpu;
    }
    Restorer::new(&hardware)
}
