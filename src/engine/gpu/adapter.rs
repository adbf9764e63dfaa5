//! Finding and choosing GPU adapters.

use wgpu::DeviceType;

use super::supervisor::opening;
use crate::engine::interface::Fault;

/// A GPU, or a program that stands in for one, as seen through one graphics API.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) inner: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Every adapter that can run the shaders, the most promising first. `WGPU_BACKEND` limits the APIs tried.
    ///
    /// A driver that fails or hangs is as good as none.
    pub fn all() -> Vec<Self> {
        Self::listed().unwrap_or_default()
    }

    pub(crate) fn listed() -> Result<Vec<Self>, Fault> {
        opening(Self::enumerate)
    }

    fn enumerate() -> Vec<Self> {
        let descriptor = wgpu::InstanceDescriptor {
            flags: wgpu::InstanceFlags::empty(),
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        }
        .with_env();
        let backends = descriptor.backends;
        let mut adapters: Vec<Self> =
            pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends))
                .into_iter()
                .filter(|adapter| {
                    adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
                })
                .map(|inner| Self { info: inner.get_info(), inner })
                .collect();
        adapters.sort_by_key(|adapter| {
            let info = &adapter.info;
            (
                adapter.is_software(),
                info.backend == wgpu::Backend::Gl,
                info.device_type != DeviceType::DiscreteGpu,
            )
        });
        adapters
    }

    /// The name that its driver gives it.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// The graphics API: `vulkan`, `metal`, `dx12` or `gl`.
    pub fn backend(&self) -> &str {
        self.info.backend.to_str()
    }

    /// Whether it runs shaders on the CPU, which is far slower than the CPU engine.
    pub fn is_software(&self) -> bool {
        // Some drivers report a software rasteriser's type as unknown.
        let name = self.info.name.to_lowercase();
        self.info.device_type == DeviceType::Cpu
            || ["llvmpipe", "softpipe", "swiftshader", "basic render"]
                .iter()
                .any(|known| name.contains(known))
    }
}

impl std::fmt::Display for Adapter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = match self.info.device_type {
            _ if self.is_software() => "software adapter",
            DeviceType::DiscreteGpu => "discrete GPU",
            DeviceType::IntegratedGpu => "integrated GPU",
            _ => "GPU",
        };
        write!(formatter, "{} ({kind}, {})", self.name(), self.backend())
    }
}
