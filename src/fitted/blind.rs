//! The constants of the search for a blur: `cargo bench --bench blind`, by the loss to the true PSF.
//!
//! Prices are for a view that has been brought to a standard contrast. Evidence is in nats.

pub mod places {
    /// So many places are compared, if each has this share of the best one's edges, and so many are searched.
    pub const COMPARED: usize = 6;
    pub const LEAST_SHARE: f32 = 0.25;
    pub const TRIED: usize = 2;
    /// They disagree if one's edges are this many times as steep as another's, or as the least that counts.
    pub const DISAGREEMENT: f32 = 1.9;
    pub const LEAST_STEEPNESS: f32 = 0.12;
    /// The side of the square in which stars are sought.
    pub const STAR_SIDE: usize = 1536;
}

pub mod wide {
    /// A picture with at least this side is first seen on these levels, if the search may reach beyond the usual.
    pub const LEAST_SIDE: usize = 1200;
    pub const FAR_LEVELS: [usize; 3] = [4, 3, 5];
    /// A trail's far end can lie three quarters of its length from its centroid.
    pub const USUAL_REACH: usize = 80;
    pub const MOST_REACH: usize = 128;
    /// A trail that extends this far at full scale is kept, and refined on that level.
    pub const LEAST_EXTENT: f32 = 40.0;
    pub const NEAR_LEVEL: usize = 2;
    /// The search at full scale reaches this far if no wide blur was seen.
    pub const NARROW_REACH: usize = 56;
}

pub mod search {
    /// How far a fresh search may reach on a contest's level, and about the side that it starts with.
    #[derive(Clone, Copy)]
    pub struct Attempt {
        pub reach: usize,
        pub coarsest: f32,
    }

    /// The later ones are made only if the first finds too little.
    pub const ATTEMPTS: [Attempt; 4] = [
        Attempt { reach: 16, coarsest: 4.4 },
        Attempt { reach: 22, coarsest: 7.0 },
        Attempt { reach: 30, coarsest: 9.0 },
        Attempt { reach: 26, coarsest: 6.0 },
    ];

    /// The standard contrast: the most that the values' deviation, and their smoothed slope, may be.
    pub const DEVIATION: f32 = 0.2;
    pub const RMS_SLOPE: f32 = 0.035;
    /// The noise that a JPEG counts as, in units of its error.
    pub const JPEG_NOISE: f32 = 0.7;
    /// So many pixels around a highlight are painted over, and smoothed by so much. Edges are not taken from
    /// within this share of the kernel's reach of that.
    pub const HIGHLIGHT_MARGIN: usize = 8;
    pub const SEAM_BLUR: f32 = 3.0;
    pub const CLEAR_SHARE: f32 = 0.3;
    /// The smoothing before a reduction, in the reduced pixels.
    pub const REDUCTION_BLUR: f32 = 0.3;
    /// A level's view has this side, or so many times the kernel's reach. Its spectrum is from so many windows.
    pub const WINDOW: usize = 448;
    pub const WINDOW_REACHES: usize = 14;
    pub const MOST_WINDOWS: usize = 150;

    /// The search goes on to a level with more noise than this only if the kernel would have less reach than that.
    pub const MOST_NOISE: f32 = 0.02;
    pub const LEAST_REACH: f32 = 6.0;
    /// Nor does it where a kernel with this score would reach further than that.
    pub const PROVEN: f32 = 0.03;
    pub const WIDEST_REACH: usize = 80;
    /// A kernel may grow by this factor and so many pixels on each level.
    pub const ROOM: f32 = 1.3;
    pub const ROOM_PIXELS: f32 = 5.0;

