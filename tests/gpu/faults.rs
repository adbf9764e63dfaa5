//! Devices that fail, stall or are too small.

use std::ops::ControlFlow;
use std::process::Command;
use std::time::Duration;

use nfb_gpu::engine::gpu::device::Device;
use nfb_gpu::experiment::metrics::rms_difference;
use nfb_gpu::solver::hardware::{Backend, Standby};
use nfb_gpu::solver::job::Job;
use nfb_gpu::solver::tiling::budget::tiling;
use nfb_gpu::{Adapter, Error, Image, Psf, Restorer, Settings};

use crate::common::{cpu, psf, random_psf, settings, shot};

crate::tests![
    a_device_destroyed_in_mid_run,
    a_device_that_stalls,
    a_driver_that_never_starts,
    a_device_that_never_finishes,
    the_device_keeps_to_the_memory_budget,
    the_automatic_device_opens_the_gpu_once_that_pays,
    a_device_too_small_for_any_tile,
    a_small_device_solves_in_tiles,
    a_huge_psf_goes_in_short_submissions,
    a_kernel_of_150_pixels_keeps_the_default_model_within_webgpus_limits,
];

fn on(device: &Device, may_fall_back: bool) -> Restorer {
    cpu().with_backend(Backend::gpu(device.clone(), "the test device".to_owned()), may_fall_back)
}

/// The automatic device must finish on the CPU with a warning, and a demanded GPU must fail.
fn assert_handled(
    failing: impl Fn(bool) -> Restorer,
    observed: &Image,
    psf: &Psf,
    settings: &Settings,
    cause: &str,
) {
    let rescued = failing(true).deblur(observed, psf, settings).unwrap();
    assert_eq!(
        (rescued.report.device, &rescued.image),
        (nfb_gpu::Device::Cpu, &cpu().deblur(observed, psf, settings).unwrap().image)
    );
    let warning = rescued.report.warnings.last().unwrap();
    assert!(warning.contains(cause) && warning.ends_with("the CPU took over"), "{warning}");

    let error = failing(false).deblur(observed, psf, settings).unwrap_err();
    assert!(
        matches!(error, Error::Device(_) | Error::TooLarge(_)) && error.to_string().contains(cause),
        "{error}"
    );
}

fn a_device_destroyed_in_mid_run(adapter: &Adapter) {
    let failing = |may_fall_back| {
        let device = crate::device(adapter);
        let mut restorer = on(&device, may_fall_back);
        restorer.on_progress(move |progress| {
            if progress.iteration >= 3 {
                device.wgpu.destroy();
            }
            ControlFlow::Continue(())
        });
        restorer
    };
    assert_handled(
        failing,
        &shot(48, &psf("avg5"), 0.002).0,
        &psf("avg5"),
        &Settings::default(),
        "the GPU failed",
    );
}

fn a_device_that_stalls(adapter: &Adapter) {
    let failing = |may_fall_back| {
        let mut device = crate::device(adapter);
        device.patience = Duration::ZERO;
        on(&device, may_fall_back)
    };
    let settings = settings(|s| s.max_iterations = Some(40));
    assert_handled(failing, &shot(400, &psf("avg5"), 0.002).0, &psf("avg5"), &settings, "did not answer");
}

/// Gives the device work for days.
fn occupy(device: &Device) {
    let source = "@group(0) @binding(0) var<storage, read_write> state: u32;
        @compute @workgroup_size(64) fn main() { for (var n = 0u; n < 60000u; n++) { state = state * state + n; } }";
    let module = device.wgpu.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let pipeline = device.wgpu.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let state = device.buffer("state", 4, wgpu::BufferUsages::STORAGE);
    let entries = [wgpu::BindGroupEntry { binding: 0, resource: state.as_entire_binding() }];
    let layout = pipeline.get_bind_group_layout(0);
    let bindings = device.wgpu.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &layout,
        entries: &entries,
    });
    let mut commands = device.encoder();
    let mut pass = commands.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(65_535, 30_000, 1);
    drop(pass);
    device.queue.submit([commands.finish()]);
}

