//! Warnings about how a solve went.

use super::job::Job;
use super::report::{Report, Status};

/// What a solve showed, beyond its report.
#[derive(Default)]
pub struct Symptoms {
    /// The stopping measure at which float32's rounding ended a run.
    pub rounding_floor: Option<f64>,
    pub cramped_tiles: bool,
    /// The certificate's.
    pub misfit: f64,
}

pub fn about_solve(Job { plan, stop, .. }: &Job, report: &Report, symptoms: &Symptoms) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(n) = report.safeguard_at {
        let advice = "a smaller kappa1 or a milder schedule avoids this";
        warnings.push(format!("the schedule oscillated or diverged, so the safeguard fell back to admissible inertia at iteration {n}; {advice}"));
    }
    if let Some(floor) = symptoms.rounding_floor.filter(|_| stop.is_demanding()) {
        let (tolerance, advice) = (report.tolerance, "the float64 reference engine goes further");
        warnings.push(format!("a tolerance of {tolerance:e} is below what float32 can reach, so the run stopped at that floor, {floor:.1e}; {advice}"));
    }
    if report.status == Status::MaxIterations && report.tolerance > 0.0 {
        warnings.push(format!(
            "the picture had not settled after {} iterations; raise the iteration limit",
            report.iterations
        ));
    }
    let misfit = symptoms.misfit / (plan.noise * plan.patience.allowance);
    if report.status == Status::Converged && plan.fits_closely && misfit > 2.0 {
        let advice = "check the kernel, or raise the strength";
        warnings
            .push(format!("blurring the result misses the input by {misfit:.1} times the noise; {advice}"));
    }
    if symptoms.cramped_tiles {
        let advice = "a larger memory budget avoids this";
        warnings.push(format!("the tiles overlap less than this blur reaches, so pixels near the cuts may be off by a few 8-bit levels; {advice}"));
    }
    warnings
}
