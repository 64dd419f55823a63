//! Cuts cells into tetrahedra, such that the cells on both sides of a face cut it alike.
//!
//! Each face is cut into triangles, and these are joined to one point that sees them all from inside: a corner if one
//! does, and otherwise a new vertex.

mod faces;
mod polygon;

pub(crate) use self::faces::Faces;
pub(crate) use self::polygon::Cuts;
use crate::check::is_flat;
use crate::error::{Result, bail};
use crate::vector::{Point, along, determinant, dot, gather, norm, normal, show, sub, unit};

/// A cell with more corners than a hexahedron always gains a vertex: tetrahedra from one corner would be slivers.
const MOST_CORNERS_TO_PULL: usize = 8;

/// Where cuts are chosen by shape, a corner is not used if a tetrahedron would have less than this share of the mean.
const SLIVER: f64 = 0.02;

/// A point inside a cell, and the sign of the determinant that the cell's faces make with it.
#[derive(Clone, Copy)]
pub(crate) struct Inside {
    point: Point,
    sign: f64,
}

impl Inside {
    /// The centroid, for which flow solvers' checks of a mesh hold; moved inwards if it is not well behind every face.
    pub fn of(faces: &Faces, corners: &[u32], vertices: &[Point]) -> Self {
        let planes: Vec<_> = faces.iter().map(|face| polygon::plane(face, vertices)).collect();
        let middle = mean(corners, vertices);
        let volume = |&[on, normal]: &[Point; 2]| dot(sub(middle, on), normal);
        let whole: f64 = planes.iter().map(volume).sum();
        // A pyramid is cut from its tip, which asks less of a warped base than any point inside it does.
        let base = faces.iter().find(|face| face.len() == 4 && corners.len() == 5);
        if let Some(&tip) = base.and_then(|base| corners.iter().find(|corner| !base.contains(corner))) {
            return Self { point: vertices[tip as usize], sign: whole.signum() };
        }
        let add = |sum, plane: &[Point; 2]| along(sum, 0.75 * volume(plane) / whole, sub(plane[0], middle));
        Self::behind(&planes, if whole == 0.0 { middle } else { planes.iter().fold(middle, add) })
    }

    /// Each plane is a point, and a normal of twice the face's area. This is the relaxation method for linear
    /// inequalities, with ever smaller margins.
    fn behind(planes: &[[Point; 2]], start: Point) -> Self {
        const STEPS: usize = 200;
        let volume: f64 = planes.iter().map(|&[on, normal]| dot(sub(start, on), normal)).sum();
        let sign = volume.signum();
        // 3V/A: the radius of the inscribed ball, if it touches every face.
        let radius = volume.abs() / planes.iter().map(|plane| norm(plane[1])).sum::<f64>();
        let units = planes.iter().filter(|plane| norm(plane[1]) > 0.0).map(|&[on, normal]| (on, unit(normal)));
        let units: Vec<_> = units.collect();
        for margin in [0.2, 0.05, 0.01, 0.001].map(|share| share * radius) {
            let mut point = start;
            for _ in 0..STEPS {
                let depths = units.iter().map(|&(on, normal)| (sign * dot(sub(point, on), normal), normal));
                match depths.min_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((depth, normal)) if depth < margin => {
                        point = along(point, sign * (2.0 * margin - depth), normal)
                    }
                    _ => return Self { point, sign },
                }
            }
        }
        Self { point: start, sign }
    }
}

fn mean(corners: &[u32], vertices: &[Point]) -> Point {
    let (share, first) = (1.0 / corners.len() as f64, vertices[corners[0] as usize]);
    corners.iter().fold(first, |sum, &v| along(sum, share, sub(vertices[v as usize], first)))
}

/// Adds the tetrahedra of a cell, and at most one vertex. `inside` is what the `cuts` were chosen for, if they were.
///
/// From the lowest corner, and with no `cuts`, this is the pulling triangulation.
pub(crate) fn cell(
    (faces, corners): (&Faces, &[u32]),
    (cuts, inside): (&Cuts, Option<Inside>),
    vertices: &mut Vec<Point>,
    tetrahedra: &mut Vec<[u32; 4]>,
) -> Result<()> {
    let mut skin = Vec::with_capacity(12);
    faces.iter().for_each(|face| cuts.triangles(face, &mut skin));
    let cone = |apex: u32, vertices: &[Point], sliver: f64| {
        let bases = skin.iter().filter(|base| !base.contains(&apex));
        let cells: Vec<_> = bases.map(|&[a, b, c]| [a, b, c, apex]).collect();
        let volume = |cell: &[u32; 4]| determinant(gather(vertices, *cell));
        let mean = cells.iter().map(volume).sum::<f64>() / cells.len() as f64;
        let sound = cells.iter().all(|cell| volume(cell) / mean > sliver && !is_flat(gather(vertices, *cell)));
        (sound && !cells.is_empty()).then_some(cells)
    };
    let pull = |vertices: &[Point], sliver: f64| corners.iter().find_map(|&corner| cone(corner, vertices, sliver));
    let pulled = match inside {
        None => corners.iter().min().and_then(|&lowest| cone(lowest, vertices, 0.0)),
        Some(_) if corners.len() > MOST_CORNERS_TO_PULL => None,
        Some(_) => pull(vertices, SLIVER),
    };
    let (apex, centre) = (vertices.len(), mean(corners, vertices));
    let around = |vertices: &mut Vec<Point>, point: Point, sliver: f64| {
        vertices.push(point);
        cone(apex as u32, vertices, sliver).or_else(|| vertices.pop().and(None))
    };
    // The mean of the corners comes first, because the mean of their values is exact there for a linear field.
    let cells =
        pulled.or_else(|| around(vertices, centre, if inside.is_some() { SLIVER } else { 0.0 })).or_else(|| {
            let triangles = skin.iter().map(|&triangle| gather(vertices, triangle));
            let planes: Vec<_> = triangles.map(|corners| [corners[0], normal(corners)]).collect();
            around(vertices, Inside::behind(&planes, inside?.point).point, 0.0).or_else(|| pull(vertices, 0.0))
        });
    let Some(cells) = cells else {
        bail!("the cell at {} is flat or twisted: no point inside it sees all of its faces", show(centre));
    };
    tetrahedra.extend(cells);
    Ok(())
}
