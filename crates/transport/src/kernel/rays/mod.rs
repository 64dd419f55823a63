//! Rays walked from cell to cell. They meet singular kernels, thick cells, shadows and mirrors all in the same way.

mod bundle;
mod cells;
mod deposit;
mod directions;
mod transpose;
mod walk;

pub(crate) use bundle::Closure;
pub(crate) use cells::{Cells, Origin};
pub(crate) use deposit::{Deposit, Touched, Window};
pub(crate) use directions::{Cover, Directions, Rules, gauss};
pub(crate) use walk::{Cast, Walker};
