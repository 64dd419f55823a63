//! What the scenarios on one mesh would each work out again.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use hrad_mesh::{Location, Locator, Mesh};

#[derive(Default)]
pub(crate) struct Memo {
    points: Mutex<HashMap<[u64; 3], Option<Location>>>,
    cavities: OnceLock<Vec<u32>>,
}

impl Memo {
    /// Where a point is. A `locator` is slow to build, and is built only for a point that is new.
    pub(super) fn locate<'a>(
        &self,
        mesh: &'a Mesh,
        locator: &mut Option<Locator<'a>>,
        point: [f64; 3],
    ) -> Option<Location> {
        // The lock is not held while the locator is built: a thread that waits for that takes up other scenarios.
        let points = || self.points.lock().unwrap_or_else(PoisonError::into_inner);
        let known = points().get(&point.map(f64::to_bits)).cloned();
        known.unwrap_or_else(|| {
            let location = locator.get_or_insert_with(|| Locator::new(mesh)).locate(point);
            points().insert(point.map(f64::to_bits), location.clone());
            location
        })
    }

    /// For each vertex, the lowest vertex that it is connected to.
    pub(super) fn cavities(&self, mesh: &Mesh) -> &[u32] {
        self.cavities.get_or_init(|| cavities(mesh))
    }
}

fn cavities(mesh: &Mesh) -> Vec<u32> {
    let mut parents: Vec<u32> = (0..mesh.vertices.len() as u32).collect();
    for corners in &mesh.tetrahedra {
        let roots = corners.map(|mut vertex| {
            while parents[vertex as usize] != vertex {
                parents[vertex as usize] = parents[parents[vertex as usize] as usize];
                vertex = parents[vertex as usize];
            }
            vertex
        });
        let lowest = roots.into_iter().fold(u32::MAX, u32::min);
        roots.into_iter().for_each(|root| parents[root as usize] = lowest);
    }
    // A parent is never above its child, so one pass upwards reaches every root.
    for vertex in 0..parents.len() {
        parents[vertex] = parents[parents[vertex] as usize];
    }
    parents
}
