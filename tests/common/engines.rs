//! Small problems that every engine must solve as the reference does.

use nfb_gpu::engine::douglas_rachford::Penalties;
use nfb_gpu::engine::interface::Engine;
use nfb_gpu::engine::reference::ReferenceEngine;
use nfb_gpu::engine::step::{Scheme, Step, StopTest};
use nfb_gpu::experiment::degrade::normals;
use nfb_gpu::experiment::metrics::largest_difference;
use nfb_gpu::model::blur::Blur;
use nfb_gpu::model::colour::Chroma;
use nfb_gpu::model::fit::Weighting;
use nfb_gpu::model::geometry::Size;
use nfb_gpu::model::haar::Huber;
use nfb_gpu::model::learned::guidance::Guidance;
use nfb_gpu::model::problem::{Prior, Problem};
use nfb_gpu::model::route::Route;
use nfb_gpu::{Boundary, Psf, Tv};

use super::{assert_close, l_shaped_psf, lopsided_psf, psf, random_psf};

/// Random data that the box, the ball and the Huber threshold all bite on.
pub fn problem(
    psf: &Psf,
    [width, height, channels]: [usize; 3],
    boundary: Boundary,
    tv: Tv,
    wavelet: f64,
) -> Problem {
    let observed = normals(1).take(width * height * channels).map(|v| (0.5 + 0.3 * v) as f32).collect();
    let prior = Prior {
        tv,
        tv_weight: 0.03,
        huber: Huber { weight: wavelet, delta: 0.1 },
        hessian_weight: 0.0,
        chroma: Chroma::PLAIN,
        floor: 0.0,
        ceiling: 1.0,
    };
    Problem::new(Blur::new(psf, Size { width, height }, boundary), observed, prior)
}

/// Scalars that differ from one iteration to the next.
pub fn step(n: usize) -> Step {
    let wobble = 1.0 / (n + 2) as f64;
    Step {
        tau: 0.2 + 0.1 * wobble,
        sigma: 0.15 - 0.1 * wobble,
        weight: 0.7 + wobble,
        momentum: 0.5 * wobble,
        stop: StopTest::NEVER,
    }
}

pub struct Case {
    pub problem: Problem,
    pub scheme: Scheme,
    pub route: Route,
}

