//! Pairs of flat walls that a shift maps onto each other.

use std::collections::BTreeMap;

use crate::Mesh;
use crate::error::{Error, Result, bail};
use crate::vector::{Bounds, Point, along, centroid, dot, gather, norm, show, sub, unit};

/// Two vertices are in one place within this share of the mesh's diagonal: files often keep just six digits.
const SAME_PLACE: f64 = 1e-5;
/// Vertices are sorted along a direction that no row of a grid is square to.
const ASKEW: Point = [0.48, 0.6, 0.64];

/// Two flat walls that are one: what leaves by either enters by the other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// The walls, as indices into [`Mesh::walls`].
    pub walls: [usize; 2],
    /// Takes a point of the first wall to the second.
    pub shift: [f64; 3],
    /// Each vertex of the first wall, in rising order, with its twin on the second. The faces between them may differ.
    pub twins: Vec<[u32; 2]>,
}

impl Period {
    /// Finds the shift between two walls, and fails unless they are flat, face each other, and have matching vertices.
    ///
    /// # Panics
    /// If the mesh has no such walls.
    pub fn new(mesh: &Mesh, walls: [usize; 2]) -> Result<Self> {
        let [first, second] = walls.map(|wall| &mesh.walls[wall].name);
        Self::between(mesh, walls).map_err(|error| error.at(format!("`{first}` and `{second}` cannot be periodic")))
    }

    fn between(mesh: &Mesh, walls: [usize; 2]) -> Result<Self> {
        let bounds = Bounds::of(&mesh.vertices);
        let slack = SAME_PLACE * bounds.diagonal() + bounds.rounding();
        let [from, to] = [Side::new(mesh, walls[0], slack)?, Side::new(mesh, walls[1], slack)?];
        let shift = sub(to.centre, from.centre);
        if norm(along(from.normal, 1.0, to.normal)) > 1e-3 || dot(shift, from.normal) <= slack {
            bail!("they do not face each other across the medium");
        }
        if from.fans.len() != to.fans.len() {
            let counts = format!("they have {} and {} vertices", from.fans.len(), to.fans.len());
            bail!("{counts}; mesh one as a copy of the other, as Gmsh's `Periodic Surface` does");
        }

        let place = |vertex: u32| mesh.vertices[vertex as usize];
        let mut free: Vec<(f64, u32)> = to.fans.keys().map(|&vertex| (dot(place(vertex), ASKEW), vertex)).collect();
        free.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut twins, mut taken) = (Vec::new(), vec![false; mesh.vertices.len()]);
        for (&vertex, &fan) in &from.fans {
            let wanted = along(place(vertex), 1.0, shift);
            let start = free.partition_point(|&(key, _)| key < dot(wanted, ASKEW) - slack);
            let near = free[start..].iter().take_while(|&&(key, _)| key <= dot(wanted, ASKEW) + slack);
            let miss = |other: u32| norm(sub(place(other), wanted));
            // The two sides of a plate with no thickness have vertices in one place, and faces on different sides of it.
            let unlike = |other: u32| miss(other) + norm(sub(to.fans[&other], along(fan, 1.0, shift)));
            let near = near.map(|&(_, other)| other).filter(|&other| !taken[other as usize] && miss(other) <= slack);
            let Some(twin) = near.min_by(|&a, &b| unlike(a).total_cmp(&unlike(b))) else {
                bail!(
                    "the shift between their centres, {}, takes the vertex at {} to {}, where there is none; they must \
                     have the same outline and the same vertices",
                    show(shift),
                    show(place(vertex)),
                    show(wanted)
                );
            };
            taken[twin as usize] = true;
            twins.push([vertex, twin]);
        }
        Ok(Self { walls, shift, twins })
    }
}

/// One flat wall.
struct Side {
    centre: Point,
    normal: Point,
    /// Its vertices, each with the centre of its faces.
    fans: BTreeMap<u32, Point>,
}

