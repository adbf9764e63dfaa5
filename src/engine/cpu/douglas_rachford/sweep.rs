//! The sweep of rows, on the run of rows that one thread owns.
//!
//! A row's step needs its neighbours' pictures, and its forward transform needs their pulls. Within a run
//! the three follow one another a row apart, while the rows are in cache. A run's first and last rows are
//! transformed before and after, with the threads joined in between. No value depends on where runs are cut.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

use super::pointwise::{StencilRow, step_data, watch};
use super::setup::Setup;
use crate::engine::step::Sums;
use crate::simd::fft::complex::{LANES, Pair, Vector};
use crate::simd::field::Field;

/// The pulls of a run's first two rows are kept to the end. The other rows take turns in three more slots.
const KEPT_SLOTS: usize = 2;
const SLOTS: usize = KEPT_SLOTS + 3;

/// What a run shows to its neighbours.
pub struct Outbox {
    /// For the run above and the run below: the nearest row of the picture, or the pull on theirs. Where the
    /// neighbour is across the wrap, it is in that neighbour's lanes.
    pub edges: [Field; 2],
}

impl Outbox {
    pub fn new(setup: &Setup) -> Self {
        Self { edges: [(); 2].map(|()| Field::zeros(LANES * setup.picture_len())) }
    }
}

/// One run's working memory.
pub struct Scratch {
    lines: Field,
    /// Each slot holds a row's pulls on the row above, on itself and on the row below.
    pulls: Field,
}

impl Scratch {
    pub fn new(setup: &Setup) -> Self {
        Self {
            lines: Field::zeros(LANES * setup.row_len()),
            pulls: Field::zeros(LANES * SLOTS * 3 * setup.picture_len()),
        }
    }
}

/// Rows are counted from the run's first.
pub struct Run<'a> {
    pub setup: &'a Setup,
    pub first: usize,
    pub picture: &'a mut [Vector],
    pub states: &'a mut [Vector],
    pub spectrum: &'a mut [Pair],
    pub sums: &'a mut [Sums],
    pub scratch: &'a mut Scratch,
}

