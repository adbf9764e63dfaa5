//! The tables that `training/fit` writes, and the constants that are set by hand, under the benchmark for each.
//!
//! The scalings that only shape a table's or a network's inputs stand with those, as any change needs a new fit.
//! The benchmarks use the `fitting` photographs of `benches/fitting/photographs.py`. The docs report on the held-out ones.

pub mod allowance;
pub mod blind;
pub mod counted;
pub mod curves;
pub mod judge;
pub mod mix;
pub mod regression;

/// The numbers in a file of float16.
pub fn halves(bytes: &[u8]) -> impl Iterator<Item = f32> {
    bytes.as_chunks().0.iter().map(|&bytes| half::f16::from_le_bytes(bytes).to_f32())
}

/// `cargo bench --bench learned`, by the gain over the convex solve.
pub mod learned {
    /// As float16. `training/fit steps` writes them, and they change with all down to the side of a patch.
    pub const WEIGHTS: &[u8] = include_bytes!("steps.f16");
    /// The level is the log of the prior's weights over this multiple of the noise, held within the range that was trained on.
    pub const USUAL_SMOOTHING: f64 = 0.055;
    pub const LEVELS: [f64; 2] = [-2.5, 3.0];
    /// The damping by which a blur is summed up: its factors on the powers of `|∇|²`, how they follow the level, and
    /// how much more colour has.
    pub const USUAL_DAMPING: [f64; 3] = [0.015, 0.02, 0.0025];
    pub const USUAL_SLOPE: f64 = 1.6;
    pub const COLOUR_DAMPING: f64 = 12.0;
    pub const PATCH: usize = 80;
    /// The best weights go by the noise to a power of about 1.65, so a factor on them stands for this power of it in noise.
    pub const NOISE_POWER: f64 = 0.6;
    /// The pilot's stop. A fixed count would save more, but loses up to 1 dB under a shake with little noise.
    pub const TOLERANCE: f64 = 0.21;
}

/// The weights of the refiner's networks, as float16. `training/fit refiner` writes them.
pub const REFINER: &[u8] = include_bytes!("refiner.f16");

/// `cargo bench --bench camera -- known`, by finding no sharp part under an even blur.
pub mod sharp_parts {
    /// The network's weights, as float16. `training/fit parts` writes them, and they change with the next three.
    pub const WEIGHTS: &[u8] = include_bytes!("sharp_parts.f16");
    /// The bands that linear restorations with these weights on the squared gradient give up.
    pub const DAMPINGS: [f32; 2] = [0.004, 0.05];
    /// A kernel that spreads a point over fewer pixels than the first has no stopband. The picture is halved for as
    /// long as that leaves it the second.
    pub const LEAST_AREA: f32 = 8.0;
    pub const REDUCED_AREA: f32 = 40.0;
    /// White noise alone makes the stopband's power vary by less than this factor. Above that level it may be a texture.
    pub const NOISE_RANGE: f32 = 4.0;
    pub const MOST_NOISE: f32 = 0.03;
    /// In cells: how far the network needs to look, and the side of the blocks that keep its planes in cache.
    pub const CONTEXT: usize = 12;
    pub const BLOCK: usize = 160;
    /// The log odds from which a part is surely sharp.
    pub const SURE: f32 = 3.0;
    /// What is added to the odds of a picture that is all sharp.
    pub const LEAN: f32 = 1.0;
    /// The bar for being sure falls so many times as fast.
    pub const LEAN_ON_SURE: f32 = 3.0;
    /// The cell of this rank holds only noise.
    pub const QUIET_RANK: f32 = 0.1;
    /// A picture that spans less is stretched, as the network has seen none so flat.
    pub const LEAST_SHOWN_RANGE: f32 = 0.25;
}

/// By the loss to the best strength on JPEGs, and by finding no step in pictures that never were one.
pub mod compression {
    /// The noise that each level of a quantisation step stands for, and that which any JPEG hides.
    pub const NOISE_FOR_A_LEVEL: f64 = 0.39;
    pub const SENSOR_NOISE: f64 = 0.0045;
    /// Fewer blocks than this show nothing.
    pub const LEAST_BLOCKS: usize = 36;
    /// Coefficients lie on a step's multiples if the mean cosine of their phases is this, after so many times its
    /// chance deviation.
    pub const AGREEMENT: f32 = 0.25;
    pub const CHANCE: f32 = 2.0;
    /// No one multiple may have more than this share of them: a ramp gives every block the same.
    pub const MOST_ALIKE: f32 = 0.92;
}

