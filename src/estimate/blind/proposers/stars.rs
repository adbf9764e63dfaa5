//! The PSF as the mean picture of the stars or beads in a view.

use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::estimate::grey::view::View;
use crate::fitted::blind::stars as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::resampling::Taps;
use crate::model::statistics::quantile;
use crate::simd::lanes::combined;

pub struct Stack {
    pub kernel: Kernel,
    pub count: usize,
}

pub enum Stars {
    /// They show the blur, be it a spot or a trail.
    Blurred(Stack),
    /// They are as narrow as pixels allow.
    Sharp,
    /// They have flat tops, as cells and colonies do, but also points that are out of focus.
    Disks,
}

struct Peak {
    x: usize,
    y: usize,
    height: f32,
}

impl Peak {
    fn square(&self, reach: usize, size: Size) -> Region {
        Region { x: self.x..self.x + 1, y: self.y..self.y + 1 }.grown(reach, size)
    }
}

/// None unless several lone sources share one shape. Unless stars are `promised`, they must also be most of what
/// the view shows.
pub fn stack(view: &View, most_reach: usize, promised: bool) -> Option<Stars> {
    let noise = view.grey.noise().max(view.compression);
    let light = above_background(&view.grey, fitted::SKY_CELL);
    // A nebula varies within the sky's cells. Smaller ones follow it, but take the stars' wings, so they serve only to
    // find the stars.
    let smooth = light.smoothed(1.0);
    let (_, radius) = sources(&smooth, fitted::LEAST_HEIGHT * noise);
    let cell = ((fitted::CELL_RADII * radius) as usize).clamp(8, fitted::SKY_CELL);
    let smooth = above_background(&smooth, cell);
    let (peaks, radius) = sources(&smooth, fitted::LEAST_HEIGHT * noise);
    let reach = ((fitted::RADII * radius) as usize + 1).min(most_reach);
    if peaks.len() < fitted::LEAST
        || !(promised || share_of_detail(&smooth, &peaks, reach) > fitted::LEAST_DETAIL)
    {
        return None;
    }
    // A plate's grain and a crowd of faint stars are not white, and disturb a star's shape as noise does.
    let clutter = quantile(
        above_background(&light, cell).values.into_iter().map(f32::abs).collect(),
        fitted::WITHIN_A_DEVIATION,
    );
    let field = Field { view, light, noise: noise.max(clutter), promised };
    match field.mean_source(&peaks, radius, reach, fitted::POINTS) {
        Some(stack) => Some(classify(stack, promised)),
        None => field.trails(most_reach).map(Stars::Blurred).or_else(|| {
            // Where they change across the view, those in its middle are still alike.
            let Size { width, height } = view.size();
            let middle = Region::whole(view.size()).middle(Size { width: width / 2, height: height / 2 });
            (!promised && width.min(height) > 16 * reach)
                .then(|| stack(&view.reduced(&middle, 1.0), most_reach, false))?
        }),
    }
}

/// The pixels that the stars of a view are spread over, if it has some.
pub fn area(view: &View, most_reach: usize) -> Option<f32> {
    match stack(view, most_reach, true)? {
        Stars::Blurred(stack) => {
            Some(stack.kernel.area() + 4.0 * std::f32::consts::PI * fitted::OWN_VARIANCE)
        }
        Stars::Sharp => Some(4.0 * std::f32::consts::PI * fitted::LEAST_VARIANCE),
        Stars::Disks => None,
    }
}

fn classify(Stack { kernel, count }: Stack, promised: bool) -> Stars {
    // A star that falls between pixels cannot become one pixel, so that much of its width is no blur.
    let variance = kernel.area() / (4.0 * std::f32::consts::PI);
    let half = 0.5 * kernel.0.values.iter().copied().fold(0.0, f32::max);
    let top = kernel.0.values.iter().filter(|&&tap| tap > half).count() as f32;
    let is_flat = kernel.area() < fitted::LEAST_POINTEDNESS * top;
    if is_flat && is_long(&kernel) {
        Stars::Blurred(Stack { kernel: centred(&kernel, 1.0), count })
    } else if variance < fitted::LEAST_VARIANCE {
        Stars::Sharp
    } else if is_flat && !promised {
        Stars::Disks
    } else {
        Stars::Blurred(Stack {
            kernel: centred(&kernel, (1.0 - fitted::OWN_VARIANCE / variance).sqrt()),
            count,
        })
    }
}

fn is_long(kernel: &Kernel) -> bool {
    let axes = kernel.axes();
    axes.minor < fitted::LEAST_ROUNDNESS * axes.major
}

