//! `nfb-gpu psf`.

use std::path::{Path, PathBuf};

use super::depth::wanted;
use super::failure::Failure;
use super::options::OPTICS_HELP;
use crate::io::{Format, save_volume};
use crate::model::volume::block::Extent;
use crate::model::volume::microscope::Microscope;
use crate::{Optics, Volume};

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "KEY=VALUE,...", help = OPTICS_HELP)]
    optics: String,

    /// The most pixels across and down
    #[arg(long, value_name = "N", default_value_t = 129, value_parser = clap::value_parser!(u16).range(1..=1025))]
    size: u16,

    /// The number of planes
    #[arg(long, value_name = "N", default_value_t = 65, value_parser = clap::value_parser!(u16).range(1..=513))]
    planes: u16,

    /// The .tif or .fits file to write. Only the first keeps the voxel's size
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let [optics] = Optics::parse(&args.optics)?[..] else {
        return Err(Failure::Usage("a PSF is that of one channel; give one value for each key".to_owned()));
    };
    if let missing @ [_, ..] = &optics.missing()[..] {
        return Err(Failure::Usage(format!("the optics are not complete; add {}", wanted(missing, &optics))));
    }
    check_format("-o", &args.output)?;
    let microscope = Microscope::new(&optics)?;
    let psf = microscope.psf(Extent::new([args.size, args.size, args.planes].map(usize::from)));
    save_volume(&Volume::of_block(&psf, microscope.voxel().map(Some)), &args.output)?;
    let ([width, height, depth], path) = (psf.extent.sides(), args.output.display());
    super::console::print(format!("{path}: {width}×{height}×{depth} voxels, for {}", microscope.optics()));
    Ok(())
}

pub fn check_format(flag: &str, path: &Path) -> Result<(), Failure> {
    match Format::from_path(path) {
        Ok(Format::Tiff | Format::Fits) => Ok(()),
        _ => Err(Failure::Usage(format!(
            "{} cannot hold a PSF of several planes; give {flag} a .tif or .fits file",
            path.display()
        ))),
    }
}
