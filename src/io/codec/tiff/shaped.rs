//! tifffile's description of an array, in JSON.

use serde_json::{Map, Value};

use crate::io::ifd::{Directory, Field, tag};
use crate::stack::{Axis, Stack};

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

    /// Whether only the first page has a directory.
    pub fn is_truncated(&self) -> bool {
        self.entries.get("truncated") == Some(&Value::Bool(true))
    }

    pub fn is_only_a_shape(&self) -> bool {
        self.entries.len() == 1
    }

    pub fn stack(&self) -> Stack {
        let axis = |&(letter, len): &(Option<char>, usize)| match letter {
            Some('T') => (Axis::Time, len),
            Some('Z') => (Axis::Depth, len),
            Some('C') => (Axis::Channel, len),
            _ => (Axis::Page, len),
        };
        Stack::new(self.axes.iter().map(axis)).unwrap_or_default()
    }

    /// For an output, in which every page has a directory.
    pub fn fields(mut self) -> Directory {
        self.entries.shift_remove("truncated");
        // tifffile knows its own description by this spacing.
        let text = Value::Object(self.entries).to_string().replacen("\"shape\":", "\"shape\": ", 1);
        Directory { fields: [(tag::DESCRIPTION, Field::text(&text))].into(), ..Directory::default() }
    }
}