/// `cargo bench --bench camera`, by the gain with the true kernel.
pub mod light {
    /// A usual camera's shoulder starts at the knee, and reaches white at the headroom. The refiner was trained on it.
    pub const KNEE: f32 = 0.45;
    pub const HEADROOM: f32 = 1.6;
    /// From here on a shoulder says only that the light was at least as bright.
    pub const NEARLY_WHITE: f32 = 0.97;
    /// The weights are 1 at this rank among the picture's values, and no more than the most.
    pub const USUAL_RANK: f32 = 0.7;
    pub const MOST_WEIGHT: f32 = 6.0;
    /// Noise takes a file's values this far outside 0 to 1. Any further, and they went through no tone curve.
    pub const STRAY: f64 = 0.15;
}

/// `cargo bench --bench camera -- known`, by the gain at night.
pub mod glare {
    /// From the first multiple of white to the second, a highlight becomes a lamp. Paper stays under both.
    pub const DAZZLING: [f32; 2] = [1.25, 1.6];
    /// The share of the darkest light near it that the result keeps.
    pub const FLOOR: f32 = 0.75;
    /// In cells: the smoothing of the glare and of that floor, so that neither shows an edge.
    pub const FADES: [f32; 2] = [1.5, 0.8];
}

/// `cargo bench --bench quality`, by the iterations on stars and lamps.
pub mod levels {
    /// A few bright things raise the contrast to this share of their height, but to no more than so many spreads. On a
    /// clean background that share stands in for the spread too.
    pub const SHARE_OF_RANGE: f64 = 0.05;
    pub const MOST_SPREADS: f64 = 10.0;
    /// A flat picture's spread is taken to be this share of its value.
    pub const SHARE_IF_FLAT: f64 = 0.01;
}

/// `cargo bench --bench quality`, by the noise estimate over the truth.
pub mod noise {
    /// The share of patches, those with least texture, in which noise is measured.
    pub const SMOOTH_TENTHS: usize = 3;
    /// Noise counts as coloured from this multiple of the white level. The greatest of many medians runs a
    /// little high even on white noise.
    pub const COLOURED_FROM: f32 = 1.3;
    /// The blur's power gain in its passband and in its stopband.
    pub const PASSBAND: f32 = 0.2;
    pub const STOPBAND: f32 = 0.004;
    /// The margin on the power that the scene may have in the stopband.
    pub const SCENE_MARGIN: f32 = 1.3;
    /// Grain is sought on the rings between these gains of `∇*∇`, where the blur's gain varies by this factor.
    pub const GRAIN_RINGS: [f32; 5] = [0.14, 0.4, 0.8, 1.4, 2.4];
    pub const GRAIN_CONTRAST: f32 = 8.0;
    /// The power is grain if it is less than the first times as great where the blur lets the scene through,
    /// and varies by less than the second elsewhere.
    pub const GRAIN_SCENE_MARGIN: f32 = 3.0;
    pub const GRAIN_SPREAD: f32 = 4.0;
    /// The next ring must keep this share of it.
    pub const GRAIN_FALL: f32 = 0.25;
    /// The least noise, as a share of the values' spread. No real PSF is known better than that.
    pub const LEAST: f64 = 5e-4;
    /// The noise of a picture too small to measure it in, as a share of its contrast.
    pub const UNMEASURED: f64 = 0.01;
}

/// `cargo bench --bench quality`, by the loss to the best strength.
pub mod weights {
    /// Scene power falls as this power of the gain of `∇*∇`, from a knee at that gain.
    pub const SCENE_SLOPE: f32 = 1.8;
    pub const SCENE_KNEE: f32 = 0.02;
    /// The scene's amplitude is fitted where the blur's gain is at least this share of its peak.
    pub const PASSBAND: f32 = 0.01;
    /// A patch is damaged if, where the gain is under the first, it has this multiple of the expected power.
    pub const DAMAGE_STOPBAND: f32 = 1e-3;
    pub const DAMAGE_EXCESS: f32 = 5.0;
    /// The best TV weight is this factor times powers of the predicted one, of the scene's amplitude and of
    /// the channels. The amplitude makes up for what no patch can see: structure wider than itself.
    pub const TV_FACTOR: f64 = 1.18;
    pub const PREDICTION_POWER: f64 = 0.81;
    pub const AMPLITUDE_POWER: f64 = -0.18;
    pub const CHANNELS_POWER: f64 = 0.31;
}

