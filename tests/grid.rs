//! The VTU files of a run, read back.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::support::Sandbox;

/// A `volume.vtu` or a `surface.vtu`.
pub struct Grid(String);

impl Grid {
    pub fn volume(sandbox: &Sandbox, out: &str) -> Self {
        Self(sandbox.read(&format!("{out}/volume.vtu")))
    }

    pub fn surface(sandbox: &Sandbox, out: &str) -> Self {
        Self(sandbox.read(&format!("{out}/surface.vtu")))
    }

    fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        let text = self.0.split_once(&format!("Name=\"{name}\""))?.1.split(['>', '<']).nth(1)?;
        // The first eight bytes are the length.
        Some(STANDARD.decode(text).unwrap().split_off(8))
    }

    pub fn has(&self, name: &str) -> bool {
        self.bytes(name).is_some()
    }

    /// An array of numbers, on the points or on the cells.
    #[track_caller]
    pub fn field(&self, name: &str) -> Vec<f64> {
        self.bytes(name).expect(name).as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect()
    }

    #[track_caller]
    fn indices(&self, name: &str) -> Vec<usize> {
        self.bytes(name).expect(name).as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes) as usize).collect()
    }

    pub fn points(&self) -> Vec<[f64; 3]> {
        self.field("Points").as_chunks().0.to_vec()
    }

    /// Each point, with a field's value there.
    pub fn values(&self, name: &str) -> Vec<([f64; 3], f64)> {
        self.points().into_iter().zip(self.field(name)).collect()
    }

    /// The index and the corners of each cell in a part, which is `region:NAME` or `wall:NAME`.
    pub fn cells(&self, part: &str) -> Vec<(usize, Vec<usize>)> {
        let (tag, tags) = (self.indices(part)[0], self.indices(part.split_once(':').unwrap().0));
        let corners = self.indices("connectivity");
        let cells = corners.chunks(corners.len() / tags.len()).map(<[usize]>::to_vec).enumerate();
        cells.filter(|&(cell, _)| tags[cell] == tag).collect()
    }

    /// The same as [`Self::values`], on one part alone.
    pub fn values_on(&self, part: &str, name: &str) -> Vec<([f64; 3], f64)> {
        let mut points: Vec<usize> = self.cells(part).into_iter().flat_map(|(_, corners)| corners).collect();
        points.sort_unstable();
        points.dedup();
        let values = self.values(name);
        points.into_iter().map(|point| values[point]).collect()
    }

    /// The sum over a part's cells of a mean times the volume or the area.
    pub fn integral(&self, part: &str, name: &str) -> f64 {
        let (points, means) = (self.points(), self.field(name));
        let size = |corners: &[usize]| {
            let edge = |corner: usize| [0, 1, 2].map(|k| points[corners[corner]][k] - points[corners[0]][k]);
            let (u, v) = (edge(1), edge(2));
            let normal = [0, 1, 2].map(|k| u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]);
            let along = |other: [f64; 3]| (0..3).map(|k| normal[k] * other[k]).sum::<f64>();
            if corners.len() == 3 { along(normal).sqrt() / 2.0 } else { along(edge(3)) / 6.0 }
        };
        self.cells(part).iter().map(|(cell, corners)| means[*cell] * size(corners)).sum()
    }
}
