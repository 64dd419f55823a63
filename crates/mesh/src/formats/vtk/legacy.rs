//! VTK's legacy format, versions 1 to 5.1: unstructured grids, polygonal data and the three structured kinds.

use super::cells::HIDDEN_POINT;
use super::{HEXAHEDRON, POLY_LINE, POLYGON, Piece, QUADRILATERAL, STRIP, index, join};
use crate::elements::Elements;
use crate::error::{Result, bail, limit_tetrahedra};
use crate::formats::scanner::{Number, Scanner, quote, text};
use crate::{Array, Support};

struct Reader<'a> {
    /// It stays in text mode, in which the keywords are, except while it reads an array.
    scanner: Scanner<'a>,
    binary: bool,
    piece: Piece,
    /// What the arrays that follow belong to, and how many tuples each has.
    attributes: Option<(Support, usize)>,
    lattice: Lattice,
}

/// The points of a structured data set.
#[derive(Default)]
struct Lattice {
    size: Option<[usize; 3]>,
    /// The indices of the first point. `origin` is where 0, 0, 0 would be.
    first: [f64; 3],
    origin: [f64; 3],
    spacing: Option<[f64; 3]>,
    axes: [Vec<f64>; 3],
}

pub(in crate::formats) fn is_legacy(bytes: &[u8]) -> bool {
    bytes.trim_ascii_start().get(..14).is_some_and(|start| start.eq_ignore_ascii_case(b"# vtk DataFile"))
}

pub(in crate::formats) fn read(bytes: &[u8]) -> Result<Elements> {
    let mut scanner = Scanner::new(bytes);
    scanner.big_endian = true;
    scanner.skip_space();
    scanner.line();
    // The title.
    scanner.line();
    let mut reader =
        Reader { scanner, binary: false, piece: Piece::default(), attributes: None, lattice: Lattice::default() };
    while let Some(word) = reader.scanner.word() {
        reader.section(word)?;
    }
    reader.lattice.fill(&mut reader.piece)?;
    join(vec![reader.piece])
}

