//! Fitting a picture's values to an output's range.

/// A sample is stored as (sample − `black`) × `gain`.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    pub black: f64,
    pub gain: f64,
}

impl Levels {
    pub fn stored(self, sample: f32) -> f64 {
        (f64::from(sample) - self.black) * self.gain
    }

    /// The share of the light above the darkest sample that rounding takes or adds. A flat plane has none.
    pub fn light_rounded(self, samples: &[f32]) -> f64 {
        let picks = samples.iter().step_by(samples.len() / 100_000 * 2 + 1).filter(|sample| !sample.is_nan());
        let picks = picks.map(|&sample| self.stored(sample).max(0.0));
        let darkest = picks.clone().fold(f64::INFINITY, f64::min).floor();
        let [change, light] =
            picks.fold([0.0; 2], |[change, light], own| [change + own.round() - own, light + own - darkest]);
        // On a pedestal, half a step is no loss that anyone could measure.
        if darkest == 0.0 && light > 1.0 { change.abs() / light } else { 0.0 }
    }

    /// Warns if values are far outside the range, or if they are stretched to fill it.
    pub fn check(self, samples: &[f32], full_scale: f64, warnings: &mut Vec<String>) {
        let strays = samples.iter().filter(|&&sample| {
            self.stored(sample) < -0.1 * self.gain.max(10.0) || self.stored(sample) > 1.1 * full_scale
        });
        if strays.count() > samples.len() / 100 {
            warnings.push(
                "many values do not fit the depth that was asked for, and were clipped; leave --depth out"
                    .to_owned(),
            );
        }
        if self.black != 0.0 || ![1.0, full_scale, 255.0, 32_767.0, 65_535.0].contains(&self.gain) {
            let Self { black, gain } = self;
            warnings.push(format!(
                "to fit the depth that was asked for, values were stored as (value − {black:.4}) × {gain:.4}"
            ));
        }
    }

    /// Fits integers whose full scale is `counts` to another type. They keep their fraction of full scale,
    /// unless that would lose the picture: negative values, or small counts in a wide type.
    pub fn narrow(samples: &[f32], counts: f64, full_scale: f64, warnings: &mut Vec<String>) -> Self {
        let (low, high) = samples
            .iter()
            .fold((0.0, 0.0), |(low, high): (f64, f64), &x| (low.min(x.into()), high.max(x.into())));
        let signed = low * counts <= -0.5;
        let faint = high * full_scale < 16.0 && high * counts >= 0.5 && counts > full_scale;
        if !signed && !faint {
            return Self { black: 0.0, gain: full_scale };
        }
        let gain = counts.min(full_scale / (high - low));
        warnings.push(format!(
            "the counts run from {:.0} to {:.0}, and were stored from 0 to {:.0} to fit; a .tif or .npy file keeps them",
            low * counts, high * counts, (high - low) * gain
        ));
        Self { black: low, gain }
    }

    /// Fits floats, which promise no range, to integers. Noise and ringing around 0 to 1 are
    /// clipped; data on another scale is rescaled, since clipping would leave it white.
    pub fn fit(samples: &[f32], full_scale: f64, warnings: &mut Vec<String>) -> Self {
        let strays =
            samples.iter().filter(|sample| !sample.is_nan() && !(-0.1..=1.1).contains(*sample)).count();
        let clipping = Self { black: 0.0, gain: full_scale };
        if strays == 0 {
            return clipping;
        }
        let (low, high) =
            samples.iter().fold((f32::MAX, f32::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let (black, white) = (f64::from(low.min(0.0)), f64::from(high.max(1.0)));
        let (levels, action) = if strays > samples.len() / 4 || low < -1.0 || high > 2.0 {
            let span = white - black;
            let shift = if black < 0.0 { format!("raised by {} and ", -low) } else { String::new() };
            (Self { black, gain: full_scale / span }, format!("{shift}divided by {}", span as f32))
        } else {
            (clipping, "clipped".into())
        };
        warnings.push(format!(
            "the values run from {low} to {high} and were {action} to fit 0 to 1; a .tif or .npy file keeps them"
        ));
        levels
    }
}

/// The share of the light above the background that a ceiling takes from a restored plane, where the observed one
/// was under it. What a restoration adds to a highlight that was already clipped is only a guess, and no loss.
pub(super) fn light_lost(observed: &[f32], restored: &[f32], ceiling: f32) -> f64 {
    let cut = observed
        .iter()
        .zip(restored)
        .filter(|(before, after)| **after > ceiling && **before < 0.98 * ceiling);
    let lost: f64 = cut.map(|(_, after)| f64::from(after - ceiling)).sum();
    if lost == 0.0 {
        return 0.0;
    }
    let mut picks: Vec<f32> = observed
        .iter()
        .step_by(observed.len() / 10_000 * 2 + 1)
        .copied()
        .filter(|sample| !sample.is_nan())
        .collect();
    picks.sort_unstable_by(f32::total_cmp);
    let [background, darkest] = [2, 50].map(|part| picks.get(picks.len() / part).copied().unwrap_or(0.0));
    let above = |level: f32| {
        let light = |plane: &[f32]| {
            plane
                .iter()
                .filter(|sample| !sample.is_nan())
                .map(|sample| f64::from(sample - level))
                .sum::<f64>()
        };
        // A z-stack's plane gathers light from the others.
        light(observed).max(light(restored))
    };
    // Only where the picture is mostly background does its median stand for that.
    let is_sparse = background - darkest < 0.05 * ceiling;
    lost / above(if is_sparse { background } else { darkest }).max(lost)
}
