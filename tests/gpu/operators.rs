//! Each WGSL operator alone, against its float64 twin.

use nfb_gpu::engine::gpu::abi::Slot;
use nfb_gpu::engine::gpu::assembly::assemble;
use nfb_gpu::engine::gpu::program::{Buffer, Program, extent};
use nfb_gpu::engine::gpu::shader::Pass;
use nfb_gpu::engine::gpu::workspace::{self, Workspace};
use nfb_gpu::engine::step::Scheme;
use nfb_gpu::model::geometry::Region;
use nfb_gpu::model::problem::{Problem, narrow, widen};
use nfb_gpu::model::route::Route;
use nfb_gpu::model::{haar, tv};
use nfb_gpu::{Adapter, Boundary, Psf, Tv};

use crate::common::engines::problem;
use crate::common::{assert_close, l_shaped_psf, lopsided_psf, psf, random, random_psf};

crate::tests![
    gradient,
    divergence,
    box_projection,
    dual_projection,
    haar_analysis,
    haar_round_trip,
    huber_gradient,
    separable_blur,
    staged_blurs
];

const SHAPES: [[usize; 3]; 3] = [[17, 19, 3], [133, 70, 3], [1, 1, 3]];

/// Calls `operate(site, patch of the search point)` everywhere, and stores what it returns.
const HARNESS: &str = "
@group(0) @binding(3) var<storage, read> search: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> next_search: array<vec4f>;
@compute @workgroup_size(16, 16)
fn main(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_id) thread: vec3u) {
    let site = locate(tile, thread.xy);
    let value = operate(site, Patch(search[site.index], search[site.index + frame.extent.x]));
    if site.inside {
        next_search[site.index] = value[0];
        next_search[site.index + frame.extent.x] = value[1];
    }
}";

/// A device that holds random planes `x` as the search point and the reflected point, and a random field `u`.
struct Bench {
    workspace: Workspace,
    program: Program,
    problem: Problem,
    x: Vec<f64>,
    u: Vec<f64>,
}

impl Bench {
    fn new(adapter: &Adapter, problem: Problem, route: Route) -> Self {
        let (program, frame) = (assemble(&problem, Scheme::Fpdhf, route), problem.blur.frame());
        let x = random(problem.channels() * frame.area(), 1);
        // A gradient has the zeros in its last column and row that every dual variable has.
        let mut u = vec![0.0; 2 * x.len()];
        tv::gradient(&random(x.len(), 2), frame, &mut u);
        u.iter_mut().for_each(|value| *value *= 0.02);

        let mut workspace = Workspace::new(crate::device(adapter));
        workspace.upload(&program.buffers);
        workspace.upload(&[(Slot::Search, &x), (Slot::Reflected, &x), (Slot::Dual, &u)].map(
            |(slot, planes)| {
                let contents: Vec<u8> = bytemuck::cast_slice(&program.pad(&narrow(planes))).to_vec();
                Buffer { slot, len: contents.len(), contents }
            },
        ));
        Self { workspace, program, problem, x, u }
    }

    fn plain(adapter: &Adapter, shape: [usize; 3], tv: Tv) -> Self {
        Self::new(adapter, problem(&Psf::identity(), shape, Boundary::Open, tv, 0.02), Route::Separable)
    }

    fn run(&mut self, passes: &[Pass], slot: Slot) -> Vec<f32> {
        let (workspace, frame, channels) =
            (&mut self.workspace, self.problem.blur.frame(), self.problem.channels());
        let outcome = workspace.device.clone().guard(|| {
            let dispatches: Vec<_> =
                passes.iter().map(|pass| workspace.prepare(pass)).collect::<Result<_, _>>()?;
            let mut commands = workspace.device.encoder();
            workspace::record(&mut commands, &dispatches, 0..1, None);
            workspace.read(commands, slot, channels * extent(frame).area())
        });
        Region::whole(frame).crop(&outcome.unwrap(), extent(frame), |value| value)
    }

    /// A pass of the harness, some operators' files, and the body of `operate`.
    fn pass(&self, operators: &[&str], body: &str) -> Pass {
        let read = |name: String| {
            std::fs::read_to_string(format!("{}/shaders/{name}.wgsl", env!("CARGO_MANIFEST_DIR"))).unwrap()
        };
        let files = ["common/site".to_owned(), "common/sum".to_owned()]
            .into_iter()
            .chain(operators.iter().map(|name| format!("operators/{name}")));
        let (frame, channels) = (self.problem.blur.frame(), self.problem.channels());
        Pass::new("operator", HARNESS, [frame.width.div_ceil(64), frame.height.div_ceil(32), channels])
            .with(&files.map(read).collect::<String>())
            .with(&format!("fn operate(site: Site, x: Patch) -> Patch {{ {body} }}"))
            .number("CHANNELS", channels)
            .flag("ISOTROPIC", self.problem.prior.tv == Tv::Isotropic)
    }

    fn assert_gives(&mut self, operators: &[&str], body: &str, expected: &[f64]) {
        assert_close(
            &self.run(&[self.pass(operators, body)], Slot::NextSearch),
            &narrow(expected),
            3e-6,
            body,
        );
    }

    /// `T*(Tx − b)`.
    fn data_gradient(&self) -> Vec<f32> {
        let (blur, x) = (&self.problem.blur, widen(&narrow(&self.x)));
        let planes = x.chunks(blur.frame().area()).zip(self.problem.observed_planes());
        narrow(&planes.flat_map(|(x, b)| blur.adjoint(&blur.residual(x, b))).collect::<Vec<_>>())
    }
}

