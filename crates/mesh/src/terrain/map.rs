//! The pixels on which a terrain's results lie on its file's own map.

use rkyv::{Archive, Deserialize, Serialize};

use crate::vector::Bounds;

/// A line within this share of a step from the terrain's edge is on it.
const ON_EDGE: f64 = 1e-2;

/// Pixels over a terrain, in rows from its highest y. They are those of its file, unless it was resampled or refined.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Map {
    /// The number of columns, and of rows.
    pub size: [u32; 2],
    /// The centre of the first pixel, and then a pixel's width and height, in the file's coordinates.
    pub in_file: [[f64; 2]; 2],
    /// The same in the mesh's.
    pub in_mesh: [[f64; 2]; 2],
    /// The file's coordinate system, if it is known.
    pub system: Option<GeoKeys>,
}

/// A coordinate system, as a GeoTIFF holds it (OGC 19-008r4).
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GeoKeys {
    /// Each is a key, the tag that holds its value (0 for itself), a count, and the value or its place in that tag.
    pub entries: Vec<[u16; 4]>,
    /// The values that are real numbers.
    pub doubles: Vec<f64>,
    /// Those that are texts.
    pub texts: String,
}

impl GeoKeys {
    /// Longitude and latitude on WGS 84.
    pub(super) fn degrees() -> Self {
        Self { entries: vec![[1024, 0, 1, 2], [2048, 0, 1, 4326]], doubles: Vec::new(), texts: String::new() }
    }
}

impl Map {
    /// Over a terrain with these bounds in its file and in the mesh. `lines` has, for x and y, one line of pixels' centres
    /// and the step to the next.
    pub(super) fn new([file, mesh]: [Bounds; 2], lines: [[f64; 2]; 2], system: Option<GeoKeys>) -> Self {
        let mut map = Self { size: [0; 2], in_file: [[0.0; 2]; 2], in_mesh: [[0.0; 2]; 2], system };
        for (axis, [line, step]) in lines.into_iter().enumerate() {
            let first = ((file.min[axis] - line) / step - ON_EDGE).ceil();
            let last = ((file.max[axis] - line) / step + ON_EDGE).floor().max(first);
            let centre = line + step * if axis == 0 { first } else { last };
            let factor = (mesh.max[axis] - mesh.min[axis]) / (file.max[axis] - file.min[axis]);
            map.size[axis] = (last - first) as u32 + 1;
            (map.in_file[0][axis], map.in_file[1][axis]) = (centre, step);
            map.in_mesh[0][axis] = mesh.min[axis] + factor * (centre - file.min[axis]);
            map.in_mesh[1][axis] = factor * step;
        }
        map
    }

    pub(super) fn refine(&mut self, parts: u32) {
        self.size = self.size.map(|count| (count - 1) * parts + 1);
        for steps in [&mut self.in_file[1], &mut self.in_mesh[1]] {
            *steps = steps.map(|step| step / f64::from(parts));
        }
    }
}
