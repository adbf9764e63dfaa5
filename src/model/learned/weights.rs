//! The steps' trained weights, in the order in which `training/step_network.py` writes them.

use std::array::from_fn;
use std::sync::LazyLock;

use super::{DEEP, RESPONSES, STATE, STEPS};
use crate::fitted;

/// The numbers that sum up a problem. See [`super::tuning`].
pub const NOTES: usize = 13;

pub struct Weights {
    /// For luminance and for colour, and each power of `|∇|²`: the log of its factor in `P`, and how that follows the level.
    pub base: [[f32; 3]; 2],
    pub slope: [[f32; 3]; 2],
    /// From the notes to the log of `scale`, to `bias` and to `shift`.
    pub tuning: [[f32; NOTES]; 2 * RESPONSES + STATE],
    /// From a block's [situation](super::Ground) to `h`.
    pub situate: [[f32; 2]; STATE],
    pub layers: Layers<Taps>,
}

/// The inputs of `analyse` are the four pixels of each plane of the picture, and then of the data step. The outputs of
/// `up` are four blocks in turn, and those of `rebuild` the four pixels of each plane.
pub struct Layers<L> {
    pub analyse: L,
    pub mix: L,
    pub down: L,
    pub first: L,
    pub second: L,
    pub up: L,
    pub blend: L,
    pub gate: L,
    pub rebuild: L,
}

/// A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels.
pub struct Taps {
    pub inputs: usize,
    pub outputs: usize,
    pub side: usize,
    /// By output, row, column and input.
    pub values: Vec<f32>,
}

impl Weights {
    /// Those for pictures of 1 or 3 channels.
    pub fn of(channels: usize) -> &'static [Self; STEPS] {
        static GREY: LazyLock<[Weights; STEPS]> = LazyLock::new(|| Weights::read(1));
        static COLOUR: LazyLock<[Weights; STEPS]> = LazyLock::new(|| Weights::read(3));
        if channels == 1 { &GREY } else { &COLOUR }
    }

    fn read(channels: usize) -> [Self; STEPS] {
        let mut numbers = fitted::halves(fitted::learned::WEIGHTS);
        let mut next = || numbers.next().expect("the file holds all the weights");
        from_fn(|_| {
            let [base, slope] = from_fn(|_| from_fn(|_| from_fn(|_| next())));
            let (tuning, situate) = (from_fn(|_| from_fn(|_| next())), from_fn(|_| from_fn(|_| next())));
            let mut taps = |inputs: usize, outputs: usize, side: usize| {
                let values = (0..outputs * side * side * inputs).map(|_| next()).collect();
                Taps { inputs, outputs, side, values }
            };
            // A grey picture's colour differences are zero, and stay so.
            let layers = Layers {
                analyse: taps(24, RESPONSES, 3).with_inputs(|input| input % 12 < 4 * channels),
                mix: taps(RESPONSES, STATE, 1),
                down: taps(STATE, DEEP, 2),
                first: taps(DEEP, DEEP, 3),
                second: taps(DEEP, DEEP, 3),
                up: taps(DEEP, 4 * STATE, 1),
                blend: taps(STATE, STATE, 3),
                gate: taps(STATE, RESPONSES, 1),
                rebuild: taps(RESPONSES, 12, 3).with_outputs(4 * channels),
            };
            Self { base, slope, tuning, situate, layers }
        })
    }
}

impl<L> Layers<L> {
    pub fn each(&self) -> [&L; 9] {
        let Self { analyse, mix, down, first, second, up, blend, gate, rebuild } = self;
        [analyse, mix, down, first, second, up, blend, gate, rebuild]
    }

    pub fn map<M>(&self, convert: impl Fn(&L) -> M) -> Layers<M> {
        let [analyse, mix, down, first, second, up, blend, gate, rebuild] = self.each().map(convert);
        Layers { analyse, mix, down, first, second, up, blend, gate, rebuild }
    }
}

impl Taps {
    /// One output's weights on one pixel's inputs.
    pub fn at(&self, output: usize, row: usize, column: usize) -> &[f32] {
        &self.values[((output * self.side + row) * self.side + column) * self.inputs..][..self.inputs]
    }

    fn with_inputs(self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept = self.values.iter().enumerate().filter(|(at, _)| is_kept(at % self.inputs));
        let inputs = (0..self.inputs).filter(|&input| is_kept(input)).count();
        Self { inputs, values: kept.map(|(_, &value)| value).collect(), ..self }
    }

    fn with_outputs(mut self, outputs: usize) -> Self {
        self.values.truncate(outputs * self.side * self.side * self.inputs);
        Self { outputs, ..self }
    }
}
