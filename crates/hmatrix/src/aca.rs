//! Adaptive cross approximation with partial pivoting, checked on entries that it did not pivot on.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::compress::{Deflation, TINY};
use crate::lanes::{add_scaled, divide, dot, largest, multiply, scale, zeros};
use crate::{Accuracy, Factors};

/// The entries of a matrix, with rows and columns numbered by the slots of their cluster trees.
pub trait Kernel {
    /// Writes a block into `out`, column after column. Entries must be finite.
    fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, out: &mut [f32]);
}

impl<F: FnMut(Range<usize>, Range<usize>, &mut [f32])> Kernel for F {
    fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, out: &mut [f32]) {
        self(rows, columns, out);
    }
}

/// Witnesses on each side: lines that give the scales, then watch the residual and propose pivots.
const WITNESSES: usize = 3;
/// The cross approximation's share of the error; recompression takes the rest.
const SHARE: f32 = 0.6;

/// The columns (side 0), which run along the rows, or the rows (side 1), of the scaled block.
#[derive(Default)]
struct Side {
    scale: Vec<f32>,
    /// This side's factor, term after term.
    terms: Vec<f32>,
    /// The witnesses' residuals, line after line.
    witnesses: Vec<f32>,
    /// Where each witness is.
    places: [usize; WITNESSES],
    /// The lines that have been evaluated.
    seen: Vec<usize>,
    line: Vec<f32>,
}

#[derive(Default)]
pub(crate) struct Cross {
    sides: [Side; 2],
    rank: usize,
    core: Factors,
}

/// Evaluates column (`side` 0) or row (`side` 1) number `place` of a block.
fn evaluate(kernel: &mut dyn Kernel, [rows, columns]: &[Range<usize>; 2], side: usize, place: usize, out: &mut [f32]) {
    match side {
        0 => kernel.fill(rows.clone(), columns.start + place..columns.start + place + 1, out),
        _ => kernel.fill(rows.start + place..rows.start + place + 1, columns.clone(), out),
    }
}

impl Cross {
    /// Builds the approximation; false if its rank passes what recompression could bring down to `max_rank`.
    #[inline(always)]
    pub(crate) fn approximate<S: Simd>(
        &mut self,
        simd: S,
        kernel: &mut dyn Kernel,
        block: &[Range<usize>; 2],
        accuracy: Accuracy,
        max_rank: usize,
    ) -> bool {
        self.rank = 0;
        if !self.call_witnesses(simd, kernel, block, accuracy) {
            return true;
        }
        let allowed = (SHARE * accuracy.relative).powi(2);
        loop {
            // The witness with the largest residual names the next line to pivot on.
            let (mut side, mut place, mut worst) = (0, 0, 0.0);
            for (index, this) in self.sides.iter().enumerate() {
                for witness in this.witnesses.chunks_exact(this.scale.len()) {
                    let error = dot(simd, witness, witness) / witness.len() as f32;
                    if !error.is_finite() {
                        return false;
                    }
                    if error > worst {
                        (side, place, worst) = (1 - index, largest(simd, witness).0, error);
                    }
                }
            }
            if worst <= allowed {
                // The witnesses have steered the pivots, so ask lines that have had no say.
                let mut passed = true;
                for side in 0..2 {
                    passed &= self.replace_witness(simd, kernel, block, side, self.rank % WITNESSES) <= 2.0 * allowed;
                }
                if passed {
                    return true;
                }
                continue;
            }
            // The error falls ever more slowly, so one that is far off at a third of the way will not arrive.
            let limit = max_rank + max_rank / 2 + 2;
            if self.rank >= limit || 3 * self.rank >= limit.max(30) && worst > 1e3 * allowed && accuracy.relative > 2e-3
            {
                return false;
            }

            self.residual(simd, kernel, block, side, place);
            let (across, size) = largest(simd, &self.sides[side].line);
            // The witness promised more, so the kernel gives another entry in a row than in a column.
            if size < 1e-2 * worst.sqrt() {
                return false;
            }
            self.residual(simd, kernel, block, 1 - side, across);
            let line = &mut self.sides[side].line;
            let pivot = line[across];
            scale(simd, line, 1.0 / pivot);
            self.rank += 1;
            for index in 0..2 {
                let (this, other) = self.pair(index);
                this.terms.extend_from_slice(&this.line);
                for (witness, &place) in this.witnesses.chunks_exact_mut(this.scale.len()).zip(&this.places) {
                    add_scaled(simd, witness, -other.line[place], &this.line);
                }
            }
            // A witness that became a pivot has no residual left to show.
            for (side, place) in [(side, place), (1 - side, across)] {
                if let Some(witness) = self.sides[side].places.iter().position(|&at| at == place) {
                    self.replace_witness(simd, kernel, block, side, witness);
                }
            }
        }
    }

