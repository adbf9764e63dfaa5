//! The `nfb-gpu` command: its flags, exit codes and the files that scripts read.

mod second;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Output};

use nfb_gpu::Image;
use serde_json::Value;
use tempfile::TempDir;
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use crate::{HEIGHT, KERNELS, WIDTH, blurred, distance, sharp};

/// Exactly five iterations, without looking for a GPU.
const QUICK: &str = "--device cpu --tol 0 --max-iter 5";

/// Report keys, grouped by their JSON type.
type Keys = &'static [(fn(&Value) -> bool, &'static str)];

const PAGE: Keys = &[
    (Value::is_string, "status device device_name method"),
    (Value::is_u64, "iterations width height channels tiles"),
    (Value::is_f64, "solve_seconds noise tv_weight wavelet_weight objective gap_bound tolerance residual"),
    (|value| serde_json::from_value::<[f64; 2]>(value.clone()).is_ok(), "bounds"),
    (|value| value.is_null() || value.is_u64(), "safeguard_at"),
];
const FILE: Keys = &[
    (Value::is_string, "input output"),
    (Value::is_f64, "total_seconds"),
    (|value| serde_json::from_value::<Vec<String>>(value.clone()).is_ok(), "warnings"),
];
const QUALITY: Keys = &[(Value::is_f64, "psnr ssim input_psnr input_ssim")];
const BATCH: Keys = &[
    (Value::is_string, "status device"),
    (Value::is_u64, "failed iterations"),
    (Value::is_f64, "solve_seconds total_seconds"),
    (Value::is_array, "files"),
];

#[track_caller]
fn assert_keys(report: &Value, groups: &[Keys]) {
    for (has_type, keys) in groups.concat() {
        for key in keys.split(' ') {
            assert!(report.get(key).is_some_and(has_type), "{key} is missing or mistyped in {report:#}");
        }
    }
}