    /// The rounds at full scale, on coarse levels with a kernel of small reach, and on the others.
    pub const TOP_ROUNDS: usize = 4;
    pub const MANY_ROUNDS: usize = 9;
    pub const SMALL_REACH: usize = 12;
    pub const FEW_ROUNDS: usize = 5;
    pub const INERTIA: f32 = 0.5;
    /// An edge's price falls from the first to the second, but stays above the third times the noise's variance.
    pub const FIRST_PRICE: f32 = 0.015;
    pub const LAST_PRICE: f32 = 2e-4;
    pub const NOISE_PRICE: f32 = 5.0;

    /// A contender's evidence is lowered by these factors on the logarithm of its area, and on its freedom.
    pub const AREA_COST: f32 = 0.003;
    pub const FREEDOM_COST: f32 = 15.0;

    /// The winner is refined up to so many times, until less than this share of its light moves.
    pub const REFINEMENTS: usize = 3;
    pub const SETTLED_CHANGE: f32 = 0.07;
    /// A refinement's rounds and prices.
    pub const FINE_ROUNDS: usize = 6;
    pub const FIRST_FINE_PRICE: f32 = 5e-4;
    pub const LAST_FINE_PRICE: f32 = 1.2e-5;
    pub const FINE_NOISE_PRICE: f32 = 2.2;
}

pub mod rounds {
    /// The coupling starts at this multiple of the price, and grows by a factor until it passes the last.
    pub const FIRST_COUPLING: f32 = 2.0;
    pub const TIGHTENING: f32 = 2.5;
    pub const LAST_COUPLING: f32 = 1.0;
    /// The kernel is fitted to the edges whose square is above this multiple of the price.
    pub const EDGE: f32 = 1.56;
    pub const FINE_EDGE: f32 = 0.3;

    /// The penalty on the kernel's size, and those on its roughness.
    pub const RIDGE: f32 = 1.0;
    pub const PLAIN_SMOOTHNESS: f32 = 0.8;
    pub const WEIGHTED_SMOOTHNESS: f32 = 1e-4;
    pub const FINE_SMOOTHNESS: f32 = 0.006;
    pub const PLAIN_STEPS: usize = 20;
    pub const WEIGHTED_STEPS: usize = 40;

    /// The tolls on a faint tap, as shares of a typical one. They halve where the light, smoothed by so much, is
    /// at the knee.
    pub const PLAIN_TOLL: f32 = 0.05;
    pub const THIN_TOLL: f32 = 0.15;
    pub const WEIGHTED_TOLL: f32 = 0.02;
    pub const NEAR_BLUR: f32 = 0.5;
    pub const KNEE: f32 = 0.2;

    /// Taps are cut where the light, smoothed by so much, is under a share of its typical value.
    pub const CUT_BLUR: f32 = 0.8;
    pub const CUT: f32 = 0.13;
    pub const FINE_CUT: f32 = 0.1;
    /// So are lone pieces with under this share of the light.
    pub const FAINT_PIECE: f32 = 0.02;
}

pub mod spectrum {
    /// A view is at least so many windows wide. Beyond so many bins from the origin, ever fewer are fitted.
    pub const LEAST_WINDOWS: f32 = 2.2;
    pub const DENSE_BINS: f32 = 28.0;
    /// The noise that hides a JPEG's patterns, in units of its error.
    pub const VEIL: f32 = 0.7;

    /// The power of the frequency that the spectrum of a scene's gradient usually goes by.
    pub const USUAL_SLOPE: f32 = -0.5;
    /// How firmly that is held, how firmly the noise is held to be white, and each direction to be like the others.
    pub const SLOPE_STIFFNESS: f32 = 0.003;
    pub const NOISE_STIFFNESS: f32 = 0.01;
    pub const DIRECTION_STIFFNESS: f32 = 0.001;
    /// The factor on those in a first guess.
    pub const GUESS_STIFFNESS: f32 = 3.0;
    pub const LEAST_SOFTNESS: f32 = -0.2;
    pub const MOST_NOISE_SOFTNESS: f32 = 0.8;
    /// The frequency at which slope is traded for softness.
    pub const PIVOT: f32 = 0.5;
    /// A fit ends at a step that gains less.
    pub const SETTLED: f32 = 1e-4;

