//! The library's way in: a device that restores pictures.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::apart::solve_apart;
use super::driver::Observer;
use super::hardware::{self, Backend, Device, Hardware, Standby};
use super::job::Job;
use super::report::{Progress, Report, Restoration, Stages, Status, VolumeRestoration};
use super::solve::{Leeway, solve};
use super::volume::planning;
use super::volume::stack::StackJob;
use crate::error::Error;
use crate::estimate::blind::estimate::{Estimate, Verdict};
use crate::estimate::blind::find::find;
use crate::estimate::blind::search::Search;
use crate::estimate::damage::observation::Observation;
use crate::estimate::plan::Plan;
use crate::estimate::volume::plan::VolumePlan;
use crate::fitted::counted::VOLUME_ITERATIONS;
use crate::image::Image;
use crate::model::psf::Psf;
use crate::settings::Settings;
use crate::volume::{Volume, VolumeBlur};

type BoxedObserver = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;

/// Restores pictures on one device. It keeps its threads, buffers and compiled shaders between pictures.
pub struct Restorer {
    backend: Backend,
    standby: Option<Standby>,
    /// Whether the CPU may take over from a GPU.
    may_fall_back: bool,
    memory: Option<usize>,
    pool: Arc<rayon::ThreadPool>,
    observer: BoxedObserver,
    /// From opening the device. They go into the next report.
    warnings: Vec<String>,
}

impl Restorer {
    /// Opens a device.
    pub fn new(hardware: &Hardware) -> Result<Self, Error> {
        let pool = Arc::new(hardware.thread_pool()?);
        let (mut warnings, is_automatic) =
            (Vec::new(), hardware.device == Device::Auto && hardware.adapter.is_none());
        Ok(Self {
            backend: Backend::open(hardware, pool.current_num_threads(), &mut warnings)?,
            standby: Standby::hardware_gpu().filter(|_| is_automatic),
            may_fall_back: is_automatic,
            memory: hardware.memory,
            pool,
            observer: Box::new(|_| ControlFlow::Continue(())),
            warnings,
        })
    }

    /// One on the same threads, which can search and plan while this one solves.
    #[cfg(feature = "cli")]
    pub(crate) fn scout(&self) -> Self {
        Self {
            backend: Backend::cpu(self.pool.current_num_threads()),
            standby: None,
            may_fall_back: false,
            memory: self.memory,
            pool: Arc::clone(&self.pool),
            observer: Box::new(|_| ControlFlow::Continue(())),
            warnings: Vec::new(),
        }
    }

    /// Swaps in an engine, so that tests can hand over a device that is about to fail.
    #[doc(hidden)]
    pub fn with_backend(self, backend: Backend, may_fall_back: bool) -> Self {
        Self { backend, may_fall_back, ..self }
    }

    /// The same for a GPU that is opened only once it is due.
    #[doc(hidden)]
    pub fn with_standby(self, standby: Standby) -> Self {
        Self { standby: Some(standby), may_fall_back: true, ..self }
    }

    /// The device in words. The automatic one is the CPU until a picture is large enough for the GPU.
    pub fn device_name(&self) -> &str {
        &self.backend.name
    }

    /// Calls `observer` after each batch of iterations, about every 50 ms at most, and during the search for a blur.
    ///
    /// If it breaks, the restoration returns its estimate so far with [`Status::Interrupted`](crate::Status).
    pub fn on_progress(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.observer = Box::new(observer);
    }

    /// Removes the blur `psf`, and noise.
    pub fn deblur(&mut self, image: &Image, psf: &Psf, settings: &Settings) -> Result<Restoration, Error> {
        self.run(|| Plan::with_observation(image, Some(psf), settings))
    }

