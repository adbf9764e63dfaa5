//! The layers that the refiner's networks are made of.

use nfb_gpu::model::geometry::Size;
use nfb_gpu::simd::convolution::{Finish, Spares};
use nfb_gpu::simd::lanes::VectorUnit;
use nfb_gpu::simd::layer::Layer;

use crate::common::{assert_close, random};

#[test]
fn each_kind_of_layer_is_its_plain_sum_on_every_vector_unit() {
    let spares = &mut Spares::default();
    for ([width, height], inputs, outputs, side, finish) in [
        ([29, 5], 48, 48, 3, Finish::Residual),
        ([26, 6], 8, 35, 2, Finish::Rectified),
        ([1, 1], 68, 3, 1, Finish::Linear),
        ([4, 13], 16, 64, 3, Finish::Linear),
    ] {
        let len = side * side * inputs;
        let [weights, values] =
            [(outputs * (len + 1), 1), (width * height * inputs, 2)].map(|(len, seed)| random(len, seed));
        let layer = Layer::read(&mut weights.iter().map(|&weight| weight as f32), inputs, outputs, side);
        let mut input = spares.take(Size { width, height }, inputs);
        for (y, row) in values.chunks_exact(width * inputs).enumerate() {
            input.row_mut(y).iter_mut().zip(row).for_each(|(own, &value)| *own = value as f32);
        }
        let at = |x: usize, y: usize, channel: usize| {
            if x < width && y < height { values[(y * width + x) * inputs + channel] } else { 0.0 }
        };
        let step = if side == 2 { 2 } else { 1 };
        let plain = |index: usize| {
            let (x, y, output) =
                (index / outputs % (width / step), index / outputs / (width / step), index % outputs);
            let term = |tap: usize| {
                let [x, y] = [(x, tap / inputs % side), (y, tap / inputs / side)]
                    .map(|(at, near)| (step * at + near).wrapping_sub(side / 3));
                weights[output * len + tap] * at(x, y, tap % inputs)
            };
            let sum = weights[outputs * len + output] + (0..len).map(term).sum::<f64>();
            match finish {
                Finish::Linear => sum as f32,
                Finish::Rectified => sum.max(0.0) as f32,
                Finish::Residual => (sum + at(x, y, output)).max(0.0) as f32,
            }
        };
        let expected: Vec<f32> = (0..(width / step) * (height / step) * outputs).map(plain).collect();
        for unit in VectorUnit::all() {
            let output = layer.apply_on(unit, &input, finish, spares);
            let found: Vec<f32> = output.pixels().flat_map(|pixel| pixel[..outputs].to_vec()).collect();
            assert_close(&found, &expected, 2e-4, unit.name());
            // Its values must not show in whatever uses the memory next.
            spares.keep(output);
        }
    }
}
