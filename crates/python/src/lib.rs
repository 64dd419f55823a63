//! `hrad._native`, on which the Python package in `python/hrad` is built. Its types are in `_native.pyi` there.
//!
//! Arrays cross as bytes. That costs a copy, and ties the module to no version of numpy.
#![cfg(feature = "extension")]

mod arguments;
mod link;
mod model;
mod solution;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: hrad::Allocator = hrad::Allocator;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use hrad::Program;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::solution::{Gradient, Solution, write_study};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the program of a stage, or else `hrad`, and gives its exit code.
    #[pyfunction]
    fn main(py: Python, stage: &str, arguments: Vec<OsString>) -> u8 {
        let program = match stage {
            "mesh" => Program::Mesh,
            "tree" => Program::Tree,
            "assemble" => Program::Assemble,
            "solve" => Program::Solve,
            _ => Program::Hrad,
        };
        py.detach(|| hrad::main_with(program, arguments))
    }
}
