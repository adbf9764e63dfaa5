//! A problem on a device, from its upload through batches of iterations to reading it back.

use std::collections::VecDeque;

use super::abi::{self, Control, Slot};
use super::device::{Device, Readback};
use super::learned::Stage;
use super::program::{Buffer, Program, extent};
use super::volume::objective_pass;
use super::workspace::{self, Dispatch, Workspace};
use crate::engine::douglas_rachford::{SMOOTHNESS, primal_dual};
use crate::engine::interface::{Batch, Fault, MAX_BATCH};
use crate::engine::step::{Scheme, Step, Sums};
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::periodic::Grid;
use crate::model::problem::{PrimalDual, Prior};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{Solution, cropped};

/// How many batches may be in flight.
pub const QUEUE_DEPTH: usize = 2;

pub struct Session {
    pub workspace: Workspace,
    /// One for each batch in flight.
    staging: [wgpu::Buffer; QUEUE_DEPTH],
    /// Oldest first, each with the number of steps submitted up to its end.
    in_flight: VecDeque<(Readback, usize)>,
    run: Option<Run>,
}

/// What it takes to read a problem's buffers.
pub enum Loaded {
    Picture(Box<Picture>),
    Volume { seen: Extent, grid: Extent },
}

pub struct Picture {
    pub scheme: Scheme,
    pub blur: Blur,
    pub prior: Prior,
    pub channels: usize,
}

struct Run {
    loaded: Loaded,
    partial_count: usize,
    dispatches: Vec<Dispatch>,
    epilogue: Vec<Dispatch>,
    batches: usize,
    submitted: usize,
    /// The iterations that the device is known to have run.
    finished: usize,
}

impl Run {
    fn picture(&self) -> Option<&Picture> {
        if let Loaded::Picture(picture) = &self.loaded { Some(picture) } else { None }
    }
}

impl Session {
    pub fn new(device: Device) -> Self {
        let staging = [(); QUEUE_DEPTH].map(|()| device.staging_buffer(size_of::<Control>() as u64));
        Self { workspace: Workspace::new(device), staging, in_flight: VecDeque::new(), run: None }
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.workspace.device.clone().guard(|| work(self))
    }

    fn drain(&mut self) -> Result<(), Fault> {
        while !self.in_flight.is_empty() {
            self.collect()?;
        }
        Ok(())
    }

    /// Waits for the batches, and brings the iterate to where it is read.
    fn settle(&mut self) -> Result<(), Fault> {
        self.drain()?;
        self.guarded(|Self { workspace, run, .. }| {
            let mut commands = workspace.device.encoder();
            workspace::record(&mut commands, &run.as_ref().ok_or_else(Fault::unloaded)?.epilogue, 0..1, None);
            workspace.device.queue.submit([commands.finish()]);
            Ok(())
        })
    }

    pub fn load(&mut self, program: &Program, loaded: Loaded) -> Result<(), Fault> {
        self.drain()?;

        self.guarded(|Self { workspace, run, .. }| {
            *run = None;
            workspace.upload(&program.buffers);
            let passes = [&program.passes[..], &program.epilogue].concat();
            workspace.compile(&passes)?;
            let mut dispatches: Vec<Dispatch> =
                passes.iter().map(|pass| workspace.prepare(pass)).collect::<Result<_, Fault>>()?;
            let epilogue = dispatches.split_off(program.passes.len());
            let mut commands = workspace.device.encoder();
            workspace::record(&mut commands, &dispatches[program.prologue.clone()], 0..1, None);
            workspace.device.queue.submit([commands.finish()]);
            let partial_count = program.frame.partial_count as usize;
            *run = Some(Run {
                loaded,
                partial_count,
                dispatches,
                epilogue,
                batches: 0,
                submitted: 0,
                finished: 0,
            });
            Ok(())
        })
    }