impl<'a> Reader<'a> {
    fn word(&mut self) -> Result<&'a [u8]> {
        self.scanner.word().ok_or_else(|| self.scanner.cut_short())
    }

    fn count(&mut self) -> Result<usize> {
        self.scanner.count(Number::Int(4), 0, "items")
    }

    /// Passes the keyword, if it is next.
    fn accept(&mut self, keyword: &str) -> bool {
        self.scanner.peek().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes())) && self.word().is_ok()
    }

    fn section(&mut self, keyword: &[u8]) -> Result<()> {
        match keyword.to_ascii_uppercase().as_slice() {
            b"ASCII" => {}
            b"BINARY" => self.binary = true,
            b"DATASET" => {
                if self.word()?.eq_ignore_ascii_case(b"STRUCTURED_POINTS") {
                    self.lattice.spacing = Some([1.0; 3]);
                }
            }
            b"POINTS" => {
                let count = self.count()?;
                self.piece.points = self.typed(count, 3)?;
            }
            b"CELLS" => self.cells(None)?,
            b"VERTICES" | b"LINES" => self.cells(Some(POLY_LINE))?,
            b"POLYGONS" => self.cells(Some(POLYGON))?,
            b"TRIANGLE_STRIPS" => self.cells(Some(STRIP))?,
            b"CELL_TYPES" => {
                let count = self.count()?;
                self.piece.types = self.values(b"int", count, 1)?;
            }
            b"DIMENSIONS" => self.lattice.size = Some([self.count()?, self.count()?, self.count()?]),
            b"EXTENT" => {
                let mut size = [0; 3];
                for (first, size) in self.lattice.first.iter_mut().zip(&mut size) {
                    let (low, high) = (self.scanner.written_integer()?, self.scanner.written_integer()?);
                    (*first, *size) = (low as f64, (high as f64 - low as f64 + 1.0) as usize);
                }
                self.lattice.size = Some(size);
            }
            // Before version 4, a structured grid says so which points are visible.
            b"BLANKING" => {
                let count = self.count()?;
                let hidden = |visible: f64| if visible == 0.0 { HIDDEN_POINT.into() } else { 0.0 };
                let values = self.typed(count, 1)?.into_iter().map(hidden).collect();
                self.piece.arrays.push(Array { name: "vtkGhostType".into(), support: Support::Vertices, values });
            }
            b"ORIGIN" => self.lattice.origin = self.scanner.point(Number::Float(8))?,
            b"SPACING" | b"ASPECT_RATIO" => self.lattice.spacing = Some(self.scanner.point(Number::Float(8))?),
            name @ (b"X_COORDINATES" | b"Y_COORDINATES" | b"Z_COORDINATES") => {
                let count = self.count()?;
                self.lattice.axes[usize::from(name[0] - b'X')] = self.typed(count, 1)?;
            }
            b"POINT_DATA" => self.attributes = Some((Support::Vertices, self.count()?)),
            b"CELL_DATA" => self.attributes = Some((Support::Cells, self.count()?)),
            b"FIELD" => self.field()?,
            upper => self.attribute(upper)?,
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &[u8]) -> Result<()> {
        let unknown = self.scanner.clone();
        let tuples = self.attributes.map_or(0, |attributes| attributes.1);
        let name = self.scanner.word().unwrap_or_default();
        match keyword {
            b"SCALARS" => {
                let kind = self.word()?;
                let components = if self.scanner.clone().line().is_empty() { 1 } else { self.count()? };
                if self.accept("LOOKUP_TABLE") {
                    self.word()?;
                }
                let values = self.values(kind, tuples, components)?;
                self.keep(name, components, values);
            }
            b"VECTORS" => {
                let values = self.typed(tuples, 3)?;
                self.keep(name, 3, values);
            }
            b"NORMALS" => _ = self.typed(tuples, 3)?,
            b"TENSORS" => _ = self.typed(tuples, 9)?,
            b"TENSORS6" => _ = self.typed(tuples, 6)?,
            b"GLOBAL_IDS" | b"PEDIGREE_IDS" | b"PROCESS_IDS" | b"EDGE_FLAGS" => {
                let values = self.typed(tuples, 1)?;
                self.keep(name, 1, values);
            }
            b"TEXTURE_COORDINATES" => {
                let components = self.count()?;
                self.typed(tuples, components)?;
            }
            b"LOOKUP_TABLE" => {
                let colours = self.count()?;
                self.values(b"unsigned_char", colours, 4)?;
            }
            // VTK writes all scalars of unsigned bytes so, and in text as shares of 255.
            b"COLOR_SCALARS" => {
                let components = self.count()?;
                let mut values = self.values(b"unsigned_char", tuples, components)?;
                values.iter_mut().filter(|_| !self.binary).for_each(|value| *value = (255.0 * *value).round());
                self.keep(name, components, values);
            }
            _ => return Err(unknown.error(format!("expected a keyword, found {}", quote(keyword)))),
        }
        Ok(())
    }

    fn field(&mut self) -> Result<()> {
        self.word()?;
        for _ in 0..self.count()? {
            let name = self.word()?;
            if name != b"NULL_ARRAY" {
                let (components, tuples) = (self.count()?, self.count()?);
                let values = self.typed(tuples, components)?;
                self.keep(name, components, values);
            }
        }
        Ok(())
    }

    fn keep(&mut self, name: &[u8], components: usize, values: Vec<f64>) {
        if let Some((support, tuples)) = self.attributes
            && Some(values.len()) == tuples.checked_mul(components)
        {
            self.piece.arrays.extend(Array::split(&unescape(name), support, components, &values));
        }
    }

    /// Reads a list of cells. Polygonal data gives their type by the list's keyword.
    fn cells(&mut self, kind: Option<f64>) -> Result<()> {
        let (count, size) = (self.count()?, self.count()?);
        let base = self.piece.connectivity.len() as f64;
        if self.accept("OFFSETS") {
            let offsets = self.typed(count, 1)?;
            self.piece.ends.extend(offsets.iter().skip(1).map(|end| base + end));
            if !self.accept("CONNECTIVITY") {
                return Err(self.scanner.error("CONNECTIVITY must follow OFFSETS; the file may be cut short"));
            }
            let corners = self.typed(size, 1)?;
            self.piece.connectivity.extend(corners);
        } else {
            let list = self.values(b"int", size, 1)?;
            let mut rest = &list[..];
            for cell in 0..count {
                let Some(length) = rest.first().and_then(|&length| index(length, rest.len())) else {
                    return Err(self.scanner.error(format!("cell {cell} does not fit in the list of {size} numbers")));
                };
                self.piece.connectivity.extend(&rest[1..=length]);
                self.piece.ends.push(self.piece.connectivity.len() as f64);
                rest = &rest[length + 1..];
            }
        }
        if let Some(kind) = kind {
            self.piece.types.resize(self.piece.ends.len(), kind);
        }
        Ok(())
    }

    /// An array that follows the name of its type.
    fn typed(&mut self, tuples: usize, components: usize) -> Result<Vec<f64>> {
        let kind = self.word()?;
        self.values(kind, tuples, components)
    }

    /// An array of numbers. One of strings or variants is passed over, and comes back empty.
    fn values(&mut self, kind: &[u8], tuples: usize, components: usize) -> Result<Vec<f64>> {
        let (count, kind) = (tuples.saturating_mul(components), kind.to_ascii_lowercase());
        let (strings, variants) = (kind.ends_with(b"string"), kind == b"variant");
        if self.binary || strings || variants {
            self.scanner.line();
        }
        let mut values = Vec::new();
        if kind == b"bit" && self.binary {
            let bytes = self.scanner.take(count.div_ceil(8))?;
            values = (0..count).map(|bit| f64::from(bytes[bit / 8] >> (7 - bit % 8) & 1)).collect();
        } else {
            self.scanner.fits(count.try_into().unwrap_or(i64::MAX), 1, "values")?;
            self.scanner.binary = self.binary;
            if variants {
                // Each is a line of text, even in a binary file.
                (0..count).for_each(|_| _ = self.scanner.line());
            } else if strings {
                (0..count).try_for_each(|_| self.skip_string())?;
            } else {
                let number =
                    number_type(&kind).ok_or_else(|| self.scanner.error(format!("{} is no type", quote(&kind))))?;
                values = (0..count).map(|_| self.scanner.number(number)).collect::<Result<_>>()?;
            }
            self.scanner.binary = false;
        }
        if self.accept("METADATA") {
            self.skip_metadata(components);
        }
        Ok(values)
    }

    fn skip_string(&mut self) -> Result<()> {
        if !self.binary {
            self.scanner.line();
            return Ok(());
        }
        // The top two bits tell whether the length takes 8, 4, 2 or 1 bytes.
        let first = self.scanner.take(1)?[0];
        let more = self.scanner.take((8 >> (first >> 6)) - 1)?;
        let length = more.iter().fold(usize::from(first & 0x3f), |length, &byte| length << 8 | usize::from(byte));
        self.scanner.take(length).map(drop)
    }

    /// Metadata ends at an empty line; but so does a component that has no name.
    fn skip_metadata(&mut self, components: usize) {
        self.scanner.line();
        loop {
            match self.scanner.line() {
                b"" => return,
                b"COMPONENT_NAMES" => {
                    (0..components.min(self.scanner.rest().len())).for_each(|_| _ = self.scanner.line())
                }
                _ => {}
            }
        }
    }
}

