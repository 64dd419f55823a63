//! The assemble stage: one archive for each band, kind of rows and shard.

use std::collections::BTreeMap;
use std::time::Instant;

use hrad_store::{Archive, Chunk, Part, Recipe, Store, Writer};
use hrad_transport::{Rows, Scene};

use super::plan::{Group, Matrix, rows_name};
use super::shards::{self, Listing};
use super::stream::{self, Task};
use crate::error::{Error, Result};
use crate::session::{Claims, Held, Session, Stage};
use crate::terminal::{bytes, count, duration};

/// One shard of one matrix, and so one archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Piece {
    pub part: Part,
    /// An index into the matrices.
    pub matrix: usize,
}

/// What to cut the matrices into.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Split {
    /// As the cache has begun; or else one shard for each rank.
    Found,
    Into(u32),
    Only(Part),
}

/// The matrices of a group, on their way into the cache.
pub(crate) struct Assembly<'a> {
    pub session: &'a Session,
    pub group: &'a Group,
    pub matrices: Vec<Matrix>,
    /// The archives that this rank has opened or made.
    pub held: BTreeMap<Piece, Held>,
    scene: Option<Scene<'a>>,
}

impl<'a> Assembly<'a> {
    pub fn new(session: &'a Session, group: &'a Group) -> Self {
        Self { session, group, matrices: group.matrices(), held: BTreeMap::new(), scene: None }
    }

    pub fn recipe(&self, piece: Piece) -> Recipe {
        self.matrices[piece.matrix].recipe.for_part(piece.part)
    }