/// Every route, scheme, boundary and kind of TV, on sizes that leave blocks, vectors and tiles ragged.
pub fn engine_cases() -> Vec<Case> {
    use Boundary::{Open, Symmetric};
    use Route::{Fourier, Separable, Sparse};
    use Scheme::{Accelerated, CondatVu, Fbf, Fpdhf};
    use Tv::{Anisotropic, Isotropic};
    let table = [
        (psf("avg9"), [150, 75, 1], Symmetric, Anisotropic, 0.02, Fpdhf, Separable),
        (psf("gauss3"), [17, 19, 3], Symmetric, Isotropic, 0.02, Fpdhf, Separable),
        (psf("avg9"), [1, 1, 1], Symmetric, Anisotropic, 0.02, Fpdhf, Separable),
        (psf("avg9"), [64, 32, 1], Symmetric, Anisotropic, 0.02, Fpdhf, Separable),
        (psf("avg4"), [70, 37, 3], Open, Isotropic, 0.0, Accelerated, Separable),
        (psf("gauss:2"), [101, 67, 1], Open, Isotropic, 0.02, Accelerated, Separable),
        (lopsided_psf(22, 7), [90, 21, 3], Symmetric, Isotropic, 0.02, CondatVu, Separable),
        (lopsided_psf(6, 11), [3, 2, 1], Symmetric, Isotropic, 0.0, Fpdhf, Separable),
        (Psf::identity(), [13, 41, 1], Open, Isotropic, 0.02, Fbf, Separable),
        (l_shaped_psf(), [67, 35, 3], Symmetric, Isotropic, 0.0, Accelerated, Sparse),
        (psf("avg4"), [33, 9, 1], Open, Anisotropic, 0.02, Fpdhf, Sparse),
        (random_psf(8, 9, 3), [2, 3, 1], Symmetric, Isotropic, 0.0, Fpdhf, Sparse),
        (random_psf(12, 7, 4), [59, 51, 3], Open, Isotropic, 0.0, Accelerated, Fourier),
        (l_shaped_psf(), [29, 89, 1], Symmetric, Anisotropic, 0.02, Fpdhf, Fourier),
        (random_psf(9, 8, 5), [3, 1, 1], Symmetric, Isotropic, 0.0, Fpdhf, Fourier),
    ];
    let mut cases: Vec<Case> = table
        .into_iter()
        .map(|(psf, shape, boundary, tv, wavelet, scheme, route)| Case {
            problem: problem(&psf, shape, boundary, tv, wavelet),
            scheme,
            route,
        })
        .collect();

    // Blurs that are transformed, and ones small enough to apply directly. The grids take every radix.
    let splitting = Scheme::DouglasRachford(Penalties {
        relaxation: 1.8,
        data: step(1).tau,
        bounds: 0.1,
        variation: 0.25,
        curvature: 0.15,
    });
    let table = [
        (random_psf(12, 7, 4), [59, 51, 3], Open, Isotropic),
        (l_shaped_psf(), [141, 233, 1], Symmetric, Anisotropic),
        (psf("avg9"), [190, 88, 3], Symmetric, Isotropic),
        (random_psf(9, 8, 5), [3, 1, 1], Symmetric, Isotropic),
        (random_psf(3, 3, 6), [93, 30, 3], Symmetric, Isotropic),
        (random_psf(2, 3, 7), [17, 70, 1], Open, Anisotropic),
        (Psf::identity(), [32, 16, 1], Open, Isotropic),
        (Psf::identity(), [1, 1, 3], Open, Isotropic),
    ];
    cases.extend(table.map(|(psf, shape, boundary, tv)| Case {
        problem: problem(&psf, shape, boundary, tv, 0.0),
        scheme: splitting,
        route: Fourier,
    }));

    // Weights of every kind on each route, and then with each further part of the default model.
    let table = [
        (lopsided_psf(5, 7), [37, 22, 3], Symmetric, Fpdhf, Sparse),
        (l_shaped_psf(), [21, 40, 1], Open, Accelerated, Sparse),
        (random_psf(7, 6, 8), [30, 19, 3], Open, Fpdhf, Fourier),
        (random_psf(6, 5, 9), [45, 53, 3], Open, splitting, Fourier),
        (random_psf(4, 7, 10), [27, 35, 3], Symmetric, splitting, Fourier),
        (psf("gauss3"), [33, 12, 1], Symmetric, splitting, Fourier),
        (Psf::identity(), [2, 1, 3], Open, splitting, Fourier),
    ];
    for (psf, shape, boundary, scheme, route) in table {
        let mut problem = problem(&psf, shape, boundary, Isotropic, 0.0);
        let weights = normals(2)
            .take(problem.observed.len())
            .map(|v| if v.abs() < 0.3 { 0.0 } else { (v + 0.5).min(2.0) as f32 });
        problem.weighting = Some(Weighting { weights: weights.collect(), threshold: 0.2 });
        problem.white = 0.6;
        if scheme == splitting {
            (problem.prior.hessian_weight, problem.prior.chroma) =
                (0.02, Chroma(if shape[2] == 3 { 2.5 } else { 1.0 }));
            problem.floors = Some(
                normals(3).take(problem.start().len()).map(|v| (0.2 * v.abs()).min(0.9) as f32).collect(),
            );
        }
        cases.push(Case { problem, scheme, route });
    }

    // Those parts apart: a photograph's model, floors under a plain fit, and the curvature with anisotropic TV.
    for (channels, tv, is_weighted, has_floors) in
        [(3, Isotropic, true, false), (1, Isotropic, false, true), (3, Anisotropic, false, false)]
    {
        let mut problem = problem(&random_psf(5, 4, 11), [26, 21, channels], Open, tv, 0.0);
        let weights = normals(2)
            .take(problem.observed.len())
            .map(|v| (v + 0.7).round().clamp(-1.0, 1.0) as f32)
            .collect();
        problem.weighting = is_weighted.then_some(Weighting { weights, threshold: 0.2 });
        problem.floors = has_floors.then(|| vec![0.3; problem.start().len()]);
        (problem.prior.hessian_weight, problem.prior.chroma) =
            (0.02, Chroma(if channels == 3 { 2.5 } else { 1.0 }));
        cases.push(Case { problem, scheme: splitting, route: Fourier });
    }

    // The ends of a corner tile: mirrored on one side, and open on the other. Once without TV.
    let corners =
        [(Fpdhf, Separable, 0.03), (Fpdhf, Sparse, 0.0), (Fpdhf, Fourier, 0.03), (splitting, Fourier, 0.0)];
    for (scheme, route, tv_weight) in corners {
        let mut problem = problem(&lopsided_psf(5, 4), [40, 30, 1], Symmetric, Isotropic, 0.02);
        (problem.blur.x.mirrored, problem.blur.y.mirrored, problem.prior.tv_weight) =
            ([true, false], [false, true], tv_weight);
        problem.watched = problem.blur.visible();
        cases.push(Case { problem, scheme, route });
    }
    cases
}