fn number_type(name: &[u8]) -> Option<Number> {
    Some(match name {
        b"bit" | b"unsigned_char" | b"vtktypeuint8" => Number::Unsigned(1),
        b"char" | b"signed_char" | b"vtktypeint8" => Number::Int(1),
        b"unsigned_short" | b"vtktypeuint16" => Number::Unsigned(2),
        b"short" | b"vtktypeint16" => Number::Int(2),
        b"unsigned_int" | b"vtktypeuint32" => Number::Unsigned(4),
        b"int" | b"vtkidtype" | b"vtktypeint32" => Number::Int(4),
        b"unsigned_long" | b"vtktypeuint64" => Number::Unsigned(8),
        b"long" | b"vtktypeint64" => Number::Int(8),
        b"float" | b"vtktypefloat32" => Number::Float(4),
        b"double" | b"vtktypefloat64" => Number::Float(8),
        _ => return None,
    })
}

/// Names hold spaces and other awkward bytes as `%20` and the like.
fn unescape(mut name: &[u8]) -> String {
    let mut bytes = Vec::new();
    while let Some(&first) = name.first() {
        let digits = name.get(1..3).filter(|_| first == b'%').and_then(|digits| std::str::from_utf8(digits).ok());
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(first));
        name = &name[if escaped.is_some() { 3 } else { 1 }..];
    }
    text(&bytes)
}

impl Lattice {
    /// Makes the points and cells that a structured data set implies.
    fn fill(mut self, piece: &mut Piece) -> Result<()> {
        let Some(size @ [nx, ny, nz]) = self.size else { return Ok(()) };
        let points: f64 = size.iter().map(|&n| n as f64).product();
        limit_tetrahedra(6.0 * points, "use a coarser grid")?;
        if nx < 2 || ny < 2 || nz < 1 {
            bail!("DIMENSIONS {nx} {ny} {nz} has no cells");
        }
        if let Some(spacing) = self.spacing {
            // Only its data can vouch for the size of such a grid.
            if piece.arrays.is_empty() {
                bail!("the structured points carry no scalar array; for a plain box, use [mesh.box]");
            }
            piece.arrays[0].check_length(points as usize, (nx - 1) * (ny - 1) * (nz - 1).max(1))?;
            self.axes = [0, 1, 2]
                .map(|a| (0..size[a]).map(|i| self.origin[a] + spacing[a] * (self.first[a] + i as f64)).collect());
        }
        if self.axes.each_ref().map(Vec::len) == size {
            let [xs, ys, zs] = &self.axes;
            piece.points = zs
                .iter()
                .flat_map(|&z| ys.iter().flat_map(move |&y| xs.iter().flat_map(move |&x| [x, y, z])))
                .collect();
        }
        if piece.points.len() as f64 != 3.0 * points {
            bail!("DIMENSIONS {nx} {ny} {nz} does not match the points or coordinates in the file");
        }
        let lowest = (0..nx * ny * (nz - 1).max(1)).filter(|v| v % nx < nx - 1 && v / nx % ny < ny - 1);
        for face in lowest.map(|v| [v, v + 1, v + 1 + nx, v + nx]) {
            piece.connectivity.extend(face.map(|v| v as f64));
            if nz > 1 {
                piece.connectivity.extend(face.map(|v| (v + nx * ny) as f64));
            }
            piece.ends.push(piece.connectivity.len() as f64);
            piece.types.push(if nz > 1 { HEXAHEDRON } else { QUADRILATERAL });
        }
        Ok(())
    }
}
