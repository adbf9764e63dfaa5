//! The fields of a page that are not about its samples, on their way in and out.

use std::ops::RangeInclusive;

use crate::io::encoding::Encoding;
use crate::io::exif::{DESCRIPTIVE_TAGS, Exif};
use crate::io::ifd::{Directory, Field, describes_a_stack, tag};
use crate::io::iptc::Iptc;
use crate::io::private::Private;
use crate::io::raster::{Colour, Raster};
use crate::io::sample::{ByteOrder, Kind, SampleType};
use crate::io::xmp::Xmp;

/// The tags that say how samples are stored, or that reach an output in another way.
const OF_THE_STORAGE: [RangeInclusive<u16>; 15] = [
    254..=266,
    273..=284,
    288..=289,
    292..=293,
    296..=296,
    317..=317,
    320..=328,
    330..=342,
    347..=347,
    512..=521,
    529..=532,
    32995..=32998,
    tag::EXIF_DIRECTORY..=tag::EXIF_DIRECTORY,
    tag::GPS_DIRECTORY..=tag::GPS_DIRECTORY,
    tag::IMAGEJ_LENGTHS..=tag::IMAGEJ_METADATA,
];

/// The tags whose values point into their file, or hold its pixels a second time.
const IMMOVABLE: [(&[u16], &str); 6] = [
    (&[33628, 33629, 33630, 33631], "MetaMorph's own tags"),
    (&[34412], "Zeiss's LSM settings"),
    (&[33471, 33560], "Olympus's own tags"),
    (&[37706], "TVIPS's own tags"),
    (&[37724], "Photoshop's layers"),
    (&[65426, 65432], "Hamamatsu's index of blocks"),
];

/// GeoTIFF's map from rows and columns to the ground.
const OF_THE_GRID: [u16; 3] = [33550, 33922, 34264];

pub fn attach(mut directory: Directory, order: ByteOrder, is_in_envelope: bool, raster: &mut Raster) {
    let metadata = &mut raster.metadata;
    raster.orientation = directory.number(tag::ORIENTATION).unwrap_or(1);
    metadata.resolution = directory.resolution();
    if matches!(raster.colour, Colour::Grey | Colour::Rgb) {
        // A value that the samples cannot take marks none of them.
        let is_possible = |&value: &f64| NoData::new(value, raster.sample).value == value;
        metadata.no_data = directory.text(tag::NO_DATA).trim().parse().ok().filter(is_possible);
        let as_stored =
            |value: f64| if raster.sample == SampleType::F32 { f64::from(value as f32) } else { value };
        raster.blank = metadata.no_data.map(as_stored);
    }
    let [icc, xmp, records, resources] = [tag::ICC_PROFILE, tag::XMP, tag::IPTC, tag::PHOTOSHOP]
        .map(|tag| directory.fields.remove(&tag).map(|field| field.into_stored(order)));
    (metadata.icc, metadata.xmp) = (icc, xmp.map(Xmp));
    metadata.iptc = resources.and_then(|block| Iptc::read(&block, &mut metadata.dropped));
    if let Some(records) = records {
        metadata.iptc = Some(metadata.iptc.take().unwrap_or_default().with_records(&records));
    }

    let mut private = Directory::default();
    let is_private =
        |tag: &u16| !DESCRIPTIVE_TAGS.contains(tag) && !OF_THE_STORAGE.iter().any(|own| own.contains(tag));
    for (tag, field) in directory.fields.extract_if(.., |tag, _| is_private(tag)) {
        match IMMOVABLE.iter().find(|(tags, _)| tags.contains(&tag)) {
            Some((_, what)) => metadata.dropped.push((*what).to_owned()),
            None if field.is_link() => metadata.dropped.push(format!("the directory under TIFF tag {tag}")),
            None if raster.orientation > 1 && OF_THE_GRID.contains(&tag) => {
                metadata.dropped.push("the place on the map, as the picture was turned".to_owned());
            }
            None => drop(private.fields.insert(tag, field)),
        }
    }
    metadata.private = Some(Private::Tiff(private));

    // What is true of the output's layout goes in the envelope.
    let description = directory.description();
    if describes_a_stack(&description) {
        directory.fields.remove(&tag::DESCRIPTION);
        directory.remark.take().into_iter().for_each(|remark| directory.describe(remark));
        if !is_in_envelope && description.starts_with('{') && description.matches("\":").count() > 1 {
            metadata.dropped.push("the notes that tifffile keeps with an array".to_owned());
        }
    }
    metadata.exif = Exif::from_directory(directory);
}

pub fn fields(encoding: &Encoding) -> Directory {
    let (metadata, mut directory) =
        (encoding.metadata, encoding.exif.map(Exif::to_directory).unwrap_or_default());
    if let Some(Private::Tiff(private)) = &metadata.private {
        directory.fields.extend(private.fields.clone());
    }
    let changed = NoData::of(encoding).filter(|own| Some(own.value) != metadata.no_data);
    let fields = [
        (tag::ICC_PROFILE, encoding.icc.map(Field::opaque)),
        (tag::XMP, metadata.xmp.as_ref().map(|xmp| Field::of_bytes(&xmp.0))),
        (tag::IPTC, metadata.iptc.as_ref().and_then(Iptc::records).map(Field::opaque)),
        (tag::PHOTOSHOP, metadata.iptc.as_ref().map(|iptc| Field::of_bytes(&iptc.block()))),
        (tag::NO_DATA, changed.map(|own| Field::text(&own.value.to_string()))),
    ];
    directory.fields.extend(fields.into_iter().filter_map(|(tag, field)| Some((tag, field?))));
    metadata.resolution.into_iter().for_each(|resolution| directory.set_resolution(resolution));
    directory
}

/// The value that stands for a missing sample in an output, and that no other sample may take.
#[derive(Clone, Copy)]
pub struct NoData {
    value: f64,
    /// The least and the greatest integer. There are none for floats.
    range: Option<[f64; 2]>,
}

impl NoData {
    fn new(value: f64, sample: SampleType) -> Self {
        let highest = sample.full_scale();
        let lowest = if sample.kind() == Kind::Signed { -highest - 1.0 } else { 0.0 };
        match sample.is_float() {
            true => Self { value, range: None },
            false => Self { value: value.round().clamp(lowest, highest), range: Some([lowest, highest]) },
        }
    }

    pub fn of(encoding: &Encoding) -> Option<Self> {
        Some(Self::new(encoding.metadata.no_data?, encoding.sample))
    }

    pub fn stored(self, value: f64) -> f64 {
        match self.range {
            _ if value.is_nan() => self.value,
            None if value as f32 == self.value as f32 => (value as f32).next_up().into(),
            Some([lowest, highest]) if value.round().clamp(lowest, highest) == self.value => {
                self.value + if self.value < highest { 1.0 } else { -1.0 }
            }
            _ => value,
        }
    }
}
