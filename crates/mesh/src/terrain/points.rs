//! Tables of x, y and z: a grid if the points form one, else their Delaunay triangulation.

use std::path::Path;

use delaunator::{EMPTY, next_halfedge, prev_halfedge};
use hrad_table::Table;

use super::grid::Grid;
use super::surface::is_upright;
use super::units::Units;
use super::{Content, Ground, TerrainOptions};
use crate::error::{Error, MAX_COORDINATE, Result, bail};
use crate::vector::{Point, brief, normal, sub};

/// A triangle on the outline is a sliver if its height is below this share of its length.
const SLIVER: f64 = 0.02;

/// Stands in for NaN, a usual mark of no data, since a table holds finite numbers only.
const VOID: f64 = -1e300;

pub(super) fn read(text: &str, options: &TerrainOptions, notes: &mut Vec<String>) -> Result<(Content, Units)> {
    let text = text.replace("NaN", &format!("{VOID:e}")).replace("nan", &format!("{VOID:e}"));
    let table = Table::parse_points(&text, Path::new("")).map_err(|error| {
        let cause = Error::new(error.message);
        error.line.map_or(cause.clone(), |line| cause.at(format!("line {line}"))).at("read as a table of x, y and z")
    })?;
    notes.extend(table.warnings().iter().map(|warning| warning.trim_start_matches([':', ' ']).to_string()));
    let is_longitude = table.name(0).is_some_and(|name| name.to_lowercase().starts_with("lon"));
    let degrees = (is_longitude || table.is_in_degrees()).then_some(true);

    let mut points: Vec<Point> = table.points().into_iter().map(|point| point.map(|x| x + 0.0)).collect();
    if let Some(row) = points.iter().position(|point| point[0].abs().max(point[1].abs()) > MAX_COORDINATE) {
        bail!("line {}: x and y must be finite, and within ±{MAX_COORDINATE:e}", table.line(row));
    }
    points.sort_by(|a, b| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
    points.dedup();
    if let Some([a, b]) = points.windows(2).find(|pair| pair[0][..2] == pair[1][..2]) {
        bail!("there are two heights, {} and {}, at x = {}, y = {}", brief(a[2]), brief(b[2]), a[0], a[1]);
    }
    let content = match as_grid(&points) {
        Some(grid) => Content::Grid(grid),
        None => {
            let count = points.len();
            points.retain(|point| !options.is_void(point[2]));
            if points.len() < count {
                notes.push(format!("{} points of the terrain have no data, and were left out", count - points.len()));
            }
            Content::Triangles(triangulate(points)?)
        }
    };
    Ok((content, Units::new(degrees)))
}

/// The grid that the points fill; or an even grid of some size that they mostly fill, where rows with no data are absent.
fn as_grid(points: &[Point]) -> Option<Grid> {
    let axes = [0, 1].map(|axis| {
        let mut lines: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup();
        lines
    });
    let count = axes[0].len().checked_mul(axes[1].len()).filter(|_| axes.iter().all(|lines| lines.len() > 1))?;
    let even = |lines: &Vec<f64>| lines.windows(2).all(|w| ((w[1] - w[0]) / (lines[1] - lines[0]) - 1.0).abs() < 0.1);
    // Every other point of a grid is a staggered one, not a grid with holes.
    let staggered = (2 * points.len()).abs_diff(count) <= 1;
    if count != points.len() && (points.len() < 50 || count > 4 * points.len() || staggered || !axes.iter().all(even)) {
        return None;
    }
    let mut heights = vec![f64::NAN; count];
    for point in points {
        let [i, j] = [0, 1].map(|axis| axes[axis].partition_point(|&line| line < point[axis]));
        heights[j * axes[0].len() + i] = point[2];
    }
    Some(Grid { axes, heights })
}

fn triangulate(vertices: Vec<Point>) -> Result<Ground> {
    let plan: Vec<_> = vertices.iter().map(|&[x, y, _]| delaunator::Point { x, y }).collect();
    let delaunator::Triangulation { triangles: corners, halfedges: twins, hull } = delaunator::triangulate(&plan);
    if corners.is_empty() {
        bail!("the points do not span an area: a terrain needs at least three that are not in line");
    }
    // Points that are nearly in line along the hull leave slivers, steep as cliffs. Peel those off.
    let mut kept = vec![true; corners.len() / 3];
    let mut on_outline = vec![false; vertices.len()];
    hull.into_iter().for_each(|vertex| on_outline[vertex] = true);
    let mut outline: Vec<usize> = (0..twins.len()).filter(|&edge| twins[edge] == EMPTY).collect();
    while let Some(edge) = outline.pop() {
        let others = [next_halfedge(edge), prev_halfedge(edge)];
        let points = [edge, others[0], others[1]].map(|edge| vertices[corners[edge]]);
        let ([dx, dy, _], apex) = (sub(points[1], points[0]), corners[others[1]]);
        // A side along an axis is meant to be straight.
        let sliver = dx != 0.0 && dy != 0.0 && normal(points)[2].abs() < SLIVER * (dx * dx + dy * dy);
        if (sliver || is_upright(points)) && !std::mem::replace(&mut on_outline[apex], true) {
            kept[edge / 3] = false;
            outline.extend(others.map(|edge| twins[edge]).into_iter().filter(|&twin| twin != EMPTY));
        }
    }
    let triangles = corners.as_chunks::<3>().0.iter().zip(kept).filter(|(_, kept)| *kept);
    Ok(Ground { vertices, triangles: triangles.map(|(triangle, _)| triangle.map(|corner| corner as u32)).collect() })
}