/// Runs an engine beside the float64 one, and compares every iterate and every sum.
pub fn assert_follows_reference(engine: &mut dyn Engine, Case { problem, scheme, route }: &Case) {
    let mut reference = ReferenceEngine::default();
    let mut engines: [&mut dyn Engine; 2] = [engine, &mut reference];
    engines.iter_mut().for_each(|engine| engine.load(problem, *scheme).unwrap());
    for n in 1..=5 {
        let [(sums, found), (expected_sums, expected)] = engines.each_mut().map(|engine| {
            let sigma =
                if matches!(scheme, Scheme::DouglasRachford(_)) { step(n + 1).tau } else { step(n).sigma };
            engine.submit(&[Step { sigma, ..step(n) }]).unwrap();
            (engine.collect().unwrap().sums[0], engine.fetch().unwrap())
        });
        let what = format!("{scheme:?} by {route:?} on {:?}, iteration {n}", problem.blur.observed());
        assert_close(&found.picture, &expected.picture, 3e-6, &what);
        assert_close(&found.dual, &expected.dual, 3e-6, &what);
        let norms = |sums: nfb_gpu::engine::step::Sums| {
            [sums.primal_change, sums.primal_norm, sums.dual_change, sums.dual_norm].map(f64::sqrt)
        };
        for (found, expected) in norms(sums).into_iter().zip(norms(expected_sums)) {
            assert!(
                (found - expected).abs() <= 1e-6 + 1e-4 * expected,
                "{what}: a norm is {found}, not {expected}"
            );
        }
    }
}

/// Douglas–Rachford's cases that the learned steps can follow, and some that span several of the CPU's patches.
pub fn refining_cases() -> Vec<Case> {
    let is_small = |case: &Case| case.problem.blur.observed().area() < 4000;
    let mut cases: Vec<Case> = engine_cases().into_iter().filter(is_small).collect();
    cases.retain(|case| matches!(case.scheme, Scheme::DouglasRachford(_)));
    for shape in [[570, 9, 3], [10, 410, 1]] {
        let problem = problem(&random_psf(4, 3, 12), shape, Boundary::Open, Tv::Isotropic, 0.0);
        cases.push(Case { problem, ..cases[0] });
    }
    for (case, index) in cases.iter_mut().zip(0..) {
        let is_relit = index % 2 == 0;
        case.problem.prior.chroma = Chroma(if case.problem.channels() == 3 { 2.5 } else { 1.0 });
        case.problem.guidance = Some(Guidance {
            noise: 0.15,
            allowance: 1.5,
            compression: 0.2,
            is_psf_measured: false,
            is_relit,
        });
    }
    cases
}

pub fn assert_refines_as_the_reference(engines: &mut [impl Engine], Case { problem, scheme, .. }: &Case) {
    let pictures = |engine: &mut dyn Engine| {
        engine.load(problem, *scheme).unwrap();
        engine.submit(&[Step { sigma: step(1).tau, ..step(1) }; 3]).unwrap();
        engine.collect().unwrap();
        [engine.fetch_picture().unwrap(), engine.refine(problem, &problem.guidance.unwrap()).unwrap()]
    };
    let (expected, what) =
        (pictures(&mut ReferenceEngine::default()), format!("{:?}", problem.blur.observed()));
    assert!(problem.observed.len() < 9 || largest_difference(&expected[0], &expected[1]) > 0.01, "{what}");
    for engine in engines {
        pictures(engine)
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_close(found, expected, 2e-5, &what));
    }
}
