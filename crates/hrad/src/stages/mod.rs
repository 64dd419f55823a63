//! The four stages. Each takes what it needs from archives, whether it runs alone or in `hrad run`.

pub(crate) mod assemble;
pub(crate) mod check;
mod ledger;
pub(crate) mod matrices;
pub(crate) mod mesh;
pub(crate) mod plan;
pub(crate) mod probes;
pub(crate) mod products;
pub(crate) mod shards;
pub(crate) mod solve;
pub(crate) mod spots;
pub(crate) mod statistics;
mod stream;
pub(crate) mod tree;
