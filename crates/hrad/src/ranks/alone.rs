//! The link of a build without MPI: the only rank is this one.

use crate::error::Result;

pub(super) fn join() -> Result<(usize, usize, ())> {
    let Some((rank, count)) = super::launch() else { return Ok((0, 1, ())) };
    let message = format!(
        "started as {count} MPI ranks, but built without MPI: start one process, or install hrad again with \
         `--features mpi`"
    );
    Err(super::refuse(rank, message))
}

pub(super) fn exchange_codes(own: u8) -> Vec<u8> {
    vec![own]
}

pub(super) fn alarm_raised() -> bool {
    false
}

pub(super) fn broadcast(_from: usize, _bytes: &mut [u8]) {}

pub(super) fn sum(_to: usize, _vector: &mut [f64]) {}