fn centred(kernel: &Kernel, scale: f32) -> Kernel {
    let [columns, rows] = kernel
        .centroid()
        .map(|centre| cubic(kernel.reach() as f32 + centre, scale.recip(), kernel.reach(), kernel.side()));
    Kernel(kernel.0.resampled(&columns, &rows)).normalised()
}

/// The peaks above a height, and their usual radius.
fn sources(smooth: &Plane, least: f32) -> (Vec<Peak>, f32) {
    let peaks = peaks(smooth, least);
    let radii =
        Vec::from_iter(peaks.iter().take(fitted::MOST).map(|peak| (half_radius(smooth, peak), peak.height)));
    // Among a galaxy's knots the brightest are the stars, and on a plate the many are, as the brightest swell.
    let of_the_many = quantile(radii.iter().map(|(radius, _)| *radius).collect(), 0.5);
    (peaks, weighted_median(radii).min(of_the_many))
}

/// Of values with their weights. Zero if there are none.
fn weighted_median(mut entries: Vec<(f32, f32)>) -> f32 {
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * entries.iter().map(|(_, weight)| weight).sum::<f32>();
    let middle = entries.into_iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    middle.map_or(0.0, |(value, _)| value)
}

struct Field<'a> {
    view: &'a View,
    /// What is above the background.
    light: Plane,
    noise: f32,
    promised: bool,
}

impl Field<'_> {
    /// A trail has peaks all along it, until it is smoothed by a good part of its length.
    fn trails(&self, most_reach: usize) -> Option<Stack> {
        fitted::TRAIL_BLURS.into_iter().find_map(|blur| {
            let (peaks, radius) =
                sources(&self.light.smoothed(blur), fitted::LEAST_HEIGHT * self.noise / blur);
            let reach = ((fitted::TRAIL_RADII * radius) as usize + 1).min(most_reach);
            let Stack { kernel, count } = self.mean_source(&peaks, radius, reach, fitted::TRAILS)?;
            is_long(&kernel).then(|| Stack { kernel: centred(&kernel, 1.0), count })
        })
    }

    fn mean_source(
        &self,
        peaks: &[Peak],
        radius: f32,
        reach: usize,
        likeness: fitted::Likeness,
    ) -> Option<Stack> {
        let &Self { view, ref light, noise, promised } = self;
        let is_usable = |peak: &&Peak| {
            let around = peak.square(reach + rim(radius), view.size());
            let is_near = |other: &Peak| other.x.abs_diff(peak.x).max(other.y.abs_diff(peak.y)) <= reach;
            around.size().area() == (2 * (reach + rim(radius)) + 1).pow(2)
                && view.doubts().all(|doubt| {
                    doubt
                        .cropped(&peak.square(radius as usize + 1, view.size()))
                        .values
                        .iter()
                        .all(|&share| share == 0.0)
                })
                && peaks
                    .iter()
                    .filter(|other| is_near(other) && other.height > fitted::COMPANION * peak.height)
                    .count()
                    == 1
        };
        let cutouts: Vec<Kernel> = peaks
            .iter()
            .filter(is_usable)
            .take(fitted::MOST)
            .map(|peak| cutout(light, peak, radius, reach, likeness.core_from))
            .collect();
        let sources = narrowest(&cutouts, radius, noise, likeness);
        // Each counts by its light, but no few may prevail.
        let cap = quantile(sources.iter().map(|(_, core)| *core).collect(), fitted::CAP_RANK);
        let typical = Kernel::from_fn(reach, |x, y| {
            weighted_median(
                sources.iter().map(|(cutout, core)| (cutout.at(x, y) / core, core.min(cap))).collect(),
            )
        });
        let is_alike = |(cutout, core): &&(&Kernel, f32)| {
            let pairs = cutout
                .0
                .values
                .iter()
                .zip(&typical.0.values)
                .filter(|(_, shape)| **shape > fitted::COMPARED_FROM * typical.at(0, 0));
            let [misfit, power] = pairs.fold([0.0; 2], |[misfit, power], (value, shape)| {
                [misfit + (value - *core * shape).powi(2) - noise * noise, power + (*core * shape).powi(2)]
            });
            misfit < likeness.misfit.powi(2) * power
        };
        let alike = Vec::from_iter(sources.iter().filter(is_alike).copied());
        let light = |sources: &[(&Kernel, f32)]| sources.iter().map(|(_, core)| core.min(cap)).sum::<f32>();
        if alike.len() < fitted::LEAST || (!promised && light(&alike) < fitted::LEAST_ALIKE * light(&sources))
        {
            return None;
        }

        // A neighbour in one star's wings is left out.
        let mean = Kernel::from_fn(reach, |x, y| {
            let weighted = |(cutout, core): &(&Kernel, f32)| {
                let allowed = fitted::STRAY_SIGMAS * noise / *core + likeness.misfit * typical.at(x, y).abs();
                core.min(cap).powi(2)
                    * (typical.at(x, y)
                        + (cutout.at(x, y) / *core - typical.at(x, y)).clamp(-allowed, allowed))
            };
            alike.iter().map(weighted).sum()
        });
        Some(Stack { kernel: without_specks(mean), count: alike.len() })
    }
}

