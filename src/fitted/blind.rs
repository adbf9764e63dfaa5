//! The constants of the search for a blur that are set by hand: `cargo bench --bench camera -- blind`, by the gain.

pub mod search {
    use crate::model::tone::Curve;

    /// A trail's far end can lie three quarters of its length from its centroid.
    pub const USUAL_REACH: usize = 80;
    /// A picture with a shorter side of so many pixels has room for longer trails.
    pub const LARGE_FROM: usize = 1200;
    pub const LARGE_REACH: usize = 128;
    /// The side of a view in the search, before the judge, and among stars.
    pub const SEARCHED_SIDE: usize = 448;
    pub const JUDGED_SIDE: usize = 384;
    pub const STAR_SIDE: usize = 1536;
    /// A view spans no more than so many long reaches, which holds the longest trail nine times.
    pub const VIEW_REACHES: f32 = 18.75;
    /// The search starts where the widest kernel has this reach, unless the picture would have less than that side.
    pub const FIRST_REACH: f32 = 6.0;
    pub const LEAST_VIEW: f32 = 44.0;
    /// A free form's name, light and price of an edge, and how many levels finer it starts.
    pub type Start = (&'static str, Curve, Option<f32>, usize);
    pub const STARTS: [Start; 5] = [
        ("light", Curve::Camera, None, 0),
        ("values", Curve::None, None, 1),
        ("dear", Curve::Camera, Some(0.6), 2),
        ("cheap", Curve::None, Some(0.25), 0),
        ("fine", Curve::None, None, 4),
    ];
    /// The rounds on each level, and the reach beyond which a kernel is enlarged without them.
    pub const ROUNDS: usize = 2;
    pub const WIDEST: usize = 56;
    /// A level's rounds end once one moves less than this share of the light.
    pub const SETTLED: f32 = 0.02;
    /// Of two that differ by less than this share, one drops out. A lower promise is no reason to: a wide, wrong kernel
    /// often has the highest.
    pub const TWIN: f32 = 0.1;
    /// A kernel is judged on the level where it extends this far.
    pub const JUDGED_EXTENT: f32 = 32.0;
    /// So many of the best free forms hint at the size of a disk or a streak.
    pub const HINTS: usize = 2;
}

pub mod polish {
    /// An edge's prices, the rounds at each, and the least price as a multiple of the noise's variance. A long trail
    /// settles slowly, so the last comes twice.
    pub const PRICES: [f32; 3] = [0.25, 0.04, 0.04];
    pub const ROUNDS: usize = 3;
    /// Its view is wider than the search's by this factor. It seldom adds more dB than this to a poor kernel's gain.
    pub const WIDER_VIEW: f32 = 1.572;
    pub const MOST_GAIN: f32 = 2.0;
    pub const NOISE_PRICE: f32 = 5.0;
    /// The coupling starts at this multiple of the price, and grows by a factor until it passes 1.
    pub const FIRST_COUPLING: f32 = 0.004;
    pub const COUPLING_GROWTH: f32 = 2.5;
    /// The steps towards the best taps, and the share of a typical one under which they are dropped.
    pub const STEPS: usize = 20;
    pub const CUT: f32 = 0.04;
}

pub mod verdict {
    /// In dB: the predicted gain that is worth a restoration, and the lead that is worth a warning. The first weighs the
    /// shots that are harmed against those that are left alone.
    pub const LEAST_GAIN: f32 = 0.7;
    pub const CLEAR_LEAD: f32 = 1.5;
    /// A free form that spreads a point over fewer pixels is no blur.
    pub const LEAST_AREA: f32 = 2.0;
    /// From these log odds a picture is called sharp without a search. Lower would be quicker, but miss a faint blur.
    pub const SURELY_SHARP: f32 = 2.0;
    /// A sharp part is a subject if it fills this share of the frame's middle. Stamps and logos keep to its rim.
    pub const LEAST_SUBJECT: f32 = 0.01;
}

/// `cargo bench --bench camera -- varied`, by the gain.
pub mod field {
    /// The side of a periodogram, how far a kernel may extend in it, and the least and most side of a window.
    pub const SIDE: usize = 64;
    pub const EXTENT: f32 = 18.0;
    pub const WINDOW_SIDES: [f32; 2] = [100.0, 200.0];
    /// The share of a window that may be missing.
    pub const MOST_HOLES: f32 = 0.1;
    /// The share of a dip that the change within a window fills in, and the weight on the modes' squares.
    pub const DOUBT: f32 = 0.04;
    pub const STIFFNESS: f32 = 0.005;
    /// A warp counts from this lead in nats for each bin, if it moves the light by so many pixels.
    pub const LEAST_LEAD: f32 = 0.0012;
    pub const LEAST_VARIATION: f32 = 0.25;
    /// The dB that the root of that lead is worth.
    pub const LEAD_GAIN: f32 = 6.0;
    /// Under this predicted gain, other starts are tried. The sides of their search, and of the judge's windows.
    pub const WEAK_GAIN: f32 = 3.5;
    pub const LOCAL_SIDE: usize = 256;
    pub const JUDGED_SIDE: f32 = 160.0;
    /// Their kernel reaches no more than a part's side over the first. Under the second, a roll would not show.
    pub const LOCAL_REACHES: usize = 5;
    pub const LEAST_LOCAL_REACH: usize = 8;
    /// The furthest starts, as shares of the kernel at the picture's edge. The simulated camera goes no further.
    pub const MOST_ROLL: f32 = 1.2;
    pub const MOST_TILT: f32 = 0.7;
    pub const MOST_OUTWARD: f32 = 0.5;
    /// A kernel's own errors make its dips seem to move more than they do, and so the plain step too short.
    pub const STEP_LENGTHS: [f32; 2] = [3.0, 1.0];
    /// A descent ends after so many steps, or at one that gains a fifth of what counts.
    pub const MOST_STEPS: usize = 8;
    pub const SETTLED: f32 = 0.2 * LEAST_LEAD;
    /// Among stars: a window's least side in their reaches, which holds enough lone ones, and the steps of the fit.
    pub const STAR_WINDOW: usize = 16;
    pub const STAR_STEPS: usize = 5;
    /// The weight on the modes' squares, the most that a warp may leave of the stars' differences, and the least that
    /// it must move their light, in their widths.
    pub const STAR_STIFFNESS: f32 = 0.05;
    pub const STAR_MISFIT: f32 = 0.4;
    pub const STAR_VARIATION: f32 = 0.1;
}

pub mod kernel {
    /// Kernels are compared after this smoothing, which hides how a thin trail falls between pixels.
    pub const TAP_BLUR: f32 = 0.8;
    /// A spot's area over its variance. A disk or a bell has 4π.
    pub const LEAST_FILLING: f32 = 5.0;
}

pub mod places {
    /// So many places are compared, if each has this share of the best one's edges.
    pub const COMPARED: usize = 6;
    pub const LEAST_SHARE: f32 = 0.25;
    /// They disagree if one's edges are this many times as steep as another's, or as the least that counts.
    pub const DISAGREEMENT: f32 = 1.9;
    pub const LEAST_STEEPNESS: f32 = 0.12;
}

pub mod print {
    /// The detail of a page is this lopsided, or more.
    pub const LEAST_SKEW: f32 = 0.4;
    /// From afar its lines pass for a blur, so the search starts so many levels finer.
    pub const FINER: usize = 3;
    /// The weight on having two tones, and the share of the ink's depth from which a pixel is not paper.
    pub const PULL: f32 = 0.03;
    pub const LEAST_INK: f32 = 0.4;
    /// Shading is what is left after a smoothing by this share of the width, which spans a few lines.
    pub const SHADING: f32 = 0.03;
}

pub mod trails {
    /// They are sought in a picture of about this side. Each is no thicker than twice this, and stands out by one of these.
    pub const SIDE: f32 = 1100.0;
    pub const THICKEST: usize = 4;
    pub const HEIGHTS: [f32; 3] = [0.04, 0.08, 0.16];
    /// So many are compared.
    pub const MOST: usize = 20;
    /// The best is refined from the level where it extends this far.
    pub const ROUGH_EXTENT: f32 = 10.0;
    /// The smoothing that keeps noise from breaking one up.
    pub const NOISE_BLUR: f32 = 0.7;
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
    /// The steps of a fit that only ranks a seed, and of one that is followed. It ends at a step that gains less.
    pub const SEED_STEPS: usize = 3;
    pub const FULL_STEPS: usize = 10;
    pub const SETTLED: f32 = 1e-4;

