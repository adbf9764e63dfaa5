//! The time of the CPU's FFT, there and back on one thread: `cargo bench --bench transform -- [WIDTHxHEIGHT...]`.
//!
//! It transforms two real planes, as an iteration of Douglas–Rachford does. `benches/fftw.py` runs this
//! beside FFTW.

mod common;

use std::time::Instant;

use nfb_gpu::model::geometry::Size;
use nfb_gpu::simd::fft::plane::PlaneFft;
use nfb_gpu::simd::field::Field;
use nfb_gpu::simd::lanes::VectorUnit;

use crate::common::{Outcome, arguments, least};

const PLANES: usize = 2;

fn main() -> Outcome<()> {
    let sizes = Some(arguments()).filter(|sizes| !sizes.is_empty()).unwrap_or(vec!["540x576".to_owned()]);
    for text in sizes {
        let (width, height) = text.split_once('x').ok_or("give sizes such as 540x576")?;
        let size = Size { width: width.parse()?, height: height.parse()? };
        let seconds = rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| time(size));
        println!("{text} {:.4} ms", 1e3 * seconds);
    }
    Ok(())
}

/// The planes are zero, which keeps an unnormalised transform from overflowing and changes no timing.
fn time(size: Size) -> f64 {
    let fft = PlaneFft::new(VectorUnit::detect().level(), size);
    let (mut planes, mut buffers) = (Field::zeros(PLANES * size.area()), [Field::default()]);
    let mut spectrum = Field::zeros(PLANES * 2 * fft.across.bins() * size.height);
    let there_and_back = |_| {
        let started = Instant::now();
        let lines = planes.vectors_mut().chunks_exact_mut(size.width);
        lines
            .zip(spectrum.pairs_mut().chunks_exact_mut(fft.across.bins()))
            .for_each(|(line, bins)| fft.across.forward(line, bins));
        fft.filter_columns(spectrum.pairs_mut(), &mut buffers, |_, _| {});
        let lines = planes.vectors_mut().chunks_exact_mut(size.width);
        lines
            .zip(spectrum.pairs().chunks_exact(fft.across.bins()))
            .for_each(|(line, bins)| fft.across.inverse(bins, line));
        started.elapsed().as_secs_f64()
    };
    least(&(0..50).map(there_and_back).collect::<Vec<f64>>())
}
