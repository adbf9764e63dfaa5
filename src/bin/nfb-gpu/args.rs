//! The command line's shape.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use nfb_gpu::io::Format;

use crate::flags::{self, HardwareFlags, MethodFlags, ModelFlags};
use crate::{bench, degrade, reproduce};

/// Restores blurred, noisy images on any GPU or on the CPU.
#[derive(Parser)]
#[command(name = "nfb-gpu", version, max_term_width = 110)]
#[command(after_help = "Example:\n  nfb-gpu deblur photo.png --kernel disk:4")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Remove a known blur, and noise
    Deblur {
        #[command(flatten)]
        kernel: KernelFlag,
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
    /// Time 512×512 restorations on the GPU beside the CPU
    Bench(bench::Args),
    /// Rerun the experiments of Maulén, Roldán and Vega beside their figures
    Reproduce(reproduce::Args),
    /// List the devices that can be used
    Devices,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct KernelFlag {
    /// The blur: gauss:SIGMA (soft), disk:RADIUS (out of focus), motion:LENGTH,DEGREES, avgN (box), gauss3,
    /// moffat:FWHM,BETA, airy:RADIUS, or a PSF file (picture, .npy or text)
    #[arg(short, long, value_name = "KERNEL")]
    pub kernel: String,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct RestoreArgs {
    /// Pictures, folders of them, or - for standard input
    #[arg(value_name = "IN", required = true)]
    pub inputs: Vec<PathBuf>,

    /// A file, a folder, or - for standard output [default: IN with .deblurred or .denoised in its name]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,

    /// A factor on the automatic weights: 2 is smoother, 0.5 sharper [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = flags::finite)]
    pub strength: Option<f64>,

    /// Solve an sRGB picture in linear light, where a lens blurs it
    #[arg(long)]
    pub linear_light: bool,

    /// The format of outputs that -o does not name, such as png, tif or npy [default: the input's; PNG for JPEG]
    #[arg(long, value_name = "EXT", value_parser = flags::format, help_heading = "Files")]
    pub format: Option<Format>,

    /// Leave out inputs whose output exists, to resume a batch
    #[arg(long, help_heading = "Files")]
    pub skip_existing: bool,

    #[command(flatten, next_help_heading = "Model")]
    pub model: ModelFlags,
    #[command(flatten, next_help_heading = "Method")]
    pub method: MethodFlags,
    #[command(flatten, next_help_heading = "Hardware")]
    pub hardware: HardwareFlags,

    /// The sharp picture, to measure PSNR and SSIM against
    #[arg(long, value_name = "FILE", help_heading = "Reporting")]
    pub reference: Option<PathBuf>,

    /// Write a summary as JSON (- for standard output)
    #[arg(long, value_name = "FILE", help_heading = "Reporting")]
    pub report: Option<PathBuf>,

    /// Write each iteration's residuals as CSV
    #[arg(long, value_name = "FILE", help_heading = "Reporting")]
    pub trace: Option<PathBuf>,

    /// Draw the convergence curve as SVG
    #[arg(long, value_name = "FILE", help_heading = "Reporting")]
    pub plot: Option<PathBuf>,

    /// Print only warnings and errors
    #[arg(short, long, help_heading = "Reporting")]
    pub quiet: bool,
}
