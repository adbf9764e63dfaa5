//! What a person reads when a file is done.

use super::paths::Task;
use super::results::{PageResult, Restored};
use crate::{Preset, Report, Settings, Status};

/// With more pages than this, those that repeat an earlier one's channel and blur are only counted.
const MOST_PAGES: usize = 8;

/// The blur and the findings come first. The weights and the objective are for the paper's readers.
pub fn summary(task: &Task, restored: &Restored, settings: &Settings) -> String {
    let mut text = format!("{} → {}", task.input, restored.output);
    let mut shown = Vec::<&PageResult>::new();
    for page in &restored.pages {
        if restored.pages.len() > MOST_PAGES && shown.iter().any(|earlier| repeats(page, earlier)) {
            continue;
        }
        shown.push(page);
        let channel = page
            .channel
            .as_ref()
            .map_or(String::new(), |name| format!(", {}", name.replace(char::is_control, " ")));
        let heading = (restored.pages.len() > 1).then(|| ("page", format!("{}{channel}", page.number)));
        for (label, line) in heading.into_iter().chain(lines(page, settings)) {
            text += &format!("\n  {label:<10} {line}");
        }
    }
    match restored.pages.len() - shown.len() {
        0 => text,
        more => format!("{text}\n  and {more} more like these; --report lists each page"),
    }
}

fn repeats(page: &PageResult, earlier: &PageResult) -> bool {
    (&page.channel, &page.kernel, &page.explanation, page.shape, page.report.optics)
        == (&earlier.channel, &earlier.kernel, &earlier.explanation, earlier.shape, earlier.report.optics)
        && page.quality.is_none()
}

fn lines(page: &PageResult, settings: &Settings) -> Vec<(&'static str, String)> {
    let PageResult { shape: [width, height, channels], planes, kernel, explanation, report, quality, .. } =
        page;
    let picture = match (planes, channels) {
        (1, 1) => format!("{width}×{height} grey"),
        (1, _) => format!("{width}×{height} RGB"),
        _ => format!("{width}×{height}×{planes} voxels"),
    };
    let blur = explanation.as_ref().map(|explanation| ("kernel", format!("{kernel}: {explanation}")));
    if report.method == "none" {
        // A warning has said why, unless it is sharp.
        let blur = blur.filter(|_| report.warnings.is_empty());
        return blur.into_iter().chain([("picture", format!("{picture}, left as it is"))]).collect();
    }
    let mut lines = Vec::from_iter(blur);
    lines.extend(report.optics.map(|optics| ("optics", optics.to_string())));
    lines.extend((report.restored_share < 1.0).then(|| {
        let percent = (100.0 * report.restored_share).floor();
        (
            "restored",
            format!("{percent}% of the picture; the rest does not have this blur, and was left as it is"),
        )
    }));
    lines.extend(Some(("found", report.findings.to_string())).filter(|(_, found)| !found.is_empty()));
    let advice = match settings.strength {
        Some(strength) if strength != 1.0 => "",
        _ => "; try --strength 2 if the result is grainy, or 0.5 if it is waxy",
    };
    lines.push(("noise", format!("{}{advice}", number(report.noise, 2))));

    let tiles = if report.tiles > 1 { format!(" in {} tiles", report.tiles) } else { String::new() };
    let light = if report.linear_light { ", in linear light" } else { "" };
    lines.push(("picture", format!("{picture}{tiles}{light}, on {}", report.device_name)));
    let Report { status, iterations, method, solve_time, .. } = report;
    let ending = if *status == Status::MaxIterations { "stopped" } else { status.name() };
    lines.push((
        "solve",
        format!("{ending} after {iterations} iterations ({method}), {:.2} s", solve_time.as_secs_f64()),
    ));
    lines.extend(report.refined.then(|| {
        ("refined", "by three learned steps, which the report's objective and bound leave out".to_owned())
    }));
    if settings.preset == Preset::Paper {
        lines.retain(|(label, _)| *label != "noise");
        lines.extend([("weights", weights(report)), ("objective", objective(report))]);
    }
    lines.extend(quality.map(|[before, after]| {
        (
            "quality",
            format!(
                "PSNR {:.2} → {:.2} dB, SSIM {:.3} → {:.3}",
                before.psnr, after.psnr, before.ssim, after.ssim
            ),
        )
    }));
    lines
}

fn weights(report: &Report) -> String {
    let others = [
        (report.hessian_weight > 0.0).then(|| format!(", Hessian {:.2e}", report.hessian_weight)),
        (report.chroma_weight != 1.0).then(|| format!(", chroma {:.1}", report.chroma_weight)),
        (report.wavelet_weight > 0.0).then(|| format!(", wavelet {:.2e}", report.wavelet_weight)),
    ];
    format!(
        "noise {:.2e}, TV {:.2e}{}",
        report.noise,
        report.tv_weight,
        String::from_iter(others.into_iter().flatten())
    )
}

fn objective(Report { objective, gap_bound, bounds, .. }: &Report) -> String {
    let [low, high] = bounds.map(|end| number(end, 3));
    format!("{objective:.5e}, at most {gap_bound:.1e} above the minimum for values from {low} to {high}")
}

/// To so many digits, and with an exponent only if it is very large or small.
fn number(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) => rounded.to_string(),
        _ => scientific,
    }
}
