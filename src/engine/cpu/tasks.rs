//! Sharing a sweep among threads.

/// The fewest samples that repay a task of their own.
const SAMPLES_PER_TASK: usize = 16_384;

/// With several each, threads can take over the work of one whose core is slow or taken away.
const TASKS_PER_THREAD: usize = 4;

pub fn task_count(samples: usize) -> usize {
    match rayon::current_num_threads() {
        1 => 1,
        threads => (TASKS_PER_THREAD * threads).min(samples.div_ceil(SAMPLES_PER_TASK)),
    }
}
