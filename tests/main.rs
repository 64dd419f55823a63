//! End-to-end tests: the five programs as real processes, and the library, on small inputs. One binary, so that it links once.
//!
//! `HRAD_TEST_KEEP=1` keeps each test's files, and `HRAD_TEST_SCENES=N` tries each property on N random scenes.

mod archives;
mod cache;
mod check;
mod ckd;
mod colours;
mod commands;
mod darkness;
mod diffusion;
mod examples;
mod faults;
mod fields;
mod gases;
mod grid;
mod heat;
mod iterations;
mod library;
mod limits;
mod manual;
mod means;
mod mirrors;
#[cfg(feature = "mpi")]
mod mpi;
mod oracles;
mod outputs;
mod paper;
mod properties;
mod random;
mod reuse;
mod scenes;
mod sensitivities;
mod shapes;
mod shards;
mod spectra;
mod spots;
mod stages;
mod sun;
mod support;
mod thick;
mod units;
mod vertices;
mod walls;
