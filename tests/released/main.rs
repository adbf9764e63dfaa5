//! A program written against the releases so far, which every later one must keep compiling and passing.
//!
//! It uses each of their public items, flags and report keys, and none of the hidden modules. The modules
//! called `second` hold what the second release added. It leaves open what a release may change: further
//! keys, flags and variants, the default method, weights and iteration counts, the blur that is found in a
//! marginal picture, and the wording of messages. If a change breaks it, mend the change.

#![allow(clippy::type_complexity, reason = "signatures are pinned by spelling them out")]

/// Compiles only while each type has all the traits.
macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

#[cfg(feature = "cli")]
mod command;
mod library;
mod scenes;
mod splitting;

use nfb_gpu::Image;

const WIDTH: usize = 24;
const HEIGHT: usize = 16;

/// A bright block on grey.
fn sharp() -> Image {
    picture(|x, y| if x >= 12 && y >= 8 { 0.8 } else { 0.2 })
}

/// The block under a 3×3 box, with a little grain.
fn blurred() -> Image {
    let cover = |index: usize, edge: usize| (index + 2).saturating_sub(edge).min(3) as f32 / 3.0;
    let grain = |n: usize| (n * n * 31 % 101) as f32 / 101.0 - 0.5;
    picture(|x, y| 0.2 + 0.6 * cover(x, 12) * cover(y, 8) + 0.01 * grain(y * WIDTH + x))
}

fn picture(pixel: impl Fn(usize, usize) -> f32) -> Image {
    Image::new(WIDTH, HEIGHT, 1, (0..WIDTH * HEIGHT).map(|n| pixel(n % WIDTH, n / WIDTH)).collect()).unwrap()
}

/// The root mean square difference.
fn distance(a: &Image, b: &Image) -> f32 {
    assert_eq!(a.samples().len(), b.samples().len());
    let squares = a.samples().iter().zip(b.samples()).map(|(a, b)| (a - b).powi(2));
    (squares.sum::<f32>() / a.samples().len() as f32).sqrt()
}

/// Each kernel name, with its width and height.
const KERNELS: [(&str, [usize; 2]); 7] = [
    ("avg3", [3, 3]),
    ("gauss3", [3, 3]),
    ("gauss:1", [9, 9]),
    ("disk:2.5", [5, 5]),
    ("motion:5,0", [5, 1]),
    ("moffat:2,4", [11, 11]),
    ("airy:1", [11, 11]),
];
