//! PSFs as people measure them.

use nfb_gpu::experiment::degrade::{degrade, photograph};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::{Image, Psf, Settings};

use crate::common::{cpu, psf, random, settings, shot};

const SIDE: usize = 31;

fn bell(sigma: f64, [right, down]: [f64; 2]) -> Vec<f64> {
    let distance =
        |index: usize| ((index % SIDE) as f64 - 15.0 - right).hypot((index / SIDE) as f64 - 15.0 - down);
    (0..SIDE * SIDE).map(|index| (-0.5 * (distance(index) / sigma).powi(2)).exp()).collect()
}

#[test]
fn a_beads_offset_and_noise_are_taken_off_and_that_is_said() {
    let counts: Vec<f64> = bell(1.8, [0.0; 2])
        .iter()
        .zip(random(SIDE * SIDE, 1))
        .map(|(light, normal)| 100.0 + 1000.0 * light + 3.0 * normal)
        .collect();
    let (bead, (observed, truth)) =
        (Psf::new(SIDE, SIDE, &counts).unwrap(), shot(160, &psf("gauss:1.8"), 0.005));
    let [exact, measured] =
        [&psf("gauss:1.8"), &bead].map(|psf| cpu().deblur(&observed, psf, &Settings::default()).unwrap());
    assert!(psnr(&exact.image, &truth) - psnr(&measured.image, &truth) < 0.5);
    let said = measured.report.findings.to_string();
    let percent: f64 = said.split(['%', ' ']).find_map(|word| word.parse().ok()).unwrap();
    assert!(said.contains("an offset of") && (percent - 10.0).abs() < 0.3, "{said}");
    assert_eq!(measured.report.warnings, [""; 0]);

    // A given weight keeps the PSF as it is.
    let pinned = settings(|s| (s.tv_weight, s.max_iterations) = (Some(1e-3), Some(1)));
    let report = cpu().deblur(&observed, &bead, &pinned).unwrap().report;
    assert!(report.findings.psf.is_none() && report.warnings[0].contains("bright background"));
}

#[test]
fn a_clean_psf_is_left_alone_and_one_off_centre_is_pointed_out() {
    let (observed, _) = shot(64, &psf("gauss:1.5"), 0.005);
    let report = |values: &[f64]| {
        cpu().deblur(&observed, &Psf::new(SIDE, SIDE, values).unwrap(), &Settings::default()).unwrap().report
    };
    for sigma in [1.5, 6.0] {
        let report = report(&bell(sigma, [0.5, -0.5]));
        assert!(report.findings.psf.is_none() && !report.warnings.concat().contains("off centre"), "{sigma}");
    }
    let disk: Vec<f64> =
        (0..81).map(|n| (4.5 - f64::from(n % 9 - 4).hypot(f64::from(n / 9 - 4))).clamp(0.0, 1.0)).collect();
    assert_eq!(
        cpu()
            .deblur(&observed, &Psf::new(9, 9, &disk).unwrap(), &Settings::default())
            .unwrap()
            .report
            .findings
            .psf,
        None
    );
    assert!(report(&bell(1.5, [3.0, -2.0])).warnings[0].contains("3.0 pixels right and 2.0 up"));
}

#[test]
fn a_measured_psf_is_taken_to_be_a_little_wrong() {
    let (observed, truth) = shot(160, &psf("disk:3"), 0.0003);
    let off: Vec<f64> =
        (0..49).map(|n| (3.6 - f64::from(n % 7 - 3).hypot(f64::from(n / 7 - 3))).clamp(0.0, 1.0)).collect();
    let [trusting, automatic] = [settings(|s| s.noise = Some(0.0003)), Settings::default()].map(|settings| {
        psnr(&cpu().deblur(&observed, &Psf::new(7, 7, &off).unwrap(), &settings).unwrap().image, &truth)
    });
    assert!(automatic > trusting + 1.0, "{automatic} against {trusting}");
}

#[test]
fn an_rgb_psf_gives_each_channel_its_own() {
    let bells = [2.4, 1.7, 1.0].map(|sigma| bell(sigma, [0.0; 2]));
    let psfs = bells.each_ref().map(|values| Psf::new(SIDE, SIDE, values).unwrap());
    let planes = psfs.each_ref().map(|psf| photograph(&scene(110).unwrap(), psf, 0.005, 1).unwrap().0);
    let colour = Image::new(80, 80, 3, planes.iter().flat_map(Image::samples).copied().collect()).unwrap();
    let together = cpu()
        .deblur(
            &colour,
            &Psf::rgb(SIDE, SIDE, bells.each_ref().map(Vec::as_slice)).unwrap(),
            &Settings::default(),
        )
        .unwrap();
    for ((found, plane), psf) in together.image.planes().zip(&planes).zip(&psfs) {
        assert_eq!(found, cpu().deblur(plane, psf, &Settings::default()).unwrap().image.samples());
    }
    assert_eq!(together.report.findings.psf.unwrap(), "a PSF for each channel");
}

#[test]
fn a_tinted_psf_is_one_psf() {
    let (shape, dark) = (bell(1.5, [0.0; 2]), vec![0.0; SIDE * SIDE]);
    let dim: Vec<f64> = shape.iter().map(|tap| 0.5 * tap).collect();
    let colour = degrade(
        &Image::new(40, 40, 3, scene(40).unwrap().samples().repeat(3)).unwrap(),
        &psf("gauss:1.5"),
        0.01,
        1,
    )
    .unwrap();
    for planes in [[&dim[..], &shape, &dim], [&dark, &shape, &dark]] {
        let report = cpu()
            .deblur(&colour, &Psf::rgb(SIDE, SIDE, planes).unwrap(), &Settings::default())
            .unwrap()
            .report;
        assert!(report.findings.psf.is_none() && report.chroma_weight > 1.0);
    }
}
