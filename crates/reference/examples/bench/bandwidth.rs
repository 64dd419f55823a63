//! How fast a product goes through its matrix, beside a loop that only reads the same bytes.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::{Level, dispatch, prelude::*, u8x64};
use hrad_reference::Tuned;
use hrad_transport::apply;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::valley::Valley;

const ROUNDS: usize = 7;

/// Loads every cache line, with the widest vectors that the processor has.
#[inline(always)]
fn read<S: Simd>(simd: S, bytes: &[u8]) {
    let mut sums = [u8x64::splat(simd, 0); 4];
    for lines in bytes.as_chunks::<64>().0.as_chunks::<4>().0 {
        for (sum, line) in sums.iter_mut().zip(lines) {
            *sum ^= u8x64::load_array_ref(simd, line);
        }
    }
    black_box(sums);
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// Goes through `copies` of one matrix in turn, so that each has left the caches before it is used again. Reads and
/// products alternate on the current threads, and the best round of each counts.
pub fn measure(valley: &Valley, copies: &[Tuned]) -> Value {
    let archives: Vec<&[u8]> = copies.iter().flat_map(Tuned::archives).collect();
    let matrices: Vec<_> = copies.iter().map(Tuned::panels).collect();
    let (mut reading, mut multiplying) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        reading = reading.min(seconds(|| {
            archives.par_iter().for_each(|bytes| dispatch!(Level::new(), simd => read(simd, bytes)));
        }));
        multiplying = multiplying.min(seconds(|| {
            for panels in &matrices {
                black_box(apply(&valley.layout, panels, &[valley.emission()], valley.layout.nodes().rows));
            }
        }));
    }
    let bytes = archives.iter().map(|bytes| bytes.len()).sum::<usize>() as f64;
    json!({
        "threads": rayon::current_num_threads(),
        "bytes": bytes,
        "read_bytes_per_second": bytes / reading,
        "product_bytes_per_second": bytes / multiplying,
        "product_seconds": multiplying / copies.len() as f64,
        "share": reading / multiplying,
    })
}
