//! A few photons, mosaics, dyes, and skies as telescopes record them.

use nfb_gpu::experiment::degrade::{degrade, normals, photograph};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{cells, counted};
use nfb_gpu::{Device, Image, Plan, Restoration, Search, Settings};

use crate::common::{assert_close, changed, cpu, image, mapped, psf, random, restorer, settings};

const SIDE: usize = 192;

fn deblurred(image: &Image, kernel: &str) -> Restoration {
    cpu().deblur(image, &psf(kernel), &Settings::default()).unwrap()
}

fn sum(image: &Image) -> f64 {
    image.samples().iter().map(|&sample| f64::from(sample)).sum()
}

/// Moffat stars whose fluxes follow a power law from the faintest on, in photons.
fn star_light(count: usize, fwhm: f32, faintest: f32, slope: f32) -> Image {
    let lots = Vec::from_iter(random(3 * count, 4).into_iter().map(|own| (1e3 * own).rem_euclid(1.0) as f32));
    let (core, mut light) = (fwhm * fwhm / 4.0 / (2f32.powf(1.0 / 3.0) - 1.0), vec![0.0; SIDE * SIDE]);
    for &[across, down, rank] in lots.as_chunks().0 {
        let (flux, [cx, cy]) =
            (faintest * rank.max(0.002).powf(-slope), [across, down].map(|at| at * SIDE as f32));
        let near = |at: f32| (at - 6.0 * fwhm) as usize..SIDE.min((at + 6.0 * fwhm) as usize);
        for (x, y) in near(cy).flat_map(|y| near(cx).map(move |x| (x, y))) {
            let distance = (x as f32 - cx).powi(2) + (y as f32 - cy).powi(2);
            light[y * SIDE + x] +=
                2.0 * flux / (std::f32::consts::PI * core) * (1.0 + distance / core).powi(-3);
        }
    }
    Image::new(SIDE, SIDE, 1, light).unwrap()
}

fn combined(image: &Image, value: impl Fn(usize, usize, f32) -> f32) -> Image {
    changed(image, |x, y| Some(value(x, y, image.samples()[y * image.width() + x])))
}

/// Of variance 1.
fn grain(kernel: &str) -> Image {
    let white =
        Image::new(SIDE, SIDE, 1, normals(9).take(SIDE * SIDE).map(|own| own as f32).collect()).unwrap();
    let smooth = degrade(&white, &psf(kernel), 0.0, 0).unwrap();
    let deviation = (smooth.samples().iter().map(|own| own * own).sum::<f32>() / (SIDE * SIDE) as f32).sqrt();
    mapped(&smooth, |own| own / deviation)
}

fn found(image: &Image) -> Restoration {
    let estimate = cpu().estimate_psf(image, &Search::default()).unwrap();
    assert_eq!(estimate.psf.as_ref().and_then(|psf| psf.name()), Some("stars"), "{}", estimate.explanation);
    cpu().deblur_as_estimated(image, &estimate, &Settings::default()).unwrap()
}

