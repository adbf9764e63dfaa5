//! The arguments of `deblur` and `denoise`.

use std::path::PathBuf;

use crate::io::{Depth, Format};
use clap::Args;

use crate::command::flags;
use crate::command::options::{BlurFlags, RestoreFlags};

/// Those of `deblur` alone.
#[derive(Args)]
pub struct KernelArgs {
    #[command(flatten)]
    pub blur: BlurFlags,

    /// Write the PSF that was used at the centre, as a picture, .npy or text (.txt, .csv) that --kernel reads back
    #[arg(long, value_name = "FILE", help_heading = "Finding the blur")]
    pub save_kernel: Option<PathBuf>,

    /// Write one picture of a telling crop before and after, and of the PSF enlarged, or of where each applies
    #[arg(long, value_name = "FILE", help_heading = "Finding the blur")]
    pub preview: Option<PathBuf>,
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

    /// A picture of the same size, in which black marks the pixels to disregard and leave as they are
    #[arg(long, value_name = "FILE")]
    pub mask: Option<PathBuf>,

    /// The format of outputs that -o does not name, such as png, tif or npy [default: the input's; PNG for JPEG]
    #[arg(long, value_name = "EXT", value_parser = flags::format, help_heading = "Files")]
    pub format: Option<Format>,

    /// The output's sample type; float has no ceiling, and needs .tif, .fits or .npy [default: the input's]
    #[arg(long, value_parser = flags::one_of(&[("8", Depth::Eight), ("16", Depth::Sixteen), ("float", Depth::Float)]), help_heading = "Files")]
    pub depth: Option<Depth>,

    /// Leave out inputs whose output exists, to resume a batch
    #[arg(long, help_heading = "Files")]
    pub skip_existing: bool,

    #[command(flatten)]
    pub flags: RestoreFlags,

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

impl RestoreArgs {
    /// For an output that is not named after this input's format: the one asked for, or one that can hold floats.
    pub fn format_for(&self, input: Format) -> Format {
        let own = input.default_output();
        self.format.unwrap_or(if self.depth == Some(Depth::Float) && !own.holds_floats() {
            Format::Tiff
        } else {
            own
        })
    }
}
