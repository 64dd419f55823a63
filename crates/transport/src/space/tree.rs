//! A cluster tree over nodes, with what the mesh says about each cluster.

use std::collections::BTreeMap;

use hrad_hmatrix::ClusterTree;
use rkyv::{Archive, Deserialize, Serialize};

use super::graph::Graph;

/// No leaf mixes regions, walls, or parts of the mesh that are not connected.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub(crate) struct Tree {
    clusters: ClusterTree,
    /// The connected part of the mesh that each group is in.
    parts: Vec<u32>,
    /// By cluster: whether the mesh joins its nodes without leaving it. If not, a wall may stand between them.
    joined: Vec<bool>,
}

impl std::ops::Deref for Tree {
    type Target = ClusterTree;

    fn deref(&self) -> &ClusterTree {
        &self.clusters
    }
}

impl Tree {
    /// `label` gives each point's part of the mesh and its region or wall, and `node` its node in `graph`.
    pub(crate) fn new(
        points: &[[f32; 3]],
        label: impl Fn(usize) -> (u32, u32),
        graph: &Graph,
        node: impl Fn(usize) -> usize,
    ) -> Self {
        let mut groups: BTreeMap<(u32, u32), u32> = (0..points.len()).map(|point| (label(point), 0)).collect();
        groups.values_mut().zip(0..).for_each(|(group, number)| *group = number);
        let group_of: Vec<u32> = (0..points.len()).map(|point| groups[&label(point)]).collect();
        let clusters = ClusterTree::new(points, |point| group_of[point]);

        // A node is `waiting` for the cluster that has it, until the search of that cluster reaches it.
        let (mut waiting, mut stack) = (vec![usize::MAX; graph.len()], Vec::new());
        let mut joined = vec![false; clusters.clusters().len()];
        for (index, cluster) in clusters.clusters().iter().enumerate().filter(|(_, each)| each.group().is_some()) {
            let nodes = || cluster.slots().map(|slot| node(clusters.point(slot)));
            nodes().for_each(|node| waiting[node] = index);
            stack.extend(nodes().take(1));
            while let Some(reached) = stack.pop() {
                waiting[reached] = usize::MAX;
                for other in graph.of(reached).iter().map(|&other| other as usize) {
                    if waiting[other] == index {
                        waiting[other] = usize::MAX;
                        stack.push(other);
                    }
                }
            }
            joined[index] = nodes().all(|node| waiting[node] != index);
        }
        Self { clusters, parts: groups.keys().map(|&(part, _)| part).collect(), joined }
    }

    /// The connected part of the mesh that a cluster is in, if it has one group.
    pub(crate) fn part(&self, cluster: usize) -> Option<u32> {
        self.clusters()[cluster].group().map(|group| self.parts[group as usize])
    }

    /// Whether a cluster has one group, and no wall cuts it in two.
    pub(crate) fn is_joined(&self, cluster: usize) -> bool {
        self.joined[cluster]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_across_a_fold_is_not_joined() {
        // A line of 128 nodes that is folded back on itself, as the air is on the two sides of a baffle.
        let points: Vec<[f32; 3]> =
            (0..128).map(|k: i32| [k.min(127 - k) as f32, 0.1 * (k / 64) as f32, 0.0]).collect();
        let graph = Graph::new(128, &(0..127).map(|k| [k, k + 1]).collect::<Vec<_>>());
        let tree = Tree::new(&points, |_| (0, 0), &graph, |point| point);
        for (index, cluster) in tree.clusters().iter().enumerate() {
            assert_eq!(tree.is_joined(index), cluster.bounds()[1][0] == 63.0, "{cluster:?}");
        }
    }
}