    #[inline(always)]
    fn pair(&mut self, side: usize) -> (&mut Side, &Side) {
        let [columns, rows] = &mut self.sides;
        if side == 0 { (columns, rows) } else { (rows, columns) }
    }

    /// Evaluates the first witnesses, and from them the scales that bring every entry near 1.
    /// False if they are all negligible.
    #[inline(always)]
    fn call_witnesses<S: Simd>(
        &mut self,
        simd: S,
        kernel: &mut dyn Kernel,
        block: &[Range<usize>; 2],
        accuracy: Accuracy,
    ) -> bool {
        let floor = accuracy.absolute / accuracy.relative + TINY;
        let mut peaks = [0.0f32; 2];
        for side in 0..2 {
            let (length, count) = (block[side].len(), block[1 - side].len());
            // The two ends of a cluster are opposite corners, where a block that is partly zero shows the rest.
            let mut places = [0, count / 2, count - 1];
            if side == 1 && peaks[0] > 0.0 {
                let strongest = largest(simd, &self.sides[0].scale).0;
                places[1] = if places.contains(&strongest) { places[1] } else { strongest };
            }
            let this = &mut self.sides[side];
            this.places = places;
            this.seen.clear();
            this.seen.extend(places);
            this.terms.clear();
            let sizes = zeros(&mut this.scale, length);
            for (witness, place) in zeros(&mut this.witnesses, WITNESSES * length).chunks_exact_mut(length).zip(places)
            {
                evaluate(kernel, block, side, place, witness);
                let peak = largest(simd, witness).1;
                peaks[side] = peaks[side].max(peak);
                let weight = 1.0 / (WITNESSES as f32 * (peak + floor));
                for (size, entry) in sizes.iter_mut().zip(witness.iter()) {
                    *size += entry.abs() * weight;
                }
            }
        }
        let peak = peaks[0].max(peaks[1]);
        if peak <= accuracy.negligible() {
            return false;
        }
        for this in &mut self.sides {
            let top = largest(simd, &this.scale).1;
            let least = (floor / peak).clamp(1e-12, 1.0);
            for size in &mut this.scale {
                // Where every witness is zero the size is unknown: take the largest.
                *size = if *size > 0.0 { (*size / top).max(least) } else { 1.0 };
            }
        }
        scale(simd, &mut self.sides[0].scale, peak.max(floor));
        let (mut sum, mut count) = (0.0, 0.0);
        for side in 0..2 {
            let (this, other) = self.pair(side);
            for (witness, &place) in this.witnesses.chunks_exact_mut(this.scale.len()).zip(&this.places) {
                divide(simd, witness, &this.scale);
                scale(simd, witness, 1.0 / other.scale[place]);
                sum += (dot(simd, witness, witness) / witness.len() as f32).sqrt();
                count += 1.0;
            }
        }
        let typical = (sum / count).clamp((floor / peak).clamp(0.05, 1.0), 1.0);
        scale(simd, &mut self.sides[0].scale, typical);
        for this in &mut self.sides {
            scale(simd, &mut this.witnesses, 1.0 / typical);
        }
        true
    }

