//! Faults that deblurring tools are known for.

use nfb_gpu::experiment::degrade::{degrade, photograph};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::{Boundary, Device, Error, Image, Psf, Settings, Status};

use crate::common::{
    assert_close, cpu, image, l_shaped_psf, mapped, psf, random, random_psf, restorer, settings, shot,
};

fn brightest(image: &Image) -> (usize, usize) {
    let index = (0..image.samples().len())
        .max_by(|&a, &b| image.samples()[a].total_cmp(&image.samples()[b]))
        .unwrap();
    (index % image.width(), index / image.width())
}

#[test]
fn a_flat_picture_stays_flat() {
    let flat = image(45, 38, |_, _| 0.8);
    for psf in [psf("avg9"), l_shaped_psf(), random_psf(21, 19, 1)] {
        for boundary in [Boundary::Open, Boundary::Symmetric] {
            let restored = cpu().deblur(&flat, &psf, &settings(|s| s.boundary = Some(boundary))).unwrap();
            assert_close(restored.image.samples(), flat.samples(), 1e-4, "flat");
            assert!(
                restored.report.status == Status::Converged && restored.report.iterations < 100,
                "{}",
                restored.report.iterations
            );
        }
    }
}

#[test]
fn an_all_black_picture_converges_at_once() {
    let black = image(20, 9, |_, _| 0.0);
    for (device, settings) in [
        (Device::Cpu, Settings::default()),
        (Device::Cpu, Settings::paper()),
        (Device::Reference, Settings::paper()),
    ] {
        let restored = restorer(device, |_| ()).deblur(&black, &psf("avg3"), &settings).unwrap();
        assert_eq!(
            (restored.report.status, restored.report.iterations, restored.image),
            (Status::Converged, 1, black.clone())
        );
        assert_eq!((restored.report.objective, restored.report.history[0].residual), (0.0, 0.0));
    }
}

#[test]
fn a_cropped_ramp_does_not_ring_at_the_border() {
    let ramp = image(88, 72, |x, y| 0.1 + 0.006 * x as f32 + 0.003 * y as f32);
    for (psf, reach) in [(psf("avg9"), 4.0), (psf("gauss:2"), 2.0), (psf("motion:15,30"), 4.0)] {
        let (observed, truth) = photograph(&ramp, &psf, 0.0, 0).unwrap();
        let restored = cpu().deblur(&observed, &psf, &Settings::default()).unwrap().image;
        // Total variation may level the ramp's ends, by its rise over the PSF's reach. Ringing would dip.
        assert_close(restored.samples(), truth.samples(), reach * 0.009, "ramp");
        let dips = restored
            .samples()
            .chunks(restored.width())
            .flat_map(|row| row.windows(2).map(|pair| pair[0] - pair[1]));
        assert!(dips.fold(0.0, f32::max) < 1.0 / 255.0);
    }
}

#[test]
fn an_off_centre_dot_stays_where_it_is() {
    let dot = image(101, 67, |x, y| if (x, y) == (71, 20) { 0.9 } else { 0.1 });
    for psf in [psf("avg4"), psf("avg5"), l_shaped_psf(), random_psf(18, 16, 2)] {
        let restored =
            cpu().deblur(&degrade(&dot, &psf, 0.0, 0).unwrap(), &psf, &Settings::default()).unwrap().image;
        assert_eq!(brightest(&restored), (71, 20));
        assert!(restored.samples()[20 * 101 + 71] > 0.7);
    }
}

#[test]
fn a_psf_scaled_or_padded_is_the_same_psf() {
    let values: Vec<f64> = random(30, 1).iter().map(|v| (v * v * 8.0).ceil() / 8.0).collect();
    let plain = Psf::new(6, 5, &values).unwrap();
    let mut padded = vec![0.0; 255 * 255];
    values
        .iter()
        .enumerate()
        .for_each(|(i, value)| padded[(127 - 2 + i / 6) * 255 + 127 - 3 + i % 6] = *value);
    let scaled: Vec<f64> = values.iter().map(|value| 255.0 * value).collect();
    // Equal PSFs take the same route, so the result and the cost are the same too.
    assert_eq!(Psf::new(255, 255, &padded).unwrap(), plain);
    assert_eq!(Psf::new(6, 5, &scaled).unwrap(), plain);
}

#[test]
fn a_psf_as_large_as_the_picture_works() {
    let psf = random_psf(40, 40, 3);
    let (observed, truth) = shot(79, &psf, 0.002);
    let restored = cpu().deblur(&observed, &psf, &Settings::default()).unwrap();
    assert_eq!((restored.image.width(), restored.report.status), (40, Status::Converged));
    assert!(psnr(&restored.image, &truth) > psnr(&observed, &truth) - 0.5);
}

#[test]
fn one_bright_pixel_on_black_gives_no_nan() {
    let star = image(48, 40, |x, y| f32::from((x, y) == (30, 11)));
    for psf in [psf("gauss:1.5"), psf("disk:3")] {
        let restored = cpu().deblur(&star, &psf, &Settings::default()).unwrap();
        assert!(restored.image.samples().iter().all(|sample| sample.is_finite() && *sample >= 0.0));
        assert!(restored.report.objective.is_finite() && restored.report.status == Status::Converged);
        let blurred = degrade(&star, &psf, 0.0, 0).unwrap();
        assert_eq!(brightest(&cpu().deblur(&blurred, &psf, &Settings::default()).unwrap().image), (30, 11));
    }
}

#[test]
fn a_noise_free_input_gets_a_sane_weight() {
    let (observed, truth) = shot(128, &psf("avg5"), 0.0);
    let restored = cpu().deblur(&observed, &psf("avg5"), &Settings::default()).unwrap();
    assert!((1e-7..1e-4).contains(&restored.report.tv_weight), "{}", restored.report.tv_weight);
    assert!(
        restored.report.status == Status::Converged
            && psnr(&restored.image, &truth) > psnr(&observed, &truth) + 10.0
    );
}

#[test]
fn tiny_pictures_are_restored() {
    for (width, height) in [(1, 1), (1, 7), (7, 1), (2, 2), (40, 1), (5, 9)] {
        let tiny = image(width, height, |x, y| 0.3 + 0.05 * ((3 * x + y) % 5) as f32);
        for settings in [Settings::default(), Settings::paper()] {
            let restored = cpu().deblur(&tiny, &psf("avg3"), &settings).unwrap();
            assert_eq!(restored.report.status, Status::Converged, "{width}×{height}");
            let mean = |image: &Image| image.samples().iter().sum::<f32>() / (width * height) as f32;
            assert_close(&[mean(&restored.image)], &[mean(&tiny)], 0.05, "the brightness");
            assert_close(restored.image.samples(), tiny.samples(), 0.5, "tiny");
        }
    }
}

#[test]
fn counts_are_refused_where_only_fractions_make_sense() {
    let counts = mapped(&shot(40, &psf("avg3"), 0.01).0, |sample| 4000.0 * sample);
    for settings in [Settings::paper(), settings(|s| s.linear_light = true)] {
        assert!(matches!(cpu().deblur(&counts, &psf("avg3"), &settings), Err(Error::Setting(_))));
    }
}
