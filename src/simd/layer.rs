//! One layer of a small convolutional network, a row at a time, on pixels whose channels lie side by side.

use super::field::Field;
use super::lanes::{MAX_LANES, VectorUnit};
use super::products::{Group, Row, Sums};
use super::winograd::{self, Tiled};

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
        let (len, taps) = match (winograd::suits(side, inputs), side * side * inputs) {
            (true, len) => (2 * len, &winograd::transformed(taps, inputs)[..]),
            (false, len) => (len, taps),
        };
        let (outputs, mut groups, mut first) =
            ((taps.len() / len).next_multiple_of(MAX_LANES), Vec::new(), 0);
        while first < outputs {
            // Two vectors at a time, or three where one would be left over: a lone one waits for its loads.
            let width = if outputs - first <= 3 * MAX_LANES { outputs - first } else { 2 * MAX_LANES };
            let mut weights = vec![0.0; (1 + len) * width];
            for (lane, taps) in taps.chunks_exact(len).skip(first).take(width).enumerate() {
                weights[lane] = biases.get(first + lane).copied().unwrap_or(0.0);
                weights[width..].chunks_exact_mut(width).zip(taps).for_each(|(row, &tap)| row[lane] = tap);
            }
            groups.push(Group { first, len: width, weights: Field::from_slice(&weights) });
            first += width;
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
