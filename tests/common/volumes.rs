//! Small z-stacks, and problems of counted light for the engines.

use nfb_gpu::engine::interface::Engine;
use nfb_gpu::engine::reference::ReferenceEngine;
use nfb_gpu::experiment::specimens::counted;
use nfb_gpu::model::volume::block::{Block, Extent};
use nfb_gpu::model::volume::microscope::Microscope;
use nfb_gpu::model::volume::problem::{Problem, Sheet};
use nfb_gpu::model::volume::terms::{UNSEEN, Weights};
use nfb_gpu::{Image, Optics, Volume};

use super::engines::step;
use super::{assert_close, mapped, random};

/// Of an oil lens, with these keys in place of its own.
pub fn optics(keys: &str) -> Optics {
    let lens = "na=1.4,emission=520,immersion=oil,sample=oil,pixel=0.08,spacing=0.2";
    Optics::parse(keys).unwrap()[0].or(Optics::parse(lens).unwrap()[0])
}

pub fn point_spread(optics: &Optics, sides: [usize; 3]) -> Block {
    Microscope::new(optics).unwrap().psf(Extent::new(sides))
}

/// Small crosses 12 pixels apart at various depths, each with a light of 1.
pub fn beads(sides: [usize; 3]) -> Block {
    Block::from_fn(Extent::new(sides), |[x, y, z]| {
        let depth = sides[2] / 2 + (x / 12 + 2 * (y / 12)) % 3 - 1;
        match (x % 12).abs_diff(6) + (y % 12).abs_diff(6) + 2 * z.abs_diff(depth) {
            0 => 0.4,
            1 => 0.15,
            _ => 0.0,
        }
    })
}

/// The counts of a scene by direct sums, on an offset of 100 and a glow of 2% of the peak, and the truth on that scale.
pub fn recorded(scene: &Block, optics: &Optics, peak: f64) -> (Volume, Vec<f32>) {
    let (sides, mut light) = (scene.extent.sides(), vec![0.0; scene.values.len()]);
    let psf = point_spread(optics, [41, 41, 2 * sides[2] - 1]);
    for (at, &value) in scene.values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
        let source = [at % sides[0], at / sides[0] % sides[1], at / sides[0] / sides[1]];
        for (at, sum) in light.iter_mut().enumerate() {
            let (here, own) =
                ([at % sides[0], at / sides[0] % sides[1], at / sides[0] / sides[1]], psf.extent.sides());
            let tap = [0, 1, 2].map(|axis| (here[axis] + own[axis] / 2).wrapping_sub(source[axis]));
            if (0..3).all(|axis| tap[axis] < own[axis]) {
                *sum += value * psf.at(tap);
            }
        }
    }
    let gain = peak as f32 / light.iter().copied().fold(0.0, f32::max);
    let glow = 0.02 * peak as f32;
    let plane = |(z, light): (usize, &[f32])| {
        let expected =
            Image::new(sides[0], sides[1], 1, light.iter().map(|own| gain * own + glow).collect()).unwrap();
        mapped(&counted(&expected, 1.0, 1.0, z as u64), |count| count + 100.0)
    };
    let planes = light.chunks(scene.extent.size.area()).enumerate().map(plane).collect();
    (Volume::new(planes).unwrap(), scene.values.iter().map(|value| gain * value + glow + 100.0).collect())
}

pub fn volume_of(block: &Block) -> Volume {
    let [width, height, _] = block.extent.sides();
    Volume::new(block.planes().map(|plane| Image::new(width, height, 1, plane.to_vec()).unwrap()).collect())
        .unwrap()
}

pub fn samples(volume: &Volume) -> Vec<f32> {
    volume.planes().iter().flat_map(|plane| plane.samples()).copied().collect()
}

/// The share of the truth's variance that the best gain and offset on some values explain.
pub fn likeness(values: &[f32], truth: &[f32]) -> f64 {
    let mean = |own: &[f32]| own.iter().map(|&value| f64::from(value)).sum::<f64>() / own.len() as f64;
    let product = |a: &[f32], b: &[f32]| {
        let [mean_a, mean_b] = [a, b].map(mean);
        a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - mean_a) * (f64::from(b) - mean_b)).sum::<f64>()
    };
    product(values, truth).powi(2) / (product(values, values) * product(truth, truth))
}

