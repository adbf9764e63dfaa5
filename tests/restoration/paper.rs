//! The paper's preset.

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::model::geometry::Size;
use nfb_gpu::model::haar;
use nfb_gpu::model::problem::widen;
use nfb_gpu::splitting::Schedule;
use nfb_gpu::{Device, Inertia, Psf, Settings, Status};

use crate::common::{assert_close, cpu, psf, restorer};

fn paper(inertia: Inertia) -> Settings {
    let mut settings = Settings::paper();
    settings.inertia = Some(inertia);
    settings
}

#[test]
fn float32_takes_the_same_iterations_as_float64_and_the_safeguard_stays_quiet() {
    for name in ["avg3", "avg9", "gauss3"] {
        let observed = degrade(&scene(48).unwrap(), &psf(name), 1e-3f64.sqrt(), 0).unwrap();
        for schedule in [Schedule::None, Schedule::Alpha1, Schedule::Alpha2, Schedule::Alpha3] {
            let mut settings = paper(Inertia::Schedule(schedule));
            settings.max_iterations = Some(20_000);
            let [single, double] = [Device::Cpu, Device::Reference]
                .map(|device| restorer(device, |_| ()).deblur(&observed, &psf(name), &settings).unwrap());
            assert_eq!(
                (single.report.status, single.report.safeguard_at),
                (Status::Converged, None),
                "{name} {schedule:?}"
            );
            assert!(
                single.report.iterations.abs_diff(double.report.iterations) * 50 <= double.report.iterations
            );
            assert_close(single.image.samples(), double.image.samples(), 5e-4, name);
        }
    }
}

#[test]
fn kappa1_comes_from_the_table_at_the_nearest_size() {
    for (side, name, kappa1) in [(100, "avg9", 0.29), (230, "avg3", 0.24), (400, "gauss3", 0.10)] {
        let mut settings = Settings::paper();
        settings.max_iterations = Some(3);
        let tabled = cpu().deblur(&scene(side).unwrap(), &psf(name), &settings).unwrap().image;
        settings.kappa1 = Some(kappa1);
        assert_eq!(tabled, cpu().deblur(&scene(side).unwrap(), &psf(name), &settings).unwrap().image);
    }
}

#[test]
fn denoising_converges_linearly_to_its_closed_form() {
    let (size, mu, delta) = (Size { width: 43, height: 43 }, 0.07, 0.01);
    let observed = degrade(&scene(43).unwrap(), &Psf::identity(), 0.004f64.sqrt(), 0).unwrap();
    let mut exact = widen(observed.samples());
    haar::analyse(&mut exact, size);
    exact.iter_mut().for_each(|c| *c -= mu * (*c / (delta + mu)).clamp(-1.0, 1.0));
    haar::synthesise(&mut exact, size);
    let exact: Vec<f32> = exact.into_iter().map(|value| value as f32).collect();

    let choices = [
        Inertia::Schedule(Schedule::None),
        Inertia::LargestConstant,
        Inertia::Schedule(Schedule::Alpha3),
        Inertia::StronglyMonotone,
    ];
    let counts = choices.map(|inertia| {
        let double = restorer(Device::Reference, |_| ()).denoise(&observed, &paper(inertia)).unwrap();
        assert_close(double.image.samples(), &exact, 2e-7, "float64");
        assert_close(
            cpu().denoise(&observed, &paper(inertia)).unwrap().image.samples(),
            &exact,
            2e-5,
            "float32",
        );
        assert_eq!(
            double.report.warnings.iter().any(|warning| warning.contains("not summable")),
            inertia == Inertia::StronglyMonotone
        );

        // A linear rate takes as long over the last three decades as over the three before.
        let [a, b, c] = [1e-3, 1e-6, 1e-9].map(|level| {
            double.report.history.iter().position(|step| step.residual <= level).unwrap() as f64
        });
        assert!((0.6..1.5).contains(&((c - b) / (b - a))), "{inertia:?}: {a} {b} {c}");
        double.report.iterations
    });
    assert!(counts.is_sorted_by(|a, b| a > b), "{counts:?}");
}
