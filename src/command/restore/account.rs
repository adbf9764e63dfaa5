//! What became of each file, as JSON, CSV and a plot.

use std::fmt::Write;
use std::time::Duration;

use crate::Status;
use serde_json::{Map, Value, json};

use super::paths::Task;
use super::results::{PageResult, Restored, Times};
use crate::command::failure::Failure;
use crate::command::plot::{self, Curve};
use crate::solver::report::Stages;

pub enum Fate {
    Restored(Restored),
    Skipped,
    Failed(String),
}

/// The tasks that were reached, in order.
pub type Fates<'a> = [(&'a Task, Fate)];

fn pages<'a>(fates: &'a Fates) -> impl Iterator<Item = (&'a Task, usize, &'a PageResult)> {
    fates.iter().flat_map(|(task, fate)| {
        let pages = if let Fate::Restored(restored) = fate { &restored.pages[..] } else { &[] };
        pages.iter().map(move |page| (*task, page.number, page))
    })
}

fn page_json(
    PageResult { shape: [width, height, channels], planes, kernel, explanation, report, quality, .. }: &PageResult,
) -> Value {
    let picture = json!({"width": width, "height": height, "channels": channels, "planes": planes, "kernel": kernel, "kernel_note": explanation});
    let mut page = merged([picture, report.to_value()]);
    if let Some([before, after]) = quality {
        page = merged([
            page,
            json!({"input_psnr": before.psnr, "psnr": after.psnr, "input_ssim": before.ssim, "ssim": after.ssim}),
        ]);
    }
    page
}

/// The keys of several objects. Later values win.
fn merged(objects: impl IntoIterator<Item = Value>) -> Value {
    let fields = objects
        .into_iter()
        .flat_map(|object| if let Value::Object(fields) = object { fields } else { Map::new() });
    Value::Object(fields.collect())
}

/// The first page's keys, with the iterations and the time of all.
fn combined<'a>(pages: impl Iterator<Item = &'a PageResult>) -> Value {
    let pages: Vec<&PageResult> = pages.collect();
    let totals = json!({
        "iterations": pages.iter().map(|page| page.report.iterations).sum::<usize>(),
        "restored_share": pages.iter().map(|page| page.report.restored_share).sum::<f64>() / pages.len() as f64,
        "solve_seconds": pages.iter().map(|page| page.report.solve_time).sum::<Duration>().as_secs_f64(),
    });
    merged(pages.first().map(|page| page_json(page)).into_iter().chain([totals]))
}

fn stage_seconds(pages: &[PageResult], times: &Times) -> Value {
    let sum =
        |part: fn(&Stages) -> Duration| pages.iter().map(|page| part(&page.report.stages)).sum::<Duration>();
    json!({
        "reading": times.reading.as_secs_f64(),
        "estimating": (times.deciding + sum(|stages| stages.estimating)).as_secs_f64(),
        "solving": sum(|stages| stages.solving).as_secs_f64(),
        "certifying": sum(|stages| stages.certifying).as_secs_f64(),
        "writing": times.writing.as_secs_f64(),
    })
}

fn file_json(task: &Task, fate: &Fate) -> Value {
    let details = match fate {
        Fate::Skipped => json!({"output": task.output.to_string(), "status": "skipped"}),
        Fate::Failed(error) => json!({"status": "failed", "error": error}),
        Fate::Restored(Restored { output, status, pages, warnings, times }) => merged([
            json!({"output": output.to_string()}),
            combined(pages.iter()),
            json!({"status": status.name(), "total_seconds": times.total.as_secs_f64(), "warnings": warnings}),
            json!({"stage_seconds": stage_seconds(pages, times)}),
            if pages.len() > 1 {
                json!({"pages": pages.iter().map(page_json).collect::<Value>()})
            } else {
                json!({})
            },
        ]),
    };
    merged([json!({"input": task.input.to_string()}), details])
}

pub fn json(fates: &Fates, is_batch: bool, interrupted: bool, total_time: Duration) -> String {
    let total = json!({"total_seconds": total_time.as_secs_f64()});
    let report = match fates {
        [(task, fate)] if !is_batch => merged([file_json(task, fate), total]),
        _ => {
            let failed = fates.iter().filter(|(_, fate)| matches!(fate, Fate::Failed(_))).count();
            let worst =
                pages(fates).map(|(_, _, page)| page.report.status).fold(Status::Converged, Status::worse);
            let status = if interrupted {
                "interrupted"
            } else if failed > 0 {
                "failed"
            } else {
                worst.name()
            };
            let all = combined(pages(fates).map(|(_, _, page)| page));
            let files: Value = fates.iter().map(|(task, fate)| file_json(task, fate)).collect();
            let head = json!({"status": status, "failed": failed, "iterations": all["iterations"], "solve_seconds": all["solve_seconds"], "device": all["device"]});
            merged([head, total, json!({"files": files})])
        }
    };
    format!("{report:#}\n")
}

pub fn csv(fates: &Fates) -> String {
    let mut text = "iteration,residual,relative_change,tile,page,file\n".to_owned();
    for (fate, file) in fates.chunks(1).zip(1..) {
        for (_, page, result) in pages(fate) {
            for step in &result.report.history {
                let _ = writeln!(
                    text,
                    "{},{:e},{:e},{},{page},{file}",
                    step.iteration,
                    step.residual,
                    step.relative_change,
                    step.tile + 1
                );
            }
        }
    }
    text
}

/// One curve for each page, from its first tile.
pub fn svg(fates: &Fates) -> Result<String, Failure> {
    let curve = |(task, page, result): (&Task, usize, &PageResult)| Curve {
        label: if page > 1 {
            format!("{}, page {page}", task.input)
        } else {
            format!("{} ({})", task.input, result.report.method)
        },
        points: result
            .report
            .history
            .iter()
            .take_while(|step| step.tile == 0)
            .map(|step| (step.iteration, step.residual))
            .collect(),
    };
    plot::svg("Convergence", "stopping measure", &pages(fates).map(curve).collect::<Vec<Curve>>())
}
