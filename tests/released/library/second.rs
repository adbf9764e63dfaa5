//! The items that the second release added at the crate's root.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc;

use nfb_gpu::splitting::Schedule;
use nfb_gpu::{
    Boundary, Error, Estimate, Family, Findings, Fit, Image, ImageError, Inertia, Method, Plan, Preset, Psf,
    PsfError, Relaxation, Report, Restoration, Restorer, Search, Settings, Status, Tv, Verdict,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{avg3, cpu};
use crate::scenes::{SIDE, assert_like, coloured, shapes, shot, stars};
use crate::{HEIGHT, WIDTH, blurred, distance, picture, sharp};

implements!(Family, Fit, Verdict => Copy + Debug + Eq + Send + Sync + Unpin);
implements!(Findings, Search => Clone + Debug + PartialEq + Send + Sync + Unpin);
implements!(Estimate, Plan => Clone + Debug + Send + Sync + Unpin);
implements!(Family, Findings, Search => Default);
implements!(Findings => Display);
implements!(Boundary, Fit, Inertia, Method, Plan, Preset => Serialize + DeserializeOwned);
implements!(Psf, Relaxation, Schedule, Settings, Tv => Serialize + DeserializeOwned);

const _: fn(usize, usize, usize, Vec<f32>) -> Result<Image, ImageError> = Image::with_missing;
const _: fn(Image, Vec<bool>) -> Result<Image, ImageError> = Image::with_mask;
const _: fn(&Image) -> f64 = Image::detail;

const _: fn(usize, usize, [&[f64]; 3]) -> Result<Psf, PsfError> = Psf::rgb;
const _: fn(&Psf) -> Option<&str> = Psf::name;
const _: fn(&Psf) -> Image = Psf::to_image;

const _: fn(&Image, &Psf, &Settings) -> Result<Plan, Error> = Plan::deblur;
const _: fn(&Image, &Settings) -> Result<Plan, Error> = Plan::denoise;
const _: fn(&Plan) -> &Psf = Plan::psf;
const _: [fn(&Plan) -> f64; 2] = [Plan::noise, Plan::tv_weight];
const _: fn(&Plan) -> &[String] = Plan::warnings;
const _: fn(usize) -> Vec<usize> = Plan::frames_to_compare;
const _: fn(&Plan) -> [usize; 2] = Plan::overlap;
const _: fn(&Plan) -> Vec<u8> = Plan::to_bytes;
const _: fn(&[u8]) -> Result<Plan, Error> = Plan::from_bytes;

const _: fn(&str) -> Option<Family> = Family::from_name;
const _: fn(&Search) -> Result<(), Error> = Search::validate;
const _: fn(&Report) -> String = Report::to_json;
const _: fn(&mut Restorer, &Image, &Search) -> Result<Estimate, Error> = Restorer::estimate_psf;
const _: fn(&mut Restorer, &Image, &Estimate, &Settings) -> Result<Restoration, Error> =
    Restorer::deblur_as_estimated;
const _: fn(&Restorer, &Image, Option<&Psf>, &Settings) -> Result<Plan, Error> = Restorer::plan;
const _: fn(&mut Restorer, &Image, &Plan) -> Result<Restoration, Error> = Restorer::restore;

/// The default, after one change.
fn changed<T: Default>(change: impl FnOnce(&mut T)) -> T {
    let mut value = T::default();
    change(&mut value);
    value
}

fn deblur(image: &Image, change: impl FnOnce(&mut Settings)) -> Restoration {
    cpu().deblur(image, &avg3(), &changed(change)).unwrap()
}

fn estimate(image: &Image, change: impl FnOnce(&mut Search)) -> Estimate {
    cpu().estimate_psf(image, &changed(change)).unwrap()
}

fn edited(image: &Image, edit: impl FnOnce(&mut [f32])) -> Image {
    let mut samples = image.samples().to_vec();
    edit(&mut samples);
    Image::with_missing(image.width(), image.height(), image.channels(), samples).unwrap()
}

#[test]
fn missing_and_masked_pixels_come_back_as_they_were() {
    let (at, share) = (5 * WIDTH + 5, 1.0 / (WIDTH * HEIGHT) as f64);
    let holed = deblur(&edited(&blurred(), |samples| samples[at] = f32::NAN), |_| {});
    assert!(holed.image.samples().iter().enumerate().all(|(n, sample)| sample.is_nan() == (n == at)));

    let mask = (0..WIDTH * HEIGHT).map(|n| n == at).collect();
    let masked = deblur(&edited(&blurred(), |samples| samples[at] = 0.9).with_mask(mask).unwrap(), |_| {});
    assert!((masked.image.samples()[at] - 0.9).abs() < 1e-5);
    for Restoration { image, report, .. } in [holed, masked] {
        assert!((image.samples()[at + 1] - 0.2).abs() < 0.05);
        assert!((report.findings.missing - share).abs() < 1e-6);
    }

    assert!(matches!(Image::with_missing(1, 1, 1, vec![f32::INFINITY]), Err(ImageError::NotFinite { .. })));
    assert!(matches!(blurred().with_mask(vec![true]), Err(ImageError::SampleCount { found: 1, .. })));
}

#[test]
fn detail_tells_the_frame_to_plan_from() {
    assert!(shot(&shapes(), "gauss:1").detail() > shot(&shapes(), "disk:4").detail());
    assert_eq!(blurred().with_mask(vec![true; WIDTH * HEIGHT]).unwrap().detail(), f64::NEG_INFINITY);

    assert_eq!(Plan::frames_to_compare(1), [0]);
    let frames = Plan::frames_to_compare(1000);
    assert!((2..1000).contains(&frames.len()) && frames.is_sorted_by(|a, b| a < b));
    assert!(frames.iter().all(|&frame| frame < 1000));
}

#[test]
fn a_kernel_has_a_name_and_a_picture() {
    assert_eq!([avg3().name(), Psf::identity().name()], [Some("avg3"), Some("none")]);
    let row = Psf::new(3, 1, &[1.0, 2.0, 5.0]).unwrap();
    assert_eq!(row.name(), None);
    assert_eq!(row.to_image(), Image::new(3, 1, 1, vec![0.125, 0.25, 0.625]).unwrap());

    let (narrow, wide) = ([1.0, 6.0, 1.0], [1.0, 2.0, 1.0]);
    assert_eq!(Psf::rgb(3, 1, [&wide; 3]).unwrap().to_image().channels(), 1);
    let point = Psf::rgb(3, 1, [&narrow, &wide, &wide]).unwrap().to_image();
    assert_eq!(point.planes().map(|plane| plane[1]).collect::<Vec<f32>>(), [0.75, 0.5, 0.5]);
    assert_eq!(Psf::rgb(2, 1, [&wide; 3]), Err(PsfError::ValueCount));
}

#[test]
fn the_richer_model_is_set_and_reported() {
    let colour = coloured(&blurred());
    let with = |hessian: f64, chroma: f64| {
        deblur(&colour, |s| {
            (s.method, s.tv_weight) = (Some(Method::DouglasRachford), Some(0.002));
            (s.hessian_weight, s.chroma_weight) = (Some(hessian), Some(chroma));
        })
    };
    let Restoration { image, psf, report, .. } = with(0.001, 2.0);
    assert_eq!((psf, report.method), (avg3(), "douglas-rachford"));
    assert!(
        (report.hessian_weight - 0.001_f64).abs() < 1e-9 && (report.chroma_weight - 2.0_f64).abs() < 1e-9
    );
    assert!(image != with(0.0, 2.0).image && image != with(0.001, 1.0).image);

    let conflict: Settings = changed(|s: &mut Settings| {
        (s.method, s.kappa1) = (Some(Method::DouglasRachford), Some(0.3));
    });
    assert!(matches!(conflict.validate(), Err(Error::Setting(_))));
}

#[test]
fn the_automatic_fit_finds_damage() {
    let damaged = edited(&shot(&shapes(), "gauss:2"), |samples| {
        samples.iter_mut().for_each(|sample| *sample = (1.4 * *sample).min(1.0));
        (1..=20).for_each(|n| samples[(20 + 11 * n) * SIDE + 12 * n] = 0.0);
        samples[..16 * SIDE].fill(0.0);
    });
    let findings = |fit: Fit| {
        let settings = changed(|s: &mut Settings| (s.fit, s.max_iterations) = (Some(fit), Some(5)));
        cpu().deblur(&damaged, &"gauss:2".parse().unwrap(), &settings).unwrap().report.findings
    };
    let found: Findings = findings(Fit::Auto);
    assert!(found.clipped > 0.0_f64 && found.hot_pixels > 0_usize && found.blank > 0.0_f64, "{found:?}");
    assert!(!found.to_string().is_empty());

    let Findings { photon_noise, clipped, hot_pixels, missing, blank, sky_floor, psf, .. } =
        findings(Fit::Plain);
    assert_eq!(
        ([photon_noise, sky_floor], [clipped, missing, blank], hot_pixels),
        ([false; 2], [0.0_f64; 3], 0)
    );
    assert_eq!(psf, None::<String>);
    assert_eq!(Findings::default().to_string(), "");
}

#[test]
fn a_report_gives_its_json() {
    let report = deblur(&blurred(), |_| {}).report;
    let json: Value = serde_json::from_str(&report.to_json()).unwrap();
    let keys = "status iterations solve_seconds stage_seconds device device_name method tiles noise tv_weight \
        wavelet_weight hessian_weight chroma_weight found photon_noise clipped hot_pixels missing blank \
        sky_floor objective gap_bound bounds tolerance residual safeguard_at";
    for key in keys.split(' ') {
        assert!(json.get(key).is_some(), "{key} is missing in {json:#}");
    }
    assert!(json["iterations"] == report.iterations && json["method"] == report.method);
    assert_eq!(json["found"], report.findings.to_string());
}

#[test]
fn a_plan_serves_many_pictures() {
    let (mut restorer, settings) = (cpu(), Settings::default());
    let plan = Plan::deblur(&blurred(), &avg3(), &settings).unwrap();
    assert_eq!(plan.psf(), &avg3());
    assert!(plan.overlap().iter().all(|&pixels| pixels > 0));

    let planned = restorer.restore(&blurred(), &plan).unwrap().image;
    assert!(distance(&planned, &deblur(&blurred(), |_| {}).image) < 1e-4);
    for twin in [Plan::from_bytes(&plan.to_bytes()), restorer.plan(&blurred(), Some(&avg3()), &settings)] {
        assert_eq!(restorer.restore(&blurred(), &twin.unwrap()).unwrap().image, planned);
    }
    assert!(Plan::from_bytes(b"not a plan").is_err());

    let other = picture(|x, y| blurred().samples()[y * WIDTH + WIDTH - 1 - x]);
    let report = restorer.restore(&other, &plan).unwrap().report;
    assert_eq!([report.noise, report.tv_weight], [plan.noise(), plan.tv_weight()]);
    assert!(plan.warnings().iter().all(|warning| report.warnings.contains(warning)));

    for plan in [Plan::denoise(&blurred(), &settings), restorer.plan(&blurred(), None, &settings)] {
        assert_eq!(plan.unwrap().psf(), &Psf::identity());
    }
}

/// Within one version. The serialised form is left open.
#[test]
fn settings_and_kernels_pass_through_serde() {
    let mut settings = Settings::paper();
    (settings.inertia, settings.fit) = (Some(Inertia::Schedule(Schedule::Alpha2)), Some(Fit::Plain));
    let sent = (settings, Psf::new(3, 1, &[1.0, 2.0, 1.0]).unwrap());
    let received: (Settings, Psf) = serde_json::from_str(&serde_json::to_string(&sent).unwrap()).unwrap();
    assert_eq!(received, sent);
}

#[test]
fn a_plain_blur_is_found_and_removed() {
    let photo = shot(&shapes(), "disk:4");
    let found = estimate(&photo, |_| {});
    let Estimate { psf, verdict, explanation, warnings, .. } = found.clone();
    let (psf, explanation, warnings): (Option<Psf>, String, Vec<String>) = (psf, explanation, warnings);
    assert!(verdict == Verdict::Blurred && !explanation.is_empty(), "{explanation}");
    assert_eq!(found.caveats().collect::<Vec<String>>(), warnings);
    assert_eq!(estimate(&photo, |_| {}).psf, psf);
    assert!(psf.unwrap().name().is_some());

    let restored = cpu().deblur_as_estimated(&photo, &found, &Settings::default()).unwrap();
    assert_like(&restored.psf.to_image(), "disk:4");
    assert!(distance(&restored.image, &shapes()) < 0.9 * distance(&photo, &shapes()));
}

#[test]
fn each_family_finds_its_own_kind() {
    assert_eq!([Family::default(), Search::default().family], [Family::Any; 2]);
    assert_eq!(["AUTO", "avg3"].map(Family::from_name), [Some(Family::Any), None]);
    for (name, family, scene, kernel) in [
        ("gauss", Family::Gauss, shapes(), "gauss:2"),
        ("disk", Family::Disk, shapes(), "disk:4"),
        ("motion", Family::Motion, shapes(), "motion:13,30"),
        ("shake", Family::Shake, shapes(), "motion:13,30"),
        ("stars", Family::Stars, stars(), "gauss:2"),
    ] {
        assert_eq!(Family::from_name(name), Some(family));
        let psf = estimate(&shot(&scene, kernel), |search| search.family = family).psf.expect(name);
        assert!(psf.name().unwrap().starts_with(name), "{:?} for {name}", psf.name());
        assert_like(&psf.to_image(), kernel);
    }
}

#[test]
fn a_search_keeps_to_its_size_and_region() {
    let halves = [shot(&shapes(), "avg1"), shot(&shapes(), "disk:4")].map(Image::into_samples);
    let both = Image::new(SIDE, 2 * SIDE, 1, halves.concat()).unwrap();
    let within = |top: usize| {
        estimate(&both, |s| (s.size, s.region) = (Some(31_usize), Some([0, top, SIDE, SIDE]))).psf
    };
    assert_eq!(within(0), None);
    let psf = within(SIDE).unwrap();
    assert!(psf.width().max(psf.height()) <= 31);
    assert_like(&psf.to_image(), "disk:4");

    assert_eq!(Search::default().validate(), Ok(()));
    for bad in [changed(|s: &mut Search| s.size = Some(0)), changed(|s: &mut Search| s.region = Some([0; 4]))]
    {
        assert!(matches!(bad.validate(), Err(Error::Setting(_))));
        assert!(matches!(cpu().estimate_psf(&both, &bad), Err(Error::Setting(_))));
    }
}

#[test]
fn a_search_can_undo_the_srgb_curve() {
    let encode = |light: &mut f32| *light = 1.055 * light.powf(1.0 / 2.4) - 0.055;
    let photo = edited(&shot(&shapes(), "disk:4"), |samples| samples.iter_mut().for_each(encode));
    assert_like(&estimate(&photo, |search| search.linear_light = true).psf.unwrap().to_image(), "disk:4");
}

#[test]
fn a_picture_without_a_blur_is_left_alone() {
    let (crisp, flat) = (shot(&shapes(), "avg1"), Image::new(SIDE, SIDE, 1, vec![0.5; SIDE * SIDE]).unwrap());
    for (image, verdicts) in [(crisp, &[Verdict::Sharp][..]), (flat, &[Verdict::Unknown, Verdict::Sharp])] {
        let found = estimate(&image, |_| {});
        assert!(found.psf.is_none() && verdicts.contains(&found.verdict), "{found:?}");
        assert_eq!(found.caveats().count() > found.warnings.len(), found.verdict == Verdict::Unknown);
        let restored = cpu().deblur_as_estimated(&image, &found, &Settings::default()).unwrap();
        assert_eq!((restored.image, restored.psf, restored.report.method), (image, Psf::identity(), "none"));
    }
}

#[test]
fn an_observer_can_stop_a_search() {
    let (mut restorer, photo, (sender, receiver)) = (cpu(), shot(&shapes(), "disk:4"), mpsc::channel());
    restorer.on_progress(move |progress| {
        sender.send(progress.iteration).unwrap();
        ControlFlow::Break(())
    });
    let found = restorer.estimate_psf(&photo, &Search::default()).unwrap();
    assert_eq!((found.verdict, receiver.try_recv()), (Verdict::Interrupted, Ok(0)));
    let restored = restorer.deblur_as_estimated(&photo, &found, &Settings::default()).unwrap();
    assert_eq!((restored.report.status, restored.image), (Status::Interrupted, photo));
}

#[test]
fn fits_files_are_saved_and_opened() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.fits");
    for image in [blurred(), coloured(&blurred())] {
        image.save(&path).unwrap();
        assert_eq!(Image::open(&path).unwrap(), image);
    }
}

#[test]
fn pictures_that_the_release_wrote_still_open() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/written");
    for name in
        "8.png 16.png 8.jpg 16.tif float.tif 8.webp 8.bmp 16.pnm float.npy 16.fits float.fits".split(' ')
    {
        let image = Image::open(folder.join(format!("picture-{name}"))).unwrap();
        assert_eq!([image.width(), image.height()], [WIDTH, HEIGHT], "{name}");
        for plane in image.planes() {
            assert!(distance(&picture(|x, y| plane[y * WIDTH + x]), &sharp()) < 0.01, "{name}");
        }
    }
}
