//! Files to planes and back.
