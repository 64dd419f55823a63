//! Whose work a file in a shared directory is. Locks cannot tell: on some clusters each node has its own, or none.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::time::Duration;

use crate::Key;

/// Work that cannot be traced to a process is given up once nothing has been written to it for this long.
const ABANDONED: Duration = Duration::from_secs(24 * 3600);

/// The same for processes that number each other alike: those of one boot of one machine, outside containers.
static MACHINE: LazyLock<u64> = LazyLock::new(|| {
    let boot = std::fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    let key = Key::of([&boot[..], namespace.as_os_str().as_encoded_bytes(), &host_name()]);
    key.as_bytes()[..8].iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
});

/// A mark for the name of a file that one process alone writes. It is displayed without dots, and is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    machine: u64,
    process: u32,
    serial: u32,
}

impl Owner {
    /// A new mark of this process.
    pub fn fresh() -> Self {
        Self { machine: *MACHINE, process: std::process::id(), serial: RandomState::new().hash_one(0) as u32 }
    }

    /// Reads what `Display` writes, and nothing else.
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split('-');
        let owner = Self {
            machine: u64::from_str_radix(words.next()?, 16).ok()?,
            process: words.next()?.parse().ok()?,
            serial: u32::from_str_radix(words.next()?, 16).ok()?,
        };
        (owner.to_string() == text).then_some(owner)
    }

    /// Whether work that was last written to `idle` ago may be removed. Without an owner, only time can tell.
    pub fn has_given_up(owner: Option<Self>, idle: Duration) -> bool {
        owner.is_some_and(Self::is_dead) || idle >= ABANDONED
    }

    /// Whether its process has surely ended, which can be known only on its own machine.
    pub(crate) fn is_dead(self) -> bool {
        self.machine == *MACHINE && has_ended(self.process)
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}-{}-{:08x}", self.machine, self.process, self.serial)
    }
}

#[cfg(unix)]
fn host_name() -> Vec<u8> {
    rustix::system::uname().nodename().to_bytes().to_vec()
}

#[cfg(unix)]
fn has_ended(process: u32) -> bool {
    let Some(pid) = i32::try_from(process).ok().and_then(rustix::process::Pid::from_raw) else { return false };
    // One that its parent has not yet waited for still answers, though its last thread has gone.
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let is_zombie = status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n");
    is_zombie || rustix::process::test_kill_process(pid) == Err(rustix::io::Errno::SRCH)
}

#[cfg(not(unix))]
fn host_name() -> Vec<u8> {
    Vec::new()
}

#[cfg(not(unix))]
fn has_ended(_: u32) -> bool {
    false
}
