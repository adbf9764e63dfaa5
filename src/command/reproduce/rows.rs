//! The rows of the paper's tables, and its figures for them.

use crate::splitting::Schedule;
use crate::{Inertia, Relaxation, Settings};

/// The mean iteration counts and seconds (MATLAB, Core i7-14700K) that Maulén, Roldán and Vega report in
/// *Relaxed and Inertial Nonlinear Forward-Backward Algorithm*.
const PUBLISHED: &str = include_str!("published.csv");

/// One choice of inertia, relaxation and step scale.
#[derive(Clone, Copy)]
pub struct Row {
    pub name: &'static str,
    pub inertia: Inertia,
    pub relaxation: Relaxation,
    pub step_scale: f64,
}

impl Row {
    pub fn new(name: &'static str, inertia: Inertia, step_scale: f64) -> Self {
        Self { name, inertia, relaxation: Relaxation::Fixed(1.0), step_scale }
    }

    pub fn scheduled(name: &'static str, schedule: Schedule) -> Self {
        Self::new(name, Inertia::Schedule(schedule), 0.999)
    }

    /// The paper's preset with this row's choices.
    pub fn settings(&self, safeguard: bool, max_iterations: Option<usize>) -> Settings {
        let mut settings = Settings::paper();
        settings.inertia = Some(self.inertia);
        settings.relaxation = Some(self.relaxation);
        settings.step_scale = Some(self.step_scale);
        settings.safeguard = Some(safeguard);
        settings.max_iterations = max_iterations;
        settings
    }
}

/// The nine rows of the deblurring and constrained tables, which differ in their step scales.
pub fn standard(constants: [(&'static str, f64); 2], relaxed_scale: f64) -> Vec<Row> {
    let constant =
        |(name, step_scale): (&'static str, f64)| Row::new(name, Inertia::LargestConstant, step_scale);
    let relaxed = |name: &'static str, share: f64| Row {
        relaxation: Relaxation::ShareOfPsi(share),
        ..constant((name, relaxed_scale))
    };
    vec![
        Row::scheduled("plain", Schedule::None),
        constant(constants[0]),
        constant(constants[1]),
        constant(("const t=0.999", 0.999)),
        Row::scheduled("alpha1", Schedule::Alpha1),
        Row::scheduled("alpha2", Schedule::Alpha2),
        Row::scheduled("alpha3", Schedule::Alpha3),
        relaxed("relaxed 0.95psi", 0.95),
        relaxed("relaxed 0.9999psi", 0.9999),
    ]
}

fn published_lines() -> impl Iterator<Item = Vec<&'static str>> {
    PUBLISHED.lines().skip(1).map(|line| line.split(',').collect())
}

/// The paper's iterations and seconds, as it prints them.
pub fn published(case: &str, row: &str) -> Option<(f64, f64)> {
    let fields = published_lines().find(|fields| fields.starts_with(&[case, row]))?;
    Some((fields.get(2)?.parse().ok()?, fields.get(3)?.parse().ok()?))
}

/// Every case of the paper's tables, in order.
pub fn published_cases() -> impl Iterator<Item = &'static str> {
    published_lines().filter(|fields| fields.get(1) == Some(&"plain")).map(|fields| fields[0])
}