    /// Leaves in `line` what the terms so far miss of one scaled line.
    #[inline(always)]
    fn residual<S: Simd>(
        &mut self,
        simd: S,
        kernel: &mut dyn Kernel,
        block: &[Range<usize>; 2],
        side: usize,
        place: usize,
    ) {
        let (this, other) = self.pair(side);
        let length = this.scale.len();
        this.seen.push(place);
        this.line.resize(length, 0.0);
        evaluate(kernel, block, side, place, &mut this.line);
        divide(simd, &mut this.line, &this.scale);
        scale(simd, &mut this.line, 1.0 / other.scale[place]);
        for (term, across) in this.terms.chunks_exact(length).zip(other.terms.chunks_exact(other.scale.len())) {
            add_scaled(simd, &mut this.line, -across[place], term);
        }
    }

    /// Makes a line that has not been seen into a witness, and returns its mean squared residual.
    #[inline(always)]
    fn replace_witness<S: Simd>(
        &mut self,
        simd: S,
        kernel: &mut dyn Kernel,
        block: &[Range<usize>; 2],
        side: usize,
        witness: usize,
    ) -> f32 {
        let place = widest_gap(&mut self.sides[side].seen, block[1 - side].len());
        self.residual(simd, kernel, block, side, place);
        let this = &mut self.sides[side];
        let length = this.line.len();
        this.places[witness] = place;
        this.witnesses[witness * length..][..length].copy_from_slice(&this.line);
        dot(simd, &this.line, &this.line) / length as f32
    }

    /// Writes factors of the least rank that the rest of the error allows, with the scales put back.
    #[inline(always)]
    pub(crate) fn recompress<S: Simd>(
        &mut self,
        simd: S,
        deflation: &mut Deflation,
        relative: f32,
        out: &mut Factors,
    ) -> bool {
        out.clear();
        if self.rank == 0 {
            return true;
        }
        let [left, right] = &mut self.sides;
        let (rows, columns) = (left.scale.len(), right.scale.len());

        // Gram-Schmidt on v, with the matching steps on u: the block's singular values are then u's.
        for term in 0..self.rank {
            let (v, later_v) = right.terms[term * columns..].split_at_mut(columns);
            let (u, later_u) = left.terms[term * rows..].split_at_mut(rows);
            let length = dot(simd, v, v).sqrt();
            scale(simd, v, 1.0 / length.max(TINY));
            scale(simd, u, length);
            for (next_v, next_u) in later_v.chunks_exact_mut(columns).zip(later_u.chunks_exact(rows)) {
                let along = dot(simd, v, next_v);
                add_scaled(simd, next_v, -along, v);
                add_scaled(simd, u, along, next_u);
            }
        }
        std::mem::swap(&mut deflation.residual, &mut left.terms);
        self.core.clear();
        let allowed = (1.0 - SHARE * SHARE) * relative * relative * columns as f32;
        if !deflation.run(simd, rows, allowed, self.rank + 1, &mut self.core) {
            return false;
        }
        out.rank = self.core.rank;
        std::mem::swap(&mut out.u, &mut self.core.u);
        for u in out.u.chunks_exact_mut(rows) {
            multiply(simd, u, &left.scale);
        }
        let v = zeros(&mut out.v, out.rank * columns);
        for (v, mix) in v.chunks_exact_mut(columns).zip(self.core.v.chunks_exact(self.rank)) {
            for (term, &weight) in right.terms.chunks_exact(columns).zip(mix) {
                add_scaled(simd, v, weight, term);
            }
            multiply(simd, v, &right.scale);
        }
        true
    }
}

/// The middle of the longest run of lines that have not been seen. Slots follow space, so it is far from them all.
fn widest_gap(seen: &mut [usize], count: usize) -> usize {
    seen.sort_unstable();
    let widest = seen.windows(2).max_by_key(|pair| pair[1] - pair[0]);
    widest.map_or(count / 2, |pair| (pair[0] + pair[1]) / 2)
}