/// A folder to run in, which starts with `in.png` and `sharp.png`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        blurred().save(folder.path("in.png")).unwrap();
        sharp().save(folder.path("sharp.png")).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn image(&self, name: &str) -> Image {
        Image::open(self.path(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs with `in.png` on standard input, and asserts the exit code.
    #[track_caller]
    fn exits(&self, code: i32, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nfb-gpu"));
        command.current_dir(&self.0).stdin(File::open(self.path("in.png")).unwrap());
        let output = command.args(line.split_whitespace()).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
        output
    }

    /// The standard output of a run that succeeds.
    #[track_caller]
    fn run(&self, line: &str) -> String {
        String::from_utf8(self.exits(0, line).stdout).unwrap()
    }

    #[track_caller]
    fn report(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --report -"))).unwrap()
    }

    /// Asserts that each choice, put at the end of the line, gives a picture of its own.
    #[track_caller]
    fn assert_distinct(&self, line: &str, choices: &[&str]) {
        let mut seen = Vec::new();
        for choice in choices {
            self.run(&format!("{line} {choice} -o out.npy"));
            let image = self.image("out.npy");
            assert!(!seen.contains(&image), "{line} {choice} changes nothing");
            seen.push(image);
        }
    }

    /// A CSV's rows. Further columns may follow the given ones.
    #[track_caller]
    fn rows(&self, name: &str, columns: &str) -> Vec<Vec<String>> {
        let (text, cells) = (self.text(name), |line: &str| line.split(',').map(String::from).collect());
        let mut rows: Vec<Vec<String>> = text.lines().map(cells).collect();
        assert!(rows.remove(0).starts_with(&cells(columns)), "{text}");
        rows
    }
}

#[test]
fn deblur_reports_traces_and_plots() {
    let folder = Folder::new();
    let side_files = "--report report.json --trace trace.csv --plot plot.svg";
    let line = format!("deblur in.png --kernel avg3 --device auto --reference sharp.png {side_files}");
    assert!(!folder.run(&line).is_empty());
    assert!(distance(&folder.image("in.deblurred.png"), &sharp()) < distance(&blurred(), &sharp()));
    assert!(folder.text("plot.svg").contains("<svg"));

    let report: Value = serde_json::from_str(&folder.text("report.json")).unwrap();
    assert_keys(&report, &[PAGE, FILE, QUALITY]);
    assert_eq!(
        ["input", "output", "status"].map(|key| &report[key]),
        ["in.png", "in.deblurred.png", "converged"]
    );
    assert_eq!(
        ["width", "height", "channels", "tiles"].map(|key| &report[key]),
        [WIDTH, HEIGHT, 1, 1].map(Value::from).each_ref()
    );
    assert!(report["psnr"].as_f64() > report["input_psnr"].as_f64());

    let trace = folder.rows("trace.csv", "iteration,residual,relative_change,tile,page,file");
    assert_eq!(report["iterations"], trace.len());
    assert_eq!([0, 3, 4, 5].map(|column| &trace[0][column]), ["1"; 4]);
    assert!(trace.iter().flat_map(|row| &row[..6]).all(|cell| cell.parse::<f64>().is_ok()));
}

#[test]
fn both_restoring_subcommands_take_every_flag() {
    let folder = Folder::new();
    let flags = "--output out.tif --format tif --strength 2 --linear-light --preset photo --noise 0.01 \
        --tv-weight 0.002 --wavelet-weight 0.001 --huber-delta 0.1 --tv isotropic --boundary open \
        --method fpdhf --schedule none --relax 1 --kappa1 0.3 --kappa2 0.9 --step-scale 0.9 --tol 1e-9 \
        --max-iter 3 --device reference --threads 1 --memory 100M --reference sharp.png --trace trace.csv \
        --plot plot.svg --quiet --skip-existing";
    for subcommand in ["deblur -k avg3", "denoise"] {
        let report = folder.report(&format!("{subcommand} in.png {flags}"));
        assert_keys(&report, &[PAGE, FILE, QUALITY]);
        assert_eq!(
            ["status", "device", "method"].map(|key| &report[key]),
            ["max_iterations", "reference", "fpdhf"]
        );
        let numbers = [("noise", 0.01), ("tv_weight", 0.002), ("wavelet_weight", 0.001), ("tolerance", 1e-9)];
        for (key, given) in numbers.into_iter().chain([("iterations", 3.0)]) {
            assert!((report[key].as_f64().unwrap() / given - 1.0).abs() < 1e-6, "{key} in {report:#}");
        }
        fs::remove_file(folder.path("out.tif")).unwrap();
    }
}

#[test]
fn each_value_changes_the_picture() {
    let folder = Folder::new();
    let cases: [(&str, &[&str]); 12] = [
        ("--preset", &["photo", "paper"]),
        ("--strength", &["0.5", "2"]),
        ("", &["", "--linear-light"]),
        ("--wavelet-weight 0.01 --huber-delta", &["0.01", "0.1"]),
        ("--tv", &["isotropic", "anisotropic"]),
        ("--boundary", &["open", "symmetric"]),
        ("--schedule", &["auto", "none", "const", "alpha1", "alpha2", "alpha3", "0.05"]),
        ("--relax", &["0.9", "0.9psi"]),
        ("--kappa1", &["0.2", "0.4"]),
        ("--kappa2", &["0.5", "0.9"]),
        ("--step-scale", &["0.5", "0.9"]),
        ("--noise", &["0.01", "0.05"]),
    ];
    for (flag, choices) in cases {
        folder.assert_distinct(&format!("deblur in.png -k avg3 {QUICK} {flag}"), choices);
    }
}

#[test]
fn kernels_are_names_or_files() {
    let folder = Folder::new();
    fs::write(folder.path("psf.txt"), "1 2 1\n").unwrap();
    Image::new(1, 3, 1, vec![0.25, 0.5, 0.25]).unwrap().save(folder.path("psf.npy")).unwrap();
    Image::new(2, 2, 1, vec![1.0; 4]).unwrap().save(folder.path("psf.png")).unwrap();
    let kernels = [&KERNELS.map(|(name, _)| name)[..], &["psf.txt", "psf.npy", "psf.png"]].concat();
    folder.assert_distinct(&format!("deblur in.png {QUICK} --kernel"), &kernels);
}

#[test]
fn each_method_runs_under_its_name() {
    let folder = Folder::new();
    let method = |flags: &str| folder.report(&format!("denoise in.png {QUICK} {flags}"))["method"].clone();
    for name in ["fpdhf", "condat-vu", "accelerated"] {
        assert_eq!(method(&format!("--method {name}")), name);
    }
    assert!(method("--method auto").is_string());
    assert_eq!(method("--preset paper --schedule strong"), "fbf");
}

#[test]
fn memory_takes_units() {
    let folder = Folder::new();
    for size in ["200", "200M", "200mb", "1.5G", "512MiB", "200000K", "1T", "200000000B"] {
        assert_eq!(folder.report(&format!("denoise in.png {QUICK} --memory {size}"))["tiles"], 1);
    }
    folder.exits(1, &format!("denoise in.png {QUICK} --memory 1B"));
}

#[test]
fn outputs_are_named_and_formatted() {
    let folder = Folder::new();
    let formats = [("jpg", "jpg"), ("tif", "tif"), ("webp", "webp"), ("bmp", "bmp"), ("npy", "npy")];
    let spellings = [("jpeg", "jpg"), ("jpe", "jpg"), ("jfif", "jpg"), ("tiff", "tif"), (".PNG", "png")];
    let netpbm = ["pnm", "pbm", "pgm", "ppm", "pam"].map(|word| (word, "pnm"));
    for (word, extension) in [&[("png", "png")][..], &formats, &spellings, &netpbm].concat() {
        let name = format!("in.denoised.{extension}");
        assert_eq!(folder.run(&format!("denoise in.png {QUICK} -q --format {word}")), "");
        assert_eq!(folder.image(&name).width(), WIDTH);
        fs::remove_file(folder.path(&name)).unwrap();
    }
    for line in [format!("denoise - {QUICK}"), format!("denoise in.png {QUICK} -o -")] {
        assert!(folder.exits(0, &line).stdout.starts_with(b"\x89PNG"));
    }
    assert!(folder.exits(0, "degrade - -k avg3 -o -").stdout.starts_with(b"\x89PNG"));
}

#[test]
fn a_stack_reports_each_page() {
    let folder = Folder::new();
    for (name, image) in [("stack.tif", blurred()), ("sharp.tif", sharp())] {
        let mut encoder = TiffEncoder::new(File::create(folder.path(name)).unwrap()).unwrap();
        for _ in 0..2 {
            encoder.write_image::<Gray32Float>(WIDTH as u32, HEIGHT as u32, image.samples()).unwrap();
        }
    }
    let report = folder.report(&format!("deblur stack.tif -k avg3 {QUICK} --reference sharp.tif"));
    assert_keys(&report, &[PAGE, FILE, QUALITY]);
    let pages = report["pages"].as_array().unwrap();
    assert!(pages.len() == 2 && report["iterations"] == 10);
    pages.iter().for_each(|page| assert_keys(page, &[PAGE, QUALITY]));
}

#[test]
fn a_batch_goes_on_after_a_failure_and_resumes() {
    let folder = Folder::new();
    fs::create_dir(folder.path("shots")).unwrap();
    fs::write(folder.path("shots/bad.png"), "not a picture").unwrap();
    blurred().save(folder.path("shots/good.png")).unwrap();
    let output = folder.exits(1, &format!("denoise shots {QUICK} --report -"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_keys(&report, &[BATCH]);
    assert!(report["status"] == "failed" && report["failed"] == 1 && report["device"] == "cpu");
    let [bad, good] = [0, 1].map(|index| &report["files"][index]);
    assert_keys(bad, &[&[(Value::is_string, "input error")]]);
    assert_eq!(bad["status"], "failed");
    assert_keys(good, &[PAGE, FILE]);
    assert!(folder.path("shots.denoised/good.denoised.png").is_file());

    let skipped: Keys = &[(Value::is_string, "input output")];
    let resume = |inputs: &str| folder.report(&format!("denoise {inputs} {QUICK} -o done/ --skip-existing"));
    assert_eq!(resume("in.png")["output"], "done/in.denoised.png");
    let (single, batch) = (resume("in.png"), resume("in.png sharp.png"));
    assert_keys(&single, &[skipped, &[(Value::is_f64, "total_seconds")]]);
    assert_keys(&batch, &[BATCH]);
    assert_keys(&batch["files"][0], &[skipped]);
    let statuses = [&single, &batch["files"][0], &batch["files"][1]].map(|file| &file["status"]);
    assert_eq!(statuses, ["skipped", "skipped", "max_iterations"]);
}

#[test]
fn degrade_blurs_and_adds_seeded_noise() {
    let folder = Folder::new();
    folder.run("degrade sharp.png --kernel avg3 --output soft.npy");
    assert!(distance(&folder.image("soft.npy"), &blurred()) < 0.005);

    let noisy = "degrade sharp.png -k avg3 --noise 0.05 --seed";
    folder.assert_distinct(noisy, &["1", "2"]);
    folder.run(&format!("{noisy} 2 -o again.npy"));
    assert_eq!(folder.image("again.npy"), folder.image("out.npy"));
    assert!((distance(&folder.image("again.npy"), &blurred()) - 0.05).abs() < 0.01);
}

#[test]
fn reproduce_writes_its_tables() {
    let folder = Folder::new();
    fs::create_dir(folder.path("grey")).unwrap();
    let ramp = (0..256).map(|n| n as f32 / 256.0).collect();
    Image::new(16, 16, 1, ramp).unwrap().save(folder.path("grey/ramp.png")).unwrap();
    let columns =
        "case,row,realisations,converged,iterations,paper_iterations,seconds,paper_seconds,input_psnr,psnr";
    for (line, table, first_case, realisations) in [
        (
            "deblur --sizes 16 --realisations 1 --images grey --safeguard --device cpu --memory 100M -o a",
            "a/deblur.csv",
            "avg3 16",
            "1",
        ),
        ("denoise --sizes 16,24 --realizations 3 --seed 7 --output b", "b/denoise.csv", "denoise 16", "3"),
        ("constrained --sizes 8x4x2 --full --threads 1", "reproduction/constrained.csv", "8x4x2", "20"),
    ] {
        folder.run(&format!("reproduce {line} --max-iter 3"));
        let rows = folder.rows(table, columns);
        assert_eq!([0, 1, 2, 4].map(|column| &rows[0][column]), [first_case, "plain", realisations, "3"]);
    }
}

/// Code 1, not 2, shows that the flags were understood, and takes neither a GPU nor a benchmark's time.
#[test]
fn work_that_cannot_be_done_exits_with_1() {
    let folder = Folder::new();
    for line in [
        "deblur missing.png -k avg3 --device cpu",
        "deblur in.png -k avg3 --device gpu --adapter no-such-adapter",
        "denoise in.png --device gpu --adapter no-such-adapter",
        "reproduce deblur --sizes 16 --device gpu --adapter no-such-adapter",
        "bench missing.png --adapter 0 --threads 1",
        "bench --adapter no-such-adapter",
    ] {
        assert!(!folder.exits(1, line).stderr.is_empty(), "{line}");
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    for line in ["denoise in.png --no-such-flag", "denoise in.png --strength -1", "deblur in.png -k nonsense"]
    {
        assert!(!folder.exits(2, line).stderr.is_empty(), "{line}");
    }
}

#[test]
fn the_command_describes_itself() {
    let folder = Folder::new();
    for flag in ["--version", "-V"] {
        assert_eq!(folder.run(flag).trim(), concat!("nfb-gpu ", env!("CARGO_PKG_VERSION")));
    }
    let helps = ["--help", "-h", "help"].map(|flag| folder.run(flag));
    for name in ["deblur", "denoise", "degrade", "bench", "reproduce", "devices", "completions"] {
        assert!(helps.iter().all(|help| help.contains(name)), "{name}");
        for line in [format!("{name} --help"), format!("{name} -h"), format!("help {name}")] {
            assert!(folder.run(&line).contains(name), "{line}");
        }
    }
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(folder.run(&format!("completions {shell}")).contains("deblur"), "{shell}");
    }
    assert!(folder.run("devices").contains("cpu"));
}
