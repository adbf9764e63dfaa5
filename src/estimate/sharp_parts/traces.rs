//! What tells a sharp part from a blurred one: above all, power at the frequencies that the kernel would have removed.

use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::estimate::grey::view::View;
use crate::fitted::sharp_parts as fitted;
use crate::model::geometry::Size;
use crate::model::logarithm::log;
use crate::model::periodic::continued;
use crate::model::statistics::quantile;
use crate::model::tone::Curve;
use crate::simd::convolution::{Features, Spares};
use crate::simd::fft::whole::Fft;
use crate::simd::lanes::{combined, sum};

/// Each is measured in square cells of this side.
pub const CELL: usize = 4;
pub const TRACES: usize = 12;
/// The place among them of the share that is missing.
const HOLES: usize = 8;

/// For a view from 0 to 1, in a number of cells that the network can halve twice. None if the kernel's stopband is so
/// evenly filled that it holds nothing but noise.
pub fn traces(view: &View, kernel: &Kernel, scale: f32, spares: &mut Spares) -> Option<Features> {
    let (seen, margin) = (view.size(), kernel.side().max(4 * CELL));
    let fft = &mut Fft::covering(Size { width: seen.width + margin, height: seen.height + margin });
    let (gain, roughness, stride) = (kernel.transfer(fft).power(), fft.roughness(), fft.size().width);
    let [narrow, wide] = fitted::DAMPINGS.map(|damping| {
        combined([&gain, &roughness], |[gain, rough]| damping * rough / (gain + damping * rough))
    });
    let cells = Size { width: seen.width.div_ceil(CELL), height: seen.height.div_ceil(CELL) };
    let power = |plane: &[f32]| pooled(&combined([plane], |[value]| value * value), stride, cells);

    let observed = continued(&view.grey.values, seen, fft.size());
    let spectrum = fft.forward(&observed);
    let stopped = power(&fft.inverse(spectrum.clone().filtered(narrow.iter().copied())));
    let near = Plane { size: cells, values: stopped.clone() }.smoothed(1.5).values;
    let (loudest, quiet) = (near.iter().copied().fold(0.0, f32::max), quantile(near, fitted::QUIET_RANK));
    if loudest <= fitted::NOISE_RANGE * quiet.min(fitted::MOST_NOISE.powi(2)) {
        return None;
    }

    let weakened = power(&fft.inverse(spectrum.filtered(wide.iter().copied())));
    let light = fft.forward(&combined([&observed], |[value]| Curve::Camera.undo(value)));
    let in_light = power(&fft.inverse(light.filtered(narrow.iter().copied())));
    let levels = pooled(&observed, stride, cells);
    let in_light = combined([&in_light, &levels], |[power, level]| {
        power * Curve::Camera.slope(Curve::Camera.undo(level)).powi(2)
    });
    let later = |offset: usize| [&observed[offset..], &observed[..offset]].concat();
    let [fine, coarse] = [1, CELL].map(|step| {
        let steps = combined([&observed, &later(step), &later(step * stride)], |[here, right, below]| {
            (right - here).powi(2) + (below - here).powi(2)
        });
        pooled(&steps, stride, cells)
    });
    let twists =
        power(&combined([&observed, &later(1), &later(stride), &later(stride + 1)], |[a, b, c, d]| {
            a - b - c + d
        }));
    let [clipped, holes] = [&view.clipped, &view.holes].map(|shares| {
        shares.as_ref().map_or(vec![0.0; cells.area()], |shares| {
            pooled(&continued(&shares.values, seen, fft.size()), stride, cells)
        })
    });
    // The share of a sharp scene's gradient that the narrow band would hold.
    let scene = combined([&roughness], |[rough]| (rough + 0.01).recip());
    let share = sum(&combined([&narrow, &scene], |[band, scene]| band * band * scene))
        / sum(&combined([&roughness, &scene], |[rough, scene]| rough * scene));

    let scaled = |power: f32| 0.3 * log(power + 1e-9) + 3.0;
    let powers = [stopped, weakened, in_light, fine, coarse, twists]
        .map(|plane| combined([&plane], |[power]| scaled(power)));
    let constants = [
        0.5 * share.ln() + 1.5,
        (kernel.area().ln() - 3.5 - 2.0 * scale.ln()).min(1.5),
        (100.0 * view.compression).min(3.0),
    ];
    let size = Size { width: cells.width.next_multiple_of(4), height: cells.height.next_multiple_of(4) };
    let mut features = spares.take(size, TRACES);
    for y in 0..size.height {
        for (x, own) in features.row_mut(y).chunks_exact_mut(TRACES).enumerate() {
            let at = y.min(cells.height - 1) * cells.width + x.min(cells.width - 1);
            own[..6].copy_from_slice(&powers.each_ref().map(|plane| plane[at]));
            own[6..=HOLES].copy_from_slice(&[
                3.0 * levels[at] - 1.0,
                of_share(clipped[at]),
                of_share(holes[at]),
            ]);
            own[HOLES + 1..].copy_from_slice(&constants);
        }
    }
    Some(features)
}

fn of_share(share: f32) -> f32 {
    3.0 * share.sqrt()
}

/// Whether most of the cell with these traces is missing.
pub fn is_hole(traces: &[f32]) -> bool {
    traces[HOLES] > of_share(0.5)
}

/// The mean of each cell in the corner of a grid.
fn pooled(grid: &[f32], stride: usize, cells: Size) -> Vec<f32> {
    let mut means = Vec::with_capacity(cells.area());
    for rows in grid.chunks_exact(CELL * stride).take(cells.height) {
        let lines: [&[f32]; CELL] = std::array::from_fn(|row| &rows[row * stride..][..CELL * cells.width]);
        let sums = combined(lines, |values| values.iter().sum());
        means.extend(sums.chunks_exact(CELL).map(|sums| sums.iter().sum::<f32>() / (CELL * CELL) as f32));
    }
    means
}
