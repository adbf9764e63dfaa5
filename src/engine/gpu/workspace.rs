//! A device's buffers and compiled passes, kept from one problem to the next.

use std::collections::HashMap;
use std::panic::resume_unwind;

use wgpu::BufferUsages;

use super::abi::Slot;
use super::device::Device;
use super::program::Buffer;
use super::shader::{Binding, Pass};
use crate::engine::interface::Fault;

/// A read passes through a buffer of this size, or of a sixteenth of its own if that is more.
const TRANSFER_BYTES: usize = 1 << 20;

/// The compiled passes that are kept. One picture's tiles need up to about 30, and each can take a megabyte.
pub const MOST_PIPELINES: usize = 48;

/// What a workspace has asked of its device so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub buffers: usize,
    pub pipelines: usize,
    /// Those of them that it still holds.
    pub pipelines_kept: usize,
    pub bind_groups: usize,
    pub bytes_read: usize,
}

pub struct Workspace {
    pub device: Device,
    pub counters: Counters,
    buffers: HashMap<Slot, wgpu::Buffer>,
    /// With their source text. The one that was used longest ago comes first.
    compiled: Vec<(String, Compiled)>,
    staging: Option<wgpu::Buffer>,
}

#[derive(Clone)]
struct Compiled {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    bindings: Vec<Binding>,
}

/// A pass that is ready to record.
pub struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    /// For even and odd iterations, between which `search` and `next_search` change places.
    bind_groups: [wgpu::BindGroup; 2],
    workgroups: [u32; 3],
}

/// Records the given iterations as one compute pass.
pub fn record(
    commands: &mut wgpu::CommandEncoder,
    dispatches: &[Dispatch],
    iterations: std::ops::Range<usize>,
    timestamp_writes: Option<wgpu::ComputePassTimestampWrites>,
) {
    let mut pass =
        commands.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
    for iteration in iterations {
        for Dispatch { pipeline, bind_groups, workgroups: [x, y, z] } in dispatches {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &bind_groups[iteration % 2], &[]);
            pass.dispatch_workgroups(*x, *y, *z);
        }
    }
}

impl Workspace {
    pub fn new(device: Device) -> Self {
        Self {
            device,
            counters: Counters::default(),
            buffers: HashMap::new(),
            compiled: Vec::new(),
            staging: None,
        }
    }

    pub fn buffer(&self, slot: Slot) -> Result<&wgpu::Buffer, Fault> {
        self.buffers.get(&slot).ok_or_else(|| Fault(format!("there is no {slot:?} buffer")))
    }

    /// Gives buffers their first contents, allocating only those that are missing or too small.
    pub fn upload(&mut self, buffers: &[Buffer]) {
        let mut clearing = self.device.encoder();
        for Buffer { slot, len, contents } in buffers {
            let len = len.next_multiple_of(16) as u64;
            if self.buffers.get(slot).is_none_or(|buffer| buffer.size() < len) {
                let usage = BufferUsages::STORAGE
                    | BufferUsages::UNIFORM
                    | BufferUsages::COPY_SRC
                    | BufferUsages::COPY_DST;
                // The old one makes room first.
                self.buffers.remove(slot).iter().for_each(wgpu::Buffer::destroy);
                self.buffers.insert(*slot, self.device.buffer(&format!("{slot:?}"), len, usage));
                self.counters.buffers += 1;
            }
            let (buffer, filled) = (&self.buffers[slot], contents.len() as u64);
            if filled > 0 {
                self.device.queue.write_buffer(buffer, 0, contents);
            }
            if filled < len {
                clearing.clear_buffer(buffer, filled, Some(len - filled));
            }
        }
        self.device.queue.submit([clearing.finish()]);
    }

