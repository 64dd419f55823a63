//! The fixed point of radiative transfer in integral form.
//!
//! Transport is linear: what the medium and the walls emit determines the mean intensity J and the irradiation. The
//! caller supplies that map as [`Operators`], one for each band. This crate closes the loop: what is scattered,
//! reflected, or absorbed and emitted again, is emission in its turn. [`solve`] takes many [`Problem`]s at once, passes
//! over each operator once for all of them, and gives each the [`Solution`] that it would get alone.
//! [`solve_on`] is also given the mesh's [`Cells`], with which a thick medium takes no more iterations than a thin one.
//! [`solve_lit`] adds a [`Beam`] from outside, and a [`Network`] of conduction and wind.
//! [`solve_mixed`] takes a [`Mixture`] of bands that each have optics of their own.
//! [`solve_from`] starts from a [`Memory`] of the last solve, and [`gradient`] differentiates a solution.

mod adjoint;
mod anderson;
mod beam;
mod cells;
mod channel;
mod derived;
mod diffusion;
mod feedback;
mod gmres;
mod heat;
mod iteration;
mod lockstep;
mod memory;
mod mixture;
mod operators;
mod probe_spectrum;
mod problem;
mod solution;
mod solve;
mod sparse;
mod task;
mod vector;

pub use adjoint::{Gradient, Objective, Reading, Response, gradient, responses};
pub use beam::{Beam, Direct};
pub use cells::Cells;
pub use diffusion::preconditioner_bytes;
pub use heat::{Flows, Heat, HeatProbe, HeatWall, Network, Unfixed};
pub use memory::Memory;
pub use mixture::{GreyBand, Mixed, Mixture, Switched, solve_mixed};
pub use operators::{Emission, Operators, Rows, Transposed};
pub use problem::{Angular, Gas, Method, Probe, Problem, Settings, Surface, Temperature, VolumeNode, WallNode};
pub use solution::{Balance, Exchange, Point, ProbeSpectrum, Solution};
pub use solve::{Extras, solve, solve_from, solve_lit, solve_on};
