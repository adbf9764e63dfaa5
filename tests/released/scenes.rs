//! Pictures whose blur or damage is plain enough for any release to find.

use nfb_gpu::{Image, Psf};

pub const SIDE: usize = 256;

/// Uniform on 0 to 1, and the same on every platform.
fn draws(mut state: u64) -> impl FnMut() -> f32 {
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 40) as f32 / (1 << 24) as f32
    }
}

fn square(pixel: impl FnMut(usize) -> f32) -> Image {
    Image::new(SIDE, SIDE, 1, (0..SIDE * SIDE).map(pixel).collect()).unwrap()
}

/// Many sharp disks and boxes.
pub fn shapes() -> Image {
    let mut draw = draws(1);
    let shapes: Vec<[f32; 5]> = (0..150).map(|_| std::array::from_fn(|_| draw())).collect();
    square(|n| {
        let covering = shapes.iter().find(|[x, y, size, kind, _]| {
            let (dx, dy) = ((n % SIDE) as f32 - x * SIDE as f32, (n / SIDE) as f32 - y * SIDE as f32);
            let reach = if *kind < 0.7 { dx.hypot(dy) } else { dy.abs().max(2.0 * dx.abs()) };
            reach < 4.0 + 18.0 * size
        });
        covering.map_or(0.4, |[.., level]| 0.15 + 0.65 * level)
    })
}

/// Lone points on a dark sky.
pub fn stars() -> Image {
    let mut draw = draws(2);
    square(|n| if n % SIDE % 32 == 16 && n / SIDE % 32 == 16 { 4.0 + 8.0 * draw() } else { 0.05 })
}

/// The scene under a named kernel, with a little noise.
pub fn shot(scene: &Image, kernel: &str) -> Image {
    let (taps, mut draw) = (kernel.parse::<Psf>().unwrap().to_image(), draws(3));
    let from = |at: usize, tap: usize, side: usize| (at + side / 2).saturating_sub(tap).min(SIDE - 1);
    square(|n| {
        let light = taps.samples().iter().enumerate().map(|(tap, weight)| {
            let x = from(n % SIDE, tap % taps.width(), taps.width());
            weight * scene.samples()[from(n / SIDE, tap / taps.width(), taps.height()) * SIDE + x]
        });
        light.sum::<f32>() + 0.006 * (draw() + draw() + draw() - 1.5)
    })
}

/// Three channels that differ.
pub fn coloured(grey: &Image) -> Image {
    let samples =
        [1.0, 0.8, 0.5].iter().flat_map(|gain| grey.samples().iter().map(move |level| gain * level));
    Image::new(grey.width(), grey.height(), 3, samples.collect()).unwrap()
}

/// Asserts that a point's picture spreads its light about as far as the kernel does, whatever its shift.
#[track_caller]
pub fn assert_like(point: &Image, kernel: &str) {
    let spread = |point: &Image| {
        let moment = |of: &dyn Fn(f32, f32) -> f32| {
            let taps = point.samples().iter().enumerate();
            let sum: f32 =
                taps.map(|(n, tap)| tap * of((n % point.width()) as f32, (n / point.width()) as f32)).sum();
            sum / point.samples().iter().sum::<f32>()
        };
        let (across, down) = (moment(&|x, _| x), moment(&|_, y| y));
        moment(&|x, y| (x - across).hypot(y - down))
    };
    let (found, expected) = (spread(point), spread(&kernel.parse::<Psf>().unwrap().to_image()));
    assert!((found / expected - 1.0).abs() < 0.3, "a spread of {found}, where {kernel} has {expected}");
}
