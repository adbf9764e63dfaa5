//! The real transform of eight rows at once.
//!
//! A real line is read as a complex one of half the length, whose transform is then untangled into the
//! frequencies from 0 to half the width. There and back multiplies by twice the width.

use fearless_simd::{Level, Simd, dispatch};

use super::complex::{Complex, LANES, Pair, Vector};
use super::line::{LineFft, root};
use crate::simd::lanes::prefetch;

pub struct RowFft {
    level: Level,
    half: LineFft,
    /// For each frequency up to a quarter of the width.
    tangles: Vec<Tangle>,
    width: usize,
}

struct Tangle {
    /// Where the half-length transform leaves this frequency, and its negative.
    positions: [u32; 2],
    twiddle: [f32; 2],
}

impl RowFft {
    pub fn new(level: Level, width: usize) -> Self {
        let (half, mut positions) = (LineFft::new(level, width / 2), vec![0; width / 2]);
        half.frequencies()
            .into_iter()
            .zip(0..)
            .for_each(|(frequency, position)| positions[frequency] = position);
        let tangle = |k: usize| Tangle {
            positions: [positions[k], positions[(width / 2 - k) % (width / 2)]],
            twiddle: root(4 * k + width, 4 * width),
        };
        Self { level, half, tangles: (0..=width / 4).map(tangle).collect(), width }
    }

    /// The length of a spectrum, which is padded to whole groups of columns.
    pub fn bins(&self) -> usize {
        (self.width / 2 + 1).next_multiple_of(LANES)
    }

    /// Uses up `line`.
    pub fn forward(&self, line: &mut [Vector], spectrum: &mut [Pair]) {
        let line = line.as_chunks_mut().0;
        self.half.forward(line);
        dispatch!(self.level, simd => {
            for (k, Tangle { positions: [here, opposite], twiddle }) in self.tangles.iter().enumerate() {
                let [low, high] = mixed(simd, [&line[*here as usize], &line[*opposite as usize]], *twiddle);
                low.store(&mut spectrum[k]);
                high.store(&mut spectrum[self.width / 2 - k]);
            }
        });
    }

    pub fn inverse(&self, spectrum: &[Pair], line: &mut [Vector]) {
        let line = line.as_chunks_mut().0;
        dispatch!(self.level, simd => {
            for (k, Tangle { positions: [here, opposite], twiddle: [re, im] }) in self.tangles.iter().enumerate() {
                // The next line's spectrum usually follows this one.
                for pair in [2 * k, 2 * k + 1] {
                    prefetch(spectrum[0].as_flattened(), 2 * LANES * (spectrum.len() + pair));
                }
                let [low, high] = mixed(simd, [&spectrum[k], &spectrum[self.width / 2 - k]], [*re, -im]);
                low.store(&mut line[*here as usize]);
                high.store(&mut line[*opposite as usize]);
            }
        });
        self.half.inverse(line);
    }
}

/// Parts a frequency and its opposite into the even and odd samples' shares, and joins those again.
#[inline(always)]
fn mixed<S: Simd>(simd: S, [here, opposite]: [&Pair; 2], twiddle: [f32; 2]) -> [Complex<S>; 2] {
    let (a, b) = (Complex::load(simd, here), Complex::load(simd, opposite));
    let even = Complex { re: a.re + b.re, im: a.im - b.im };
    let odd = Complex { re: a.re - b.re, im: a.im + b.im }.times(Complex::splat(simd, twiddle));
    [even + odd, Complex { re: even.re - odd.re, im: odd.im - even.im }]
}
