//! VTK's XML format for unstructured grids, `.vtu`.

use std::collections::BTreeMap;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::encoding::{Compressor, Encoding, Source};
use super::{Piece, join};
use crate::elements::Elements;
use crate::error::{Error, Result, bail};
use crate::formats::scanner::{Number, find, parse_number, quote};
use crate::{Array, Support};

const CELL_ARRAYS: [&str; 9] = [
    "connectivity",
    "offsets",
    "types",
    "faces",
    "faceoffsets",
    "face_connectivity",
    "face_offsets",
    "polyhedron_to_faces",
    "polyhedron_offsets",
];

/// An XML element's name and attributes.
#[derive(Default)]
struct Tag {
    name: String,
    attributes: BTreeMap<String, String>,
}

impl Tag {
    fn new(start: &BytesStart) -> Result<Self> {
        let mut tag = Self { name: start.name().0.into(), ..Self::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(Error::new)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(Error::new)?;
            tag.attributes.insert(attribute.key.0.into(), value.trim().into());
        }
        Ok(tag)
    }

    fn get(&self, key: &str) -> &str {
        self.attributes.get(key).map_or("", String::as_str)
    }

    fn count(&self, key: &str) -> Result<usize> {
        let value = self.get(key);
        value.parse().map_err(|_| Error::new(format!("<{}> needs a count as `{key}`, not `{value}`", self.name)))
    }
}

/// What is needed to read the arrays of a file.
struct File<'a> {
    encoding: Encoding,
    appended: &'a [u8],
    appended_base64: bool,
    pieces: Vec<Piece>,
    /// The numbers of points and of cells that the open piece announces.
    counts: [usize; 2],
}

pub(in crate::formats) fn is_xml(bytes: &[u8]) -> bool {
    bytes.trim_ascii_start().starts_with(b"<") && find(&bytes[..bytes.len().min(1 << 16)], b"<VTKFile").is_some()
}

pub(in crate::formats) fn read(bytes: &[u8]) -> Result<Elements> {
    // Raw appended data is not XML, so the parser gets only what comes before its leading underscore.
    let split = find(bytes, b"<AppendedData").and_then(|start| Some(start + find(&bytes[start..], b"_")?));
    let (head, appended) = split.map_or((bytes, &[][..]), |split| (&bytes[..split], &bytes[split + 1..]));
    let mut file = File {
        encoding: Encoding { big_endian: false, header: Number::Unsigned(4), compressor: None },
        appended,
        appended_base64: head.rsplit(|&byte| byte == b'<').next().is_some_and(|tag| find(tag, b"base64").is_some()),
        pieces: Vec::new(),
        counts: [0; 2],
    };
    let head = String::from_utf8_lossy(head);
    let mut reader = Reader::from_str(&head);
    reader.config_mut().expand_empty_elements = true;
    file.walk(&mut reader).map_err(|error| {
        let lines = head.bytes().take(reader.buffer_position() as usize).filter(|&byte| byte == b'\n').count();
        error.at(format!("line {}", lines + 1))
    })?;
    join(file.pieces)
}

