//! What a header says about the filters on a picture's pixels, and about their scale.

use super::header::Header;
use crate::image::Stated;

pub fn stated(header: &Header) -> Stated {
    // WebbPSF and its like give a factor, and PSFEx a step in the detector's pixels.
    let oversampling =
        first(header, &["DET_SAMP", "OVERSAMP", "OVSAMP"]).or(header.real("PSF_SAMP").map(f64::recip));
    Stated {
        filters: filters(header),
        pitch: pitch(header),
        oversampling: oversampling.filter(|own| own.is_normal()),
    }
}

fn first(header: &Header, names: &[&str]) -> Option<f64> {
    names.iter().find_map(|name| header.real(name))
}

fn filters(header: &Header) -> Option<[u8; 4]> {
    let text = header.text("BAYERPAT").or(header.text("COLORTYP"))?.to_ascii_uppercase();
    let pattern =
        [b"RGGB", b"BGGR", b"GRBG", b"GBRG"].into_iter().find(|pattern| *pattern == text.as_bytes())?;
    let [across, down] = [["XBAYROFF", "BAYOFFX"], ["YBAYROFF", "BAYOFFY"]]
        .map(|names| first(header, &names).map_or(0, |offset| offset.rem_euclid(2.0) as usize % 2));
    Some(std::array::from_fn(|at| pattern[at ^ across ^ (2 * down)]))
}

/// Writers that know no scale put in 1, so only that of a telescope counts.
fn pitch(header: &Header) -> Option<f64> {
    const WIDEST: f64 = 100.0;
    let length = |names: [&str; 2]| Some(header.real(names[0])?.hypot(header.real(names[1]).unwrap_or(0.0)));
    let stepped = || Some(header.real("CDELT1")?.abs() * length(["PC1_1", "PC2_1"]).unwrap_or(1.0));
    let degrees = length(["CD1_1", "CD2_1"]).or_else(stepped);
    let arcseconds = [degrees.map(|degrees| 3600.0 * degrees), first(header, &["PIXELSCL", "PIXSCALE"])];
    arcseconds.into_iter().flatten().find(|&pitch| pitch > 0.0 && pitch < WIDEST)
}
