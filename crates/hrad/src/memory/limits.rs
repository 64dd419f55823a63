//! How much memory this process may have.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Limit {
    pub bytes: u64,
    /// Completes "… allows 3 GB".
    pub source: &'static str,
    /// Whether it is on addresses, so that mapped files count too.
    pub counts_maps: bool,
}

pub(super) fn all() -> Vec<Limit> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let swap = kibibytes(&read("/proc/meminfo"), "SwapTotal:").unwrap_or(0);
    let [physical, data, addresses] = of_system();
    let limits = [
        (physical.map(|bytes| bytes + swap), "this machine", false),
        (of_group(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"), swap), "the job's cgroup", false),
        (data, "`ulimit -d`", false),
        (addresses, "`ulimit -v`", true),
    ];
    limits
        .into_iter()
        .filter_map(|(bytes, source, counts_maps)| Some(Limit { bytes: bytes?, source, counts_maps }))
        .collect()
}

/// The bytes on a line such as `SwapTotal: 2048 kB`.
fn kibibytes(text: &str, label: &str) -> Option<u64> {
    let number = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    number.parse::<u64>().ok()?.checked_mul(1024)
}

/// The machine's memory, and the limits on data and on addresses.
#[cfg(unix)]
fn of_system() -> [Option<u64>; 3] {
    use rustix::process::{Resource, getrlimit};
    // SAFETY: sysconf only reads a number, and takes no pointer.
    let pages = u64::try_from(unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) }).ok();
    let physical = pages.map(|pages| pages * rustix::param::page_size() as u64);
    // Elsewhere than on Linux the limit on data does not reach the allocator's maps.
    [physical, getrlimit(Resource::Data).current.filter(|_| cfg!(target_os = "linux")), getrlimit(Resource::As).current]
}

#[cfg(not(unix))]
fn of_system() -> [Option<u64>; 3] {
    [None; 3]
}

/// The lowest limit of the process's cgroups and their parents, with the share of the machine's `swap` that they allow.
fn of_group(membership: &str, mount: &Path, swap: u64) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let lowest = |folder: &str, file: &str| {
            // In a container the group itself may be mounted as the root.
            let groups = Path::new(group.trim_start_matches('/')).ancestors();
            let files =
                groups.filter_map(|group| std::fs::read_to_string(mount.join(folder).join(group).join(file)).ok());
            files.filter_map(|text| text.trim().parse::<u64>().ok()).min()
        };
        if controllers.is_empty() {
            Some(lowest("", "memory.max")?.saturating_add(lowest("", "memory.swap.max").unwrap_or(swap).min(swap)))
        } else if controllers.split(',').any(|controller| controller == "memory") {
            let both = lowest("memory", "memory.memsw.limit_in_bytes").unwrap_or(u64::MAX);
            Some(lowest("memory", "memory.limit_in_bytes")?.saturating_add(swap).min(both))
        } else {
            None
        }
    };
    membership.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cgroup_has_the_lowest_limit_of_its_parents() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "4000\n"),
            ("job/memory.swap.max", "100\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(of_group("0::/job/step\n", mount.path(), 0), Some(4000));
        assert_eq!(of_group("0::/job/step\n", mount.path(), 500), Some(4100));
        assert_eq!(of_group("5:cpu:/\n4:memory:/old/task\n0::/\n", mount.path(), 500), Some(3500));
        assert_eq!(of_group("0::/free\n", mount.path(), 0), None);
    }
}
