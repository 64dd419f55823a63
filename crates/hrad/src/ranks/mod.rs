//! The processes that share one command: the ranks of an MPI launch, or else this process alone.
//!
//! Every exchange starts with all ranks agreeing that none has failed. A rank that fails only has to return its
//! error to `main`, whose closing agreement meets whichever one the others reach next.

#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "alone.rs")]
mod link;

use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// The rank that iterates, prints and writes the results.
const ROOT: usize = 0;

#[derive(Debug)]
pub(crate) struct Ranks {
    pub rank: usize,
    pub count: usize,
    /// Whether an agreement has failed. It was then the last on every rank.
    parted: AtomicBool,
}

impl Ranks {
    /// Joins the other ranks, if a launcher started any, for as long as the second value lives.
    pub fn join() -> Result<(Self, impl Sized)> {
        let (rank, count, membership) = link::join()?;
        Ok((Self { rank, count, parted: AtomicBool::new(false) }, membership))
    }

    /// This process on its own, whatever launched it.
    pub fn alone() -> Self {
        Self { rank: ROOT, count: 1, parted: AtomicBool::new(false) }
    }

    pub fn is_root(&self) -> bool {
        self.rank == ROOT
    }

    /// Waits for all ranks. If any has failed all fail, with its exit code, and only the first keeps its message.
    pub fn agree(&self, outcome: Result<()>) -> Result<()> {
        if self.count == 1 || self.parted.load(Ordering::Relaxed) {
            return outcome;
        }
        let own = outcome.as_ref().err().filter(|error| error.message().is_some()).map_or(0, Error::code);
        let codes = link::exchange_codes(own);
        let Some(first) = codes.iter().position(|&code| code != 0) else { return outcome };
        self.parted.store(true, Ordering::Relaxed);
        match outcome {
            Err(error) if first == self.rank && !self.is_root() => Err(error.at(format_args!("rank {first}"))),
            Err(error) if first == self.rank => Err(error),
            _ => Err(Error::silent(codes[first])),
        }
    }

    /// Fails if another rank has, without waiting: long work asks now and then, so as not to go on in vain.
    pub fn poll(&self) -> Result<()> {
        if self.count > 1 && link::alarm_raised() { Err(Error::silent(1)) } else { Ok(()) }
    }

    /// The root's `value`, on every rank.
    pub fn announce<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<T> {
        if self.count == 1 {
            return Ok(value);
        }
        let bytes = serde_json::to_vec(&value)?;
        self.agree(Ok(()))?;
        Ok(serde_json::from_slice(&broadcast_bytes(ROOT, bytes))?)
    }

    /// Every rank's `value`, on every rank.
    pub fn collect<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>> {
        if self.count == 1 {
            return Ok(vec![value]);
        }
        let bytes = serde_json::to_vec(&value)?;
        self.agree(Ok(()))?;
        let all: Vec<Vec<u8>> = (0..self.count).map(|rank| broadcast_bytes(rank, bytes.clone())).collect();
        all.iter().map(|bytes| Ok(serde_json::from_slice(bytes)?)).collect()
    }

    /// Overwrites `vector` with the root's. Nothing that can fail may come between this and an [`Self::announce`].
    pub fn broadcast(&self, vector: &mut [f64]) {
        if self.count > 1 {
            link::broadcast(ROOT, bytemuck::cast_slice_mut(vector));
        }
    }

    /// Adds every rank's `vector` into the root's, under the same condition.
    pub fn sum(&self, vector: &mut [f64]) {
        if self.count > 1 {
            link::sum(ROOT, vector);
        }
    }
}

fn broadcast_bytes(from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
    let mut length = (bytes.len() as u64).to_le_bytes();
    link::broadcast(from, &mut length);
    bytes.resize(u64::from_le_bytes(length) as usize, 0);
    link::broadcast(from, &mut bytes);
    bytes
}

/// This process's rank and the number of ranks, as Open MPI, MPICH and its kin, MVAPICH or `srun` announce them.
fn launch() -> Option<(usize, usize)> {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ]
    .into_iter()
    .find_map(|(rank, count)| Some((number(rank).unwrap_or(ROOT), number(count)?)))
    .filter(|&(_, count)| count > 1)
}

/// The refusal of a launch whose ranks cannot talk to each other, printed by one of them.
fn refuse(rank: usize, message: String) -> Error {
    if rank == ROOT {
        return Error::input(message);
    }
    // The launcher ends all ranks when the first exits, so give the root the time to speak.
    std::thread::sleep(std::time::Duration::from_secs(2));
    Error::silent(2)
}
