//! Gmsh's MSH format, versions 2 and 4, in words or in binary.

mod groups;
mod views;

use std::collections::HashMap;

use self::views::Carrier;
use super::scanner::{Number, Scanner, find, quote, text};
use crate::elements::{Elements, Shape};
use crate::error::{Error, Result, bail};

const INT: Number = Number::Int(4);

/// The element types of each shape, and how many nodes each type has.
#[rustfmt::skip]
const TYPES: [(Shape, &[(i64, usize)]); 7] = [
    (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (137, 16), (32, 22), (33, 28)]),
    (Shape::Triangle, &[(2, 3), (9, 6), (21, 10), (23, 15), (25, 21), (20, 9), (22, 12), (24, 15)]),
    (Shape::Ignored, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Shape::Quadrilateral, &[(3, 4), (10, 9), (36, 16), (37, 25), (38, 36), (16, 8), (39, 12), (40, 16), (41, 20)]),
    (Shape::Hexahedron, &[(5, 8), (12, 27), (92, 64), (93, 125), (94, 216), (17, 20), (99, 32), (100, 44), (101, 56)]),
    (Shape::Prism, &[(6, 6), (13, 18), (90, 40), (91, 75), (106, 126), (18, 15), (111, 24), (112, 33), (113, 42)]),
    (Shape::Pyramid, &[(7, 5), (14, 14), (118, 30), (119, 55), (120, 91), (19, 13), (125, 21), (126, 29), (127, 37)]),
];

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Two,
    FourZero,
    FourOne,
}

/// A piece of the geometry.
#[derive(Clone, Default)]
struct Entity {
    /// Its number; that of the whole, if it is one partition's share.
    number: i64,
    groups: Vec<i64>,
}

/// From the numbers in a file, which may have gaps, to indices.
#[derive(Default)]
struct Numbering {
    /// How many of the first items are numbered 1, 2, 3 and so on. Usually all are, and need no table.
    regular: usize,
    others: HashMap<i64, u32>,
}

impl Numbering {
    /// Returns false if the number is taken.
    fn insert(&mut self, number: i64, index: usize) -> bool {
        if self.get(number).is_some() {
            return false;
        }
        if index == self.regular && number == index as i64 + 1 {
            self.regular += 1;
        } else {
            self.others.insert(number, index as u32);
        }
        true
    }

    fn get(&self, number: i64) -> Option<u32> {
        if (1..=self.regular as i64).contains(&number) {
            Some(number as u32 - 1)
        } else {
            self.others.get(&number).copied()
        }
    }
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    version: Version,
    /// How counts are stored, and how the numbers of nodes and elements are.
    size: Number,
    id: Number,
    real: Number,
    entities: HashMap<(i64, i64), Entity>,
    nodes: Numbering,
    /// The number and the entity of each of `elements.list`, whose tag is its physical group.
    origins: Vec<(i64, i64)>,
    /// The time step that each of `elements.arrays` holds.
    steps: Vec<i64>,
    elements: Elements,
}

/// Whether Gmsh has an element of this shape with so many nodes.
pub(super) fn has_element(shape: Shape, nodes: usize) -> bool {
    TYPES.iter().any(|(known, types)| *known == shape && types.iter().any(|&(_, count)| count == nodes))
}

pub(super) fn is_gmsh(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'$', b'A'..=b'Z', ..])
}

pub(super) fn read(bytes: &[u8]) -> Result<Elements> {
    let mut reader = Reader {
        scanner: Scanner::new(bytes),
        version: Version::Two,
        size: INT,
        id: INT,
        real: Number::Float(8),
        entities: HashMap::new(),
        nodes: Numbering::default(),
        origins: Vec::new(),
        steps: Vec::new(),
        elements: Elements::default(),
    };
    while let Some(word) = reader.scanner.word() {
        // Gmsh itself passes over whatever lies between sections.
        if let Some(name) = word.strip_prefix(b"$") {
            reader.section(name).map_err(|error| error.at(format!("in {}", quote(word))))?;
        }
    }
    reader.complete_views();
    reader.settle_groups();
    Ok(reader.elements)
}

