// The data term at one sample: see `src/model/fit.rs`.

@group(0) @binding(19) var<storage, read> observed: array<f32>;

// The least and the greatest slope of the cost, at a weight.
fn slope_limits(weight: f32) -> vec2f {
    let limit = frame.fit_threshold * sqrt(abs(weight));
    return vec2f(-limit, select(limit, 0.0, weight < 0.0));
}

fn fit_slope(blurred: f32, index: u32) -> f32 {
    let residual = blurred - observed[index];
    if !WEIGHTED {
        return residual;
    }
    let weight = observed[frame.weights_start + index];
    let limits = slope_limits(weight);
    return clamp(abs(weight) * residual, limits.x, limits.y);
}
