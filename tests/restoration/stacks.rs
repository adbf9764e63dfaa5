//! One treatment for the frames of a channel, or the parts of a vast picture.

use std::sync::Arc;

use nfb_gpu::experiment::degrade::{photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::experiment::specimens::with_lamps;
use nfb_gpu::{Axis, Error, Image, Plan, Planner, Search, Settings, Stack, Treatment, Window};

use crate::common::{cpu, image, mapped, psf, random, shot};

fn decided(
    planner: &Planner,
    channel: usize,
    mut picture: impl FnMut(&Window) -> Image,
) -> Result<Treatment, Error> {
    planner.decide(&mut cpu(), channel, |windows| {
        Ok(windows.iter().map(|window| Arc::new(picture(window))).collect())
    })
}

#[test]
fn frames_are_numbered_as_an_arrays() {
    let stack = Stack::new([(Axis::Channel, 2), (Axis::Time, 2), (Axis::Channel, 3)]).unwrap();
    assert_eq!((stack.frame_count(), stack.count(Axis::Channel), stack.count(Axis::Depth)), (12, 6, 1));
    assert_eq!(Vec::from_iter(stack.frames_of(4)), [7, 10]);
    assert!(Stack::new([(Axis::Time, 0)]).is_err() && Stack::new([(Axis::Time, usize::MAX); 2]).is_err());
}

#[test]
fn a_channel_is_planned_from_its_most_detailed_frame_and_pages_each_from_themselves() {
    let (blur, observed) = (psf("disk:2"), shot(60, &psf("disk:2"), 0.01).0);
    let frame =
        |window: &Window| mapped(&observed, |value| value * [0.1, 9.0, 0.8, 9.0, 0.3, 9.0][window.frame]);
    let planner = |axis| {
        Planner::deblur(&Stack::new([(axis, 3), (Axis::Channel, 2)]).unwrap(), &blur, &Settings::default())
    };
    let treatment = decided(&planner(Axis::Time), 0, frame).unwrap();
    let alone = Plan::deblur(&mapped(&observed, |value| 0.8 * value), &blur, &Settings::default()).unwrap();
    assert_eq!((treatment.frame, treatment.plan.unwrap().tv_weight()), (2, alone.tv_weight()));
    assert!(decided(&planner(Axis::Page), 0, frame).unwrap().plan.is_none());
    assert!(decided(&planner(Axis::Time), 2, frame).unwrap_err().to_string().contains("2 channel(s)"));
}

#[test]
fn a_frame_that_is_brighter_than_the_plans_gets_its_own_ceiling() {
    let (blur, day) = (psf("disk:4"), mapped(&scene(160).unwrap(), |value| 0.6 * value));
    let [(dim, _), (flash, truth)] =
        [&day, &with_lamps(&day, 3)].map(|sharp| photograph(sharp, &blur, 0.005, 1).unwrap());
    let shown = |image: &Image| mapped(image, |value| value.clamp(0.0, 1.0));
    let (dim, flash) = (to_eight_bits(&dim), to_eight_bits(&flash));
    let by_plan_of = |planned: &Image, image: &Image| {
        cpu().restore(image, &Plan::deblur(planned, &blur, &Settings::default()).unwrap()).unwrap()
    };
    let [shared, alone] = [&dim, &flash].map(|planned| by_plan_of(planned, &flash));
    assert_eq!(shared.report.findings.clipped, alone.report.findings.clipped);
    let [shared_psnr, own_psnr] = [&shared, &alone].map(|result| psnr(&shown(&result.image), &shown(&truth)));
    assert!(shared_psnr > own_psnr - 0.7 && shared.report.iterations < 100, "{shared_psnr} {own_psnr}");

    // A plateau passes for a ceiling, until a frame goes beyond it.
    let capped = mapped(&dim, |value| value.min(0.4));
    assert!(by_plan_of(&capped, &capped).report.findings.clipped > 0.01);
    assert_eq!(by_plan_of(&capped, &dim).report.findings.clipped, 0.0);
}

#[test]
fn content_is_found_wherever_it_lies_in_a_vast_frame() {
    let (blur, noise) = (psf("disk:3"), random(1 << 16, 1));
    let (tissue, _) = shot(406, &blur, 0.0);
    let (stack, settings) = (Stack::default(), Settings::default());
    // One island fits a piece, and two that are far apart need a sheet.
    for corners in [&[[700, 5100]][..], &[[5000, 300], [1300, 4400]]] {
        let part = |[left, top, width, height]: [usize; 4]| {
            image(width, height, |x, y| {
                let (x, y) = (left + x, top + y);
                let inside =
                    corners.iter().map(|corner| [x.wrapping_sub(corner[0]), y.wrapping_sub(corner[1])]);
                let light =
                    inside.filter(|at| at[0].max(at[1]) < 400).map(|[x, y]| tissue.samples()[y * 400 + x]);
                light.fold(0.02, f32::max) + 0.005 * noise[(x % 251) * 241 + y % 241] as f32
            })
        };
        let planner = Planner::deblur(&stack, &blur, &settings).in_parts(6000, 6000);
        let treatment = decided(&planner, 0, |window| part(window.region.unwrap())).unwrap();
        let island = part([corners[0][0], corners[0][1], 400, 400]);
        let [shared, alone] =
            [treatment.restore(&mut cpu(), &island), cpu().deblur(&island, &blur, &settings)]
                .map(|result| psnr(&result.unwrap().image, &shot(406, &blur, 0.0).1));
        assert!(shared > alone - 1.0 && treatment.warnings.is_empty(), "{shared} {alone}");
    }
}

#[test]
fn a_blank_frame_a_stray_region_and_a_wrong_window_are_named() {
    let (stack, settings) = (Stack::default(), Settings::default());
    let flat =
        |window: &Window| window.region.map(|[.., width, height]| image(width, height, |_, _| 0.5)).unwrap();
    let planner = Planner::denoise(&stack, &settings).in_parts(50_000, 100);
    assert!(decided(&planner, 0, flat).unwrap().warnings[0].contains("nothing but noise"));
    assert!(
        decided(&planner, 0, |_| image(9, 9, |_, _| 0.5)).unwrap_err().to_string().contains("each window")
    );

    let mut search = Search::default();
    search.region = Some([49_990, 0, 64, 64]);
    let refusal =
        decided(&Planner::search(&stack, &search, &settings).in_parts(50_000, 100), 0, flat).unwrap_err();
    assert!(refusal.to_string().contains("does not lie within"));
}
