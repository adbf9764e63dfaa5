//! The usual summaries of some values.

/// The median size of a normal number of variance 1.
pub const MEDIAN_DEVIATION: f32 = 0.6745;

/// Zero if there are no values, as with the others.
pub fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0usize), |(sum, count), value| (sum + f64::from(value), count + 1));
    (sum / count.max(1) as f64) as f32
}

pub fn median(values: Vec<f32>) -> f32 {
    quantile(values, 0.5)
}

pub fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f32).round() as usize, f32::total_cmp).1
}
