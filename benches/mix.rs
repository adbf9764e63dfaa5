//! The PSNR of each case over a grid of TV and Hessian weights, for `benches/fit_mix.py`.
//!
//! `cargo bench --bench mix -- PHOTOGRAPHS > TABLE`. A row holds the case and its features, and then for each
//! pair of weights their logarithms over the best pure TV weight, and the PSNR.

mod common;

use nfb_gpu::{Plan, Settings};

use crate::common::cases::all_cases;
use crate::common::{Outcome, arguments, cpu, on_each_core};

const TV: [f64; 5] = [-3.2, -2.3, -1.4, -0.5, 0.4];
const HESSIAN: [f64; 7] = [-3.9, -2.8, -1.7, -0.6, 0.5, 1.6, 2.7];

fn main() -> Outcome<()> {
    let Some(folder) = arguments().pop() else {
        println!("mix: skipped; give a folder of sharp photographs");
        return Ok(());
    };
    let mut cases = all_cases(folder.as_ref(), 200)?;
    cases.retain(|case| !["night", "damaged"].contains(&case.group));
    let rows = on_each_core(&cases, |case| {
        let (mut restorer, mut plan) =
            (cpu(Some(1))?, Plan::deblur(&case.observed, &case.psf, &Settings::default())?);
        let mix = plan.mix_and_prior().0.ok_or("the default prior was not chosen")?;
        let mut row = format!("{case}; {:?}", mix.features);
        for (tv, hessian) in TV.into_iter().flat_map(|tv| HESSIAN.map(|hessian| (tv, hessian))) {
            let prior = plan.mix_and_prior().1;
            (prior.tv_weight, prior.hessian_weight) =
                (mix.pure_tv_weight * tv.exp(), mix.pure_tv_weight * hessian.exp());
            row += &format!(
                "; [{tv}, {hessian}, {:.3}]",
                case.score(&restorer.restore(&case.observed, &plan)?.image)
            );
        }
        Ok(row)
    })?;
    println!("{}", rows.join("\n"));
    Ok(())
}
