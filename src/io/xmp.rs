//! XMP packets, which hold a photograph's rating, keywords and history of edits.

use super::xml;

const TIFF: &str = "http://ns.adobe.com/tiff/1.0/";

/// A gain map's description, and the list of what follows a JPEG's picture.
const OF_APPENDED_PARTS: [&str; 2] =
    ["http://ns.adobe.com/hdr-gain-map/1.0/", "http://ns.google.com/photos/1.0/container/"];
const PHONE_CAMERA: &str = "http://ns.google.com/photos/1.0/camera/";

#[derive(Clone, Debug)]
pub(super) struct Xmp(pub Vec<u8>);

impl Xmp {
    /// Says that the picture is upright, if it has been turned, and no longer announces a gain map or a video.
    /// A packet that cannot be parsed stays as it is.
    pub fn update(&mut self, was_turned: bool) {
        let Ok(text) = str::from_utf8(&self.0).map(|text| text.trim_end_matches('\0')) else { return };
        let Some(document) = xml::parse(text) else { return };
        let is_orientation = |space, name| was_turned && (space, name) == (Some(TIFF), "Orientation");
        let is_stale = |space: Option<&str>, name: &str| match space {
            Some(PHONE_CAMERA) => name.starts_with("MotionPhoto") || name.starts_with("MicroVideo"),
            _ => space.is_some_and(|space| OF_APPENDED_PARTS.contains(&space)),
        };
        let mut edits = Vec::new();
        for node in document.descendants() {
            let (space, name) = (node.tag_name().namespace(), node.tag_name().name());
            if is_stale(space, name) {
                edits.push(xml::cut(node.range()));
            } else if is_orientation(space, name) {
                edits.extend(node.first_child().map(|value| (value.range(), "1".to_owned())));
            }
            for attribute in node.attributes() {
                if is_stale(attribute.namespace(), attribute.name()) {
                    edits.push(xml::cut(attribute.range()));
                } else if is_orientation(attribute.namespace(), attribute.name()) {
                    edits.push((attribute.range_value(), "1".to_owned()));
                }
            }
        }
        self.0 = xml::edited(text, edits).into_bytes();
    }
}
