//! The record of a group's work, shared out between its results: each archive is charged to the first that uses it.

use std::sync::{Mutex, PoisonError};

use hrad_report::{Results, Work};
use hrad_scenario::LengthUnit;
use hrad_store::{Key, Part};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::plan::{Group, Matrix, Member, rows_name};
use super::products::Tally;
use super::statistics::Figures;
use crate::session::{Held, Stage};

/// How one rank came by one archive of a matrix.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Receipt {
    pub matrix: usize,
    pub shard: (u32, u32),
    pub cached: bool,
    pub seconds: f64,
    pub bytes: u64,
    pub warning: Option<String>,
}

/// What one rank tells the root.
#[derive(Serialize, Deserialize)]
pub(super) struct Holding {
    pub receipts: Vec<Receipt>,
    pub mapped_bytes: u64,
    /// For each matrix.
    pub figures: Vec<Figures>,
}

#[derive(Default)]
pub(super) struct Ledger {
    receipts: Mutex<Vec<Receipt>>,
    holdings: Vec<Holding>,
    /// What the probes' rows took, and how many results have had their share of that.
    probing: Mutex<(f64, usize)>,
}

impl Ledger {
    pub fn new(holdings: Vec<Holding>, probing: f64) -> Self {
        let mut receipts: Vec<Receipt> = holdings.iter().flat_map(|holding| holding.receipts.clone()).collect();
        // Of the ranks that had an archive, the one that made it comes first, and so is kept.
        receipts.sort_by_key(|receipt| (receipt.matrix, receipt.shard, receipt.cached));
        receipts.dedup_by_key(|receipt| (receipt.matrix, receipt.shard));
        Self { receipts: Mutex::new(receipts), holdings, probing: Mutex::new((probing, 0)) }
    }

    /// The record of those `matrices` that a member uses, with the `showpiece` first.
    pub fn matrices(&self, matrices: &[Matrix], member: &Member, showpiece: usize) -> Work {
        let (mut work, mut receipts) = (Work::default(), self.receipts.lock().unwrap_or_else(PoisonError::into_inner));
        for (index, matrix) in matrices.iter().enumerate() {
            let Some(band) = member.band(matrix) else { continue };
            let rows = rows_name(matrix.rows);
            for receipt in receipts.iter_mut().filter(|receipt| receipt.matrix == index) {
                let (number, count) = receipt.shard;
                work.stages.push(hrad_report::Stage {
                    stage: Stage::Assemble.name().to_owned(),
                    key: matrix.recipe.key().to_string(),
                    cached: std::mem::replace(&mut receipt.cached, true),
                    seconds: std::mem::take(&mut receipt.seconds),
                    bytes: receipt.bytes,
                    band: Some(band),
                    level: Some(matrix.band.level),
                    rows: Some(rows.to_owned()),
                    shard: (count > 1).then(|| Part { number, count }.to_string()),
                });
                work.warnings.extend(receipt.warning.take());
            }
            let figures =
                self.holdings.iter().map(|holding| holding.figures[index]).fold(Figures::default(), Figures::add);
            let place = if index == showpiece { 0 } else { work.matrices.len() };
            work.matrices.insert(place, figures.describe(rows, matrix.band.level));
        }
        work
    }

    /// Adds the first two stages, the solve and the versions.
    pub fn add_solve(
        &self,
        work: &mut Work,
        (group, member): (&Group, usize),
        results: &Results,
        archives: &[&Held],
        ((tally, together), seconds): ((Tally, usize), f64),
    ) {
        let (domain, members, member) = (&group.domain, group.members.len(), &group.members[member]);
        let (probing, charged) = &mut *self.probing.lock().unwrap_or_else(PoisonError::into_inner);
        *charged += 1;
        let seconds = seconds + if *charged <= members { *probing } else { 0.0 };
        work.stages.push(hrad_report::Stage {
            stage: Stage::Solve.name().to_owned(),
            key: fingerprint(results).to_string(),
            seconds: member.seconds + seconds / members as f64,
            bytes: archives.iter().map(|held| held.archive.bytes()).sum(),
            ..Default::default()
        });
        work.warnings.extend(archives.iter().filter_map(|held| held.warning.clone()));
        let mapped_bytes: Vec<u64> = self.holdings.iter().map(|holding| holding.mapped_bytes).collect();
        let extra = [
            ("threads", json!(rayon::current_num_threads())),
            ("ranks", json!(self.holdings.len())),
            ("mapped_bytes", json!(mapped_bytes)),
            ("solved_together", json!(together)),
            ("products", json!(tally)),
        ];
        work.extra.extend(extra.map(|(key, value)| (key.to_owned(), value)));
        work.extra.extend(member.scenario.mesh.unit.map(|unit| ("units".to_owned(), units(unit))));

        work.warnings.extend(member.warnings().filter(|warning| !results.warnings.contains(warning)).cloned());
        for (held, stage) in [(&domain.tree_archive, Stage::Tree), (&domain.mesh_archive, Stage::Mesh)] {
            work.stages.insert(0, held.record(stage));
            work.warnings.extend(held.warning.clone());
        }
        work.warnings.extend(domain.mesh.notes.iter().cloned());
        let versions = [
            ("hrad", env!("CARGO_PKG_VERSION").to_owned()),
            ("numerics", hrad_transport::NUMERICS_VERSION.to_string()),
            ("archive_format", hrad_store::FORMAT_VERSION.to_string()),
        ];
        work.versions.extend(versions.map(|(name, version)| (name.to_owned(), version)));
    }
}

/// A solve has no archive to be named after, so its key is the digest of its fields.
fn fingerprint(results: &Results) -> Key {
    Key::of([&results.volume.intensity, &results.volume.temperature].map(|field| bytemuck::cast_slice(field)))
}

/// The units of the results that depend on the mesh's. Fluxes are in W/m² whatever that is.
fn units(unit: LengthUnit) -> Value {
    let (heating, power) = match unit.symbol() {
        "m" => ("W/m³".to_owned(), "W".to_owned()),
        "km" => ("mW/m³".to_owned(), "MW".to_owned()),
        "mm" => ("kW/m³".to_owned(), "µW".to_owned()),
        other => (format!("W/m²/{other}"), format!("W/m² × {other}²")),
    };
    let length = unit.symbol();
    let (area, volume) = (format!("{length}²"), format!("{length}³"));
    json!({ "length": length, "area": area, "volume": volume, "heating": heating, "power": power })
}
