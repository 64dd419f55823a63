//! `[solver]`.

use crate::Error;
use crate::value::{Bounds, Section};

/// The accuracy of the matrices, and how to iterate on them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solver {
    /// The iteration.
    pub method: Method,
    /// The relative accuracy of assembly; `None` for the default.
    pub tolerance: Option<f64>,
    /// The most mirror reflections on a path; `None` for all.
    pub reflections: Option<u32>,
    /// The relative error at which the iteration stops.
    pub convergence: f64,
    /// When the iteration gives up; `None` for the method's default.
    pub max_iterations: Option<usize>,
    /// The temperature of the first guess, in kelvin; `None` for the method's default.
    pub start: Option<f64>,
}

/// How the fixed point is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// With acceleration.
    Accelerated,
    /// By plain iteration, which nears the solution from one side.
    Monotone,
}

impl Solver {
    pub(crate) fn read(root: &Section) -> Result<Self, Error> {
        let keys = ["method", "tolerance", "reflections", "convergence", "max_iterations", "start"];
        let section = root.section("solver", &keys)?;
        let number = |key, bounds| section.optional(key, |node| node.number(bounds));
        let methods = [("accelerated", Method::Accelerated), ("monotone", Method::Monotone)];
        let limit = section.get("reflections").filter(|node| !node.is_word("all"));
        Ok(Self {
            method: section.optional("method", |node| node.choice(&methods))?.unwrap_or(Method::Accelerated),
            tolerance: number("tolerance", Bounds::Between(1e-7, 0.5))?,
            reflections: limit.map(|node| node.count(0..=1_000_000)).transpose()?,
            convergence: number("convergence", Bounds::Between(1e-15, 0.5))?.unwrap_or(1e-5),
            max_iterations: section.optional("max_iterations", |node| Ok(node.count(1..=100_000_000)? as usize))?,
            start: number("start", Bounds::Between(0.0, 1e9))?,
        })
    }
}
