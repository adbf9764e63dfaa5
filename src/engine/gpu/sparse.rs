//! The sparse route on a GPU. See `shaders/operators/tap_sum.wgsl`.

use super::abi::Slot;
use super::program::Program;
use super::shader::wgsl;
use crate::model::blur::Blur;
use crate::model::geometry::Size;

/// One channel of a scratch plane: the padded frame, room for the zeros before the residual, and the
/// rows that a thread's last group of four may overrun.
pub fn scratch(blur: &Blur) -> Size {
    Size { width: blur.x.padded(), height: blur.y.padded() + blur.y.taps() + 3 }
}

/// Adds the route's buffers and passes, and returns the WGSL that reads their result.
pub fn add(program: &mut Program, blur: &Blur) -> &'static str {
    let scratch = scratch(blur);
    let taps: Vec<[u32; 2]> = blur
        .psf
        .nonzero_taps()
        .map(|tap| [(tap.y * scratch.width + tap.x) as u32, (tap.weight as f32).to_bits()])
        .collect();
    program.frame.scratch_width = scratch.width as u32;
    program.frame.scratch_len = scratch.area() as u32;
    program.frame.tap_count = taps.len() as u32;
    program.frame.residual_start = (blur.y.taps() * scratch.width) as u32;
    program.filled(Slot::Taps, &taps);
    program.zeroed(Slot::Padded, program.channels * scratch.area());
    program.zeroed(Slot::Residual, program.channels * scratch.area());

    let in_fours = |size: Size| Size { height: size.height.div_ceil(4), ..size };
    let passes = [
        program.per_pixel("sparse_pad", wgsl!("operators/mirror", "passes/sparse_pad"), blur.padded()),
        program.per_pixel(
            "sparse_residual",
            wgsl!("operators/fit", "operators/tap_sum", "passes/sparse_residual"),
            in_fours(blur.observed()),
        ),
        program.per_pixel(
            "sparse_adjoint",
            wgsl!("operators/tap_sum", "passes/sparse_adjoint"),
            in_fours(blur.padded()),
        ),
    ];
    program.passes.extend(passes);
    wgsl!("operators/padded_sparse")
}
