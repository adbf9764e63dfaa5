//! Draws the pictures in `assets/`. Run it from the repository's root:
//!
//!     benches/python fitting/photographs.py target/photographs
//!     cargo run --release --example make_assets -- target/photographs [NIGHT STACK]
//!
//! `assets/README.md` says where the last two come from. Without them their figures stay as they are.

use std::error::Error;
use std::path::{Path, PathBuf};

use nfb_gpu::experiment::degrade::{camera_shake, degrade, ellipse, photograph, to_eight_bits};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::{counted, point_stars};
use nfb_gpu::io::{Page, Reader};
use nfb_gpu::{Hardware, Image, Optics, Psf, Restoration, Restorer, Search, Settings, Volume, VolumeBlur};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The white space between panels.
const GAP: usize = 8;
const NIGHT_CORNER: [usize; 2] = [0, 256];
/// The stack's file does not say, so these are a guess.
const OPTICS: &str = "mode=confocal,na=1.4,immersion=oil,emission=520,pixel=0.1,spacing=0.3";

fn main() -> Outcome<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("give the folder of photographs")?);
    let sharp = to_eight_bits(&scene(512)?);
    save("scene.png", &sharp)?;
    save("blurred.png", &degrade(&sharp, &"avg9".parse()?, 0.005, 0)?)?;

    let clock = save("clock.png", &Image::open(folder.join("manual/clock_motion.png"))?)?;
    let found = restore(&clock, None)?;
    let [before, after] = [&clock, &found.image].map(|image| panel(image, [92, 30], 240, 360));
    figure("clock", &[before?, after?, psf_panel(&found.psf, 360)?])?;

    let coffee = Image::open(folder.join("fitting/coffee.png"))?;
    let shaken = save("shaken.jpg", &photograph(&coffee, &camera_shake(25, 3)?, 0.004, 0)?.0)?;
    let found = restore(&shaken, None)?;
    let [before, after] = [&shaken, &found.image].map(|image| panel(image, [130, 10], 340, 340));
    figure("shaken", &[before?, after?, psf_panel(&found.psf, 340)?])?;

    let tissue = panel(&Image::open(folder.join("fitting/ihc.png"))?, [0, 0], 360, 360)?;
    let micrograph =
        save("micrograph.png", &counted(&photograph(&tissue, &"airy:6".parse()?, 0.0, 0)?.0, 2e4, 2.0, 0))?;
    let restored = restore(&micrograph, Some("airy:6"))?.image;
    figure("micrograph", &[panel(&micrograph, [40, 40], 220, 440)?, panel(&restored, [40, 40], 220, 440)?])?;

    let sky = counted(&photograph(&point_stars(320, 1)?, &ellipse([2.4, 1.6])?, 0.0, 0)?.0, 1e5, 3.0, 0);
    sky.save("assets/stars.fits")?;
    let found = restore(&sky, None)?;
    let [before, after] =
        [&sky, &found.image].map(|image| panel(&stretched(image, &sky)?, [60, 60], 170, 340));
    figure("stars", &[before?, after?, psf_panel(&found.psf, 340)?])?;

    if let [night, stack] = &Vec::from_iter(std::env::args_os().skip(2))[..] {
        let night = Image::open(night)?;
        let found = restore(&night, None)?;
        let [before, after] = [&night, &found.image].map(|image| panel(image, NIGHT_CORNER, 340, 340));
        figure("night", &[before?, after?, psf_panel(&found.psf, 340)?])?;
        stack_figure(stack.as_ref())?;
    }
    kernel_figures(&coffee)
}

/// The middle plane, before and after.
fn stack_figure(path: &Path) -> Outcome<()> {
    let (mut reader, mut restorer) = (Reader::open(path)?, Restorer::new(&Hardware::default())?);
    let pages = std::iter::from_fn(|| reader.next_page().transpose());
    let before = Volume::new(pages.map(|page| Ok(page?.image)).collect::<Outcome<_>>()?)?;
    let plan = restorer.plan_volume(
        &before,
        &VolumeBlur::Optics(Optics::parse(OPTICS)?[0]),
        &Settings::default(),
    )?;
    let after = restorer.restore_volume(&before, &plan)?.volume;
    let [before, after] = [&before, &after].map(|stack| {
        let plane = &stack.planes()[stack.planes().len() / 2];
        panel(&stretched(plane, plane)?, [0, 0], plane.width().min(plane.height()), 440)
    });
    figure("stack", &[before?, after?])
}

