//! A last word for a run that the estimates let through.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator. When that fails, the program says so and exits with 1, where Rust would abort.
#[doc(hidden)]
pub struct Allocator;

// SAFETY: every call is passed to the system's allocator as it is, and its answer is passed back.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[inline]
fn granted(pointer: *mut u8, size: usize) -> *mut u8 {
    if pointer.is_null() { give_up(size) } else { pointer }
}

/// Nothing here allocates.
#[cold]
fn give_up(size: usize) -> ! {
    // The lock is never released, so other threads that fail add nothing.
    let mut stderr = std::io::stderr().lock();
    let _ = writeln!(stderr, "error: not enough memory: a request for {size} more bytes failed. {}", super::REMEDY);
    std::process::exit(1)
}
