//! The form of the fitted tables: a few outputs from some evidence, through one hidden layer.

pub struct Regression<const OUTPUTS: usize> {
    /// For each piece of evidence, the range that was seen in the fit. It is held within that, and mapped to ±1.
    pub ranges: &'static [[f32; 2]],
    /// Each unit's bias, and its weights on the evidence. It passes on what is above zero.
    pub hidden: &'static [&'static [f32]],
    /// Each output's bias, and its weights on the evidence and then on the units.
    pub outputs: [&'static [f32]; OUTPUTS],
}

impl<const OUTPUTS: usize> Regression<OUTPUTS> {
    pub fn predict(&self, evidence: &[f32]) -> [f32; OUTPUTS] {
        // What could not be measured counts as the least.
        let evidence = evidence.iter().chain(std::iter::repeat(&f32::NAN));
        let scaled = |(value, [low, high]): (&f32, &[f32; 2])| {
            (2.0 * value.max(*low).min(*high) - low - high) / (high - low)
        };
        let mut inputs: Vec<f32> =
            std::iter::once(1.0).chain(evidence.zip(self.ranges).map(scaled)).collect();
        let weighted =
            |weights: &[f32], inputs: &[f32]| weights.iter().zip(inputs).map(|(a, b)| a * b).sum::<f32>();
        let units: Vec<f32> = self.hidden.iter().map(|weights| weighted(weights, &inputs).max(0.0)).collect();
        inputs.extend(units);
        self.outputs.map(|weights| weighted(weights, &inputs))
    }
}