fn each_shape(adapter: &Adapter, check: impl Fn(&mut Bench)) {
    SHAPES.into_iter().for_each(|shape| check(&mut Bench::plain(adapter, shape, Tv::Isotropic)));
}

fn gradient(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        let mut field = bench.u.clone();
        tv::gradient(&bench.x, bench.problem.blur.frame(), &mut field);
        for (axis, expected) in field.chunks(bench.x.len()).enumerate() {
            let body = format!(
                "return Patch(gradient(site.quad, site.row, site.channel)[{axis}], gradient(site.quad, site.row + 1u, site.channel)[{axis}]);"
            );
            bench.assert_gives(&["gradient"], &body, expected);
        }
    });
}

fn divergence(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        let mut expected = bench.x.clone();
        tv::gradient_adjoint(&bench.u, bench.problem.blur.frame(), &mut expected);
        bench.assert_gives(&["divergence"], "return gradient_adjoint(site);", &expected);
    });
}

fn box_projection(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        let expected: Vec<f64> = bench.x.iter().map(|value| value.clamp(0.0, 1.0)).collect();
        bench.assert_gives(&["box_projection"], "return project_onto_box(x);", &expected);
    });
}

fn dual_projection(adapter: &Adapter) {
    for tv in [Tv::Isotropic, Tv::Anisotropic] {
        let mut bench = Bench::plain(adapter, SHAPES[0], tv);
        let mut projected = bench.u.clone();
        tv.project(&mut projected, bench.problem.blur.frame(), bench.problem.prior.tv_weight);
        for (axis, expected) in projected.chunks(bench.x.len()).enumerate() {
            let body = format!(
                "var rows: array<vec4f, 2>;
                for (var row = 0u; row < 2u; row++) {{
                    var u: DualQuad;
                    for (var c = 0u; c < CHANNELS; c++) {{
                        u[c] = mat2x4f(dual[quad_index(site.quad, site.row + row, c)], dual[quad_index(site.quad, site.row + row, CHANNELS + c)]);
                    }}
                    u = project_onto_ball(u);
                    rows[row] = u[site.channel][{axis}];
                }}
                return Patch(rows[0], rows[1]);"
            );
            // The divergence's file declares `dual`.
            bench.assert_gives(&["divergence", "dual_projection"], &body, expected);
        }
    }
}

fn haar_analysis(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        let (frame, mut expected) = (bench.problem.blur.frame(), bench.x.clone());
        expected.chunks_mut(frame.area()).for_each(|plane| haar::analyse(plane, frame));
        // Puts each coefficient where the float64 transform keeps it.
        let body = "let c = analyse(x, site);
            var coarse = c.coarse;
            let odd_row = site.thread.y % 2u == 1u;
            let first = select(coarse[site.thread.x % 2u * 2u + site.thread.y / 2u % 2u], c.middle.y, odd_row);
            return Patch(vec4f(first, c.fine[0].y, select(c.middle.z, c.middle.w, odd_row), c.fine[0].w), c.fine[1]);";
        bench.assert_gives(&["haar"], body, &expected);
    });
}

fn haar_round_trip(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        bench.assert_gives(&["haar"], "return synthesise(analyse(x, site), site);", &bench.x.clone())
    });
}

fn huber_gradient(adapter: &Adapter) {
    each_shape(adapter, |bench| {
        let mut expected = bench.x.clone();
        bench.problem.prior.huber.gradient(&bench.x, bench.problem.blur.frame(), &mut expected);
        bench.assert_gives(&["haar", "huber_gradient"], "return huber_gradient(x, site);", &expected);
    });
}

fn separable_blur(adapter: &Adapter) {
    for (psf, boundary) in [
        (psf("avg9"), Boundary::Symmetric),
        (psf("gauss3"), Boundary::Symmetric),
        (lopsided_psf(4, 7), Boundary::Open),
    ] {
        for shape in SHAPES {
            let mut bench =
                Bench::new(adapter, problem(&psf, shape, boundary, Tv::Isotropic, 0.0), Route::Separable);
            let pass = bench
                .pass(&["separable_blur", "blur_across", "data_fused"], "return data_gradient(site);")
                .with("@group(0) @binding(9) var<storage, read> data: array<vec4f>;")
                .number("REACH_X", (psf.width() - 1).div_ceil(4))
                .number("REACH_Y", (psf.height() - 1).div_ceil(4));
            assert_close(
                &bench.run(&[pass], Slot::NextSearch),
                &bench.data_gradient(),
                3e-6,
                "separable blur",
            );
        }
    }
}

fn staged_blurs(adapter: &Adapter) {
    for route in [Route::Sparse, Route::Fourier] {
        for (psf, boundary) in [
            (psf("avg4"), Boundary::Open),
            (l_shaped_psf(), Boundary::Symmetric),
            (random_psf(11, 6, 1), Boundary::Symmetric),
        ] {
            let mut bench =
                Bench::new(adapter, problem(&psf, SHAPES[1], boundary, Tv::Isotropic, 0.0), route);
            let stage: Vec<Pass> =
                bench.program.passes.iter().take_while(|pass| pass.name != "primal").cloned().collect();
            assert_close(&bench.run(&stage, Slot::Data), &bench.data_gradient(), 3e-6, &format!("{route:?}"));
        }
    }
}
