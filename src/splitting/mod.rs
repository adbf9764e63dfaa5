//! The relaxed and inertial nonlinear forward-backward family.