    pub fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        self.guarded(|Self { workspace, staging, in_flight, run, .. }| {
            let (run, device) = (run.as_mut().ok_or_else(Fault::unloaded)?, &workspace.device);
            let iterations = run.submitted..run.submitted + steps.len();
            let mut ring = [abi::Step::default(); MAX_BATCH];
            for (n, step) in iterations.clone().zip(steps) {
                let scalars = |picture: &Picture| abi::Step::new(step, picture.scheme);
                ring[n % MAX_BATCH] = run.picture().map_or(abi::Step::stopping(step), scalars);
            }
            device.queue.write_buffer(workspace.buffer(Slot::Steps)?, 0, bytemuck::cast_slice(&ring));

            let mut commands = device.encoder();
            workspace::record(&mut commands, &run.dispatches, iterations.clone(), None);
            let staging = &staging[run.batches % QUEUE_DEPTH];
            in_flight.push_back((
                device.submit(commands, workspace.buffer(Slot::Control)?, staging, 0..staging.size()),
                iterations.end,
            ));
            (run.batches, run.submitted) = (run.batches + 1, iterations.end);
            Ok(())
        })
    }

    pub fn collect(&mut self) -> Result<Batch, Fault> {
        let Some((readback, submitted)) = self.in_flight.pop_front() else { return Ok(Batch::default()) };
        self.guarded(|Self { workspace, run, .. }| {
            let run = run.as_mut().ok_or_else(Fault::unloaded)?;
            let control: Control = workspace.device.receive(readback, bytemuck::pod_read_unaligned)?;
            workspace.counters.bytes_read += size_of::<Control>();
            if control.heartbeat != submitted as u32 {
                return Err(Fault("the device dropped a batch of iterations".to_owned()));
            }
            let ran =
                run.finished..run.finished + control.iteration.wrapping_sub(run.finished as u32) as usize;
            run.finished = ran.end;
            let sums = ran.map(|n| {
                let [primal_change, primal_norm, dual_change, dual_norm] =
                    control.sums[n % MAX_BATCH].map(f64::from);
                Sums { primal_change, primal_norm, dual_change, dual_norm }
            });
            Ok(Batch { sums: sums.collect(), stopped: control.stopped != 0 })
        })
    }

    /// Ends the loop, and gives its buffers to what follows.
    pub fn replace_loop(&mut self, buffers: &[Buffer]) -> Result<(), Fault> {
        self.settle()?;
        self.guarded(|Self { workspace, run, .. }| {
            let run = run.as_mut().ok_or_else(Fault::unloaded)?;
            (run.dispatches, run.epilogue) = Default::default();
            workspace.upload(buffers);
            Ok(())
        })
    }

    /// Waits for the passes, so that a device that is slow or lost shows at once.
    pub fn run_once(&mut self, Stage { buffers, passes }: &Stage) -> Result<(), Fault> {
        self.guarded(|Self { workspace, .. }| {
            workspace.upload(buffers);
            workspace.compile(passes)?;
            for pass in passes {
                // A submission for each keeps far inside a desktop watchdog's time.
                let mut commands = workspace.device.encoder();
                workspace::record(&mut commands, &[workspace.prepare(pass)?], 0..1, None);
                workspace.device.queue.submit([commands.finish()]);
            }
            workspace.read(workspace.device.encoder(), Slot::Control, 1).map(drop)
        })
    }

    pub fn fetch_picture(&mut self) -> Result<Vec<f32>, Fault> {
        let Some(Picture { scheme: Scheme::DouglasRachford(_), blur, prior, channels }) =
            self.run.as_ref().and_then(Run::picture)
        else {
            return self.fetch().map(|pair| pair.picture);
        };
        let (grid, chroma, channels) = (Grid::new(blur), prior.chroma, *channels);
        self.settle()?;
        let mut picture = grid.cropped(self.guarded(|Self { workspace, .. }| {
            workspace.read(workspace.device.encoder(), Slot::Iterate, channels * grid.size.area())
        })?);
        chroma.rotate_back(&mut picture);
        Ok(picture)
    }

    pub fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        self.settle()?;
        self.guarded(|Self { workspace, run, .. }| {
            let run = run.as_ref().ok_or_else(Fault::unloaded)?;
            let Picture { scheme, blur, prior, channels } = run.picture().ok_or_else(Fault::unloaded)?;
            let mut read =
                |slot: Slot, floats: usize| workspace.read(workspace.device.encoder(), slot, floats);
            if let Scheme::DouglasRachford(penalties) = scheme {
                let grid = Grid::new(blur);
                let len = channels * grid.size.area();
                let mut states = read(Slot::States, (SMOOTHNESS + prior.filter_count()) * len)?;
                states.drain(..SMOOTHNESS * len);
                let [picture, states] =
                    [read(Slot::Iterate, len)?, states].map(|planes| grid.cropped(planes));
                return Ok(primal_dual(grid.frame.size(), prior, penalties, picture, states));
            }
            let (picture, dual) = if scheme.is_inertial() {
                (Slot::Iterate, Slot::DualIterate)
            } else {
                (Slot::Search.after(run.finished), Slot::Dual)
            };
            let (frame, padded) = (Region::whole(blur.frame()), extent(blur.frame()));
            let mut planes = |slot: Slot, count: usize| {
                read(slot, count * padded.area()).map(|planes| frame.crop(&planes, padded, |value| value))
            };
            Ok(PrimalDual { picture: planes(picture, *channels)?, dual: planes(dual, 2 * channels)? })
        })
    }

    pub fn fetch_volume(&mut self) -> Result<Solution, Fault> {
        self.drain()?;
        self.guarded(|Self { workspace, run, .. }| {
            let Some(Run { loaded: Loaded::Volume { seen, grid }, partial_count, .. }) = run.take() else {
                return Err(Fault::unloaded());
            };
            let mut commands = workspace.device.encoder();
            workspace::record(&mut commands, &[workspace.prepare(&objective_pass(grid))?], 0..1, None);
            let costs = workspace.read(commands, Slot::PartialSums, 4 * partial_count)?;
            let picture =
                workspace.read(workspace.device.encoder(), Slot::Iterate, seen.depth * grid.size.area())?;
            Ok(Solution {
                picture: cropped(picture, grid, seen),
                objective: costs.into_iter().map(f64::from).sum(),
            })
        })
    }
}
