//! The walls' fields, on the wall nodes and at points.

use hrad_mesh::{Location, Mesh};
use hrad_solver::{Angular, Surface, Temperature, WallNode};
use hrad_transport::{Nodes, Sample};

use super::Setting;
use super::checked::{Checked, Spot, homes, radiating};
use crate::error::Result;

struct Wall<'a> {
    entry: &'a hrad_scenario::Wall,
    diffuse: Checked<'a>,
    intensity: Option<Checked<'a>>,
    /// `None` in equilibrium, and for a wall that has none.
    temperature: Option<Checked<'a>>,
    emission: Option<Checked<'a>>,
}

impl Wall<'_> {
    fn fields(&self) -> impl Iterator<Item = &Checked<'_>> {
        [&self.intensity, &self.temperature, &self.emission].into_iter().flatten().chain([&self.diffuse])
    }

    fn is_adiabatic(&self) -> bool {
        self.entry.temperature.is_some() && self.temperature.is_none()
    }

    fn diffuse(&self, spot: &Spot) -> f64 {
        let diffuse = self.diffuse.at(spot);
        if self.entry.absorptance(diffuse, spot.point).is_err() {
            self.diffuse.blame(spot.point, diffuse);
        }
        diffuse
    }

    /// The factor on the black body, where the diffuse reflectance is `diffuse`.
    fn emission(&self, spot: &Spot, diffuse: f64) -> f64 {
        match (&self.entry.temperature, &self.emission) {
            (None, _) => 0.0,
            (_, Some(emission)) => emission.at(spot),
            (_, None) => Surface { mirror: self.entry.mirror, diffuse, ..Surface::OPEN }.absorptance(),
        }
    }

    fn at(&self, spot: &Spot) -> Surface {
        let (entry, diffuse) = (self.entry, self.diffuse(spot));
        let given = Temperature::Given(value(&self.temperature, spot));
        let emits = entry.temperature.is_some() || entry.intensity.is_some();
        Surface {
            mirror: entry.mirror,
            diffuse,
            temperature: if self.is_adiabatic() { Temperature::Equilibrium } else { given },
            emission: self.emission(spot, diffuse),
            intensity: value(&self.intensity, spot),
            angular: if entry.angular == hrad_scenario::Angular::Cosine { Angular::Cosine } else { Angular::Isotropic },
            open: !emits && entry.mirror == 0.0 && entry.diffuse.constant() == Some(0.0),
        }
    }
}

fn value(field: &Option<Checked>, spot: &Spot) -> f64 {
    field.as_ref().map_or(0.0, |field| field.at(spot))
}

/// The fields of every wall. Values out of range are held back for [`Self::verdict`].
pub(super) struct Walls<'a> {
    mesh: &'a Mesh,
    nodes: &'a Nodes,
    walls: Vec<Wall<'a>>,
    /// The tetrahedron behind each face.
    owners: Vec<u32>,
}

