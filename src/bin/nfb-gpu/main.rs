//! The `nfb-gpu` command. All printing lives in this crate.

mod args;
mod bench;
mod console;
mod degrade;
mod devices;
mod failure;
mod flags;
mod input;
mod kernel;
mod output;
mod plot;
mod reproduce;
mod restore;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::args::{Cli, Command};
use self::failure::Failure;

fn main() -> ExitCode {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Graphics drivers look for a Wayland display, and print a false "error" if this is unset.
        // SAFETY: no other thread has started, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/dev/null") };
    }
    let last_panic = console::defer_panic_messages();
    let outcome =
        std::panic::catch_unwind(|| run(Cli::parse_from(wild::args_os()).command)).unwrap_or_else(|_| {
            let message = last_panic.lock().map(|message| message.clone()).unwrap_or_default();
            Err(Failure::Failed(format!("this is a fault in nfb-gpu; please report it: {message}")))
        });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Deblur { kernel, args } => restore::run(Some(&kernel), &args),
        Command::Denoise { args } => restore::run(None, &args),
        Command::Degrade(args) => degrade::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Reproduce(args) => reproduce::run(&args),
        Command::Devices => devices::run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "nfb-gpu", &mut script);
            console::print(String::from_utf8_lossy(&script));
            Ok(())
        }
    }
}
