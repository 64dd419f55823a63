"""Keeps most of a running program's matrices out of memory, so that it must read them from the disk on each pass.

A cgroup would do that too, but few users may make one. This needs Linux 5.10, and root or `CAP_SYS_NICE`.
"""

import ctypes
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from errno import ENOMEM, ESRCH
from pathlib import Path

from runs import Failure

# The number of `process_madvise` on every architecture, and its advice to give up pages now.
PROCESS_MADVISE = 440
MADV_PAGEOUT = 21
# Seconds between two looks at the program's memory.
INTERVAL = 0.005


class Unable(Exception):
    """This system does not let one process page out another."""


@dataclass
class Paged:
    """A program that has exited with 0."""

    seconds: float
    peak_bytes: int
    read_bytes: int


def forget(files: list[Path]) -> None:
    """Drops from memory all of the files that no process has mapped."""
    for file in files:
        with open(file, "rb") as stream:
            os.fdatasync(stream.fileno())
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def page_out(process: int, handle: int, files: list[Path]) -> None:
    library = ctypes.CDLL(None, use_errno=True)
    for line in Path(f"/proc/{process}/maps").read_text(encoding="utf-8").splitlines():
        if any(line.endswith(file.name) for file in files):
            start, end = (int(address, 16) for address in line.split()[0].split("-"))
            words = [ctypes.c_long(word) for word in (PROCESS_MADVISE, handle, 1, MADV_PAGEOUT, 0)]
            span = (ctypes.c_size_t * 2)(start, end - start)
            # It may have ended, or have unmapped the file, in the meantime.
            if library.syscall(*words[:2], span, *words[2:]) < 0 and ctypes.get_errno() not in (ESRCH, ENOMEM):
                raise Unable(os.strerror(ctypes.get_errno()))
    forget(files)


def mapped_bytes(process: int) -> int:
    return int(Path(f"/proc/{process}/statm").read_text(encoding="utf-8").split()[2]) * os.sysconf("SC_PAGE_SIZE")


def execute_within(limit: float, files: list[Path], *command: object) -> Paged:
    """Runs a program, and pages out `files` each time that it has more than `limit` bytes of any files in memory."""
    if sys.platform != "linux":
        raise Unable("this is not Linux")
    forget(files)
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdin=subprocess.DEVNULL) as process:
        handle = os.pidfd_open(process.pid)
        try:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                if mapped_bytes(process.pid) > limit:
                    page_out(process.pid, handle, files)
                time.sleep(INTERVAL)
        finally:
            os.close(handle)
        _, status, usage = ended
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise Failure(f"{command[0]} exited with {process.returncode}")
    return Paged(time.perf_counter() - start, 1024 * usage.ru_maxrss, 512 * usage.ru_inblock)