#[test]
fn a_few_photons_are_no_hot_pixels_and_keep_their_light() {
    let (blurred, sharp) = photograph(&cells(SIDE, 2).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap();
    for peak in [0.5, 2.0, 8.0] {
        let counts = counted(&blurred, peak, 0.0, 1);
        let Restoration { image, report, .. } = deblurred(&counts, "gauss:2");
        assert!(
            report.roughness_weight > 0.0 && report.findings.hot_pixels < 5,
            "{peak}: {:?}",
            report.findings
        );
        assert!((sum(&image) / sum(&counts) - 1.0).abs() < 0.02, "{peak}: {}", sum(&image) / sum(&counts));
        let filtered =
            ["gauss:2", "gauss:3"].map(|name| psnr(&degrade(&counts, &psf(name), 0.0, 0).unwrap(), &sharp));
        assert!(
            psnr(&image, &sharp) > filtered[0].max(filtered[1]) - 0.7,
            "{peak}: {} {filtered:?}",
            psnr(&image, &sharp)
        );

        let denoised = cpu().denoise(&counts, &Settings::default()).unwrap().image;
        assert!((sum(&denoised) / sum(&counts) - 1.0).abs() < 0.02, "{peak}");
    }
}

#[test]
fn a_hot_pixel_among_a_few_photons_is_still_found() {
    let blurred = photograph(&cells(SIDE, 2).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap().0;
    let hot =
        changed(&counted(&blurred, 2.0, 0.0, 1), |x, y| ((x % 70, y % 70) == (30, 30)).then_some(100.0));
    let Restoration { image, report, .. } = deblurred(&hot, "gauss:2");
    assert!((9..14).contains(&report.findings.hot_pixels), "{:?}", report.findings);
    assert!(image.samples().iter().all(|&sample| sample < 3.0));
}

#[test]
fn many_photons_on_exact_zeros_are_known_as_such() {
    let (blurred, sharp) = photograph(&cells(SIDE, 2).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap();
    for peak in [30.0, 3000.0] {
        let Restoration { image, report, .. } = deblurred(&counted(&blurred, peak, 0.0, 1), "gauss:2");
        assert!(report.findings.photon_noise && psnr(&image, &sharp) > psnr(&blurred, &sharp), "{peak}");
    }
}

#[test]
fn unrelated_dyes_come_out_as_they_do_alone() {
    let dyes = [(1, 2000.0), (2, 60.0), (3, 400.0)].map(|(seed, peak)| {
        let blurred = photograph(&cells(128, seed).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap().0;
        mapped(&counted(&blurred, peak, 2.0, seed), |light| 100.0 + light * peak as f32)
    });
    let merged =
        Image::new(dyes[0].width(), dyes[0].height(), 3, dyes.each_ref().map(Image::samples).concat())
            .unwrap();
    let together = deblurred(&merged, "gauss:2");
    for (plane, dye) in together.image.planes().zip(&dyes) {
        assert_eq!(plane, deblurred(dye, "gauss:2").image.samples());
    }
    assert!(together.report.findings.to_string().contains("unrelated channels"));
}

#[test]
fn a_mosaic_is_recognised_and_keeps_its_colours() {
    let light = mapped(&star_light(60, 5.0, 3000.0, 0.8), |own| own + 800.0);
    // In the second, green is the mean of the other two.
    for gains in [[0.55, 1.0, 1.0, 0.4], [1.0, 1.3, 0.7, 1.0]] {
        let mosaic = counted(&combined(&light, |x, y, own| own * gains[y % 2 * 2 + x % 2]), 1.0, 0.0, 1);
        let means = |image: &Image| {
            [0, 1, 2, 3]
                .map(|plane| sum(&combined(image, |x, y, own| own * f32::from(y % 2 * 2 + x % 2 == plane))))
        };
        let denoised = cpu().denoise(&mosaic, &Settings::default()).unwrap();
        for Restoration { image, report, .. } in [deblurred(&mosaic, "moffat:5,3"), found(&mosaic), denoised]
        {
            assert!(report.findings.to_string().contains("Bayer mosaic"));
            assert!(
                means(&image)
                    .iter()
                    .zip(means(&mosaic))
                    .all(|(after, before)| (after / before - 1.0).abs() < 0.01)
            );
        }
        let peak = |image: &Image| image.samples().iter().copied().fold(0.0, f32::max);
        assert!(peak(&deblurred(&mosaic, "moffat:5,3").image) > 2.0 * peak(&mosaic));
    }
    let striped = combined(&light, |_, y, own| own + 100.0 * (y % 2) as f32);
    for grey in [
        counted(&light, 1.0, 0.0, 1),
        counted(&striped, 1.0, 0.0, 1),
        scene(96).unwrap(),
        image(40, 40, |_, _| 0.5),
    ] {
        let report = cpu().denoise(&grey, &settings(|own| own.max_iterations = Some(1))).unwrap().report;
        assert!(!report.findings.to_string().contains("mosaic"));
    }
}

#[test]
fn stars_are_found_in_a_crowd() {
    let crowd = counted(&mapped(&star_light(3000, 2.0, 200.0, 1.25), |own| own + 300.0), 1.0, 0.0, 1);
    assert!(found(&crowd).report.findings.sky_floor);
}

#[test]
fn stars_on_a_nebula_are_found_and_get_no_moat() {
    let mottle = grain("gauss:5");
    let sky = combined(&mottle, |x, y, own| {
        let distance = (x as f32 - 80.0).powi(2) + (y as f32 - 80.0).powi(2);
        300.0 + 2.0 * x as f32 + 500.0 * (0.4 * own - distance / 4000.0).exp()
    });
    let stars = star_light(40, 4.0, 2e4, 0.8);
    let seen = counted(&combined(&stars, |x, y, own| own + sky.samples()[y * SIDE + x]), 1.0, 0.0, 1);
    let result = found(&seen).image;
    let depths = sky.samples().iter().zip(result.samples()).map(|(sky, own)| (sky - own) / sky.sqrt());
    let deepest = depths.fold(0.0, f32::max);
    assert!(deepest < 7.0, "{deepest}");
}

#[test]
fn stars_that_saturate_gradually_get_no_black_rings() {
    let grain = grain("gauss:0.6");
    let plate = combined(&star_light(160, 2.0, 5e3, 1.6), |x, y, light| {
        3700.0 + 9500.0 * light / (light + 9500.0) + 200.0 * grain.samples()[y * SIDE + x]
    });
    let mut search = Search::default();
    search.family = nfb_gpu::Family::Stars;
    let estimate = cpu().estimate_psf(&plate, &search).unwrap();
    let named = cpu().deblur(&plate, &estimate.psf.unwrap(), &Settings::default()).unwrap();
    let darkest = |image: &Image| image.samples().iter().copied().fold(f32::MAX, f32::min);
    for Restoration { image, .. } in [named, deblurred(&plate, "moffat:2,3")] {
        assert!(darkest(&image) > darkest(&plate), "{} {}", darkest(&image), darkest(&plate));
    }
}

#[test]
fn a_kernel_wider_than_the_stars_gets_advice_that_mends_it() {
    let seen = counted(&mapped(&star_light(300, 2.2, 800.0, 0.8), |own| own + 300.0), 1.0, 0.0, 1);
    let warnings =
        Plan::deblur(&seen, &psf("moffat:8.8,3"), &Settings::default()).unwrap().warnings().concat();
    assert!(warnings.contains("kernel scale of about 0.2"), "{warnings}");
    let scaled =
        cpu().deblur(&seen, &psf("moffat:8.8,3"), &settings(|own| own.kernel_scale = Some(0.25))).unwrap();
    assert_eq!(scaled.report.warnings, [""; 0]);
    let peak = |psf: &nfb_gpu::Psf| psf.to_image().samples().iter().copied().fold(0.0, f32::max);
    assert!((peak(&scaled.psf) / peak(&psf("moffat:2.2,3")) - 1.0).abs() < 0.15);
}

#[test]
fn a_scaled_gaussian_has_the_scaled_width() {
    for (from, factor, to) in [("gauss:6", 0.25, "gauss:1.5"), ("gauss:1.5", 2.0, "gauss:3")] {
        let plan =
            Plan::deblur(&scene(64).unwrap(), &psf(from), &settings(|own| own.kernel_scale = Some(factor)))
                .unwrap();
        let point = image(41, 41, |x, y| f32::from((x, y) == (20, 20)));
        let [found, expected] = [plan.psf(), &psf(to)].map(|psf| degrade(&point, psf, 0.0, 0).unwrap());
        assert_close(
            found.samples(),
            expected.samples(),
            0.03 * f64::from(expected.samples()[20 * 41 + 20]),
            from,
        );
    }
}

#[test]
fn a_sky_is_the_same_in_tiles_and_on_the_reference_engine_and_a_named_method_keeps_its_prior() {
    let seen = counted(&mapped(&star_light(40, 3.0, 3000.0, 0.6), |own| own + 300.0), 1.0, 0.0, 1);
    let whole = deblurred(&seen, "gauss:1.3");
    let peak = f64::from(whole.image.samples().iter().copied().fold(0.0, f32::max));
    let on = |device: Device, memory: Option<usize>| {
        restorer(device, |hardware| hardware.memory = memory)
            .deblur(&seen, &psf("gauss:1.3"), &Settings::default())
            .unwrap()
    };
    let tiled = on(Device::Cpu, Some(3_500_000));
    assert!(tiled.report.tiles > 1 && tiled.report.roughness_weight > 0.0);
    // A star on the picture's rim has not settled, and each tile's grid wraps in its own way.
    let inner =
        |image: &Image| combined(image, |x, y, own| own * f32::from(x.min(y) >= 8 && x.max(y) < SIDE - 8));
    assert_close(inner(&tiled.image).samples(), inner(&whole.image).samples(), 2e-3 * peak, "tiled");
    assert_close(
        on(Device::Reference, None).image.samples(),
        whole.image.samples(),
        1e-3 * peak,
        "reference",
    );

    let named = settings(|own| own.method = Some(nfb_gpu::Method::DouglasRachford));
    let report = cpu().deblur(&seen, &psf("gauss:1.3"), &named).unwrap().report;
    assert!(report.roughness_weight == 0.0 && report.tv_weight > 0.0);
}

#[test]
fn a_few_spots_on_black_keep_their_photons_in_any_unit() {
    let spots = star_light(6, 3.5, 12.0, 0.3);
    for (seed, unit) in [(1, 1.0), (2, 2.0), (3, 3.0), (4, 0.01), (5, 1.0), (6, 1.0)] {
        let counts = mapped(&counted(&spots, 1.0, 0.0, seed), |count| unit * count);
        let kept = sum(&deblurred(&counts, "gauss:1.5").image) / sum(&counts);
        assert!((kept - 1.0).abs() < 0.05, "seed {seed}: {kept}");
    }
}

#[test]
fn a_dither_is_no_mosaic() {
    let photo = degrade(&scene(96).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap();
    let dithered = image(96, 96, |x, y| {
        0.3 + 0.5 * photo.samples()[y * 96 + x] + [0.0, 2.0, 3.0, 1.0][y % 2 * 2 + x % 2] / 1020.0
    });
    assert_eq!(deblurred(&dithered, "gauss:2").report.tiles, 1);
}

#[test]
fn a_greater_noise_smooths_the_stars_more_and_a_model_that_loses_light_is_warned_of() {
    let seen = counted(&mapped(&star_light(40, 4.0, 3000.0, 0.6), |own| own + 100.0), 1.0, 0.0, 1);
    let peaks = [10.0, 30.0, 100.0].map(|noise| {
        let given = settings(|own| own.noise = Some(noise));
        let restored = cpu().deblur(&seen, &psf("gauss:1.7"), &given).unwrap().image;
        restored.samples().iter().copied().fold(0.0, f32::max)
    });
    assert!(peaks[0] > peaks[1] && peaks[1] > peaks[2], "{peaks:?}");

    let few = counted(&star_light(6, 3.5, 12.0, 0.3), 1.0, 0.0, 1);
    let plan = Plan::deblur(&few, &psf("gauss:1.5"), &settings(|own| own.tolerance = Some(0.07))).unwrap();
    assert!(plan.warnings().concat().contains("so few photons"));
}
