//! Douglas–Rachford as a user gets it. `cpu_engine.rs` compares its iterates with the reference's.

use nfb_gpu::engine::step::Scheme;
use nfb_gpu::experiment::metrics::{psnr, rms_difference};
use nfb_gpu::solver::job::Job;
use nfb_gpu::splitting::Conditions;
use nfb_gpu::{Boundary, Device, Error, Fit, Image, Inertia, Method, Plan, Psf, Settings, Status, Tv};

use crate::common::{
    assert_close, cpu, image, l_shaped_psf, psf, random, random_psf, restorer, settings, shot,
};

fn splitting() -> Settings {
    settings(|s| s.method = Some(Method::DouglasRachford))
}

#[test]
fn its_minimiser_is_fpdhfs_at_odd_sizes_and_with_an_asymmetric_psf() {
    let cases = [
        (random_psf(5, 4, 1), [23, 17, 1], Boundary::Open, Tv::Isotropic),
        (l_shaped_psf(), [19, 21, 3], Boundary::Symmetric, Tv::Isotropic),
        (random_psf(3, 2, 2), [13, 9, 1], Boundary::Symmetric, Tv::Anisotropic),
        (Psf::identity(), [15, 11, 3], Boundary::Open, Tv::Isotropic),
    ];
    for (psf, [width, height, channels], boundary, tv) in cases {
        // Dark enough for the floor to bite.
        let samples =
            random(width * height * channels, 3).into_iter().map(|v| (0.2 + 0.3 * v).max(0.0) as f32);
        let observed = Image::new(width, height, channels, samples.collect()).unwrap();
        let [found, expected] =
            [(Method::DouglasRachford, 3000), (Method::Fpdhf, 30_000)].map(|(method, count)| {
                let settings = settings(|s| {
                    (s.method, s.boundary, s.tv, s.tv_weight) =
                        (Some(method), Some(boundary), Some(tv), Some(0.01));
                    (s.tolerance, s.max_iterations) = (Some(0.0), Some(count));
                });
                cpu().deblur(&observed, &psf, &settings).unwrap()
            });
        assert_close(found.image.samples(), expected.image.samples(), 1e-3, &format!("{boundary:?}, {tv:?}"));
        let (objective, gap) = (found.report.objective, found.report.gap_bound);
        assert!((objective / expected.report.objective - 1.0).abs() < 1e-4, "{objective}");
        assert!(gap < 0.01 * objective && objective - gap <= expected.report.objective, "{gap}");
    }
}

#[test]
fn its_relaxation_is_admissible_and_its_penalties_come_to_rest() {
    let (observed, _) = shot(40, &psf("disk:3"), 0.01);
    let job = Job::new(&observed, Plan::deblur(&observed, &psf("disk:3"), &splitting()).unwrap()).unwrap();
    let Scheme::DouglasRachford(penalties) = job.scheme else { panic!("{:?}", job.scheme) };
    Conditions::new(1.0, f64::INFINITY, 0.0).unwrap().check(0.0, penalties.relaxation).unwrap();

    let mut controller = job.controller(&job.whole_problem(), false);
    let steps: Vec<_> = (0..60).map(|_| controller.next_step().unwrap()).collect();
    assert_eq!(steps[0].tau, penalties.data);
    assert!(steps.windows(2).all(|pair| pair[0].sigma == pair[1].tau) && steps[40].tau == steps[59].sigma);
}

#[test]
fn it_stops_within_a_twentieth_of_a_decibel() {
    for (name, noise) in [("disk:4", 0.002), ("motion:15,30", 0.01), ("gauss:2", 0.03), ("avg1", 0.05)] {
        let (observed, truth) = shot(120, &psf(name), noise);
        let mut long = splitting();
        (long.tolerance, long.max_iterations) = (Some(0.0), Some(1500));
        let [stopped, converged] =
            [splitting(), long].map(|s| cpu().deblur(&observed, &psf(name), &s).unwrap());
        assert!(stopped.report.status == Status::Converged && stopped.report.iterations < 300, "{name}");
        assert!((psnr(&stopped.image, &truth) - psnr(&converged.image, &truth)).abs() <= 0.05, "{name}");
    }
}

#[test]
fn flat_black_and_tiny_pictures_come_back_as_they_are() {
    for (side, level) in [(1, 0.3), (2, 0.0), (37, 0.0), (37, 700.0)] {
        let flat = image(side, side, |_, _| level);
        let restored = cpu().deblur(&flat, &psf("disk:3"), &splitting()).unwrap();
        assert_eq!(restored.report.status, Status::Converged);
        assert!(rms_difference(restored.image.samples(), flat.samples()) <= 1e-4 * f64::from(level));
    }
}

#[test]
fn auto_takes_it_where_it_pays_and_fits() {
    let method = |name: &str, noise: f64, settings: &Settings, memory: Option<usize>| {
        let (observed, _) = shot(110, &psf(name), noise);
        restorer(Device::Cpu, |h| h.memory = memory)
            .deblur(&observed, &psf(name), settings)
            .unwrap()
            .report
            .method
    };
    let [default, tv] =
        [None, Some(0.0)].map(|weight| settings(|s| (s.hessian_weight, s.fit) = (weight, Some(Fit::Plain))));
    assert_eq!(method("avg3", 0.03, &default, None), "douglas-rachford");
    assert_eq!(method("disk:4", 0.01, &tv, None), "douglas-rachford");
    assert_eq!(method("avg3", 0.03, &tv, None), "accelerated");
    assert_eq!(method("avg9", 0.002, &tv, None), "douglas-rachford");
    assert_eq!(method("avg9", 0.002, &default, Some(650_000)), "accelerated");
    assert_eq!(method("disk:4", 0.01, &settings(|s| s.wavelet_weight = Some(1e-4)), None), "accelerated");
    assert_eq!(method("disk:4", 0.01, &settings(|s| s.inertia = Some(Inertia::Auto)), None), "fpdhf");
}

#[test]
fn it_refuses_what_it_does_not_have() {
    let refusal = |change: fn(&mut Settings)| {
        let mut settings = splitting();
        change(&mut settings);
        let Err(Error::Setting(message)) =
            cpu().deblur(&image(8, 8, |x, _| x as f32), &psf("avg3"), &settings)
        else {
            panic!("it was accepted")
        };
        message
    };
    assert!(refusal(|s| s.wavelet_weight = Some(0.01)).contains("wavelet"));
    assert!(refusal(|s| s.kappa1 = Some(0.5)).contains("kappa1"));
}
