//! The model for counted light. `benches/peers/volume_peers.py` and `benches/peers/photon_peers.py` score these.

/// How the weights follow from `α`, the sum `E` of the PSF's squares, the height `h`, and the sharpening.
pub struct Rule {
    /// `μ/(Eh)` is this factor on powers of `α` and of the sharpening.
    pub factor: f64,
    pub balance_power: f64,
    pub sharpening_power: f64,
    /// The least `μ√E`, over the noise's share of the mean count.
    pub least: f64,
    /// In the rest, `h` is at most this many times the noise.
    pub most_height: f64,
    /// `ε/h`.
    pub softening: f64,
    /// `ρ_d`, with a power of the mean count; `ρ_x/E`; and `ρ_v h/μ`, with a power of the sharpening.
    pub fit_penalty: f64,
    pub fit_penalty_power: f64,
    pub floor_penalty: f64,
    pub roughness_penalty: f64,
    pub roughness_penalty_power: f64,
}

/// By the loss to the best strength on 150 drawn skies, cells and dim photographs. No benchmark's picture is among them.
pub const PICTURES: Rule = Rule {
    factor: 0.38,
    balance_power: 1.0,
    sharpening_power: -5.0,
    least: 0.014,
    most_height: 30.0,
    softening: 0.01,
    fit_penalty: 0.8,
    fit_penalty_power: -0.5,
    floor_penalty: 0.4,
    roughness_penalty: 2.0,
    roughness_penalty_power: 0.0,
};

/// By the mean PSNR of the benchmark's scenes, drawn with other seeds.
pub const VOLUMES: Rule = Rule {
    factor: 0.3,
    balance_power: 0.85,
    sharpening_power: -0.1,
    least: 0.0,
    most_height: f64::MAX,
    softening: 0.003,
    fit_penalty: 0.25,
    fit_penalty_power: 2.0,
    floor_penalty: 0.3,
    roughness_penalty: 5.5,
    roughness_penalty_power: 0.3,
};

/// Near the bound of 2, as few iterations are run.
pub const RELAXATION: f32 = 1.8;
/// A wide-field stack loses by running on, as it starts to explain the haze by a specimen in the margin.
pub const VOLUME_ITERATIONS: usize = 20;
/// A picture has no haze, and a star takes longer to gather.
pub const PICTURE_ITERATIONS: usize = 36;
/// A picture has few photons if a typical bright pixel has fewer than this. Above that the learned steps do better.
pub const FEW_PHOTONS: f64 = 10.0;

/// Even noise is that of counts on an offset of so many times the contrast.
pub const EVEN_OFFSET: f32 = 10.0;
/// A difference counts as noise up to this many times its variance. So many of them are looked at.
pub const STRAY_VARIANCE: f64 = 16.0;
pub const NOISE_PICKS: usize = 100_000;
/// The reach of the means that give the typical count and the first iterate.
pub const SMOOTHING: usize = 3;
/// The share of the frequencies that is taken for noise, and the damping of the linear filter over `E`.
pub const QUIET_SHARE: f64 = 0.1;
pub const DAMPING: f32 = 0.03;
/// The least weight holds in full where the light is so many times the noise high.
pub const GLARING: f64 = 300.0;
/// In counts. Float32 resolves little less.
pub const LEAST_HEIGHT: f64 = 1e-5;

/// Without a sky, a picture's background is this quantile of means of this reach.
pub const DIM_RANK: f32 = 0.005;
pub const DIM_REACH: usize = 15;
/// What the weights are measured on: a picture's side, and a stack's side and planes.
pub const PICTURE_SIDE: usize = 768;
pub const SAMPLE: [usize; 2] = [224, 40];
/// The background is measured in so many planes. It is this quantile of means of this reach.
pub const SURVEYED_PLANES: usize = 12;
pub const BACKGROUND_RANK: f32 = 0.001;
pub const BACKGROUND_REACH: usize = 5;

/// The haze is smooth over ten pixels.
pub const HAZE_VARIANCE: f32 = 100.0;
/// The pixels and planes around a stack, on both sides together. Wider ones gain under 0.2 dB.
pub const MARGIN: [usize; 2] = [8, 6];
pub const HAZY_MARGIN: [usize; 2] = [24, 15];
/// The pixels by which tiles overlap on each side.
pub const OVERLAP: usize = 32;
pub const HAZY_OVERLAP: usize = 56;
/// Light from further away is left to the haze.
pub const LARGEST_PSF: [usize; 3] = [257, 257, 129];
/// Of the plane in focus, which tells hot pixels from spots.
pub const FOCUS_SIDE: usize = 33;
/// A PSF's length over its width. From an aperture of 1.4 to one of 1.1, that is 2.1 to 3.
pub const USUAL_ELONGATION: f64 = 2.4;
/// The reach of the means that fill a wide hole while the weights are measured.
pub const HOLE_REACH: usize = 8;

/// By the deepest moat on drawn nebulae. In the PSF's widths, the reaches of the median and of a star's ripple; and that
/// ripple's share of the star's height.
pub const MOAT_REACHES: [f64; 2] = [1.3, 2.0];
pub const RIPPLE: f32 = 0.05;

/// The light that the prior took is given back over so many of the PSF's widths, and of the result's own.
pub const RETURN_BY_PSF: f64 = 1.5;
pub const RETURN_BY_WEIGHT: f64 = 1.6;
/// It goes where the light is, but each pixel counts as this many times `ε` brighter.
pub const RETURN_PEDESTAL: f32 = 1.0;

/// By finding the depth of drawn stacks, and none in those that have no aberration.
pub mod depth {
    /// The side and the planes of the part that is tried, and the iterations for each trial.
    pub const SAMPLE: [usize; 2] = [96, 40];
    pub const ITERATIONS: usize = 12;
    /// A cell's refractive index, for a specimen whose own is not given.
    pub const USUAL_SAMPLE: f64 = 1.38;
    /// The most steps of one wave of aberration, and the deepest that is tried, in micrometres.
    pub const MOST_STEPS: usize = 10;
    pub const DEEPEST: f64 = 200.0;
    /// A trial costs the logarithm of how far its light is spread, and this many times that of its objective. A depth
    /// must lower that by so much.
    pub const MISFIT_POWER: f64 = 2.0;
    pub const LEAST_GAIN: f64 = 0.05;
}

/// By the loss to the exact PSF under a bead's noise.
pub mod measured {
    /// A narrower stack has no rim that is dark.
    pub const LEAST_SIDE: usize = 15;
    /// The peak over the noise, and the share of the peak from which noise or an offset matters.
    pub const LEAST_HEIGHT: f32 = 5.0;
    pub const LEAST_NOISE: f32 = 2e-4;
    /// A mean counts if it is this many times its own noise.
    pub const SIGMAS: f32 = 3.0;
    /// A hot pixel is this many times its neighbours' mean and the noise.
    pub const SPIKE: f32 = 8.0;
    /// Another bead has this share of the brightest one's height, and lies so many of its widths away.
    pub const OTHER_HEIGHT: f32 = 0.3;
    pub const OTHER_WIDTHS: f32 = 4.0;
    /// A gigabyte of them.
    pub const MOST_VOXELS: f64 = 2.5e8;
    /// In wide field a plane far from the focus has this share of the light of that one.
    pub const HAZY_SHARE: f32 = 0.05;
}
