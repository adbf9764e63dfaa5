//! Vectors of 8 or 16 lanes, chosen at run time, and the few ways in which the kernels load them.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, f32x16};

/// The most lanes that a vector has. Rows are aligned to it.
pub const MAX_LANES: usize = 16;

/// Work that can run on any kind of vector.
pub trait Kernel {
    /// Implementations are `#[inline(always)]`, so that they compile with the caller's instruction set.
    fn run<S: Simd, V: Lanes<S>>(self, simd: S);
}

/// An instruction set, and whether to use vectors of 16 lanes on it.
#[derive(Clone, Copy, Debug)]
pub struct VectorUnit {
    level: Level,
    wide: bool,
}

impl VectorUnit {
    pub fn detect() -> Self {
        let unit = Self { level: Level::new(), wide: false };
        Self { wide: unit.name() == "AVX-512", ..unit }
    }

    /// Each way in which this machine can run the kernels. Where 16 lanes are not native, they are emulated.
    pub fn all() -> [Self; 3] {
        let level = Level::new();
        [
            Self { level, wide: false },
            Self { level, wide: true },
            Self { level: Level::baseline(), wide: false },
        ]
    }

    /// AVX2, on a machine that has at least that.
    pub fn avx2() -> Option<Self> {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        return Level::new().as_avx2().map(|avx2| Self { level: avx2.level(), wide: false });
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        None
    }

    pub fn level(self) -> Level {
        self.level
    }

    pub fn lanes(self) -> usize {
        if self.wide { 16 } else { 8 }
    }

    pub fn name(self) -> &'static str {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let known = [
            ("AVX-512", self.level.as_avx512().is_some()),
            ("AVX2", self.level.as_avx2().is_some()),
            ("SSE", self.level.as_sse2().is_some()),
        ];
        #[cfg(target_arch = "aarch64")]
        let known = [("NEON", self.level.as_neon().is_some())];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let known: [(&str, bool); 0] = [];
        known.into_iter().find(|(_, present)| *present).map_or("portable", |(name, _)| name)
    }

    /// Runs plain loops, compiled for this instruction set.
    #[inline(always)]
    pub fn run_loops<R>(self, loops: impl FnOnce() -> R) -> R {
        dispatch!(self.level, _simd => loops())
    }

    pub fn run(self, kernel: impl Kernel) {
        #[inline(always)]
        fn on<S: Simd>(simd: S, wide: bool, kernel: impl Kernel) {
            if wide { kernel.run::<S, f32x16<S>>(simd) } else { kernel.run::<S, f32x8<S>>(simd) }
        }
        dispatch!(self.level, simd => on(simd, self.wide, kernel));
    }
}

/// Runs plain loops, compiled for the widest vectors that the machine has.
#[inline(always)]
pub fn widely<R>(loops: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _simd => loops())
}

/// A vector that spans a whole number of Haar blocks.
pub trait Lanes<S: Simd>: SimdFloat<S, Element = f32> {
    #[inline(always)]
    fn load(simd: S, values: &[f32], at: usize) -> Self {
        Self::from_slice(simd, &values[at..at + Self::LEN])
    }

    #[inline(always)]
    fn load_many<const N: usize>(simd: S, values: &[f32], at: usize, stride: u32) -> [Self; N] {
        let strided = Strided::<_, Self, N>::new(values, at, stride);
        let mut vectors = [Self::splat(simd, 0.0); N];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = strided.get(simd, index);
        }
        vectors
    }

    #[inline(always)]
    fn store_many<const N: usize>(vectors: [Self; N], values: &mut [f32], at: usize, stride: u32) {
        let mut strided = Strided::<_, Self, N>::new_mut(values, at, stride);
        for (index, vector) in vectors.into_iter().enumerate() {
            strided.set(index, vector);
        }
    }

    /// Moves each lane one up, with the last lane of `before` coming in first.
    #[inline(always)]
    fn shifted_in(self, before: Self) -> Self {
        if Self::LEN == 8 { before.slide::<7>(self) } else { before.slide::<15>(self) }
    }

    /// Exchanges each lane `i` with lane `i ^ SPAN`. The indices are constant, so this is one shuffle.
    #[inline(always)]
    fn swap_lanes<const SPAN: usize>(self, simd: S) -> Self {
        if SPAN < 4 {
            self.swizzle_dyn_within_blocks(Self::ByteVector::from_fn(simd, |byte| {
                ((byte ^ (4 * SPAN)) % 16) as u8
            }))
        } else {
            self.swizzle_dyn(Self::ByteVector::from_fn(simd, |byte| (byte ^ (4 * SPAN)) as u8))
        }
    }
}

