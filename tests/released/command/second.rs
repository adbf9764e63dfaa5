//! The flags and report keys that the second release added, and the `command` module.

use std::ffi::OsString;
use std::fmt::Debug;
use std::fs::{self, File};
use std::path::Path;

use nfb_gpu::command::{self, Options};
use nfb_gpu::{
    Device, Error, Estimate, Family, Hardware, Image, Plan, Psf, Restoration, Restorer, Search, Settings,
};
use serde_json::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use super::{FILE, Folder, Keys, PAGE, QUICK, assert_keys};
use crate::scenes::{assert_like, coloured, shapes, shot, stars};
use crate::{HEIGHT, WIDTH, blurred, distance, picture};

implements!(Options => Clone + Debug + Send + Sync + Unpin);

const _: fn(Vec<OsString>) -> u8 = command::run;
const _: fn(Vec<String>, Option<Psf>) -> Result<Options, Error> = Options::deblur;
const _: fn(Vec<OsString>) -> Result<Options, Error> = Options::denoise;
const _: fn(&Options, &mut Restorer, &Image, Option<&Estimate>) -> Result<Restoration, Error> =
    Options::restore;
const _: fn(&Options, &Restorer, &Image, Option<&Estimate>) -> Result<Option<Plan>, Error> = Options::plan;

const FINDINGS: Keys = &[
    (Value::is_string, "kernel found"),
    (|value| value.is_null() || value.is_string(), "kernel_note"),
    (Value::is_f64, "hessian_weight chroma_weight clipped missing blank"),
    (Value::is_boolean, "photon_noise sky_floor"),
    (Value::is_u64, "hot_pixels"),
];
const PAGE_STAGES: Keys = &[(Value::is_f64, "estimating solving certifying")];
const FILE_STAGES: Keys = &[(Value::is_f64, "reading writing")];

/// Lopsided, so that a flip shows. `written/psf.*` hold it.
const TAPS: [f32; 9] = [0.05, 0.1, 0.05, 0.2, 0.3, 0.1, 0.05, 0.12, 0.03];
const PSF_FORMATS: [&str; 6] = ["npy", "txt", "csv", "png", "tif", "fits"];

#[test]
fn both_restoring_subcommands_take_the_richer_model() {
    let folder = Folder::new();
    coloured(&blurred()).save(folder.path("colour.npy")).unwrap();
    for (subcommand, kernel) in [("deblur -k avg3", "avg3"), ("denoise", "none")] {
        let line = format!("{subcommand} colour.npy {QUICK} --method douglas-rachford --tv-weight 0.002");
        let report = folder.report(&format!("{line} --hessian-weight 0.001 --chroma-weight 2 --fit plain"));
        assert_keys(&report, &[PAGE, FILE, FINDINGS]);
        assert_keys(&report["stage_seconds"], &[PAGE_STAGES, FILE_STAGES]);
        assert_eq!(["method", "kernel"].map(|key| &report[key]), ["douglas-rachford", kernel]);
        for (key, given) in [("hessian_weight", 0.001), ("chroma_weight", 2.0)] {
            assert!((report[key].as_f64().unwrap() / given - 1.0).abs() < 1e-6, "{key} in {report:#}");
        }
        folder.assert_distinct(&line, &["", "--hessian-weight 0.01", "--chroma-weight 3"]);
    }
}

#[test]
fn each_page_of_a_stack_has_its_findings() {
    let folder = Folder::new();
    let mut encoder = TiffEncoder::new(File::create(folder.path("stack.tif")).unwrap()).unwrap();
    for _ in 0..2 {
        encoder.write_image::<Gray32Float>(WIDTH as u32, HEIGHT as u32, blurred().samples()).unwrap();
    }
    let report = folder.report(&format!("deblur stack.tif -k avg3 {QUICK}"));
    for page in [&report, &report["pages"][0], &report["pages"][1]] {
        assert_keys(page, &[FINDINGS]);
        assert_keys(&page["stage_seconds"], &[PAGE_STAGES]);
    }
}