    /// A Gaussian's variance is this share of the softness, less that of a sharp picture. Too wide a one does
    /// far more harm than too narrow a one. Under the least, there is none.
    pub const SOFT_SHARE: f32 = 0.88;
    pub const NATURAL_SOFTNESS: f32 = 0.2;
    pub const LEAST_VARIANCE: f32 = 0.7;

    /// The factors between the radii and between the lengths that are tried, and the steps that each gets.
    pub const RADIUS_STEP: f32 = 1.08;
    pub const LENGTH_STEP: f32 = 1.12;
    pub const SHORTEST_SCAN: f32 = 12.0;
    pub const ECHOES: usize = 5;
    pub const SEED_STEPS: usize = 3;

    /// A retrieved kernel's gain is trusted this far, from so many bins out. It is damped by this variance, and by
    /// this multiple of the noise.
    pub const TRUST: f32 = 0.95;
    pub const LOWEST_BIN: f32 = 1.5;
    pub const RETRIEVED_SOFT: f32 = 0.15;
    pub const RETRIEVED_NOISE: f32 = 10.0;
}

pub mod retrieval {
    pub const GENERATIONS: usize = 2;
    pub const STARTS: usize = 2;
    pub const REFLECTIONS: usize = 120;
    pub const RELAXATION: f32 = 0.9;
    pub const CUT: f32 = 0.2;
}

pub mod verdict {
    /// The side of the view that is judged.
    pub const JUDGED_SIDE: usize = 640;
    /// From these steepnesses over 16 pixels a picture is sharp, and is unless the evidence is twofold.
    pub const SURELY_SHARP: f32 = 0.45;
    pub const LOOKS_SHARP: f32 = 0.27;
    pub const TWOFOLD: f32 = 0.01;
    /// A Gaussian that spans more than this holds even so.
    pub const SURELY_SOFT: f32 = 8.0;
    /// From this one over 6 pixels it is called sharp if no blur was found.
    pub const STEEP: f32 = 0.36;

    /// A free form is trimmed to where its light, smoothed by so much, is above the first of these shares of its
    /// typical value that costs under a share of the evidence.
    pub const TRIM_BLUR: f32 = 1.5;
    pub const TRIMS: [f32; 3] = [0.9, 0.6, 0.35];
    pub const TRIM_COST: f32 = 0.05;

    /// The phase counts by this share. It is damped by this multiple of the noise, and left alone where the
    /// kernel's gain is under the leak. Squared gradients under a share of their mean count alike.
    pub const PHASE_WEIGHT: f32 = 0.7;
    pub const COHERENT_NOISE: f32 = 4.0;
    pub const LEAK: f32 = 0.02;
    pub const COHERENT_FLOOR: f32 = 0.2;

    /// Of the frequencies with this share of the greatest power, a pattern's spread by less than this share of their
    /// mean. A blurred scene's spread by about half.
    pub const PATTERN_POWER: f32 = 0.003;
    pub const PATTERN_BANDWIDTH: f32 = 0.2;

    /// A fit that leaves more than this unexplained says nothing against a named kernel.
    pub const MOST_UNEXPLAINED: f32 = 0.3;
    /// A free form that spreads a point over fewer pixels is any sharp picture's.
    pub const LEAST_AREA: f32 = 5.0;

    /// A disk or a streak needs so much evidence from the power, and this share of all that there is to explain.
    pub const LEAST_SHAPE: f32 = 0.003;
    pub const LEAST_SHARE: f32 = 0.17;
    /// Its phase may speak this much against it, as a blur that varies across the picture makes it do.
    pub const DISK_DISCORD: f32 = 0.06;
    pub const STREAK_DISCORD: f32 = 0.03;
    /// With such a share and this span, no free form is tried. A streak explains half of a box or of a bent trail.
    pub const DECISIVE_DISK: f32 = 0.45;
    pub const DECISIVE_STREAK: f32 = 0.7;
    pub const DECISIVE_SPAN: f32 = 5.0;

