//! tifffile's description of an array, in JSON.

use serde_json::{Map, Value};

use crate::io::ifd::{Directory, Field, tag};

pub struct Shaped {
    entries: Map<String, Value>,
    /// The lengths of the axes that run over pages, slowest first, with their letters if they have any.
    axes: Vec<(Option<char>, usize)>,
}

impl Shaped {
    /// None unless the shape ends in a page of so many samples.
    pub fn described(description: &str, page_samples: usize) -> Option<Self> {
        let entries: Map<String, Value> = serde_json::from_str(description).ok()?;
        let lengths = entries
            .get("shape")?
            .as_array()?
            .iter()
            .map(|len| usize::try_from(len.as_u64()?).ok().filter(|&len| len > 0));
        let letters = entries.get("axes").and_then(Value::as_str).unwrap_or_default().chars().map(Some);
        let mut axes: Vec<(Option<char>, usize)> =
            letters.chain(std::iter::repeat(None)).zip(lengths.collect::<Option<Vec<usize>>>()?).collect();
        axes.iter().try_fold(1usize, |product, (_, len)| product.checked_mul(*len))?;
        let mut samples = 1;
        while samples < page_samples {
            samples *= axes.pop()?.1;
        }
        (samples == page_samples).then_some(Self { entries, axes })
    }

    pub fn pages(&self) -> usize {
        self.axes.iter().map(|(_, len)| len).product()
    }

    /// Whether only the first page has a directory.
    pub fn is_truncated(&self) -> bool {
        self.entries.get("truncated") == Some(&Value::Bool(true))
    }

    pub fn is_only_a_shape(&self) -> bool {
        self.entries.len() == 1
    }

    pub fn has_axes(&self) -> bool {
        self.axes.iter().all(|&(letter, len)| len == 1 || letter.is_some_and(|letter| "TZC".contains(letter)))
    }

    pub fn len(&self, axis: char) -> usize {
        self.axes.iter().find(|(letter, _)| *letter == Some(axis)).map_or(1, |(_, len)| *len)
    }

    pub fn channel(&self, page: usize) -> usize {
        let faster = self.axes.iter().rev().take_while(|(letter, _)| *letter != Some('C'));
        page / faster.map(|(_, len)| len).product::<usize>() % self.len('C')
    }

    /// For an output, in which every page has a directory.
    pub fn fields(mut self) -> Directory {
        self.entries.shift_remove("truncated");
        // tifffile knows its own description by this spacing.
        let text = Value::Object(self.entries).to_string().replacen("\"shape\":", "\"shape\": ", 1);
        Directory { fields: [(tag::DESCRIPTION, Field::text(&text))].into(), ..Directory::default() }
    }
}
