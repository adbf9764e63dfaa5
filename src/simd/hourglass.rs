//! The shape that the trained networks share. `training/networks.py` defines it, and writes the weights in this order.

use super::convolution::{Features, Finish, Spares};
use super::layer::Layer;

/// Down to a quarter of the resolution and up again.
pub struct Hourglass([Layer; 11]);

impl Hourglass {
    pub fn read(
        numbers: &mut impl Iterator<Item = f32>,
        inputs: usize,
        widths: [usize; 3],
        outputs: usize,
    ) -> Self {
        let [top, middle, bottom] = widths;
        let shapes = [
            (inputs, top, 3),
            (top, middle, 2),
            (middle, middle, 3),
            (middle, bottom, 2),
            (bottom, bottom, 3),
            (bottom, bottom, 3),
            (bottom, 4 * middle, 1),
            (middle, middle, 3),
            (middle, 4 * top, 1),
            (top, top, 3),
            (top, outputs, 3),
        ];
        Self(shapes.map(|(inputs, outputs, side)| Layer::read(numbers, inputs, outputs, side)))
    }

    /// The outputs, and the features at the lowest resolution.
    pub fn run(&self, input: Features, spares: &mut Spares) -> [Features; 2] {
        let [enter, down, descend, further, first, second, back, ascend, up, blend, leave] = &self.0;
        let through = |layer: &Layer, input: Features, finish: Finish, spares: &mut Spares| {
            let output = layer.apply(&input, finish, spares);
            spares.keep(input);
            output
        };
        let mut top = through(enter, input, Finish::Rectified, spares);
        let mut middle =
            through(descend, down.apply(&top, Finish::Rectified, spares), Finish::Residual, spares);
        let mut bottom = further.apply(&middle, Finish::Rectified, spares);
        let change = through(second, first.apply(&bottom, Finish::Rectified, spares), Finish::Linear, spares);
        for y in 0..bottom.size.height {
            bottom
                .row_mut(y)
                .iter_mut()
                .zip(change.row(y))
                .for_each(|(sum, value)| *sum = (*sum + value).max(0.0));
        }
        spares.keep(change);

        let folded = back.apply(&bottom, Finish::Linear, spares);
        middle.add_unfolded(&folded);
        spares.keep(folded);
        let folded = through(up, through(ascend, middle, Finish::Residual, spares), Finish::Linear, spares);
        top.add_unfolded(&folded);
        spares.keep(folded);
        [through(leave, through(blend, top, Finish::Residual, spares), Finish::Linear, spares), bottom]
    }
}
