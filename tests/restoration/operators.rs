//! The float64 operators, against definitions and identities.

use nfb_gpu::model::blur::Blur;
use nfb_gpu::model::geometry::Size;
use nfb_gpu::model::haar::{self, Huber};
use nfb_gpu::model::tv;
use nfb_gpu::{Boundary, Psf, Tv};
use proptest::prelude::*;

use crate::common::{lopsided_psf, psf, random, random_psf};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn sizes() -> impl Strategy<Value = Size> {
    prop_oneof![Just((17, 19)), Just((1, 1)), (1..26usize, 1..26usize)]
        .prop_map(|(width, height)| Size { width, height })
}

/// PSFs for each of the three ways to convolve, even and not.
fn blurs() -> impl Strategy<Value = Blur> {
    (sizes(), 1..14usize, 1..14usize, 0..4, any::<bool>()).prop_map(|(size, width, height, kind, open)| {
        let psf = match kind {
            0 => lopsided_psf(width, height),
            1 => psf(&format!("disk:{}", width as f64 / 2.0)),
            _ => random_psf(width, height, 1),
        };
        Blur::new(&psf, size, if open { Boundary::Open } else { Boundary::Symmetric })
    })
}

/// The largest eigenvalue of a positive operator, from below.
fn power_iteration(len: usize, apply: impl Fn(&[f64]) -> Vec<f64>) -> f64 {
    let mut x = random(len, 9);
    for _ in 0..60 {
        let norm = dot(&x, &x).sqrt();
        x = apply(&x.iter().map(|v| v / norm).collect::<Vec<_>>());
    }
    dot(&x, &x).sqrt()
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn the_blur_is_a_convolution_about_index_n_over_2(size in sizes(), width in 1..14usize, height in 1..14usize, separable: bool) {
        let values: Vec<f64> = (0..width * height).map(|i| if separable { ((1 + i % width) * (3 + i / width)) as f64 } else { (1 + i * i % 7) as f64 }).collect();
        let x = random(size.area(), 2);
        let blurred = Blur::new(&Psf::new(width, height, &values).unwrap(), size, Boundary::Symmetric).apply(&x);
        let mirror = |mut i: isize, len: usize| {
            while !(0..len as isize).contains(&i) {
                i = if i < 0 { -1 - i } else { 2 * len as isize - 1 - i };
            }
            i as usize
        };
        for (index, found) in blurred.iter().enumerate() {
            let source = |k: usize| {
                let column = mirror((index % size.width + width / 2) as isize - (k % width) as isize, size.width);
                mirror((index / size.width + height / 2) as isize - (k / width) as isize, size.height) * size.width + column
            };
            let expected = (0..values.len()).map(|k| values[k] * x[source(k)]).sum::<f64>() / values.iter().sum::<f64>();
            prop_assert!((found - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn the_blurs_adjoint_is_exact(blur in blurs()) {
        let (x, y) = (random(blur.frame().area(), 1), random(blur.observed().area(), 2));
        prop_assert!((dot(&blur.apply(&x), &y) - dot(&x, &blur.adjoint(&y))).abs() < 1e-11);
    }

    #[test]
    fn the_spectral_bounds_hold(blur in blurs(), tv_share in 0.0..0.5) {
        let frame = blur.frame();
        let largest = |tv_share: f64| power_iteration(frame.area(), |x| {
            let (mut field, mut laplacian) = (vec![0.0; 2 * x.len()], vec![0.0; x.len()]);
            tv::gradient(x, frame, &mut field);
            tv::gradient_adjoint(&field, frame, &mut laplacian);
            blur.adjoint(&blur.apply(x)).iter().zip(laplacian).map(|(data, laplacian)| data + tv_share * laplacian).collect()
        });
        prop_assert!(largest(0.0) <= blur.spectrum().norm_squared + 1e-9);
        prop_assert!(largest(tv_share) <= blur.spectrum().joint_norm(1.0, tv_share) + 1e-9);
    }

    #[test]
    fn divergence_is_the_gradients_adjoint(size in sizes(), channels in 1..4usize) {
        let (x, u) = (random(channels * size.area(), 1), random(2 * channels * size.area(), 2));
        let (mut gradient, mut adjoint) = (u.clone(), x.clone());
        tv::gradient(&x, size, &mut gradient);
        tv::gradient_adjoint(&u, size, &mut adjoint);
        prop_assert!((dot(&gradient, &u) - dot(&x, &adjoint)).abs() < 1e-10);
    }

    #[test]
    fn haar_is_orthogonal_at_any_size(size in sizes()) {
        let (x, y) = (random(size.area(), 1), random(size.area(), 2));
        let [mut wx, mut wy, mut adjoint_y] = [x.clone(), y.clone(), y.clone()];
        haar::analyse(&mut wx, size);
        haar::analyse(&mut wy, size);
        haar::synthesise(&mut adjoint_y, size);
        prop_assert!((dot(&wx, &wy) - dot(&x, &y)).abs() < 1e-10);
        prop_assert!((dot(&wx, &y) - dot(&x, &adjoint_y)).abs() < 1e-10);
    }

    #[test]
    fn a_flat_picture_has_one_coefficient_in_each_block(size in sizes()) {
        let mut plane = vec![0.8; size.area()];
        haar::analyse(&mut plane, size);
        prop_assert_eq!(plane.iter().filter(|c| c.abs() > 1e-12).count(), size.width.div_ceil(8) * size.height.div_ceil(8));
    }

    #[test]
    fn the_huber_gradient_is_the_penaltys_slope(size in sizes()) {
        let huber = Huber { weight: 0.3, delta: 0.7 };
        let (x, direction) = (random(size.area(), 1), random(size.area(), 2));
        let penalty = |h: f64| {
            let mut moved: Vec<f64> = x.iter().zip(&direction).map(|(x, d)| x + h * d).collect();
            haar::analyse(&mut moved, size);
            moved.iter().map(|&c| huber.value(c)).sum::<f64>()
        };
        let mut gradient = x.clone();
        huber.gradient(&x, size, &mut gradient);
        prop_assert!(((penalty(1e-6) - penalty(-1e-6)) / 2e-6 - dot(&gradient, &direction)).abs() < 1e-5);
    }

    /// Moreau: what the projection `p` removes is TV's prox, so `⟨p, u − p⟩ = μ TV(u − p)`.
    #[test]
    fn the_dual_projection_obeys_moreaus_identity(size in sizes(), isotropic: bool, weight in 0.1..2.0) {
        let (tv, u) = (if isotropic { Tv::Isotropic } else { Tv::Anisotropic }, random(6 * size.area(), 1));
        let mut projected = u.clone();
        tv.project(&mut projected, size, weight);
        let removed: Vec<f64> = u.iter().zip(&projected).map(|(u, p)| u - p).collect();
        prop_assert!((dot(&projected, &removed) - weight * tv.magnitudes(&removed, size).iter().sum::<f64>()).abs() < 1e-9);
        prop_assert!(projected.iter().all(|value| value.abs() <= weight + 1e-12));
    }
}

#[test]
fn a_mirror_can_raise_the_norm_above_one() {
    let blur = Blur::new(
        &Psf::new(3, 1, &[1.0, 0.0, 0.0]).unwrap(),
        Size { width: 9, height: 4 },
        Boundary::Symmetric,
    );
    assert!((power_iteration(36, |x| blur.adjoint(&blur.apply(x))) - 2.0).abs() < 1e-9);
    assert!((blur.spectrum().norm_squared - 2.0).abs() < 1e-12);
}
