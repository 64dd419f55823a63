//! Which nodes share an element. Nothing that follows these links can cross a wall.

use std::collections::VecDeque;

use crate::geometry::Incidence;

/// For each node, the others that share an element with it.
pub(crate) struct Graph {
    starts: Vec<u32>,
    others: Vec<u32>,
}

impl Graph {
    pub(crate) fn new<const N: usize>(count: usize, elements: &[[u32; N]]) -> Self {
        let star = Incidence::new(count, elements);
        let (mut starts, mut others, mut met) = (vec![0], Vec::new(), vec![u32::MAX; count]);
        for node in 0..count as u32 {
            met[node as usize] = node;
            for other in star.of(node as usize).iter().flat_map(|&element| elements[element as usize]) {
                if std::mem::replace(&mut met[other as usize], node) != node {
                    others.push(other);
                }
            }
            starts.push(others.len() as u32);
        }
        Self { starts, others }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn of(&self, node: usize) -> &[u32] {
        &self.others[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// The connected part of each node, numbered from 0.
    pub(crate) fn components(&self) -> Vec<u32> {
        let (mut parts, mut stack, mut count) = (vec![u32::MAX; self.len()], Vec::new(), 0);
        for seed in 0..self.len() {
            if parts[seed] != u32::MAX {
                continue;
            }
            parts[seed] = count;
            stack.push(seed);
            while let Some(node) = stack.pop() {
                for &other in self.of(node) {
                    if std::mem::replace(&mut parts[other as usize], count) == u32::MAX {
                        stack.push(other as usize);
                    }
                }
            }
            count += 1;
        }
        parts
    }

    /// For each node, the highest of `scores` among the nodes that cover it: `covers(from, to)`, by way of others
    /// that they cover.
    pub(crate) fn spread(&self, scores: &[f32], covers: impl Fn(usize, usize) -> bool) -> Vec<f32> {
        /// A score must be this much higher to be passed on, so that rounding starts no wave.
        const HIGHER: f32 = 1.01;
        let mut best: Vec<u32> = (0..self.len() as u32).collect();
        let (mut queue, mut queued) = (VecDeque::from(best.clone()), vec![true; self.len()]);
        while let Some(node) = queue.pop_front() {
            queued[node as usize] = false;
            for from in [best[node as usize], node].map(|from| from as usize) {
                for to in self.of(node as usize).iter().map(|&to| to as usize) {
                    if scores[from] > HIGHER * scores[best[to] as usize] && covers(from, to) {
                        best[to] = from as u32;
                        queue.extend((!std::mem::replace(&mut queued[to], true)).then_some(to as u32));
                    }
                }
            }
        }
        best.iter().map(|&from| scores[from as usize]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_spread_as_far_as_they_cover_and_never_to_another_part() {
        let graph = Graph::new(7, &[[0, 1], [1, 2], [2, 3], [3, 4], [5, 6]]);
        assert_eq!(graph.components(), [0, 0, 0, 0, 0, 1, 1]);
        let spread = graph.spread(&[1.0, 1.0, 1.0, 1.0, 9.0, 1.0, 1.0], |from, to| from.abs_diff(to) <= 2);
        assert_eq!(spread, [1.0, 1.0, 9.0, 9.0, 9.0, 1.0, 1.0]);
    }
}