fn kernel_figures(sharp: &Image) -> Outcome<()> {
    let shot = |kernel: &str| -> Outcome<Image> { Ok(photograph(sharp, &kernel.parse()?, 0.004, 0)?.0) };
    let spoon = |image: Outcome<Image>| panel(&image?, [290, 190], 140, 280);
    let kinds = ["gauss:2.5", "disk:4", "motion:15,30"].map(|kernel| spoon(shot(kernel)));
    figure("kernels", &kinds.into_iter().collect::<Outcome<Vec<Image>>>()?)?;
    let defocused = shot("disk:4")?;
    let tries =
        ["disk:3", "disk:4", "disk:5"].map(|kernel| spoon(Ok(restore(&defocused, Some(kernel))?.image)));
    figure("kernel-size", &tries.into_iter().collect::<Outcome<Vec<Image>>>()?)
}

/// As the command does, with no other flag.
fn restore(image: &Image, kernel: Option<&str>) -> Outcome<Restoration> {
    let (mut restorer, settings) = (Restorer::new(&Hardware::default())?, Settings::default());
    if let Some(kernel) = kernel {
        return Ok(restorer.deblur(image, &kernel.parse()?, &settings)?);
    }
    let estimate = restorer.estimate_psf(image, &Search::default())?;
    Ok(restorer.deblur_as_estimated(image, &estimate, &settings)?)
}

fn drawn(
    width: usize,
    height: usize,
    channels: usize,
    sample: impl Fn(usize, usize, usize) -> f32,
) -> Outcome<Image> {
    let samples =
        (0..channels * height * width).map(|n| sample(n / width / height, n % width, n / width % height));
    Ok(Image::new(width, height, channels, samples.collect())?)
}

/// A grey picture shows in every channel.
fn at(image: &Image, channel: usize, x: usize, y: usize) -> f32 {
    image.samples()[(channel % image.channels() * image.height() + y) * image.width() + x]
}

/// A square of the picture, enlarged.
fn panel(image: &Image, [left, top]: [usize; 2], side: usize, shown: usize) -> Outcome<Image> {
    drawn(shown, shown, image.channels(), |channel, x, y| {
        at(image, channel, left + x * side / shown, top + y * side / shown)
    })
}

/// The root brings out faint tails.
fn psf_panel(psf: &Psf, shown: usize) -> Outcome<Image> {
    let point = psf.to_image();
    let (side, peak) =
        (point.width().max(point.height()) + 6, point.samples().iter().copied().fold(0.0, f32::max));
    let square = drawn(side, side, 1, |_, x, y| {
        let [x, y] =
            [(x, point.width()), (y, point.height())].map(|(at, len)| at.wrapping_sub((side - len) / 2));
        if x < point.width() && y < point.height() {
            (at(&point, 0, x, y) / peak).max(0.0).sqrt()
        } else {
            0.0
        }
    })?;
    panel(&square, [0, 0], side, shown)
}

/// From the sky of `observed` to its brighter stars, as an astronomer's viewer shows it.
fn stretched(image: &Image, observed: &Image) -> Outcome<Image> {
    let mut sorted = observed.samples().to_vec();
    sorted.sort_by(f32::total_cmp);
    let [black, white] = [sorted[sorted.len() / 100], sorted[sorted.len() * 999 / 1000]];
    drawn(image.width(), image.height(), 1, |_, x, y| {
        ((at(image, 0, x, y) - black) / (white - black)).max(0.0).sqrt()
    })
}

fn figure(name: &str, panels: &[Image]) -> Outcome<()> {
    let side = panels[0].width();
    let row = drawn(panels.len() * (side + GAP) - GAP, side, panels[0].channels(), |channel, x, y| {
        if x % (side + GAP) < side {
            at(&panels[x / (side + GAP)], channel, x % (side + GAP), y)
        } else {
            1.0
        }
    })?;
    save(&format!("figures/{name}.jpg"), &row).map(drop)
}

/// With 8 bits. Returns the picture as it is read back.
fn save(name: &str, image: &Image) -> Outcome<Image> {
    let (path, mut page) = (Path::new("assets").join(name), Page::new(to_eight_bits(image)));
    page.metadata = page.metadata.with_depth(8);
    page.save(&path)?;
    Ok(Image::open(path)?)
}
