//! Means over cells and faces, for codes that work with finite volumes.

/// The means that go into the VTU files' cell data. A field that is `None` is left out.
///
/// [`Results`](crate::Results) has values at points, which need not integrate to the powers where a field jumps, or is
/// steep within a cell. These do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Means {
    /// Over the tetrahedra.
    pub cells: CellMeans,
    /// Over the boundary faces.
    pub faces: FaceMeans,
    /// Derivatives, as their means over each point's hat. They go into the point data, the summary and the report.
    pub sensitivities: Vec<crate::Sensitivity>,
    /// The sun's part of the results, which goes into every file.
    pub sun: Option<crate::Sunlight>,
    /// The powers that are not radiation. They go into the summary, `walls.csv` and the report.
    pub heat: Option<crate::Heat>,
    /// Thermal radiation and sunlight apart, which go into every file.
    pub parts: Option<crate::Parts>,
    /// The pixels of `ground.tif`, for a terrain that has a place on a map.
    pub map: Option<hrad_mesh::Map>,
}

/// One value for each of the mesh's tetrahedra.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CellMeans {
    /// The mean intensity J.
    pub intensity: Option<Vec<f64>>,
    /// The medium's temperature.
    pub temperature: Option<Vec<f64>>,
    /// Absorbed minus emitted power per unit volume.
    pub heating: Option<Vec<f64>>,
}

/// One value for each of the mesh's faces.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FaceMeans {
    /// Net power per unit area into the wall.
    pub flux: Option<Vec<f64>>,
    /// Power per unit area that arrives at the wall.
    pub irradiation: Option<Vec<f64>>,
    /// The wall's own temperature; 0 where it has none.
    pub temperature: Option<Vec<f64>>,
}
