//! Aligned memory for the kernels.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::fft::complex::{Pair, Vector};
use super::lanes::MAX_LANES;
use crate::huge_pages;

/// Floats that start on a cache line.
#[derive(Default)]
pub struct Field {
    storage: Vec<f32>,
    used: Range<usize>,
}

impl Field {
    pub fn zeros(len: usize) -> Self {
        let mut field = Self::default();
        field.reset(len);
        field
    }

    pub fn from_slice(values: &[f32]) -> Self {
        let mut field = Self::zeros(values.len());
        field.copy_from_slice(values);
        field
    }

    /// Ones within a range, and zeros outside it.
    pub fn mask(len: usize, ones: &Range<usize>) -> Self {
        let mut field = Self::zeros(len);
        field[ones.clone()].fill(1.0);
        field
    }

    pub fn vectors(&self) -> &[Vector] {
        self.as_chunks().0
    }

    pub fn vectors_mut(&mut self) -> &mut [Vector] {
        self.as_chunks_mut().0
    }

    pub fn pairs(&self) -> &[Pair] {
        self.vectors().as_chunks().0
    }

    pub fn pairs_mut(&mut self) -> &mut [Pair] {
        self.vectors_mut().as_chunks_mut().0
    }

    /// Makes this `len` zeros, in the same allocation if that is large enough.
    pub fn reset(&mut self, len: usize) {
        if self.resize(len) {
            self.fill(0.0);
        }
    }

    /// The same, with any finite values. Returns whether the allocation was kept.
    pub fn resize(&mut self, len: usize) -> bool {
        // Fields that start at one offset in their pages fight over cache sets, so each takes its own.
        const STAGGERS: usize = 64;
        static FIELDS: AtomicUsize = AtomicUsize::new(0);
        let stagger = FIELDS.fetch_add(7, Ordering::Relaxed) % STAGGERS * MAX_LANES;
        let alignment = if cfg!(target_os = "linux") && 2 * len >= HUGE_PAGE { HUGE_PAGE } else { MAX_LANES };
        let span = (STAGGERS * MAX_LANES + len).next_multiple_of(alignment);
        let is_new = self.storage.len() < span + alignment;
        if is_new {
            self.storage = Vec::new();
            self.storage = vec![0.0; span + alignment];
        }
        let aligned = self.storage.as_ptr().align_offset(4 * alignment).min(alignment);
        self.used = aligned + stagger..aligned + stagger + len;
        if is_new && alignment == HUGE_PAGE {
            huge_pages::ask_for_huge(&mut self.storage[aligned..aligned + span]);
        }
        !is_new
    }
}

/// Fields that have served their turn. Clearing one is far quicker than faulting in new pages.
#[derive(Default)]
pub struct Spares(pub Vec<Field>);

impl Spares {
    /// The spare that is nearest in size makes way, even if it is too small to serve, which keeps the peak down.
    pub fn zeros(&mut self, len: usize) -> Field {
        let nearest = (0..self.0.len()).min_by_key(|&index| self.0[index].len().abs_diff(len));
        let spare = nearest.map(|index| self.0.swap_remove(index));
        let mut field = spare.filter(|spare| spare.len() < 2 * len).unwrap_or_default();
        field.reset(len);
        field
    }
}

/// In floats.
const HUGE_PAGE: usize = huge_pages::HUGE_PAGE / size_of::<f32>();

impl Deref for Field {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.storage[self.used.clone()]
    }
}

impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.used.clone()]
    }
}
