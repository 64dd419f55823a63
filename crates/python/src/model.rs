//! The model.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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
    model: Arc<Mutex<hrad::Model>>,
    link: Link,
}

fn lock(model: &Mutex<hrad::Model>) -> MutexGuard<'_, hrad::Model> {
    model.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl Model {
    /// From the file at `path`, or else from `text`.
    #[new]
    fn new(
        py: Python,
        path: Option<PathBuf>,
        text: String,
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
        let model = link.run(py, move || {
            let mesh = draft.map(Draft::check).transpose();
            options.mesh = mesh.map_err(|error| InputError::new_err(format!("argument `mesh`: {error}")))?;
            path.map_or_else(|| hrad::Model::parse(&text, &options), |path| hrad::Model::open(path, &options))
                .map_err(exception)
        })?;
        Ok(Self { model: Arc::new(Mutex::new(model)), link })
    }

    fn mesh<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (model, found) = (lock(&self.model), PyDict::new(py));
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

    /// `sun` has keys of `[sun]`, with their values in TOML.
    fn solve(&self, py: Python, fields: Vec<Field>, sun: Vec<(String, String)>) -> PyResult<Solution> {
        let fields = sun.iter().fold(arguments::fields(fields), |fields, (key, value)| fields.sun(key, value));
        let model = Arc::clone(&self.model);
        let solution = self.link.run(py, move || lock(&model).solve(&fields).map(Arc::new).map_err(exception))?;
        Ok(Solution { solution, link: self.link.clone() })
    }
}
