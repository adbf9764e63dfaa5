//! How well a field explains the dips in each window's power spectrum.
//!
//! They move with the kernel by a fraction of a pixel, and unlike a refiner's edges they owe nothing to the kernel so far.

use rayon::prelude::*;

use super::bent::{Bent, FREE, Linear};
use super::windows::Windows;
use crate::estimate::blind::spectrum::likelihood::{Fit, Likelihood};
use crate::estimate::blind::spectrum::periodogram::Periodogram;
use crate::estimate::blind::watch::{Interrupted, Watch};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::View;
use crate::fitted::blind::field as fitted;
use crate::model::field::Place;
use crate::model::statistics::mean;

#[derive(Clone)]
pub struct Window {
    pub place: Place,
    pub likelihood: Likelihood,
    /// Of the kernel that was last settled.
    fit: Option<Fit>,
}

impl Window {
    fn new(view: &View, place: Place) -> Self {
        let mut periodogram = Periodogram::in_windows(view, fitted::SIDE);
        periodogram.doubt = fitted::DOUBT;
        Self { place, likelihood: Likelihood::new(periodogram), fit: None }
    }

    fn fit(&mut self, kernel: &Kernel, steps: usize) -> Fit {
        self.likelihood.fit(kernel, self.fit.as_ref(), steps)
    }

    fn linear(&mut self, bent: &Bent) -> Option<Linear> {
        let kernel = bent.at(self.place);
        let logarithms =
            |kernel: &Kernel| self.likelihood.periodogram.gains(kernel).into_iter().map(f32::ln).collect();
        let mut slopes = bent.slopes(self.place, kernel.reach() + 1, logarithms);
        let misses = self.likelihood.misses(&kernel, self.fit.as_ref()?, &mut slopes);
        Some(Linear { slopes, misses })
    }
}

#[derive(Clone)]
pub struct Spectra(pub Vec<Window>);

impl Spectra {
    /// Of a picture at this scale. None if it is too small for them, or has fewer than a warp has modes.
    pub fn of(whole: &View, windows: &Windows, scale: f32) -> Option<Self> {
        let each = windows.each(fitted::WINDOW_SIDES.map(|side| side / scale), whole).into_par_iter().map(
            |(window, place)| {
                let view = whole.reduced(&window, scale);
                (view.size().width.min(view.size().height) > fitted::SIDE + 1)
                    .then(|| Window::new(&view, place))
            },
        );
        each.collect::<Option<Vec<Window>>>().filter(|windows| windows.len() >= FREE).map(Self)
    }

    /// In nats for each bin, with the warp's strain. All fits start from the scenes that were last settled.
    pub fn cost(&mut self, bent: &Bent) -> f32 {
        self.mean_cost(bent, |window, kernel| window.fit(kernel, 2))
    }

    /// The same from no scenes, for kernels that are unlike the last.
    pub fn first_cost(&mut self, bent: &Bent) -> f32 {
        self.mean_cost(bent, |window, kernel| window.likelihood.fit(kernel, None, 4))
    }

    /// The same with the best scenes, which are kept.
    pub fn settle(&mut self, bent: &Bent) -> f32 {
        self.mean_cost(bent, |window, kernel| {
            let fit = window.fit(kernel, 10);
            *window.fit.insert(fit)
        })
    }

    fn mean_cost(&mut self, bent: &Bent, fit: impl Fn(&mut Window, &Kernel) -> Fit + Sync) -> f32 {
        let costs: Vec<f32> =
            self.0.par_iter_mut().map(|window| fit(window, &bent.at(window.place)).cost).collect();
        mean(costs.into_iter()) + 0.5 * fitted::STIFFNESS * bent.strain()
    }

    /// Goes downhill, and gives the cost where that ends.
    pub fn descend(&mut self, mut bent: Bent, watch: &Watch) -> Result<(Bent, f32), Interrupted> {
        let mut cost = self.settle(&bent);
        for _ in 0..fitted::MOST_STEPS {
            watch.step()?;
            let windows: Vec<Linear> =
                self.0.par_iter_mut().filter_map(|window| window.linear(&bent)).collect();
            let bins: usize = windows.iter().map(|window| window.misses.len()).sum();
            let step = bent.step(&windows, fitted::STIFFNESS * bins as f32);
            let tried = fitted::STEP_LENGTHS
                .map(|length| bent.after(step, length))
                .map(|next| (self.cost(&next), next));
            let Some((_, next)) =
                tried.into_iter().filter(|(next, _)| *next < cost).min_by(|a, b| a.0.total_cmp(&b.0))
            else {
                break;
            };
            let before = cost;
            (cost, bent) = (self.settle(&next), next);
            if before - cost < fitted::SETTLED {
                break;
            }
        }
        Ok((bent, cost))
    }
}
