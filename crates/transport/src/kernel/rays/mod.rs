//! Rays walked from cell to cell. They meet singular kernels, thick cells, shadows and mirrors all in the same way.

mod bundle;
mod cells;
mod crossing;
mod deposit;
mod directions;
mod transpose;
mod walk;
mod window;

pub(crate) use bundle::Closure;
pub(crate) use cells::{Cells, Origin};
pub(crate) use deposit::{Deposit, Touched};
pub(crate) use directions::{Cover, Directions, Rules, gauss};
pub(crate) use walk::{Cast, Walker};
pub(crate) use window::Window;
