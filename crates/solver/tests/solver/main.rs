//! The solver on the exact operators of a slab, against closed forms, published values and brute force.

mod grey;
mod lockstep;
mod preconditioner;
mod slab;
mod spectral;
