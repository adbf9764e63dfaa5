//! The point-spread function: the picture of a point source.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::field::{Field, Place};
use super::geometry::{Region, Size};
use crate::image::{Image, Stated};

/// A point-spread function (PSF), normalised to sum 1.
///
/// Parse a named one, such as `"gauss:1.5".parse()`, or make one from its picture with [`Psf::new`].
///
/// | name | shape |
/// |---|---|
/// | `avgN` | an N×N box |
/// | `gauss3` | the paper's 3×3 Gaussian, σ = 1 |
/// | `gauss:SIGMA` | a Gaussian of that standard deviation |
/// | `disk:RADIUS` | a uniform disk |
/// | `motion:LENGTH,DEGREES` | a straight stroke, turned anticlockwise from the horizontal |
/// | `moffat:FWHM,BETA` | a Moffat profile |
/// | `airy:RADIUS` | an Airy pattern whose first dark ring has that radius |
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Psf {
    size: Size,
    /// The trimmed picture turned by 180°, so that the blur is a correlation with it.
    taps: Arc<[f64]>,
    /// The column and row of the centre in `taps`.
    centre: [usize; 2],
    warnings: Vec<String>,
    /// Whether it came as values, and so is taken to be a little wrong.
    is_measured: bool,
    /// For R, G and B, if they differ. The taps are then their mean.
    by_channel: Option<Arc<[Psf; 3]>>,
    name: Option<Arc<str>>,
    /// Whether it was found in the picture, and so need not be checked against that.
    is_vetted: bool,
    /// If it differs across the picture. The taps are then those at the centre.
    field: Option<Arc<Field>>,
    /// If it is the blur of only this part of the picture.
    confines: Option<Region>,
    /// What its file says of its scale.
    stated: Stated,
}

impl PartialEq for Psf {
    fn eq(&self, other: &Self) -> bool {
        (self.size, &self.taps, self.centre, &self.by_channel, &self.field, self.confines())
            == (other.size, &other.taps, other.centre, &other.by_channel, &other.field, other.confines())
    }
}

/// Why a name or some values do not make a [`Psf`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PsfError {
    /// No kernel has this name.
    #[error(
        "unknown kernel '{0}'; use avgN, gauss3, gauss:SIGMA, disk:RADIUS, motion:LENGTH,DEGREES, \
         moffat:FWHM,BETA, airy:RADIUS, or a PSF file"
    )]
    UnknownName(String),
    /// The name is known, but its numbers are missing or out of range.
    #[error("kernel '{given}' is not valid; write {usage}")]
    #[non_exhaustive]
    Parameters {
        /// The text that was parsed.
        given: String,
        /// The form that this kernel takes.
        usage: &'static str,
    },
    /// A side is zero or longer than [`Psf::MAX_SIDE`].
    #[error("each side of a PSF must have 1 to {} pixels; crop it, or scale the picture down", Psf::MAX_SIDE)]
    Size,
    /// The number of values is not width × height.
    #[error("the PSF needs one value for each of its width × height pixels")]
    ValueCount,
    /// A value is NaN or infinite.
    #[error("the PSF holds a value that is not a finite number; replace NaN and infinite values")]
    NotFinite,
    /// The values are all zero, or cancel out.
    #[error(
        "the PSF is all zero, or its negative values cancel its light; give the picture of a point source"
    )]
    NoLight,
}

/// One non-zero weight of a PSF, placed as in the picture turned by 180°.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub x: usize,
    pub y: usize,
    pub weight: f64,
}

impl Psf {
    /// The longest side that a PSF may have.
    pub const MAX_SIDE: usize = 2049;

    /// Takes the picture of a point source, row by row, centred at index `floor(n/2)` on each axis.
    ///
    /// The values may have any scale. Zero margins are trimmed without moving the centre.
    pub fn new(width: usize, height: usize, values: &[f64]) -> Result<Self, PsfError> {
        if ![width, height].iter().all(|side| (1..=Self::MAX_SIDE).contains(side)) {
            return Err(PsfError::Size);
        }
        let size = Size { width, height };
        if values.len() != size.area() {
            return Err(PsfError::ValueCount);
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(PsfError::NotFinite);
        }
        let peak = values.iter().fold(0.0, |peak, value| value.abs().max(peak));
        let support = support(values, size);
        let mut taps = support.crop(values, size, |value| value / peak);
        let (sum, magnitude) = taps.iter().fold((0.0, 0.0), |(s, m), tap| (s + tap, m + tap.abs()));
        if peak == 0.0 || sum < 0.01 * magnitude {
            return Err(PsfError::NoLight);
        }
        taps.reverse();
        taps.iter_mut().for_each(|tap| *tap /= sum);
        Ok(Self {
            size: support.size(),
            taps: taps.into(),
            centre: [support.x.end - 1 - width / 2, support.y.end - 1 - height / 2],
            warnings: likely_mistake(values, size, peak).into_iter().collect(),
            is_measured: true,
            by_channel: None,
            name: None,
            is_vetted: false,
            field: None,
            confines: None,
            stated: Stated::default(),
        })
    }

