//! The FFT route on a GPU. See `shaders/operators/fft.wgsl` and `shaders/common/halves.wgsl`.

use super::abi::Slot;
use super::fft;
use super::program::Program;
use super::shader::wgsl;
use crate::model::blur::Blur;
use crate::model::geometry::Size;

/// The complex plane that carries both halves of the padded frame.
pub fn grid(blur: &Blur) -> Size {
    Size { width: supported_length(blur.x.padded()), height: supported_length(padded_half(blur)) }
}

fn padded_half(blur: &Blur) -> usize {
    blur.y.observed.div_ceil(2) + blur.y.taps() - 1
}

fn supported_length(len: usize) -> usize {
    [1, 3, 9]
        .map(|odd| odd * len.div_ceil(odd).next_power_of_two().max(4))
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// Adds the route's buffers and passes, and returns the WGSL that reads their result.
pub fn add(program: &mut Program, blur: &Blur) -> &'static str {
    let (grid, channels) = (grid(blur), program.channels);
    program.frame.scratch_width = grid.width as u32;
    program.frame.scratch_len = grid.area() as u32;
    let taps = blur.psf.nonzero_taps().map(|tap| (tap.x, tap.y, tap.weight / grid.area() as f64));
    let transfer = fft::transfer(taps, grid, &fft::frequencies(grid.width));
    program.filled(Slot::Twiddles, &fft::twiddles(grid));
    program.filled(Slot::Transfer, &transfer);
    program.zeroed(Slot::Spectrum, 2 * channels * grid.area());

    let rows = |name: &'static str, count: usize| {
        fft::rows(name, grid, [count, 1, channels]).with(wgsl!("common/halves"))
    };
    program.passes.push(
        rows("fft_rows_forward", padded_half(blur))
            .with(wgsl!("operators/mirror", "passes/fft_rows_forward")),
    );
    for (adjoint, count) in [(false, blur.y.observed.div_ceil(2)), (true, padded_half(blur))] {
        let columns = fft::columns("fft_columns", grid, 1, [grid.width, 1, channels])
            .with(wgsl!("common/halves", "passes/fft_columns"));
        let back = rows("fft_rows_back", count).with(wgsl!("operators/fit", "passes/fft_rows_back"));
        program.passes.extend([columns, back].map(|pass| pass.flag("ADJOINT", adjoint)));
    }
    wgsl!("common/halves", "operators/padded_fourier")
}
