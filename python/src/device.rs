//! A restorer that works on a thread of its own, while the calling thread attends to Python.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use nfb_gpu::{Error, Hardware, Image, Progress, Restorer, Window};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::stack::{Stack, Treatment};
use crate::values::{Options, Picture, Plan, Restoration};
use crate::volume::{Blur, Volume, VolumePlan};

/// How often Python may run its signal handlers.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// How long an interrupted call waits for its work to stop. After that the work is left to stop by itself.
const PATIENCE: Duration = Duration::from_millis(400);

/// The process that first asked for a GPU, or zero. A fork inherits that one's drivers without their threads.
static GPU_OWNER: AtomicU32 = AtomicU32::new(0);

/// Takes the fraction done, the iteration and the residual.
type Callback<'py> = Option<Bound<'py, PyAny>>;

/// Gets the pictures of some windows from Python.
type Read<'a> = &'a dyn Fn(&[Window]) -> Result<Vec<Arc<Image>>, Error>;

enum Event<T> {
    Progress(Progress),
    Read(Vec<Window>, Sender<Vec<Arc<Image>>>),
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

    /// `read` takes a list of frames and regions. Frames with a size, in rows and columns, are restored in parts.
    fn decide(
        &mut self,
        options: &Options,
        stack: &Stack,
        channel: usize,
        size: Option<(usize, usize)>,
        read: Bound<'_, PyAny>,
        progress: Callback,
    ) -> PyResult<Treatment> {
        let mut planner = options.0.planner(&stack.0);
        if let Some((height, width)) = size {
            planner = planner.in_parts(width, height);
        }
        let work = move |restorer: &mut Restorer, read: Read| planner.decide(restorer, channel, read);
        Ok(Treatment(Arc::new(self.run(read.py(), progress, Some(&read), work)?)))
    }

    fn plan_volume(
        &mut self,
        py: Python<'_>,
        options: &Options,
        volume: &Volume,
        blur: &Blur,
        progress: Callback,
    ) -> PyResult<VolumePlan> {
        let (volume, blur, settings) = (volume.0.clone(), blur.0.clone(), options.0.settings.clone());
        let plan =
            self.run(py, progress, None, move |restorer, _| restorer.plan_volume(&volume, &blur, &settings))?;
        Ok(VolumePlan(Arc::new(plan)))
    }

    fn restore_volume(
        &mut self,
        py: Python<'_>,
        volume: &Volume,
        plan: &VolumePlan,
        progress: Callback,
    ) -> PyResult<Restoration> {
        let (volume, own) = (volume.0.clone(), plan.0.clone());
        let restoration =
            self.run(py, progress, None, move |restorer, _| restorer.restore_volume(&volume, &own))?;
        Restoration::of_volume(py, restoration, plan.0.psf())
    }

    fn follow(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        plan: &Plan,
        progress: Callback,
    ) -> PyResult<Restoration> {
        let (image, plan) = (picture.0.clone(), plan.0.clone());
        Restoration::new(
            py,
            self.run(py, progress, None, move |restorer, _| restorer.restore(&image, &plan))?,
        )
    }

    fn restore(
        &mut self,
        py: Python<'_>,
        picture: &Picture,
        treatment: &Treatment,
        progress: Callback,
    ) -> PyResult<Restoration> {
        let (image, treatment) = (picture.0.clone(), treatment.0.clone());
        Restoration::new(
            py,
            self.run(py, progress, None, move |restorer, _| treatment.restore(restorer, &image))?,
        )
    }
}

impl Device {
    fn run<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        progress: Callback,
        read: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(&mut Restorer, Read) -> Result<T, Error> + Send + 'static,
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
                    let outcome = work(&mut restorer, &|windows| {
                        let (reply, answer) = mpsc::channel();
                        let _ = sender.send(Event::Read(windows.to_vec(), reply));
                        answer.recv().map_err(|_| Error::Setting("the call was given up".to_owned()))
                    });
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
                (Ok(Event::Read(windows, reply)), _) => read.map_or(Ok(()), |read| {
                    pictures(read, &windows).map(|pictures| drop(reply.send(pictures)))
                }),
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

fn pictures(read: &Bound<'_, PyAny>, windows: &[Window]) -> PyResult<Vec<Arc<Image>>> {
    let places = Vec::from_iter(windows.iter().map(|window| (window.frame, window.region)));
    let pictures: Vec<Py<Picture>> = read.call1((places,))?.extract()?;
    Ok(pictures.iter().map(|picture| picture.get().0.clone()).collect())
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
