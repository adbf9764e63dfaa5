//! An encoded page as bytes, row by row.

use std::io::{self, Write};

use super::encoding::Encoding;
use super::error::Problem;
use super::sample::{ByteOrder, SampleType};
use super::source::zeroed;

impl Encoding<'_> {
    fn row_bytes(&self) -> usize {
        self.width * self.channels() * self.sample.size()
    }

    /// A row's values, interleaved, before they are rounded.
    pub fn row(&self, y: usize) -> impl Iterator<Item = f64> {
        let pixels = y * self.width..(y + 1) * self.width;
        pixels.flat_map(|pixel| self.channels.iter().map(move |(plane, levels)| levels.stored(plane[pixel])))
    }

    /// Streams the interleaved samples row by row from the top.
    pub fn write_samples(&self, output: &mut impl Write, order: ByteOrder) -> io::Result<()> {
        let mut row = Vec::with_capacity(self.row_bytes());
        for y in 0..self.height {
            if self.sample == SampleType::U8 {
                self.byte_row(y, &mut row);
            } else {
                row.clear();
                self.row(y).for_each(|value| self.sample.store(value, &mut row));
                ByteOrder::Little.convert(order, &mut row, self.sample.size());
            }
            output.write_all(&row)?;
        }
        Ok(())
    }

    /// The commonest type, several times faster than value by value.
    fn byte_row(&self, y: usize, row: &mut Vec<u8>) {
        row.resize(self.row_bytes(), 0);
        for (channel, (plane, levels)) in self.channels.iter().enumerate() {
            for (pixel, &sample) in row.chunks_exact_mut(self.channels.len()).zip(&plane[y * self.width..]) {
                pixel[channel] = (levels.stored(sample) + 0.5) as u8;
            }
        }
    }

    /// Streams one channel after the other. `store` appends a value's bytes, little-endian.
    pub fn write_planes(
        &self,
        output: &mut impl Write,
        order: ByteOrder,
        store: impl Fn(f64, &mut Vec<u8>),
    ) -> io::Result<()> {
        let mut bytes = Vec::new();
        for (row, levels) in self
            .channels
            .iter()
            .flat_map(|(plane, levels)| plane.chunks(self.width).map(move |row| (row, levels)))
        {
            bytes.clear();
            row.iter().for_each(|&sample| store(levels.stored(sample), &mut bytes));
            ByteOrder::Little.convert(order, &mut bytes, self.sample.size());
            output.write_all(&bytes)?;
        }
        Ok(())
    }

    /// All the interleaved samples, for an encoder that cannot take them row by row.
    pub fn samples(&self, order: ByteOrder) -> Result<Vec<u8>, Problem> {
        let mut bytes = zeroed(self.row_bytes() * self.height)?;
        self.write_samples(&mut bytes.as_mut_slice(), order).map_err(Problem::Write)?;
        Ok(bytes)
    }
}
