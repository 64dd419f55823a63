//! The solver on the exact operators of a slab, against closed forms, published values and brute force.

mod grey;
mod lockstep;
mod slab;
mod spectral;