    /// As [`Psf::new`], with a picture for each of R, G and B. A grey picture gets their mean.
    pub fn rgb(width: usize, height: usize, planes: [&[f64]; 3]) -> Result<Self, PsfError> {
        let [red, green, blue] = planes;
        if red.len() != green.len() || green.len() != blue.len() {
            return Err(PsfError::ValueCount);
        }
        let mean: Vec<f64> = (0..red.len()).map(|i| (red[i] + green[i] + blue[i]) / 3.0).collect();
        let shared = Self::new(width, height, &mean)?;
        // A bead that shines in one colour says nothing of the others, and a tint changes no shape.
        let [Ok(r), Ok(g), Ok(b)] = planes.map(|plane| Self::new(width, height, plane)) else {
            return Ok(shared);
        };
        let (total, sums) = (mean.iter().sum::<f64>(), planes.map(|plane| plane.iter().sum::<f64>()));
        let distance = |(plane, sum): (&[f64], f64)| {
            plane.iter().zip(&mean).map(|(own, mean)| (own / sum - mean / total).abs()).sum::<f64>()
        };
        let differ = planes.into_iter().zip(sums).map(distance).any(|distance| distance > 0.02);
        let all_shine = sums.iter().all(|&sum| sum > 0.05 * total);
        Ok(Self { by_channel: (differ && all_shine).then(|| Arc::new([r, g, b])), ..shared })
    }

    /// No blur at all, which makes a restoration a denoising.
    pub fn identity() -> Self {
        Self {
            size: Size { width: 1, height: 1 },
            taps: Arc::new([1.0]),
            centre: [0, 0],
            is_measured: false,
            by_channel: None,
            name: Some("none".into()),
            is_vetted: false,
            field: None,
            confines: None,
            stated: Stated::default(),
            warnings: Vec::new(),
        }
    }

    /// The number of columns, after trimming.
    pub fn width(&self) -> usize {
        self.size.width
    }

    /// The number of rows, after trimming.
    pub fn height(&self) -> usize {
        self.size.height
    }

    /// Signs that the values were not the centred picture of a point source on black.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The text that it was parsed from, `shake` or `stars` if it was estimated as such, or `none` for no blur.
    /// One that was made from values has no name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The picture of a point source, with odd sides and a sum of 1. It has three channels if they differ.
    pub fn to_image(&self) -> Image {
        let own = self.by_channel().map_or(std::slice::from_ref(self), |psfs| psfs.as_slice());
        let [reach_x, reach_y] =
            [0, 1].map(|axis| own.iter().flat_map(|psf| psf.reach()[axis]).max().unwrap_or(0));
        let samples = own.iter().flat_map(|psf| psf.centred(psf.taps(), [reach_x, reach_y]));
        Image::new(2 * reach_x + 1, 2 * reach_y + 1, own.len(), samples.map(|tap| tap as f32).collect())
            .expect("taps are finite, and few enough")
    }

    /// Whether the blur that was found differs across the picture. All else here then describes it at the centre.
    pub fn varies(&self) -> bool {
        self.field.is_some()
    }

    pub(crate) fn of_field(field: Field) -> Result<Self, PsfError> {
        let central = Self::in_field(&field, [0.0; 2])?;
        Ok(Self { field: Some(Arc::new(field)), ..central })
    }

    fn in_field(field: &Field, place: Place) -> Result<Self, PsfError> {
        let (side, taps) = (2 * field.reach + 1, field.at(place));
        Self::new(side, side, &taps.into_iter().map(f64::from).collect::<Vec<f64>>())
    }

    pub(crate) fn field(&self) -> Option<&Field> {
        self.field.as_deref()
    }

    pub(crate) fn confined_to(self, region: Region) -> Self {
        Self { confines: Some(region), ..self }
    }

    pub(crate) fn confines(&self) -> Option<&Region> {
        self.confines.as_ref()
    }

    /// The kernel at the centre, everywhere.
    pub(crate) fn uniform(&self) -> Self {
        Self { field: None, confines: None, ..self.clone() }
    }