/// The sources, each with the light of its core, without those too faint to tell, or clearly wider than others. Nothing is
/// narrower than a star, but knots, galaxies, close pairs and stars that saturate are wider.
fn narrowest(cutouts: &[Kernel], radius: f32, noise: f32, likeness: fitted::Likeness) -> Vec<(&Kernel, f32)> {
    let light = |cutout: &Kernel, radius: f32| weighted_sum(cutout, radius, [0.0; 2], |_, _| 1.0);
    let mut sources = Vec::from_iter(cutouts.iter().map(|cutout| (cutout, light(cutout, radius))));
    sources.retain(|(_, core)| *core > 0.0);
    let sharpness = |(cutout, core): &(&Kernel, f32)| light(cutout, 0.25 * radius) / core;
    let mut heights = Vec::from_iter(sources.iter().map(|(cutout, _)| cutout.at(0, 0)));
    heights.sort_by(|a, b| b.total_cmp(a));
    let clear = fitted::CLEAR_SHARE * heights.get(fitted::LEAST - 1).copied().unwrap_or(0.0);
    sources.retain(|(cutout, _)| cutout.at(0, 0) >= clear);
    let above_noise = sources.iter().filter(|(cutout, _)| cutout.at(0, 0) > fitted::CLEAR_HEIGHT * noise);
    let least = likeness.least_sharpness * quantile(above_noise.map(sharpness).collect(), fitted::SHARP_RANK);
    sources.retain(|source| sharpness(source) >= least);
    sources
}

/// Only the piece with the most light, and not where that is faint.
fn without_specks(Kernel(mut taps): Kernel) -> Kernel {
    let strength = Kernel(taps.smoothed(1.0)).normalised();
    let least = fitted::CUT / strength.area();
    let lit = Plane {
        size: taps.size,
        values: combined([&taps.values, &strength.0.values], |[tap, near]| tap * f32::from(near > least)),
    };
    let light = |piece: &Vec<usize>| piece.iter().map(|&at| lit.values[at]).sum::<f32>();
    taps.values.fill(0.0);
    for at in lit.pieces().into_iter().max_by(|a, b| light(a).total_cmp(&light(b))).unwrap_or_default() {
        taps.values[at] = lit.values[at];
    }
    Kernel(taps).normalised()
}

/// What is above the medians of cells of this side, joined smoothly.
fn above_background(grey: &Plane, cell: usize) -> Plane {
    let Size { width, height } = grey.size;
    let cells = Size { width: (width / cell).max(1), height: (height / cell).max(1) };
    let medians = Plane::from_fn(cells, |x, y| {
        let cell = Region {
            x: x * width / cells.width..(x + 1) * width / cells.width,
            y: y * height / cells.height..(y + 1) * height / cells.height,
        };
        quantile(
            cell.rows(width).step_by(2).flat_map(|row| grey.values[row].iter().step_by(2).copied()).collect(),
            0.5,
        )
    });
    let between = |len: usize, count: usize| -> Vec<Taps> {
        let place =
            |at: usize| ((at as f32 + 0.5) * count as f32 / len as f32 - 0.5).clamp(0.0, (count - 1) as f32);
        (0..len)
            .map(place)
            .map(|at| (at as usize, [1.0 - at.fract(), at.fract()][..2.min(count - at as usize)].to_vec()))
            .collect()
    };
    let sky = medians.resampled(&between(width, cells.width), &between(height, cells.height));
    Plane { size: grey.size, values: combined([&grey.values, &sky.values], |[value, sky]| value - sky) }
}

/// The highest first.
fn peaks(smooth: &Plane, least: f32) -> Vec<Peak> {
    let high = smooth.values.iter().enumerate().filter(|(_, height)| **height > least);
    let peaks = high.map(|(index, &height)| Peak {
        x: index % smooth.size.width,
        y: index / smooth.size.width,
        height,
    });
    // Of equal neighbours the last one counts.
    let is_top = |peak: &Peak| {
        let own = peak.y * smooth.size.width + peak.x;
        peak.square(2, smooth.size)
            .rows(smooth.size.width)
            .flatten()
            .all(|near| (smooth.values[near], near) <= (peak.height, own))
    };
    let mut peaks: Vec<Peak> = peaks.filter(is_top).collect();
    peaks.sort_by(|a, b| b.height.total_cmp(&a.height));
    peaks.truncate(20 * fitted::MOST);
    peaks
}

