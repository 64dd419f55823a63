//! Gmsh's views: the sections of data on nodes and elements.

use super::{INT, Numbering, Reader};
use crate::error::Result;
use crate::{Array, Support};

/// What a view has a value for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carrier {
    Nodes,
    Elements,
    NodesOfElements,
}

impl Reader<'_> {
    /// Reads a section of a view. Sections of one time step add up, as those of partitions; a new step replaces them.
    pub(super) fn view(&mut self, carrier: Carrier) -> Result<()> {
        let strings: Vec<_> = (0..self.count_line(1, "string tags")?).map(|_| self.quoted_line()).collect();
        for _ in 0..self.count_line(1, "real tags")? {
            self.scanner.written_number()?;
        }
        let tags = (0..self.count_line(1, "integer tags")?).map(|_| self.scanner.written_integer());
        let [step, components, count, ..] = tags.collect::<Result<Vec<_>>>()?[..] else {
            return Err(self.scanner.error("a view needs three integer tags"));
        };
        self.scanner.line();
        let components = self.scanner.fits(components, 1, "components")?;
        let count = self.scanner.fits(count, components + 1, "values")?;

        let mut cells = Numbering::default();
        for (index, origin) in self.origins.iter().enumerate().filter(|_| carrier != Carrier::Nodes) {
            cells.insert(origin.0, index);
        }
        let names = Array::names(&strings.into_iter().next().unwrap_or_default(), components);
        let mut found = vec![Vec::new(); names.len()];
        for _ in 0..count {
            let number = self.scanner.integer(INT)?;
            let index = if carrier == Carrier::Nodes { self.nodes.get(number) } else { cells.get(number) };
            let nodes = if carrier == Carrier::NodesOfElements { self.scanner.count(INT, 1, "nodes")? } else { 1 };
            // Only scalars and vectors are kept, and of an element's nodes only the corners, which come first.
            let corners = match index {
                Some(index) if nodes > 1 => self.elements.list[index as usize].shape.corners().min(nodes),
                _ => nodes,
            };
            let kept = if names.is_empty() { 0 } else { corners };
            let mut sums = [0.0; 3];
            for at in 0..kept * components {
                sums[at % components] += self.scanner.number(self.real)?;
            }
            self.scanner.skip(self.real, (nodes - kept).saturating_mul(components))?;
            for (found, sum) in found.iter_mut().zip(sums) {
                found.extend(index.filter(|_| kept > 0).map(|index| (index as usize, sum / kept as f64)));
            }
        }
        names.into_iter().zip(found).for_each(|(name, found)| self.keep_view(name, carrier, step, found));
        Ok(())
    }

    fn keep_view(&mut self, name: String, carrier: Carrier, step: i64, found: Vec<(usize, f64)>) {
        let support = if carrier == Carrier::Nodes { Support::Vertices } else { Support::Cells };
        let arrays = &mut self.elements.arrays;
        let at = arrays.iter().position(|array| array.name == name && array.support == support).unwrap_or_else(|| {
            arrays.push(Array { name: name.clone(), support, values: Vec::new() });
            self.steps.push(step);
            arrays.len() - 1
        });
        let (values, mut replaced) = (&mut arrays[at].values, std::mem::replace(&mut self.steps[at], step) != step);
        if replaced {
            values.clear();
        }
        for (index, value) in found {
            values.resize(values.len().max(index + 1), f64::NAN);
            replaced |= !values[index].is_nan() && values[index] != value;
            values[index] = value;
        }
        let notes = [
            (replaced, "is given more than once: its last values are used"),
            (carrier == Carrier::NodesOfElements, "has a value at each node of each element: each takes their mean"),
        ];
        for note in notes.iter().filter(|note| note.0).map(|note| format!("the view `{name}` {}", note.1)) {
            if !self.elements.notes.contains(&note) {
                self.elements.notes.push(note);
            }
        }
    }

    /// Gives every view its full length, once all nodes and elements are known.
    pub(super) fn complete_views(&mut self) {
        let (vertices, cells) = (self.elements.vertices.len(), self.elements.list.len());
        for array in &mut self.elements.arrays {
            array.values.resize(if array.support == Support::Cells { cells } else { vertices }, f64::NAN);
        }
    }
}
