//! Large planes in huge pages, which take far fewer faults to fill and fewer misses in the TLB.

/// In bytes.
pub const HUGE_PAGE: usize = 2 << 20;

/// Zeros, which cost nothing until they are written.
pub fn zeros(len: usize) -> Vec<f32> {
    let mut values = vec![0.0; len];
    ask_for_huge(&mut values);
    values
}

pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut values = Vec::with_capacity(capacity);
    ask_for_huge(values.spare_capacity_mut());
    values
}

/// For the whole huge pages within some memory.
pub fn ask_for_huge<T>(memory: &mut [T]) {
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let len = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies within memory that we own, and this advice changes none of its contents.
        unsafe {
            libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE);
        }
    }
}