impl<S: Simd> Lanes<S> for f32x8<S> {}
impl<S: Simd> Lanes<S> for f32x16<S> {}

/// `N` vectors that lie evenly apart in a slice, for the price of one bounds check.
pub struct Strided<Slice, V, const N: usize> {
    /// Always exactly [`span`] long.
    values: Slice,
    stride: usize,
    vector: PhantomData<V>,
}

/// The length that `N` strided vectors cover. It saturates rather than wraps, so that slicing fails.
#[inline(always)]
fn span<V, const N: usize>(stride: u32) -> usize {
    usize::try_from((N as u64 - 1) * u64::from(stride) + size_of::<V>() as u64 / 4).unwrap_or(usize::MAX)
}

impl<'a, V, const N: usize> Strided<&'a [f32], V, N> {
    #[inline(always)]
    pub fn new(values: &'a [f32], at: usize, stride: u32) -> Self {
        Self { values: &values[at..][..span::<V, N>(stride)], stride: stride as usize, vector: PhantomData }
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, index: usize) -> V
    where
        V: Lanes<S>,
    {
        assert!(index < N && 4 * V::LEN == size_of::<V>());
        // SAFETY: by the assertion, the range ends within the span that `values` was cut to.
        V::from_slice(simd, unsafe {
            self.values.get_unchecked(index * self.stride..index * self.stride + V::LEN)
        })
    }
}

impl<'a, V, const N: usize> Strided<&'a mut [f32], V, N> {
    #[inline(always)]
    pub fn new_mut(values: &'a mut [f32], at: usize, stride: u32) -> Self {
        Self {
            values: &mut values[at..][..span::<V, N>(stride)],
            stride: stride as usize,
            vector: PhantomData,
        }
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, index: usize) -> V
    where
        V: Lanes<S>,
    {
        Strided::<&[f32], V, N> { values: self.values, stride: self.stride, vector: PhantomData }
            .get(simd, index)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, index: usize, vector: V)
    where
        V: Lanes<S>,
    {
        assert!(index < N && 4 * V::LEN == size_of::<V>());
        // SAFETY: by the assertion, the range ends within the span that `values` was cut to.
        vector.store_slice(unsafe {
            self.values.get_unchecked_mut(index * self.stride..index * self.stride + V::LEN)
        });
    }
}

/// Asks for the cache line of `values[at]`, which need not exist, ahead of its use.
#[inline(always)]
pub fn prefetch(values: &[f32], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault at any address, and x86-64 always has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(values.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, at);
}

/// Asks for what lies a page after an item of a stream. The hardware's own guesses stop at each page's end,
/// which can halve the bandwidth.
#[inline(always)]
pub fn prefetch_ahead<const N: usize>(item: &[[f32; N]]) {
    const PAGE: usize = 4096 / size_of::<f32>();
    let values = item.as_flattened();
    for line in 0..values.len().div_ceil(MAX_LANES) {
        prefetch(values, PAGE + line * MAX_LANES);
    }
}

/// One value from those at the same index, in a loop that vectorises.
#[inline(always)]
pub fn combined<const N: usize>(planes: [&[f32]; N], combine: impl Fn([f32; N]) -> f32) -> Vec<f32> {
    let len = planes[0].len();
    let mut values = Vec::with_capacity(len);
    widely(
        #[inline(always)]
        || {
            let planes = planes.map(|plane| &plane[..len]);
            for (at, value) in values.spare_capacity_mut()[..len].iter_mut().enumerate() {
                let mut own = [0.0; N];
                for plane in 0..N {
                    own[plane] = planes[plane][at];
                }
                value.write(combine(own));
            }
        },
    );
    // SAFETY: the loop has written the first `len` values.
    unsafe { values.set_len(len) };
    values
}

/// In interleaved sums, which vectorise and round less.
pub fn sum(values: &[f32]) -> f32 {
    let ((chunks, rest), mut sums) = (values.as_chunks::<64>(), [0.0; 64]);
    chunks.iter().for_each(|chunk| sums.iter_mut().zip(chunk).for_each(|(sum, value)| *sum += value));
    sums.iter().chain(rest).sum()
}

/// The least and the greatest value that is a number. If there is none, the first is above the second.
pub fn range(values: &[f32]) -> [f32; 2] {
    let ((chunks, rest), mut lows, mut highs) = (values.as_chunks::<32>(), [f32::MAX; 32], [f32::MIN; 32]);
    for chunk in chunks {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(chunk) {
            (*low, *high) =
                (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    }
    [
        lows.iter().chain(rest).copied().fold(f32::MAX, f32::min),
        highs.iter().chain(rest).copied().fold(f32::MIN, f32::max),
    ]
}