/// How far from a peak its light falls to half, in the direction where that is furthest.
fn half_radius(smooth: &Plane, peak: &Peak) -> f32 {
    let along = |[right, down]: [isize; 2]| {
        let is_lit = |steps: &isize| {
            let (x, y) =
                (peak.x.wrapping_add_signed(steps * right), peak.y.wrapping_add_signed(steps * down));
            x < smooth.size.width && y < smooth.size.height && smooth.at(x, y) > 0.5 * peak.height
        };
        ((1..).take_while(is_lit).count() + (1..).map(|steps: isize| -steps).take_while(is_lit).count() + 1)
            as f32
            * 0.5
            * (right as f32).hypot(down as f32)
    };
    [[1, 0], [0, 1], [1, 1], [1, -1]].into_iter().map(along).fold(0.0, f32::max)
}

/// How much of the fine detail is bright and near a peak. Dark detail has no part in a field of stars.
fn share_of_detail(smooth: &Plane, peaks: &[Peak], reach: usize) -> f32 {
    let mut is_near = vec![false; smooth.values.len()];
    peaks
        .iter()
        .flat_map(|peak| peak.square(reach / 2, smooth.size).rows(smooth.size.width))
        .for_each(|row| is_near[row].fill(true));
    let [near, all] =
        smooth.values.iter().zip(is_near).fold([0.0, f64::MIN_POSITIVE], |[near, all], (&value, is_near)| {
            let power = f64::from(value).powi(2);
            if value < 0.0 {
                [near, all + f64::from(fitted::DARK_WEIGHT) * power]
            } else {
                [near + f64::from(is_near) * power, all + power]
            }
        });
    (near / all) as f32
}

/// Room to interpolate, and to move a source whose peak is not its centre.
fn rim(radius: f32) -> usize {
    2 + ((0.7 * radius) as usize).max(2)
}

/// The square around a source, moved so that the centroid of its core is at the centre, less the level of its rim.
/// The core is the light above a share of its height.
fn cutout(light: &Plane, peak: &Peak, radius: f32, reach: usize, core_from: f32) -> Kernel {
    let whole = Kernel(light.cropped(&peak.square(reach + rim(radius), light.size)));
    let floor = core_from * light.cropped(&peak.square(2, light.size)).values.into_iter().fold(0.0, f32::max);
    let mut core = whole.clone();
    core.0.values.iter_mut().for_each(|value| *value = (*value - floor).max(0.0));
    let (mut centre, furthest) = ([0.0; 2], (rim(radius) - 2) as f32);
    for _ in 0..6 {
        let total = weighted_sum(&core, radius, centre, |_, _| 1.0).max(f32::MIN_POSITIVE);
        centre =
            [weighted_sum(&core, radius, centre, |x, _| x), weighted_sum(&core, radius, centre, |_, y| y)]
                .map(|sum| (sum / total).clamp(-furthest, furthest));
    }
    let [columns, rows] = centre.map(|offset| cubic(whole.reach() as f32 + offset, 1.0, reach, whole.side()));
    let mut cutout = Kernel(whole.0.resampled(&columns, &rows));
    let end = whole.reach() as isize;
    let edge = (-end..end)
        .flat_map(|at| [whole.at(at, -end), whole.at(-at, end), whole.at(end, at), whole.at(-end, -at)]);
    let level = quantile(edge.collect(), 0.5);
    cutout.0.values.iter_mut().for_each(|value| *value -= level);
    cutout
}

/// The sum of a term times the light, under a bell around a centre.
fn weighted_sum(source: &Kernel, radius: f32, [cx, cy]: [f32; 2], term: impl Fn(f32, f32) -> f32) -> f32 {
    source
        .taps()
        .map(|(x, y, tap)| {
            term(x, y) * tap * (-0.3 * ((x - cx).powi(2) + (y - cy).powi(2)) / (radius * radius)).exp()
        })
        .sum()
}

/// Catmull and Rom's interpolation, at places a step apart around a middle one.
fn cubic(middle: f32, step: f32, reach: usize, len: usize) -> Vec<Taps> {
    let taps = |place: f32| {
        let [first, end] = [place - 1.0, place + 3.0].map(|at| (at as usize).min(len));
        (first, (first..end).map(|at| crate::model::field::cubic(at as f32 - place)).collect())
    };
    (0..=2 * reach).map(|index| taps(middle + (index as f32 - reach as f32) * step)).collect()
}
