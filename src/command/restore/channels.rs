//! The treatment of each of a file's channels, decided when its first page comes up.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::mask::masked;
use super::volumes::Workshop;
use crate::command::failure::Failure;
use crate::io::Series;
use crate::{Estimate, Image, Treatment, Verdict};

#[derive(Default)]
pub struct Channels(HashMap<(usize, usize), Decided>);

pub struct Decided {
    pub treatment: Treatment,
    /// The page that it was decided from. Labels have none, and are only copied.
    pub telling: Option<usize>,
}

impl Channels {
    /// For a page that is at hand, with its number.
    pub fn of(
        &mut self,
        (page, at_hand): (usize, &Arc<Image>),
        Workshop { reader, scout, options, mask, .. }: &mut Workshop,
    ) -> Result<&Decided, Failure> {
        let (series, channel) = reader.channel(page);
        let vacancy = match self.0.entry((series, channel)) {
            Entry::Occupied(decided) => return Ok(decided.into_mut()),
            Entry::Vacant(vacancy) => vacancy,
        };
        let Series { stack, pages, .. } = reader.series()[series].clone();
        if reader.holds_labels(series)? {
            let mut treatment = Treatment::new(0, None, options.settings.clone());
            treatment.estimate = Some(Estimate::of_labels());
            treatment
                .warnings
                .push(format!("series {} holds labels or an overview, and was only copied", series + 1));
            return Ok(vacancy.insert(Decided { treatment, telling: None }));
        }
        let mut read = |wanted: usize| match wanted == page {
            true => Ok(Some(Arc::clone(at_hand))),
            false => reader
                .page(wanted)?
                .map(|own| Ok(Arc::new(masked(own, *mask, &options.settings)?.image)))
                .transpose(),
        };
        let treatment = options.planner(&stack).decide(scout, channel, |windows| {
            windows
                .iter()
                .filter_map(|window| read(pages[window.frame]).transpose())
                .collect::<Result<_, Failure>>()
        })?;
        if treatment.estimate.as_ref().is_some_and(|estimate| estimate.verdict == Verdict::Interrupted) {
            return Err(Failure::Interrupted);
        }
        Ok(vacancy.insert(Decided { telling: Some(pages[treatment.frame]), treatment }))
    }
}
