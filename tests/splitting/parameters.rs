//! Steps, bounds and schedules, against the inequalities that define them.

use nfb_gpu::splitting::{Conditions, Constants, Schedule, Steps};
use proptest::prelude::*;

use crate::fixture::{assert_close, seeded};

const NO_C: f64 = f64::INFINITY;

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn initialisation_meets_the_theorems_hypotheses(
        beta in prop_oneof![Just(NO_C), 1e-3..1e3],
        zeta in prop_oneof![Just(0.0), 1e-3..1e3],
        l_norm in prop_oneof![Just(0.0), 1e-3..1e3],
        [t, kappa1, kappa2] in prop::array::uniform3(0.001..0.999),
    ) {
        let constants = Constants::new(beta, zeta, l_norm).unwrap();
        let steps = Steps::initialise(constants, t, kappa1, kappa2).unwrap();
        let (tau, epsilon) = (steps.tau(), steps.epsilon());
        let room = 1.0 - steps.sigma() * tau * l_norm * l_norm;
        let zeta_in_metric = tau * zeta / room.sqrt();
        prop_assert!(room > 0.0 && 1.0 - zeta_in_metric.powi(2) - epsilon > 0.0);
        prop_assert!(tau / (2.0 * beta * room) <= epsilon * (1.0 + 1e-12));
        prop_assert!(1.0 < steps.psi() && steps.psi() <= 2.0);
        prop_assert_eq!(steps.sigma() == 0.0, l_norm == 0.0);
        assert_close(&[steps.conditions().nu()], &[if l_norm > 0.0 { 2.0 * zeta_in_metric } else { 0.0 }], 1e-12);
        prop_assert!(Steps::new(constants, tau, steps.sigma()).unwrap().psi() >= steps.psi() - 1e-12);
    }

    #[test]
    fn the_bounds_on_inertia_and_relaxation_are_where_delta_vanishes(
        [zeta, step, relaxation] in prop::array::uniform3(0.01..0.99),
    ) {
        let conditions = Conditions::new(step * 2.0 * (1.0 - zeta * zeta), 1.0, zeta).unwrap();
        let lambda = relaxation * conditions.psi();
        let (alpha, rho) = (conditions.max_inertia(lambda).unwrap(), conditions.rho(lambda).unwrap());
        assert_close(&[Conditions::delta(alpha, rho, alpha, rho).unwrap()], &[0.0], 1e-12);
        assert_close(&[conditions.max_relaxation(alpha).unwrap()], &[lambda], 1e-12);
        prop_assert!(conditions.check(0.999 * alpha, lambda).is_ok());
        prop_assert!(conditions.check(1.001 * alpha, lambda).is_err());
        prop_assert!(conditions.linear_rate(1.0, 0.99 * alpha, lambda).unwrap() < 1.0);
    }
}

#[test]
fn absent_terms_give_each_special_case_its_own_constants() {
    let bounds = |beta, zeta| {
        let constants = Constants::new(beta, zeta, 2.0).unwrap();
        (constants.epsilon_bar(), constants.chi())
    };
    assert_eq!(bounds(2.0, 0.0), (1.0, 4.0));
    assert_eq!(bounds(NO_C, 4.0), (0.0, 0.25));
    assert_eq!(bounds(NO_C, 0.0), (0.0, f64::INFINITY));
    // 16β²ζ² = 8 here, so the square root is 3.
    let (epsilon_bar, chi) = bounds(0.5, 2f64.sqrt());
    assert_close(&[epsilon_bar, chi], &[0.5, 0.5], 1e-15);
}

#[test]
fn classical_bounds_are_recovered() {
    let steps = |beta, zeta, l_norm, tau, sigma| Steps::new(Constants::new(beta, zeta, l_norm)?, tau, sigma);
    let chambolle_pock = steps(NO_C, 0.0, 2.0, 10.0, 0.0249).unwrap();
    assert_eq!((chambolle_pock.psi(), chambolle_pock.max_inertia(1.0)), (2.0, Ok(1.0 / 3.0)));
    assert!(steps(NO_C, 0.0, 2.0, 10.0, 0.0251).is_err());
    // Condat's 2 − τ/(2β(1 − στ‖L‖²)), then FBF's 2/(1 + τ²ζ²).
    assert_close(&[steps(1.0, 0.0, 1.0, 0.5, 1.0).unwrap().psi()], &[1.5], 1e-15);
    assert_close(&[steps(NO_C, 1.0, 0.0, 0.5, 0.0).unwrap().psi()], &[1.6], 1e-15);
    // Lorenz and Pock's 1 − 3α − γ(1 − α)²/2β = 0, at γ = β.
    let alpha = steps(1.0, 0.0, 0.0, 1.0, 0.0).unwrap().max_inertia(1.0).unwrap();
    assert_close(&[1.0 - 3.0 * alpha], &[0.5 * (1.0 - alpha).powi(2)], 1e-15);
}

#[test]
fn the_deblurring_experiments_steps_follow_their_formulas() {
    for zeta in [0.1, 0.0] {
        let steps =
            Steps::initialise(Constants::new(1.0, zeta, 8f64.sqrt()).unwrap(), 0.999, 0.17, 0.99).unwrap();
        let epsilon = 2.0 * 0.999 / (1.0 + (1.0 + 16.0 * zeta * zeta).sqrt());
        let tau = 0.17 * 2.0 * epsilon;
        let expected = [epsilon, tau, 0.99 * 0.83 / (8.0 * tau)];
        assert_close(&[steps.epsilon(), steps.tau(), steps.sigma()], &expected, 1e-14);
    }
}

#[test]
fn schedules_take_their_published_values() {
    let named = [Schedule::Alpha1, Schedule::Alpha2, Schedule::Alpha3];
    assert_eq!(named.map(|schedule| schedule.alpha(1)), [1.0, 1.0 / 3.0, 1.0 / 9.0]);
    assert_close(&named.map(|schedule| schedule.alpha(1000)), &[0.126245, 0.325831, 0.110265], 2e-6);
    assert_eq!(named.map(|schedule| schedule.limit()), [0.0; 3]);

    let shifted = Schedule::Decreasing { limit: 0.1, offset: 9.0, rate: 1e-5, power: 1.00001 };
    assert_eq!((shifted.alpha(77), shifted.limit()), (0.1 + Schedule::Alpha3.alpha(77), 0.1));
    let denoising = Schedule::strongly_monotone(8.0).unwrap();
    assert_close(&[denoising.alpha(1), denoising.alpha(10_000)], &[2.0 / 4.0001, 2.0 / 5.0], 1e-15);
}
