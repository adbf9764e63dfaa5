//! At one scale, a scene of few sharp edges and a kernel are found in turns, each from the other.
//!
//! The scene minimises the misfit plus a price for each pixel with a gradient, as in Xu, Zheng and Jia,
//! *Unnatural L0 Sparse Representation for Natural Image Deblurring*.

use super::frame::{Frame, Gradient};
use super::kernel::Kernel;
use super::taps::TapSolver;
use super::texture::Texture;
use super::view::View;
use crate::fitted::blind::rounds as fitted;
use crate::simd::fft::whole::Spectrum;

pub struct Alternation {
    frame: Frame,
    solver: TapSolver,
    pub kernel: Kernel,
    transfer: Spectrum,
    /// None until the first scene is found.
    scene: Option<(Vec<f32>, Spectrum)>,
    texture: Option<Texture>,
    noise: f32,
}

/// How the kernel follows from the edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// By least squares, with penalties that keep it small and smooth.
    Plain,
    /// The same, with a higher toll on faint taps. It keeps a scene of fine texture from swelling the kernel.
    Thin,
    /// With each frequency weighted by how well edges can explain it.
    Weighted,
    /// The same, and also learning from the texture between the edges.
    Fine,
}

impl Alternation {
    pub fn new(view: &View, kernel: Kernel, noise: f32) -> Self {
        let mut frame = Frame::new(view, kernel.reach());
        let transfer = kernel.transfer(&mut frame.fft);
        Self {
            frame,
            solver: TapSolver::new(kernel.reach()),
            kernel,
            transfer,
            scene: None,
            texture: None,
            noise,
        }
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        (self.transfer, self.kernel) = (kernel.transfer(&mut self.frame.fft), kernel);
    }

    /// The kernel after one round, in which a pixel with a gradient has this price.
    pub fn round(&mut self, price: f32, step: Step) -> Kernel {
        let (least, cut) = if step == Step::Fine {
            (fitted::FINE_EDGE, fitted::FINE_CUT)
        } else {
            (fitted::EDGE, fitted::CUT)
        };
        let edges = self.edges(price, least * price);
        let kernel = match step {
            Step::Plain => self.plain_kernel(edges, fitted::PLAIN_TOLL),
            Step::Thin => self.plain_kernel(edges, fitted::THIN_TOLL),
            Step::Weighted => self.weighted_kernel(edges, 0.0, fitted::WEIGHTED_SMOOTHNESS),
            Step::Fine => self.weighted_kernel(edges, 1.0, fitted::FINE_SMOOTHNESS),
        };
        let strength = kernel.0.smoothed(fitted::CUT_BLUR);
        kernel.pruned(&strength, cut)
    }

    /// Finds the scene by splitting off its gradient, with a coupling that tightens. Returns the gradient
    /// where its square is above `least`.
    fn edges(&mut self, price: f32, least: f32) -> Gradient {
        let Self { frame, transfer, .. } = self;
        let (mut scene, data) = match self.scene.take() {
            Some((scene, spectrum)) => (scene, frame.completed(spectrum.times(transfer))),
            None => (frame.observed.clone(), frame.fft.forward(frame.observed.clone())),
        };
        let (gain, data) = (transfer.power(), data.times_conjugate(transfer));
        let (mut edges, mut coupling) =
            ([frame.fft.zeros(), frame.fft.zeros()], fitted::FIRST_COUPLING * price);
        let spectrum = loop {
            let threshold = price / coupling;
            frame.differentiate(
                &scene,
                &mut edges,
                move |square| if square > threshold { coupling } else { 0.0 },
            );
            let pulled = frame.adjoint(&edges, scene).plus(&data);
            let spectrum = pulled.filtered(
                gain.iter()
                    .zip(&frame.roughness)
                    .map(move |(gain, roughness)| (gain + coupling * roughness).recip()),
            );
            coupling *= fitted::TIGHTENING;
            if coupling >= fitted::LAST_COUPLING {
                break spectrum;
            }
            scene = frame.fft.inverse(spectrum);
        };
        let scene = frame.fft.inverse(spectrum.clone());
        frame.differentiate(&scene, &mut edges, move |square| f32::from(square > least));
        self.scene = Some((scene, spectrum));
        edges
    }

