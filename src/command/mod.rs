//! The `nfb-gpu` command, for programs that ship it or take its flags. Nothing else in the crate prints.

mod args;
mod bench;
mod console;
mod degrade;
mod depth;
mod devices;
mod failure;
mod flags;
mod input;
mod kernel;
mod options;
mod output;
mod plot;
mod psf;
mod reproduce;
mod restore;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use self::args::{Cli, Command};
#[doc(hidden)]
pub use self::depth::Depthwise;
use self::failure::Failure;
pub use self::options::Options;

/// Runs the command, and returns its exit code. The first argument is the program's name.
///
/// It takes over the process's Ctrl-C and panic messages, so call it once, as the whole of a `main`.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Cli::try_parse_from(args) {
        Ok(cli) => cli.command,
        Err(help_or_error) => {
            let _ = help_or_error.print();
            return help_or_error.exit_code() as u8;
        }
    };
    let last_panic = console::defer_panic_messages();
    let outcome = std::panic::catch_unwind(|| carry_out(command)).unwrap_or_else(|_| {
        let message = last_panic.lock().map(|message| message.clone()).unwrap_or_default();
        Err(Failure::Failed(format!("this is a fault in nfb-gpu; please report it: {message}")))
    });
    outcome.map_or_else(Failure::report, |()| 0)
}

fn carry_out(command: Command) -> Result<(), Failure> {
    match command {
        Command::Deblur { kernel, args } => restore::run(Some(&kernel), &args),
        Command::Denoise { args } => restore::run(None, &args),
        Command::Degrade(args) => degrade::run(&args),
        Command::Psf(args) => psf::run(&args),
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
