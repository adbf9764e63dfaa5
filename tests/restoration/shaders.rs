//! What can be known of the shaders without a device.

use std::mem::offset_of;

use naga::{Expression, Statement, TypeInner};
use nfb_gpu::engine::gpu::abi::{Control, Frame, Splitting, Step, Volume};
use nfb_gpu::engine::gpu::assembly::{self, COSTS, assemble};
use nfb_gpu::engine::gpu::learned::Sequel;
use nfb_gpu::engine::gpu::program::Program;
use nfb_gpu::engine::gpu::shader::Pass;
use nfb_gpu::engine::gpu::timing::traffic;
use nfb_gpu::engine::gpu::volume;
use nfb_gpu::engine::step::Scheme;
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Boundary, Plan, Settings, Tv};

use crate::common::engines::{Case, engine_cases, problem, refining_cases};
use crate::common::volumes::{VolumeCase, volume_cases};
use crate::common::{psf, shot};

fn programs() -> impl Iterator<Item = Program> {
    engine_cases().into_iter().map(|case| assemble(&case.problem, case.scheme, case.route))
}

fn passes() -> impl Iterator<Item = Pass> {
    let sequel =
        |case: Case| Sequel::new(&case.problem, &case.problem.guidance.unwrap()).stages.into_iter().take(2);
    programs()
        .flat_map(|program| [program.passes, program.epilogue].concat())
        .chain(refining_cases().into_iter().rev().take(2).flat_map(sequel).flat_map(|stage| stage.passes))
        .chain(volume_cases().into_iter().take(2).flat_map(|case| {
            case.lend(volume::assemble).passes.into_iter().chain([volume::objective_pass(case.grid)])
        }))
        .chain(programs().next().map(|program| program.copy_pass()))
}

/// Whether it stores to a part of a vector or a matrix that is chosen at run time. DirectX's FXC cannot address those.
fn stores_by_a_dynamic_index(pass: &Pass) -> bool {
    fn pointers(block: &naga::Block) -> Vec<naga::Handle<naga::Expression>> {
        let within = |statement: &Statement| match statement {
            Statement::Store { pointer, .. } => vec![*pointer],
            Statement::Block(block) => pointers(block),
            Statement::If { accept: first, reject: second, .. }
            | Statement::Loop { body: first, continuing: second, .. } => {
                [pointers(first), pointers(second)].concat()
            }
            Statement::Switch { cases, .. } => cases.iter().flat_map(|case| pointers(&case.body)).collect(),
            _ => Vec::new(),
        };
        block.iter().flat_map(within).collect()
    }
    let (module, info) = pass.validated().unwrap();
    let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
    functions.chain([(&module.entry_points[0].function, info.get_entry_point(0))]).any(|(function, info)| {
        let is_array = |pointer: naga::Handle<naga::Expression>| match info[pointer]
            .ty
            .inner_with(&module.types)
        {
            TypeInner::Pointer { base, .. } => matches!(module.types[*base].inner, TypeInner::Array { .. }),
            _ => false,
        };
        pointers(&function.body).into_iter().any(|mut pointer| {
            loop {
                match function.expressions[pointer] {
                    Expression::Access { base, .. } if !is_array(base) => return true,
                    Expression::Access { base, .. } | Expression::AccessIndex { base, .. } => pointer = base,
                    _ => return false,
                }
            }
        })
    })
}

#[test]
fn a_store_that_fxc_rejects_would_be_found() {
    for (kind, place, is_rejected) in [
        ("vec3f", "[c]", true),
        ("mat3x3f", "[c].x", true),
        ("array<vec3f, 3>", "[0][c]", true),
        ("array<vec3f, 3>", "[c].x", false),
    ] {
        let body =
            format!("var v: {kind}; for (var c = 0u; c < 3u; c++) {{ if c > 0u {{ v{place} += 1.0; }} }}");
        let pass = Pass::new("test", &format!("@compute @workgroup_size(1) fn main() {{ {body} }}"), [1; 3]);
        assert_eq!(stores_by_a_dynamic_index(&pass), is_rejected, "{kind}{place}");
    }
}

#[test]
fn every_pass_translates_to_msl_and_to_hlsl_that_fxc_can_address() {
    for pass in passes() {
        assert!(!stores_by_a_dynamic_index(&pass), "{}", pass.name);
        let (module, info) = pass.validated().unwrap();
        let options = naga::back::msl::Options { lang_version: (2, 1), ..Default::default() };
        let (msl, _) = naga::back::msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(msl.contains("kernel void"), "{}", pass.name);

        let mut hlsl = String::new();
        naga::back::hlsl::Writer::new(&mut hlsl, &Default::default(), &Default::default())
            .write(&module, &info, None)
            .unwrap();
        assert!(hlsl.contains("[numthreads("), "{}", pass.name);
    }
}

