//! Z-stacks in files.

use nfb_gpu::io::{Reader, read_volumes};
use nfb_gpu::{Axis, Volume};
use tiff::encoder::{TiffEncoder, colortype::Gray16};

use crate::common::volumes::{beads, likeness, optics, recorded, samples};
use crate::{Folder, text};

const INSTRUMENT: &str = r#"<Instrument ID="I"><Objective ID="dry" LensNA="0.3" Immersion="Air"/>
    <Objective ID="oil" LensNA="1.4" Immersion="Oil" NominalMagnification="100"/></Instrument>"#;
const CHANNELS: &str = r#"<Channel Name="DAPI" EmissionWavelength="460" AcquisitionMode="LaserScanningConfocalMicroscopy" PinholeSize="40.1"/>
    <Channel Name="GFP" EmissionWavelength="0.6" EmissionWavelengthUnit="um" AcquisitionMode="LaserScanningConfocalMicroscopy"/>"#;

/// Two channels at two times, with the channels changing fastest. Returns the truth.
fn write_ome(folder: &Folder, name: &str, channels: &str) -> Vec<f32> {
    let xml = format!(
        r#"<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">{INSTRUMENT}<Image><ObjectiveSettings ID="oil"/>
        <Pixels DimensionOrder="XYCZT" Type="uint16" SizeX="36" SizeY="36" SizeZ="7" SizeC="2" SizeT="2" PhysicalSizeX="80"
        PhysicalSizeXUnit="nm" PhysicalSizeY="0.08" PhysicalSizeZ="0.2">{channels}<TiffData/></Pixels></Image></OME>"#
    );
    let stacks = ["460", "600"]
        .map(|own| recorded(&beads([36, 36, 7]), &optics(&format!("mode=confocal,emission={own}")), 900.0));
    let mut encoder = TiffEncoder::new(std::fs::File::create(folder.path(name)).unwrap()).unwrap();
    for page in 0..28 {
        let mut image = encoder.new_image::<Gray16>(36, 36).unwrap();
        image
            .encoder()
            .write_tag(tiff::tags::Tag::ImageDescription, if page == 0 { &xml } else { "" })
            .unwrap();
        let plane = &stacks[page % 2].0.planes()[page / 2 % 7];
        image.write_data(&Vec::from_iter(plane.samples().iter().map(|&count| count as u16))).unwrap();
    }
    stacks[0].1.clone()
}

fn stack_in(folder: &Folder, name: &str, first: usize) -> Vec<f32> {
    let mut reader = Reader::open(&folder.path(name)).unwrap();
    let planes =
        reader.z_stack(first, true).into_iter().map(|page| reader.page(page).unwrap().unwrap().image);
    samples(&Volume::new(planes.collect()).unwrap())
}

#[test]
fn an_ome_tiff_needs_no_flag_and_keeps_its_axes() {
    let folder = Folder::new();
    let truth = write_ome(&folder, "cells.ome.tif", CHANNELS);
    let report =
        folder.report("deblur cells.ome.tif -o out.ome.tif --save-kernel psf.tif --preview look.png", 0);
    let pages = report["pages"].as_array().unwrap();
    assert_eq!(
        (pages.len(), &pages[0]["planes"], &report["warnings"]),
        (4, &7.into(), &serde_json::json!([]))
    );
    let used = "mode=confocal,na=1.4,emission=460,excitation=427.8,immersion=1.515,sample=1.515,depth=0,pinhole=1.000";
    assert!(pages[0]["optics"].as_str().unwrap().starts_with(used), "{}", pages[0]["optics"]);
    assert!(pages[1]["optics"].as_str().unwrap().contains("emission=600"));
    assert_eq!(pages[0]["roughness_weight"], pages[2]["roughness_weight"]);

    let series = Reader::open(&folder.path("out.ome.tif")).unwrap().series()[0].clone();
    assert_eq!(series.stack, Reader::open(&folder.path("cells.ome.tif")).unwrap().series()[0].stack);
    for first in [0, 1, 14, 15] {
        assert!(likeness(&stack_in(&folder, "out.ome.tif", first), &truth) > 0.7, "{first}");
    }
    assert!(folder.image("look.2.png").width() > 700);

    folder.run("deblur cells.ome.tif -k psf.1.tif -o again.ome.tif", 0);
    assert!(likeness(&stack_in(&folder, "again.ome.tif", 0), &stack_in(&folder, "out.ome.tif", 0)) > 0.999);
}

