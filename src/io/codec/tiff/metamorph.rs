//! MetaMorph's stacks (STK), whose planes follow the one that their lone directory describes.

use std::io::{Read, Seek};

use crate::io::ifd::{Directory, Parser, tag};
use crate::io::resolution::micrometres;
use crate::stack::{Axis, Stack};

/// Among the settings, which are pairs of a number and a value or its offset.
const IS_CALIBRATED: u64 = 3;
const PIXEL_WIDTH: u64 = 4;
const PIXEL_HEIGHT: u64 = 5;
const UNIT: u64 = 6;

pub fn stack<R: Read + Seek>(directory: &Directory, parser: &mut Parser<R>) -> Option<Stack> {
    // The entry counts planes, each of which starts with its distance from the last.
    let planes = directory.fields.get(&tag::METAMORPH_PLANES)?.count();
    let spacing = directory.fractions(tag::METAMORPH_PLANES).first().copied().filter(|step| step.is_normal());
    let mut stack = Stack::new([(if spacing.is_some() { Axis::Depth } else { Axis::Time }, planes)]).ok()?;
    if let Some([across, down, unit]) = calibration(directory, parser) {
        stack.voxel = [across, down, unit.zip(spacing).map(|(unit, spacing)| unit * spacing)];
    }
    Some(stack)
}

/// A pixel's width and height, and the unit of length, in micrometres.
fn calibration<R: Read + Seek>(directory: &Directory, parser: &mut Parser<R>) -> Option<[Option<f64>; 3]> {
    let (field, order) = (directory.fields.get(&tag::METAMORPH_SETTINGS)?, parser.order);
    // This entry too counts fewer bytes than it has.
    let settings = parser.bytes_at(field.position, 8 * field.count() as u64).ok()?;
    let setting = |number: u64| {
        settings
            .chunks_exact(8)
            .find(|pair| order.number(&pair[..4]) == number)
            .map(|pair| order.number(&pair[4..]))
    };
    setting(IS_CALIBRATED).filter(|&is_on| is_on != 0)?;
    let len = order.number(&parser.bytes_at(setting(UNIT)?, 4).ok()?);
    let unit = parser.bytes_at(setting(UNIT)? + 4, len.min(16)).ok()?;
    let unit: String = unit.into_iter().take_while(|&byte| byte != 0).map(char::from).collect();
    let [across, down] = [PIXEL_WIDTH, PIXEL_HEIGHT].map(|number| {
        let ratio = parser.bytes_at(setting(number)?, 8).ok()?;
        micrometres(order.number(&ratio[..4]) as f64 / order.number(&ratio[4..]) as f64, &unit)
    });
    Some([across, down, micrometres(1.0, &unit)])
}
