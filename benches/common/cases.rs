//! The pictures that quality is measured on.

use std::path::Path;

use nfb_gpu::experiment::degrade::{degrade, photograph, to_eight_bits};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{cells, counted, stars, with_lamps};
use nfb_gpu::model::geometry::{Region, Size};
use nfb_gpu::{Image, Psf};

use super::{KERNELS, NOISES, Outcome, files_in, grey, kernel};

/// A scene, blurred as it continues past the frame, and as a sensor records it.
pub struct Case {
    /// `grey`, `colour`, `denoise`, `night`, `damaged`, `micrograph`, `stars`, `chart` or `smooth`.
    pub group: &'static str,
    pub scene: String,
    pub kernel: &'static str,
    /// The standard deviation, or the photons at a value of 1.
    pub noise: f64,
    pub psf: Psf,
    pub observed: Image,
    pub truth: Image,
}

impl std::fmt::Display for Case {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {} {} {}", self.group, self.scene, self.kernel, self.noise)
    }
}

/// The middle of each picture in the folder, with its name.
pub fn photographs(folder: &Path, side: usize) -> Outcome<Vec<(String, Image)>> {
    let open = |path: &std::path::PathBuf| -> Outcome<(String, Image)> {
        let sharp = Image::open(path)?;
        let size = Size { width: sharp.width(), height: sharp.height() };

        let region = Region::whole(size).middle(Size { width: side, height: side });
        let samples = region.crop(sharp.samples(), size, |sample| sample);
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok((name, Image::new(region.x.len(), region.y.len(), sharp.channels(), samples)?))
    };
    files_in(folder)?.iter().map(open).collect()
}

/// Adds a case for each kernel and noise level. Levels above 1 are counts of photons, and the others get 8 bits.
fn add(
    cases: &mut Vec<Case>,
    group: &'static str,
    (name, sharp): (&str, &Image),
    kernels: &[&'static str],
    noises: &[f64],
) -> Outcome<()> {
    for (&kernel_name, &noise) in
        kernels.iter().flat_map(|kernel| noises.iter().map(move |noise| (kernel, noise)))
    {
        let seed = cases.len() as u64;
        let psf = kernel(kernel_name, seed)?;
        let (blurred, truth) = photograph(sharp, &psf, if noise > 1.0 { 0.0 } else { noise }, seed)?;
        let observed =
            if noise > 1.0 { counted(&blurred, noise, 1.5, seed) } else { to_eight_bits(&blurred) };
        cases.push(Case { group, scene: name.to_owned(), kernel: kernel_name, noise, psf, observed, truth });
    }
    Ok(())
}

/// Every kernel and noise level on every photograph in the folder, as it is.
pub fn photograph_cases(folder: &Path, side: usize) -> Outcome<Vec<Case>> {
    let mut cases = Vec::new();
    for (name, sharp) in photographs(folder, side)? {
        add(
            &mut cases,
            if sharp.channels() == 1 { "grey" } else { "colour" },
            (&name, &sharp),
            &KERNELS,
            &NOISES,
        )?;
    }
    Ok(cases)
}

/// Those, and every other group. The folder's name seeds the drawn scenes.
pub fn all_cases(folder: &Path, side: usize) -> Outcome<Vec<Case>> {
    let (mut cases, seed) =
        (photograph_cases(folder, side)?, folder.file_name().map_or(0, |name| name.len() as u64));
    for (name, sharp) in photographs(folder, side)? {
        if sharp.channels() > 1 {
            add(&mut cases, "grey", (&name, &grey(&sharp)?), &KERNELS, &NOISES)?;
        }
        add(&mut cases, "denoise", (&name, &sharp), &["avg1"], &[0.02, 0.06])?;
        let night = with_lamps(&grey(&sharp)?, seed + cases.len() as u64);
        add(&mut cases, "night", (&name, &night), &["disk:4", "shake"], &[0.005])?;
        add(&mut cases, "damaged", (&name, &grey(&sharp)?), &["gauss:2", "shake"], &[0.005])?;
    }
    for seed in [seed, seed + 100] {
        add(
            &mut cases,
            "micrograph",
            ("cells", &cells(side, seed)?),
            &["gauss:1.2", "gauss:2", "airy:4"],
            &[20.0, 200.0, 2000.0],
        )?;
        add(&mut cases, "stars", ("field", &stars(side, seed)?), &["gauss:1.5", "moffat:3,4"], &[5e3, 1e5])?;
    }
    add(&mut cases, "chart", ("chart", &scene(side)?), &["avg9", "gauss:2", "shake"], &NOISES)?;
    for (name, sharp) in photographs(folder, side)? {
        for softness in ["gauss:1.5", "gauss:3"] {
            let smooth = degrade(&grey(&sharp)?, &softness.parse()?, 0.0, 0)?;
            add(&mut cases, "smooth", (&name, &smooth), &["gauss:2"], &[0.003, 300.0, 3000.0])?;
        }
    }
    for case in cases.iter_mut().filter(|case| case.group == "damaged") {
        case.observed = with_hot_pixels(&case.observed)?;
    }
    Ok(cases)
}

/// One in a thousand, scattered.
fn with_hot_pixels(image: &Image) -> Outcome<Image> {
    let mut samples = image.samples().to_vec();
    for n in 1..=samples.len() / 1000 {
        let at = n * n * 7919 % samples.len();
        samples[at] = 1.0;
    }
    Ok(Image::new(image.width(), image.height(), image.channels(), samples)?)
}

impl Case {
    /// The PSNR in dB as a screen shows the two, which is with nothing above white.
    pub fn score(&self, image: &Image) -> f64 {
        let error = |(&a, &b): (&f32, &f32)| f64::from(a.clamp(0.0, 1.0) - b.clamp(0.0, 1.0)).powi(2);
        -10.0
            * (image.samples().iter().zip(self.truth.samples()).map(error).sum::<f64>()
                / image.samples().len() as f64)
                .log10()
    }
}
