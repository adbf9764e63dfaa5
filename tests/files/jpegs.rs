//! JPEG's rarer layouts.

use nfb_gpu::io::Format;

use crate::support::*;

const SIDE: usize = 48;

/// Each channel is flat within squares of 16 pixels, which any sampling up to 2×2 keeps.
fn level(channel: usize, x: usize, y: usize) -> i32 {
    [120, 110, 140][channel] + (x / 16) as i32 * [30, 9, -8][channel] - (y / 16) as i32 * [20, -6, 7][channel]
}

/// A baseline file of flat blocks, with each list of channels in a scan of its own.
fn flat_blocks(sampling: [[usize; 2]; 3], scans: &[&[usize]]) -> Vec<u8> {
    let segment = |marker, body: &[u8]| [&[0xFF, marker, 0, body.len() as u8 + 2], body].concat();
    let most = [0, 1].map(|axis| sampling.iter().map(|factors| factors[axis]).max().unwrap());
    let components = (0..3).flat_map(|n| [n as u8 + 1, (16 * sampling[n][0] + sampling[n][1]) as u8, 0]);
    // A difference's size is coded as itself in four bits, and the end of a block as one zero.
    let sizes = [&[0, 0, 0, 0, 12][..], &[0; 12], &Vec::from_iter(0..12)].concat();
    let mut file = [
        vec![0xFF, 0xD8],
        segment(0xDB, &[&[0][..], &[8; 64]].concat()),
        segment(
            0xC0,
            &[8, 0, SIDE as u8, 0, SIDE as u8, 3].into_iter().chain(components).collect::<Vec<u8>>(),
        ),
        segment(0xC4, &sizes),
        segment(0xC4, &[&[0x10, 1][..], &[0; 16]].concat()),
    ]
    .concat();
    for &channels in scans {
        let (mut bits, mut last) = (String::new(), [128; 3]);
        let block = |channel: usize| [0, 1].map(|axis| 8 * most[axis] / sampling[channel][axis]);
        let unit = if let [alone] = *channels { block(alone) } else { most.map(|factor| 8 * factor) };
        let corners = |size: [usize; 2], step: [usize; 2]| {
            (0..size[1])
                .step_by(step[1])
                .flat_map(move |y| (0..size[0]).step_by(step[0]).map(move |x| [x, y]))
        };
        for ([left, top], &channel) in
            corners([SIDE; 2], unit).flat_map(|corner| channels.iter().map(move |channel| (corner, channel)))
        {
            for [x, y] in corners(unit, block(channel)) {
                let value = level(channel, left + x, top + y);
                let step = value - std::mem::replace(&mut last[channel], value);
                let size = (32 - step.abs().leading_zeros()) as usize;
                let code = format!("{:032b}", if step < 0 { step - 1 } else { step });
                bits += &format!("{size:04b}{}0", &code[32 - size..]);
            }
        }
        let selectors = channels.iter().flat_map(|&channel| [channel as u8 + 1, 0]);
        file.extend(segment(
            0xDA,
            &[channels.len() as u8].into_iter().chain(selectors).chain([0, 63, 0]).collect::<Vec<u8>>(),
        ));
        for byte in bits
            .as_bytes()
            .chunks(8)
            .map(|bits| u8::from_str_radix(&format!("{:1<8}", str::from_utf8(bits).unwrap()), 2).unwrap())
        {
            file.extend(&[byte, 0][..1 + usize::from(byte == 0xFF)]);
        }
    }
    [file, vec![0xFF, 0xD9]].concat()
}

#[test]
fn every_sampling_and_order_of_scans_gives_the_same_colours() {
    let factors = [[1, 1], [2, 1], [1, 2], [2, 2]];
    let samplings = (0..64).map(|n: usize| [n % 4, n / 4 % 4, n / 16].map(|choice| factors[choice]));
    // A unit of interleaved channels has ten blocks at most.
    for sampling in samplings.filter(|sampling| sampling.iter().map(|[x, y]| x * y).sum::<usize>() <= 10) {
        for scans in [&[&[0, 1, 2][..]][..], &[&[0], &[1], &[2]], &[&[0], &[1, 2]]] {
            let found = levels(&decode(&flat_blocks(sampling, scans)).image);
            for (x, y) in [(8, 8), (40, 8), (24, 24), (8, 40)] {
                let [luma, cb, cr] = [0, 1, 2]
                    .map(|channel| level(channel, x, y) as f32 - if channel > 0 { 128.0 } else { 0.0 });
                let expected = [luma + 1.402 * cr, luma - 0.344 * cb - 0.714 * cr, luma + 1.772 * cb];
                let is_near = |channel: usize| {
                    (f32::from(found[(channel * SIDE + y) * SIDE + x]) - expected[channel]).abs() < 2.0
                };
                assert!((0..3).all(is_near), "{sampling:?} {scans:?} at {x}, {y}");
            }
        }
    }
}

#[test]
fn a_videos_frame_gets_the_standard_tables() {
    let (whole, _) = encode(&[page_of_depth(pattern(24, 17, 3), 8)], Format::Jpeg);
    let [tables, scan] = [0xC4, 0xDA].map(|marker| position(&whole, &[0xFF, marker]).unwrap());
    assert_eq!(decode(&[&whole[..tables], &whole[scan..]].concat()).image, decode(&whole).image);
}
