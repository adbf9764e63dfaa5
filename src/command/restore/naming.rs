//! Default names for results.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::io::Format;

/// An input file, and the folder that its result goes to.
pub struct Source {
    pub path: PathBuf,
    pub folder: PathBuf,
}

/// Gives each source a name that no other has, and that is no input's.
///
/// Sources that would share a name all take a longer one, drawn from their own paths. So a name never
/// passes from one input to another when a batch is resumed with more files.
pub fn name_outputs(
    sources: &[Source],
    format_for: impl Fn(Format) -> Format,
    tag: &str,
    read: &HashSet<OsString>,
) -> Vec<PathBuf> {
    let extensions: Vec<OsString> =
        sources.iter().map(|source| extension_for(&source.path, &format_for)).collect();
    let candidate = |index: usize, level: usize| {
        let Source { path, folder } = &sources[index];
        let parent = resolved(folder_of(path));
        let parts = match level {
            0 => vec![stem_of(path)],
            1 => vec![name_of(path).to_owned()],
            2 => vec![name_of(&parent).to_owned(), name_of(path).to_owned()],
            _ => vec![
                name_of(&parent).to_owned(),
                name_of(path).to_owned(),
                (index + 1).to_string().repeat(level - 2).into(),
            ],
        };
        folder.join([&parts[..], &[tag.into(), extensions[index].clone()]].concat().join(OsStr::new(".")))
    };
    let mut levels = vec![0; sources.len()];
    loop {
        let outputs: Vec<PathBuf> =
            levels.iter().enumerate().map(|(index, &level)| candidate(index, level)).collect();
        let identities: Vec<OsString> = outputs.iter().map(|path| identity(path)).collect();
        let mut claims: HashMap<&OsString, usize> = HashMap::new();
        identities.iter().for_each(|identity| *claims.entry(identity).or_default() += 1);
        let clashing: Vec<usize> = (0..sources.len())
            .filter(|&index| claims[&identities[index]] > 1 || read.contains(&identities[index]))
            .collect();
        if clashing.is_empty() {
            return outputs;
        }
        clashing.into_iter().for_each(|index| levels[index] += 1);
    }
}

/// The input's own extension if that names the output's format, and otherwise the format's usual one.
fn extension_for(input: &Path, format_for: impl Fn(Format) -> Format) -> OsString {
    let named = Format::from_path(input).ok();
    let format = format_for(Format::sniff(input).ok().flatten().or(named).unwrap_or(Format::Png));
    input.extension().filter(|_| named == Some(format)).unwrap_or(format.extension().as_ref()).to_owned()
}

/// `photos.TAG` beside `photos`.
pub fn sibling(folder: &Path, tag: &str) -> PathBuf {
    let folder = if folder.file_name().is_some() { folder.components().collect() } else { resolved(folder) };
    folder.with_added_extension(tag)
}

pub fn is_result(path: &Path, tag: &str) -> bool {
    name_of(path).to_string_lossy().contains(&format!(".{tag}."))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// `sky` for `sky.fits`, and for `sky.fits.fz` too.
fn stem_of(path: &Path) -> OsString {
    let is_packed =
        path.extension().is_some_and(|own| ["fz", "gz"].iter().any(|known| own.eq_ignore_ascii_case(known)));
    let unpacked =
        Some(path.with_extension("")).filter(|inner| is_packed && Format::from_path(inner).is_ok());
    unpacked.as_deref().unwrap_or(path).file_stem().unwrap_or_default().to_owned()
}

fn name_of(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}

/// The absolute path with links resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    absolute.canonicalize().unwrap_or_else(|_| {
        absolute.parent().map_or(absolute.clone(), |parent| resolved(parent).join(name_of(&absolute)))
    })
}

/// Equal for paths that may be one file, on a file system that ignores case too.
pub fn identity(path: &Path) -> OsString {
    resolved(path).to_string_lossy().to_lowercase().into()
}
