//! Blank borders, letterboxes and wedges: one value from the picture's edge up to a step that no blur leaves.

use crate::fitted::blank as fitted;
use crate::image::Image;

/// Marks each blank pixel in `excluded`, which is empty if it has no marks yet, and returns their number.
pub fn exclude(image: &Image, most_share: f64, excluded: &mut Vec<bool>) -> usize {
    let (width, height) = (image.width(), image.height());
    if width.min(height) < 2 * fitted::LEAST_RUN {
        return 0;
    }
    let mut search = Search {
        image,
        tolerance: fitted::JPEG_RINGING * image.compression().noise as f32,
        seen: Vec::new(),
    };
    let sides =
        [(0, 1, width), ((height - 1) * width, 1, width), (0, width, height), (width - 1, width, height)];
    let mut count = 0;
    for (first, step, len) in sides {
        for seed in (first..).step_by(step).take(len + 1 - fitted::LEAST_RUN) {
            let is_run = (1..fitted::LEAST_RUN).all(|n| search.distance(seed, seed + n * step) == 0.0);
            if !is_run || search.seen.get(seed) == Some(&true) {
                continue;
            }
            let runs = search.flood(seed);

            let share = runs.iter().map(Run::len).sum::<usize>() as f64 / (width * height) as f64;
            let Some(rim) = search.blank_rim(&runs).filter(|_| share < most_share) else { continue };
            excluded.resize(width * height, false);
            for pixel in runs.into_iter().flatten().chain(rim) {
                count += usize::from(!std::mem::replace(&mut excluded[pixel], true));
            }
        }
    }
    count
}

type Run = std::ops::Range<usize>;

struct Search<'a> {
    image: &'a Image,
    tolerance: f32,
    seen: Vec<bool>,
}

impl Search<'_> {
    /// The largest difference in any channel. A missing pixel is far from all.
    fn distance(&self, a: usize, b: usize) -> f32 {
        let differences = self.image.planes().map(|plane| (plane[a] - plane[b]).abs());
        differences.fold(
            0.0,
            |most, difference| if difference.is_nan() { f32::INFINITY } else { difference.max(most) },
        )
    }

    /// The runs of pixels that match the seed and are connected to it.
    fn flood(&mut self, seed: usize) -> Vec<Run> {
        let (width, area) = (self.image.width(), self.image.size().area());
        self.seen.resize(area, false);
        let (mut runs, mut pending) = (Vec::new(), vec![seed]);
        while let Some(start) = pending.pop() {
            let is_new = |pixel: &usize| !self.seen[*pixel] && self.distance(seed, *pixel) <= self.tolerance;
            let row = start - start % width;
            let Some(last) = (start..row + width).take_while(is_new).last() else { continue };
            let run = (row..start).rev().take_while(is_new).last().unwrap_or(start)..last + 1;
            for first in
                [run.start.wrapping_sub(width), run.start + width].into_iter().filter(|&first| first < area)
            {
                pending.extend(
                    (first..first + run.len())
                        .filter(|pixel| is_new(pixel) && (*pixel == first || !is_new(&(pixel - 1)))),
                );
            }
            self.seen[run.clone()].fill(true);
            runs.push(run);
        }
        runs
    }

    /// None if the region fades into the picture. Otherwise the pixels beside it that resampling or compression
    /// has mixed with it.
    fn blank_rim(&self, runs: &[Run]) -> Option<Vec<usize>> {
        let (width, height) = (self.image.width(), self.image.height());
        // Over the first pixel outwards, over the first two, and over the next two.
        let (mut steps, mut rim) = ([0.0; 3], Vec::new());
        for pixel in runs.iter().cloned().flatten() {
            let (x, y) = (pixel % width, pixel / width);
            let ways = [
                (x >= 4, -1),
                (x + 4 < width, 1),
                (y >= 4, -(width as isize)),
                (y + 4 < height, width as isize),
            ];
            for (_, way) in ways.into_iter().filter(|(has_room, _)| *has_room) {
                let out = |count: isize| pixel.wrapping_add_signed(count * way);
                if self.seen[out(1)] {
                    continue;
                }
                let found = [
                    self.distance(pixel, out(1)),
                    self.distance(pixel, out(2)),
                    self.distance(out(2), out(4)),
                ];
                if found.iter().all(|step| step.is_finite()) {
                    steps.iter_mut().zip(found).for_each(|(sum, step)| *sum += f64::from(step));
                    rim.push(out(1));
                }
            }
        }
        let [first, two, next] = steps;
        let is_mixed = self.tolerance > 0.0 || first < fitted::CLEAN_STEP * two;
        (rim.len() >= fitted::LEAST_RUN && two > fitted::SHARPNESS * next)
            .then(|| if is_mixed { rim } else { Vec::new() })
    }
}
