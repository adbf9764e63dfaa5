//! XML that is edited in place, so that the rest of its text stays as it was.

use std::ops::Range;

use roxmltree::{Document, Node};

/// The parser recurses. Real documents are under twenty elements deep.
const MOST_DEPTH: usize = 64;

/// A stretch of the text, and what takes its place.
pub(super) type Edit = (Range<usize>, String);

pub(super) fn parse(xml: &str) -> Option<Document<'_>> {
    let mut depth = 0usize;
    for tag in xml.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let is_empty = tag
            .split_once('>')
            .is_some_and(|(inside, _)| inside.ends_with('/') && inside.matches(['"', '\'']).count() % 2 == 0);
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_empty) };
        if depth > MOST_DEPTH {
            return None;
        }
    }
    Document::parse(xml).ok()
}

pub(super) fn children<'a, 'x>(
    node: Node<'a, 'x>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'x>> + Clone {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// Whether it has an element called OME, with or without a namespace's prefix.
pub(super) fn is_ome(text: &str) -> bool {
    let mut names = text.split('<').skip(1).filter_map(|tag| tag.split([' ', '\t', '\r', '\n', '>']).next());
    names.any(|name| name.rsplit(':').next() == Some("OME"))
}

pub(super) fn cut(range: Range<usize>) -> Edit {
    (range, String::new())
}

/// An edit within another counts for nothing.
pub(super) fn edited(xml: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut text, mut reached) = (String::with_capacity(xml.len()), 0);
    for (range, replacement) in edits {
        if let Some(kept) = xml.get(reached..range.start) {
            text.extend([kept, &replacement]);
            reached = range.end;
        }
    }
    text + xml.get(reached..).unwrap_or_default()
}
