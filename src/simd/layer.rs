//! One layer of a small convolutional network, a row at a time, on pixels whose channels lie side by side.

use super::field::Field;
use super::lanes::{MAX_LANES, VectorUnit};
use super::products::{Group, Row, Sums};
use super::winograd::{self, POINTS, Tiled};

/// A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels.
pub struct Layer {
    pub side: usize,
    pub inputs: usize,
    /// Padded to whole vectors.
    pub outputs: usize,
    groups: Vec<Group>,
}

impl Layer {
    /// `taps` are by output, row, column and input. Outputs beyond the `biases` have none.
    pub fn new(inputs: usize, side: usize, taps: &[f32], biases: &[f32]) -> Self {
        let (mut len, mut taps) = (side * side * inputs, taps.to_vec());
        if winograd::suits(side, inputs) {
            let at_point = |at: usize| {
                let (output, point, row) = (at / (2 * len), at / (3 * inputs) % POINTS, at / inputs % 3);
                let first = output * len + 3 * row * inputs + at % inputs;
                winograd::at_points([0, 1, 2].map(|column| taps[first + column * inputs]))[point]
            };
            (taps, len) = ((0..2 * taps.len()).map(at_point).collect(), 2 * len);
        }
        let (outputs, mut groups, mut first, taps) =
            ((taps.len() / len).next_multiple_of(MAX_LANES), Vec::new(), 0, &taps);
        while first < outputs {
            // Two vectors at a time, or three where one would be left over: a lone one waits for its loads.
            let own = first..if outputs - first <= 3 * MAX_LANES { outputs } else { first + 2 * MAX_LANES };
            let on = |input: usize| own.clone().map(move |output| taps.get(output * len + input));
            let weights = own.clone().map(|output| biases.get(output)).chain((0..len).flat_map(on));
            let weights = Vec::from_iter(weights.map(|weight| weight.copied().unwrap_or(0.0)));
            groups.push(Group { first, len: own.len(), weights: Field::from_slice(&weights) });
            first = own.end;
        }
        Self { side, inputs, outputs, groups }
    }

    /// Takes each output's taps, and then the biases.
    pub fn read(numbers: &mut impl Iterator<Item = f32>, inputs: usize, outputs: usize, side: usize) -> Self {
        let taps: Vec<f32> = numbers.take(outputs * side * side * inputs).collect();
        Self::new(inputs, side, &taps, &numbers.take(outputs).collect::<Vec<f32>>())
    }

    /// The input's pixels for each of the output's, along either axis.
    pub fn step(&self) -> usize {
        if self.side == 2 { 2 } else { 1 }
    }

    /// The multiply-adds that are done for one pixel of the output.
    pub fn work(&self) -> usize {
        let halved = usize::from(winograd::suits(self.side, self.inputs));
        (self.side * self.side * self.inputs * self.outputs) >> halved
    }

    /// Each of the `rows` starts with the first pixel that the first sum reads.
    pub fn sum_row(&self, unit: VectorUnit, rows: &[&[f32]], sums: Sums) {
        let row = Row {
            groups: &self.groups,
            inputs: self.inputs,
            outputs: self.outputs,
            step: self.step(),
            rows,
            sums,
        };
        if winograd::suits(self.side, self.inputs) { unit.run(Tiled(row)) } else { unit.run(row) }
    }
}