#[test]
fn the_fit_decides_whether_damage_is_sought() {
    let folder = Folder::new();
    let photo = shot(&shapes(), "gauss:2");
    let samples =
        photo.samples().iter().enumerate().map(|(n, &level)| if n % 3001 == 0 { 1.0 } else { level });
    Image::new(photo.width(), photo.height(), 1, samples.collect())
        .unwrap()
        .save(folder.path("hot.png"))
        .unwrap();
    let [auto, plain] =
        ["auto", "plain"].map(|fit| folder.report(&format!("deblur hot.png -k gauss:2 {QUICK} --fit {fit}")));
    assert!(auto["hot_pixels"].as_u64() > Some(0) && auto["found"] != "", "{auto:#}");
    assert_eq!(plain["hot_pixels"], 0);
}

#[test]
fn black_in_a_mask_keeps_a_pixel() {
    let folder = Folder::new();
    picture(|x, _| f32::from(x != 11)).save(folder.path("mask.png")).unwrap();
    for subcommand in ["deblur -k avg3", "denoise"] {
        let report = folder.report(&format!("{subcommand} in.png {QUICK} --mask mask.png -o out.png"));
        assert!((report["missing"].as_f64().unwrap() * WIDTH as f64 - 1.0).abs() < 1e-6);
        let (before, after) = (folder.image("in.png"), folder.image("out.png"));
        assert!((11..WIDTH * HEIGHT).step_by(WIDTH).all(|n| before.samples()[n] == after.samples()[n]));
        assert_ne!(before, after);
    }
}

#[test]
fn outputs_take_a_depth_and_may_be_fits() {
    let folder = Folder::new();
    for subcommand in ["deblur -k avg3", "denoise"] {
        let samples = ["8", "16", "float"].map(|depth| {
            folder.run(&format!("{subcommand} in.png {QUICK} --depth {depth} -o out.tif"));
            Decoder::new(File::open(folder.path("out.tif")).unwrap()).unwrap().read_image().unwrap()
        });
        assert!(matches!(samples, [DecodingResult::U8(_), DecodingResult::U16(_), DecodingResult::F32(_)]));
    }
    for word in ["fits", "fit", "fts"] {
        folder.run(&format!("denoise in.png {QUICK} --format {word}"));
        assert!(fs::read(folder.path("in.denoised.fits")).unwrap().starts_with(b"SIMPLE"));
        assert_eq!(folder.report(&format!("denoise in.denoised.fits {QUICK}"))["width"], WIDTH);
        fs::remove_file(folder.path("in.denoised.fits")).unwrap();
    }
}

#[test]
fn without_a_kernel_the_blur_is_found() {
    let (folder, photo) = (Folder::new(), shot(&shapes(), "disk:4"));
    photo.save(folder.path("photo.png")).unwrap();
    let report = folder.report("deblur photo.png --device cpu --save-kernel psf.npy --preview preview.png");
    assert_keys(&report, &[PAGE, FILE, FINDINGS, &[(Value::is_string, "kernel_note")]]);
    assert_like(&folder.image("psf.npy"), "disk:4");
    assert!(distance(&folder.image("photo.deblurred.png"), &shapes()) < 0.9 * distance(&photo, &shapes()));
    assert!(fs::read(folder.path("preview.png")).unwrap().starts_with(b"\x89PNG"));

    let guided = "--kernel auto --kernel-size 31 --kernel-region 16,16,224,224 --save-kernel guided.npy";
    folder.run(&format!("deblur photo.png {QUICK} {guided}"));
    assert_like(&folder.image("guided.npy"), "disk:4");
    for bad in ["--kernel-size 0", "--kernel-region 1,2,3", "-k avg3 --kernel-size 31"] {
        folder.exits(2, &format!("deblur photo.png {QUICK} {bad}"));
    }
}

#[test]
fn a_family_is_a_kernel_to_find() {
    let folder = Folder::new();
    for (family, scene, kernel) in [
        ("gauss", shapes(), "gauss:2"),
        ("disk", shapes(), "disk:4"),
        ("motion", shapes(), "motion:13,30"),
        ("shake", shapes(), "motion:13,30"),
        ("stars", stars(), "gauss:2"),
    ] {
        shot(&scene, kernel).save(folder.path("photo.npy")).unwrap();
        let report = folder.report(&format!("deblur photo.npy {QUICK} --kernel {family}"));
        assert!(report["kernel"].as_str().unwrap().starts_with(family), "{report:#}");
    }
}

