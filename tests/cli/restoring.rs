//! Each subcommand doing its job.

use std::io::Write;
use std::process::Stdio;

use nfb_gpu::Image;
use nfb_gpu::io::{Destination, Format, Page, Reader, Writer, read_page};

use crate::common::{assert_close, image, mapped};
use crate::{Folder, text};

fn write_pages(folder: &Folder, name: &str, pages: &[Page]) {
    let mut writer = Writer::create(
        &Destination::File(folder.path(name)),
        Format::from_path(name.as_ref()).unwrap(),
        pages.len(),
    )
    .unwrap();
    pages.iter().for_each(|page| assert!(writer.write_page(page).unwrap().is_empty()));
    writer.finish().unwrap().commit().unwrap();
}

#[test]
fn the_signature_command_converges_on_the_sample() {
    let folder = Folder::new();
    for name in ["blurred.png", "scene.png"] {
        folder.write(name, std::fs::read(format!("{}/assets/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap());
    }
    let report = folder.report("deblur blurred.png --kernel avg9 --schedule alpha2 --reference scene.png", 0);
    assert_eq!(
        [&report["status"], &report["method"], &report["output"]],
        ["converged", "fpdhf", "blurred.deblurred.png"]
    );
    assert!(report["psnr"].as_f64().unwrap() > report["input_psnr"].as_f64().unwrap() + 8.0);
    assert_eq!(folder.image("blurred.deblurred.png").width(), 512);
}

#[test]
fn the_summary_report_trace_and_plot_tell_one_story() {
    let folder = Folder::new();
    let summary = text(&folder.run("deblur in.png -k avg5 --device cpu --reference sharp.npy --report r.json --trace t.csv --plot p.svg", 0).stdout);
    let report: serde_json::Value = serde_json::from_slice(&folder.read("r.json")).unwrap();
    for key in ["solve_seconds", "total_seconds", "noise", "tv_weight", "objective", "gap_bound", "ssim"] {
        assert!(report[key].as_f64().unwrap() > 0.0, "{key}");
    }
    assert!(
        report["device"] == "cpu"
            && report["method"] == "douglas-rachford"
            && report["wavelet_weight"] == 0.0
    );
    assert!(
        summary.contains(&format!("converged after {} iterations", report["iterations"]))
            && summary.contains("PSNR"),
        "{summary}"
    );
    assert_eq!(text(&folder.read("t.csv")).lines().count() - 1, report["iterations"]);
    assert!(text(&folder.read("p.svg")).contains("<polyline"));
}

#[test]
fn pipes_and_psf_files_give_the_same_picture() {
    let folder = Folder::new();
    folder.run("deblur in.png -k avg5 -q", 0);
    folder.write("box.csv", "\u{feff}# a box\r\n".to_owned() + &"0,5;0,5;0,5;0,5;0,5\r\n".repeat(5));
    let mut child =
        folder.command("deblur - -k box.csv").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&folder.read("in.png")).unwrap();
    let piped = child.wait_with_output().unwrap();
    assert!(piped.status.success());
    assert_eq!(piped.stdout, folder.read("in.deblurred.png"));
}

#[test]
fn alpha_passes_through_and_a_jpeg_becomes_a_png() {
    let folder = Folder::new();
    let mut page = read_page(&folder.path("in.png")).unwrap();
    page.alpha = Some(image(64, 64, |x, _| f32::from(x > 20)));
    write_pages(&folder, "alpha.png", &[page.clone()]);
    page.image.save(folder.path("photo.JPG")).unwrap();
    folder.run("denoise alpha.png photo.JPG", 0);
    assert_eq!(read_page(&folder.path("alpha.denoised.png")).unwrap().alpha, page.alpha);
    assert_eq!(Format::sniff(&folder.path("photo.denoised.png")).unwrap(), Some(Format::Png));
}

#[test]
fn every_page_of_a_tiff_is_restored() {
    let folder = Folder::new();
    let first = folder.image("in.png");
    write_pages(
        &folder,
        "stack.tif",
        &[1.0, 500.0].map(|scale| Page::new(mapped(&first, |sample| scale * sample))),
    );
    assert_eq!(folder.report("deblur stack.tif -k avg5", 0)["pages"].as_array().unwrap().len(), 2);
    folder.run("deblur in.png -k avg5 -o single.npy", 0);
    let mut reader = Reader::open(&folder.path("stack.deblurred.tif")).unwrap();
    for scale in [1.0, 500.0] {
        let page = mapped(&reader.next_page().unwrap().unwrap().image, |sample| sample / scale);
        assert_close(page.samples(), folder.image("single.npy").samples(), 1e-3, "page");
    }
    assert!(text(&folder.run("deblur stack.tif -k avg5 -o flat.png", 1).stderr).contains("pages"));
}

#[test]
fn degrade_blurs_and_its_seed_fixes_the_noise() {
    let folder = Folder::new();
    image(200, 100, |x, _| if x < 100 { 0.25 } else { 0.75 }).save(folder.path("edge.npy")).unwrap();
    let degraded = |flags: &str| -> Image {
        folder.run(&format!("degrade edge.npy --kernel avg5 {flags} -o out.npy"), 0);
        folder.image("out.npy")
    };
    let (clean, noisy) = (degraded("--noise 0"), degraded("--noise 0.02 --seed 3"));
    assert_close(&clean.samples()[97..103], &[0.25, 0.35, 0.45, 0.55, 0.65, 0.75], 1e-6, "edge");
    assert!(
        (nfb_gpu::experiment::metrics::rms_difference(clean.samples(), noisy.samples()) - 0.02).abs() < 5e-4
    );
    assert!(degraded("--noise 0.02 --seed 3") == noisy && degraded("--noise 0.02 --seed 4") != noisy);
}

#[test]
fn reproduce_prints_every_row_beside_the_papers() {
    let folder = Folder::new();
    let printed = text(&folder.run("reproduce denoise --sizes 128 --realisations 1 -o out", 0).stdout);
    assert!(printed.contains("counts will differ"));
    let csv = text(&folder.read("out/denoise.csv"));
    let counts = csv
        .lines()
        .skip(1)
        .map(|line| [4, 5].map(|column| line.split(',').nth(column).unwrap().parse::<f64>().unwrap()));
    assert_eq!(counts.clone().map(|[_, paper]| paper).collect::<Vec<_>>(), [151.0, 138.0, 133.0, 71.0]);
    assert!(counts.into_iter().all(|[ours, paper]| (ours / paper - 1.0).abs() < 0.15), "{csv}");

    folder.run("reproduce deblur --sizes 16 --realisations 1 --device cpu -o out", 0);
    folder.run("reproduce constrained --sizes 40x30x4 -o out", 0);
    assert_eq!(
        [3 * 9 + 1, 9 + 1],
        ["deblur", "constrained"].map(|name| text(&folder.read(&format!("out/{name}.csv"))).lines().count())
    );
    assert_eq!(folder.list("out").iter().filter(|name| name.ends_with(".svg")).count(), 5);
}

#[test]
fn devices_and_completions_answer() {
    let folder = Folder::new();
    assert!(text(&folder.run("devices", 0).stdout).contains("--device auto takes"));
    assert!(text(&folder.run("completions bash", 0).stdout).contains("--linear-light"));
}

#[test]
fn a_mask_and_nan_are_missing_data_and_the_summary_says_what_was_found() {
    let folder = Folder::new();
    let spoilt = crate::common::changed(&folder.image("in.png"), |x, y| match (x, y) {
        (5, 5) => Some(f32::NAN),
        (40, 9) => Some(7.0),
        (20..28, 30..38) => Some(0.25),
        _ => None,
    });
    spoilt.save(folder.path("spoilt.npy")).unwrap();
    crate::common::image(64, 64, |x, y| f32::from(!(20..28).contains(&x) || !(30..38).contains(&y)))
        .save(folder.path("mask.png"))
        .unwrap();

    let line = "deblur spoilt.npy -k avg5 --mask mask.png --reference sharp.npy";
    assert!(text(&folder.run(line, 0).stdout).contains("found      1 hot pixel; 1.6% missing"));
    let (report, result) = (folder.report(line, 0), folder.image("spoilt.deblurred.npy"));
    assert!(
        report["hot_pixels"] == 1
            && report["missing"] == 65.0 / 4096.0
            && report["hessian_weight"].as_f64() > Some(0.0)
    );
    assert!(report["psnr"].as_f64() > report["input_psnr"].as_f64() && report["ssim"].is_f64());
    assert!(result.samples()[5 * 64 + 5].is_nan() && result.samples()[33 * 64 + 22] == 0.25);

    assert!(text(&folder.run("deblur spoilt.npy -k avg5 -o out.png", 0).stderr).contains("stored as black"));
    crate::common::image(9, 9, |_, _| 1.0).save(folder.path("small.png")).unwrap();
    assert!(text(&folder.run("deblur in.png -k avg5 --mask small.png", 1).stderr).contains("9×9"));
}

#[test]
fn the_summary_and_the_report_say_whether_the_learned_steps_ran() {
    let folder = Folder::new();
    for (flags, is_refined) in [("", true), (" --refine off", false), (" --schedule alpha2", false)] {
        let line = format!("deblur in.png -k avg5{flags}");
        assert_eq!(folder.report(&line, 0)["refined"], is_refined);
        assert_eq!(text(&folder.run(&line, 0).stdout).contains("learned steps"), is_refined);
    }
    let refusal = folder.run("deblur in.png -k avg5 --refine on --preset paper", 2);
    assert!(text(&refusal.stderr).contains("refine"));
}
