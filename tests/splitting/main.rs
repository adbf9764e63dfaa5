//! Tests of `nfb_gpu::splitting`, through its public interface.

mod convergence;
mod failures;
mod fixture;
mod general;
mod parameters;
mod parts;
mod presets;
