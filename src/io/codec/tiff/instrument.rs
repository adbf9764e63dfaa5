//! What OME-XML says of the microscope.

use roxmltree::Node;

use crate::io::resolution::micrometres;
use crate::io::xml::children;
use crate::optics::{Mode, Optics};

/// Writers put in zero for what they do not know.
fn number(node: Node, name: &str) -> Option<f64> {
    node.attribute(name)?.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// In micrometres.
fn length(node: Node, name: &str, usual_unit: &str) -> Option<f64> {
    micrometres(number(node, name)?, node.attribute(&*format!("{name}Unit")).unwrap_or(usual_unit))
}

pub fn optics_of(pixels: Node, channel: Node) -> Optics {
    let settings = pixels.parent().and_then(|image| children(image, "ObjectiveSettings").next());
    let mut objectives =
        children(pixels.document().root_element(), "Instrument").flat_map(|own| children(own, "Objective"));
    let objective = match settings.and_then(|settings| settings.attribute("ID")) {
        Some(id) => objectives.find(|objective| objective.attribute("ID") == Some(id)),
        // One of several cannot be told.
        None => objectives.next().filter(|_| objectives.next().is_none()),
    };
    let medium = |node: Option<Node>, name: &str| {
        Optics::index_of(node?.attribute(name)?.to_lowercase().trim_end_matches("dipping"))
    };
    let index = settings.and_then(|settings| number(settings, "RefractiveIndex"));
    let [emission, excitation] =
        ["EmissionWavelength", "ExcitationWavelength"].map(|name| length(channel, name, "nm"));
    let na = objective.and_then(|objective| number(objective, "LensNA"));
    let magnification = objective
        .and_then(|own| number(own, "CalibratedMagnification").or(number(own, "NominalMagnification")));
    // Scanners add a magnification of their own that no file gives, so a size that no one would choose is not believed.
    let pinhole = || Some(length(channel, "PinholeSize", "µm")? / (magnification? * 1.22 * emission? / na?));
    Optics {
        mode: channel.attribute("AcquisitionMode").and_then(mode),
        na,
        emission: emission.map(|length| 1e3 * length),
        excitation: excitation.map(|length| 1e3 * length),
        immersion: index.or(medium(objective, "Immersion")).or(medium(settings, "Medium")),
        pinhole: pinhole().filter(|units| (0.2..=5.0).contains(units)),
        ..Optics::default()
    }
}

fn mode(name: &str) -> Option<Mode> {
    match name {
        "WideField" => Some(Mode::WideField),
        "MultiPhotonMicroscopy" => Some(Mode::TwoPhoton),
        "SPIM" => Some(Mode::LightSheet),
        _ => name.contains("Confocal").then_some(Mode::Confocal),
    }
}
