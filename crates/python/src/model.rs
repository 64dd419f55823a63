//! The model.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hrad::{Draft, Label, Options};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{self, Field, Mesh, pack};
use crate::link::{InputError, Link, exception};
use crate::solution::Solution;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    cache: Option<PathBuf>,
    threads: usize,
    progress: bool,
    ignore_estimates: bool,
}

/// Threads that share one take turns.
#[pyclass(frozen, module = "hrad._native")]
pub struct Model {
    model: Mutex<hrad::Model>,
    link: Link,
}

impl Model {
    fn lock(&self) -> MutexGuard<'_, hrad::Model> {
        self.model.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Model {
    /// From the file at `path`, or else from `text`.
    #[new]
    fn new(
        py: Python,
        path: Option<PathBuf>,
        text: &str,
        mesh: Option<Mesh>,
        fields: Vec<Field>,
        settings: Settings,
    ) -> PyResult<Self> {
        let mut options = Options::default();
        // Rayon's global pool would be dead in a process that is forked later.
        (options.cache, options.threads) = (settings.cache, Some(settings.threads));
        (options.progress, options.ignore_estimates) = (settings.progress, settings.ignore_estimates);
        options.fields = arguments::fields(fields);
        let (link, draft) = (Link::new(&mut options), mesh.map(Draft::from));
        let model = link.run(py, || {
            let mesh = draft.map(Draft::check).transpose();
            options.mesh = mesh.map_err(|error| InputError::new_err(format!("argument `mesh`: {error}")))?;
            path.map_or_else(|| hrad::Model::parse(text, &options), |path| hrad::Model::open(path, &options))
                .map_err(exception)
        })?;
        Ok(Self { model: Mutex::new(model), link })
    }

    fn mesh<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (model, found) = (self.lock(), PyDict::new(py));
        let (mesh, names) =
            (model.mesh(), |labels: &[Label]| labels.iter().map(|label| label.name.clone()).collect::<Vec<_>>());
        found.set_item("points", pack(py, &mesh.vertices))?;
        found.set_item("cells", pack(py, &mesh.tetrahedra))?;
        found.set_item("regions", names(&mesh.regions))?;
        found.set_item("region_of", pack(py, &mesh.region_of))?;
        found.set_item("triangles", pack(py, &mesh.faces))?;
        found.set_item("walls", names(&mesh.walls))?;
        found.set_item("wall_of", pack(py, &mesh.wall_of))?;
        Ok(found)
    }

    fn solve(&self, py: Python, fields: Vec<Field>) -> PyResult<Solution> {
        let fields = arguments::fields(fields);
        let solution = self.link.run(py, || self.lock().solve(&fields).map_err(exception))?;
        Ok(Solution { solution, link: self.link.clone() })
    }
}
