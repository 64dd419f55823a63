//! Small bright sources, which evenly spread rays would miss. So would they the spots that those light up.

use crate::scene::{Matter, Scene};
use crate::space::{Vector, vertex};
use crate::targets::{Sets, Target, strongest};

/// A node that sends this many times the mean belongs to a lamp. Lamps thus fill under a tenth of the walls, or of the
/// medium.
const BRIGHT: f64 = 10.0;

struct Node {
    vertex: u32,
    /// Its area or volume.
    measure: f64,
    /// What it emits, and what it sends back.
    sends: [f64; 2],
}

/// Those that shine of their own, and those that are lit.
pub(crate) fn lamps(scene: &Scene) -> [Vec<Target>; 2] {
    let (run, band) = (scene.run, scene.spectrum.whole);
    let node =
        |vertex, measure, it: Matter| Node { vertex, measure, sends: [it.emitted, it.glow() + it.sunlit * it.beam] };
    let on_walls: Vec<Node> = (run.problem.walls.iter().enumerate())
        .map(|(index, each)| node(each.vertex, each.area, scene.wall_node(band, index, 1.0)))
        .collect();
    let in_medium: Vec<Node> = (run.problem.volume.iter().enumerate())
        .map(|(index, each)| node(each.vertex, each.volume, scene.volume_node(band, index)))
        .collect();
    let chord = |node, radius: f64| radius.min(1.0 / scene.volume_node(band, node).extinction);
    [0, 1].map(|kind| {
        let mut lamps = find(scene, run.face_corners, &on_walls, kind, |_, _| 1.0);
        lamps.extend(find(scene, run.corners, &in_medium, kind, chord));
        strongest(lamps)
    })
}

/// A box around each connected set of nodes that are bright in one `kind` of light. `chord` is the length through which
/// a node of a lamp of some radius shines.
fn find<const N: usize>(
    scene: &Scene,
    elements: &[[u32; N]],
    nodes: &[Node],
    kind: usize,
    chord: impl Fn(usize, f64) -> f64,
) -> Vec<Target> {
    let total: f64 = nodes.iter().map(|node| node.measure * node.sends[kind]).sum();
    let mean = total / nodes.iter().map(|node| node.measure).sum::<f64>();
    let bright: Vec<bool> = nodes.iter().map(|node| node.sends[kind] > BRIGHT * mean).collect();
    if !bright.contains(&true) {
        return Vec::new();
    }
    let vertex_of = |node: u32| nodes[node as usize].vertex;
    let mut lit: Vec<&[u32; N]> =
        elements.iter().filter(|each| each.iter().any(|&node| bright[node as usize])).collect();
    let mut sets = Sets::new(scene.mesh.vertices.len());
    for element in &lit {
        element[1..].iter().for_each(|&node| sets.join(vertex_of(element[0]) as usize, vertex_of(node) as usize));
    }
    let mut root = |element: &[u32; N]| sets.root(vertex_of(element[0]) as usize);
    lit.sort_by_cached_key(|element| root(element));
    let lamp = |elements: &[&[u32; N]]| {
        let members = || elements.iter().copied().flatten();
        let points: Vec<Vector> = members().map(|&node| vertex(scene.mesh, vertex_of(node))).collect();
        let target = Target::around(&points, [points[0], points[1], points[2]], 0.0);
        let shine = |&node: &u32| nodes[node as usize].sends[kind] * chord(node as usize, target.radius());
        Target { intensity: members().map(shine).fold(0.0, f64::max), ..target }
    };
    lit.chunk_by(|a, b| root(a) == root(b)).map(lamp).collect()
}