#[test]
fn a_stack_that_is_sliced_is_told_why_in_a_short_summary() {
    let folder = Folder::new();
    write_ome(&folder, "cells.ome.tif", CHANNELS);
    let run = folder.run("deblur cells.ome.tif --refine on", 0);
    let [summary, warnings] = [&run.stdout, &run.stderr].map(|own| text(own));
    assert_eq!(warnings.matches("in three dimensions, leave out the learned steps").count(), 1, "{warnings}");
    assert!(summary.contains("GFP") && summary.contains("and 26 more like these"), "{summary}");

    let mut encoder = TiffEncoder::new(std::fs::File::create(folder.path("plain.tif")).unwrap()).unwrap();
    for page in 0..6 {
        encoder
            .write_image::<Gray16>(16, 16, &Vec::from_iter((0..256).map(|at| at * 37 % 101 + page)))
            .unwrap();
    }
    for (flags, is_advised) in [("", true), (" -k avg3", false), (" -k disk", false), (" --refine on", false)]
    {
        let warnings = text(&folder.run(&format!("deblur plain.tif{flags}"), 0).stderr);
        assert_eq!(warnings.contains("give its --optics"), is_advised, "{warnings}");
    }
}

#[test]
fn what_is_missing_is_named_and_the_flag_supplies_it() {
    let folder = Folder::new();
    write_ome(&folder, "bare.ome.tif", "<Channel/><Channel/>");
    let report = folder.report("deblur bare.ome.tif --max-iter 1", 0);
    let warnings = report["warnings"].to_string();
    assert!(warnings.contains("add --optics mode=MODE,emission=NANOMETRES; MODE is widefield"), "{warnings}");
    assert!(warnings.contains("one by one") && report["pages"].as_array().unwrap().len() == 28);

    let summary =
        text(&folder.run("deblur bare.ome.tif --optics mode=confocal,emission=460/600,na=1.3", 0).stdout);
    assert!(summary.contains("na=1.3,emission=600") && summary.contains("36×36×7 voxels"), "{summary}");
    assert_eq!(folder.report("deblur bare.ome.tif -k gauss:1 --max-iter 1", 0)["planes"], 1);

    write_ome(&folder, "odd.ome.tif", &CHANNELS.replace("\"460\"", "\"0.46\""));
    assert!(
        folder.report("deblur odd.ome.tif --max-iter 1", 0)["warnings"]
            .to_string()
            .contains("check its unit")
    );
}

#[test]
fn flags_that_do_not_go_with_a_stack_are_refused_and_nothing_is_written() {
    let folder = Folder::new();
    write_ome(&folder, "cells.ome.tif", CHANNELS);
    folder.run("psf --optics na=1,emission=500,immersion=water,pixel=0.1,spacing=0.3 --size 21 --planes 9 -o psf.tif", 0);
    let psf = read_volumes(&folder.path("psf.tif")).unwrap().remove(0);
    assert_eq!((psf.planes().len(), psf.planes()[0].width(), psf.voxel[2]), (9, 21, Some(0.3)));
    assert_eq!(Reader::open(&folder.path("psf.tif")).unwrap().series()[0].stack.count(Axis::Depth), 9);

    let before = folder.list("");
    for (line, code, words) in [
        ("deblur cells.ome.tif --optics immersion=water", 2, "aperture of 1.4"),
        ("deblur cells.ome.tif --optics emission=400/500/600", 2, "for 3 channels"),
        ("deblur cells.ome.tif --optics na=1 -k gauss:1", 2, "leave one out"),
        ("deblur cells.ome.tif -k psf.tif --tv-weight 0.1", 2, "leave out the TV weight"),
        ("deblur cells.ome.tif --save-kernel psf.png", 2, "a .tif or .fits"),
        ("deblur in.png -k psf.tif", 1, "no z-stack"),
        ("psf --optics na=1 -o other.tif", 2, "emission=NANOMETRES"),
    ] {
        let message = text(&folder.run(line, code).stderr);
        assert!(message.contains(words), "{line}: {message}");
    }
    assert_eq!(folder.list(""), before);
}
