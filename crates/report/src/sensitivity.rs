//! The derivatives of one number of the results.

use serde_json::{Map, Value, json};

use crate::Run;

/// One number, and how it depends on the scenario's fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sensitivity {
    /// Its name, such as `power_load`.
    pub name: String,
    /// The number itself.
    pub value: f64,
    /// One for each of the medium's fields.
    pub medium: Vec<Influence>,
    /// One for each of the walls' fields.
    pub walls: Vec<Influence>,
}

/// The derivative of a number with respect to one field.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Influence {
    /// The field's name in the results, such as `T` or `wall_temperature`.
    pub field: String,
    /// At each vertex, per unit volume; or at each wall node, per unit area.
    pub density: Vec<f64>,
    /// For each region or wall, its integral: the derivative with respect to an even change there.
    pub totals: Vec<f64>,
}

impl Sensitivity {
    /// Its entry in `summary.json`.
    pub(crate) fn summary(&self, run: &Run) -> Value {
        let parts = |labels: &[hrad_mesh::Label], influences: &[Influence]| -> Vec<Map<String, Value>> {
            let part = |(index, label): (usize, &hrad_mesh::Label)| {
                let totals = influences.iter().map(|each| (each.field.clone(), json!(each.totals[index])));
                totals.chain([("name".to_owned(), json!(label.name))]).collect()
            };
            labels.iter().enumerate().map(part).collect()
        };
        let (regions, walls) = (parts(&run.mesh.regions, &self.medium), parts(&run.mesh.walls, &self.walls));
        json!({ "name": self.name, "value": self.value, "regions": regions, "walls": walls })
    }
}

/// The densities in the medium, and those on the walls, under their names in the files.
pub(crate) fn densities(sensitivities: &[Sensitivity]) -> [Vec<(String, &[f64])>; 2] {
    let mut found = [Vec::new(), Vec::new()];
    for Sensitivity { name, medium, walls, .. } in sensitivities {
        for (found, influences) in found.iter_mut().zip([medium, walls]) {
            found.extend(influences.iter().map(|each| (format!("d{name}_d{}", each.field), &each.density[..])));
        }
    }
    found
}
