//! `nfb-gpu degrade`.

use std::path::PathBuf;

use crate::experiment::degrade::degrade;
use crate::io::Writer;

use crate::command::failure::Failure;
use crate::command::input::Input;
use crate::command::kernel;
use crate::command::output::{self, output_format};
use crate::command::{console, flags};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// The sharp picture, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    #[arg(short, long, value_name = "KERNEL", help = format!("The blur: {}", kernel::FORMS))]
    kernel: String,

    /// The noise's standard deviation as a fraction of full scale, or in a float file's units; the paper's is 0.0316
    #[arg(long, value_name = "SD", value_parser = flags::finite, default_value_t = 0.0)]
    noise: f64,

    /// The same seed gives the same noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    if !(0.0..=1e30).contains(&args.noise) {
        return Err(Failure::Usage(format!("--noise must be from 0 to 1e30, not {}", args.noise)));
    }
    let psf = kernel::load(&args.kernel)?;
    let mut warnings = psf.warnings().to_vec();
    let mut reader = Input::new(&args.input).open()?;
    let destination = output::destination(&args.output);
    let mut writer = Writer::create(
        &destination,
        output_format(&destination, None, reader.format().default_output())?,
        reader.page_count(),
    )?;
    let mut seed = args.seed;
    while let Some(mut page) = reader.next_page()? {
        page.image = degrade(&page.image, &psf, args.noise, seed)?;
        warnings.extend(reader.take_warnings().into_iter().chain(writer.write_page(&page)?));
        seed = seed.wrapping_add(1);
    }
    writer.finish()?.commit()?;
    warnings.sort();
    warnings.dedup();
    warnings.into_iter().for_each(console::warn);
    Ok(())
}