/// `cargo bench --bench time_to_solution`, by the iterations to the minimiser.
pub mod steps {
    /// The early dual step, in units of the TV strength: a base, a slope on the PSF's concentration, and a cap.
    pub const DUAL_BASE: f64 = 3.2;
    pub const DUAL_SLOPE: f64 = 30.0;
    pub const DUAL_CAP: f64 = 7.0;
    pub const LONGEST_EARLY_DUAL: f64 = 2.0;
    /// Flat regions settle last, and fastest with a dual step of this many times the TV strength.
    pub const LATE_DUAL: f64 = 40.0;
    pub const LONGEST_LATE_DUAL: f64 = 10.0;

    /// The accelerated method's damping counts the PSF's roughness up to the first, and this share of `ζ`.
    pub const DAMPED_ROUGHNESS: f64 = 0.35;
    pub const DAMPED_HUBER: f64 = 0.1;

    /// Factors on the iteration by which FPDHF has settled. An open margin, which the data barely holds, is slow.
    pub const SETTLING_CLOSED: f64 = 1.2;
    pub const SETTLING_OPEN: f64 = 6.0;
    /// A PSF more concentrated than this settles no sooner.
    pub const SETTLING_CONCENTRATION: f64 = 0.125;
    /// Automatic inertia starts at 1 less this multiple of the root of the TV strength, up to a cap.
    pub const INERTIA_SLOPE: f64 = 11.0;
    pub const MOST_INERTIA: f64 = 0.9;
    /// The automatic primal step's share of the length at which it would oscillate, and the cap on κ₁.
    pub const STABLE_SHARE: f64 = 0.88;
    pub const MOST_KAPPA1: f64 = 0.9;
}

/// `cargo bench --bench methods`, by Douglas–Rachford's iterations to the minimiser.
pub mod penalties {
    /// Near the bound of 2. The inertia that a lower one would admit gains less than it loses.
    pub const RELAXATION: f64 = 1.85;
    /// The variation's penalty, in units of the TV strength, is this factor on a power of the PSF's concentration.
    pub const VARIATION: f64 = 24.0;
    pub const CONCENTRATION_POWER: f64 = 0.3;
    /// The same factor for the curvature's penalty, in units of its own strength.
    pub const CURVATURE: f64 = 30.0;
    /// The bounds' penalty, in units of the strength's root. Photographs like less, and stars and mirrors more.
    pub const BOUNDS: f64 = 0.17;
    pub const SKY_BOUNDS: f64 = 0.4;
    /// A PSF of this side or more leaves a wide margin that the data barely holds, and that any penalty slows.
    pub const WIDE_FROM: usize = 64;
    pub const WIDE_BOUNDS: f64 = 0.017;
    /// The data's penalty starts at this, in the same units, and falls by a factor in each of so many iterations.
    /// The picture's middle settles soonest under a large one, its margin under a small one, and clipped stars or a
    /// wide margin under a smaller one still. A photograph's highlights, uneven weights and a short run want a small one at once.
    pub const FIRST_DATA: f64 = 20.0;
    pub const FIRST_UNEVEN_DATA: f64 = 2.5;
    pub const DATA_DECAY: f64 = 0.9347;
    pub const DESCENT: f64 = 25.0;
    pub const LONG_DESCENT: f64 = 50.0;
    /// Edges in a clipped picture are higher than they look, so the smoothness terms get this share of their penalties.
    pub const CLIPPED_SHARE: f64 = 0.5;
    /// A weaker prior gets the penalties of this strength.
    pub const LEAST_STRENGTH: f64 = 1e-6;
}

/// `cargo bench --bench methods`, by which method finishes first.
pub mod choice {
    /// An iteration's cost in the units of [`routes`](super::routes): the accelerated method's without its
    /// route, and Douglas–Rachford's with the open and with the mirrored boundary.
    pub const SWEEP_COST: f64 = 50.0;
    pub const SPLITTING_COST: f64 = 260.0;
    pub const MIRRORED_SPLITTING_COST: f64 = 300.0;
    /// The accelerated method takes this factor on a power of the TV strength as many iterations, or the least.
    pub const RATIO_FACTOR: f64 = 0.48;
    pub const STRENGTH_POWER: f64 = -0.32;
    pub const LEAST_RATIO: f64 = 2.2;
    /// The ratio falls by this power of the PSF's concentration, from this one on.
    pub const CONCENTRATION_POWER: f64 = -0.3;
    pub const NARROW_FROM: f64 = 0.015;
    /// A hot pixel this many times the values' spread presses on the floor harder than Douglas–Rachford can soon answer.
    pub const WILD_OUTLIER: f64 = 30.0;
}

