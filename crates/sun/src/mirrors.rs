//! The directions from which mirrors send the beam.

use crate::walk::{Frame, walk};
use crate::{Boundary, Scene, Vector};

/// Two directions are one within a milliradian, a tenth of the sun's own width.
const SAME: f64 = 1e-3;
/// The most directions that rays toward the sun try.
const MOST_DIRECTIONS: usize = 128;
/// If all reflections in all planes give no more directions than a box's, or a wedge's of 15°, each is tried.
const FEW_DIRECTIONS: usize = 48;
/// Otherwise rays from so many faces of each plane find those that occur, through so many mirrors.
const SCOUTS: [usize; 2] = [64, 32];

pub(crate) fn same(a: &Vector, b: &Vector) -> bool {
    (a - b).norm_squared() < SAME * SAME
}

/// The mirrors' distinct normals, each with its faces.
pub(crate) struct Mirrors(Vec<(Vector, Vec<usize>)>);

impl Mirrors {
    pub fn new(faces: impl Iterator<Item = usize>, normals: &[Vector]) -> Self {
        let mut planes: Vec<(Vector, Vec<usize>)> = Vec::new();
        for face in faces {
            match planes.iter_mut().find(|plane| same(&(plane.0 * 4.0), &(normals[face] * 4.0))) {
                Some(plane) => plane.1.push(face),
                None => planes.push((normals[face], vec![face])),
            }
        }
        Self(planes)
    }

    /// Those that face a direction, each with its mirror image of that.
    fn facing(&self, frame: Frame) -> impl Iterator<Item = (Frame, &[usize])> {
        let planes = self.0.iter().filter(move |(normal, _)| normal.dot(&frame.along) > 0.0);
        planes.map(move |(normal, faces)| (frame.reflected(*normal), &faces[..]))
    }
}

fn add(found: &mut Vec<Frame>, frame: Frame) {
    if found.len() <= MOST_DIRECTIONS && !found.iter().any(|other| same(&other.along, &frame.along)) {
        found.push(frame);
    }
}

impl Scene<'_> {
    /// The directions toward the sun and its images, the sun's own first; and whether those are all. If there are too
    /// many to try, it has no others.
    pub(crate) fn images(&self, sun: Vector) -> (Vec<Frame>, bool) {
        let (mut found, mut next) = (vec![Frame::new(sun)], 0);
        if self.mirrors.0.iter().flat_map(|(_, faces)| faces).any(|&face| self.rounding.has(face)) {
            return (found, false);
        }
        while next < found.len() && found.len() <= FEW_DIRECTIONS {
            self.mirrors.facing(found[next]).for_each(|(image, _)| add(&mut found, image));
            next += 1;
        }
        if found.len() > FEW_DIRECTIONS {
            found.truncate(1);
            self.scout(&mut found);
        }
        let complete = found.len() <= MOST_DIRECTIONS;
        found.truncate(if complete { MOST_DIRECTIONS } else { 1 });
        (found, complete)
    }

    /// Adds the images that rays from the mirrors come upon, those of fewer reflections first.
    fn scout(&self, found: &mut Vec<Frame>) {
        let mut rays = Vec::new();
        for (image, faces) in self.mirrors.facing(found[0]) {
            add(found, image);
            let faces = faces.iter().step_by(faces.len().div_ceil(SCOUTS[0]));
            rays.extend(faces.map(|&face| (self.on_face(face, [1.0 / 3.0; 3]), Frame::new(-image.along))));
        }
        for _ in 0..SCOUTS[1] {
            let onward = rays.into_iter().filter_map(|(place, frame)| {
                let (Some(face), place) = walk(self.mesh, place, (&frame, f64::INFINITY), |_| true)? else {
                    return None;
                };
                match self.boundary(face) {
                    Boundary::Periodic => Some((self.across(face, place)?, frame)),
                    Boundary::Mirror(_) => Some((place.inset(), frame.reflected(self.normals[face]))),
                    _ => None,
                }
            });
            rays = onward.collect();
            rays.iter().for_each(|(_, frame)| add(found, Frame::new(-frame.along)));
        }
    }
}
