//! What the scenarios on one mesh would each work out again.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hrad_mesh::{Location, Locator, Mesh};
use hrad_transport::{Nodes, Projector};

use super::checked::joint_identity;

#[derive(Default)]
pub(crate) struct Memo {
    points: Mutex<HashMap<[u64; 3], Option<Location>>>,
    cavities: OnceLock<Vec<u32>>,
    /// Whether so many fields will be projected that the fits are worth their memory.
    keeps_fits: bool,
    volume: OnceLock<Projector<4>>,
    walls: OnceLock<Projector<3>>,
    /// The last projection of each quantity.
    projections: Mutex<HashMap<&'static str, Projection>>,
}

struct Projection {
    /// The text of the fields that it was made from.
    identity: String,
    values: Arc<[f64]>,
}

impl Memo {
    pub fn new(keeps_fits: bool) -> Self {
        Self { keeps_fits, ..Self::default() }
    }

    pub(super) fn volume(&self, mesh: &Mesh, nodes: &Nodes) -> &Projector<4> {
        self.volume.get_or_init(|| self.kept(Projector::of_volume(mesh, nodes)))
    }

    pub(super) fn walls(&self, mesh: &Mesh, nodes: &Nodes) -> &Projector<3> {
        self.walls.get_or_init(|| self.kept(Projector::of_walls(mesh, nodes)))
    }

    fn kept<const N: usize>(&self, projector: Projector<N>) -> Projector<N> {
        if self.keeps_fits { projector.keeping_fits() } else { projector }
    }

    /// A `quantity` on the nodes of those `parts`, regions or walls, that need it; empty if none does. It is as the last
    /// time if the fields that it reads have the same `identity`. Else `project` is told which parts need it, and tells
    /// whether all its values were in range; if not, they must be met again.
    pub(super) fn projection<T>(
        &self,
        (quantity, parts): (&'static str, &[T]),
        needed: impl Fn(&T) -> bool,
        identity: impl Fn(&T) -> Option<String>,
        project: impl FnOnce(&[bool]) -> (Vec<f64>, bool),
    ) -> Arc<[f64]> {
        let needed: Vec<bool> = parts.iter().map(needed).collect();
        if !needed.contains(&true) {
            return Arc::default();
        }
        let identity = joint_identity(parts, &needed, identity);
        let projections = || self.projections.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(last) = projections().get(quantity).filter(|last| Some(&last.identity) == identity.as_ref()) {
            return Arc::clone(&last.values);
        }
        let (values, sound) = project(&needed);
        let values = Arc::from(values);
        if let Some(identity) = identity.filter(|_| sound) {
            projections().insert(quantity, Projection { identity, values: Arc::clone(&values) });
        }
        values
    }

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
