//! Products with the mapped matrices.
//!
//! The root runs the iteration. For each product it broadcasts the emission, every rank multiplies its own panels,
//! and the results are summed. Their rows are disjoint, so the sum is exact and no digit depends on the ranks. That of
//! a transposed product is not, and depends on them by rounding.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use hrad_store::Archive;
use hrad_transport::{ArchivedPanel, Band, Emission, Layout, Panel, Rows};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::physics::{Products, Target};
use crate::session::Session;

/// The panels that this rank holds of one matrix.
pub(crate) struct Operand<'a> {
    pub band: Band,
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
    transposed: bool,
    /// The lengths of the vectors: three for each emission, or one for each set of weights.
    lengths: Vec<usize>,
}

pub(crate) struct Mapped<'a> {
    layout: &'a Layout,
    session: &'a Session,
    /// The matrices, in the same order on every rank; on the root, those of the probes follow.
    operands: Vec<Operand<'a>>,
    tally: Mutex<Tally>,
}

impl<'a> Mapped<'a> {
    pub fn new(layout: &'a Layout, session: &'a Session, operands: Vec<Operand<'a>>) -> Self {
        Self { layout, session, operands, tally: Mutex::default() }
    }

    /// On any rank but the root: multiplies until the root calls [`Self::dismiss`].
    pub fn serve(self) -> Result<()> {
        let ranks = &self.session.ranks;
        while let Some(order) = ranks.announce(None::<Order>)? {
            let mut inputs: Vec<Vec<f64>> = order.lengths.iter().map(|&length| vec![0.0; length]).collect();
            inputs.iter_mut().for_each(|vector| ranks.broadcast(vector));
            let inputs: Vec<&[f64]> = inputs.iter().map(Vec::as_slice).collect();
            self.multiply(&order, &inputs).iter_mut().for_each(|vector| ranks.sum(vector));
        }
        Ok(())
    }

    pub fn dismiss(self) -> Result<Tally> {
        self.session.ranks.announce(None::<Order>)?;
        Ok(self.tally.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// The product with this rank's panels.
    fn multiply(&self, order: &Order, inputs: &[&[f64]]) -> Vec<Vec<f64>> {
        let Operand { panels, rows, .. } = &self.operands[order.operand];
        if order.transposed {
            return hrad_transport::apply_transposed(self.layout, panels, inputs).into_flattened();
        }
        let emissions =
            inputs.as_chunks().0.iter().map(|&[volume, isotropic, cosine]| Emission { volume, isotropic, cosine });
        hrad_transport::apply(self.layout, panels, &emissions.collect::<Vec<_>>(), *rows)
    }

    /// The product by all ranks.
    fn pass(&self, band: Band, target: Target, transposed: bool, inputs: &[&[f64]]) -> Result<Vec<Vec<f64>>> {
        self.session.poll()?;
        let (start, ranks) = (Instant::now(), &self.session.ranks);
        let operand = self.operands.iter().position(|operand| operand.band == band && operand.target == target);
        let operand = operand.expect("a case asks only for the matrices that it declared");
        let order = Order { operand, transposed, lengths: inputs.iter().map(|input| input.len()).collect() };
        if let Target::Probes(_) = target {
            return Ok(self.multiply(&order, inputs));
        }
        if ranks.count > 1 {
            ranks.announce(Some(order.clone()))?;
            inputs.iter().for_each(|vector| ranks.broadcast(&mut vector.to_vec()));
        }
        let mut results = self.multiply(&order, inputs);
        results.iter_mut().for_each(|vector| ranks.sum(vector));

        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        tally.passes += 1;
        tally.vectors += inputs.len().min(results.len());
        tally.seconds += start.elapsed().as_secs_f64();
        if ranks.count > 1 {
            let values: usize = order.lengths.into_iter().chain(results.iter().map(Vec::len)).sum();
            tally.exchanged_bytes += values * size_of::<f64>();
        }
        Ok(results)
    }
}

impl Products for Mapped<'_> {
    fn poll(&self) -> Result<()> {
        self.session.poll()
    }

    fn apply(&self, band: Band, target: Target, emissions: &[[&[f64]; 3]]) -> Result<Vec<Vec<f64>>> {
        let mut results = self.pass(band, target, false, emissions.as_flattened())?;
        // What drives each wall node, and then the values at their points.
        let nodes = self.layout.nodes();
        for rows in results.iter_mut().filter(|_| target == Target::Walls) {
            let driving = nodes.wall_row.iter().map(|&row| rows[row as usize]);
            *rows = driving.chain(rows[..nodes.wall.len()].iter().copied()).collect();
        }
        Ok(results)
    }

    fn apply_transposed(&self, band: Band, target: Target, weights: &[&[f64]]) -> Result<Vec<Vec<f64>>> {
        if target != Target::Walls {
            return self.pass(band, target, true, weights);
        }
        let nodes = self.layout.nodes();
        let on_rows = |weights: &&[f64]| {
            let mut rows = vec![0.0; nodes.wall_rows];
            let places = nodes.wall_row.iter().map(|&row| row as usize).chain(0..nodes.wall.len());
            places.zip(*weights).for_each(|(row, weight)| rows[row] += weight);
            rows
        };
        let rows: Vec<Vec<f64>> = weights.iter().map(on_rows).collect();
        self.pass(band, target, true, &rows.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }
}