    /// A free form gains this multiple of its freedom by chance. Beyond that it needs so much evidence over
    /// no blur, over a Gaussian, and over a shape, in which case it also forgoes a share.
    pub const CHANCE: f32 = 10.0;
    pub const LEAST_SHAKE: f32 = 0.004;
    pub const LEAST_OVER_SOFT: f32 = 0.007;
    pub const HANDICAP: f32 = 0.004;
    pub const HANDICAP_SHARE: f32 = 0.15;
    /// With less than this share of all that there is to explain, a wider one is sought too.
    pub const SATISFYING_SHARE: f32 = 0.55;
    /// One that fills more of its square, taken to have at least this extent, has swollen on the scene's texture.
    pub const MOST_FILL: f32 = 0.16;
    pub const LEAST_EXTENT: f32 = 15.0;
}

pub mod stars {
    /// A source is centred on its light above a share of its height, and may differ from the median by a share.
    #[derive(Clone, Copy)]
    pub struct Likeness {
        pub core_from: f32,
        pub misfit: f32,
    }

    /// A star stands so many times the noise above the sky. From the least to the most of them are stacked.
    pub const LEAST_HEIGHT: f32 = 8.0;
    pub const LEAST: usize = 5;
    pub const MOST: usize = 120;
    /// The PSF reaches so many radii at half height. No companion within that has this share of the star's height.
    pub const RADII: f32 = 4.0;
    pub const COMPANION: f32 = 0.08;
    /// Trails are sought after each of these smoothings, and reach so many of their smoothed radii.
    pub const TRAIL_BLURS: [f32; 3] = [2.0, 3.5, 6.0];
    pub const TRAIL_RADII: f32 = 1.8;
    /// Stars hold this share of a field's detail, in which what is dark counts so many times.
    pub const LEAST_DETAIL: f32 = 0.6;
    pub const DARK_WEIGHT: f32 = 4.0;
    /// This share of them must be alike. A thin trail has more neighbours, and changes as it falls between pixels.
    pub const LEAST_ALIKE: f32 = 0.6;
    pub const POINTS: Likeness = Likeness { core_from: 0.0, misfit: 0.15 };
    pub const TRAILS: Likeness = Likeness { core_from: 0.2, misfit: 0.3 };
    /// A star's area is this many times that above half its height, or more. A bell has 2.9, and a disk 1.
    pub const LEAST_POINTEDNESS: f32 = 2.0;
    /// A cell's width over its length.
    pub const LEAST_ROUNDNESS: f32 = 0.5;
    /// The wings are cut at this share of the typical light.
    pub const CUT: f32 = 0.002;
    /// The variance that falling between pixels adds to a star, and the least at which it counts as blurred.
    pub const OWN_VARIANCE: f32 = 0.17;
    pub const LEAST_VARIANCE: f32 = 0.6;
}

pub mod check {
    /// The widest kernel that is checked, and the shortest side of a picture in which that is worth its time.
    pub const WIDEST: usize = 100;
    pub const LEAST_SIDE: usize = 192;
    pub const PIXELS_FOR_A_WINDOW: usize = 2500;
    /// Windows with a greater share of holes and highlights show those, and not the blur.
    pub const MOST_DOUBT: f32 = 0.02;
    /// With this much evidence against a kernel, another is sought. That one is named if it explains this share
    /// and beats the given one by so much. Failing that, a kernel is refuted by far more.
    pub const CONTRADICTED: f32 = 0.004;
    pub const CLEAR_SHARE: f32 = 0.25;
    pub const BETTER: f32 = 0.012;
    pub const REFUTED: f32 = 0.04;
    /// A bell may be this many times as wide as the picture's softness implies.
    pub const TOO_WIDE: f32 = 1.25;
}
