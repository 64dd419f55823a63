//! Gmsh's physical groups, which may overlap or be missing, as one tag for each element.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Reader;
use crate::Support;
use crate::elements::Shape;

impl Reader<'_> {
    /// Leaves each element with one tag: its smallest physical group, or its entity in a file without such groups.
    pub(super) fn settle_groups(&mut self) {
        for volumes in [true, false] {
            let is_kind = if volumes { Shape::is_volume } else { Shape::is_surface };
            let members: Vec<_> = (0..self.origins.len()).filter(|&i| is_kind(self.elements.list[i].shape)).collect();
            let (mut sizes, mut memberships) = (BTreeMap::new(), BTreeSet::new());
            for &i in &members {
                if let Some(group) = self.elements.list[i].tag {
                    *sizes.entry(Some(group)).or_insert(0) += 1;
                    memberships.insert((self.origins[i].1, group));
                }
            }
            if sizes.is_empty() {
                for &i in &members {
                    self.elements.list[i].tag = Some(self.origins[i].1).filter(|&entity| entity != 0);
                }
                // Entities are numbered apart from groups, so a group's name would land on a stranger.
                let (names, items, parts) = match volumes {
                    true => (&mut self.elements.region_names, "cell", "regions"),
                    false => (&mut self.elements.wall_names, "face", "walls"),
                };
                if let Some(name) = std::mem::take(names).values().next().filter(|_| !members.is_empty()) {
                    self.elements.notes.push(format!(
                        "the file names physical groups, such as `{name}`, but puts no {items} in one, so the {parts} \
                         go by the numbers of their entities. `Mesh.SaveAll` does that to version 2: save as 4.1"
                    ));
                }
            } else if memberships.iter().zip(memberships.iter().skip(1)).any(|(a, b)| a.0 == b.0) {
                self.merge_copies(&members, &sizes);
            }
        }
    }

    fn merge_copies(&mut self, members: &[usize], sizes: &BTreeMap<Option<i64>, usize>) {
        let mut firsts = HashMap::new();
        let first_of = |&i: &usize| {
            // A group with a minus sign lists the corners in another order.
            let mut corners = self.elements.corners(&self.elements.list[i]).to_vec();
            corners.sort_unstable();
            (*firsts.entry(corners).or_insert(i), i)
        };
        let pairs: Vec<_> = members.iter().map(first_of).collect();
        let list = &mut self.elements.list;
        let copies: Vec<_> = pairs.into_iter().filter(|&(first, copy)| list[first].tag != list[copy].tag).collect();
        for &(first, copy) in &copies {
            if sizes.get(&list[copy].tag) < sizes.get(&list[first].tag) {
                list[first].tag = list[copy].tag;
            }
            list[copy].shape = Shape::Ignored;
            // In version 2 each copy has a number of its own, and a view may go by any of them.
            for array in self.elements.arrays.iter_mut().filter(|array| array.support == Support::Cells) {
                if !array.values[copy].is_nan() {
                    array.values[first] = array.values[copy];
                }
            }
        }
        if let Some(&(first, _)) = copies.first() {
            let items = if list[first].shape.is_volume() { "cells" } else { "faces" };
            self.elements.notes.push(format!("some {items} are in several physical groups: each goes to its smallest"));
        }
    }
}
