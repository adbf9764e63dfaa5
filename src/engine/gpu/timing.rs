//! Timing an iteration on the device, beside a plain copy.

use std::time::Instant;

use wgpu::naga;

use super::abi::{self, Slot};
use super::device::Device;
use super::program::{Buffer, Program, extent};
use super::shader::Pass;
use super::workspace::{self, Dispatch, Workspace};
use crate::engine::interface::{Fault, MAX_BATCH};
use crate::engine::step::{Scheme, Step};

/// What one repetition of some passes costs.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub seconds: f64,
    /// See [`traffic`].
    pub bytes: usize,
    /// Whether the time is from timestamp queries, and not from the host's clock.
    pub device_clock: bool,
}

/// The global memory traffic of some passes, counting each buffer once for each pass that reads it and
/// once for each that writes it.
pub fn traffic(passes: &[Pass], buffers: &[Buffer]) -> Result<usize, Fault> {
    let mut bytes = 0;
    for pass in passes {
        let (module, info) = pass.validated().map_err(Fault)?;
        for (handle, variable) in module.global_variables.iter() {
            let uses = info.get_entry_point(0)[handle]
                & (naga::valid::GlobalUse::READ | naga::valid::GlobalUse::WRITE);
            let buffer = buffers
                .iter()
                .find(|buffer| variable.name.as_deref().and_then(Slot::bound_by) == Some(buffer.slot));
            bytes += uses.iter().count() * buffer.map_or(0, |buffer| buffer.len);
        }
    }
    Ok(bytes)
}

/// The best times of an iteration that repeats `step`, and of a copy of one plane, taken in turn.
pub fn iteration_and_copy(
    device: &Device,
    program: &Program,
    scheme: Scheme,
    step: &Step,
) -> Result<[Timing; 2], Fault> {
    device.guard(|| {
        let mut workspace = Workspace::new(device.clone());
        let plane = 4 * extent(program.size()).area();
        // The copy's own, unless the program has them too.
        workspace.upload(&[Slot::Search, Slot::NextSearch, Slot::Reflected].map(|slot| Buffer {
            slot,
            len: plane,
            contents: Vec::new(),
        }));
        workspace.upload(&program.buffers);
        let steps = [abi::Step::new(step, scheme); MAX_BATCH];
        device.queue.write_buffer(workspace.buffer(Slot::Steps)?, 0, bytemuck::cast_slice(&steps));
        let iteration = program
            .passes
            .iter()
            .map(|pass| workspace.prepare(pass))
            .collect::<Result<Vec<Dispatch>, Fault>>()?;
        let work = [iteration, vec![workspace.prepare(&program.copy_pass())?]];

        let bytes = [traffic(&program.passes, &program.buffers)?, 2 * plane];
        let mut best = bytes.map(|bytes| Timing { seconds: f64::INFINITY, bytes, device_clock: false });
        let mut repeats = [2; 2];
        for _ in 0..8 {
            for (index, dispatches) in work.iter().enumerate() {
                let (seconds, device_clock) = time(device, dispatches, repeats[index])?;
                if seconds < best[index].seconds {
                    best[index] = Timing { seconds, device_clock, ..best[index] };
                }
                // About 50 ms in each submission, in even counts so that the search point's buffers keep their turns.
                repeats[index] = 2 * ((0.025 / seconds) as usize).clamp(1, 256);
            }
        }
        Ok(best)
    })
}

/// Seconds for each repetition, and whether the device's own clock measured them.
fn time(device: &Device, dispatches: &[Dispatch], repeats: usize) -> Result<(f64, bool), Fault> {
    let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
    let queries = device
        .wgpu
        .features()
        .contains(wgpu::Features::TIMESTAMP_QUERY)
        .then(|| device.wgpu.create_query_set(&descriptor));
    let ticks =
        device.buffer("timestamps", 16, wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC);
    let mut commands = device.encoder();
    let writes = queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
        query_set,
        beginning_of_pass_write_index: Some(0),
        end_of_pass_write_index: Some(1),
    });
    workspace::record(&mut commands, dispatches, 0..repeats, writes);
    queries.iter().for_each(|queries| commands.resolve_query_set(queries, 0..2, &ticks, 0));

    let started = Instant::now();
    let readback = device.submit(commands, &ticks, &device.staging_buffer(16), 0..16);
    let [begin, end]: [u64; 2] = device.receive(readback, bytemuck::pod_read_unaligned)?;
    let on_host = started.elapsed().as_secs_f64();
    let on_device = end.saturating_sub(begin) as f64 * f64::from(device.queue.get_timestamp_period()) * 1e-9;
    // Some drivers offer timestamps and then leave them empty.
    let plausible = on_device > 0.0 && on_device <= on_host;
    Ok((if plausible { on_device } else { on_host } / repeats as f64, plausible))
}
