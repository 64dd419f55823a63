//! How paths that have no end are closed.

use crate::geometry::{Point, unit_normal};
use crate::kernel::Kernel;
use crate::kernel::rays::Closure;
use crate::sight::mirrors::{Fold, PARALLEL};

/// The least that a bounce which stands for several may leave of a ray.
const MOST_DIMMING: f32 = 0.9;
/// The length that all rays go, where the mirrors have holes.
const PATIENCE: f32 = 12.0;

/// Finds out whether the mirrors close the domain, or make a column of it: the length after which rays are
/// sped up, and how.
pub(super) fn closure(kernel: &Kernel, scale: f32) -> (f32, Closure) {
    let face = |(&corners, &wall): (&[u32; 3], &u32)| {
        (unit_normal(&kernel.vertices, corners).cast::<f32>(), kernel.mirrors[wall as usize] as f32)
    };
    let faces: Vec<(Point, f32)> = kernel.mesh.faces.iter().zip(&kernel.mesh.wall_of).map(face).collect();
    let is_side = |normal: &Point, axis: &Point| normal.dot(axis).abs() <= PARALLEL as f32;
    let dimmest = |pick: &dyn Fn(&Point) -> bool| {
        faces.iter().filter(|face| pick(&face.0)).fold(1.0, |least, face| face.1.min(least))
    };
    let max_pace =
        |reflectance: f32| if reflectance < 1.0 { (MOST_DIMMING.ln() / reflectance.ln()).max(1.0) } else { f32::MAX };

    // A column has mirrors all round, and an end that takes more light than they do. A mirror there is level.
    let planes = &kernel.sight.planes;
    let axes = planes
        .iter()
        .enumerate()
        .flat_map(|(index, a)| planes[..index].iter().filter_map(|b| a.normal.cross(&b.normal).try_normalize(0.1)));
    let level = |axis: &Point| {
        planes.iter().all(|Fold { normal, .. }| is_side(normal, axis) || normal.cross(axis).norm() <= PARALLEL as f32)
    };
    let columns = axes
        .filter(|axis| !kernel.sight.has_curved && level(axis) && kernel.sight.encloses(axis))
        .take(8)
        .find_map(|axis| {
            let sides = dimmest(&|normal| is_side(normal, &axis));
            (sides > dimmest(&|normal| !is_side(normal, &axis))).then_some((axis, sides))
        });
    if let Some((axis, sides)) = columns {
        return (2.0 * scale, Closure { every: scale, axis: Some(axis), max_pace: max_pace(sides) });
    }
    // Speeding a ray up does not make it likelier to find a hole in the mirrors, so it keeps its pace where there is one.
    let least = dimmest(&|_| true);
    match least > 0.0 {
        true => (2.0 * scale, Closure { every: scale.max(0.5), axis: None, max_pace: max_pace(least) }),
        false => (PATIENCE.max(scale), Closure { every: f32::INFINITY, axis: None, max_pace: 1.0 }),
    }
}
