//! An open device, on which every failure is an error value.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_intrusive::channel::shared::{OneshotReceiver, oneshot_channel};

use super::adapter::Adapter;
use super::supervisor::opening;
use crate::engine::interface::Fault;

/// The smallest that the allocator takes from a driver.
pub const MEMORY_BLOCK: u64 = 4 << 20;

#[derive(Clone)]
pub struct Device {
    pub wgpu: wgpu::Device,
    pub queue: wgpu::Queue,
    /// How long a readback may take before the device counts as stalled.
    pub patience: Duration,
    /// The first error that wgpu reported. Without a handler it would panic.
    failure: Arc<OnceLock<String>>,
}

/// A buffer on its way to the host.
pub struct Readback {
    buffer: wgpu::Buffer,
    len: u64,
    submission: Option<wgpu::SubmissionIndex>,
    mapped: OneshotReceiver<Result<(), wgpu::BufferAsyncError>>,
}

/// wgpu panics on some driver failures.
fn caught<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Fault("the driver failed".to_owned())))
}

impl Device {
    /// Opens a device with WebGPU's default limits, raised to the adapter's own sizes.
    pub fn open(adapter: &Adapter) -> Result<Self, Fault> {
        let offered = adapter.inner.limits();
        let limits = wgpu::Limits {
            max_buffer_size: offered.max_buffer_size,
            max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
            max_compute_workgroup_storage_size: offered.max_compute_workgroup_storage_size,
            ..wgpu::Limits::default()
        };
        Self::with_limits(adapter, limits)
    }

    pub fn with_limits(adapter: &Adapter, limits: wgpu::Limits) -> Result<Self, Fault> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.inner.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: limits.or_worse_values_from(&adapter.inner.limits()),
            // By default small buffers are cut from blocks far larger than a small budget.
            memory_hints: wgpu::MemoryHints::Manual {
                suballocated_device_memory_block_size: MEMORY_BLOCK..MEMORY_BLOCK,
            },
            ..Default::default()
        };
        let inner = adapter.inner.clone();
        let (device, queue) = opening(move || pollster::block_on(inner.request_device(&descriptor)))?
            .map_err(|error| Fault(format!("{} did not open: {error}", adapter.name())))?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "the device ran out of memory".to_owned(),
                other => other.to_string().split_whitespace().collect::<Vec<&str>>().join(" "),
            });
        }));
        device.set_device_lost_callback(move |reason, _| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?})"));
        });
        let patience = Duration::from_secs(if adapter.is_software() { 120 } else { 20 });
        Ok(Self { wgpu: device, queue, patience, failure })
    }

    /// Runs calls into wgpu, and reports any failure so far.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        let outcome = self.health().and_then(|()| caught(work));
        self.health().and(outcome).inspect_err(|fault| {
            self.failure.get_or_init(|| fault.0.clone());
        })
    }

    fn health(&self) -> Result<(), Fault> {
        self.failure.get().map_or(Ok(()), |failure| Err(Fault(failure.clone())))
    }

    pub fn buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.wgpu.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn staging_buffer(&self, size: u64) -> wgpu::Buffer {
        self.buffer("staging", size, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST)
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.wgpu.create_command_encoder(&Default::default())
    }

    /// Submits the commands, followed by a copy of these bytes of `source` to the host through `staging`.
    pub fn submit(
        &self,
        mut commands: wgpu::CommandEncoder,
        source: &wgpu::Buffer,
        staging: &wgpu::Buffer,
        bytes: Range<u64>,
    ) -> Readback {
        let len = bytes.end - bytes.start;
        commands.copy_buffer_to_buffer(source, bytes.start, staging, 0, len);
        let submission = self.queue.submit([commands.finish()]);
        let (sender, mapped) = oneshot_channel();
        // If the receiver is gone, so is the run that wanted the result.
        staging.map_async(wgpu::MapMode::Read, ..len, move |result| drop(sender.send(result)));
        Readback { buffer: staging.clone(), len, submission, mapped }
    }

    /// Waits for a readback, but not for anything submitted after it.
    pub fn receive<T>(&self, readback: Readback, read: impl FnOnce(&[u8]) -> T) -> Result<T, Fault> {
        let wait =
            wgpu::PollType::Wait { submission_index: readback.submission, timeout: Some(self.patience) };
        self.wgpu.poll(wait).map_err(|error| match error {
            wgpu::PollError::Timeout => {
                Fault(format!("the device did not answer within {:?}", self.patience))
            }
            other => Fault(other.to_string()),
        })?;
        // The wait has run the callback. Blocking on one that it did not run would hang.
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        let answer = std::pin::pin!(readback.mapped.receive()).poll(&mut context);
        let failed = || Fault("reading from the device failed".to_owned());
        if !matches!(answer, std::task::Poll::Ready(Some(Ok(())))) {
            return Err(failed());
        }
        let value = read(&readback.buffer.get_mapped_range(..readback.len).map_err(|_| failed())?);
        readback.buffer.unmap();
        Ok(value)
    }
}