impl Reader<'_> {
    fn section(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        self.scanner.line();
        match (name, self.version) {
            (b"NOD", _) => bail!("this is version 1 of the MSH format; save the mesh as version 2.2 or 4.1"),
            (b"MeshFormat", _) => self.format()?,
            (b"PhysicalNames", _) => self.names()?,
            (b"Nodes", Version::Two) => self.nodes_2(false)?,
            (b"ParametricNodes", Version::Two) => self.nodes_2(true)?,
            (b"Elements", Version::Two) => self.elements_2()?,
            (b"Entities", Version::FourZero | Version::FourOne) => self.entities(false)?,
            (b"PartitionedEntities", _) => self.entities(true)?,
            (b"Nodes", _) => self.nodes_4()?,
            (b"Elements", _) => self.elements_4()?,
            (b"NodeData", _) => self.view(Carrier::Nodes)?,
            (b"ElementData", _) => self.view(Carrier::Elements)?,
            (b"ElementNodeData", _) => self.view(Carrier::NodesOfElements)?,
            _ => {
                let length = find(self.scanner.rest(), &end).unwrap_or(usize::MAX);
                self.scanner.take(length)?;
            }
        }
        match self.scanner.word() {
            Some(word) if word == end => Ok(()),
            Some(word) => Err(self.scanner.error(format!("expected {}, found {}", quote(&end), quote(word)))),
            None => Err(self.scanner.cut_short()),
        }
    }

    fn format(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        let (version, binary, size) =
            (scanner.written_number()?, scanner.written_integer()?, scanner.written_integer()?);
        self.version = match version {
            2.0..3.0 => Version::Two,
            4.0 => Version::FourZero,
            4.1 => Version::FourOne,
            _ => bail!("version {version} of the MSH format cannot be read; save the mesh as version 2.2 or 4.1"),
        };
        if binary == 0 {
            return Ok(());
        }
        let size @ (4 | 8) = size as usize else { bail!("numbers of {size} bytes cannot be read") };
        match self.version {
            Version::Two => self.real = Number::Float(size),
            Version::FourZero => self.size = Number::Unsigned(8),
            Version::FourOne => (self.size, self.id) = (Number::Unsigned(size), Number::Unsigned(size)),
        }
        scanner.line();
        scanner.binary = true;
        scanner.big_endian = match scanner.take(4)? {
            [1, 0, 0, 0] => false,
            [0, 0, 0, 1] => true,
            _ => return Err(scanner.error("the mark of the byte order is damaged")),
        };
        Ok(())
    }

    /// A count that stands on a line of its own, even in a binary file.
    fn count_line(&mut self, numbers: usize, items: &str) -> Result<usize> {
        let count = self.scanner.written_integer()?;
        if self.scanner.binary {
            self.scanner.line();
        }
        self.scanner.fits(count, numbers, items)
    }

    fn quoted_line(&mut self) -> String {
        self.scanner.skip_space();
        text(self.scanner.line()).trim_matches('"').into()
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.count_line(3, "names")? {
            let first = self.scanner.written_integer()?;
            // Version 2.0 gives no dimension.
            let (dimensions, number) = match self.scanner.peek() {
                Some([b'"', ..]) => (2..=3, first),
                _ => (first..=first, self.scanner.written_integer()?),
            };
            let name = self.quoted_line();
            for (dimension, names) in [(2, &mut self.elements.wall_names), (3, &mut self.elements.region_names)] {
                if dimensions.contains(&dimension) && !name.is_empty() {
                    names.insert(number, name.clone());
                }
            }
        }
        Ok(())
    }

    fn integers(&mut self, items: &str) -> Result<Vec<i64>> {
        (0..self.scanner.count(self.size, 1, items)?).map(|_| self.scanner.integer(INT)).collect()
    }

    fn entities(&mut self, partitioned: bool) -> Result<()> {
        if partitioned {
            self.scanner.integer(self.size)?;
            let ghosts = self.scanner.count(self.size, 2, "ghost entities")?;
            self.scanner.skip(INT, 2 * ghosts)?;
        }
        let counts: Vec<_> = (0..4).map(|_| self.scanner.count(self.size, 5, "entities")).collect::<Result<_>>()?;
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let number = self.scanner.integer(INT)?;
                let mut parent = (dimension, number);
                if partitioned {
                    parent = (self.scanner.integer(INT)?, self.scanner.integer(INT)?);
                    self.integers("partitions")?;
                }
                self.scanner.skip(self.real, if dimension == 0 && self.version == Version::FourOne { 3 } else { 6 })?;
                let groups = self.integers("physical groups")?;
                if dimension > 0 {
                    self.integers("bounding entities")?;
                }
                // A surface between partitions is no part of the geometry, and carries its volume's groups.
                let entity =
                    if parent.0 == dimension { Entity { number: parent.1, groups } } else { Entity::default() };
                self.entities.insert((dimension, number), entity);
            }
        }
        Ok(())
    }

    fn node(&mut self, number: i64) -> Result<()> {
        let point = self.scanner.point(self.real)?;
        let vertices = &mut self.elements.vertices;
        if self.nodes.insert(number, vertices.len()) {
            vertices.push(point);
        } else if self.nodes.get(number).is_some_and(|first| vertices[first as usize] != point) {
            return Err(self.scanner.error(format!("node {number} is given twice, in different places")));
        }
        Ok(())
    }

    fn nodes_2(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.count_line(4, "nodes")? {
            let number = self.scanner.integer(INT)?;
            self.node(number)?;
            if parametric {
                let (dimension, _entity) = (self.scanner.integer(INT)?, self.scanner.integer(INT)?);
                self.scanner.skip(self.real, dimension as usize % 3)?;
            }
        }
        Ok(())
    }

    fn block_count(&mut self, items: &str) -> Result<usize> {
        let blocks = self.scanner.count(self.size, 4, "blocks")?;
        self.scanner.count(self.size, 2, items)?;
        self.scanner.skip(self.size, if self.version == Version::FourOne { 2 } else { 0 })?;
        Ok(blocks)
    }

    /// The dimension and number of a block's entity, its kind, and how many items it has.
    fn block(&mut self, items: &str) -> Result<((i64, i64), i64, usize)> {
        let (a, b) = (self.scanner.integer(INT)?, self.scanner.integer(INT)?);
        let entity = if self.version == Version::FourOne { (a, b) } else { (b, a) };
        Ok((entity, self.scanner.integer(INT)?, self.scanner.count(self.size, 2, items)?))
    }

    fn nodes_4(&mut self) -> Result<()> {
        for _ in 0..self.block_count("nodes")? {
            let ((dimension, _), parametric, count) = self.block("nodes")?;
            // Version 4.1 lists a block's numbers before its coordinates; 4.0 has each on its node's line.
            let ahead = if self.version == Version::FourOne { count } else { 0 };
            let numbers: Vec<_> = (0..ahead).map(|_| self.scanner.integer(self.id)).collect::<Result<_>>()?;
            for i in 0..count {
                let number = numbers.get(i).map_or_else(|| self.scanner.integer(self.id), |&number| Ok(number))?;
                self.node(number)?;
                self.scanner.skip(self.real, if parametric == 0 { 0 } else { dimension as usize })?;
            }
        }
        Ok(())
    }

    fn shape(&self, kind: i64) -> Result<(Shape, usize)> {
        let known = TYPES.iter().find_map(|(shape, types)| Some((*shape, types.iter().find(|t| t.0 == kind)?.1)));
        known.ok_or_else(|| self.scanner.error(format!("element type {kind} is unknown, or of an order above 5")))
    }

    /// Reads an element's nodes, and lists it once for each of its groups, as version 2 does.
    fn element(&mut self, number: i64, (shape, count): (Shape, usize), entity: i64, groups: &[i64]) -> Result<()> {
        let mut nodes = [0; 9];
        for i in 0..count {
            let node = self.scanner.integer(self.id)?;
            let missing = || self.scanner.error(format!("element {number} refers to node {node}, which is not listed"));
            // One node past the corners is enough to show that the element is curved.
            nodes[i.min(8)] = self.nodes.get(node).ok_or_else(missing)?;
        }
        for &group in if groups.is_empty() { &[0] } else { groups } {
            // The sign of a group only turns its elements over.
            self.elements.push(shape, &nodes[..count.min(9)], (group != 0).then_some(group.saturating_abs()));
            self.origins.push((number, entity));
        }
        Ok(())
    }

    fn elements_2(&mut self) -> Result<()> {
        let mut left = self.count_line(2, "elements")?;
        while left > 0 {
            // Binary files give the type and the number of tags once for a run of elements.
            let header = [self.scanner.integer(INT)?, self.scanner.integer(INT)?];
            let tags = self.scanner.count(INT, 1, "tags")?;
            let (kind, run) = if self.scanner.binary { (header[0], header[1] as usize) } else { (header[1], 1) };
            let shape = self.shape(kind)?;
            left = left.checked_sub(run).ok_or_else(|| self.scanner.error("there are more elements than announced"))?;
            for _ in 0..run {
                let number = if self.scanner.binary { self.scanner.integer(INT)? } else { header[0] };
                let mut tag = |i: usize| if i < tags { self.scanner.integer(INT) } else { Ok::<_, Error>(0) };
                let (group, entity) = (tag(0)?, tag(1)?);
                self.scanner.skip(INT, tags.saturating_sub(2))?;
                self.element(number, shape, entity, &[group])?;
            }
        }
        Ok(())
    }

    fn elements_4(&mut self) -> Result<()> {
        for _ in 0..self.block_count("elements")? {
            let (key, kind, count) = self.block("elements")?;
            let shape = self.shape(kind)?;
            let entity = self.entities.get(&key).cloned().unwrap_or(Entity { number: key.1, groups: Vec::new() });
            if entity.groups.len() > 64 {
                bail!("entity {} is in {} physical groups; the limit is 64", key.1, entity.groups.len());
            }
            for _ in 0..count {
                let number = self.scanner.integer(self.id)?;
                self.element(number, shape, entity.number, &entity.groups)?;
            }
        }
        Ok(())
    }
}
