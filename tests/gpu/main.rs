//! Tests that need a GPU adapter. Without one they show as ignored, unless `NFB_REQUIRE_GPU` is set.

#[path = "../common/mod.rs"]
mod common;

mod engine;
mod faults;
mod operators;

use libtest_mimic::{Arguments, Trial};
use nfb_gpu::Adapter;
use nfb_gpu::engine::gpu::device::Device;

type Test = (&'static str, fn(&Adapter));

macro_rules! tests {
    ($($name:ident),+ $(,)?) => {
        pub const TESTS: &[crate::Test] = &[$((stringify!($name), $name)),+];
    };
}
use tests;

/// A device with no more than WebGPU's default limits.
fn device(adapter: &Adapter) -> Device {
    Device::with_limits(adapter, wgpu::Limits::default()).unwrap()
}

fn main() -> std::process::ExitCode {
    let mut arguments = Arguments::from_args();
    // Devices on one GL adapter share a context, which threads would fight over.
    arguments.test_threads = Some(1);
    let adapter = Adapter::all().into_iter().next();
    let ignored = adapter.is_none() && std::env::var_os("NFB_REQUIRE_GPU").is_none();
    let trials = [operators::TESTS, engine::TESTS, faults::TESTS].concat().into_iter().map(|(name, test)| {
        let adapter = adapter.clone();
        let moot = adapter.as_ref().is_some_and(|adapter| match name {
            // Mesa's software GL would do the endless work within the test's own call, and a hardware GPU would
            // freeze the desktop.
            "a_device_that_never_finishes" => !adapter.is_software() || adapter.backend() == "gl",
            "a_driver_that_never_starts" => {
                adapter.backend() != "vulkan" || !cfg!(all(target_os = "linux", feature = "cli"))
            }
            _ => false,
        });
        let run = move || adapter.map(|adapter| test(&adapter)).ok_or("there is no GPU adapter".into());
        Trial::test(name, run).with_ignored_flag(ignored || moot)
    });
    libtest_mimic::run(&arguments, trials.collect()).exit_code()
}
