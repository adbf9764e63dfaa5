//! The command line's shape.

use clap::{Parser, Subcommand};

use crate::command::restore::args::{KernelArgs, RestoreArgs};
use crate::command::{bench, degrade, psf, reproduce};

/// Restores blurred, noisy images on any GPU or on the CPU.
#[derive(Parser)]
#[command(name = "nfb-gpu", version, max_term_width = 110)]
#[command(after_help = "Examples:\n  nfb-gpu deblur photo.jpg\n  nfb-gpu deblur photo.jpg --kernel disk:4")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Remove blur and noise; the blur is found in the picture unless --kernel names it
    Deblur {
        #[command(flatten)]
        kernel: KernelArgs,
        #[command(flatten)]
        args: RestoreArgs,
    },
    /// Remove noise
    Denoise {
        #[command(flatten)]
        args: RestoreArgs,
    },
    /// Blur a sharp picture and add noise, to make a test case
    Degrade(degrade::Args),
    /// Write a microscope's PSF as a stack
    Psf(psf::Args),
    /// Time 512×512 restorations on the GPU beside the CPU
    Bench(bench::Args),
    /// Rerun the experiments of Maulén, Roldán and Vega beside their figures
    Reproduce(reproduce::Args),
    /// List the devices that can be used
    Devices,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}