/// Random counts with zeros, holes and clipping, under a lopsided PSF.
pub struct VolumeCase {
    pub grid: Extent,
    pub counts: Block,
    pub background: Vec<f32>,
    pub psf: Block,
    pub weights: Weights,
}

impl VolumeCase {
    pub fn new(sides: [usize; 3], margin: [usize; 2], has_haze: bool) -> Self {
        let (seen, psf) = (Extent::new(sides), Extent::new([5, 4, sides[2].min(3)]));
        let squares = |extent: Extent, seed: u64| {
            random(extent.count(), seed).into_iter().map(|own| (own * own) as f32)
        };
        let count = |(at, count): (usize, f32)| match at % 17 {
            0 => UNSEEN,
            1 => -count,
            2 | 3 => 0.0,
            _ => count,
        };
        Self {
            grid: seen.grid(margin),
            counts: Block { extent: seen, values: squares(seen, 1).enumerate().map(count).collect() },
            background: squares(Extent { depth: 1, ..seen }, 2).map(|own| 0.05 * own).collect(),
            psf: Block { extent: psf, values: squares(psf, 3).collect() }.normalised(),
            weights: Weights {
                roughness: 0.01,
                softening: 0.02,
                deep_share: 0.3,
                haze_variance: if has_haze { 6.0 } else { 0.0 },
                fit_penalty: 0.7,
                floor_penalty: 0.03,
                roughness_penalty: 0.05,
                relaxation: 1.8,
            },
        }
    }

    pub fn lend<T>(&self, work: impl FnOnce(&Problem) -> T) -> T {
        let sheet = |z: usize| {
            let counts = self.counts.plane(z).to_vec();
            Sheet { start: counts.iter().map(|count| count.clamp(0.0, 3.0) - 0.2).collect(), counts }
        };
        let Self { grid, background, psf, weights, .. } = self;
        work(&Problem {
            seen: self.counts.extent,
            grid: *grid,
            sheet: &sheet,
            background,
            psf,
            weights: *weights,
        })
    }
}

/// One plane, the smallest grid, every radix in depth, and enough for several tasks.
pub fn volume_cases() -> Vec<VolumeCase> {
    let cases = [
        ([21, 13, 5], [6, 3], true),
        ([45, 37, 1], [7, 0], false),
        ([1, 1, 2], [3, 0], true),
        ([52, 35, 11], [8, 4], false),
        ([9, 60, 15], [3, 3], true),
    ];
    cases.into_iter().map(|(sides, margin, has_haze)| VolumeCase::new(sides, margin, has_haze)).collect()
}

/// Runs an engine beside the float64 one, and compares the sums, the picture and the objective.
pub fn assert_volume_follows_reference(engine: &mut dyn Engine, case: &VolumeCase) {
    let engines: [&mut dyn Engine; 2] = [engine, &mut ReferenceEngine::default()];
    let [(sums, found), (expected_sums, expected)] = engines.map(|engine| {
        case.lend(|problem| engine.load_volume(problem)).unwrap();
        engine.submit(&[step(1); 6]).unwrap();
        (engine.collect().unwrap().sums, engine.fetch_volume().unwrap())
    });
    let what = format!("{:?}", case.grid);
    assert_close(
        &found.picture,
        &expected.picture,
        1e-4 * f64::from(expected.picture.iter().copied().fold(1.0, f32::max)),
        &what,
    );
    let figures = |sums: &[nfb_gpu::engine::step::Sums], objective: f64| {
        Vec::from_iter(sums.iter().flat_map(|own| [own.primal_change, own.primal_norm]).chain([objective]))
    };
    assert_eq!(sums.len(), 6);
    for (found, expected) in
        figures(&sums, found.objective).into_iter().zip(figures(&expected_sums, expected.objective))
    {
        assert!((found - expected).abs() <= 1e-3 * expected + 1e-5, "{what}: {found}, not {expected}");
    }
}