/// `cargo bench --bench iteration`, by the CPU's time. No GPU's start has been measured on real hardware.
pub mod start {
    /// An iteration's cost on one thread, and the power of the threads that it is divided by.
    pub const SECONDS_FOR_A_SAMPLE: f64 = 8e-9;
    pub const THREADS_POWER: f64 = 0.8;
    /// The iterations that the default stop usually takes, under Douglas–Rachford and under the others.
    pub const SPLITTING_ITERATIONS: usize = 50;
    pub const OTHER_ITERATIONS: usize = 150;
    /// Opening a GPU and compiling its shaders is taken to cost at least this.
    pub const GPU_START_SECONDS: f64 = 0.7;
}

/// `cargo bench --bench time_to_solution -- photographs`, by the PSNR at the default stop.
pub mod stop {
    /// It leaves every case within 0.05 dB of where it would end.
    pub const TOLERANCE: f64 = 0.07;
    /// The change is measured against these powers of the predicted error and of the noise. PSNR is most
    /// sensitive to what is left to do when the blur, not the noise, limits it.
    pub const ERROR_POWER: f64 = 0.8;
    pub const NOISE_POWER: f64 = 0.2;
    /// The least that it is measured against, as a share of the values.
    pub const LEAST_SCALE: f64 = 2e-4;
    /// How many iterations ahead it looks in a picture with clipped highlights or stars: under
    /// Douglas–Rachford, and under the others.
    pub const HORIZON: usize = 100;
    pub const EXPLICIT_HORIZON: usize = 500;
    /// `cargo bench --bench camera -- known`: a picture has a budget of iterations if it is clipped, compressed, under a
    /// curve or a measured kernel, or has this allowance. It is the least, some for each pixel of the kernel, and up to so many more.
    pub const INEXACT_FROM: f64 = 4.0;
    pub const LEAST_BUDGET: f64 = 18.0;
    pub const FOR_A_PIXEL: f64 = 0.2;
    pub const MOST_MORE: f64 = 50.0;
    /// Those are for a picture that is all clipped, and for one that needs no allowance.
    pub const FOR_CLIPPING: f64 = 600.0;
    pub const IF_EXACT: f64 = 60.0;
    /// The primal steps must add up to this, over `‖T‖²`, before a small change means anything.
    pub const PRIMAL_WARM_UP: f64 = 4.0;
}

/// `cargo bench --bench tiles`, by the largest difference from the whole picture.
pub mod overlap {
    /// Enough to hide the cuts: some pixels, the PSF's length, and more lengths up to so many pixels.
    pub const LEAST_PIXELS: usize = 32;
    pub const MORE_LENGTHS: usize = 2;
    pub const MOST_MORE: usize = 80;
    /// Under a field of kernels: the pixels that hide a cut, how far a kernel's light may move within a tile, and the
    /// work that is worth spending on that, as a multiple of the picture or in pixels.
    pub const FIELD_PIXELS: usize = 8;
    pub const FIELD_TRAVEL: f32 = 0.4;
    pub const FIELD_WORK: f64 = 2.5;
    pub const FIELD_LEAST_WORK: f64 = 1.2e6;
    /// How far a cut's ripples reach: some pixels, and a factor on powers of the PSF's length and of the TV
    /// strength.
    pub const RIPPLE_PIXELS: usize = 24;
    pub const RIPPLE_FACTOR: f64 = 0.75;
    pub const LENGTH_POWER: f64 = 1.5;
    pub const STRENGTH_POWER: f64 = -0.23;
    /// A thin trail's ripples reach this factor on its length, over the root of the TV strength. A PSF is
    /// thin from this roughness on.
    pub const TRAIL_FACTOR: f64 = 0.12;
    pub const THIN_ROUGHNESS: f64 = 2.0;
    /// The periodic grid exceeds the frame by its length over the first, up to the second.
    pub const SLACK_DIVISOR: usize = 28;
    pub const MOST_SLACK: usize = 40;
}

/// `cargo bench --bench iteration -- convolution`, by where the CPU's routes cross. In taps for each pixel.
pub mod routes {
    /// The sparse route's padding and folding, and the whole FFT route.
    pub const SPARSE_OVERHEAD: f64 = 30.0;
    pub const FOURIER: f64 = 400.0;
}