    /// The edges' transform, and that of what they leave unexplained. Both are of `∇*` applied to a gradient.
    fn compare(&mut self, mut edges: Gradient) -> [Spectrum; 2] {
        let frame = &mut self.frame;
        let masked = |gradient: &mut Gradient, mask: &[f32]| {
            gradient
                .iter_mut()
                .for_each(|part| part.iter_mut().zip(mask).for_each(|(value, mark)| *value *= mark));
        };
        masked(&mut edges, &frame.is_clear);
        let source = frame.adjoint(&edges, frame.fft.zeros());
        let integrated =
            source.clone().times(&self.transfer).filtered(frame.roughness.iter().map(|&gain| inverse(gain)));
        let mut residual = frame.fft.inverse(integrated);
        residual.iter_mut().zip(&frame.observed).for_each(|(value, observed)| *value = observed - *value);
        frame.differentiate(&residual, &mut edges, |_| 1.0);
        masked(&mut edges, &frame.is_sound);
        [source, frame.adjoint(&edges, residual)]
    }

    /// The kernel that takes these edges to the picture's, by least squares with penalties on its size and roughness.
    fn plain_kernel(&mut self, edges: Gradient, toll: f32) -> Kernel {
        let smoothness =
            fitted::PLAIN_SMOOTHNESS * self.frame.observed.len() as f32 * self.noise * self.noise;
        let [source, residual] = self.compare(edges);
        let weights = || self.frame.roughness.iter().map(|&gain| inverse(gain));
        let mut curvature: Vec<f32> =
            source.power().iter().zip(weights()).map(|(power, weight)| power * weight).collect();
        let pull = residual
            .times_conjugate(&source)
            .filtered(weights())
            .plus(&self.transfer.clone().filtered(curvature.iter().copied()));
        curvature
            .iter_mut()
            .zip(&self.frame.roughness)
            .for_each(|(value, gain)| *value += fitted::RIDGE + smoothness * gain);
        self.solver.solve(&mut self.frame.fft, curvature, pull, &self.kernel, fitted::PLAIN_STEPS, toll)
    }

    /// A step of Fisher scoring on the likelihood of the picture, if its scene is these edges plus a random texture.
    /// That trusts each frequency as far as it deserves, and learns from the texture where the kernel's gain dips.
    /// The latter counts by this share.
    fn weighted_kernel(&mut self, edges: Gradient, share: f32, smoothness: f32) -> Kernel {
        let [source, residual] = self.compare(edges);
        let (gain, misfit, area) =
            (self.transfer.power(), residual.power(), self.frame.observed.len() as f32);
        let texture =
            self.texture.get_or_insert_with(|| Texture::new(&self.frame, area * self.noise * self.noise));
        let (scene, total) = texture.fit(&gain, &misfit);
        let (edge_power, bins) = (source.power(), 0..gain.len());

        let mut curvature: Vec<f32> = bins
            .clone()
            .map(|bin| {
                edge_power[bin] / total[bin] + share * 2.0 * gain[bin] * (scene[bin] / total[bin]).powi(2)
            })
            .collect();
        let kept = bins
            .map(|bin| curvature[bin] - share * scene[bin] / total[bin] * (1.0 - misfit[bin] / total[bin]));
        let pull = residual
            .times_conjugate(&source)
            .filtered(total.iter().map(|total| total.recip()))
            .plus(&self.transfer.clone().filtered(kept));
        let smoothness = smoothness * self.kernel.area();
        curvature.iter_mut().zip(&self.frame.roughness).for_each(|(value, gain)| *value += smoothness * gain);
        self.solver.solve(
            &mut self.frame.fft,
            curvature,
            pull,
            &self.kernel,
            fitted::WEIGHTED_STEPS,
            fitted::WEIGHTED_TOLL,
        )
    }
}

/// Zero for the mean, which no gradient shows.
fn inverse(roughness: f32) -> f32 {
    if roughness > 1e-9 { roughness.recip() } else { 0.0 }
}