    /// The kernel at a place, or the centre's if none of its light is left there.
    pub(crate) fn at(&self, place: Place) -> Self {
        self.field().and_then(|field| Self::in_field(field, place).ok()).unwrap_or_else(|| self.uniform())
    }

    /// The kernel that blurs least, if it differs across the picture.
    pub(crate) fn narrowest(&self) -> Option<Self> {
        let each = self.field()?.extent.grid(3).map(|place| self.at(place));
        each.max_by(|a, b| a.concentration().total_cmp(&b.concentration()))
    }

    /// The kernel in the middle of a region of a picture.
    #[doc(hidden)]
    pub fn over(&self, image: &Image, region: &Region) -> Self {
        self.at(self.field().map_or([0.0; 2], |field| field.extent.middle(image.corner(), region)))
    }

    /// Among zeros, so that it reaches as far as this. It must not reach further already.
    pub(crate) fn padded(&self, [[left, right], [up, down]]: [[usize; 2]; 2]) -> Self {
        let size = Size { width: left + 1 + right, height: up + 1 + down };
        let mut taps = vec![0.0; size.area()];
        for Tap { x, y, weight } in self.nonzero_taps() {
            taps[(y + up - self.centre[1]) * size.width + x + left - self.centre[0]] = weight;
        }
        Self { size, taps: taps.into(), centre: [left, up], ..self.clone() }
    }

    pub(crate) fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    pub(crate) fn vetted(self) -> Self {
        Self { is_vetted: true, warnings: Vec::new(), ..self }
    }

