//! Refuses a job whose working memory cannot fit, before it is spent.

mod allocator;
mod limits;

use std::path::Path;

pub use self::allocator::Allocator;
use crate::error::{Error, Result};
use crate::session::{Mode, Session, Stage};
use crate::stages::assemble::{Assembly, Piece, Split};
use crate::terminal::bytes;

const REMEDY: &str = "Use a coarser mesh or fewer --threads, or give the job more memory";

/// What a job takes, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    working: u64,
    /// Archives, which the system pages in and out as it likes.
    mapped: u64,
}

impl Need {
    /// The least that a command takes on a mesh of this many tetrahedra, which is all that is known before it is made.
    pub fn of_mesh(tetrahedra: f64, mode: Mode) -> Self {
        // Bytes for each tetrahedron at the peak, as measured on a box and a terrain and rounded down.
        let (working, mapped) = match mode {
            Mode::Only(Stage::Mesh) => (90.0, 0.0),
            Mode::Only(Stage::Tree) => (115.0, 70.0),
            _ => (200.0, 70.0),
        };
        Self { working: (working * tetrahedra) as u64, mapped: (mapped * tetrahedra) as u64 }
    }

    /// What this process takes to assemble the missing matrices of a group, and to hold all of them.
    pub fn of_matrices(assembly: &Assembly, split: Split) -> Result<Self> {
        let (session, domain) = (assembly.session, &assembly.group.domain);
        let pieces = assembly.pieces(split)?;
        let assembles = session.makes(Stage::Assemble) && pieces.iter().any(|&(_, present)| !present);
        let pieces: Vec<Piece> = pieces.into_iter().map(|(piece, _)| piece).collect();
        let mesh = Self::of_mesh(domain.mesh.tetrahedra.len() as f64, session.mode);
        Ok(Self {
            working: if assembles { assembly.memory_estimate() } else { mesh.working + preconditioners(assembly) },
            mapped: mesh.mapped + assembly.disk_estimate(&pieces) / session.ranks.count as u64,
        })
    }

    /// Why it does not fit, if it does not.
    pub fn shortfall(self) -> Option<String> {
        let need = |limit: &limits::Limit| self.working.saturating_add(if limit.counts_maps { self.mapped } else { 0 });
        let limit =
            limits::all().into_iter().filter(|limit| need(limit) > limit.bytes).min_by_key(|limit| limit.bytes)?;
        Some(format!(
            "not enough memory: the job needs an estimated {}{}, and {} allows {}",
            bytes(need(&limit)),
            if limit.counts_maps { " with the archives that it maps" } else { "" },
            limit.source,
            bytes(limit.bytes)
        ))
    }

    /// Fails if it does not fit.
    pub fn require(self, session: &Session, scenario: &Path) -> Result<()> {
        match self.shortfall().filter(|_| session.checks_memory) {
            Some(cause) => {
                Err(Error::other(format!("{cause}. {REMEDY}, or try anyway with --no-memory-check"))
                    .at(scenario.display()))
            }
            None => Ok(()),
        }
    }
}

/// What the preconditioners of a group's members take together, if this process is the one that iterates.
pub(crate) fn preconditioners(assembly: &Assembly) -> u64 {
    let iterates = assembly.session.makes(Stage::Solve) && assembly.session.ranks.is_root();
    assembly.group.members.iter().filter(|_| iterates).map(|member| member.case.preconditioner_bytes()).sum()
}
