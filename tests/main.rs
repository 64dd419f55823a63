//! End-to-end tests: the five programs, run as real processes on small inputs. One binary, so that it links once.

mod archives;
mod cache;
mod check;
mod commands;
mod examples;
mod faults;
mod fields;
mod iterations;
mod limits;
mod manual;
mod mirrors;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod paper;
mod reuse;
mod shapes;
mod shards;
mod spectra;
mod stages;
mod support;
mod units;
mod walls;