/// In a process of its own, which must get the CPU's result and end while the device is still at work.
fn a_device_that_never_finishes(adapter: &Adapter) {
    const IS_CHILD: &str = "NFB_OCCUPY_GPU";
    if std::env::var_os(IS_CHILD).is_some() {
        let mut device = crate::device(adapter);
        device.patience = Duration::from_millis(300);
        occupy(&device);
        let mut restorer = on(&device, true);
        drop(device);
        let report = restorer
            .deblur(&shot(48, &psf("avg5"), 0.002).0, &psf("avg5"), &Settings::default())
            .unwrap()
            .report;
        return assert!(
            report.device == nfb_gpu::Device::Cpu && report.warnings.concat().contains("did not answer")
        );
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let mut child = command
        .arg("a_device_that_never_finishes")
        .env(IS_CHILD, "1")
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let status = (0..600).find_map(|_| {
        std::thread::sleep(Duration::from_millis(100));
        child.try_wait().unwrap()
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(status.is_some_and(|status| status.success()), "{status:?}");
}

fn the_device_keeps_to_the_memory_budget(adapter: &Adapter) {
    const BUDGET: usize = 20_000_000;
    let (device, (sender, seen)) = (crate::device(adapter), std::sync::mpsc::channel());
    let backend = Backend::gpu(device.clone(), "the test device".to_owned());
    let mut restorer = crate::common::restorer(nfb_gpu::Device::Cpu, |h| h.memory = Some(BUDGET))
        .with_backend(backend, false);
    restorer.on_progress(move |_| {
        sender
            .send(device.wgpu.generate_allocator_report().map(|report| report.total_reserved_bytes))
            .unwrap();
        ControlFlow::Continue(())
    });
    let report = restorer
        .deblur(&shot(288, &psf("avg3"), 0.02).0, &psf("avg3"), &settings(|s| s.max_iterations = Some(2)))
        .unwrap()
        .report;
    // GL and Metal allocate each buffer alone, and give no report.
    let most = seen.try_iter().max().unwrap();
    assert!(
        report.tiles > 1 && most.map_or(adapter.backend() != "vulkan", |bytes| bytes <= BUDGET as u64),
        "{most:?}"
    );
}

fn the_automatic_device_opens_the_gpu_once_that_pays(adapter: &Adapter) {
    let adapter = adapter.clone();
    let standby =
        Standby::new(move || Ok(Some(Backend::gpu(crate::device(&adapter), "the test device".to_owned()))));
    let mut restorer = cpu().with_standby(standby);
    let (observed, _) = shot(48, &psf("avg5"), 0.01);
    let small = restorer.deblur(&observed, &psf("avg5"), &Settings::default()).unwrap().report;
    assert!(small.device == nfb_gpu::Device::Cpu && small.device_name.contains("sooner than a GPU"));

    restorer.on_progress(|_| ControlFlow::Break(()));
    let long =
        restorer.deblur(&observed, &psf("avg5"), &settings(|s| s.tolerance = Some(0.0))).unwrap().report;
    assert_eq!((long.device, long.device_name.as_str()), (nfb_gpu::Device::Gpu, "the test device"));
}

fn limited(adapter: &Adapter, bytes: u64) -> Device {
    Device::with_limits(
        adapter,
        wgpu::Limits { max_storage_buffer_binding_size: bytes, max_buffer_size: bytes, ..Default::default() },
    )
    .unwrap()
}

/// Vulkan's loader waits for ever on a pipe in the place of a driver's manifest.
fn a_driver_that_never_starts(_: &Adapter) {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("driver.json");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut command = Command::new("timeout");
    command.args(["60", option_env!("CARGO_BIN_EXE_nfb-gpu").unwrap_or("nfb-gpu")]);
    command
        .args(["denoise", "assets/blurred.png", "--device", "gpu", "-o"])
        .arg(folder.path().join("out.png"));
    let output = command.env("VK_ICD_FILENAMES", &pipe).env("VK_DRIVER_FILES", &pipe).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains("did not start"), "{said}");
}

fn a_device_too_small_for_any_tile(adapter: &Adapter) {
    let failing = |may_fall_back| on(&limited(adapter, 16_384), may_fall_back);
    assert_handled(
        failing,
        &shot(90, &psf("avg3"), 0.02).0,
        &psf("avg3"),
        &Settings::default(),
        "beyond the limits",
    );
}

fn a_small_device_solves_in_tiles(adapter: &Adapter) {
    let (observed, _) = shot(240, &psf("avg3"), 0.02);
    let tiled =
        on(&limited(adapter, 300_000), false).deblur(&observed, &psf("avg3"), &Settings::default()).unwrap();
    // No tile of the default model fits such buffers.
    assert!(tiled.report.warnings[0].contains("plain total variation"));
    let lean = crate::common::settings(|s| s.method = Some(nfb_gpu::Method::Accelerated));
    let whole = cpu().deblur(&observed, &psf("avg3"), &lean).unwrap();
    assert!(tiled.report.tiles > 2 && rms_difference(tiled.image.samples(), whole.image.samples()) < 1e-3);
}

fn a_kernel_of_150_pixels_keeps_the_default_model_within_webgpus_limits(adapter: &Adapter) {
    let (device, psf) =
        (Device::with_limits(adapter, wgpu::Limits::default()).unwrap(), random_psf(151, 151, 1));
    let ramps = |[width, height, channels]: [usize; 3]| {
        Image::new(
            width,
            height,
            channels,
            (0..width * height * channels).map(|at| (at % 977) as f32 / 977.0).collect(),
        )
        .unwrap()
    };
    let mut settings = settings(|s| (s.refine, s.uniform, s.noise) = (nfb_gpu::Refine::On, true, Some(0.01)));
    let (plan, photograph) =
        (nfb_gpu::Plan::deblur(&ramps([200, 200, 3]), &psf, &settings).unwrap(), ramps([2600, 2400, 3]));
    let job = Job::new(&photograph, plan).unwrap();
    let tiles = tiling(&job, &Backend::gpu(device.clone(), String::new()), None, job.watched().as_ref())
        .unwrap()
        .tiles;
    assert!(job.shape().is_refined && job.shape().filters == 5 && tiles.len() > 1);

    // A column of over 1024 samples leaves no room for a second.
    let (tall, psf) = (ramps([40, 1200, 1]), random_psf(5, 151, 1));
    (settings.refine, settings.max_iterations) = (nfb_gpu::Refine::Off, Some(3));
    let [found, expected] =
        [on(&device, false), cpu()].map(|mut own| own.deblur(&tall, &psf, &settings).unwrap());
    assert_eq!((found.report.tiles, found.report.method), (1, "douglas-rachford"));
    assert!(rms_difference(found.image.samples(), expected.image.samples()) < 1e-4);
}

fn a_huge_psf_goes_in_short_submissions(adapter: &Adapter) {
    let psf = random_psf(101, 101, 1);
    let (observed, _) = shot(200, &psf, 0.01);
    let (sender, seen) = std::sync::mpsc::channel();
    let mut restorer = on(&crate::device(adapter), false);
    restorer.on_progress(move |progress| {
        sender.send(progress.iteration).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    });
    let settings = settings(|s| s.max_iterations = Some(12));
    let restored = restorer.deblur(&observed, &psf, &settings).unwrap();
    assert!(
        rms_difference(
            restored.image.samples(),
            cpu().deblur(&observed, &psf, &settings).unwrap().image.samples()
        ) < 1e-5
    );

    // Until the device's speed is known a batch is one iteration, and then it at most doubles.
    let ends: Vec<usize> = seen.try_iter().collect();
    assert!(ends[..2] == [1, 2] && ends.windows(2).all(|pair| pair[1] <= 2 * pair[0]), "{ends:?}");
}
