//! The [learned steps](crate::model::learned) on a GPU, in the buffers that Douglas–Rachford leaves. See
//! `shaders/common/learned.wgsl`.

use std::array::from_fn;

use super::abi::{self, Slot};
use super::douglas_rachford::{self, columns_in_memory, rows_back};
use super::fft;
use super::program::Buffer;
use super::shader::{Pass, wgsl};
use crate::model::geometry::Size;
use crate::model::learned::guidance::Guidance;
use crate::model::learned::tuning::Tuning;
use crate::model::learned::weights::{Taps, Weights};
use crate::model::learned::{DEEP, RESPONSES, STATE, extent, ground};
use crate::model::periodic::Grid;
use crate::model::problem::Problem;

/// The places that one workgroup of a layer covers, and the most groups of four outputs that it sums.
const LAYER_TILE: Size = Size { width: 32, height: 8 };
const MOST_GROUPS: usize = 4;

/// The blur of the pilot, and then each step.
pub struct Sequel {
    pub buffers: Vec<Buffer>,
    pub stages: Vec<Stage>,
}

/// Some passes, with the numbers that they take.
pub struct Stage {
    pub buffers: Vec<Buffer>,
    pub passes: Vec<Pass>,
}

impl Sequel {
    pub fn new(problem: &Problem, guidance: &Guidance) -> Self {
        let (grid, size, channels) =
            (Grid::new(&problem.blur).size, extent(&problem.blur), problem.channels());
        let columns = columns_in_memory(grid.width);
        let buffers = vec![
            // The loop's flag would stop the pass that both share.
            Buffer::zeroed(Slot::Control, size_of::<abi::Control>() / 4),
            Buffer::zeroed(Slot::States, RESPONSES * size.area() / 4),
            Buffer::zeroed(Slot::Pulls, 2 * STATE * size.area() / 4),
            Buffer::zeroed(Slot::Deep, 2 * DEEP * size.area() / 16),
            Buffer::zeroed(Slot::Gradient, 2 * channels * columns.len() * grid.height),
            Buffer::filled(Slot::Ground, &ground(problem, guidance)),
        ];

        let on_grid = |pass: Pass| douglas_rachford::on_grid(pass, channels).with(wgsl!("common/learned"));
        let filtering = [
            on_grid(fft::rows("learned_rows_forward", grid, [grid.height, 1, channels]))
                .with(wgsl!("passes/learned_rows_forward")),
            on_grid(fft::columns("learned_columns", grid, 1, [columns.len(), 1, channels]))
                .with(wgsl!("passes/learned_columns")),
            rows_back(grid, channels),
        ];
        let tiles = |shrinking: usize, planes: usize| {
            [(size.width / shrinking).div_ceil(32), (size.height / shrinking).div_ceil(8), planes]
        };
        let files = wgsl!("common/colour", "operators/fit", "passes/learned_unexplained");
        let unexplained = on_grid(Pass::new("learned_unexplained", files, tiles(1, 1)))
            .flag("OPPONENT", channels > 1)
            .flag("WEIGHTED", problem.weighting.is_some());
        let inputs = on_grid(Pass::new("learned_inputs", wgsl!("passes/learned_inputs"), tiles(2, channels)));

        let blank =
            abi::Learned { size: [size.width as u32, size.height as u32], ..bytemuck::Zeroable::zeroed() };
        let blurring = Stage {
            buffers: vec![Buffer::filled(Slot::Learned, &[blank])],
            passes: [&filtering[..], &[unexplained]].concat(),
        };
        let step = |((weights, tuning), stage): ((&Weights, Tuning), u32)| {
            let Tuning { damping, scale, bias, shift } = tuning;
            let damping = damping.map(|[flat, first, second]| [flat, first, second, 0.0]);
            let situate = from_fn(|part| weights.situate.map(|weights| weights[part]));
            let numbers = abi::Learned { stage, damping, scale, bias, shift, situate, ..blank };
            let (filters, layers) = layers(weights, size);
            Stage {
                buffers: vec![
                    Buffer::filled(Slot::Learned, &[numbers]),
                    Buffer::filled(Slot::Filters, &filters),
                ],
                passes: filtering.iter().chain([&inputs]).cloned().chain(layers.map(on_grid)).collect(),
            }
        };
        let steps = Weights::of(channels).iter().zip(Tuning::of(problem, guidance)).zip(1..).map(step);
        Self { buffers, stages: std::iter::once(blurring).chain(steps).collect() }
    }
}

/// A step's weights as `shaders/passes/learned_layer.wgsl` takes them, and a pass for each layer.
fn layers(weights: &Weights, size: Size) -> (Vec<Matrix>, [Pass; 9]) {
    // Each with the pixels, along either axis, that one of its outputs stands for.
    let files = [
        ("analyse", wgsl!("layers/analyse"), 2),
        ("mix", wgsl!("layers/mix"), 2),
        ("down", wgsl!("layers/down"), 4),
        ("first", wgsl!("layers/first"), 4),
        ("second", wgsl!("layers/second"), 4),
        ("up", wgsl!("layers/up"), 4),
        ("blend", wgsl!("layers/blend"), 2),
        ("gate", wgsl!("layers/gate"), 2),
        ("rebuild", wgsl!("layers/rebuild"), 2),
    ];
    let (mut filters, each) = (Vec::new(), weights.layers.each());
    let passes = from_fn(|index| {
        let ((name, file, shrinking), own) = (files[index], each[index]);
        // Halving is a mixing of four blocks' channels.
        let side = if own.side == 2 { 1 } else { own.side };
        let taps =
            Taps { inputs: own.inputs * (own.side / side).pow(2), side, values: own.values.clone(), ..*own };
        let (start, groups) = (filters.len(), MOST_GROUPS.min(taps.outputs / 4));
        filters.extend(matrices(&taps, groups));
        let workgroups = [
            (size.width / shrinking).div_ceil(LAYER_TILE.width),
            (size.height / shrinking).div_ceil(LAYER_TILE.height),
            taps.outputs / (4 * groups),
        ];
        Pass::new(name, wgsl!("passes/learned_layer"), workgroups)
            .with(file)
            .number("SHRINKING", shrinking)
            .number("SIDE", side)
            .number("INPUT_GROUPS", taps.inputs / 4)
            .number("OUTPUT_GROUPS", groups)
            .number("FILTERS_START", start)
    });
    (filters, passes)
}

/// For each of four inputs, its weights on four outputs.
type Matrix = [[f32; 4]; 4];

fn matrices(taps: &Taps, groups: usize) -> impl Iterator<Item = Matrix> {
    let lens = [groups, taps.side, taps.side, taps.inputs / 4, taps.outputs / (4 * groups)];
    (0..lens.iter().product()).map(move |index: usize| {
        let [group, row, column, inputs, workgroup] =
            from_fn(|n| index / lens[..n].iter().product::<usize>() % lens[n]);
        let outputs = 4 * (workgroup * groups + group);
        from_fn(|input| from_fn(|output| taps.at(outputs + output, row, column)[4 * inputs + input]))
    })
}
