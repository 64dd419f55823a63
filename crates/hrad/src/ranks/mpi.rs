//! The link over MPI. Only the main thread calls it.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::error::{Error, Result};

/// MPI counts elements in 32 bits.
const PIECE: usize = 1 << 27;

pub(super) fn join() -> Result<(usize, usize, Option<Universe>)> {
    // Starting MPI takes longer than a warm solve, so a process on its own does without.
    let Some((rank, count)) = super::launch() else { return Ok((0, 1, None)) };
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::other("MPI has been started already"))?;
    let world = universe.world();
    if world.size() as usize != count {
        let message = format!(
            "started as {count} ranks, but MPI sees {}: use the mpirun of the MPI library that hrad was built with, \
             or srun with a matching --mpi",
            world.size()
        );
        return Err(super::refuse(rank, message));
    }
    Ok((world.rank() as usize, count, Some(universe)))
}

/// Every rank's exit code so far. A rank whose code is not 0 first raises the alarm with all the others.
pub(super) fn exchange_codes(own: u8) -> Vec<u8> {
    let world = SimpleCommunicator::world();
    let others = || (0..world.size()).filter(|&rank| rank != world.rank());
    let mut codes = vec![0; world.size() as usize];
    mpi::request::scope(|scope| {
        let alarms: Vec<_> =
            others().filter(|_| own != 0).map(|rank| world.process_at_rank(rank).immediate_send(scope, &own)).collect();
        world.all_gather_into(&own, &mut codes[..]);
        for rank in others().filter(|&rank| codes[rank as usize] != 0) {
            world.process_at_rank(rank).receive::<u8>();
        }
        for alarm in alarms {
            alarm.wait();
        }
    });
    codes
}

/// Alarms are the only messages that are not collective.
pub(super) fn alarm_raised() -> bool {
    SimpleCommunicator::world().any_process().immediate_probe().is_some()
}

pub(super) fn broadcast(from: usize, bytes: &mut [u8]) {
    let world = SimpleCommunicator::world();
    for piece in bytes.chunks_mut(PIECE) {
        world.process_at_rank(from as i32).broadcast_into(piece);
    }
}

pub(super) fn sum(to: usize, vector: &mut [f64]) {
    let world = SimpleCommunicator::world();
    let root = world.process_at_rank(to as i32);
    for piece in vector.chunks_mut(PIECE) {
        if world.rank() as usize == to {
            let own = piece.to_vec();
            root.reduce_into_root(&own[..], piece, SystemOperation::sum());
        } else {
            root.reduce_into(piece, SystemOperation::sum());
        }
    }
}
