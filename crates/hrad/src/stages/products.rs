//! Products with the mapped matrices.
//!
//! The root runs the iteration. For each product it broadcasts the emission, every rank multiplies its own panels,
//! and the results are summed. Their rows are disjoint, so the sum is exact and no digit depends on the ranks.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use hrad_store::Archive;
use hrad_transport::{ArchivedPanel, Emission, Layout, Panel, Rows};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::physics::{Products, Target};
use crate::ranks::Ranks;

/// The panels that this rank holds of one matrix.
pub(crate) struct Operand<'a> {
    pub level: f64,
    pub target: Target,
    /// The rows of the whole matrix.
    pub rows: usize,
    pub panels: Vec<&'a ArchivedPanel>,
}

impl From<Rows> for Target {
    fn from(rows: Rows) -> Self {
        match rows {
            Rows::Vertices => Self::Vertices,
            Rows::Walls => Self::Walls,
        }
    }
}

/// The panels of an archive, in place.
pub(crate) fn panels(archive: &Archive) -> Result<Vec<&ArchivedPanel>> {
    (0..archive.chunks()).map(|chunk| Ok(archive.get::<Panel>(chunk)?)).collect()
}

/// What the products have cost.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Tally {
    /// Passes over a matrix.
    passes: usize,
    /// Vectors multiplied in them.
    vectors: usize,
    seconds: f64,
    /// The size of the vectors that were broadcast or summed.
    exchanged_bytes: usize,
}

/// The root's call for a product.
#[derive(Clone, Serialize, Deserialize)]
struct Order {
    operand: usize,
    /// The lengths of the three vectors of each emission.
    lengths: Vec<[usize; 3]>,
}

pub(crate) struct Mapped<'a> {
    layout: &'a Layout,
    ranks: &'a Ranks,
    /// The matrices, in the same order on every rank; on the root, those of the probes follow.
    operands: Vec<Operand<'a>>,
    tally: Mutex<Tally>,
}

impl<'a> Mapped<'a> {
    pub fn new(layout: &'a Layout, ranks: &'a Ranks, operands: Vec<Operand<'a>>) -> Self {
        Self { layout, ranks, operands, tally: Mutex::default() }
    }

    /// On any rank but the root: multiplies until the root calls [`Self::dismiss`].
    pub fn serve(self) -> Result<()> {
        while let Some(Order { operand, lengths }) = self.ranks.announce(None)? {
            let mut inputs: Vec<[Vec<f64>; 3]> = lengths.iter().map(|each| each.map(|n| vec![0.0; n])).collect();
            inputs.iter_mut().flatten().for_each(|vector| self.ranks.broadcast(vector));
            let emissions: Vec<Emission> =
                inputs.iter().map(|[volume, isotropic, cosine]| Emission { volume, isotropic, cosine }).collect();
            self.multiply(operand, &emissions).iter_mut().for_each(|vector| self.ranks.sum(vector));
        }
        Ok(())
    }

    pub fn dismiss(self) -> Result<Tally> {
        self.ranks.announce(None::<Order>)?;
        Ok(self.tally.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn multiply(&self, operand: usize, emissions: &[Emission]) -> Vec<Vec<f64>> {
        let Operand { panels, rows, .. } = &self.operands[operand];
        hrad_transport::apply(self.layout, panels, emissions, *rows)
    }

    /// The product by all ranks, and the number of values exchanged.
    fn multiply_together(&self, operand: usize, emissions: &[Emission]) -> (Vec<Vec<f64>>, usize) {
        let inputs: Vec<[&[f64]; 3]> =
            emissions.iter().map(|each| [each.volume, each.isotropic, each.cosine]).collect();
        let order = Order { operand, lengths: inputs.iter().map(|each| each.map(<[f64]>::len)).collect() };
        let sent: usize = order.lengths.as_flattened().iter().sum();
        self.ranks.announce(Some(order)).expect("a rank that serves has nothing to fail at");
        inputs.iter().flatten().for_each(|vector| self.ranks.broadcast(&mut vector.to_vec()));
        let mut results = self.multiply(operand, emissions);
        results.iter_mut().for_each(|vector| self.ranks.sum(vector));
        (results, sent + emissions.len() * self.operands[operand].rows)
    }
}

impl Products for Mapped<'_> {
    fn apply(&self, level: f64, target: Target, emissions: &[Emission]) -> Vec<Vec<f64>> {
        let start = Instant::now();
        let operand = self.operands.iter().position(|operand| operand.level == level && operand.target == target);
        let operand = operand.expect("a case asks only for the matrices that it declared");
        let (mut results, exchanged) = match target {
            Target::Probes(_) => return self.multiply(operand, emissions),
            _ if self.ranks.count == 1 => (self.multiply(operand, emissions), 0),
            _ => self.multiply_together(operand, emissions),
        };
        if target == Target::Walls {
            // What drives each node, and then the values at their points.
            let nodes = self.layout.nodes();
            for rows in &mut results {
                let driving = nodes.wall_row.iter().map(|&row| rows[row as usize]);
                *rows = driving.chain(rows[..nodes.wall.len()].iter().copied()).collect();
            }
        }
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        tally.passes += 1;
        tally.vectors += emissions.len();
        tally.seconds += start.elapsed().as_secs_f64();
        tally.exchanged_bytes += exchanged * size_of::<f64>();
        results
    }
}
