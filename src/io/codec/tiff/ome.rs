//! OME-XML. It is edited in place, and only by cutting or by putting in fixed words, so its text stays as it was.

use std::ops::Range;

use roxmltree::{Document, Node};

use crate::io::sample::{Kind, SampleType};

/// The parser recurses. Real documents are under ten elements deep.
const MOST_DEPTH: usize = 64;

pub struct Ome {
    /// Without the names of files, and without the planes that lie in other ones.
    pub xml: String,
    /// For each page.
    pub channels: Vec<usize>,
    pub has_slices: bool,
    /// Whether some of its planes lie in other files.
    pub is_partial: bool,
}

fn parse(xml: &str) -> Option<Document<'_>> {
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

fn children<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> + Clone {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn pixels<'a, 'x>(document: &'a Document<'x>) -> impl Iterator<Item = Node<'a, 'x>> + Clone {
    children(document.root_element(), "Image").flat_map(|image| children(image, "Pixels"))
}

fn number(node: Node, name: &str) -> Option<usize> {
    node.attribute(name)?.trim().parse::<u32>().ok().map(|number| number as usize)
}

/// The identity of the file that some planes are said to lie in.
fn file_of(planes: Node) -> Option<String> {
    Some(children(planes, "UUID").next()?.text()?.trim().to_owned())
}

impl Ome {
    /// None if it is damaged, or describes none of this file's pages.
    pub fn described(xml: &str, pages: usize) -> Option<Self> {
        let document = parse(xml)?;
        let root = document.root_element();
        let mut files = pixels(&document).flat_map(|pixels| children(pixels, "TiffData")).filter_map(file_of);
        let first = files.next();
        let own = match root.attribute("UUID") {
            _ if files.all(|file| Some(file) == first) => first,
            own => Some(own?.to_owned()),
        };
        let is_own = |planes: &Node| file_of(*planes).is_none_or(|file| Some(file) == own);

        let mut cuts = Vec::from_iter(root.attribute_node("UUID").map(|uuid| (uuid.range(), "")));
        let (mut channels, mut series_start, mut has_slices, mut is_partial) =
            (vec![None; pages], 0, false, false);
        let mut budget = pages.saturating_mul(4);
        for pixels in pixels(&document) {
            let (own, others): (Vec<Node>, Vec<Node>) = children(pixels, "TiffData").partition(is_own);
            is_partial |= !others.is_empty();
            if own.is_empty() && !others.is_empty() {
                cuts.push((pixels.parent()?.range(), ""));
                continue;
            }
            let names = own.iter().flat_map(|planes| children(*planes, "UUID"));
            cuts.extend(others.into_iter().chain(names).map(|node| (node.range(), "")));

            let samples = children(pixels, "Channel")
                .next()
                .and_then(|channel| number(channel, "SamplesPerPixel"))
                .unwrap_or(1);
            let len = |axis: char| {
                (number(pixels, &format!("Size{axis}")).unwrap_or(1)
                    / if axis == 'C' { samples.max(1) } else { 1 })
                .max(1)
            };
            let order = pixels.attribute("DimensionOrder")?.get(2..)?;
            let stride = |axis: char| {
                order
                    .chars()
                    .take_while(|&faster| faster != axis)
                    .fold(1, |stride: usize, faster| stride.saturating_mul(len(faster)))
            };
            for planes in own {
                let first = "ZTC"
                    .chars()
                    .map(|axis| {
                        number(planes, &format!("First{axis}")).unwrap_or(0).saturating_mul(stride(axis))
                    })
                    .fold(0, usize::saturating_add);
                let page = number(planes, "IFD");
                let count =
                    number(planes, "PlaneCount").unwrap_or(if page.is_some() { 1 } else { pages }).min(pages);
                budget = budget.checked_sub(count)?;
                for (channel, plane) in
                    channels.iter_mut().skip(page.unwrap_or(0)).zip(first..first.saturating_add(count))
                {
                    *channel = Some(series_start + plane / stride('C') % len('C'));
                }
            }
            has_slices |= len('Z') > 1;
            series_start += len('C');
        }
        channels.iter().any(Option::is_some).then(|| Self {
            xml: edited(xml, cuts),
            channels: channels.into_iter().map(|channel| channel.unwrap_or(series_start)).collect(),
            has_slices,
            is_partial,
        })
    }
}

/// The same description of little-endian samples of this type.
pub fn retyped(xml: &str, sample: SampleType) -> String {
    let name = match (sample.kind(), sample.size()) {
        (Kind::Unsigned, 1) => "uint8",
        (Kind::Unsigned, 2) => "uint16",
        (Kind::Unsigned, _) => "uint32",
        (Kind::Signed, 1) => "int8",
        (Kind::Signed, 2) => "int16",
        (Kind::Signed, _) => "int32",
        (Kind::Float, 8) => "double",
        (Kind::Float, _) => "float",
    };
    let Some(document) = parse(xml) else { return xml.to_owned() };
    let mut edits = Vec::new();
    for pixels in pixels(&document) {
        let is_changed = pixels.attribute("Type").or(pixels.attribute("PixelType")) != Some(name);
        edits.extend(pixels.attributes().filter_map(|attribute| match attribute.name() {
            "Type" | "PixelType" => Some((attribute.range_value(), name)),
            "BigEndian" => Some((attribute.range_value(), "false")),
            "SignificantBits" if is_changed => Some((attribute.range(), "")),
            _ => None,
        }));
    }
    edited(xml, edits)
}

/// The ranges do not overlap.
fn edited(xml: &str, mut edits: Vec<(Range<usize>, &str)>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut text, mut reached) = (String::with_capacity(xml.len()), 0);
    for (range, replacement) in edits {
        text.extend([xml.get(reached..range.start).unwrap_or_default(), replacement]);
        reached = reached.max(range.end);
    }
    text + xml.get(reached..).unwrap_or_default()
}
