//! Spectra, and their reduction to a few grey bands.
//!
//! The extinction at frequency ν is `extinction(x) × κ(ν)`. A [`Spectrum`] is κ(ν). A [`Ladder`] is a fixed set of
//! levels of κ, with weights that interpolate between them. [`Bands`] holds, for each level that a spectrum reaches,
//! the integrals of Planck's law times its weight, so that nothing later depends on the number of frequencies.
//!
//! ```
//! use hrad_spectrum::{Axis, Bands, Ladder, Spectrum, Weights};
//! use hrad_table::{Column, Table};
//!
//! let columns = [Column::Number(1), Column::Number(2)];
//! let table = Table::parse("5 0.1\n10 0.9\n20 0.2\n", "air.txt".as_ref(), &columns)?;
//! let spectrum = Spectrum::from_table(&table, Axis::Micrometres, |transmittance| 1.0 - transmittance)?;
//! let bands = Bands::new(spectrum, Ladder::new(0.6, 1, Weights::Cubic));
//! assert_eq!(bands.levels(), [0.0, 0.25, 0.75, 1.75, 3.75]);
//!
//! let air = bands.at(288.0);
//! assert!((bands.in_balance(air.weighted()).temperature() - 288.0).abs() < 1e-9);
//! # Ok::<(), hrad_table::Error>(())
//! ```

mod bands;
mod expansion;
mod ladder;
mod moments;
pub mod planck;
mod sampling;
mod spectrum;

pub use bands::{Bands, Share, Thermal};
pub use expansion::Expansion;
pub use ladder::{Ladder, Weights};
pub use sampling::Sample;
pub use spectrum::{Axis, Change, Spectrum};
