//! Whether a stack is restored in three dimensions, and with which blur.

use super::options::Options;
use crate::{Error, Family, Optics, Search, Stack, VolumeBlur};

/// How a channel's planes are restored.
#[derive(Clone, Debug)]
pub enum Depthwise {
    /// Together, on voxels of this size.
    Whole(VolumeBlur, [Option<f64>; 3]),
    /// One by one, with advice if little is missing for more.
    Sliced(Option<String>),
}

impl Options {
    /// Whether the flags ask for three dimensions, whatever a file says.
    #[doc(hidden)]
    pub fn asks_for_depth(&self) -> bool {
        !self.optics.is_empty() || !self.volume_psfs.is_empty()
    }

    /// Whether the flags say nothing of the blur.
    pub(super) fn leaves_blur_open(&self) -> bool {
        let is_free = |search: &Search| {
            search.family == Family::Any && search.size.is_none() && search.region.is_none()
        };
        self.search.as_ref().is_some_and(is_free)
    }

    /// For one of so many channels of a stack with several planes.
    #[doc(hidden)]
    pub fn depthwise(&self, stack: &Stack, channel: usize, channels: usize) -> Result<Depthwise, Error> {
        let given = for_channel(&self.optics, channel, channels, "the optics have values")?.copied();
        let stated = stack.channels.get(channel).map(|own| own.optics).unwrap_or_default();
        let optics = given.unwrap_or_default().or(stated).with_voxel(stack.voxel);
        let voxel = [optics.pixel.or(stack.voxel[0]), optics.pixel.or(stack.voxel[1]), optics.spacing];
        if let Some(psf) = for_channel(&self.volume_psfs, channel, channels, "the PSF has stacks")? {
            return Ok(Depthwise::Whole(VolumeBlur::Measured(psf.clone()), voxel));
        }
        if given.is_none() && !self.leaves_blur_open() {
            return Ok(Depthwise::Sliced(None));
        }
        if let (None, Some(bar)) = (given, self.settings.bars_counting()) {
            return Ok(Depthwise::Sliced(Some(format!(
                "to restore it in three dimensions, leave out the {bar}"
            ))));
        }

        // A file that does not say may be of any kind, and the wrong PSF would spoil it.
        let lacks_mode = given.is_none() && optics.mode.is_none();
        let missing = Vec::from_iter(lacks_mode.then_some("mode").into_iter().chain(optics.missing()));
        let it = if channels > 1 { format!("channel {}", channel + 1) } else { "it".to_owned() };
        match optics.validate() {
            Err(error) if given.is_some() => Err(error),
            Err(error) => Ok(Depthwise::Sliced(Some(format!(
                "in the file's optics {error}, and give the right value with --optics"
            )))),
            Ok(()) if missing.is_empty() => Ok(Depthwise::Whole(VolumeBlur::Optics(optics), voxel)),
            Ok(()) => Ok(Depthwise::Sliced(Some(format!(
                "to restore {it} in three dimensions, add {}",
                wanted(&missing, &optics)
            )))),
        }
    }
}

/// One entry serves all channels.
fn for_channel<'a, T>(
    entries: &'a [T],
    channel: usize,
    channels: usize,
    what: &str,
) -> Result<Option<&'a T>, Error> {
    match entries.len() {
        0 | 1 => Ok(entries.first()),
        count if count == channels => Ok(entries.get(channel)),
        count => Err(Error::Setting(format!(
            "{what} for {count} channels, but the picture has {channels}; give one, or one for each"
        ))),
    }
}

/// The flag that gives these keys.
pub(super) fn wanted(keys: &[&str], optics: &Optics) -> String {
    let pair = |key: &&str| match *key {
        "mode" => "mode=MODE".to_owned(),
        "na" => "na=APERTURE".to_owned(),
        "immersion" => "immersion=MEDIUM".to_owned(),
        "emission" | "excitation" => format!("{key}=NANOMETRES"),
        _ => format!("{key}=MICROMETRES"),
    };
    let notes = [
        (keys.contains(&"mode"), "; MODE is widefield, confocal, two-photon or light-sheet"),
        (optics.mode.is_none() && !keys.contains(&"mode"), ", and the mode unless it is wide field"),
        (keys.contains(&"immersion"), "; MEDIUM is oil, water, glycerol, silicone or air"),
    ];
    let note = String::from_iter(notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)));
    format!("--optics {}{note}", Vec::from_iter(keys.iter().map(pair)).join(","))
}
