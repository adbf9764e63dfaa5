//! Choosing a device and starting its engine.

use crate::engine::cpu::CpuEngine;
use crate::engine::gpu::adapter::Adapter;
use crate::engine::gpu::{GpuEngine, device};
use crate::engine::interface::Engine;
use crate::engine::reference::ReferenceEngine;
use crate::error::Error;
use crate::fitted::start as fitted;
use crate::simd::lanes::VectorUnit;

/// Where to compute, and with how much.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hardware {
    /// The kind of device.
    pub device: Device,
    /// A GPU adapter: part of its name, or its index in [`Adapter::all`]. Naming one selects the GPU.
    pub adapter: Option<String>,
    /// CPU threads. Default: one for each core. The result does not depend on it.
    pub threads: Option<usize>,
    /// The bytes that the solver may work in, beyond three planes for each channel of the whole picture.
    /// A picture that needs more is solved in tiles. Default: 512 MB, or more if the PSF needs it.
    pub memory: Option<usize>,
}

impl Hardware {
    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool, Error> {
        /// More are surely a slip of the finger.
        const MOST: usize = 1024;
        if self.threads.is_some_and(|threads| !(1..=MOST).contains(&threads)) {
            return Err(Error::Setting(format!("the number of threads must be from 1 to {MOST}")));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Error::Device(format!("the threads did not start: {error}; ask for fewer")))
    }
}

/// A kind of device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if there is one, unless the CPU would finish before that has started. The CPU also takes
    /// over if the GPU fails.
    #[default]
    Auto,
    /// A GPU, or failing that a software adapter.
    Gpu,
    /// The CPU, in float32.
    Cpu,
    /// The plain float64 engine that the others are tested against.
    Reference,
}

impl Device {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
            Self::Reference => "reference",
        }
    }
}

/// A running engine and what to call it.
pub struct Backend {
    pub engine: Box<dyn Engine>,
    pub device: Device,
    pub name: String,
}

impl Backend {
    pub fn cpu(threads: usize) -> Self {
        let unit = VectorUnit::detect();
        let name = format!("CPU ({}, {threads} thread{})", unit.name(), if threads == 1 { "" } else { "s" });
        Self { engine: Box::new(CpuEngine::new(unit, None)), device: Device::Cpu, name }
    }

    pub fn gpu(device: device::Device, name: String) -> Self {
        Self { engine: Box::new(GpuEngine::new(device, None)), device: Device::Gpu, name }
    }

    fn on(adapter: &Adapter) -> Result<Self, Error> {
        Ok(Self::gpu(device::Device::open(adapter)?, adapter.to_string()))
    }

    /// For [`Device::Auto`] this is the CPU, until a [`Standby`] GPU takes its place.
    pub(super) fn open(
        hardware: &Hardware,
        threads: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        match (hardware.device, hardware.adapter.as_deref()) {
            (Device::Gpu, wanted) | (Device::Auto, wanted @ Some(_)) => {
                let adapter = choose_adapter(wanted)?;
                if adapter.is_software() {
                    warnings.push(format!(
                        "{} is a software adapter, not a GPU; the CPU engine is much faster",
                        adapter.name()
                    ));
                }
                Self::on(&adapter)
            }
            (_, Some(_)) => Err(Error::Setting(
                "an adapter is a GPU; leave it out, or choose the GPU as the device".to_owned(),
            )),
            (Device::Auto | Device::Cpu, None) => Ok(Self::cpu(threads)),
            (Device::Reference, None) => Ok(Self {
                engine: Box::new(ReferenceEngine::default()),
                device: Device::Reference,
                name: "CPU (float64 reference)".to_owned(),
            }),
        }
    }
}

type Opener = Box<dyn FnOnce() -> Result<Option<Backend>, Error> + Send>;

/// A GPU that is not opened until there is enough work to pay for that, and for compiling its shaders.
pub struct Standby {
    open: Opener,
    /// The seconds that the CPU is predicted to have spent so far.
    spent: f64,
}

impl Standby {
    pub fn new(open: impl FnOnce() -> Result<Option<Backend>, Error> + Send + 'static) -> Self {
        Self { open: Box::new(open), spent: 0.0 }
    }

    pub(super) fn hardware_gpu() -> Option<Self> {
        may_have_gpu().then(|| {
            Self::new(|| {
                Adapter::listed()?.iter().find(|adapter| !adapter.is_software()).map(Backend::on).transpose()
            })
        })
    }

    /// Counts a job in, and tells whether the GPU is now worth opening. Many small jobs add up to that.
    pub(super) fn is_due(&mut self, samples: usize, iterations: usize, threads: usize) -> bool {
        let threads = (threads as f64).powf(fitted::THREADS_POWER);
        self.spent += fitted::SECONDS_FOR_A_SAMPLE * samples as f64 * iterations as f64 / threads;
        self.spent > fitted::GPU_START_SECONDS
    }

    pub(super) fn open(self) -> Result<Option<Backend>, Error> {
        (self.open)()
    }
}

pub(super) fn fallback_warning(error: &Error) -> String {
    let message = error.to_string();
    format!("{}; the CPU took over", message.rsplit_once("; ").map_or(&message[..], |(cause, _advice)| cause))
}

/// The adapter with this index or name, or the most promising one.
pub fn choose_adapter(wanted: Option<&str>) -> Result<Adapter, Error> {
    let adapters = Adapter::listed()?;
    let found = match wanted.map(|wanted| wanted.parse::<usize>().map_err(|_| wanted.to_lowercase())) {
        None => adapters.first(),
        Some(Ok(index)) => adapters.get(index),
        Some(Err(name)) => adapters.iter().find(|adapter| adapter.to_string().to_lowercase().contains(&name)),
    };
    found.cloned().ok_or_else(|| {
        let known: Vec<String> =
            adapters.iter().enumerate().map(|(index, adapter)| format!("{index}: {adapter}")).collect();
        Error::NoAdapter(match wanted {
            Some(wanted) if !known.is_empty() => {
                format!("no adapter matches '{wanted}'; choose from {}", known.join(", "))
            }
            _ => "no GPU adapter was found; install a Vulkan, Metal or DirectX 12 driver, or use the CPU"
                .to_owned(),
        })
    })
}

/// Loading the graphics drivers takes longer than restoring a small picture, and Linux shows without them
/// whether there is a GPU at all.
fn may_have_gpu() -> bool {
    let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/mali0", "/dev/kgsl-3d0", "/dev/nvmap"];
    !cfg!(target_os = "linux") || nodes.iter().any(|node| std::path::Path::new(node).exists())
}