#[test]
fn a_sharp_picture_is_written_as_it_is() {
    let folder = Folder::new();
    shot(&shapes(), "avg1").save(folder.path("crisp.png")).unwrap();
    let report = folder.report("deblur crisp.png --device cpu");
    assert_eq!(["kernel", "method", "status"].map(|key| &report[key]), ["none", "none", "converged"]);
    assert_eq!(folder.image("crisp.deblurred.png"), folder.image("crisp.png"));
}

#[test]
fn a_batch_saves_a_kernel_and_a_preview_for_each_file() {
    let folder = Folder::new();
    for name in ["a.png", "b.png"] {
        shot(&shapes(), "disk:4").save(folder.path(name)).unwrap();
    }
    folder.run(&format!("deblur a.png b.png -k disk {QUICK} --save-kernel psf.npy --preview look.png"));
    for name in ["a", "b"] {
        assert_like(&folder.image(&format!("psf.{name}.deblurred.npy")), "disk:4");
        assert!(folder.path(&format!("look.{name}.deblurred.png")).is_file());
    }
}

#[test]
fn saved_kernels_are_read_back_now_and_from_the_release() {
    let (folder, point) = (Folder::new(), Image::new(3, 3, 1, TAPS.to_vec()).unwrap());
    let written = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/written");
    point.save(folder.path("point.npy")).unwrap();
    // A given weight keeps the kernel from being cleaned.
    let line = format!("deblur in.png {QUICK} --tv-weight 0.002");
    for format in PSF_FORMATS {
        folder.run(&format!("{line} -k point.npy --save-kernel now.{format}"));
        fs::copy(written.join(format!("psf.{format}")), folder.path(&format!("then.{format}"))).unwrap();
        for name in ["now", "then"] {
            folder.run(&format!("{line} -k {name}.{format} --save-kernel read.npy"));
            assert!(distance(&folder.image("read.npy"), &point) < 1e-3, "{name}.{format}");
        }
    }
}

#[test]
fn options_hold_the_flags_as_values() {
    let flags = ["--kernel=avg3", "--preset=paper", "--device=cpu", "--threads=1"];
    let Options { settings, hardware, psf, search, .. } = Options::deblur(flags, None).unwrap();
    let (hardware, search): (Hardware, Option<Search>) = (hardware, search);
    assert_eq!((settings, psf, search), (Settings::paper(), "avg3".parse::<Psf>().ok(), None));
    assert_eq!((hardware.device, hardware.threads), (Device::Cpu, Some(1)));

    let flags = "--kernel disk --kernel-size 31 --kernel-region 1,2,200,210 --linear-light";
    let Options { psf, search, .. } = Options::deblur(flags.split(' '), None).unwrap();
    let Search { family, size, region, linear_light, .. } = search.unwrap();
    assert_eq!((psf, family, size), (None, Family::Disk, Some(31)));
    assert_eq!((region, linear_light), (Some([1, 2, 200, 210]), true));

    for refused in [Options::deblur(["--no-such-flag"], None), Options::denoise(["--kernel=avg3"])] {
        assert!(matches!(refused, Err(Error::Setting(_))));
    }
}

#[test]
fn options_restore_and_plan() {
    let avg3: Psf = "avg3".parse().unwrap();
    let given = Options::deblur(QUICK.split(' '), Some(avg3.clone())).unwrap();
    let mut restorer = Restorer::new(&given.hardware).unwrap();
    for (options, psf) in [(given, avg3), (Options::denoise(QUICK.split(' ')).unwrap(), Psf::identity())] {
        assert_eq!(options.plan(&restorer, &blurred(), None).unwrap().unwrap().psf(), &psf);
        let restored = options.restore(&mut restorer, &blurred(), None).unwrap();
        assert_eq!((restored.psf, restored.report.iterations), (psf, 5));
    }

    let blind = Options::deblur(QUICK.split(' '), None).unwrap();
    for (kernel, is_blurred) in [("disk:4", true), ("avg1", false)] {
        let photo = shot(&shapes(), kernel);
        let estimate = restorer.estimate_psf(&photo, blind.search.as_ref().unwrap()).unwrap();
        assert_eq!(blind.plan(&restorer, &photo, Some(&estimate)).unwrap().is_some(), is_blurred);
        assert_eq!(blind.restore(&mut restorer, &photo, Some(&estimate)).unwrap().image != photo, is_blurred);
    }
}
