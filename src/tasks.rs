//! Sharing a sweep among the pool's threads.
//!
//! A sweep can take less time than waking a thread does. So between sweeps the threads stay awake for a moment.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// The fewest samples that repay a task of their own.
const SAMPLES_PER_TASK: usize = 16_384;

/// With several each, threads can take over the work of one whose core is slow or taken away.
const TASKS_PER_THREAD: usize = 4;

/// How long a thread waits for work, or for another's last task, before it sleeps.
const PATIENCE: Duration = Duration::from_micros(300);

pub fn task_count(samples: usize) -> usize {
    match rayon::current_num_threads() {
        1 => 1,
        threads => (TASKS_PER_THREAD * threads).min(samples.div_ceil(SAMPLES_PER_TASK)),
    }
}

/// Each thread starts on the same tasks in every sweep, which its cache still holds, and then takes what is left.
pub fn for_each<T: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    let tasks: Vec<Mutex<Option<T>>> = tasks.into_iter().map(|task| Mutex::new(Some(task))).collect();
    let threads = rayon::current_num_threads().min(tasks.len()).max(1);
    let take_turn = || {
        let own = rayon::current_thread_index().unwrap_or(0) % threads;
        let (before, rest) = tasks.split_at(own * tasks.len() / threads);
        let (share, after) = rest.split_at((own + 1) * tasks.len() / threads - before.len());
        let order = share.iter().chain(before.iter().rev()).chain(after.iter().rev());
        order.filter_map(|task| task.try_lock().ok()?.take()).for_each(&work);
    };
    if threads == 1 {
        return take_turn();
    }
    let helping = AtomicUsize::new(threads - 1);
    rayon::in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| {
                take_turn();
                helping.fetch_sub(1, Ordering::Relaxed);
            });
        }
        take_turn();
        let started = Instant::now();
        while helping.load(Ordering::Relaxed) > 0 && started.elapsed() < PATIENCE {
            // A turn that no one came for.
            rayon::yield_local();
        }
    });
}

/// Keeps the pool's other threads looking for work, for as long as it keeps coming.
pub fn keep_awake() {
    thread_local!(static IS_AWAKE: Cell<bool> = const { Cell::new(false) });
    let Some(caller) = rayon::current_thread_index() else { return };
    rayon::spawn_broadcast(move |thread| {
        if thread.index() == caller || IS_AWAKE.replace(true) {
            return;
        }
        let mut last_work = Instant::now();
        while last_work.elapsed() < PATIENCE {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_work = Instant::now(),
                // A rival for this core is best let in now, while no task is held.
                _ => std::thread::yield_now(),
            }
        }
        IS_AWAKE.set(false);
    });
}