    /// A Gaussian's variance is this share of the softness, less that of a sharp picture. Under the least, there is none.
    pub const SOFT_SHARE: f32 = 0.88;
    pub const NATURAL_SOFTNESS: f32 = 0.2;
    pub const LEAST_VARIANCE: f32 = 0.7;

    /// A disk or a streak is offered if it explains the spectrum better than no kernel, by so many nats for each bin,
    /// or differs from the best free form by less than this share of its light. Others never win, and take time to judge.
    pub const LEAST_LEAD: f32 = 0.005;
    pub const LIKENESS: f32 = 0.3;
    /// The factor between the spans that are tried, and how many echoes are.
    pub const RUNG: f32 = 1.09;
    pub const ECHOES: usize = 5;
    /// A shape is fitted where its hint extends this far, which leaves room for a longer one. Its ends first move by
    /// this share of its span, or at least by so many pixels, and at last by so many. The count of moves only guards against a creep.
    pub const FITTED_EXTENT: f32 = 0.7 * super::search::JUDGED_EXTENT;
    pub const FIRST_STEP: f32 = 0.04;
    pub const LEAST_FIRST_STEP: f32 = 0.5;
    pub const LAST_STEP: f32 = 0.1;
    pub const MOST_MOVES: usize = 40;
    /// A narrower shape leaves no dip in the spectrum.
    pub const LEAST_SPAN: f32 = 3.0;
    /// The window's own lobe covers the bins nearer to the origin than this.
    pub const FIRST_BIN: f32 = 2.5;
    /// A window with this share of it clipped still counts.
    pub const MOST_CLIPPED: f32 = 0.002;
    /// The bin of this rank is taken for noise, until the fit knows better.
    pub const NOISE_RANK: f32 = 0.1;
}

pub mod stars {
    /// A source is centred on its light above a share of its height, and may differ from the median by a share.
    #[derive(Clone, Copy)]
    pub struct Likeness {
        pub core_from: f32,
        pub misfit: f32,
        /// One with under this share of the sharper ones' sharpness is something else.
        pub least_sharpness: f32,
    }

