//! The mesh crate.
