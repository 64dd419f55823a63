//! Mirrors that have no images: against rays, and against the images of the same flat mirrors.

use hrad_mesh::Mesh;
use hrad_reference::Errors;
use hrad_transport::DEFAULT_TOLERANCE;

use crate::case::{Case, SOURCES, block};

/// A box whose lid is a dome, in 128 planes.
fn dome() -> Mesh {
    let bulge =
        |[x, y, z]: [f64; 3]| [x, y, z * (1.0 - 0.8 * (x - 0.45).powi(2) - 0.6 * (y - 0.55).powi(2) + 0.2 * x * y)];
    block([1.0; 3], [8; 3]).map_vertices(bulge).unwrap()
}

#[test]
fn a_dome_beside_a_flat_mirror() {
    Case::new(dome(), |_, [_, _, z]| 0.3 + z, &[("zmax", 0.9), ("xmin", 1.0)]).check();
}

#[test]
fn a_dome_between_mirrors_that_face_each_other() {
    Case::new(dome(), |_, _| 1.0, &[("zmax", 0.9), ("xmin", 0.8), ("xmax", 1.0)]).check();
}

#[test]
fn flat_mirrors_give_the_same_by_rays_as_by_their_images() {
    let extinctions: [crate::case::Extinction; 2] = [|_, _| 0.5, |_, _| 12.0];
    for extinction in extinctions {
        let case = Case::new(block([1.0; 3], [8; 3]), extinction, &[("xmin", 1.0), ("ymax", 0.7), ("zmax", 0.9)]);
        let (images, count) = (case.tuned(DEFAULT_TOLERANCE), case.mesh.vertices.len());
        for ((source, images), rays) in SOURCES.iter().zip(images).zip(case.without_images().tuned(DEFAULT_TOLERANCE)) {
            assert_ne!(images, rays);
            let floor = 0.2 * images[..count].iter().sum::<f64>() / count as f64;
            let errors =
                Errors::of(rays.iter().zip(&images[..count]).map(|(rays, images)| (rays + floor, images + floor)));
            assert!(errors.rms < 0.01, "{source} source: {errors:?}");
        }
    }
}