    /// Looks for the picture's blur, on the CPU. The same picture always gives the same estimate.
    ///
    /// ```
    /// use nfb_gpu::{Hardware, Image, Restorer, Search, Settings};
    ///
    /// let photo = Image::open("assets/clock.png")?;
    /// let mut restorer = Restorer::new(&Hardware::default())?;
    /// let estimate = restorer.estimate_psf(&photo, &Search::default())?;
    /// let restored = restorer.deblur_as_estimated(&photo, &estimate, &Settings::default())?;
    /// assert!(restored.psf.width() >= 20, "{}", estimate.explanation);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn estimate_psf(&mut self, image: &Image, search: &Search) -> Result<Estimate, Error> {
        let observer = Mutex::new(&mut self.observer);
        let observe = |fraction: f64| {
            let progress = Progress { tile: 0, iteration: 0, residual: 0.0, relative_change: 0.0, fraction };
            observer.lock().unwrap_or_else(PoisonError::into_inner)(&progress)
        };
        self.pool.install(|| find(image, search, &observe)).map(|(estimate, _)| estimate)
    }

    /// Removes the blur that was found. If none was, the picture comes back as it is.
    pub fn deblur_as_estimated(
        &mut self,
        image: &Image,
        estimate: &Estimate,
        settings: &Settings,
    ) -> Result<Restoration, Error> {
        settings.validate()?;
        let mut restoration = match (&estimate.psf, estimate.verdict) {
            (Some(psf), _) => self.deblur(image, psf, settings)?,
            (None, Verdict::Interrupted) => Restoration::unchanged(image, Status::Interrupted, &self.backend),
            (None, _) => Restoration::unchanged(image, Status::Converged, &self.backend),
        };
        restoration.report.warnings.extend(estimate.caveats());
        Ok(restoration)
    }

    /// Removes noise.
    pub fn denoise(&mut self, image: &Image, settings: &Settings) -> Result<Restoration, Error> {
        self.run(|| Plan::with_observation(image, None, settings))
    }

    /// [`Plan::deblur`], or without a PSF [`Plan::denoise`], on this restorer's threads.
    pub fn plan(&self, image: &Image, psf: Option<&Psf>, settings: &Settings) -> Result<Plan, Error> {
        self.pool.install(|| Plan::with_observation(image, psf, settings)).map(|(plan, _)| plan)
    }

    /// Carries out a plan, on the picture that it was made from or on any other of that kind and scale. One that
    /// is a thousand times brighter gets a plan of its own, and a warning.
    pub fn restore(&mut self, image: &Image, plan: &Plan) -> Result<Restoration, Error> {
        self.run(|| {
            if let Some(adapted) = plan.adapted(image)? {
                return Ok(adapted);
            }
            let (psf, settings) = &plan.request;
            let (mut own, observation) = Plan::with_observation(image, psf.as_ref(), settings)?;
            own.warnings.push("a frame or part is far brighter or darker than those that the weights were chosen from, so it got its own".to_owned());
            Ok((own, observation))
        })
    }

    /// Decides how to restore z-stacks like this one in three dimensions.
    ///
    /// ```
    /// use nfb_gpu::{Hardware, Image, Optics, Restorer, Settings, Volume, VolumeBlur};
    ///
    /// // A soft ball in the middle of 24×24×9 voxels.
    /// let square = |at: usize, middle: usize| at.abs_diff(middle).pow(2) as f32;
    /// let light = |n: usize, z: usize| (-0.2 * (square(n % 24, 12) + square(n / 24, 12) + square(z, 4))).exp();
    /// let planes = (0..9).map(|z| Image::new(24, 24, 1, (0..576).map(|n| light(n, z)).collect()));
    /// let stack = Volume::new(planes.collect::<Result<_, _>>()?)?;
    ///
    /// let optics = Optics::parse("mode=confocal,na=1.4,emission=520,immersion=oil,pixel=0.06,spacing=0.15")?;
    /// let mut restorer = Restorer::new(&Hardware::default())?;
    /// let plan = restorer.plan_volume(&stack, &VolumeBlur::Optics(optics[0]), &Settings::default())?;
    /// let restored = restorer.restore_volume(&stack, &plan)?.volume;
    /// assert!(restored.planes()[4].samples()[12 * 24 + 12] > 2.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_volume(
        &mut self,
        volume: &Volume,
        blur: &VolumeBlur,
        settings: &Settings,
    ) -> Result<VolumePlan, Error> {
        self.pool.install(|| planning::plan(volume, blur, settings, &mut self.observer))
    }

    /// Carries out a plan, on the stack that it was made from or on any other of that kind and scale.
    pub fn restore_volume(&mut self, volume: &Volume, plan: &VolumePlan) -> Result<VolumeRestoration, Error> {
        let started = Instant::now();
        let job = self.pool.install(|| StackJob::new(volume, plan))?;
        let solve = |backend: &mut Backend, leeway: Leeway, observer: Observer| {
            job.solve(backend, leeway.memory, observer)
        };
        self.on_best_device(started, [volume.extent().count(), VOLUME_ITERATIONS], solve, |done| {
            &mut done.report
        })
    }

    fn run<'a>(
        &mut self,
        prepare: impl FnOnce() -> Result<(Plan, Observation<'a>), Error> + Send,
    ) -> Result<Restoration, Error> {
        let started = Instant::now();
        let job = self
            .pool
            .install(|| prepare().and_then(|(plan, observation)| Job::observed(observation, plan)))?;
        let solve = |backend: &mut Backend, leeway: Leeway, observer: Observer| match &job.plan.apart {
            Some(parts) => solve_apart(&job, parts, backend, leeway, observer),
            None => solve(&job, backend, leeway, observer),
        };
        self.on_best_device(started, [job.image.samples().len(), job.likely_iterations()], solve, |done| {
            &mut done.report
        })
    }

    /// Opens a GPU if so many samples and iterations repay that, and falls back to the CPU if it fails.
    fn on_best_device<T: Send>(
        &mut self,
        started: Instant,
        [samples, iterations]: [usize; 2],
        solve: impl Fn(&mut Backend, Leeway, Observer) -> Result<T, Error> + Sync,
        report_of: fn(&mut T) -> &mut Report,
    ) -> Result<T, Error> {
        let Self { backend, standby, may_fall_back, memory, pool, observer, warnings } = self;
        let (estimating, threads) = (started.elapsed(), pool.current_num_threads());
        match standby.take_if(|standby| standby.is_due(samples, iterations, threads)).map(Standby::open) {
            Some(Ok(Some(gpu))) => *backend = gpu,
            Some(Err(error)) => warnings.push(hardware::fallback_warning(&error)),
            Some(Ok(None)) | None => {}
        }
        let has_cpu_behind = *may_fall_back && backend.device == Device::Gpu;
        let leeway = |may_simplify: bool| Leeway { memory: *memory, may_simplify };
        let mut done = pool.install(|| match solve(backend, leeway(!has_cpu_behind), observer) {
            Err(error @ (Error::Device(_) | Error::TooLarge(_))) if has_cpu_behind => {
                let mut cpu = Backend::cpu(threads);
                let mut outcome = solve(&mut cpu, leeway(true), observer);
                if let Ok(done) = &mut outcome {
                    report_of(done).warnings.push(hardware::fallback_warning(&error));
                }
                // A device that was only too small may still take the next picture.
                if matches!(error, Error::Device(_)) {
                    *backend = cpu;
                }
                outcome
            }
            outcome => outcome,
        })?;
        let report = report_of(&mut done);
        if standby.is_some() {
            report.device_name += ", sooner than a GPU could start";
        }
        report.warnings.append(warnings);
        let certifying = report.stages.certifying;
        report.stages = Stages {
            estimating,
            solving: started.elapsed().saturating_sub(estimating + certifying),
            certifying,
        };
        Ok(done)
    }
}

impl std::fmt::Debug for Restorer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Restorer").field("device", &self.backend.name).finish_non_exhaustive()
    }
}
