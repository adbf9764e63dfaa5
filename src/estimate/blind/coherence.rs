//! Whether undoing a kernel's phase alone gathers a picture's detail into fewer edges.
//!
//! The power spectrum cannot tell a trail from the same trail turned around, nor from a scene that happens to
//! have its dips. This can. No amplitude changes, so a kernel gains nothing by merely sharpening.

use super::frame::Frame;
use super::kernel::Kernel;
use super::plane::mean;
use super::view::View;
use crate::fitted::blind::verdict as fitted;
use crate::simd::fft::whole::Spectrum;

const RINGS: usize = 32;

pub struct Coherence {
    frame: Frame,
    /// Evens out the power between rings of frequencies, as far as it stands above the noise.
    whitening: Vec<f32>,
    observed: Spectrum,
    as_observed: f32,
}

impl Coherence {
    /// For kernels of up to this reach.
    pub fn new(view: &View, reach: usize) -> Self {
        let mut frame = Frame::new(view, reach);
        let observed = frame.fft.forward(frame.observed.clone());
        let ring = |roughness: f32| ((RINGS as f32 * (roughness / 8.0).sqrt()) as usize).min(RINGS - 1);
        let mut rings = [(0.0, 0.0); RINGS];
        for (&roughness, power) in frame.roughness.iter().zip(observed.power()) {
            let (sum, count) = &mut rings[ring(roughness)];
            (*sum, *count) = (*sum + power * roughness, *count + 1.0);
        }
        let noise = fitted::COHERENT_NOISE * view.noise().powi(2) * view.size().area() as f32;
        let gain = |&roughness: &f32| {
            let (sum, count) = rings[ring(roughness)];
            let power = sum / count + f32::MIN_POSITIVE;
            power.sqrt() / (power + noise * roughness)
        };
        let mut coherence = Self {
            whitening: frame.roughness.iter().map(gain).collect(),
            frame,
            observed: observed.clone(),
            as_observed: 0.0,
        };
        coherence.as_observed = coherence.spread(observed);
        coherence
    }

    /// In nats for each pixel. It is about zero for a kernel without phase, and negative for a wrong one.
    pub fn gain(&mut self, kernel: &Kernel) -> f32 {
        // What passes where the kernel lets almost nothing through is grain and compression, and keeps its phase.
        let (mut leaky, centre) = (kernel.clone(), kernel.0.values.len() / 2);
        leaky.0.values[centre] += fitted::LEAK;
        let transfer = leaky.transfer(&mut self.frame.fft);
        let phase = transfer
            .clone()
            .filtered(transfer.power().into_iter().map(|power| (power + 1e-12).sqrt().recip()));
        self.as_observed - self.spread(self.observed.clone().times_conjugate(&phase))
    }

    /// The mean logarithm of the squared gradient, which is lower the fewer pixels hold its energy.
    fn spread(&mut self, spectrum: Spectrum) -> f32 {
        let plane = self.frame.fft.inverse(spectrum.filtered(self.whitening.iter().copied()));
        let [along_x, along_y] = self.frame.gradient(&plane);
        let sound = along_x.iter().zip(&along_y).zip(&self.frame.is_sound).filter(|(_, mark)| **mark > 0.0);
        let squares: Vec<f32> = sound.map(|((x, y), _)| x * x + y * y).collect();
        let typical = mean(squares.iter().copied()) + f32::MIN_POSITIVE;
        mean(squares.iter().map(|square| (square / typical + fitted::COHERENT_FLOOR).ln()))
    }
}
