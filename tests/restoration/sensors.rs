//! Pictures as sensors record them. Each is restored with no setting but the kernel.

use nfb_gpu::experiment::degrade::{degrade, normals, photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::{psnr, rms_difference};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{cells, counted, stars, with_lamps};
use nfb_gpu::splitting::Schedule;
use nfb_gpu::{Findings, Fit, Image, Inertia, Method, Psf, Restoration, Settings};

use crate::common::{changed, cpu, image, jpeg, mapped, psf, settings, shot};

fn restored(observed: &Image, psf: &Psf) -> Restoration {
    cpu().deblur(observed, psf, &Settings::default()).unwrap()
}

fn plain() -> Settings {
    settings(|s| (s.method, s.fit) = (Some(Method::Accelerated), Some(Fit::Plain)))
}

/// The default method, FPDHF with alpha2, and the accelerated one.
fn methods() -> [Settings; 3] {
    [
        Settings::default(),
        settings(|s| s.inertia = Some(Inertia::Schedule(Schedule::Alpha2))),
        settings(|s| s.method = Some(Method::Accelerated)),
    ]
}

/// The PSNR as a screen shows it, over the pixels that `judged` picks.
fn shown(found: &Image, truth: &Image, judged: impl Fn(usize, usize) -> bool) -> f64 {
    let picked = |image: &Image| {
        let samples = image.samples().iter().enumerate();
        let samples = samples
            .filter(|(index, _)| judged(index % truth.width(), index / truth.width() % truth.height()));
        samples.map(|(_, sample)| sample.clamp(0.0, 1.0)).collect::<Vec<f32>>()
    };
    -20.0 * rms_difference(&picked(found), &picked(truth)).log10()
}

/// Asserts that damage costs each method at most so much on the judged pixels. Returns the default method's result.
#[track_caller]
fn assert_loses_at_most(
    allowed: f64,
    name: &str,
    spoil: impl Fn(&Image) -> Image,
    judged: impl Fn(usize, usize) -> bool,
) -> Restoration {
    let (clean, truth) = shot(160, &psf(name), 0.005);
    let results = methods().map(|settings| {
        let [sound, spoilt] =
            [&clean, &spoil(&clean)].map(|image| cpu().deblur(image, &psf(name), &settings).unwrap());
        let loss = shown(&sound.image, &truth, &judged) - shown(&spoilt.image, &truth, &judged);
        assert!(loss <= allowed, "{} loses {loss:.2} dB under {name}", spoilt.report.method);
        spoilt
    });
    results.into_iter().next().unwrap()
}

fn is_scattered(x: usize, y: usize, one_in: usize) -> bool {
    (x * x * 31 + y * y * 17 + x * y * 7 + x).is_multiple_of(one_in)
}

#[test]
fn nothing_is_found_in_a_clean_picture() {
    for (name, noise) in
        [("avg9", 0.002), ("gauss:1", 0.01), ("disk:3", 0.005), ("motion:11,30", 0.003), ("avg1", 0.02)]
    {
        let report = restored(&to_eight_bits(&shot(200, &psf(name), noise).0), &psf(name)).report;
        assert_eq!((report.findings, report.warnings), (Findings::default(), Vec::new()), "{name}");
    }
}

#[test]
fn saving_a_restored_photograph_clips_its_lamps_and_does_not_darken_the_rest() {
    let (blurred, _) = photograph(&with_lamps(&scene(160).unwrap(), 3), &psf("disk:4"), 0.005, 1).unwrap();
    let path = tempfile::Builder::new().suffix(".png").tempfile().unwrap().into_temp_path();
    to_eight_bits(&blurred).save(&path).unwrap();
    let night = restored(&Image::open(&path).unwrap(), &psf("disk:4")).image;
    assert!(night.samples().iter().any(|&sample| sample > 2.0));
    night.save(&path).unwrap();
    let shown = mapped(&night, |value| value.clamp(0.0, 1.0));
    assert!(rms_difference(Image::open(&path).unwrap().samples(), shown.samples()) < 1e-4);
}

#[test]
fn lamps_do_not_ring_at_any_ceiling() {
    let night = with_lamps(&scene(160).unwrap(), 3);
    let (blurred, truth) = photograph(&night, &psf("disk:4"), 0.005, 1).unwrap();
    let eight_bits = to_eight_bits(&blurred);
    let twelve_bits = mapped(&blurred, |v| (4095.0 * v.clamp(0.0, 1.0)).round() / 65535.0);
    for (observed, white, gain) in
        [(&eight_bits, 1.0, 5.0), (&twelve_bits, 4095.0 / 65535.0, 5.0), (&jpeg(&eight_bits, 92), 1.0, 4.0)]
    {
        let Restoration { image, report, .. } = restored(observed, &psf("disk:4"));
        let [before, after] =
            [observed, &image].map(|image| shown(&mapped(image, |v| v / white), &truth, |_, _| true));
        assert!(
            after > before + gain && (0.005..0.1).contains(&report.findings.clipped),
            "{before} {after} {report:?}"
        );
    }
    let [weighted, unweighted] =
        [methods()[1].clone(), plain()].map(|s| cpu().deblur(&eight_bits, &psf("disk:4"), &s).unwrap().image);
    assert!(shown(&weighted, &truth, |_, _| true) > shown(&unweighted, &truth, |_, _| true) + 3.0);
}

#[test]
fn each_channel_clips_alone() {
    let grey = shot(100, &psf("disk:2"), 0.005).0;
    let planes = [1.6, 0.8, 0.5].map(|gain| mapped(&grey, |v| (gain * v).min(1.0)).into_samples());
    let expected = planes[0].iter().filter(|&&v| v == 1.0).count() as f64 / (3 * planes[0].len()) as f64;
    let colour = Image::new(grey.width(), grey.height(), 3, planes.concat()).unwrap();
    assert!(expected > 0.01 && restored(&colour, &psf("disk:2")).report.findings.clipped == expected);
}

#[test]
fn hot_and_dead_pixels_cost_next_to_nothing_and_are_counted() {
    let spoil =
        |clean: &Image| changed(clean, |x, y| is_scattered(x, y, 997).then_some([3.0, 1000.0, -2.0][x % 3]));
    for name in ["disk:3", "motion:11,30"] {
        let result = assert_loses_at_most(0.3, name, spoil, |_, _| true);
        let (width, height) = (result.image.width(), result.image.height());
        let count = (0..width * height).filter(|n| is_scattered(n % width, n / width, 997)).count();
        assert_eq!(result.report.findings.hot_pixels, count);
        assert_eq!(result.report.findings.to_string(), format!("{count} hot pixels"));
    }
}

#[test]
fn a_bad_column_and_a_cosmic_ray_lose_their_pull() {
    let spoil = |clean: &Image| {
        changed(clean, |x, y| (x == 50 || (x == y + 20 && (70..82).contains(&y))).then_some(4.0))
    };
    assert_loses_at_most(0.4, "gauss:1.5", spoil, |_, _| true);
}

#[test]
fn nan_and_masked_pixels_come_back_as_they_went_in() {
    let is_hole = |x: usize, y: usize| is_scattered(x, y, 101) || (x / 12, y / 12) == (5, 4);
    let is_far = |x: usize, y: usize| !(is_hole(x, y) || ((50..82).contains(&x) && (38..70).contains(&y)));
    let marks = |image: &Image| {
        (0..image.samples().len())
            .map(|n| is_hole(n % image.width(), n / image.width()))
            .collect::<Vec<bool>>()
    };

    let result = assert_loses_at_most(
        0.3,
        "disk:3",
        |clean| changed(clean, |x, y| is_hole(x, y).then_some(f32::NAN)),
        is_far,
    );
    assert!(
        result.image.samples().iter().zip(marks(&result.image)).all(|(sample, hole)| sample.is_nan() == hole)
    );

    let mask = |clean: &Image| {
        changed(clean, |x, y| is_hole(x, y).then_some(-9999.0)).with_mask(marks(clean)).unwrap()
    };
    let result = assert_loses_at_most(0.3, "disk:3", mask, is_far);
    assert!(
        result
            .image
            .samples()
            .iter()
            .zip(marks(&result.image))
            .all(|(&sample, hole)| (sample == -9999.0) == hole)
    );
    assert!((0.01..0.03).contains(&result.report.findings.missing));
}

#[test]
fn nan_is_missing_data_under_the_papers_preset_too() {
    let (clean, truth) = shot(64, &psf("avg3"), 0.03);
    let holed = changed(&clean, |x, y| is_scattered(x, y, 53).then_some(f32::NAN));
    let paper = Settings::paper();
    let pairs = [
        [&clean, &holed].map(|image| cpu().deblur(image, &psf("avg3"), &paper)),
        [&clean, &holed].map(|image| cpu().denoise(image, &paper)),
    ];
    for pair in pairs {
        let [sound, spoilt] =
            pair.map(|result| shown(&result.unwrap().image, &truth, |x, y| !is_scattered(x, y, 53)));
        assert!(sound - spoilt < 0.2, "{sound} {spoilt}");
    }
    let nothing = changed(&clean, |_, _| Some(f32::NAN));
    assert!(cpu().denoise(&nothing, &Settings::default()).unwrap_err().to_string().contains("every pixel"));
}

#[test]
fn letterboxes_and_wedges_are_left_out_and_kept() {
    type Blank = (fn(usize, usize) -> bool, f32);
    let blanks: [Blank; 2] = [(|_, y| !(14..140).contains(&y), 1.0), (|x, y| x + y / 6 < 22, 0.0)];
    for (is_blank, value) in blanks {
        let is_far =
            |x: usize, y: usize| !is_blank(x.saturating_sub(9), y.saturating_sub(9)) && !is_blank(x, y + 9);
        let result = assert_loses_at_most(
            0.7,
            "disk:3",
            |clean| changed(clean, |x, y| is_blank(x, y).then_some(value)),
            is_far,
        );
        assert_eq!(changed(&result.image, |x, y| is_blank(x, y).then_some(value)), result.image);
        assert!(result.report.findings.blank > 0.05 && result.report.findings.clipped == 0.0);
    }
}

#[test]
fn a_letterbox_is_found_in_a_jpeg() {
    let (clean, truth) = shot(160, &psf("disk:3"), 0.005);
    let boxed = changed(&clean, |_, y| (y < 19).then_some(0.0));
    let [sound, spoilt] = [clean, boxed]
        .map(|image| shown(&restored(&jpeg(&image, 90), &psf("disk:3")).image, &truth, |_, y| y > 30));
    assert!(sound - spoilt < 0.7, "{sound} {spoilt}");
}

#[test]
fn photon_noise_is_found_above_an_offset() {
    let (blurred, truth) = photograph(&cells(200, 1).unwrap(), &psf("gauss:2"), 0.0, 0).unwrap();
    for (photons, offset, read_noise) in [(20.0, 5.0, 1.5), (200.0, 0.0, 0.0), (2000.0, 0.05, 1.5)] {
        let observed = mapped(&counted(&blurred, photons, read_noise, 1), |v| v + offset);
        let score = |image: &Image| psnr(&mapped(image, |v| v - offset), &truth);
        for settings in methods() {
            let Restoration { image, report, .. } =
                cpu().deblur(&observed, &psf("gauss:2"), &settings).unwrap();
            assert!(
                report.findings.photon_noise && report.findings.blank == 0.0,
                "{photons}: {}",
                report.findings
            );
            assert!(
                score(&image) > score(&observed) + 2.0,
                "{photons}, {}: {} from {}",
                report.method,
                score(&image),
                score(&observed)
            );
        }
    }
}

#[test]
fn stars_on_a_sloping_sky_sharpen_keep_their_light_and_get_no_ring() {
    const WELL: f64 = 4e4;
    let (blurred, truth) = photograph(&stars(200, 1).unwrap(), &psf("gauss:1.7"), 0.0, 0).unwrap();
    let observed = counted(&blurred, WELL, 2.0, 1);
    let Restoration { image: found, report, .. } = restored(&observed, &psf("gauss:1.7"));
    assert!(report.findings.sky_floor && report.findings.hot_pixels == 0, "{}", report.findings);

    let sky = |index: usize| 0.01 + 0.003 * (index % truth.width() + 7) as f32 / 200.0;
    let above_sky = |image: &Image| {
        image.samples().iter().enumerate().map(|(index, v)| v - sky(index)).collect::<Vec<f32>>()
    };
    let [found, observed, truth] = [&found, &observed, &truth].map(above_sky);
    let (darkest, peak) = (found.iter().copied().fold(0.0, f32::min), |values: &[f32]| {
        values.iter().copied().fold(0.0, f32::max)
    });
    assert!(f64::from(-darkest) < 3.0 * (0.012 / WELL).sqrt(), "{darkest}");
    assert!(
        (found.iter().sum::<f32>() / truth.iter().sum::<f32>() - 1.0).abs() < 0.05
            && peak(&found) > 2.0 * peak(&observed)
    );
}

#[test]
fn grain_counts_under_a_streak() {
    let page =
        image(200, 200, |x, y| if (x / 3) % 9 == 0 && (y / 14) % 4 == 1 && x < 120 { 0.3 } else { 0.7 });
    let (blurred, truth) = photograph(&page, &psf("motion:21,0"), 0.0, 0).unwrap();
    let white = Image::new(
        truth.width(),
        truth.height(),
        1,
        normals(1).take(truth.samples().len()).map(|v| 2.0 + v as f32).collect(),
    );
    let grain = degrade(&white.unwrap(), &psf("gauss:1.2"), 0.0, 0).unwrap();
    let observed = changed(&blurred, |x, y| {
        let at = y * truth.width() + x;
        Some(blurred.samples()[at] + 0.034 * (grain.samples()[at] - 2.0))
    });
    let scores = [1.0, 4.0, 16.0].map(|strength| {
        psnr(
            &cpu()
                .deblur(&observed, &psf("motion:21,0"), &settings(|s| s.strength = Some(strength)))
                .unwrap()
                .image,
            &truth,
        )
    });
    assert!(scores[0] > scores[1].max(scores[2]) - 1.5, "{scores:?}");
}

#[test]
fn a_strong_prior_does_not_take_small_features_for_outliers() {
    let spots = image(64, 64, |x, y| 0.2 + 0.6 * f32::from(x % 16 / 2 == 3 && y % 16 / 2 == 3));
    let noisy = degrade(&spots, &Psf::identity(), 0.02, 1).unwrap();
    let found = cpu().denoise(&noisy, &settings(|s| s.strength = Some(4.0))).unwrap().image;
    assert!(found.samples()[22 * 64 + 22] > 0.55);
}
