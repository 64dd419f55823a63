//! The stages before the solve, one at a time.

use std::path::{Path, PathBuf};

use hrad_scenario::Scenario;
use hrad_store::Part;

use super::{Context, Options};
use crate::error::{Error, Result};
use crate::memory::Need;
use crate::output::Inputs;
use crate::physics::Memo;
use crate::session::Session;
use crate::stages::assemble::{Assembly, Split};
use crate::stages::mesh::{self, MeshArchive};
use crate::stages::plan::{self, Given, Group};
use crate::stages::tree;

/// Far more than any cluster needs, and few enough for one directory.
pub(crate) const MAX_SHARDS: u32 = 65_536;

/// A scenario whose archives are made without solving it, as by `hrad-mesh`, `hrad-tree` and `hrad-assemble`. A
/// [`Model`](crate::Model) then finds them in the cache. Each stage runs those before it, if the cache lacks them.
pub struct Stages {
    context: Context,
    scenario: Scenario,
    options: Options,
}

/// Which of a scenario's matrices to assemble. The default is all that are missing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Share {
    /// Only these bands, counted from 0; all if there are none.
    pub bands: Vec<usize>,
    /// Cuts each matrix into so many shards. By default it is cut as the cache has begun.
    pub shards: Option<u32>,
    /// Only this one of those, counted from 1.
    pub shard: Option<u32>,
}

impl Stages {
    /// Reads a scenario file.
    ///
    /// # Errors
    /// If it is not a valid scenario.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let scenario = options.scenario(&hrad_table::read_text(path.as_ref())?, path.as_ref(), false)?;
        let context = Context::new(options.session()?, options.pool()?, Inputs::new([].into_iter()));
        Ok(Self { context, scenario, options: options.clone() })
    }

    /// For a program, whose `session` makes only its own stage.
    pub(crate) fn within(session: Session, path: &Path) -> Result<Self> {
        let context = Context::new(session, None, Inputs::new([].into_iter()));
        Ok(Self { context, scenario: Scenario::load(path)?, options: Options::default() })
    }

    /// Makes the mesh, and gives the path of its archive.
    ///
    /// # Errors
    /// If the mesh is wrong, or cannot be archived.
    pub fn mesh(&self) -> Result<PathBuf> {
        self.context.install(|| Ok(self.meshed()?.held.archive.path().to_owned()))
    }

    /// The same for its trees.
    ///
    /// # Errors
    /// As [`Stages::mesh`].
    pub fn tree(&self) -> Result<PathBuf> {
        let obtain = || tree::obtain(&self.context.session, &self.scenario.path, self.meshed()?, Memo::default());
        Ok(self.context.install(obtain)?.tree_archive.archive.path().to_owned())
    }

    /// Each band's factor on the extinction. A grey gas has an extinction of its own, and the factor 1.
    ///
    /// # Errors
    /// If anything in the scenario does not fit its mesh.
    pub fn levels(&self) -> Result<Vec<f64>> {
        self.context.install(|| Ok(self.planned()?.bands().iter().map(|band| band.level).collect()))
    }

    /// What each band is, in words.
    pub(crate) fn descriptions(&self) -> Result<Vec<String>> {
        let group = self.context.install(|| self.planned())?;
        Ok(group.bands().into_iter().map(|band| group.describe(band)).collect())
    }

    /// Assembles a share of the matrices, and gives the paths of their archives.
    ///
    /// # Errors
    /// As [`Stages::levels`]; if there is no such band or shard; or if the matrices do not fit.
    pub fn assemble(&self, share: &Share) -> Result<Vec<PathBuf>> {
        let split = match (share.shard, share.shards) {
            (None, None) => Split::Found,
            (None, Some(count @ 1..=MAX_SHARDS)) => Split::Into(count),
            (Some(number @ 1..), Some(count @ ..=MAX_SHARDS)) if number <= count => Split::Only(Part { number, count }),
            _ => {
                return Err(Error::input(format!(
                    "`shard` must be from 1 to `shards`, and that from 1 to {MAX_SHARDS}"
                )));
            }
        };
        self.context.install(|| {
            let (session, group) = (&self.context.session, self.planned()?);
            let count = group.bands().len();
            if let Some(band) = share.bands.iter().find(|&&band| band >= count) {
                let bands: Vec<String> = (0..count).map(|band| band.to_string()).collect();
                return Err(Error::input(format!(
                    "{} has no band {band}, only {}",
                    group.path().display(),
                    bands.join(", ")
                )));
            }
            let mut assembly = Assembly::new(session, &group);
            assembly.matrices.retain(|matrix| share.bands.is_empty() || share.bands.contains(&matrix.number));
            Need::of_matrices(&assembly, split)?.require(session, group.path())?;
            assembly.run(split)?;
            Ok(assembly.held.values().map(|held| held.archive.path().to_owned()).collect())
        })
    }

    fn meshed(&self) -> Result<MeshArchive> {
        let (scenario, given) = (&self.scenario, self.options.mesh.as_ref());
        mesh::obtain(&self.context.session, scenario, given, mesh::Recipes::default().of(scenario, given)?)
    }

    fn planned(&self) -> Result<Group> {
        let given = Given { mesh: self.options.mesh.as_ref(), fields: &self.options.fields, repeats: false };
        Ok(plan::plan(&self.context.session, vec![self.scenario.clone()], Some(given))?.remove(0))
    }
}
