//! What a microscope's PSF depends on.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// How a microscope lights and sees its specimen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mode {
    /// All of it is lit at once.
    WideField,
    /// One point is lit, and seen through a pinhole.
    Confocal,
    /// One point is lit, and shines by the square of that light.
    TwoPhoton,
    /// One plane is lit from the side.
    LightSheet,
}

const MODES: [(&str, Mode); 4] = [
    ("widefield", Mode::WideField),
    ("confocal", Mode::Confocal),
    ("two-photon", Mode::TwoPhoton),
    ("light-sheet", Mode::LightSheet),
];

const MEDIA: [(&str, f64); 5] =
    [("oil", 1.515), ("water", 1.333), ("glycerol", 1.47), ("silicone", 1.406), ("air", 1.0)];

/// What is known of a microscope, for one channel.
///
/// ```
/// let channels = nfb_gpu::Optics::parse("na=1.4, immersion=oil, emission=460/520")?;
/// assert_eq!(channels[1].emission, Some(520.0));
/// assert_eq!(channels[1].missing(), ["pixel", "spacing"]);
/// # Ok::<(), nfb_gpu::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Optics {
    /// Default: wide field.
    pub mode: Option<Mode>,
    /// The objective's numerical aperture.
    pub na: Option<f64>,
    /// The wavelength that the dye gives off, in nanometres.
    pub emission: Option<f64>,
    /// The wavelength that lights it, in nanometres. Default: a little under the emission's.
    pub excitation: Option<f64>,
    /// The refractive index of the objective's medium.
    pub immersion: Option<f64>,
    /// That of the specimen. Default: the immersion's, or a cell's if a depth is given or found.
    pub sample: Option<f64>,
    /// How far the stack's middle lies from the coverslip, in micrometres. It is negative if later planes are nearer
    /// to that. Default: fitted to a wide-field stack, and otherwise 0.
    pub depth: Option<f64>,
    /// The pinhole's diameter in Airy units. Default: 1.
    pub pinhole: Option<f64>,
    /// A light sheet's full width at half maximum, in micrometres.
    pub sheet: Option<f64>,
    /// A pixel's side in the specimen, in micrometres.
    pub pixel: Option<f64>,
    /// The distance between planes, in micrometres.
    pub spacing: Option<f64>,
}

/// A number's name, its limits, and their unit.
type Key = (&'static str, [f64; 2], &'static str);

const KEYS: [Key; 10] = [
    ("na", [0.01, 1.7], ""),
    ("emission", [200.0, 2000.0], " nm"),
    ("excitation", [200.0, 2000.0], " nm"),
    ("immersion", [1.0, 2.0], ""),
    ("sample", [1.0, 2.0], ""),
    ("depth", [-1000.0, 1000.0], " µm"),
    ("pinhole", [0.05, 20.0], " Airy units"),
    ("sheet", [0.1, 100.0], " µm"),
    ("pixel", [0.005, 20.0], " µm"),
    ("spacing", [0.005, 40.0], " µm"),
];

impl Optics {
    /// In the order of [`KEYS`].
    fn numbers(&mut self) -> [&mut Option<f64>; KEYS.len()] {
        let Self {
            na, emission, excitation, immersion, sample, depth, pinhole, sheet, pixel, spacing, ..
        } = self;
        [na, emission, excitation, immersion, sample, depth, pinhole, sheet, pixel, spacing]
    }

    fn known(mut self) -> impl Iterator<Item = (Key, f64)> {
        KEYS.into_iter()
            .zip(self.numbers().map(|number| *number))
            .filter_map(|(key, number)| Some((key, number?)))
    }

