//! Composing a pass from the files in `shaders/`.

use std::fmt::Display;

use wgpu::naga;

use super::abi::Slot;
use crate::engine::interface::MAX_BATCH;

/// The text of some files in `shaders/`, named without their extension.
macro_rules! wgsl {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $file, ".wgsl"))),+)
    };
}
pub(super) use wgsl;

/// One dispatch of an iteration.
#[derive(Clone, Debug)]
pub struct Pass {
    pub name: &'static str,
    /// A whole WGSL module whose entry point is `main`.
    pub source: String,
    pub workgroups: [u32; 3],
}

/// A buffer that a pass declares.
#[derive(Clone, Debug)]
pub struct Binding {
    pub number: u32,
    pub slot: Slot,
    pub kind: wgpu::BufferBindingType,
}

impl Pass {
    pub fn new(name: &'static str, files: &str, workgroups: [usize; 3]) -> Self {
        let source = format!("{}{files}", wgsl!("common/frame"));
        Self { name, source, workgroups: workgroups.map(|count| count as u32) }.number("MAX_BATCH", MAX_BATCH)
    }

    pub fn with(mut self, files: &str) -> Self {
        self.source.push_str(files);
        self
    }

    pub fn flag(self, name: &str, value: bool) -> Self {
        self.constant(name, value)
    }

    /// A pass that does not ask stays the same, and so is not compiled again.
    pub fn flag_if_used(self, name: &str, value: bool) -> Self {
        if self.source.contains(name) { self.flag(name, value) } else { self }
    }

    pub fn number(self, name: &str, value: usize) -> Self {
        self.constant(name, format_args!("{value}u"))
    }

    fn constant(self, name: &str, value: impl Display) -> Self {
        self.with(&format!("const {name} = {value};\n"))
    }

    pub fn parsed(&self) -> Result<naga::Module, String> {
        naga::front::wgsl::parse_str(&self.source).map_err(|error| error.emit_to_string(&self.source))
    }

    /// The module, checked against what every WebGPU device can do.
    pub fn validated(&self) -> Result<(naga::Module, naga::valid::ModuleInfo), String> {
        let module = self.parsed()?;
        let mut validator = naga::valid::Validator::new(
            naga::valid::ValidationFlags::all(),
            naga::valid::Capabilities::empty(),
        );
        let info = validator.validate(&module).map_err(|error| error.emit_to_string(&self.source))?;
        Ok((module, info))
    }

    /// The buffers that the source declares, so that no second list can fall out of step with it.
    pub fn bindings(&self) -> Result<Vec<Binding>, String> {
        let module = self.parsed()?;
        let bound =
            module.global_variables.iter().filter_map(|(_, variable)| Some((variable.binding?, variable)));
        let binding = |(place, variable): (naga::ResourceBinding, &naga::GlobalVariable)| {
            let kind = match variable.space {
                naga::AddressSpace::Storage { access } => wgpu::BufferBindingType::Storage {
                    read_only: !access.contains(naga::StorageAccess::STORE),
                },
                _ => wgpu::BufferBindingType::Uniform,
            };
            let name = variable.name.as_deref().unwrap_or_default();
            let slot = Slot::bound_by(name).ok_or_else(|| format!("there is no buffer named {name}"))?;
            Ok(Binding { number: place.binding, slot, kind })
        };
        bound.map(binding).collect()
    }
}
