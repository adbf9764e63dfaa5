//! Two quick restorations with the kernel so far, from which the network tells where the sharp edges are.

use crate::estimate::grey::frame::{Frame, Gradient, squares};
use crate::fitted::blind::trained as fitted;
use crate::model::statistics::quantile;
use crate::simd::fft::whole::Spectrum;
use crate::simd::lanes::combined;

pub struct Pilots {
    pub linear: Gradient,
    /// With few edges, after Xu, Zheng and Jia, *Unnatural L0 Sparse Representation for Natural Image Deblurring*.
    pub sparse: Gradient,
    /// The usual size of either in each place.
    pub unit: Vec<f32>,
}

/// The usual slope near each pixel. Dividing by it lets a dim part of the picture count as much as a bright one.
pub fn contrast(frame: &mut Frame, side: usize) -> Vec<f32> {
    let sigma = fitted::CONTRAST_BLUR + 0.25 * side as f32;
    let [near, share] =
        [squares(&frame.slopes), frame.is_sound.clone()].map(|plane| frame.smoothed(&plane, sigma));
    let local = combined([&near, &share], |[near, share]| (near.max(0.0) / share.max(1e-3)).sqrt());
    let floor = fitted::CONTRAST_FLOOR * frame.mean(&local) + 1e-6;
    combined([&local], |[local]| local + floor)
}

impl Pilots {
    pub fn new(frame: &mut Frame, contrast: &[f32], transfer: &Spectrum, is_print: bool) -> Self {
        let mut gain = transfer.power();
        let data = frame.data(transfer, &gain);
        let mut scene = frame.solve(data.clone(), &gain, frame.damping);
        let linear = frame.gradient(&scene);
        let steepening =
            frame.mean(&combined([&squares(&linear), contrast], |[square, usual]| square / (usual * usual)));
        let unit = combined([contrast], |[usual]| usual * (steepening.sqrt() + 1e-3));

        let paper = is_print.then(|| Paper::of(frame));
        gain.iter_mut().filter(|_| is_print).for_each(|gain| *gain += crate::fitted::blind::print::PULL);
        for (least, coupling) in fitted::PILOT_STEPS {
            let weight = coupling + frame.damping;
            let mut pull = frame.pull(&scene, &unit, |square, unit| {
                weight - weight / (1.0 + (square / (least * unit).powi(2)).powi(2))
            });
            if let Some(paper) = &paper {
                pull = pull.plus(&frame.fft.forward(&paper.pull(&scene)));
            }
            scene = frame.solve(pull.plus(&data), &gain, weight);
        }
        Self { linear, sparse: frame.gradient(&scene), unit }
    }
}

/// The tone that most of a page has, after Pan, Hu, Su and Yang, *Deblurring Text Images via L0-Regularized
/// Intensity and Gradient Prior*.
struct Paper {
    tone: Vec<f32>,
    /// How far the blurred ink gets from it. It is positive for light print.
    ink: f32,
}

impl Paper {
    fn of(frame: &mut Frame) -> Self {
        let observed = frame.observed.clone();
        let shading = frame.smoothed(&observed, 0.1 * frame.fft.size().width as f32);
        let detail =
            (0..observed.len()).filter(|&at| frame.is_known[at] > 0.0).map(|at| observed[at] - shading[at]);
        let detail: Vec<f32> = detail.step_by(7).collect();
        let [darkest, dark, middle, light, lightest] =
            [0.02, 0.2, 0.5, 0.8, 0.98].map(|share| quantile(detail.clone(), share));
        let (paper, ink) =
            if middle - darkest > lightest - middle { (light, darkest) } else { (dark, lightest) };
        Self { tone: combined([&shading], |[shading]| shading + paper), ink: ink - paper }
    }

    /// Towards the scene with all but its ink wiped off.
    fn pull(&self, scene: &[f32]) -> Vec<f32> {
        use crate::fitted::blind::print::{LEAST_INK, PULL};
        combined([scene, &self.tone], |[value, tone]| {
            PULL * if (value - tone) * self.ink > LEAST_INK * self.ink * self.ink { value } else { tone }
        })
    }
}
