//! The `nfb-gpu` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Graphics drivers look for a Wayland display, and print a false "error" if this is unset.
        // SAFETY: no other thread has started, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/dev/null") };
    }
    // The search frees and takes again planes of about a megabyte. Handing each back to the system costs it a fifth.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (setting, bytes) in [(libc::M_MMAP_THRESHOLD, 16 << 20), (libc::M_TRIM_THRESHOLD, 96 << 20)] {
        // SAFETY: these only tune the allocator, and no other thread is using it.
        unsafe { libc::mallopt(setting, bytes) };
    }
    nfb_gpu::command::run(wild::args_os()).into()
}
