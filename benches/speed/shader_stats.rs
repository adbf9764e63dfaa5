//! What AMD's production compiler makes of every pass: registers, spills, LDS, occupancy and instructions.
//!
//! It needs Mesa's RADV driver but no GPU, as `RADV_FORCE_FAMILY` makes a null device appear. It fails if a
//! pass spills, uses scratch, or falls below half occupancy.

#[path = "../common/mod.rs"]
mod common;

use std::collections::{HashMap, HashSet};

use ash::vk;
use nfb_gpu::engine::gpu::assembly::{COSTS, assemble};
use nfb_gpu::engine::gpu::learned::Sequel;
use nfb_gpu::engine::gpu::shader::Pass;
use nfb_gpu::engine::gpu::volume;
use nfb_gpu::model::volume::block::Extent;
use nfb_gpu::solver::job::Job;
use nfb_gpu::{Boundary, Image, Method, Plan, Psf, Refine, Settings};

use crate::common::{Outcome, dense_psf};

fn main() -> Outcome<()> {
    // SAFETY: no other thread has started, so nothing reads the environment meanwhile.
    unsafe { std::env::set_var("RADV_FORCE_FAMILY", "navi21") };
    let compiler = match Compiler::open() {
        Err(error) if std::env::var_os("NFB_REQUIRE_GPU").is_none() => {
            println!(
                "shader_stats: skipped ({error}); it needs Mesa's RADV driver (Debian: mesa-vulkan-drivers)"
            );
            return Ok(());
        }
        opened => opened?,
    };
    // The driver's own count for a plain copy is full occupancy, whatever size of wave it counts in.
    let programs = programs()?;
    let full = compiler.statistics(&programs[0].1[0])?["Subgroups per SIMD"];
    println!(
        "| case | pass | VGPRs | SGPRs | spills | scratch | LDS | waves of {full} | instructions |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    let (mut seen, mut failures) = (HashSet::new(), 0);
    for (case, passes) in programs {
        for pass in passes.iter().filter(|pass| seen.insert(pass.source.clone())) {
            let statistics = compiler.statistics(pass)?;
            let get =
                |name: &str| statistics.get(name).copied().ok_or(format!("the driver reports no {name}"));
            let (spills, scratch, lds) =
                (get("Spilled VGPRs")? + get("Spilled SGPRs")?, get("Scratch size")?, get("LDS size")?);
            let [vgprs, sgprs, waves, instructions] =
                [get("VGPRs")?, get("SGPRs")?, get("Subgroups per SIMD")?, get("Instructions")?];
            failures += usize::from(spills > 0 || scratch > 0 || 2 * waves < full);
            println!(
                "| {case} | {} | {vgprs} | {sgprs} | {spills} | {scratch} | {lds} | {waves} | {instructions} |",
                pass.name
            );
        }
    }
    if failures > 0 {
        return Err(format!("{failures} passes spill, use scratch or fall below half occupancy").into());
    }
    Ok(())
}

/// Every route and scheme, grey and RGB, and the longest FFT that 16 KiB of workgroup memory holds. Each starts with a copy.
fn programs() -> Outcome<Vec<(String, Vec<Pass>)>> {
    let with = |mut settings: Settings, method: Method| {
        settings.method = Some(method);
        settings
    };
    let (paper, default) = (Settings::paper(), Settings::default());
    let (splitting, accelerated) =
        (with(default.clone(), Method::DouglasRachford), with(default.clone(), Method::Accelerated));
    let mut mirrored = splitting.clone();
    (mirrored.boundary, mirrored.chroma_weight) = (Some(Boundary::Symmetric), Some(3.0));
    let (mut colour, mut plain) = (splitting.clone(), splitting.clone());
    (colour.chroma_weight, plain.tv_weight) = (Some(3.0), Some(1e-3));
    let mut anisotropic = splitting.clone();
    anisotropic.tv = Some(nfb_gpu::Tv::Anisotropic);
    let mut refined = default.clone();
    (refined.refine, refined.chroma_weight) = (Refine::On, Some(3.0));
    let cases = [
        ("paper", "avg9", 512, 1, paper.clone()),
        ("paper", "gauss3", 512, 3, paper.clone()),
        ("paper", "gauss:2", 512, 1, paper.clone()),
        ("paper", "gauss:4", 512, 1, paper.clone()),
        ("paper", "disk:3", 512, 1, paper.clone()),
        ("paper condat-vu", "avg9", 512, 1, with(paper.clone(), Method::CondatVu)),
        ("paper accelerated", "avg9", 512, 1, with(paper, Method::Accelerated)),
        ("default fpdhf", "avg9", 512, 3, with(default.clone(), Method::Fpdhf)),
        ("default fpdhf, weighted", "avg9", 512, 1, with(default, Method::Fpdhf)),
        ("douglas-rachford", "disk:4", 512, 1, splitting.clone()),
        ("douglas-rachford", "disk:4", 980, 3, colour),
        ("douglas-rachford, floors", "disk:4", 100, 1, splitting.clone()),
        ("douglas-rachford, plain", "disk:4", 100, 3, plain),
        ("douglas-rachford, anisotropic", "disk:4", 100, 3, anisotropic),
        ("douglas-rachford, mirrored, floors", "disk:4", 100, 3, mirrored),
        ("learned steps", "disk:4", 100, 1, refined.clone()),
        ("learned steps", "disk:4", 980, 3, refined),
        ("accelerated", "avg9", 512, 1, accelerated.clone()),
        ("accelerated", "gauss:2", 512, 3, accelerated.clone()),
        ("accelerated, weighted", "disk:3", 512, 1, accelerated.clone()),
        ("accelerated, weighted", "dense", 512, 1, accelerated.clone()),
        ("accelerated", "avg1", 512, 1, accelerated.clone()),
        ("accelerated", "gauss:4", 512, 1, accelerated.clone()),
        ("accelerated", "dense", 512, 1, accelerated.clone()),
        ("accelerated", "dense", 1980, 1, accelerated),
    ];
    let program = |(name, kernel, side, channels, settings): (&str, &str, usize, usize, Settings)| -> Outcome<(String, Vec<Pass>)> {
        let psf: Psf = if kernel == "dense" { dense_psf(63)? } else { kernel.parse()? };
        let mut samples = vec![0.5; side * side * channels];
        samples[0] = if name.contains("weighted") { f32::NAN } else { 0.5 };
        let image = Image::with_missing(side, side, channels, samples)?;
        let job = Job::new(&image, Plan::deblur(&image, &psf, &settings)?)?;
        let mut problem = job.whole_problem();
        problem.floors = name.contains("floors").then(|| problem.start());
        let program = assemble(&problem, job.scheme, COSTS.cheapest(&problem.blur, problem.weighting.is_some()));
        let stages = problem.guidance.iter().flat_map(|guidance| Sequel::new(&problem, guidance).stages);
        let passes = [program.copy_pass()].into_iter().chain(program.passes).chain(program.epilogue).chain(stages.flat_map(|stage| stage.passes));
        Ok((format!("{name}, {kernel}, {side}²×{channels}"), passes.collect()))
    };
    let volumes = [[120, 120, 50], [1000, 1000, 16], [540, 512, 1]].map(|sides| Ok(volume_passes(sides)));
    cases.into_iter().map(program).chain(volumes).collect()
}

fn volume_passes(sides: [usize; 3]) -> (String, Vec<Pass>) {
    let grid = Extent::new(sides);
    (
        format!("volume, {sides:?}"),
        volume::passes(grid).into_iter().chain([volume::objective_pass(grid)]).collect(),
    )
}

/// The null device. Its objects live until the process ends.
struct Compiler {
    _entry: ash::Entry,
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
}

impl Compiler {
    fn open() -> Outcome<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let mut capture = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        // wgpu leaves the bounds checks on buffers to the hardware, where it offers them.
        let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut capture);
        // SAFETY: each info struct borrows what it points to, each handle comes from the call before, and
        // the loader stays loaded as long as `Self`.
        unsafe {
            let entry = ash::Entry::load()?;
            let instance = entry
                .create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_amd = |device: &vk::PhysicalDevice| {
                instance.get_physical_device_properties(*device).vendor_id == 0x1002
            };
            let physical =
                instance.enumerate_physical_devices()?.into_iter().find(is_amd).ok_or("no RADV device")?;
            let device = instance.create_device(physical, &info, None)?;
            Ok(Self {
                executables: ash::khr::pipeline_executable_properties::Device::new(&instance, &device),
                device,
                _entry: entry,
            })
        }
    }

    fn statistics(&self, pass: &Pass) -> Outcome<HashMap<String, u64>> {
        let (module, info) = pass.validated()?;
        // As wgpu translates the passes for this hardware.
        let options = naga::back::spv::Options {
            lang_version: (1, 3),
            force_loop_bounding: false,
            zero_initialize_workgroup_memory: naga::back::spv::ZeroInitializeWorkgroupMemoryMode::None,
            bounds_check_policies: naga::proc::BoundsCheckPolicies {
                index: naga::proc::BoundsCheckPolicy::Restrict,
                ..Default::default()
            },
            ..Default::default()
        };
        let words = naga::back::spv::write_vec(&module, &info, &options, None)?;
        let binding = |binding: &nfb_gpu::engine::gpu::shader::Binding| {
            let kind = if binding.kind == wgpu::BufferBindingType::Uniform {
                vk::DescriptorType::UNIFORM_BUFFER
            } else {
                vk::DescriptorType::STORAGE_BUFFER
            };
            vk::DescriptorSetLayoutBinding::default()
                .binding(binding.number)
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::COMPUTE)
        };
        let bindings: Vec<vk::DescriptorSetLayoutBinding> = pass.bindings()?.iter().map(binding).collect();

        // SAFETY: the SPIR-V comes from a validated module, the layout lists its bindings, and the device was
        // made with the feature that capturing needs. RADV's statistics are all 64-bit integers.
        unsafe {
            let sets = [self.device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout = self
                .device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            let shader = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
                .stage(stage)
                .layout(layout);
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                .map_err(|(_, error)| error)?[0];
            let statistics = self.executables.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipeline),
            )?;
            statistics
                .iter()
                .map(|statistic| {
                    Ok((statistic.name_as_c_str()?.to_string_lossy().into_owned(), statistic.value.u64))
                })
                .collect()
        }
    }
}
