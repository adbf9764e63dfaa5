//! The arguments of `reproduce`.

use std::path::PathBuf;

use crate::command::flags::HardwareFlags;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Experiment {
    /// FPDHF on three kernels and three sizes
    Deblur,
    /// FBF on a strongly monotone model, to 1e-9 on the float64 engine
    Denoise,
    /// FBHF on least squares with affine constraints
    Constrained,
}

#[derive(clap::Args)]
#[group(id = "reproduce")]
pub struct Args {
    pub experiment: Experiment,

    /// Run the paper's whole grid, with 20 realisations
    #[arg(long)]
    pub full: bool,

    /// Picture sides such as 128,256, or for constrained, shapes NxMxP such as 2000x800x100
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub sizes: Vec<String>,

    /// How many random draws to average [default: 2, or 20 with --full]
    #[arg(long, alias = "realizations", value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub realisations: Option<u16>,

    /// The first draw's seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,

    /// A folder with the paper's grey pictures, one of each side [default: the project's own scene]
    #[arg(long, value_name = "FOLDER")]
    pub images: Option<PathBuf>,

    /// The most iterations of one run [default: 5000; for constrained 2000, or 100000 with --full]
    #[arg(long, value_name = "N")]
    pub max_iter: Option<usize>,

    /// Let the safeguard replace a schedule that oscillates. It is off, as in the paper
    #[arg(long)]
    pub safeguard: bool,

    /// The folder for the CSV and the plots
    #[arg(short, long, value_name = "FOLDER", default_value = "reproduction")]
    pub output: PathBuf,

    #[command(flatten, next_help_heading = "Hardware")]
    pub hardware: HardwareFlags,
}

impl Args {
    pub fn realisations(&self) -> usize {
        self.realisations.map_or(if self.full { 20 } else { 2 }, usize::from)
    }

    pub fn seeds(&self) -> impl Iterator<Item = u64> {
        (0..self.realisations() as u64).map(|offset| self.seed.wrapping_add(offset))
    }
}
