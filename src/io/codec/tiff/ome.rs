//! OME-XML. It is edited in place, and only by cutting or by putting in fixed words and numbers, so its text stays as it was.

use roxmltree::{Document, Node};

use super::instrument::optics_of;
use crate::io::resolution::micrometres;
use crate::io::sample::{Kind, SampleType};
use crate::io::stack::{Role, Series};
use crate::io::xml::{children, cut, edited, parse};
use crate::stack::{Axis, Channel, Stack};

/// What slide scanners and analysis programs call the series that are no pictures of the specimen.
const LABEL_NAMES: [&str; 3] = ["label", "macro", "overview"];
/// The same as a last word. A "DAPI label" is a dye.
const LABEL_WORDS: [&str; 5] = ["labels", "mask", "masks", "segmentation", "thumbnail"];

pub struct Ome {
    /// Without the names of files, and without the planes that are no pages of this one.
    pub xml: String,
    /// They hold each page once.
    pub series: Vec<Series>,
    /// Whether some of its planes lie in other files.
    pub is_partial: bool,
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
    /// None if it is damaged, or describes none of this file's pages. It numbers directories, of which some may be
    /// thumbnails: `pages` holds those that are not, in order.
    pub fn described(xml: &str, pages: &[usize]) -> Option<Self> {
        let document = parse(xml)?;
        let root = document.root_element();
        let mut files = pixels(&document).flat_map(|pixels| children(pixels, "TiffData")).filter_map(file_of);
        let first = files.next();
        let own = match root.attribute("UUID") {
            _ if files.all(|file| Some(file) == first) => first,
            own => Some(own?.to_owned()),
        };
        let is_own = |planes: &Node| file_of(*planes).is_none_or(|file| Some(file) == own);

        let is_thumbnail =
            |planes: &Node| number(*planes, "IFD").is_some_and(|at| pages.binary_search(&at).is_err());

        let mut edits = Vec::from_iter(root.attribute_node("UUID").map(|uuid| cut(uuid.range())));
        let (mut series, mut is_free, mut is_partial) = (Vec::new(), vec![true; pages.len()], false);
        let (mut budget, has_several) = (pages.len().saturating_mul(4), pixels(&document).nth(1).is_some());
        for pixels in pixels(&document) {
            let (kept, gone): (Vec<Node>, Vec<Node>) =
                children(pixels, "TiffData").partition(|planes| is_own(planes) && !is_thumbnail(planes));
            is_partial |= !gone.iter().all(is_own);
            if kept.is_empty() && !gone.is_empty() {
                edits.push(cut(pixels.parent()?.range()));
                continue;
            }
            let names = kept.iter().flat_map(|planes| children(*planes, "UUID"));
            edits.extend(gone.into_iter().chain(names).map(|node| cut(node.range())));

            let (stack, mut frames) = (stack_of(pixels)?, Vec::new());
            for planes in kept {
                let directory = number(planes, "IFD");
                let page = pages.partition_point(|&at| at < directory.unwrap_or(0));
                edits.extend(planes.attribute_node("IFD").map(|at| (at.range_value(), page.to_string())));
                let count = number(planes, "PlaneCount").or(directory.and(Some(1))).unwrap_or(usize::MAX);
                let run =
                    (page..pages.len()).zip(first_frame(planes, &stack)..stack.frame_count()).take(count);
                budget = budget.checked_sub(run.len())?;
                frames.extend(run.filter(|&(page, _)| std::mem::take(&mut is_free[page])));
            }
            frames.sort_by_key(|&(_, frame)| frame);
            let role = role_of(pixels, has_several);
            series.extend(arranged(stack, &frames).into_iter().map(|own| Series { role, ..own }));
        }
        if series.iter().all(|series| series.role == Role::Labels) {
            series.iter_mut().for_each(|series| series.role = Role::Unknown);
        }
        let is_described = !series.is_empty();
        let others = (0..pages.len()).filter(|&page| is_free[page]);
        series.extend(Series::gathered(Axis::Page, others.map(|page| (page, ()))));
        is_described.then(|| Self { xml: edited(xml, edits), series, is_partial })
    }
}

