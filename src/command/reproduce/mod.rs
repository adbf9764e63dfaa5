//! `nfb-gpu reproduce`.

mod args;
mod constrained;
mod images;
mod rows;
mod table;

pub use self::args::Args;
use self::args::Experiment;
use self::table::Table;
use crate::command::failure::Failure;

pub fn run(args: &Args) -> Result<(), Failure> {
    type Run = fn(&Args, &mut Table) -> Result<(), Failure>;
    let (name, run): (&str, Run) = match args.experiment {
        Experiment::Deblur => ("deblur", images::deblur),
        Experiment::Denoise => ("denoise", images::denoise),
        Experiment::Constrained => ("constrained", constrained::run),
    };
    let mut table = Table::create(&args.output, name)?;
    run(args, &mut table)?;
    table.finish()
}