impl Side {
    fn new(mesh: &Mesh, wall: usize, slack: f64) -> Result<Self> {
        let name = &mesh.walls[wall].name;
        let (mut whole, mut normal, mut fans) = (Centre::default(), [0.0; 3], BTreeMap::<u32, Centre>::new());
        for face in (0..mesh.faces.len()).filter(|&face| mesh.wall_of[face] as usize == wall) {
            let (area, centre) = (mesh.face_area(face), centroid(gather(&mesh.vertices, mesh.faces[face])));
            normal = along(normal, area, mesh.face_normal(face));
            whole.add(area, centre);
            mesh.faces[face].iter().for_each(|&vertex| fans.entry(vertex).or_default().add(area, centre));
        }
        let Some(centre) = (whole.area > 0.0).then_some(whole.point) else { bail!("`{name}` has no faces") };
        let normal = if norm(normal) > 0.0 { unit(normal) } else { ASKEW };
        let places = fans.keys().map(|&vertex| mesh.vertices[vertex as usize]);
        if let Some(off) = places.into_iter().find(|&place| dot(sub(place, centre), normal).abs() > slack) {
            return Err(Error::new(format!("`{name}` is not flat: its vertex at {} is off its plane", show(off))));
        }
        Ok(Self { centre, normal, fans: fans.into_iter().map(|(vertex, fan)| (vertex, fan.point)).collect() })
    }
}

/// A running mean by area.
#[derive(Default)]
struct Centre {
    area: f64,
    point: Point,
}

impl Centre {
    fn add(&mut self, area: f64, point: Point) {
        self.area += area;
        self.point = along(self.point, area / self.area, sub(point, self.point));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BoxMesh;

    fn pair(mesh: &Mesh, names: [&str; 2]) -> Result<Period> {
        Period::new(mesh, names.map(|name| mesh.walls.iter().position(|wall| wall.name == name).unwrap()))
    }

    #[test]
    fn the_ends_of_a_sheared_box_are_twins() {
        let mesh = BoxMesh::new([0.0; 3], [3.0, 2.0, 1.0], [3, 4, 2]).build().unwrap();
        let mesh = mesh.map_vertices(|[x, y, z]| [x, y + 0.5 * x, z]).unwrap();
        let period = pair(&mesh, ["xmin", "xmax"]).unwrap();
        assert!(norm(sub(period.shift, [3.0, 1.5, 0.0])) < 1e-12 && period.twins.len() == 15);
        for [a, b] in period.twins.iter().map(|twins| twins.map(|vertex| mesh.vertices[vertex as usize])) {
            assert!(norm(sub(sub(b, a), period.shift)) < 1e-12);
        }
    }

    #[test]
    fn walls_that_do_not_match_are_refused_with_the_cause() {
        let cube = || BoxMesh::new([0.0; 3], [1.0; 3], [4; 3]);
        let refusal = |mesh: Mesh, other: &str| pair(&mesh, ["xmin", other]).unwrap_err().to_string();
        let bent = |map: fn([f64; 3]) -> [f64; 3]| cube().build().unwrap().map_vertices(map).unwrap();
        for (message, cause) in [
            (refusal(cube().build().unwrap(), "ymax"), "`xmin` and `ymax` cannot be periodic: they do not face"),
            (refusal(cube().build().unwrap(), "xmin"), "do not face"),
            (refusal(cube().solid("step", [0.5, 0.0, 0.0], [1.0, 1.0, 0.5]).build().unwrap(), "xmax"), "25 and 15"),
            (refusal(bent(|[x, y, z]| [x, y, z * (1.0 + 0.1 * x)]), "xmax"), "where there is none"),
            (refusal(bent(|[x, y, z]| [x + 0.1 * z * z, y, z]), "xmax"), "`xmin` is not flat"),
        ] {
            assert!(message.contains(cause), "{message}");
        }
    }
}
