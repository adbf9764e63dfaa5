//! What a file says about how its pages belong together.

use std::collections::HashMap;
use std::hash::Hash;

use crate::stack::{Axis, Stack};

/// Pages of one size that make up a stack.
#[derive(Clone, Debug)]
pub struct Series {
    pub stack: Stack,
    /// The page that holds each frame.
    pub pages: Vec<usize>,
    pub(super) role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Picture,
    /// Its file calls it a slide's label, a mask or the like.
    Labels,
    /// It is one of several, in a format that may hold either.
    Unknown,
}

impl Series {
    pub(super) fn new(stack: Stack, pages: impl IntoIterator<Item = usize>) -> Self {
        Self { stack, pages: Vec::from_iter(pages), role: Role::Picture }
    }

    /// At least one page, along one axis.
    pub(super) fn along(axis: Axis, pages: impl IntoIterator<Item = usize>) -> Self {
        let pages = Vec::from_iter(pages);
        Self::new(Stack::new([(axis, pages.len())]).unwrap_or_default(), pages)
    }

    /// For pages that fill no grid: a series for each key that they come with.
    pub(super) fn gathered(axis: Axis, pages: impl Iterator<Item = (usize, impl Eq + Hash)>) -> Vec<Self> {
        let mut groups = HashMap::<_, Vec<usize>>::new();
        pages.for_each(|(page, key)| groups.entry(key).or_default().push(page));
        let mut series = Vec::from_iter(groups.into_values().map(|pages| Self::along(axis, pages)));
        series.sort_by_key(|series| series.pages[0]);
        series
    }
}

/// The axis that holds a stack's planes. If they `are_assumed` to be there, one without a name may.
pub(super) fn depth_axis(stack: &Stack, are_assumed: bool) -> Axis {
    let unnamed = [Axis::Frame, Axis::Page].into_iter().find(|&axis| stack.count(axis) > 1);
    unnamed.filter(|_| are_assumed && stack.count(Axis::Depth) == 1).unwrap_or(Axis::Depth)
}

pub(super) struct Contents<Place> {
    /// Where a decoder finds each page.
    pub places: Vec<Place>,
    /// Each page is in exactly one.
    pub series: Vec<Series>,
    /// What the file holds beside its pages, and no output will.
    pub dropped: Vec<String>,
}

impl<Place> Contents<Place> {
    pub fn single(place: Place) -> Self {
        Self { places: vec![place], series: vec![Series::new(Stack::default(), [0])], dropped: Vec::new() }
    }

    pub fn map<Other>(self, convert: impl Fn(Place) -> Other) -> Contents<Other> {
        let Self { places, series, dropped } = self;
        Contents { places: places.into_iter().map(convert).collect(), series, dropped }
    }
}
