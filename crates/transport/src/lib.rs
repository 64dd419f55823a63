//! The transport crate.
