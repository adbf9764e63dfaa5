//! The `nfb-gpu` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Graphics drivers look for a Wayland display, and print a false "error" if this is unset.
        // SAFETY: no other thread has started, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/dev/null") };
    }
    nfb_gpu::command::run(wild::args_os()).into()
}
