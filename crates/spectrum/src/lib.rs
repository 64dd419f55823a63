//! The spectrum crate.