    pub fn scene(&mut self) -> Result<&Scene<'a>> {
        let scene = self.scene.take().map_or_else(|| self.group.scene(), Ok)?;
        Ok(self.scene.insert(scene))
    }

    /// The pieces of all matrices, each with whether the cache has it.
    pub fn pieces(&self, split: Split) -> Result<Vec<(Piece, bool)>> {
        let listing = Listing::take(self.session)?;
        let ranks = self.session.ranks.count;
        let keys: Vec<String> = self.matrices.iter().map(|matrix| matrix.recipe.key().to_string()).collect();
        let work = (keys, format!("{split:?}"));
        if self.session.ranks.announce(work.clone())? != work {
            return Err(Error::input("the ranks want different matrices: give all the same arguments and files"));
        }
        let found: Vec<Option<u32>> = self.matrices.iter().map(|m| listing.split(m.recipe.key(), ranks)).collect();
        // A matrix that has not been begun is cut like its fellows, with which it can then be assembled.
        let usual = found.iter().flatten().copied().find(|&count| count as usize >= ranks).unwrap_or(ranks as u32);
        let parts = |matrix: usize| match split {
            Split::Found => Part::all(found[matrix].unwrap_or(usual)).collect(),
            Split::Into(count) => Part::all(count).collect(),
            Split::Only(part) => vec![part],
        };
        let pieces =
            (0..found.len()).flat_map(|matrix| parts(matrix).into_iter().map(move |part| Piece { part, matrix }));
        Ok(pieces.map(|piece| (piece, listing.has(&self.recipe(piece).name()))).collect())
    }

    /// Checks the pieces that exist and makes the others, sharing both between the ranks.
    pub fn run(&mut self, split: Split) -> Result<()> {
        let start = Instant::now();
        let ranks = &self.session.ranks;
        let (present, missing): (Vec<_>, Vec<_>) = self.pieces(split)?.into_iter().partition(|&(_, present)| present);
        let missing: Vec<Piece> = missing.into_iter().map(|(piece, _)| piece).collect();
        let jobs: Vec<_> = missing.iter().map(|piece| (self.matrices[piece.matrix].number, piece.part)).collect();
        let assemblers = shards::assemblers(&jobs, ranks.count);
        let to_make = missing.iter().zip(assemblers).filter(|&(_, rank)| rank == ranks.rank).map(|(&piece, _)| piece);
        // Checked by the first rank that will multiply it.
        let first_portion = |part| shards::portion(part, ranks.rank, ranks.count).is_some_and(|own| own.number == 1);
        let to_check = present.into_iter().map(|(piece, _)| piece).filter(|piece| first_portion(piece.part));
        let mut own: Vec<Piece> = to_check.chain(to_make).collect();
        own.sort();

        let mut pending = (!missing.is_empty()).then(|| self.disk_estimate(&missing));
        // Shard by shard, to bound the open files.
        for pieces in own.chunk_by(|a, b| a.part == b.part) {
            self.obtain(pieces, &mut pending)?;
        }

        let outcomes: Vec<(bool, u64)> = self.held.values().map(|held| (held.cached, held.archive.bytes())).collect();
        let outcomes = ranks.collect(outcomes)?.concat();
        let cached = outcomes.iter().filter(|&&(cached, _)| cached).count();
        let time = duration(start.elapsed().as_secs_f64());
        let origin = match cached {
            _ if cached == outcomes.len() => "cached".to_owned(),
            0 => time,
            _ => format!("{cached} cached, the rest in {time}"),
        };
        let (bands, archives) = (count(self.bands(), "band"), count(outcomes.len(), "archive"));
        let size = bytes(outcomes.iter().map(|&(_, size)| size).sum());
        self.session.terminal.status("assemble", format_args!("{bands}, {archives}, {size}: {origin}"));
        Ok(())
    }

    /// Opens `pieces`, and makes those that the session may. `pending` is the estimate of all that is missing, which
    /// is announced and checked before the first of them is made.
    pub fn obtain(&mut self, pieces: &[Piece], pending: &mut Option<u64>) -> Result<()> {
        let recipes: Vec<Recipe> = pieces.iter().map(|&piece| self.recipe(piece)).collect();
        let held = self.session.obtain(Stage::Assemble, self.group.path(), &recipes, |claims| {
            let Claims { writers, temporary } = claims;
            if let Some(disk) = pending.take() {
                let resumed = writers.iter().map(|(_, writer)| writer.bytes()).sum();
                self.announce(disk.saturating_sub(resumed), temporary)?;
            }
            self.make(writers.into_iter().map(|(position, writer)| (pieces[position], writer)).collect())
        })?;
        self.held.extend(pieces.iter().copied().zip(held));
        Ok(())
    }

    pub fn disk_estimate(&self, pieces: &[Piece]) -> u64 {
        let Group { domain, settings, .. } = self.group;
        let whole = |rows| domain.layout.estimate_bytes(rows, settings.tolerance, self.group.has_mirrors());
        let (vertices, walls) = (whole(Rows::Vertices), whole(Rows::Walls));
        let size = |piece: &Piece| if self.matrices[piece.matrix].rows == Rows::Vertices { vertices } else { walls };
        pieces.iter().map(|piece| size(piece) / u64::from(piece.part.count)).sum()
    }

    /// The memory that a process cannot do without. Mapped matrices take whatever else is free, and give it back.
    pub fn memory_estimate(&self) -> u64 {
        /// Mesh, trees, medium and scene, as measured on terrain meshes.
        const GEOMETRY: u64 = 1500;
        /// A band's emission and intensity, and its share of the accelerator's history.
        const BAND: u64 = 200;
        /// What a thread needs to build one band's panel, at most.
        const SCRATCH: u64 = 100_000_000;
        let solves: usize = self.group.members.iter().map(|member| member.case.bands().len()).sum();
        let vertices = self.group.domain.mesh.vertices.len() as u64;
        let panels = self.group.domain.layout.panels(Rows::Vertices).max(1);
        let panel = self.disk_estimate(&[Piece { part: Part::WHOLE, matrix: 0 }]) / panels as u64;
        // Each thread holds a panel of every band as it is built, as it is serialised, and as it waits its turn.
        let per_band = 3 * panel + SCRATCH.min(16 * panel);
        let assembling = per_band * (self.bands() * rayon::current_num_threads().min(panels)) as u64;
        vertices * GEOMETRY + assembling.max(vertices * BAND * solves as u64 + crate::memory::preconditioners(self))
    }

    fn bands(&self) -> usize {
        self.matrices.iter().filter(|matrix| matrix.rows == Rows::Vertices).count()
    }

    fn announce(&self, disk: u64, temporary: bool) -> Result<()> {
        let store = if temporary { Store::new(std::env::temp_dir()) } else { self.session.store.clone() };
        if let Some(free) = store.free_bytes().filter(|&free| free < disk && self.session.checks_space) {
            return Err(Error::other(format!(
                "not enough disk space: the matrices need about {}, and {} has {} free. Make room (`hrad cache gc`), \
                 choose another --cache, or try anyway with --no-space-check",
                bytes(disk),
                store.directory().display(),
                bytes(free)
            )));
        }
        let (disk, memory) = (bytes(disk), bytes(self.memory_estimate()));
        self.session.terminal.status("assemble", format_args!("estimated: {disk} of disk, {memory} of memory"));
        Ok(())
    }

    /// Assembles the claimed pieces, which come with the bands of each shard and kind of rows side by side.
    fn make(&mut self, claimed: Vec<(Piece, Writer)>) -> Result<Vec<Archive>> {
        let keyed = claimed.into_iter().map(|(Piece { part, matrix }, writer)| {
            ((part, self.matrices[matrix].rows), self.matrices[matrix].band, writer)
        });
        let (batches, contents) = stream::batches(keyed, |&(part, rows)| {
            let costs = self.group.domain.layout.costs(rows);
            let panels = shards::panels(&costs, part);
            (panels.clone(), costs[panels].to_vec())
        });

        let session = self.session;
        let kept: usize = batches.iter().flat_map(|batch| &batch.writers).map(Writer::chunks).sum();
        if kept > 0 {
            session
                .terminal
                .status("assemble", format_args!("resuming after {} of an earlier run", count(kept, "panel")));
        }
        let mut detail = count(contents.iter().map(|(_, bands)| bands.len()).max().unwrap_or(0), "band");
        if let Some(part) = contents.first().map(|((part, _), _)| *part).filter(|part| *part != Part::WHOLE) {
            detail += &format!(", shard {part}");
        }
        let mut progress = session.terminal.progress("assemble");
        let scene = self.scene()?;
        let assemble = |task: &Task| {
            let ((_, rows), bands) = &contents[task.batch];
            let bands: Vec<_> = task.writers.iter().map(|&writer| bands[writer]).collect();
            scene.assemble_bands(*rows, task.panel, &bands).into_iter().map(|panel| Chunk::encode(&panel)).collect()
        };
        let archives = stream::stream(Stage::Assemble, batches, assemble, |share| {
            progress.update(share, &detail);
            session.poll()
        })?;
        Ok(archives.into_iter().flatten().collect())
    }

    /// The refusal to solve without these pieces, which names them and the commands that make them.
    pub fn missing(&self, pieces: &[Piece]) -> Error {
        const SHOWN: usize = 64;
        let mut by_part = BTreeMap::<Part, Vec<String>>::new();
        for piece in pieces {
            let Matrix { number: band, rows, .. } = self.matrices[piece.matrix];
            by_part.entry(piece.part).or_default().push(format!("band {band} ({})", rows_name(rows)));
        }
        let command = self.session.command(Stage::Assemble, self.group.path());
        let mut message = format!("matrices are missing from the cache: make them with `{command}`");
        for (&part, bands) in by_part.iter().take(SHOWN) {
            let bands = if bands.len() == self.matrices.len() { "every band".to_owned() } else { bands.join(", ") };
            message += &match part {
                Part::WHOLE => format!("\n  {bands}"),
                _ => format!("\n  shard {part} of {bands}: --shard {part}"),
            };
        }
        if by_part.len() > SHOWN {
            message += &format!("\n  and {} more", count(by_part.len() - SHOWN, "shard"));
        }
        Error::input(message)
    }
}