/// How the features of a scene are measured, and `cargo bench --bench quality` for the factor on colour.
pub mod scene {
    /// The frequencies at which the scene has this multiple of the noise's power, and the blur this gain.
    pub struct Band {
        pub least_power: f64,
        pub least_gain: f32,
    }

    /// A slope is measured where the scene is strong. A bend shows only further out.
    pub const SLOPE_BAND: Band = Band { least_power: 0.5, least_gain: 0.02 };
    pub const BEND_BAND: Band = Band { least_power: 1.0, least_gain: 0.003 };

    /// The bend of a spectrum counts beyond that of a sharp scene, and up to so much more.
    pub const USUAL_BEND: f64 = 0.35;
    pub const MOST_BEND: f64 = 0.35;

    /// The factor on colour differences goes by a power of the detail in luminance over that in them, where the
    /// blur's gain is above the passband's.
    pub const CHROMA_FACTOR: f64 = 1.35;
    pub const CHROMA_POWER: f64 = 0.3;
    pub const PASSBAND: f32 = 0.1;
    /// Its range on the photographs.
    pub const LEAST_CHROMA: f64 = 1.7;
    pub const MOST_CHROMA: f64 = 3.2;
}

/// `cargo bench --bench quality`, by finding the noise in micrographs and star fields, and in no photograph.
pub mod photon {
    /// Fewer cannot tell a curve from chance.
    pub const LEAST_PATCHES: usize = 12;
    /// A patch counts if the scene leaks at most this share of the power at its quietest frequencies.
    pub const MOST_LEAKAGE: f32 = 0.4;
    /// The curve must leave this share of a constant's deviation, in logarithms, and no more than the second.
    pub const IMPROVEMENT: f32 = 0.75;
    pub const MOST_DEVIATION: f32 = 0.35;
    /// A patch further from the curve holds damage or an undersampled star, and counts as only this far.
    pub const STRAY: f32 = 0.8;
    /// The variance must grow by this multiple of its base.
    pub const LEAST_GROWTH: f32 = 1.0;
    /// Samples under so many steps between values are dim. They are whole counts if, among so many picks that hold so
    /// many steps in all, their variance is their level within this logarithm.
    pub const DIM_STEPS: f32 = 32.0;
    pub const DIM_PICKS: usize = 40_000;
    pub const LEAST_COUNTS: f64 = 25.0;
    pub const COUNT_DEVIATION: f64 = 0.15;
    /// That is widened by so many times its own error.
    pub const COUNT_SIGMAS: f64 = 4.0;
    /// The greatest weight under Douglas–Rachford, and under the methods that take gradient steps.
    pub const MOST_WEIGHT: f32 = 30.0;
    pub const MOST_EXPLICIT_WEIGHT: f32 = 2.0;
}

/// `cargo bench --bench quality`, by the same.
pub mod sky {
    /// A smaller cell's mean is mostly noise.
    pub const LEAST_CELL: usize = 4;
    /// The floor looks so many standard deviations of the PSF's core away.
    pub const FLOOR_REACH: f64 = 3.5;
    /// A cell is held against those within so many standard deviations of the whole PSF.
    pub const REACH: f64 = 4.0;
    /// Cells count by how far they stand out beyond this share of a pixel's noise.
    pub const NOISE_SHARE: f64 = 0.5;
    /// The brighter ones must add up to this many times the darker ones, and to so many times the noise.
    pub const LOPSIDEDNESS: f64 = 5.0;
    pub const LEAST_LIGHT: f64 = 10.0;
    /// The darker ones may average this share of the noise.
    pub const MOST_DARK_DETAIL: f64 = 0.02;
    /// On a galaxy or a nebula: the values' range over their spread, and the proportions of the sums and of the squares.
    pub const DAZZLING: f64 = 10.0;
    pub const MILD_LOPSIDEDNESS: f64 = 2.0;
    pub const SQUARED_LOPSIDEDNESS: f64 = 40.0;
    /// That of the squares where stars of one shape are found, and the furthest that they are followed.
    pub const STARRY_LOPSIDEDNESS: f64 = 8.0;
    pub const STAR_REACH: usize = 24;
    /// The prior's least strength, over the sky's noise. Less would sharpen bright stars more, and the grain with them.
    pub const LEAST_STRENGTH: f64 = 0.05;
    /// Where they are few, a cell grows up to this side until it holds so many photons.
    pub const MOST_CELL: f64 = 32.0;
    pub const CELL_PHOTONS: f64 = 60.0;
    /// A kernel is doubted if the stars have under this share of its width.
    pub const NARROWER: f64 = 0.7;
    /// Under photon noise a star counts no less than this, or the prior would take its light.
    pub const LEAST_WEIGHT: f32 = 1.0;
}

