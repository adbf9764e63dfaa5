//! Deblurs a file through the library: `cargo run --release --example deblur IN KERNEL OUT`.

use std::error::Error;
use std::ops::ControlFlow;

use nfb_gpu::{Hardware, Image, Psf, Restorer, Settings};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, kernel, output] = match &arguments[..] {
        [] => ["assets/blurred.png", "avg9", "restored.png"],
        [input, kernel, output] => [input, kernel, output].map(String::as_str),
        _ => return Err("give IN KERNEL OUT, or nothing for the sample".into()),
    };
    let (blurred, psf) = (Image::open(input)?, kernel.parse::<Psf>()?);

    let mut restorer = Restorer::new(&Hardware::default())?;
    restorer.on_progress(|progress| {
        eprint!("\r{:3.0}%", 100.0 * progress.fraction);
        ControlFlow::Continue(())
    });
    let restored = restorer.deblur(&blurred, &psf, &Settings::default())?;
    restored.image.save(output)?;

    let report = restored.report;
    eprintln!(
        "\r{output}: {:?} after {} iterations on {}",
        report.status, report.iterations, report.device_name
    );
    Ok(())
}
