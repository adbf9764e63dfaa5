//! The `splitting` module. Signatures are pinned at `'static`, and the tests show that operators may borrow.

use std::cell::Cell;
use std::fmt::Debug;
use std::ops::ControlFlow;

use nfb_gpu::splitting::{
    Cocoercive, Conditions, Constants, Error, Fpdhf, Linear, Lipschitz, Nfb, Outcome, Progress, Resolvent,
    Schedule, Settings, Status, Steps, Warped,
};

type Result<T> = std::result::Result<T, Error>;

// The terms of 0 ∈ Ax + L*BLx + Cx + Dx.
type A = Resolvent<'static>;
type B = Resolvent<'static>;
type L = &'static Linear<'static>;
type C = Cocoercive<'static>;
type D = Lipschitz<'static>;
type Map = fn(&[f64], &mut [f64]);
type Method = Fpdhf<'static>;
type General = Nfb<'static, dyn Warped>;
type Choices = Settings<'static>;

implements!(Conditions, Constants, Schedule, Status, Steps => Copy + Debug + PartialEq + Send + Sync + Unpin);
implements!(Error, Outcome => Clone + Debug + PartialEq + Send + Sync + Unpin);
implements!(Error => std::error::Error + 'static);
implements!(Schedule, Choices => Debug + Default);
implements!(Status => Eq);
implements!(A, C, D, Linear<'static>, Method, General, Choices, Progress<'static> => Unpin);

const _: fn(fn(f64, &mut [f64])) -> A = Resolvent::new;
const _: [fn() -> A; 2] = [Resolvent::zero, Resolvent::non_negative];
const _: fn(f64, f64) -> Result<A> = Resolvent::bounds;
const _: fn(f64) -> Result<A> = Resolvent::l1;
const _: fn(A) -> A = Resolvent::inverse;
const _: fn(f64, Map) -> Result<C> = Cocoercive::new;
const _: fn(L, &'static [f64]) -> Result<C> = Cocoercive::least_squares;
const _: fn(f64, Map) -> Result<D> = Lipschitz::new;
const _: fn(f64, f64) -> Result<D> = Lipschitz::huber;

const _: fn(usize, usize, Map, Map) -> Linear<'static> = Linear::new;
const _: fn(usize, usize, Vec<f64>) -> Result<Linear<'static>> = Linear::dense;
const _: fn(Linear<'static>, f64) -> Result<Linear<'static>> = Linear::with_norm;
const _: [fn(&Linear<'static>) -> usize; 2] = [Linear::rows, Linear::columns];
const _: fn(&Linear<'static>) -> Result<f64> = Linear::norm;
const _: [fn(&Linear<'static>, &[f64], &mut [f64]) -> Result<()>; 2] = [Linear::apply, Linear::apply_adjoint];

const _: fn(A, B, L, C, D) -> Result<Method> = Fpdhf::new;
const _: fn(A, C) -> Result<Method> = Fpdhf::forward_backward;
const _: fn(A, D) -> Result<Method> = Fpdhf::fbf;
const _: fn(A, C, D) -> Result<Method> = Fpdhf::fbhf;
const _: fn(A, B, L) -> Result<Method> = Fpdhf::chambolle_pock;
const _: fn(A, B, L, D) -> Result<Method> = Fpdhf::chambolle_pock_fbf;
const _: [fn(A, B, L, C) -> Result<Method>; 2] = [Fpdhf::condat_vu, Fpdhf::fbhf_stacked];
const _: fn(&Method) -> Constants = Fpdhf::constants;
const _: fn(&Method) -> Steps = Fpdhf::steps;
const _: fn(Method, Steps) -> Result<Method> = Fpdhf::with_steps;
const _: fn(Method, &[f64]) -> Result<Method> = Fpdhf::with_dual_start;
const _: fn(&Method, &[f64], &Settings) -> Result<Outcome> = Fpdhf::solve;

const _: fn(&'static dyn Warped, fn(usize) -> Result<Conditions>) -> General = Nfb::new;
const _: fn(&'static dyn Warped, f64, Map) -> Result<General> = Nfb::projecting;
const _: fn(&General, &[f64], &Settings) -> Result<Outcome> = Nfb::solve;

const _: fn() -> Choices = Settings::new;
const _: fn(Choices, Schedule) -> Choices = Settings::inertia;
const _: [fn(Choices, f64) -> Choices; 2] = [Settings::relaxation, Settings::tolerance];
const _: fn(Choices, fn(usize) -> f64) -> Choices = Settings::relaxation_sequence;
const _: fn(Choices, usize) -> Choices = Settings::max_iterations;
const _: fn(f64) -> Result<Schedule> = Schedule::strongly_monotone;
const _: fn(&Schedule, usize) -> f64 = Schedule::alpha;
const _: fn(&Schedule) -> f64 = Schedule::limit;

const _: for<'p> fn(&'p Progress<'static>) -> usize = Progress::iteration;
const _: [for<'p> fn(&'p Progress<'static>) -> &'p [f64]; 2] = [Progress::primal, Progress::dual];
const _: [fn(&Progress<'static>) -> f64; 2] = [Progress::relative_change, Progress::residual];

const _: fn(f64, f64, f64) -> Result<Constants> = Constants::new;
const _: [fn(&Constants) -> f64; 5] =
    [Constants::beta, Constants::zeta, Constants::l_norm, Constants::epsilon_bar, Constants::chi];
const _: fn(Constants, f64, f64) -> Result<Steps> = Steps::new;
const _: fn(Constants, f64, f64, f64) -> Result<Steps> = Steps::initialise;
const _: fn(&Steps) -> Constants = Steps::constants;
const _: fn(&Steps) -> Conditions = Steps::conditions;
const _: [fn(&Steps) -> f64; 4] = [Steps::tau, Steps::sigma, Steps::epsilon, Steps::psi];
const _: fn(&Steps, f64) -> Result<f64> = Steps::max_inertia;
const _: fn(&Steps, f64, f64) -> Result<()> = Steps::check;

const _: fn(f64, f64, f64) -> Result<Conditions> = Conditions::new;
const _: fn(Conditions) -> Conditions = Conditions::with_monotone_remainder;
const _: [fn(&Conditions) -> f64; 4] =
    [Conditions::gamma, Conditions::epsilon, Conditions::nu, Conditions::psi];
const _: fn(f64) -> Result<f64> = Conditions::phi;
const _: fn(f64, f64, f64, f64) -> Result<f64> = Conditions::delta;
const _: [fn(&Conditions, f64) -> Result<f64>; 3] =
    [Conditions::rho, Conditions::max_relaxation, Conditions::max_inertia];
const _: fn(&Conditions, f64, f64) -> Result<()> = Conditions::check;
const _: fn(&Conditions, f64, f64, f64) -> Result<f64> = Conditions::linear_rate;

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4);
    assert!(near, "{found:?} is not {expected:?}");
}

/// `∂f` for `f(x) = ½(x − target)²`. It borrows its target, and a `Cell` cannot be shared between threads.
fn pull_to(target: &Cell<f64>) -> Resolvent<'_> {
    Resolvent::new(|tau, x| x[0] = (x[0] + tau * target.get()) / (1.0 + tau))
}

#[test]
fn each_preset_finds_its_zero() -> Result<()> {
    // Ax = x − 12, L*BLx = 4x, Cx = x and Dx = 2x.
    let (twelve, zero, two) = (Cell::new(12.0), Cell::new(0.0), Cell::new(2.0));
    let l = Linear::new(1, 1, |x, out| out[0] = two.get() * x[0], |u, out| out[0] = two.get() * u[0]);
    let (a, b) = (|| pull_to(&twelve), || pull_to(&zero));
    let c = || Cocoercive::new(1.0, |x, out| out[0] = x[0] - zero.get());
    let d = || Lipschitz::new(2.0, |x, out| out[0] = two.get() * x[0]);
    let presets = [
        (Fpdhf::new(a(), b(), &l, c()?, d()?)?.with_dual_start(&[1.0])?, 1.5),
        (Fpdhf::forward_backward(a(), c()?)?, 6.0),
        (Fpdhf::fbf(a(), d()?)?, 4.0),
        (Fpdhf::fbhf(a(), c()?, d()?)?, 3.0),
        (Fpdhf::chambolle_pock(a(), b(), &l)?, 2.4),
        (Fpdhf::condat_vu(a(), b(), &l, c()?)?, 2.0),
        (Fpdhf::chambolle_pock_fbf(a(), b(), &l, d()?)?, 12.0 / 7.0),
    ];
    for (method, x) in presets {
        let Outcome { status, iterations, primal, dual, feasible, .. } =
            method.solve(&[0.0], &Settings::new())?;
        let [primal, dual, feasible]: [Vec<f64>; 3] = [primal, dual, feasible];
        assert!(status == Status::Converged && iterations > 0_usize);
        assert_near(&[primal, feasible].concat(), &[x, x]);
        assert_near(&dual, &[2.0 * x][..usize::from(method.constants().l_norm() > 0.0)]);
    }
    let stacked = Fpdhf::fbhf_stacked(a(), b(), &l, c()?)?.solve(&[0.0; 2], &Settings::default())?;
    assert_near(&stacked.primal, &[2.0, 4.0]);
    Ok(())
}

#[test]
fn ready_made_operators_do_as_they_say() -> Result<()> {
    let (entries, b) = ([1.0, 0.0, 0.0, 1.0], [3.0, -2.0]);
    let identity = Linear::dense(2, 2, &entries[..])?;
    let nearest = |a, huber_weight| {
        let (c, d) = (Cocoercive::least_squares(&identity, &b)?, Lipschitz::huber(huber_weight, 1.0)?);
        Fpdhf::fbhf(a, c, d)?.solve(&[0.0; 2], &Settings::new()).map(|outcome| outcome.primal)
    };
    assert_near(&nearest(Resolvent::zero(), 0.0)?, &b);
    assert_near(&nearest(Resolvent::zero(), 0.5)?, &[2.5, -1.5]);
    assert_near(&nearest(Resolvent::non_negative(), 0.0)?, &[3.0, 0.0]);
    assert_near(&nearest(Resolvent::bounds(-1.0, 2.0)?, 0.0)?, &[2.0, -1.0]);
    assert_near(&nearest(Resolvent::l1(1.0)?, 0.0)?, &[2.0, -1.0]);
    assert_near(&nearest(Resolvent::l1(1.0)?.inverse(), 0.0)?, &[1.0, -1.0]);
    Ok(())
}

#[test]
fn a_matrix_has_an_adjoint_and_a_norm() -> Result<()> {
    let (l, mut row, mut column) = (Linear::dense(1, 2, vec![3.0, 4.0])?, [0.0], [0.0; 2]);
    l.apply(&[1.0, 2.0], &mut row)?;
    l.apply_adjoint(&[2.0], &mut column)?;
    assert_eq!((l.rows(), l.columns(), row, column), (1, 2, [11.0], [6.0, 8.0]));
    assert_near(&[l.norm()?, l.with_norm(7.0)?.norm()?], &[5.0, 7.0]);
    Ok(())
}

#[test]
fn a_run_follows_its_settings_and_ends_in_four_ways() -> Result<()> {
    // With τ = 1 an iteration halves the distance to 8.
    let (eight, lambda) = (Cell::new(8.0), Cell::new(0.5));
    let method = Fpdhf::fbf(pull_to(&eight), Lipschitz::new(0.0, |_, out| out.fill(0.0))?)?;
    let steps = Steps::new(method.constants(), 1.0, 0.0)?;
    let method = method.with_steps(steps)?;
    assert_eq!(method.steps(), steps);

    let twice = || Settings::new().tolerance(0.0).max_iterations(2);
    for (settings, z) in [
        (twice(), 6.0),
        (twice().relaxation(0.5), 3.5),
        (twice().relaxation_sequence(|n| n as f64 * lambda.get()), 5.0),
        (twice().inertia(Schedule::Constant(0.25)), 6.5),
    ] {
        let outcome = method.solve(&[0.0], &settings)?;
        assert_eq!((outcome.status, outcome.iterations), (Status::MaxIterations, 2));
        assert_near(&outcome.primal, &[z]);
    }
    assert_eq!(method.solve(&[0.0], &Settings::new())?.status, Status::Converged);

    let mut seen = Vec::new();
    let outcome = method.solve_observed(&[0.0], &twice(), |progress: &Progress| {
        assert_eq!((progress.iteration(), progress.dual().len()), (1, 0));
        seen.extend([progress.primal()[0], progress.relative_change(), progress.residual()]);
        ControlFlow::Break(())
    })?;
    assert_eq!(outcome.status, Status::Interrupted);
    assert_near(&seen, &[4.0, 1.0, 4.0]);

    eight.set(f64::NAN);
    assert_eq!(method.solve(&[0.0], &twice())?.status, Status::Diverged);
    Ok(())
}

/// Ax = x − 8 and M = Id, by the required methods alone.
struct Least;

impl Warped for Least {
    fn dimension(&self) -> usize {
        1
    }

    fn m(&self, _n: usize, x: &[f64], out: &mut [f64]) {
        out[0] = x[0];
    }

    fn resolvent(&self, _n: usize, x: &mut [f64]) {
        x[0] = (x[0] + 8.0) / 2.0;
    }
}

/// The same A, with Cx = x and M = S = 2 Id, which takes the provided methods too.
struct Most;

impl Warped for Most {
    fn dimension(&self) -> usize {
        1
    }

    fn m(&self, _n: usize, x: &[f64], out: &mut [f64]) {
        out[0] = 2.0 * x[0];
    }

    fn resolvent(&self, _n: usize, x: &mut [f64]) {
        x[0] = (x[0] + 8.0) / 3.0;
    }

    fn c(&self, x: &[f64], out: &mut [f64]) {
        out[0] = x[0];
    }

    fn s_inverse(&self, x: &[f64], out: &mut [f64]) {
        out[0] = x[0] / 2.0;
    }
}

#[test]
fn the_general_iteration_takes_a_warped_problem() -> Result<()> {
    let (beta, settings) = (Cell::new(2.0), Settings::new());
    let problems: [(&dyn Warped, f64, f64); 2] = [(&Least, 4.0, 8.0), (&Most, 8.0 / 3.0, 4.0)];
    for (problem, first, last) in problems {
        let method = Nfb::new(problem, |_| Conditions::new(1.0, beta.get(), 0.0));
        let mut iterates = Vec::new();
        let outcome: Result<Outcome> = method.solve_observed(&[0.0], &settings, |progress| {
            iterates.push(progress.primal()[0]);
            ControlFlow::Continue(())
        });
        assert_near(&[iterates[0], outcome?.primal[0]], &[first, last]);
    }
    let projecting: Nfb<Most> = Nfb::projecting(&Most, 2.0, |x, out| out[0] = beta.get() * x[0])?;
    assert_near(&projecting.solve(&[0.0], &settings)?.primal, &[4.0]);
    Ok(())
}

#[test]
fn schedules_start_and_end_where_they_say() -> Result<()> {
    assert_eq!(Schedule::default(), Schedule::None);
    let decreasing = Schedule::Decreasing { limit: 0.1_f64, offset: 2.0_f64, rate: 1.0_f64, power: 2.0_f64 };
    for (schedule, first, limit) in [
        (Schedule::None, 0.0, 0.0),
        (Schedule::Constant(0.2_f64), 0.2, 0.2),
        (Schedule::Alpha1, 1.0, 0.0),
        (Schedule::Alpha2, 1.0 / 3.0, 0.0),
        (Schedule::Alpha3, 1.0 / 9.0, 0.0),
        (decreasing, 0.6, 0.1),
        (Schedule::strongly_monotone(8.0)?, 0.5, 0.0),
    ] {
        assert_near(&[schedule.alpha(1), schedule.limit()], &[first, limit]);
    }
    Ok(())
}

#[test]
fn steps_follow_the_papers_formulas() -> Result<()> {
    let k = Constants::new(1.5, 2f64.sqrt() / 3.0, 2.0)?;
    assert_near(&[k.beta(), k.zeta(), k.l_norm(), k.epsilon_bar(), k.chi()], &[1.5, 0.4714, 2.0, 0.5, 1.5]);
    let steps = Steps::initialise(k, 0.8, 0.5, 0.6)?;
    assert_near(&[steps.tau(), steps.sigma(), steps.epsilon()], &[0.6, 0.125, 0.4]);
    let conditions = steps.conditions();
    assert_eq!(steps.constants(), k);
    assert_eq!((steps.psi(), steps.max_inertia(1.0)?), (conditions.psi(), conditions.max_inertia(1.0)?));
    assert!(steps.check(0.0, 1.0).is_ok() && steps.check(0.9, 1.0).is_err());
    Ok(())
}

#[test]
fn conditions_follow_the_papers_formulas() -> Result<()> {
    let c = Conditions::new(1.0, 2.0, 0.5)?;
    assert_near(&[c.gamma(), c.epsilon(), c.nu(), c.psi()], &[1.0, 0.25, 1.0, 11.0 / 9.0]);
    let c = c.with_monotone_remainder();
    assert_near(&[c.nu(), c.psi(), c.rho(0.7)?], &[0.0, 1.4, 1.0]);
    assert_near(&[c.max_relaxation(0.5)?, c.max_inertia(0.7)?], &[0.35, 1.0 / 3.0]);
    assert_near(&[Conditions::phi(0.5)?, Conditions::delta(0.5, 4.0, 0.5, 1.0)?], &[0.25, 1.0]);
    assert_near(&[c.linear_rate(0.1, 0.0, 1.0)?], &[0.9]);
    assert!(c.check(0.3, 0.7).is_ok() && c.check(0.4, 0.7).is_err());
    Ok(())
}

#[test]
fn a_refusal_says_why() {
    let Err(Error::Dimension { what, expected, found, .. }) = Linear::dense(1, 2, vec![1.0]) else {
        panic!()
    };
    let (what, sizes): (&'static str, [usize; 2]) = (what, [expected, found]);
    assert!(!what.is_empty() && sizes == [2, 1]);

    let Err(Error::NotFinite { what, index, .. }) = Linear::dense(1, 2, vec![1.0, f64::NAN]) else {
        panic!()
    };
    let (what, index): (&'static str, usize) = (what, index);
    assert!(!what.is_empty() && index == 1);

    let Err(Error::Inadmissible { name, value, requirement, .. }) = Conditions::phi(2.0) else { panic!() };
    let (name, value, requirement): (&'static str, f64, String) = (name, value, requirement);
    assert!(name == "alpha" && value == 2.0 && !requirement.is_empty());
}
