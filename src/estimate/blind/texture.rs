//! What sharp edges leave unexplained: a random texture under the blur, and noise.
//!
//! Both have a power for each ring of frequencies. The texture also has a factor for each direction, or a scene's
//! long straight lines would end up in the kernel.

use super::frame::{Frame, sector};

const RINGS: usize = 16;
const SECTORS: usize = 48;

pub struct Texture {
    bins: Vec<Bin>,
    /// For each ring, the texture's power and the noise's.
    rings: [[f32; 2]; RINGS],
    sectors: [f32; SECTORS],
    is_fitted: bool,
}

#[derive(Clone, Copy)]
struct Bin {
    ring: u8,
    sector: u8,
    roughness: f32,
}

impl Texture {
    /// For spectra of `∇*∇` applied to a plane, whose white noise has this power.
    pub fn new(frame: &Frame, noise: f32) -> Self {
        let sectors = frame.fft.map(|x, y| sector([x, y], SECTORS) as u8);
        let bin = |(&roughness, sector): (&f32, u8)| {
            let ring = (RINGS as f32 * (roughness / 8.0).sqrt().sqrt()) as usize;
            Bin { ring: ring.min(RINGS - 1) as u8, sector, roughness: roughness.max(1e-4) }
        };
        let bins = frame.roughness.iter().zip(sectors).map(bin).collect();
        Self { bins, rings: [[4.0 * noise, noise]; RINGS], sectors: [1.0; SECTORS], is_fitted: false }
    }

    /// The texture's power before the blur, and the noise's.
    fn powers(&self, Bin { ring, sector, roughness }: Bin) -> [f32; 2] {
        let [texture, noise] = self.rings[usize::from(ring)];
        [texture * self.sectors[usize::from(sector)] * roughness, noise * roughness * roughness]
    }

    /// Fits the powers by multiplicative updates, which raise the likelihood and keep them positive. Returns
    /// each bin's texture before the blur, and its whole expected power.
    pub fn fit(&mut self, gain: &[f32], observed: &[f32]) -> (Vec<f32>, Vec<f32>) {
        for pass in 0..if std::mem::replace(&mut self.is_fitted, true) { 2 } else { 4 } {
            // For each power: its shares of the bins, weighted by the observed over the expected power and not.
            let (mut rings, mut sectors) = ([[[1.0; 2]; 2]; RINGS], [[1.0; 2]; SECTORS]);
            for (&bin, (gain, observed)) in self.bins.iter().zip(gain.iter().zip(observed)) {
                let [texture, noise] = self.powers(bin);
                let scale = (gain * texture + noise).recip();
                let add = |sums: &mut [f32; 2], part: f32| {
                    *sums = [sums[0] + part * scale * observed * scale, sums[1] + part * scale]
                };
                let [of_texture, of_noise] = &mut rings[usize::from(bin.ring)];
                add(of_noise, noise);
                add(
                    if pass % 2 == 0 { of_texture } else { &mut sectors[usize::from(bin.sector)] },
                    gain * texture,
                );
            }
            let powers = self.rings.as_flattened_mut().iter_mut().chain(&mut self.sectors);
            powers
                .zip(rings.as_flattened().iter().chain(&sectors))
                .for_each(|(power, [wanted, given])| *power = (*power * wanted / given).max(1e-12));
        }
        let with_total = |([texture, noise], gain): ([f32; 2], &f32)| (texture, gain * texture + noise);
        self.bins.iter().map(|&bin| self.powers(bin)).zip(gain).map(with_total).unzip()
    }
}
