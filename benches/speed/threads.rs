//! The paper's iteration at 512² on one thread and on two, and on two while other work takes up a core.

#[path = "../common/mod.rs"]
mod common;

use std::sync::atomic::{AtomicBool, Ordering};

use nfb_gpu::Settings;
use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;

use crate::common::{Outcome, cpu, exactly, median};

const ITERATIONS: usize = 400;

fn main() -> Outcome<()> {
    let psf = "avg9".parse()?;
    let (observed, settings) =
        (degrade(&scene(512)?, &psf, 0.03, 0)?, exactly(ITERATIONS, &Settings::paper()));
    let milliseconds = |threads: usize, rivals: usize| -> Outcome<f64> {
        let (mut restorer, is_running) = (cpu(Some(threads))?, AtomicBool::new(true));
        let restored = std::thread::scope(|scope| {
            for _ in 0..rivals {
                scope.spawn(|| {
                    while is_running.load(Ordering::Relaxed) {
                        std::hint::spin_loop()
                    }
                });
            }
            let restored = restorer.deblur(&observed, &psf, &settings);
            is_running.store(false, Ordering::Relaxed);
            restored
        });
        Ok(1e3 * restored?.report.solve_time.as_secs_f64() / ITERATIONS as f64)
    };
    // Rivals leave one core free.
    let cases = [
        ("1 thread", 1, 0),
        ("2 threads", 2, 0),
        ("2 threads and a rival", 2, rayon::current_num_threads() - 1),
    ];
    let mut times = cases.map(|_| Vec::new());
    for _ in 0..9 {
        for (times, (_, threads, rivals)) in times.iter_mut().zip(cases) {
            times.push(milliseconds(threads, rivals)?);
        }
    }
    cases.iter().zip(times).for_each(|((name, ..), times)| println!("{name}: {:.3} ms", median(&times)));
    Ok(())
}