    /// From `KEY=VALUE,...`, with the fields' names as keys. A value such as `460/520` has one part for each channel.
    /// Without any such, the result is one entry that serves for all. A pinhole or a sheet implies its mode.
    pub fn parse(text: &str) -> Result<Vec<Self>, Error> {
        let refuse = |why: String| Err(Error::Setting(why));
        let (mut channels, mut seen) = (vec![Self::default()], Vec::new());
        for pair in text.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let Some((key, values)) = pair.split_once('=') else {
                return refuse(format!(
                    "'{pair}' is not KEY=VALUE; write the optics as na=1.4,emission=520,immersion=oil"
                ));
            };
            let (key, values) = (key.trim().to_lowercase(), Vec::from_iter(values.split('/')));
            if seen.contains(&key) {
                return refuse(format!(
                    "the optics name {key} twice; give one for each channel as {key}=A/B"
                ));
            }
            match (channels.len(), values.len()) {
                (1, count) => channels = vec![channels[0]; count],
                (known, count) if count > 1 && count != known => {
                    return refuse(format!(
                        "{key} has {count} values and another key {known}; give one, or one for each channel"
                    ));
                }
                _ => {}
            }
            for (channel, value) in channels.iter_mut().zip(values.iter().cycle()) {
                channel.set(&key, &value.trim().to_lowercase())?;
            }
            seen.push(key);
        }
        for own in &mut channels {
            own.mode =
                own.mode.or(own.sheet.and(Some(Mode::LightSheet))).or(own.pinhole.and(Some(Mode::Confocal)));
        }
        channels.iter().try_for_each(Self::validate).map(|()| channels)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let refuse = |what: &str| Error::Setting(format!("{key} must be {what}, not '{value}'"));
        if key == "mode" {
            let letters = |name: &str| name.replace(['-', '_', ' '], "");
            let mode = MODES.iter().find(|(name, _)| letters(name) == letters(value));
            self.mode = Some(mode.ok_or_else(|| refuse("widefield, confocal, two-photon or light-sheet"))?.1);
            return Ok(());
        }
        let index = KEYS.iter().position(|(name, ..)| *name == key).ok_or_else(|| {
            Error::Setting(format!(
                "the optics have no '{key}'; use mode, {}",
                KEYS.map(|key| key.0).join(", ")
            ))
        })?;
        let number = match key {
            "immersion" | "sample" => Self::index_of(value)
                .or(value.parse().ok())
                .ok_or_else(|| refuse("a refractive index, or oil, water, glycerol, silicone or air")),
            _ => value.parse().map_err(|_| refuse("a number without its unit")),
        };
        *self.numbers()[index] = Some(number?);
        Ok(())
    }

    /// The refractive index of a medium, by its name in lower case.
    pub(crate) fn index_of(medium: &str) -> Option<f64> {
        MEDIA.iter().find(|(name, _)| *name == medium).map(|(_, index)| *index)
    }

    /// With what it lacks taken from another.
    #[must_use]
    pub fn or(mut self, mut other: Self) -> Self {
        self.numbers().into_iter().zip(other.numbers()).for_each(|(own, other)| *own = own.or(*other));
        Self { mode: self.mode.or(other.mode), ..self }
    }

    /// The keys that are still needed for a PSF.
    pub fn missing(&self) -> Vec<&'static str> {
        let needs = [
            ("na", self.na.is_none()),
            ("emission", self.emission.is_none() && self.mode != Some(Mode::TwoPhoton)),
            ("excitation", self.excitation.is_none() && self.mode == Some(Mode::TwoPhoton)),
            ("immersion", self.immersion.is_none()),
            ("sheet", self.sheet.is_none() && self.mode == Some(Mode::LightSheet)),
            ("pixel", self.pixel.is_none()),
            ("spacing", self.spacing.is_none()),
        ];
        needs.into_iter().filter(|(_, is_missing)| *is_missing).map(|(name, _)| name).collect()
    }

    /// Checks that such a microscope can be.
    pub fn validate(&self) -> Result<(), Error> {
        if let Some(((name, [least, most], unit), value)) =
            self.known().find(|((_, [least, most], _), value)| !(least..=most).contains(&value))
        {
            let advice = if unit.ends_with('m') { "check its unit" } else { "check it" };
            return Err(Error::Setting(format!(
                "{name} must be from {least} to {most}{unit}, not {value}; {advice}"
            )));
        }
        if let (Some(Mode::Confocal), Some(lit), Some(seen)) = (self.mode, self.excitation, self.emission)
            && lit > seen
        {
            return Err(Error::Setting(format!(
                "a dye that is lit at {lit} nm does not shine at {seen} nm; swap the two, or make the mode two-photon"
            )));
        }
        match (self.na, self.immersion) {
            (Some(na), Some(index)) if na >= index => Err(Error::Setting(format!(
                "an aperture of {na} is not possible in an immersion of index {index}; correct na or immersion"
            ))),
            _ => Ok(()),
        }
    }
}

/// As [`Optics::parse`] takes it.
impl fmt::Display for Optics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode =
            MODES.iter().find(|(_, mode)| Some(*mode) == self.mode).map(|(name, _)| format!("mode={name}"));
        let numbers =
            self.known().map(|((name, ..), value)| format!("{name}={}", (value * 1e5).round() / 1e5));
        formatter.write_str(&Vec::from_iter(mode.into_iter().chain(numbers)).join(","))
    }
}
