//! What a HEIC file lists beside its main picture, which the decoder does not tell.

use std::collections::BTreeSet;

use crate::io::sample::ByteOrder;

/// Each one's type and contents, as far as they are whole.
fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let head = bytes.get(..8)?;
        let (start, len) = match ByteOrder::Big.number(&head[..4]) {
            0 => (8, bytes.len() as u64),
            1 => (16, ByteOrder::Big.number(bytes.get(8..16)?)),
            len => (8, len),
        };
        Some((&head[4..], bytes.split_off(..len as usize)?.get(start..)?))
    })
}

/// The version of the first box of a type, and what follows its flags.
fn versioned<'a>(bytes: &'a [u8], kind: &[u8]) -> Option<(u8, &'a [u8])> {
    let (_, contents) = boxes(bytes).find(|(own, _)| *own == kind)?;
    Some((*contents.first()?, contents.get(4..)?))
}

/// Each in words.
pub fn others(file: &[u8]) -> Option<Vec<&'static str>> {
    let (_, meta) = versioned(file, b"meta")?;
    let (version, list) = versioned(meta, b"iinf")?;
    let picture = |(_, entry): (&[u8], &[u8])| {
        let (number, rest) = entry.get(4..)?.split_at_checked(if entry[0] > 2 { 4 } else { 2 })?;
        matches!(rest.get(2..6)?, b"hvc1" | b"grid" | b"iden").then(|| ByteOrder::Big.number(number))
    };
    let mut pictures =
        BTreeSet::from_iter(boxes(list.get(if version > 0 { 4 } else { 2 }..)?).filter_map(picture));

    let (mut others, (version, references)) = (Vec::new(), versioned(meta, b"iref").unwrap_or_default());
    for (kind, reference) in boxes(references) {
        let (from, rest) = reference.split_at_checked(if version > 0 { 4 } else { 2 })?;
        let dependents = match kind {
            b"thmb" | b"auxl" => from,
            b"dimg" => rest.get(2..)?,
            _ => continue,
        };
        dependents
            .chunks_exact(from.len())
            .for_each(|number| _ = pictures.remove(&ByteOrder::Big.number(number)));
        others.extend((kind == b"thmb").then_some("a thumbnail"));
    }
    let names = |name: &[u8]| meta.windows(name.len()).any(|own| own == name);
    let kinds = [
        (pictures.len() > 1, "the file's other pictures"),
        (
            names(b"hdrgainmap") || names(b"tmap"),
            "the HDR gain map, so the result has the ordinary range of brightness",
        ),
        (names(b"auxid:2") || names(b"matte"), "the depth map or mattes"),
    ];
    others.extend(kinds.into_iter().filter_map(|(is_there, what)| is_there.then_some(what)));
    Some(others)
}
