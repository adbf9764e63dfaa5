//! `nfb-gpu devices`.

use crate::{Adapter, Device, Hardware, Restorer};

use crate::command::console::{print, warn};
use crate::command::failure::Failure;

pub fn run() -> Result<(), Failure> {
    let cpu = Hardware { device: Device::Cpu, ..Hardware::default() };
    print(format_args!("--device cpu   {}", Restorer::new(&cpu)?.device_name()));
    let adapters = Adapter::listed().inspect_err(|fault| warn(&fault.0)).unwrap_or_default();
    for (index, adapter) in adapters.iter().enumerate() {
        print(format_args!("--adapter {index:<4} {adapter}"));
    }
    if adapters.is_empty() {
        print("No GPU adapter was found. A Vulkan, Metal or DirectX 12 driver provides one.");
    }
    print(format_args!("\n--device auto takes {}", Restorer::new(&Hardware::default())?.device_name()));
    Ok(())
}
