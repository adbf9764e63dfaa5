//! The data term, pixel by pixel.

/// How much each observed sample counts. Without one the data term is `½‖Tx − b‖²`.
///
/// A sample of weight `w` and residual `r = Tx − b` costs `w·r²/2` while `√w·|r|` is within the threshold,
/// and grows linearly beyond, which is Huber's function. A clipped sample costs nothing where `r > 0`.
#[derive(Clone, Debug)]
pub struct Weighting {
    /// One for each observed sample: zero where it is missing, and negated where it is clipped.
    pub weights: Vec<f32>,
    pub threshold: f32,
}

/// A threshold that no residual reaches. Unlike infinity it can be multiplied by a weight of zero.
pub const NO_THRESHOLD: f32 = 1e18;

/// The cost's derivative, which is `1/w`-cocoercive.
#[inline(always)]
pub fn slope(residual: f32, weight: f32, threshold: f32) -> f32 {
    let limit = threshold * weight.abs().sqrt();
    (weight.abs() * residual).max(-limit).min(if weight < 0.0 { 0.0 } else { limit })
}

/// The cost and its derivative, in float64.
pub fn cost(residual: f64, weight: f32, threshold: f32) -> [f64; 2] {
    let (root, threshold) = (f64::from(weight.abs()).sqrt(), f64::from(threshold));
    let scaled = root * if weight < 0.0 { residual.min(0.0) } else { residual };
    let inner = scaled.clamp(-threshold, threshold);
    [inner * (scaled - 0.5 * inner), root * inner]
}