impl File<'_> {
    fn walk(&mut self, reader: &mut Reader<&[u8]>) -> Result<()> {
        let (mut open, mut content) = (Vec::<Tag>::new(), String::new());
        loop {
            match reader.read_event().map_err(Error::new)? {
                Event::Start(start) => {
                    let tag = Tag::new(&start)?;
                    match tag.name.as_str() {
                        "VTKFile" => self.start_file(&tag)?,
                        "Piece" => {
                            self.counts = [tag.count("NumberOfPoints")?, tag.count("NumberOfCells")?];
                            self.pieces.push(Piece::default());
                        }
                        "DataArray" => content.clear(),
                        _ => {}
                    }
                    open.push(tag);
                }
                Event::Text(text) if open.last().is_some_and(|tag| tag.name == "DataArray") => content.push_str(&text),
                Event::End(_) => {
                    let tag = open.pop().unwrap_or_default();
                    match (tag.name.as_str(), open.last()) {
                        ("DataArray", Some(parent)) => self
                            .array(&parent.name, &tag, &content)
                            .map_err(|error| error.at(format!("array `{}` of <{}>", tag.get("Name"), parent.name)))?,
                        ("Piece", _) => self.end_piece()?,
                        ("UnstructuredGrid", _) => return Ok(()),
                        _ => {}
                    }
                }
                Event::Eof => bail!("the file ends before </UnstructuredGrid>; it may have been cut short"),
                _ => {}
            }
        }
    }

    fn start_file(&mut self, tag: &Tag) -> Result<()> {
        if tag.get("type") != "UnstructuredGrid" {
            bail!(
                "this VTK file holds a `{}`, not an UnstructuredGrid; in ParaView, apply Merge Blocks and save as .vtu",
                tag.get("type")
            );
        }
        self.encoding = Encoding {
            big_endian: tag.get("byte_order") == "BigEndian",
            header: Number::Unsigned(if tag.get("header_type").ends_with("64") { 8 } else { 4 }),
            compressor: match tag.get("compressor") {
                "" => None,
                "vtkZLibDataCompressor" => Some(Compressor::Zlib),
                "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
                "vtkLZMADataCompressor" => Some(Compressor::Lzma),
                other => bail!("the compressor `{other}` is unknown"),
            },
        };
        Ok(())
    }

    fn end_piece(&mut self) -> Result<()> {
        let (Some(piece), [points, cells]) = (self.pieces.last_mut(), self.counts) else { return Ok(()) };
        // Some writers put a zero before the ends of the cells.
        if piece.ends.len() == piece.types.len() + 1 && piece.ends[0] == 0.0 {
            piece.ends.remove(0);
        }
        if piece.points.len() != points.saturating_mul(3) || piece.types.len() != cells {
            bail!(
                "the piece announces {points} points and {cells} cells, but has {} coordinates and {} cell types",
                piece.points.len(),
                piece.types.len()
            );
        }
        Ok(())
    }

    fn array(&mut self, parent: &str, tag: &Tag, content: &str) -> Result<()> {
        let name = tag.get("Name");
        let components = match tag.get("NumberOfComponents") {
            "" | "1" => 1,
            "3" => 3,
            _ => 0,
        };
        let wanted = match parent {
            "Points" => true,
            "Cells" => CELL_ARRAYS.iter().any(|known| name.eq_ignore_ascii_case(known)),
            "PointData" | "CellData" => components > 0 && number_type(tag.get("type")).is_some(),
            _ => false,
        };
        if !wanted || self.counts[0] == 0 {
            return Ok(());
        }
        let values = self.values(tag, content)?;
        let Some(piece) = self.pieces.last_mut() else { return Ok(()) };
        match (parent, name.to_ascii_lowercase().as_str()) {
            ("Points", _) => piece.points = values,
            ("Cells", "connectivity") => piece.connectivity = values,
            ("Cells", "offsets") => piece.ends = values,
            ("Cells", "faces") => piece.polyhedra.stream = values,
            ("Cells", "faceoffsets") => piece.polyhedra.stream_ends = values,
            ("Cells", "face_connectivity") => piece.polyhedra.corners = values,
            ("Cells", "face_offsets") => piece.polyhedra.face_ends = values,
            ("Cells", "polyhedron_to_faces") => piece.polyhedra.faces = values,
            ("Cells", "polyhedron_offsets") => piece.polyhedra.cell_ends = values,
            ("Cells", _) => piece.types = values,
            ("CellData", _) => piece.arrays.extend(Array::split(name, Support::Cells, components, &values)),
            _ => piece.arrays.extend(Array::split(name, Support::Vertices, components, &values)),
        }
        Ok(())
    }

    fn values(&self, tag: &Tag, content: &str) -> Result<Vec<f64>> {
        let Some(kind) = number_type(tag.get("type")) else { bail!("`{}` is not a type of number", tag.get("type")) };
        match tag.get("format").to_ascii_lowercase().as_str() {
            "ascii" | "" => {
                let bad = |word| Error::new(format!("expected a number, found {}", quote(word)));
                let words = content.split_ascii_whitespace().map(str::as_bytes);
                words.map(|word| parse_number(word).ok_or_else(|| bad(word))).collect()
            }
            "binary" => {
                let letters: Vec<u8> = content.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
                self.encoding.read(Source::new(&letters, true), kind)
            }
            "appended" => {
                let stored = self.appended.get(tag.count("offset")?..).unwrap_or_default();
                self.encoding.read(Source::new(stored, self.appended_base64), kind)
            }
            other => bail!("the format `{other}` is unknown"),
        }
    }
}

fn number_type(name: &str) -> Option<Number> {
    let (family, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
    match (family, bits.parse::<usize>().ok()?) {
        ("Int", bits @ (8 | 16 | 32 | 64)) => Some(Number::Int(bits / 8)),
        ("UInt", bits @ (8 | 16 | 32 | 64)) => Some(Number::Unsigned(bits / 8)),
        ("Float", bits @ (32 | 64)) => Some(Number::Float(bits / 8)),
        _ => None,
    }
}