/// `cargo bench --bench quality`, by the loss that damage causes, and by finding none in clean pictures.
pub mod outliers {
    /// An outlier stands out by so many times the noise, and so many steps between values.
    pub const SIGMAS: f32 = 6.0;
    pub const QUANTA: f32 = 3.0;
    /// And by this multiple of what the picture of a point does, within these limits.
    pub const MARGIN: f32 = 2.0;
    pub const LEAST_RATIO: f32 = 0.7;
    pub const MOST_LONE_RATIO: f32 = 13.0;
    pub const MOST_THIN_RATIO: f32 = 6.0;
    /// The factor on all ratios at the picture's edge, where the mirror turns a slope into a ridge.
    pub const EDGE_LENIENCY: f32 = 4.0;
    /// The same two for a bad row or column, if no step in the PSF's profile is above this share of its peak.
    pub const LINE_SIGMAS: f32 = 3.5;
    pub const LINE_RATIO: f32 = 1.5;
    pub const SOFT_STEP: f64 = 0.55;
    /// The share of the samples beyond which none counts as an outlier.
    pub const MOST_SHARE: f64 = 0.03;
    /// The fit turns linear at this many times the noise, or the prior's weights.
    pub const THRESHOLD: f64 = 3.0;
    pub const THRESHOLD_OVER_PRIOR: f64 = 10.0;
}

/// `cargo bench --bench quality`, by the same.
pub mod clipping {
    /// A pile has so many samples, and this many times those at the next value.
    pub const LEAST_PILE: usize = 6;
    pub const PILE_RATIO: usize = 3;
    /// How far under the ceiling a JPEG leaves a clipped area, in units of its noise.
    pub const JPEG_SCATTER: f64 = 7.0;
}

/// `cargo bench --bench quality`, by the same.
pub mod blank {
    /// So many equal pixels along an edge start a search.
    pub const LEAST_RUN: usize = 8;
    /// What fills more of a picture is its background.
    pub const MOST_SHARE: f64 = 0.8;
    /// The step out of a blank region is this many times the picture's next one.
    pub const SHARPNESS: f64 = 4.0;
    /// It is clean if the first pixel takes this share of it.
    pub const CLEAN_STEP: f64 = 0.9;
    /// How uneven a JPEG leaves a blank region, in units of its noise.
    pub const JPEG_RINGING: f32 = 5.0;
}

/// `cargo bench --bench quality`, by the loss to the exact PSF.
pub mod measured_psf {
    /// The noise that its error usually stands for, as a share of the values' spread.
    pub const ERROR: f64 = 3.5e-3;
    /// An offset or noise matters from this share of the light.
    pub const LEAST_OFFSET: f64 = 0.02;
    pub const LEAST_NOISE: f64 = 0.003;
    /// A rim is flat if its darkest eighth is within this share of its level, noise aside.
    pub const FLATNESS: f64 = 0.4;
    /// In units of the noise, after averaging 3×3 pixels: the core's least height, and the wings'.
    pub const CORE: f64 = 6.0;
    pub const WING: f64 = 1.0;
    /// A centroid so many pixels from the middle draws a warning.
    pub const OFF_CENTRE: f64 = 1.5;
    /// Scales that differ by less than this share count as the same.
    pub const LEAST_RESCALING: f64 = 0.02;
    /// An offset under this share of the noise may be chance. So many deviations cover a flat rim's darkest eighth.
    pub const OFFSET_OVER_NOISE: f64 = 0.3;
    pub const RIM_SIGMAS: f64 = 1.5;
    /// A peak under this share of the rim's level is a box's unevenness, and no bead.
    pub const LEAST_CONTRAST: f64 = 0.1;
}

/// By finding drawn mosaics of stars and of photographs, and none in a grey picture.
pub mod bayer {
    /// In most of so many blocks of this side, a steady wave has this share of the power near its frequency.
    pub const BLOCK: usize = 16;
    pub const MOST_BLOCKS: usize = 64;
    pub const LEAST_COHERENCE: f32 = 0.5;
    /// Its height is this share of the level, which a dither's or a sensor's own pattern is not.
    pub const LEAST_HEIGHT: f64 = 0.006;
}