    /// As sure or as doubtful as another.
    pub(super) fn trusted_as(self, other: &Self) -> Self {
        Self {
            is_measured: other.is_measured,
            is_vetted: other.is_vetted,
            warnings: other.warnings.clone(),
            ..self
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn with_stated(self, stated: Stated) -> Self {
        Self { stated, ..self }
    }

    pub(crate) fn stated(&self) -> Stated {
        self.stated
    }

    pub(crate) fn is_vetted(&self) -> bool {
        self.is_vetted
    }

    /// Marks it as drawn from a formula.
    pub(super) fn exact(self) -> Self {
        Self { warnings: Vec::new(), is_measured: false, ..self }
    }

    /// No measurement gives taps that are all alike.
    pub(crate) fn is_measured(&self) -> bool {
        self.is_measured && self.taps.iter().any(|tap| *tap != self.taps[0])
    }

    pub(crate) fn by_channel(&self) -> Option<&[Psf; 3]> {
        self.by_channel.as_deref()
    }

    /// Other taps of the same size, around the same centre.
    pub(crate) fn with_taps(&self, taps: &[f64]) -> Result<Self, PsfError> {
        let [reach_x, reach_y] = self.reach().map(|[before, after]| before.max(after));
        let psf = Self::new(2 * reach_x + 1, 2 * reach_y + 1, &self.centred(taps, [reach_x, reach_y]))?;
        Ok(Self {
            name: self.name.clone(),
            is_vetted: self.is_vetted,
            confines: self.confines.clone(),
            ..psf
        })
    }

    /// Taps like its own as the picture of a point, in a rectangle that reaches this far from its centre.
    fn centred(&self, taps: &[f64], [reach_x, reach_y]: [usize; 2]) -> Vec<f64> {
        let width = 2 * reach_x + 1;
        let mut values = vec![0.0; width * (2 * reach_y + 1)];
        for (index, &tap) in taps.iter().enumerate() {
            let (x, y) = (index % self.width(), index / self.width());
            values[(reach_y + self.centre[1] - y) * width + reach_x + self.centre[0] - x] = tap;
        }
        values
    }

    /// How far its light lies to the right of its centre, and below it.
    pub(crate) fn centroid(&self) -> [f64; 2] {
        let profiles = self.profiles();
        [0, 1].map(|axis| {
            profiles[axis]
                .iter()
                .zip(0..)
                .map(|(tap, at)| tap * (self.centre[axis] as f64 - f64::from(at)))
                .sum()
        })
    }

    /// The standard deviation of its light along the axis where that is greater.
    pub(crate) fn spread(&self) -> f64 {
        let variance = |profile: Vec<f64>| {
            let moment = |power: i32| {
                profile.iter().zip(0..).map(|(tap, at)| tap * f64::from(at).powi(power)).sum::<f64>()
            };
            moment(2) - moment(1).powi(2)
        };
        self.profiles().map(variance).into_iter().fold(0.0, f64::max).sqrt()
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    pub(crate) fn taps(&self) -> &[f64] {
        &self.taps
    }

    /// How far the blur looks backwards and forwards, along x and then along y.
    pub(crate) fn reach(&self) -> [[usize; 2]; 2] {
        let [x, y] = self.centre;
        [[x, self.width() - 1 - x], [y, self.height() - 1 - y]]
    }

    pub(crate) fn nonzero_taps(&self) -> impl Iterator<Item = Tap> {
        let taps = self.taps.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
        taps.map(|(index, &weight)| Tap { x: index % self.width(), y: index / self.width(), weight })
    }

    /// The sum of the squared weights: one over the number of pixels that a point is spread over.
    pub(crate) fn concentration(&self) -> f64 {
        self.taps.iter().map(|tap| tap * tap).sum()
    }

    /// The taps summed onto the x axis, and onto the y axis.
    pub(crate) fn profiles(&self) -> [Vec<f64>; 2] {
        let rows = || self.taps.chunks_exact(self.width());
        [
            (0..self.width()).map(|x| rows().map(|row| row[x]).sum()).collect(),
            rows().map(|row| row.iter().sum()).collect(),
        ]
    }

    /// The profiles, if their outer product is the PSF to float32 accuracy.
    pub(crate) fn factors(&self) -> Option<[Vec<f64>; 2]> {
        let [along_x, along_y] = self.profiles();
        let products = along_y.iter().flat_map(|y| along_x.iter().map(move |x| x * y));
        let misfit: f64 = products.zip(self.taps()).map(|(product, tap)| (product - tap).abs()).sum();
        (misfit <= 1e-7).then_some([along_x, along_y])
    }

    /// Whether the PSF equals its mirror image about the centre, along each axis.
    pub(crate) fn is_even(&self) -> bool {
        let (width, height) = (self.width(), self.height());
        let matches = |x: usize, y: usize, weight: f64| (self.taps[y * width + x] - weight).abs() < 1e-14;
        self.reach().iter().all(|[before, after]| before == after)
            && self.nonzero_taps().all(|Tap { x, y, weight }| {
                matches(width - 1 - x, y, weight) && matches(x, height - 1 - y, weight)
            })
    }

    /// The PSF with each weight replaced by its magnitude. It is not normalised.
    pub(crate) fn magnitudes(&self) -> Self {
        Self { taps: self.taps.iter().map(|tap| tap.abs()).collect(), ..self.clone() }
    }
}

/// The smallest rectangle that holds the centre and every non-zero value.
fn support(values: &[f64], size: Size) -> Region {
    let (x, y) = (size.width / 2, size.height / 2);
    let mut region = Region { x: x..x + 1, y: y..y + 1 };
    for (index, _) in values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        let (x, y) = (index % size.width, index / size.width);
        region.x = region.x.start.min(x)..region.x.end.max(x + 1);
        region.y = region.y.start.min(y)..region.y.end.max(y + 1);
    }
    region
}

fn likely_mistake(values: &[f64], size: Size, peak: f64) -> Option<String> {
    let Size { width, height } = size;
    if width.min(height) < 5 {
        return None;
    }
    let at = |x: usize, y: usize| values[y * width + x] / peak;
    let total: f64 = values.iter().map(|value| value / peak).sum();
    let (dark_middle, mut rim) = (at(width / 2, height / 2) < 0.1, Vec::new());
    rim.extend((0..width).flat_map(|x| [at(x, 0), at(x, height - 1)]));
    rim.extend((1..height - 1).flat_map(|y| [at(0, y), at(width - 1, y)]));
    rim.sort_by(f64::total_cmp);
    let (low, level) = (rim[rim.len() / 8], rim[rim.len() / 2]);
    let share = level * size.area() as f64 / total;

    if dark_middle && low > 0.9 {
        Some("the PSF is dark on a bright background; invert it".to_owned())
    } else if dark_middle && at(0, 0) >= 0.9 {
        let advice = "centre it first (fftshift), or the picture will be shifted";
        Some(format!(
            "the PSF is brightest in its corner and dark in the middle, as if stored in FFT order; {advice}"
        ))
    } else if share > 0.1 && level < 0.9 && low > 0.6 * level {
        // A box has no peak above its rim, and the rim of a truncated bell falls towards the corners.
        let (percent, advice) =
            (100.0 * share.min(1.0), "subtract it, or the picture will come out too harsh");
        Some(format!(
            "the PSF sits on a bright background that holds about {percent:.0}% of its light; {advice}"
        ))
    } else {
        None
    }
}