impl Run<'_> {
    fn last(&self) -> usize {
        self.sums.len() - 1
    }

    fn ends(&self) -> impl Iterator<Item = usize> + use<> {
        (0..=self.last()).step_by(self.last().max(1))
    }

    /// Brings back the first and last rows, or every row, and posts the former.
    pub fn begin(&mut self, every_row: bool, outbox: &mut Outbox) {
        if every_row {
            (0..=self.last()).for_each(|row| self.bring_back(row));
        } else {
            self.ends().for_each(|row| self.bring_back(row));
        }
        let len = self.setup.picture_len();
        self.post([&self.picture[..len], &self.picture[self.last() * len..]], outbox);
    }

    /// Takes the pictures of the rows around the run, and posts the pulls on them. `asymmetry` is the whole
    /// field if the boundary is mirrored, in which case every row has been brought back.
    pub fn sweep(&mut self, around: [&[Vector]; 2], asymmetry: Option<&[Vector]>, outbox: &mut Outbox) {
        let (setup, last, len) = (self.setup, self.last(), self.setup.picture_len());
        for row in 0..=last {
            if asymmetry.is_none() && row + 1 < last {
                self.bring_back(row + 1);
            }
            let picture = |row: usize| &self.picture[row * len..][..len];
            StencilRow {
                setup,
                row: self.first + row,
                picture: [
                    if row == 0 { around[0] } else { picture(row - 1) },
                    picture(row),
                    if row == last { around[1] } else { picture(row + 1) },
                ],
                states: &mut self.states[row * setup.states_len()..],
                asymmetry: asymmetry.map_or(&[], |field| &field[(self.first + row) * setup.row_len()..]),
                pulls: &mut self.scratch.pulls.vectors_mut()[slot(row) * 3 * len..],
            }
            .run();
            if row >= 2 {
                self.send_forward(row - 1, [&[]; 2]);
            }
        }
        let pulls = self.scratch.pulls.vectors();
        self.post([&pulls[..len], &pulls[(3 * slot(last) + 2) * len..][..len]], outbox);
    }

    /// Takes the neighbours' pulls on the first and last rows, and transforms those.
    pub fn finish(&mut self, around: [&[Vector]; 2]) {
        self.ends().for_each(|row| self.send_forward(row, around));
    }

    fn post(&self, rows: [&[Vector]; 2], outbox: &mut Outbox) {
        let [top, bottom] = outbox.edges.each_mut().map(Field::vectors_mut);
        top.copy_from_slice(rows[0]);
        bottom.copy_from_slice(rows[1]);
        // The grid's row after the last of one lane is the first of the next.
        dispatch!(self.setup.level, simd => {
            if self.first == 0 {
                for vector in top {
                    f32x8::load_array_ref(simd, vector).rotate_elements_left::<1>().store_array(vector);
                }
            }
            if self.first + self.sums.len() == self.setup.fft.rows {
                for vector in bottom {
                    f32x8::load_array_ref(simd, vector).rotate_elements_right::<1>().store_array(vector);
                }
            }
        });
    }

    /// Takes a row of `x` into the picture. The data term needs no neighbours, so its whole turn comes here.
    fn bring_back(&mut self, row: usize) {
        let (setup, lines) = (self.setup, self.scratch.lines.vectors_mut());
        let (fft, width, bins) = (&setup.fft.across, setup.width(), setup.fft.across.bins());
        let spectrum = &mut self.spectrum[row * setup.spectrum_len()..][..setup.spectrum_len()];
        let (spectra, blurred) = spectrum.split_at_mut(setup.channels * bins);

        spectra
            .chunks_exact(bins)
            .zip(lines.chunks_exact_mut(width))
            .for_each(|(from, to)| fft.inverse(from, to));
        let picture = &mut self.picture[row * setup.picture_len()..];
        self.sums[row] = watch(setup, self.first + row, lines, picture);
        for (line, picture) in lines.chunks_exact(width).zip(picture.chunks_exact_mut(width + 2)) {
            picture[1..=width].copy_from_slice(line);
            (picture[0], picture[width + 1]) = (line[width - 1], line[0]);
        }
        if setup.stencil.is_none() {
            blurred
                .chunks_exact(bins)
                .zip(lines.chunks_exact_mut(width))
                .for_each(|(from, to)| fft.inverse(from, to));
            step_data(setup, self.first + row, &mut self.states[row * setup.states_len()..], lines);
            lines
                .chunks_exact_mut(width)
                .zip(blurred.chunks_exact_mut(bins))
                .for_each(|(from, to)| fft.forward(from, to));
        }
    }

    /// Adds up the pulls on a row, and transforms them.
    fn send_forward(&mut self, row: usize, around: [&[Vector]; 2]) {
        let (setup, last, len, width) =
            (self.setup, self.last(), self.setup.picture_len(), self.setup.width());
        let (pulls, line) = (self.scratch.pulls.vectors(), &mut self.scratch.lines.vectors_mut()[..width]);
        let pull = |from: usize, onto: usize| &pulls[(3 * slot(from) + onto) * len..];
        let parts = [
            if row == 0 { around[0] } else { pull(row - 1, 2) },
            pull(row, 1),
            if row == last { around[1] } else { pull(row + 1, 0) },
        ];
        let spectra = self.spectrum[row * setup.spectrum_len()..].chunks_exact_mut(setup.fft.across.bins());
        for (channel, spectrum) in spectra.take(setup.channels).enumerate() {
            let [above, own, below] = parts.map(|part| &part[channel * (width + 2) + 1..][..width]);
            dispatch!(setup.level, simd => {
                for (((sum, above), own), below) in line.iter_mut().zip(above).zip(own).zip(below) {
                    let neighbours = f32x8::load_array_ref(simd, above) + f32x8::load_array_ref(simd, below);
                    (f32x8::load_array_ref(simd, own) + neighbours).store_array(sum);
                }
            });
            setup.fft.across.forward(line, spectrum);
        }
    }
}

fn slot(row: usize) -> usize {
    row.checked_sub(KEPT_SLOTS).map_or(row, |later| KEPT_SLOTS + later % (SLOTS - KEPT_SLOTS))
}
