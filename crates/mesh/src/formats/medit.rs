//! Medit meshes, as libMeshb defines them: `.mesh` in words, and `.meshb` in binary versions 1 to 4.

use super::scanner::{Number, Scanner, parse_number, quote};
use crate::elements::{Elements, Shape};
use crate::error::Result;

#[derive(Clone, Copy)]
enum Section {
    Dimension,
    Vertices,
    /// Elements of a shape, with this many nodes.
    Elements(Shape, usize),
    End,
}

/// The keywords that matter, with their codes in binary files.
const SECTIONS: [(&str, i64, Section); 21] = [
    ("Dimension", 3, Section::Dimension),
    ("Vertices", 4, Section::Vertices),
    ("Triangles", 6, Section::Elements(Shape::Triangle, 3)),
    ("Quadrilaterals", 7, Section::Elements(Shape::Quadrilateral, 4)),
    ("Tetrahedra", 8, Section::Elements(Shape::Tetrahedron, 4)),
    ("Prisms", 9, Section::Elements(Shape::Prism, 6)),
    ("Pentahedra", 9, Section::Elements(Shape::Prism, 6)),
    ("Hexahedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("Hexaedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("TrianglesP2", 24, Section::Elements(Shape::Triangle, 6)),
    ("QuadrilateralsQ2", 27, Section::Elements(Shape::Quadrilateral, 9)),
    ("TetrahedraP2", 30, Section::Elements(Shape::Tetrahedron, 10)),
    ("HexahedraQ2", 33, Section::Elements(Shape::Hexahedron, 27)),
    ("Pyramids", 49, Section::Elements(Shape::Pyramid, 5)),
    ("End", 54, Section::End),
    ("PrismsP2", 86, Section::Elements(Shape::Prism, 18)),
    ("PyramidsP2", 87, Section::Elements(Shape::Pyramid, 14)),
    ("TrianglesP3", 90, Section::Elements(Shape::Triangle, 10)),
    ("TrianglesP4", 91, Section::Elements(Shape::Triangle, 15)),
    ("TetrahedraP3", 96, Section::Elements(Shape::Tetrahedron, 20)),
    ("TetrahedraP4", 97, Section::Elements(Shape::Tetrahedron, 35)),
];

struct Reader<'a> {
    scanner: Scanner<'a>,
    integer: Number,
    real: Number,
    elements: Elements,
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [1, 0, 0, 0, ..] | [0, 0, 0, 1, ..])
}

pub(super) fn is_text(bytes: &[u8]) -> bool {
    let mut scanner = Scanner::new(bytes);
    scanner.comments = true;
    scanner.word().is_some_and(|word| word.eq_ignore_ascii_case(b"MeshVersionFormatted") || word == b"Dimension")
}

pub(super) fn read_text(bytes: &[u8]) -> Result<Elements> {
    let mut scanner = Scanner::new(bytes);
    scanner.comments = true;
    let mut reader = Reader { scanner, integer: Number::Int(8), real: Number::Float(8), elements: Elements::default() };
    // The numbers of a section that does not matter are passed over like its keyword.
    while let Some(word) = reader.scanner.word() {
        match SECTIONS.iter().find(|section| word.eq_ignore_ascii_case(section.0.as_bytes())) {
            Some((_, _, Section::End)) => return Ok(reader.elements),
            Some(&(name, _, section)) => {
                reader.section(name, section)?;
                if let Some(extra) = reader.scanner.peek().filter(|word| parse_number(word).is_some()) {
                    reader.scanner.word();
                    return Err(reader.scanner.error(format!("{name} goes on past its count, with {}", quote(extra))));
                }
            }
            None => {}
        }
    }
    reader.elements.notes.push("the mesh file does not close with `End`: check that it was not cut short".into());
    Ok(reader.elements)
}

pub(super) fn read_binary(bytes: &[u8]) -> Result<Elements> {
    let mut scanner = Scanner::new(bytes);
    (scanner.binary, scanner.big_endian) = (true, bytes[0] == 0);
    scanner.take(4)?;
    let version = scanner.integer(Number::Int(4))?;
    let (real, offset, integer) = match version {
        1 => (4, 4, 4),
        2 => (8, 4, 4),
        3 => (8, 8, 4),
        4 => (8, 8, 8),
        _ => return Err(scanner.error(format!("Medit version {version} is unknown; 1 to 4 can be read"))),
    };
    let (integer, real) = (Number::Int(integer), Number::Float(real));
    let mut reader = Reader { scanner, integer, real, elements: Elements::default() };
    loop {
        let code = reader.scanner.integer(Number::Int(4))?;
        let section = SECTIONS.iter().find(|section| section.1 == code);
        if let Some((_, _, Section::End)) = section {
            break;
        }
        let next = reader.scanner.integer(Number::Unsigned(offset))? as usize;
        match section {
            // Some writers get the offsets wrong, so they are trusted only where there is no other way.
            Some(&(name, _, section)) => reader.section(name, section)?,
            None if next == 0 => {}
            None => {
                let gap = next.checked_sub(reader.scanner.position());
                let gap = gap.ok_or_else(|| reader.scanner.error("a section ends before it starts"))?;
                reader.scanner.take(gap)?;
            }
        }
        if next == 0 {
            break;
        }
    }
    Ok(reader.elements)
}

impl Reader<'_> {
    fn section(&mut self, name: &str, section: Section) -> Result<()> {
        let Self { scanner, elements, .. } = self;
        match section {
            Section::End => {}
            Section::Dimension => match scanner.integer(Number::Int(4))? {
                3 => {}
                other => return Err(scanner.error(format!("the mesh has {other} dimensions, and needs 3"))),
            },
            Section::Vertices => {
                for _ in 0..scanner.count(self.integer, 4, name)? {
                    elements.vertices.push(scanner.point(self.real)?);
                    scanner.number(self.integer)?;
                }
            }
            Section::Elements(shape, nodes) => {
                let mut nodes = vec![0; nodes];
                for _ in 0..scanner.count(self.integer, nodes.len() + 1, name)? {
                    for node in &mut nodes {
                        let number = scanner.integer(self.integer)?;
                        let known = elements.vertices.len();
                        // The vertices may come later; `Elements` checks the indices then.
                        if number < 1 || number > if known > 0 { known as i64 } else { i64::from(u32::MAX) } {
                            return Err(
                                scanner.error(format!("there is no vertex {number}; they run from 1 to {known}"))
                            );
                        }
                        *node = (number - 1) as u32;
                    }
                    elements.push(shape, &nodes, Some(scanner.integer(self.integer)?));
                }
            }
        }
        Ok(())
    }
}
