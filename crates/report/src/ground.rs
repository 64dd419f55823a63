//! `ground.tif`: the results on a terrain's ground, at the pixels of its map.

use std::io::{Result, Write};

use hrad_mesh::Map;

use crate::geotiff::{self, Band};
use crate::{Means, Run};

/// A pixel's centre is on a face if no weight is below this: the terrain's edge is known only to rounding.
const OUTSIDE: f64 = -1e-2;

pub(crate) fn write(out: &mut dyn Write, run: &Run, means: &Means, map: &Map) -> Result<()> {
    let (volume, surface) = (&run.results.volume, &run.results.surface);
    let mut fields = Vec::from_iter(surface.irradiation.clone().map(|values| ("irradiation", values)));
    fields.extend(means.sun.iter().flat_map(|sun| sun.on_walls(surface.irradiation.as_deref())));
    fields.extend(surface.flux.clone().map(|values| ("flux", values)));
    fields.push(("wall_temperature", surface.temperature.clone()));
    fields.extend([("T", run.on_walls(&volume.temperature)), ("J", run.on_walls(&volume.intensity))]);
    fields.extend(means.parts.iter().flat_map(|parts| parts.on_walls(run.results)));

    let pixels = pixels(run, map);
    let band = |(name, field): (&'static str, Vec<f64>)| {
        let unit = match name {
            "energy" | "energy_direct" => "Wh/m2",
            "sun_hours" => "h",
            "wall_temperature" | "T" => "K",
            "J" => "W/m2/sr",
            _ => "W/m2",
        };
        let mut sums = vec![[0.0; 2]; map.size[0] as usize * map.size[1] as usize];
        for &(pixel, node, weight) in &pixels {
            sums[pixel] = [sums[pixel][0] + weight * field[node as usize], sums[pixel][1] + weight];
        }
        Band { name, unit, values: sums.iter().map(|[sum, weight]| (sum / weight) as f32).collect() }
    };
    geotiff::write(out, map, &fields.into_iter().map(band).collect::<Vec<_>>())
}

/// Each pixel with each wall node of the ground that counts there, and its weight. Where faces meet, they count by their
/// area on the map.
fn pixels(run: &Run, map: &Map) -> Vec<(usize, u32, f64)> {
    let (mesh, [[left, top], [width, height]]) = (run.mesh, map.in_mesh);
    let mut found = Vec::new();
    for face in (0..mesh.faces.len()).filter(|&face| mesh.face_normal(face)[2] > 1e-6) {
        let corners = mesh.faces[face].map(|vertex| mesh.vertices[vertex as usize]);
        let corners = corners.map(|[x, y, _]| [(x - left) / width, (top - y) / height]);
        let [columns, rows] = [0, 1].map(|axis| {
            let [low, high] =
                [f64::min, f64::max].map(|pick| corners.iter().map(|at| at[axis]).reduce(pick).unwrap_or(0.0));
            (low + OUTSIDE).ceil() as usize..((high - OUTSIDE + 1.0) as usize).min(map.size[axis] as usize)
        });
        for (column, row) in rows.flat_map(|row| columns.clone().map(move |column| (column, row))) {
            let [a, b, c] = corners.map(|[x, y]| [x - column as f64, y - row as f64]);
            // The rows run down, which turns the faces over.
            let parts = [[b, c], [c, a], [a, b]].map(|[from, to]| from[1] * to[0] - from[0] * to[1]);
            if parts.iter().all(|&part| part >= OUTSIDE * parts.iter().sum::<f64>()) {
                let nodes = run.results.surface.corners[face].into_iter().zip(parts);
                found.extend(nodes.map(|(node, part)| (row * map.size[0] as usize + column, node, part.max(0.0))));
            }
        }
    }
    found
}
