//! The solver crate.
