//! What we carry without knowing its meaning, and so only into a file of the same format.

use std::fmt;

use super::format::Format;
use super::ifd::Directory;

#[derive(Clone)]
pub(super) enum Private {
    /// Each chunk's type and data.
    Png(Vec<([u8; 4], Vec<u8>)>),
    /// Each segment's marker and data.
    Jpeg(Vec<(u8, Vec<u8>)>),
    Tiff(Directory),
}

impl Private {
    pub fn format(&self) -> Format {
        match self {
            Self::Png(_) => Format::Png,
            Self::Jpeg(_) => Format::Jpeg,
            Self::Tiff(_) => Format::Tiff,
        }
    }

    /// None if it holds nothing.
    pub fn description(&self) -> Option<String> {
        let (kind, mut names): (&str, Vec<String>) = match self {
            Self::Png(chunks) => {
                ("chunks", chunks.iter().map(|(name, _)| name.escape_ascii().to_string()).collect())
            }
            Self::Jpeg(segments) => {
                ("segments", segments.iter().map(|(marker, _)| format!("APP{}", marker & 0x0F)).collect())
            }
            Self::Tiff(directory) => ("tags", directory.fields.keys().map(u16::to_string).collect()),
        };
        names.sort();
        names.dedup();
        (!names.is_empty()).then(|| format!("data in the {} {kind} {}", self.format(), names.join(", ")))
    }
}

impl fmt::Debug for Private {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.description().fmt(formatter)
    }
}