impl<'a> Walls<'a> {
    pub fn new(setting: &Setting<'a>) -> Result<Self> {
        let mesh = setting.mesh;
        let checked = |field: &'a Option<_>| field.as_ref().map(|field| Checked::new(field, mesh)).transpose();
        let wall = |entry: &'a hrad_scenario::Wall| {
            Ok(Wall {
                entry,
                diffuse: Checked::new(&entry.diffuse, mesh)?,
                intensity: checked(&entry.intensity)?,
                temperature: entry.temperature.as_ref().map_or(Ok(None), |each| Checked::temperature(each, mesh))?,
                emission: checked(&entry.emission)?,
            })
        };
        let walls = setting.walls()?.into_iter().map(wall).collect::<Result<_>>()?;
        Ok(Self { mesh, nodes: setting.layout.nodes(), walls, owners: mesh.face_owners() })
    }

    pub fn verdict(&self) -> Result<()> {
        for wall in &self.walls {
            wall.fields().try_for_each(Checked::verdict)?;
            wall.diffuse.fault().map(|(point, diffuse)| wall.entry.absorptance(diffuse, point)).transpose()?;
        }
        Ok(())
    }

    /// The wall at a point; `None` off the walls. Where walls meet, it is the
    /// one that reflects least, as a plane of symmetry is seldom the one meant.
    pub fn at(&self, location: &Location) -> Option<Surface> {
        let surface = |&face: &u32| {
            let (face, cell) = (face as usize, &self.mesh.tetrahedra[location.tetrahedron]);
            let weight =
                |vertex| cell.iter().position(|corner| corner == vertex).map_or(0.0, |at| location.weights[at]);
            let weights = std::array::from_fn(|corner| self.mesh.faces[face].get(corner).map_or(0.0, weight));
            self.inside(face, weights)
        };
        location.faces.iter().map(surface).min_by(|a, b| a.mirror.total_cmp(&b.mirror).then(a.open.cmp(&b.open)))
    }

    /// The wall nodes. Where a field varies it is integrated over the faces, and a node's temperature is the one that
    /// keeps the power emitted around it.
    pub fn nodes(&self) -> Result<Vec<WallNode>> {
        let diffuse = self.project(|wall| wall.diffuse.varies(), Wall::diffuse);
        let varies = |field: &Option<Checked>| field.as_ref().is_some_and(Checked::varies);
        let intensity = self.project(|wall| varies(&wall.intensity), |wall, spot| value(&wall.intensity, spot));
        let factor = |wall: &Wall, spot: &Spot| wall.emission(spot, wall.diffuse.at(spot));
        let emission = self.project(|wall| varies(&wall.emission) || varies(&wall.temperature), factor);
        let power = self.project(
            |wall| varies(&wall.temperature),
            |wall, spot| factor(wall, spot) * value(&wall.temperature, spot).powi(4),
        );

        let homes = homes(&self.nodes.face_corners, self.nodes.wall.len());
        let nodes =
            self.nodes.wall.iter().zip(homes).enumerate().map(|(index, (node, (face, weights)))| {
                let (wall, mut surface) = (self.wall(face), self.inside(face, weights));
                if wall.diffuse.varies() {
                    surface.diffuse = diffuse[index].min(1.0 - surface.mirror);
                }
                if varies(&wall.intensity) {
                    surface.intensity = intensity[index];
                }
                // By default a node emits exactly as it absorbs, or an isothermal enclosure would have a net flux.
                if varies(&wall.emission) {
                    surface.emission = emission[index];
                } else if wall.emission.is_none() && wall.entry.temperature.is_some() {
                    surface.emission = surface.absorptance();
                }
                if varies(&wall.temperature) {
                    let given = radiating(power[index], emission[index]);
                    surface.temperature = given.map_or(surface.temperature, Temperature::Given);
                }
                if wall.is_adiabatic() && surface.emission == 0.0 && surface.absorptance() > 0.0 {
                    self.verdict()?;
                    return Err(wall.entry.place.error(format!(
                    "the wall absorbs but its `emission` is 0 near {:?}, so no temperature puts it in equilibrium; \
                     leave `emission` out",
                    self.mesh.vertices[node.vertex as usize]
                )).into());
                }
                Ok(WallNode { vertex: node.vertex, area: node.area, surface })
            });
        nodes.collect()
    }

    /// A field on the nodes of the walls that need it; empty if none does.
    fn project(
        &self,
        needed: impl Fn(&Wall) -> bool + Sync,
        field: impl Fn(&Wall<'a>, &Spot) -> f64 + Sync,
    ) -> Vec<f64> {
        if !self.walls.iter().any(&needed) {
            return Vec::new();
        }
        self.nodes.project_wall(self.mesh, &|&Sample { element, weights, point, .. }| {
            let (wall, corners) = (self.wall(element), &self.mesh.faces[element]);
            if !needed(wall) {
                return 0.0;
            }
            let (normal, cell) = (self.mesh.face_normal(element), self.owners[element] as usize);
            field(wall, &Spot { point, normal, cell, corners, weights })
        })
    }

    fn wall(&self, face: usize) -> &Wall<'a> {
        &self.walls[self.mesh.wall_of[face] as usize]
    }

    pub fn inside(&self, face: usize, weights: [f64; 4]) -> Surface {
        let (cell, normal) = (self.owners[face] as usize, self.mesh.face_normal(face));
        self.wall(face).at(&Spot::inset(self.mesh, cell, &self.mesh.faces[face], weights, normal))
    }
}