    /// Compiles the passes that are new, side by side: some compilers take seconds for each.
    pub fn compile(&mut self, passes: &[Pass]) -> Result<(), Fault> {
        self.compiled.sort_by_cached_key(|(source, _)| passes.iter().any(|pass| pass.source == *source));
        let new = passes.iter().filter(|pass| self.compiled.iter().all(|(source, _)| *source != pass.source));
        let distinct: HashMap<&String, &Pass> = new.map(|pass| (&pass.source, pass)).collect();
        let device = &self.device.wgpu;
        let compiled = std::thread::scope(|scope| {
            let threads = Vec::from_iter(
                distinct.into_iter().map(|(source, pass)| (source, scope.spawn(|| compile(device, pass)))),
            );
            let joined = threads.into_iter().map(|(source, thread)| {
                (source.clone(), thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
            });
            joined
                .map(|(source, compiled)| Ok((source, compiled?)))
                .collect::<Result<Vec<(String, Compiled)>, Fault>>()
        })?;
        self.counters.pipelines += compiled.len();
        self.compiled.extend(compiled);
        self.compiled.drain(..self.compiled.len().saturating_sub(MOST_PIPELINES));
        self.counters.pipelines_kept = self.compiled.len();
        Ok(())
    }

    /// Compiles a pass, unless that has been done, and binds its buffers by name.
    pub fn prepare(&mut self, pass: &Pass) -> Result<Dispatch, Fault> {
        self.compile(std::slice::from_ref(pass))?;
        let Compiled { pipeline, layout, bindings } = &self.compiled[self.compiled.len() - 1].1;
        let bind = |parity: usize| -> Result<wgpu::BindGroup, Fault> {
            let entry = |binding: &Binding| {
                let buffer = self.buffer(binding.slot.after(parity))?;
                Ok(wgpu::BindGroupEntry { binding: binding.number, resource: buffer.as_entire_binding() })
            };
            let entries = bindings.iter().map(entry).collect::<Result<Vec<_>, Fault>>()?;
            Ok(self.device.wgpu.create_bind_group(&wgpu::BindGroupDescriptor {
                label: Some(pass.name),
                layout,
                entries: &entries,
            }))
        };
        let dispatch = Dispatch {
            pipeline: pipeline.clone(),
            bind_groups: [bind(0)?, bind(1)?],
            workgroups: pass.workgroups,
        };
        self.counters.bind_groups += 2;
        Ok(dispatch)
    }

    /// Submits the commands, and then reads the start of a buffer.
    pub fn read(
        &mut self,
        commands: wgpu::CommandEncoder,
        slot: Slot,
        floats: usize,
    ) -> Result<Vec<f32>, Fault> {
        let len = 4 * floats as u64;
        let piece = (len / 16).max(TRANSFER_BYTES as u64).next_multiple_of(16).min(len);
        let staging = self.staging.take().filter(|buffer| buffer.size() >= piece).unwrap_or_else(|| {
            self.counters.buffers += 1;
            self.device.staging_buffer(piece)
        });
        let (mut values, mut commands) = (Vec::with_capacity(floats), Some(commands));
        for start in (0..len).step_by(piece.max(1) as usize) {
            let commands = commands.take().unwrap_or_else(|| self.device.encoder());
            let readback =
                self.device.submit(commands, self.buffer(slot)?, &staging, start..len.min(start + piece));
            self.device.receive(readback, |bytes| {
                values.extend(bytes.as_chunks().0.iter().copied().map(f32::from_ne_bytes))
            })?;
        }
        self.staging = Some(staging);
        self.counters.bytes_read += len as usize;
        Ok(values)
    }
}

fn compile(device: &wgpu::Device, pass: &Pass) -> Result<Compiled, Fault> {
    let (label, bindings) = (Some(pass.name), pass.bindings().map_err(Fault)?);
    let entry = |binding: &Binding| wgpu::BindGroupLayoutEntry {
        binding: binding.number,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty: binding.kind, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    };
    let entries: Vec<wgpu::BindGroupLayoutEntry> = bindings.iter().map(entry).collect();
    let layout =
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });

    let descriptor =
        wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(pass.source.as_str().into()) };
    // Guard counters in loops would keep compilers from unrolling the filters.
    let checks =
        wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
    // SAFETY: bounds checks stay on, and every loop in `shaders/` steps a counter towards a fixed end.
    let module = unsafe { device.create_shader_module_trusted(descriptor, checks) };

    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        })),
        module: &module,
        entry_point: Some("main"),
        // The passes write workgroup memory before they read it.
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    });
    Ok(Compiled { pipeline, layout, bindings })
}
