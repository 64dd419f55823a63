//! The tuned operator against the paper's method, and against rays.

mod bands;
mod case;
mod curved;
mod periodic;
mod plain;
mod rays;
mod traced;