    /// The sky is the median of cells of this side. Stars are found above that of cells of so many of their radii.
    pub const SKY_CELL: usize = 48;
    pub const CELL_RADII: f32 = 5.0;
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
    /// A source's width is clear if it is so many times the noise high, and has this share of the fifth tallest's height.
    pub const CLEAR_HEIGHT: f32 = 15.0;
    pub const CLEAR_SHARE: f32 = 0.1;
    /// Those with this share of the light must be alike. A thin trail has more neighbours, and changes as it falls between pixels.
    pub const LEAST_ALIKE: f32 = 0.6;
    pub const POINTS: Likeness = Likeness { core_from: 0.0, misfit: 0.15, least_sharpness: 0.85 };
    pub const TRAILS: Likeness = Likeness { core_from: 0.2, misfit: 0.3, least_sharpness: 0.0 };
    /// A star's area is this many times that above half its height, or more. A bell has 2.9, and a disk 1.
    pub const LEAST_POINTEDNESS: f32 = 2.0;
    /// A cell's width over its length.
    pub const LEAST_ROUNDNESS: f32 = 0.5;
    /// The wings are cut at this share of the typical light.
    pub const CUT: f32 = 0.002;
    /// The variance that falling between pixels adds to a star, and the least at which it counts as blurred.
    pub const OWN_VARIANCE: f32 = 0.17;
    pub const LEAST_VARIANCE: f32 = 0.6;
    /// The share of normal noise that is smaller than its deviation.
    pub const WITHIN_A_DEVIATION: f32 = 0.68;
    /// No source counts for more than the one of this rank, and the sharper ones are those of that rank.
    pub const CAP_RANK: f32 = 0.8;
    pub const SHARP_RANK: f32 = 0.75;
    /// Shapes are compared down to this share of their height. A pixel that is off by so many deviations more is a neighbour's.
    pub const COMPARED_FROM: f32 = 0.02;
    pub const STRAY_SIGMAS: f32 = 3.0;
}

/// The judge was fitted with these, so they change only together with it.
pub mod decoys {
    /// The factors on the kernel's size, and the side of the blocks in which they are compared.
    pub const SIZES: [f32; 2] = [0.7, 1.3];
    pub const BLOCK: usize = 40;
    /// The price of an edge in the quick restorations, and their couplings in turn.
    pub const PRICE: f32 = 0.1;
    pub const COUPLINGS: [f32; 4] = [0.01, 0.04, 0.15, 0.5];
}

/// The refiner's networks were trained with these, so they change only together with `training/`.
pub mod trained {
    /// The smoothing before a reduction, in the reduced pixels.
    pub const REDUCTION_BLUR: f32 = 0.4;
    /// A linear restoration's least damping, and its share of the noise's power over the gradient's.
    pub const DAMPING: [f32; 2] = [0.003, 0.3];
    /// The local contrast is smoothed by so much more than a quarter of the kernel's square, and raised by this share of its mean.
    pub const CONTRAST_BLUR: f32 = 6.0;
    pub const CONTRAST_FLOOR: f32 = 0.3;
    /// The sparse restoration's steps: the least edge in units of the local contrast, and the coupling to it.
    pub const PILOT_STEPS: [(f32, f32); 3] = [(2.4, 0.02), (1.6, 0.05), (1.0, 0.15)];
    /// The kernel's steps in a round, and their damping.
    pub const KERNEL_STEPS: usize = 2;
    pub const RIDGE: f32 = 0.05;
    /// Taps under this share of a typical one are dropped. The rest may grow by a factor and some pixels.
    pub const FAINTEST: f32 = 0.01;
    pub const ROOM: [f32; 2] = [1.15, 5.0];
}