#[test]
fn the_hosts_structs_have_the_shaders_layouts() {
    let pass = programs().last().unwrap().passes[0].clone();
    let declaration = include_str!("../../shaders/volume/common.wgsl").split("@group").next().unwrap();
    let module = pass.with(declaration).parsed().unwrap();
    macro_rules! check {
        ($name:ident: $($field:ident)+) => {
            let (_, declared) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(stringify!($name))).unwrap();
            let naga::TypeInner::Struct { members, span } = &declared.inner else { panic!("not a struct") };
            let found: Vec<(&str, usize)> = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
            assert_eq!(found, [$((stringify!($field), offset_of!($name, $field))),+]);
            assert_eq!(*span as usize, size_of::<$name>());
        };
    }
    check!(Step: tau sigma correction weight momentum stop_dual_share stop_relative stop_absolute);
    check!(Splitting: grid seen_start relaxation bounds_penalty variation_penalty curvature_penalty hessian_weight chroma);
    check!(Volume: grid seen_depth roughness softening deep_share haze_variance fit_penalty floor_penalty roughness_penalty relaxation);
    check!(Control: iteration stopped heartbeat reserved sums);
    check!(Frame: size extent watched_start watched_end observed padded mirror_width interior_start interior_end scratch_width
        scratch_len floor ceiling tv_weight huber_lipschitz huber_delta partial_count tap_count residual_start fit_threshold weights_start white reserved);
}

#[test]
fn the_papers_kernels_take_three_dispatches_and_at_most_72_bytes_a_pixel() {
    for name in ["avg3", "avg9", "gauss3"] {
        let problem = problem(&psf(name), [512, 512, 1], Boundary::Symmetric, Tv::Anisotropic, 1e-3);
        let program =
            assemble(&problem, Scheme::Fpdhf, COSTS.cheapest(&problem.blur, problem.weighting.is_some()));
        assert_eq!(program.passes.len(), 3);
        assert!(
            (68.0..=72.0)
                .contains(&(traffic(&program.passes, &program.buffers).unwrap() as f64 / (512.0 * 512.0)))
        );
    }
}

#[test]
fn douglas_rachford_takes_five_dispatches_and_at_most_168_bytes_a_pixel() {
    let (observed, _) = shot(512, &psf("avg9"), 0.005);
    let job =
        Job::new(&observed, Plan::deblur(&observed, &psf("avg9"), &Settings::default()).unwrap()).unwrap();
    let mut problem = job.whole_problem();
    problem.watched = job.watched().unwrap();
    let program = assemble(&problem, job.scheme, COSTS.cheapest(&problem.blur, problem.weighting.is_some()));
    let bytes = traffic(&program.passes, &program.buffers).unwrap() as f64 / observed.samples().len() as f64;
    assert!(
        problem.prior.hessian_weight > 0.0 && program.passes.len() == 5 && (160.0..=168.0).contains(&bytes),
        "{bytes}"
    );
}

#[test]
fn the_footprint_covers_the_buffers() {
    for (case, program) in engine_cases().iter().zip(programs()) {
        let (largest, total) =
            assembly::footprint(&case.problem.blur, case.problem.shape(), case.scheme, case.route);
        // The tables are small whatever the picture.
        assert!(program.buffers.iter().all(|buffer| buffer.len <= largest.max(16_384)));
        assert!(
            program.buffers.iter().map(|buffer| buffer.len).sum::<usize>() <= total + total / 16 + 65_536
        );
    }
}

#[test]
fn a_volume_takes_seven_dispatches_and_at_most_130_bytes_a_grid_voxel() {
    let case = VolumeCase::new([96, 96, 34], [24, 15], true);
    let program = case.lend(volume::assemble);
    let bytes = traffic(&program.passes, &program.buffers).unwrap() as f64 / case.grid.count() as f64;
    assert!(program.passes.len() == 7 && (115.0..=130.0).contains(&bytes), "{bytes}");
    let (largest, total) = volume::footprint(case.grid);
    assert!(program.buffers.iter().all(|buffer| buffer.len <= largest));
    assert!(program.buffers.iter().map(|buffer| buffer.len).sum::<usize>() <= total);
}
