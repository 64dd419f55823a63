//! The hmatrix crate.
