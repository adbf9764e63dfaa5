//! Every constant that was fitted to measurements, under the benchmark that fits it.
//!
//! Fits use the `fitting` photographs of `benches/photographs.py`. The docs report on the held-out ones.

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
    pub const RELAXATION: f64 = 1.85;
    /// The variation's penalty, in units of the TV strength, is this factor on a power of the PSF's concentration.
    pub const VARIATION: f64 = 24.0;
    pub const CONCENTRATION_POWER: f64 = 0.3;
    /// The bounds' penalty, in units of the strength's root. Photographs like less, and stars and mirrors more.
    pub const BOUNDS: f64 = 0.17;
    /// The data's penalty, in the same units, falls from the first to the second in so many
    /// iterations. The picture's middle settles soonest under a large one, and its margin under a small one.
    pub const FIRST_DATA: f64 = 20.0;
    pub const LAST_DATA: f64 = 3.7;
    pub const DESCENT: f64 = 25.0;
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

/// `cargo bench --bench time_to_solution -- photographs`, by the PSNR at the default stop.
pub mod stop {
    pub const TOLERANCE: f64 = 0.07;
    /// The change is measured against these powers of the predicted error and of the noise. PSNR is most
    /// sensitive to what is left to do when the blur, not the noise, limits it.
    pub const ERROR_POWER: f64 = 0.8;
    pub const NOISE_POWER: f64 = 0.2;
    /// The least that it is measured against, as a share of the values.
    pub const LEAST_SCALE: f64 = 2e-4;
    /// The primal steps must add up to this, over `‖T‖²`, before a small change means anything.
    pub const PRIMAL_WARM_UP: f64 = 4.0;
}

/// `cargo bench --bench tiles`, by the largest difference from the whole picture.
pub mod overlap {
    /// Enough to hide the cuts: some pixels, and some lengths of the PSF.
    pub const LEAST_PIXELS: usize = 32;
    pub const LEAST_LENGTHS: usize = 3;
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
    pub const SPARSE_OVERHEAD: f64 = 30.0;
    pub const FOURIER: f64 = 400.0;
}
