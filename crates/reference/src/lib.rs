//! Plain and slow ways to the operators of `hrad-transport`, in `f64`, that share none of its numerics.
//!
//! - [`Plain`] is the method of Pironneau and Tournier's paper, without shadows or mirrors: the benchmarks' baseline.
//! - [`Tracer`] follows rays from one point, with shadows and mirrors: what errors are measured against.
//! - [`Tuned`] holds the operator under test in memory.
//!
//! `examples/bench` times them side by side, for `make bench`.

mod plain;
mod rays;
mod tuned;

pub use plain::{Cost, Law, Plain, PlainSettings};
pub use rays::{Field, Source, Tracer};
pub use tuned::Tuned;

type Vector = nalgebra::Vector3<f64>;

/// How far some values are from the right ones, relative to each.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// The root mean square.
    pub rms: f64,
    /// The largest.
    pub max: f64,
}

impl Errors {
    /// Measures pairs of a value and the right one. A NaN among them makes both errors NaN.
    pub fn of(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let errors: Vec<f64> = pairs.into_iter().map(|(found, right)| (found / right - 1.0).abs()).collect();
        let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        Self { rms, max: errors.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN) }
    }
}

/// `count` indices below `len`, spread by the golden ratio so that they follow no pattern of a mesh's numbering.
pub fn spread(count: usize, len: usize) -> impl Iterator<Item = usize> {
    (1..=count).map(move |index| ((index as f64 * 0.618_033_988_749_895).fract() * len as f64) as usize)
}
