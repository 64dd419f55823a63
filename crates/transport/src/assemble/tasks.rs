//! The pieces of a panel that threads share. Each makes blocks of its own, and they are joined in a fixed order.

use hrad_hmatrix::Strip;
use rayon::prelude::*;

use super::{Job, Output};

/// The blocks of some tasks: for each in turn, a strip for each band.
pub(super) type Strips = Vec<Vec<Strip>>;

impl Job<'_> {
    /// Does one task for each of `items`.
    pub(super) fn in_tasks<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        task: impl Fn(T, &mut Output) -> R + Sync,
    ) -> (Strips, Vec<R>) {
        let run = |item: T| {
            let mut output = Output { strips: vec![Strip::default(); self.bands.list.len()], ..Output::default() };
            let result = self.kernel.clock.time(|| task(item, &mut output));
            (output.strips, result)
        };
        items.into_par_iter().with_max_len(1).map(run).unzip()
    }
}

/// One strip for each of `bands`.
pub(super) fn join(mut strips: Strips, bands: usize) -> Vec<Strip> {
    let of_band = |band: usize| Strip::join(strips.iter_mut().map(|task| std::mem::take(&mut task[band])).collect());
    (0..bands).map(of_band).collect()
}