fn stack_of(pixels: Node) -> Option<Stack> {
    let channels = children(pixels, "Channel");
    let samples = channels.clone().next().and_then(|channel| number(channel, "SamplesPerPixel")).unwrap_or(1);
    let axis = |letter: char| {
        let len = number(pixels, &format!("Size{letter}")).unwrap_or(1);
        match letter {
            'Z' => Some((Axis::Depth, len.max(1))),
            'T' => Some((Axis::Time, len.max(1))),
            'C' => Some((Axis::Channel, (len / samples.max(1)).max(1))),
            _ => None,
        }
    };
    let mut stack = Stack::new(pixels.attribute("DimensionOrder")?.chars().rev().filter_map(axis)).ok()?;
    stack.voxel = ['X', 'Y', 'Z'].map(|letter| {
        let [size, unit] = ["", "Unit"].map(|end| pixels.attribute(&*format!("PhysicalSize{letter}{end}")));
        micrometres(size?.trim().parse().ok()?, unit.unwrap_or("µm"))
    });
    let channel = |own: Node| Channel {
        name: own.attribute("Name").map(str::to_owned),
        optics: optics_of(pixels, own),
    };
    stack.channels = channels.map(channel).collect();
    Some(stack)
}

fn first_frame(planes: Node, stack: &Stack) -> usize {
    stack.axes().iter().fold(0, |frame: usize, &(axis, len)| {
        let name = match axis {
            Axis::Depth => "FirstZ",
            Axis::Time => "FirstT",
            _ => "FirstC",
        };
        frame.saturating_mul(len).saturating_add(number(planes, name).unwrap_or(0))
    })
}

fn role_of(pixels: Node, has_several: bool) -> Role {
    let name = pixels.parent().and_then(|image| image.attribute("Name")).unwrap_or_default().to_lowercase();
    let name = name.trim().trim_end_matches(" image");
    let last_word =
        name.rsplit(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or_default();
    match LABEL_NAMES.contains(&name) || LABEL_WORDS.contains(&last_word) {
        _ if !has_several => Role::Picture,
        true => Role::Labels,
        false => Role::Unknown,
    }
}

/// From each page with its frame, in the frames' order. With some missing, each channel becomes a series.
fn arranged(stack: Stack, frames: &[(usize, usize)]) -> Vec<Series> {
    match frames.iter().map(|&(_, frame)| frame).eq(0..stack.frame_count()) {
        true => vec![Series::new(stack, frames.iter().map(|&(page, _)| page))],
        false => Series::gathered(
            if stack.count(Axis::Depth) > 1 { Axis::Depth } else { Axis::Frame },
            frames.iter().map(|&(page, frame)| (page, stack.channel_of(frame))),
        ),
    }
}

/// The same description of little-endian pages of these types.
pub fn retyped(xml: &str, samples: &[SampleType]) -> String {
    let Some(document) = parse(xml) else { return xml.to_owned() };
    let mut edits = Vec::new();
    for pixels in pixels(&document) {
        let page = children(pixels, "TiffData").next().map(|planes| number(planes, "IFD").unwrap_or(0));
        let Some(name) = page.and_then(|page| samples.get(page)).copied().map(type_name) else { continue };
        let is_changed = pixels.attribute("Type").or(pixels.attribute("PixelType")) != Some(name);
        edits.extend(pixels.attributes().filter_map(|attribute| match attribute.name() {
            "Type" | "PixelType" => Some((attribute.range_value(), name.to_owned())),
            "BigEndian" => Some((attribute.range_value(), "false".to_owned())),
            "SignificantBits" if is_changed => Some(cut(attribute.range())),
            _ => None,
        }));
    }
    edited(xml, edits)
}

fn type_name(sample: SampleType) -> &'static str {
    match (sample.kind(), sample.size()) {
        (Kind::Unsigned, 1) => "uint8",
        (Kind::Unsigned, 2) => "uint16",
        (Kind::Unsigned, _) => "uint32",
        (Kind::Signed, 1) => "int8",
        (Kind::Signed, 2) => "int16",
        (Kind::Signed, _) => "int32",
        (Kind::Float, 8) => "double",
        (Kind::Float, _) => "float",
    }
}
