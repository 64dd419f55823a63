//! STL surfaces, in words or in binary.

use super::Ground;
use super::surface::is_upright;
use crate::error::{Result, bail};
use crate::formats::scanner::{Number, Scanner};
use crate::vector::{Bounds, Point, normal};

const HEADER: usize = 84;
const FACET: usize = 50;

/// The size that a binary file would have. Its header may start with `solid` too, so only this tells the two apart.
fn binary_size(bytes: &[u8]) -> Option<usize> {
    let count = Number::Unsigned(4).decode(bytes.get(HEADER - 4..HEADER)?, false) as usize;
    count.checked_mul(FACET)?.checked_add(HEADER)
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    binary_size(bytes) == Some(bytes.len())
}

pub(super) fn is_text(text: &str) -> bool {
    Scanner::new(text.as_bytes()).word().is_some_and(|word| word.eq_ignore_ascii_case(b"solid"))
}

pub(super) fn read_binary(bytes: &[u8], notes: &mut Vec<String>) -> Result<Ground> {
    let Some(facets) = binary_size(bytes).and_then(|size| bytes.get(HEADER..size)) else {
        bail!("the file's {} bytes do not hold the triangles that it announces; it may be cut short", bytes.len());
    };
    // A facet is a normal, three corners and two spare bytes.
    let coordinate = |facet: &[u8], i: usize| Number::Float(4).decode(&facet[12 + 4 * i..][..4], false);
    let corners = |facet: &[u8]| [0, 3, 6].map(|corner| [0, 1, 2].map(|axis| coordinate(facet, corner + axis)));
    Ok(top(facets.chunks(FACET).map(corners).collect(), notes))
}

pub(super) fn read_text(text: &str, notes: &mut Vec<String>) -> Result<Ground> {
    let mut scanner = Scanner::new(text.as_bytes());
    let (mut facets, mut corners, mut closed) = (Vec::new(), Vec::new(), false);
    while let Some(word) = scanner.word() {
        match word.to_ascii_lowercase().as_slice() {
            keyword @ (b"solid" | b"endsolid") => {
                closed = keyword == b"endsolid";
                scanner.line();
            }
            b"vertex" => corners.push(scanner.point(Number::Float(8))?),
            b"endloop" => {
                let facet = std::mem::take(&mut corners).try_into();
                facets.push(facet.map_err(|_| scanner.error("a facet must have three vertices"))?);
            }
            _ => {}
        }
    }
    if !closed {
        return Err(scanner.cut_short());
    }
    Ok(top(facets, notes))
}

/// Drops empty facets; and, from a solid model as made for printing, the flat base and the upright sides.
fn top(mut facets: Vec<[Point; 3]>, notes: &mut Vec<String>) -> Ground {
    facets.retain(|[a, b, c]| a != b && b != c && c != a);
    let floor = Bounds::of(facets.as_flattened()).min[2];
    let in_base = |facet: &[Point; 3]| facet.iter().all(|corner| corner[2] == floor);
    let area = |base: bool| facets.iter().filter(|f| in_base(f) == base).map(|&f| normal(f)[2].abs()).sum::<f64>();
    if facets.iter().any(|&facet| is_upright(facet)) && (area(true) - area(false)).abs() < 1e-4 * area(true) {
        facets.retain(|facet| !in_base(facet) && !is_upright(*facet));
        notes.push("the STL file is a solid: its top is the terrain, and its base and sides are left out".into());
    }
    let triangles = (0..facets.len() as u32).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect();
    Ground { vertices: facets.into_flattened(), triangles }
}
