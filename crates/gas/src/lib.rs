//! Real gases, as a few grey ones.
//!
//! A [`Model`] gives each of its grey gases an absorption for any [`State`], and a share of the black body or of the
//! sun. It is either one of ECMWF's ecCKD definition files, or the weighted sum of grey gases for H₂O and CO₂. A
//! [`Column`] is the air above a point. All units are SI.
//!
//! ```
//! use hrad_gas::{Model, State};
//!
//! let (model, mut flue) = (Model::flue_gas(), State::new(101_325.0, 1500.0));
//! flue.fractions[..2].copy_from_slice(&[0.2, 0.1]);
//! let emitted = |gas| model.share(gas, 1500.0, flue.wetness()) * (1.0 - (-model.absorption(gas, &flue)).exp());
//! let emissivity_of_a_metre: f64 = (0..model.gases()).map(emitted).sum();
//! assert!((0.2..0.3).contains(&emissivity_of_a_metre));
//! ```

mod ckd;
mod coefficients;
mod column;
mod definition;
mod model;
mod state;
mod wsgg;

pub use column::Column;
pub use model::Model;
pub use state::{GASES, State};
