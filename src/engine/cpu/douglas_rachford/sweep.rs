//! The sweep of rows, on the run of rows that one task owns.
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

/// The pulls on a row are added up from above to below. Those on a run's first row wait apart for the run above:
/// its own, and the second row's. The other rows' sums take turns in three more slots.
const OWN: usize = 0;
const SECOND: usize = 1;
const ON_ROW_ABOVE: usize = 2;
const KEPT_SLOTS: usize = 3;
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
    /// In slots, each laid out as a row of the picture.
    pulls: Field,
}

impl Scratch {
    pub fn new(setup: &Setup) -> Self {
        Self {
            lines: Field::zeros(LANES * setup.row_len()),
            pulls: Field::zeros(LANES * SLOTS * setup.picture_len()),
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
        self.scratch.pulls.vectors_mut()[..KEPT_SLOTS * len].fill([0.0; LANES]);
        for row in 0..=last {
            if asymmetry.is_none() && row + 1 < last {
                self.bring_back(row + 1);
            }
            let picture = |row: usize| &self.picture[row * len..][..len];
            let slots = match row {
                0 => [ON_ROW_ABOVE, OWN, slot(1)],
                1 => [SECOND, slot(1), slot(2)],
                _ => [slot(row - 1), slot(row), slot(row + 1)],
            };
            let pulls = self
                .scratch
                .pulls
                .vectors_mut()
                .get_disjoint_mut(slots.map(|slot| slot * len..(slot + 1) * len));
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
                pulls: pulls.expect("the slots differ"),
            }
            .run();
            if row >= 2 {
                self.send_forward(row - 1, slot(row - 1));
            }
        }
        let pulls = self.scratch.pulls.vectors();
        self.post([ON_ROW_ABOVE, slot(last + 1)].map(|slot| &pulls[slot * len..][..len]), outbox);
    }

    /// Takes the neighbours' pulls on the first and last rows, and transforms those.
    pub fn finish(&mut self, [above, below]: [&[Vector]; 2]) {
        let (last, len) = (self.last(), self.setup.picture_len());
        let add = |sums: &mut [Vector], pulls: &[Vector]| {
            sums.as_flattened_mut().iter_mut().zip(pulls.as_flattened()).for_each(|(sum, pull)| *sum += pull);
        };
        let (own, rest) = self.scratch.pulls.vectors_mut()[OWN * len..].split_at_mut(len);
        add(own, above);
        add(own, if last == 0 { below } else { &rest[..len] });
        self.send_forward(0, OWN);
        if last > 0 {
            add(&mut self.scratch.pulls.vectors_mut()[slot(last) * len..], below);
            self.send_forward(last, slot(last));
        }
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

    /// Transforms the pulls on a row, which are in this slot.
    fn send_forward(&mut self, row: usize, slot: usize) {
        let (setup, width) = (self.setup, self.setup.width());
        let lines =
            self.scratch.pulls.vectors_mut()[slot * setup.picture_len()..].chunks_exact_mut(width + 2);
        let spectra = self.spectrum[row * setup.spectrum_len()..].chunks_exact_mut(setup.fft.across.bins());
        for (line, spectrum) in lines.zip(spectra).take(setup.channels) {
            setup.fft.across.forward(&mut line[1..=width], spectrum);
        }
    }
}

fn slot(row: usize) -> usize {
    KEPT_SLOTS + row % (SLOTS - KEPT_SLOTS)
}
