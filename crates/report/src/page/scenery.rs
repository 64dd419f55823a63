//! The walls and slices of a page, and fields on them.

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::pack;
use super::sheet::Sheet;
use super::slice::{self, Slice};
use crate::measure::bounds;
use crate::{Run, Volume};

/// What is drawn of a mesh. Scenarios on the same mesh share it.
pub(crate) struct Scenery {
    walls: Sheet,
    slices: Vec<Slice>,
    /// The geometry, as the page reads it.
    pub(super) packed: Value,
}

impl Scenery {
    /// For one scenario's page. A point takes about 35 bytes with its fields, so these limits hold the page near 3 MB.
    pub fn of_run(run: &Run) -> Self {
        Self::new(run, 30_000, 3_600, &[0.0, 0.25, 0.5, 0.75, 1.0])
    }

    /// For a page that holds the fields of `count` scenarios, at 8 bytes a point each.
    pub fn of_study(first: &Run, count: usize) -> Self {
        let points = 2_400_000 / (24 + 8 * count);
        Self::new(first, points * 2 / 5, points / 15, &[0.0, 0.5, 1.0])
    }

    fn new(run: &Run, wall_points: usize, slice_points: usize, shares: &[f64]) -> Self {
        let mesh = run.mesh;
        let walls = Sheet::of_walls(run).coarsened(wall_points);
        let slices: Vec<Slice> = (0..3)
            .into_par_iter()
            .flat_map_iter(|axis| slice::across(&mesh.vertices, &mesh.tetrahedra, axis, shares))
            .map(|slice| Slice { sheet: slice.sheet.coarsened(slice_points), ..slice })
            .collect();
        let bounds = bounds(&mesh.vertices);
        let pack_slice = |slice: &Slice| json!({ "axis": slice.axis, "level": slice.level, "sheet": pack::sheet(&slice.sheet, &bounds) });
        let packed = json!({
            "bounds": bounds,
            "names": mesh.walls.iter().map(|wall| &wall.name).collect::<Vec<_>>(),
            "walls": pack::sheet(&walls, &bounds),
            "wallOf": pack::indices(&walls.points.iter().map(|point| point.wall).collect::<Vec<_>>()),
            "coarsened": walls.points.len() < run.results.surface.vertex.len(),
            "slices": slices.iter().map(pack_slice).collect::<Vec<_>>(),
        });
        Self { walls, slices, packed }
    }

    /// Adds to [`Self::fields`] some on the vertices, for the slices, and some on the wall nodes.
    pub(super) fn add(&self, fields: &mut Value, [on_vertices, on_nodes]: [Vec<(String, &[f64])>; 2]) {
        for (name, field) in on_vertices {
            for (index, slice) in self.slices.iter().enumerate() {
                fields["slices"][index][&name] = pack::field(&slice.sheet.read(field));
            }
        }
        for (name, field) in on_nodes {
            fields["walls"][name] = pack::field(&self.walls.read(field));
        }
    }

    /// `volume` on the slices and walls, and `on_nodes` on the walls. All are on the mesh of `run`.
    pub(super) fn fields(&self, run: &Run, volume: &Volume, on_nodes: &[(&str, Option<&[f64]>)]) -> Value {
        let on_walls = |field: &[f64]| pack::field(&self.walls.read(field));
        let mut walls = Map::new();
        walls.insert("T".into(), on_walls(&run.on_walls(&volume.temperature)));
        walls.insert("J".into(), on_walls(&run.on_walls(&volume.intensity)));
        walls.extend(on_nodes.iter().filter_map(|&(name, field)| Some((name.to_owned(), on_walls(field?)))));
        let slice = |Slice { sheet, .. }: &Slice| {
            let [temperature, intensity, heating] =
                [&volume.temperature, &volume.intensity, &volume.heating].map(|field| pack::field(&sheet.read(field)));
            json!({ "T": temperature, "J": intensity, "heating": heating })
        };
        json!({ "walls": walls, "slices": self.slices.iter().map(slice).collect::<Vec<_>>() })
    }
}
