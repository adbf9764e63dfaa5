//! The items at the crate's root.

mod second;

use std::fmt::{Debug, Display};
use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::mpsc;
use std::time::Duration;

use nfb_gpu::splitting::{self, Schedule};
use nfb_gpu::{
    Adapter, Boundary, Device, Error, FileError, Hardware, Image, ImageError, Inertia, Method, Preset,
    Progress, Psf, PsfError, Relaxation, Report, Restoration, Restorer, Settings, Status, Tv,
};

use crate::{HEIGHT, KERNELS, WIDTH, blurred, distance, sharp};

implements!(Boundary, Device, Method, Preset, Status, Tv => Copy + Debug + Eq + Send + Sync + Unpin);
implements!(Inertia, Progress, Relaxation => Copy + Debug + PartialEq + Send + Sync + Unpin);
implements!(Hardware, Image, Psf, Settings => Clone + Debug + PartialEq + Send + Sync + Unpin);
implements!(Adapter, Report, Restoration => Clone + Debug + Send + Sync + Unpin);
implements!(Error, FileError, ImageError, PsfError => std::error::Error + Send + Sync + Unpin + 'static);
implements!(Error, ImageError, PsfError => Clone + PartialEq);
implements!(Device, Hardware, Preset, Settings => Default);
implements!(Adapter => Display);
implements!(Error => From<splitting::Error>);
implements!(Hardware => Eq);
implements!(Psf => FromStr<Err = PsfError>);
implements!(Restorer => Debug + Send + Unpin);

const _: [usize; 2] = [Image::MAX_PIXELS, Psf::MAX_SIDE];
const _: fn(usize, usize, usize, Vec<f32>) -> Result<Image, ImageError> = Image::new;
const _: fn(String) -> Result<Image, FileError> = Image::open;
const _: fn(&Image, String) -> Result<(), FileError> = Image::save;
const _: [fn(&Image) -> usize; 3] = [Image::width, Image::height, Image::channels];
const _: fn(&Image) -> &[f32] = Image::samples;
const _: fn(Image) -> Vec<f32> = Image::into_samples;
const _: fn(&FileError) -> Option<ErrorKind> = FileError::io_kind;

const _: fn(usize, usize, &[f64]) -> Result<Psf, PsfError> = Psf::new;
const _: fn() -> Psf = Psf::identity;
const _: [fn(&Psf) -> usize; 2] = [Psf::width, Psf::height];
const _: fn(&Psf) -> &[String] = Psf::warnings;

const _: fn() -> Vec<Adapter> = Adapter::all;
const _: [fn(&Adapter) -> &str; 2] = [Adapter::name, Adapter::backend];
const _: fn(&Adapter) -> bool = Adapter::is_software;

const _: fn() -> Settings = Settings::paper;
const _: fn(&Settings) -> Result<(), Error> = Settings::validate;
const _: fn(&Hardware) -> Result<Restorer, Error> = Restorer::new;
const _: fn(&Restorer) -> &str = Restorer::device_name;
const _: fn(&mut Restorer, &Image, &Psf, &Settings) -> Result<Restoration, Error> = Restorer::deblur;
const _: fn(&mut Restorer, &Image, &Settings) -> Result<Restoration, Error> = Restorer::denoise;
const _: fn(Status, Status) -> Status = Status::worse;
const _: fn(Status) -> &'static str = Status::name;

// The reference shows these two, but the type of their size is hidden, so it is left open.
const _: () = {
    let _: fn(Tv, &[f64], _) -> Vec<f64> = Tv::magnitudes;
    let _: fn(Tv, &mut [f64], _, f64) = Tv::project;
};

fn open(choose: impl FnOnce(&mut Hardware)) -> Result<Restorer, Error> {
    let mut hardware = Hardware::default();
    hardware.device = Device::Cpu;
    choose(&mut hardware);
    Restorer::new(&hardware)
}

fn cpu() -> Restorer {
    open(|_| {}).unwrap()
}

fn avg3() -> Psf {
    "avg3".parse().unwrap()
}

/// Exactly eight iterations of FPDHF with every term, after one change.
fn deblur_with(change: impl FnOnce(&mut Settings)) -> Result<Restoration, Error> {
    let mut settings = Settings::default();
    settings.method = Some(Method::Fpdhf);
    settings.wavelet_weight = Some(1e-3_f64);
    settings.tolerance = Some(0.0_f64);
    settings.max_iterations = Some(8_usize);
    change(&mut settings);
    cpu().deblur(&blurred(), &avg3(), &settings)
}

/// Asserts that each value of a setting gives a picture of its own.
#[track_caller]
fn assert_distinct<T: Copy + Debug>(values: &[T], set: impl Fn(&mut Settings, T)) {
    let mut seen = Vec::new();
    for &value in values {
        let image = deblur_with(|settings| set(settings, value)).unwrap().image;
        assert!(!seen.contains(&image), "{value:?} changes nothing");
        seen.push(image);
    }
}

#[test]
fn an_image_holds_its_planes() {
    let samples = vec![0.0, 0.1, 0.2, 0.3, 0.4, 0.5];
    let image = Image::new(2, 1, 3, samples.clone()).unwrap();
    assert_eq!([image.width(), image.height(), image.channels(), image.planes().len()], [2, 1, 3, 3]);
    let planes: Vec<&[f32]> = image.planes().collect();
    assert_eq!(planes, [[0.0, 0.1], [0.2, 0.3], [0.4, 0.5]]);
    assert_eq!(image.samples(), samples);
    assert_eq!(image.into_samples(), samples);
}

#[test]
fn a_bad_image_says_why() {
    const { assert!(Image::MAX_PIXELS >= 1 << 30) };
    let error =
        |width, channels, samples: &[f32]| Image::new(width, 1, channels, samples.into()).unwrap_err();
    assert!(matches!(error(0, 1, &[]), ImageError::Size { width: 0_usize, height: 1_usize, .. }));
    assert!(matches!(error(Image::MAX_PIXELS + 1, 1, &[]), ImageError::Size { .. }));
    assert_eq!(error(1, 0, &[]), ImageError::Channels(0_usize));
    assert!(matches!(error(2, 1, &[0.0]), ImageError::SampleCount { expected: 2_usize, found: 1_usize, .. }));
    assert!(matches!(error(2, 1, &[0.0, f32::NAN]), ImageError::NotFinite { x: 1_usize, y: 0_usize, .. }));
}

#[test]
fn images_are_saved_and_opened() {
    let folder = tempfile::tempdir().unwrap();
    let image = Image::new(WIDTH, HEIGHT, 3, blurred().samples().repeat(3)).unwrap();
    for extension in ["png", "jpg", "tif", "webp", "bmp", "pnm", "npy"] {
        let path = folder.path().join("picture").with_extension(extension);
        image.save(&path).unwrap();
        assert!(distance(&Image::open(&path).unwrap(), &image) < 0.01, "{extension}");
    }
    let missing = Image::open(folder.path().join("missing.png")).unwrap_err();
    assert_eq!(missing.io_kind(), Some(ErrorKind::NotFound));
    assert!(missing.to_string().contains("missing.png"));
    assert_eq!(image.save(folder.path().join("picture.unknown")).unwrap_err().io_kind(), None);
}

#[test]
fn kernels_come_from_names_and_values() {
    for (name, size) in KERNELS {
        let psf: Psf = name.parse().unwrap();
        assert_eq!([psf.width(), psf.height()], size, "{name}");
        assert!(psf.warnings().is_empty(), "{name}");
    }
    assert_eq!(Psf::new(3, 3, &[2.0; 9]), Ok(avg3()));
    assert_eq!(Psf::new(3, 1, &[0.0, 5.0, 0.0]), Ok(Psf::identity()));

    let mut dark_on_bright = [1.0; 25];
    dark_on_bright[12] = 0.0;
    assert!(!Psf::new(5, 5, &dark_on_bright).unwrap().warnings().is_empty());
}

#[test]
fn a_bad_kernel_says_why() {
    const { assert!(Psf::MAX_SIDE >= 2049) };
    assert_eq!(Psf::from_str("nonsense"), Err(PsfError::UnknownName(String::from("nonsense"))));
    assert_eq!(Psf::new(Psf::MAX_SIDE + 1, 1, &[]), Err(PsfError::Size));
    assert_eq!(Psf::new(2, 1, &[1.0]), Err(PsfError::ValueCount));
    assert_eq!(Psf::new(1, 1, &[f64::NAN]), Err(PsfError::NotFinite));
    assert_eq!(Psf::new(1, 1, &[0.0]), Err(PsfError::NoLight));

    let Err(PsfError::Parameters { given, usage, .. }) = Psf::from_str("disk:-1") else { panic!() };
    let (given, usage): (String, &'static str) = (given, usage);
    assert!(given == "disk:-1" && usage.contains("disk"));
}

#[test]
fn the_defaults_restore_a_picture() {
    let mut restorer = Restorer::new(&Hardware::default()).unwrap();
    let Restoration { image, report, .. } =
        restorer.deblur(&blurred(), &avg3(), &Settings::default()).unwrap();
    let (image, report): (Image, Report) = (image, report);
    assert_eq!(report.status, Status::Converged);
    assert_ne!(report.device, Device::Auto);
    assert!(distance(&image, &sharp()) < 0.5 * distance(&blurred(), &sharp()));

    let mut settings = Settings::default();
    settings.noise = Some(0.05);
    let spike = crate::picture(|x, y| if (x, y) == (5, 5) { 0.6 } else { 0.5 });
    let smoothed = restorer.denoise(&spike, &settings).unwrap().image;
    assert!(smoothed.samples()[5 * WIDTH + 5] < 0.59);
}

#[test]
fn the_report_accounts_for_the_solve() {
    let report = deblur_with(|s| (s.noise, s.tv_weight) = (Some(0.01), Some(0.002))).unwrap().report;
    let _: (Duration, &'static str, Option<usize>) = (report.solve_time, report.method, report.safeguard_at);
    let _: (&String, &Vec<String>, &Vec<Progress>) = (&report.device_name, &report.warnings, &report.history);
    assert_eq!((report.status, report.device, report.method), (Status::MaxIterations, Device::Cpu, "fpdhf"));
    assert_eq!([report.iterations, report.history.len(), report.tiles], [8_usize, 8, 1]);
    assert_eq!(report.device_name, cpu().device_name());

    let echoed: [f64; 4] = [report.noise, report.tv_weight, report.wavelet_weight, report.tolerance];
    assert!(echoed.iter().zip([0.01, 0.002, 0.001, 0.0]).all(|(a, b)| (a - b).abs() < 1e-9), "{echoed:?}");
    let [low, high]: [f64; 2] = report.bounds;
    assert!(low < high && report.objective > 0.0_f64 && report.gap_bound >= 0.0_f64);

    let Progress { tile, iteration, residual, relative_change, fraction, .. } = report.history[7];
    assert_eq!([tile, iteration], [0_usize, 8]);
    assert!(residual > 0.0_f64 && relative_change > 0.0_f64 && (0.0..=1.0_f64).contains(&fraction));
}

#[test]
fn statuses_have_names_and_an_order() {
    let statuses = [Status::Converged, Status::MaxIterations, Status::Interrupted];
    assert_eq!(statuses.map(Status::name), ["converged", "max_iterations", "interrupted"]);
    for pair in statuses.windows(2) {
        assert_eq!([pair[0].worse(pair[1]), pair[1].worse(pair[0])], [pair[1]; 2]);
    }
}

#[test]
fn an_observer_can_stop_a_run() {
    let (mut restorer, mut settings) = (cpu(), Settings::default());
    (settings.tolerance, settings.max_iterations) = (Some(0.0), Some(1_000_000));
    // The observer may keep state, and need be neither `Sync` nor `Clone`.
    let ((sender, receiver), mut calls) = (mpsc::channel(), Box::new(std::cell::Cell::new(0)));
    restorer.on_progress(move |_: &Progress| {
        *calls.get_mut() += 1;
        sender.send(calls.get()).unwrap();
        ControlFlow::Break(())
    });
    assert_eq!(restorer.deblur(&blurred(), &avg3(), &settings).unwrap().report.status, Status::Interrupted);
    assert_eq!(receiver.try_recv(), Ok(1));
}

#[test]
fn each_setting_changes_the_picture() {
    assert_distinct(&[Preset::Photo, Preset::Paper], |s, preset| s.preset = preset);
    assert_distinct(&[0.5_f64, 2.0], |s, factor| s.strength = Some(factor));
    assert_distinct(&[0.01_f64, 0.05], |s, noise| s.noise = Some(noise));
    assert_distinct(&[false, true], |s, on| s.linear_light = on);
    assert_distinct(&[0.0_f64, 0.01], |s, weight| s.tv_weight = Some(weight));
    assert_distinct(&[0.0_f64, 0.01], |s, weight| s.wavelet_weight = Some(weight));
    assert_distinct(&[0.01_f64, 0.1], |s, delta| s.huber_delta = Some(delta));
    assert_distinct(&[Tv::Isotropic, Tv::Anisotropic], |s, tv| s.tv = Some(tv));
    assert_distinct(&[Boundary::Open, Boundary::Symmetric], |s, boundary| s.boundary = Some(boundary));
    assert_distinct(&[0.2_f64, 0.4], |s, kappa| s.kappa1 = Some(kappa));
    assert_distinct(&[0.5_f64, 0.9], |s, kappa| s.kappa2 = Some(kappa));
    assert_distinct(&[0.5_f64, 0.9], |s, t| s.step_scale = Some(t));
    let relaxations = [Relaxation::Fixed(0.9_f64), Relaxation::ShareOfPsi(0.9_f64)];
    assert_distinct(&relaxations, |s, relaxation| s.relaxation = Some(relaxation));
    let inertias = [Inertia::Auto, Inertia::LargestConstant, Inertia::Schedule(Schedule::None)];
    assert_distinct(&inertias, |s, inertia| s.inertia = Some(inertia));
}

#[test]
fn each_method_runs_under_its_name() {
    let name = |method| deblur_with(|settings| settings.method = Some(method)).unwrap().report.method;
    let methods = [Method::Fpdhf, Method::CondatVu, Method::Accelerated];
    assert_eq!(methods.map(name), ["fpdhf", "condat-vu", "accelerated"]);
    assert!(!name(Method::Auto).is_empty());

    let mut settings = Settings::paper();
    assert_eq!((settings.preset, Preset::default()), (Preset::Paper, Preset::Photo));
    settings.inertia = Some(Inertia::StronglyMonotone);
    (settings.safeguard, settings.max_iterations) = (Some(false), Some(8));
    let report = cpu().denoise(&blurred(), &settings).unwrap().report;
    assert_eq!((report.method, report.safeguard_at), ("fbf", None));
}

#[test]
fn hardware_is_chosen() {
    assert_eq!([Device::default(), Hardware::default().device], [Device::Auto; 2]);
    let mut settings = Settings::default();
    settings.max_iterations = Some(2);
    for device in [Device::Cpu, Device::Reference] {
        let restorer =
            open(|h| (h.device, h.threads, h.memory) = (device, Some(1_usize), Some(1_usize << 28)));
        assert_eq!(restorer.unwrap().denoise(&blurred(), &settings).unwrap().report.device, device);
    }
    let unknown = open(|h| (h.device, h.adapter) = (Device::Gpu, Some(String::from("no-such-adapter"))));
    assert!(matches!(unknown, Err(Error::NoAdapter(_))));
    assert!(Adapter::all().iter().all(|adapter| adapter.to_string().contains(adapter.name())));
}

#[test]
fn a_failed_restoration_says_why() {
    let mut settings = Settings::default();
    assert_eq!(settings.validate(), Ok(()));
    settings.strength = Some(-1.0);
    assert!(matches!(settings.validate(), Err(Error::Setting(_))));

    let too_relaxed = deblur_with(|settings| settings.relaxation = Some(Relaxation::Fixed(5.0)));
    assert!(matches!(too_relaxed, Err(Error::Inadmissible(splitting::Error::Inadmissible { .. }))));
    let mut cramped = open(|hardware| hardware.memory = Some(1)).unwrap();
    assert!(matches!(cramped.deblur(&blurred(), &avg3(), &Settings::default()), Err(Error::TooLarge(_))));

    for variant in [Error::Setting, Error::NoAdapter, Error::TooLarge, Error::Device] {
        assert!(variant(String::from("the cause")).to_string().contains("the cause"));
    }
    assert!(!Error::Diverged.to_string().is_empty());
}
