//! The keys of heat, conduction and wind, as the solver's network; and its powers, in the terms of the report.

use hrad_mesh::{Mesh, Period};
use hrad_report::WallHeat;
use hrad_scenario::{Field, Fields, Medium, Passage, Site, Temperature, Values, Wall};
use hrad_solver::{Flows, Heat, HeatProbe, HeatWall, Method, Network, Problem, Unfixed};
use hrad_transport::Probe;
use rayon::prelude::*;

use super::check::place;
use super::checked::{Checked, Spot};
use super::regions::Regions;
use super::surfaces::Walls;
use super::{Case, Outcome, Setting};
use crate::error::{Error, Result};

/// Gas enters by a wall if this share of its speed there goes inward. Less is how facets, or a flow code's values at
/// vertices, miss the tangent.
const ENTERS: f64 = 0.05;

fn is_set(field: &Field) -> bool {
    field.constant() != Some(0.0)
}

fn is_free(medium: &Medium) -> bool {
    matches!(medium.temperature, Temperature::Equilibrium)
}

/// The first of the keys of heat that it has.
fn first_set(medium: &Medium) -> Option<&Field> {
    [&medium.heat, &medium.conductivity].into_iter().chain(&medium.velocity).find(|field| is_set(field))
}

fn has_heat(medium: &Medium) -> bool {
    is_free(medium) && first_set(medium).is_some()
}

/// Whether a scenario has more than radiation.
pub(super) fn is_used(setting: &Setting, warnings: &mut Vec<String>) -> Result<bool> {
    let (mesh, media, entries) = (setting.mesh, setting.media()?, setting.walls()?);
    let is_used = media.iter().any(|medium| has_heat(medium));
    if let Some(field) = media.iter().copied().find_map(first_set).filter(|_| !is_used) {
        warnings.push(field.place().error("this has no effect where the medium's `temperature` is given").to_string());
    }
    let is_balanced =
        |face: u32| matches!(entries[mesh.wall_of[face as usize] as usize].temperature, Some(Temperature::Equilibrium));
    Ok(is_used
        || entries.iter().any(|wall| wall.heat.is_some() || wall.outside.is_some())
        || mesh.shields.iter().any(|sides| is_balanced(sides[0])))
}

pub(super) fn network(
    setting: &Setting,
    (regions, walls): (&Regions, &Walls),
    (problem, probes): (&Problem, &[Probe]),
    periods: &[Period],
) -> Result<Network> {
    let (mesh, nodes, entries) = (setting.mesh, setting.layout.nodes(), setting.walls()?);
    let mut heat = of_medium(setting, (regions, walls), probes)?;
    heat.walls = of_walls(setting, walls, periods)?;
    let network =
        Network::new(&setting.periodic_cells(periods), (&mesh.neighbours, &nodes.face_corners), problem, heat);
    refuse_inflow(setting, &entries, &network)?;
    let at = |vertex: usize| place(mesh.vertices[vertex]);
    let cause = match network.unfixed(problem, setting.memo.cavities(mesh)) {
        Some(Unfixed::Trapped(vertex)) => format!(
            "`heat` is released at {}, where the medium does not absorb, conduct or move, so no temperature gets rid of \
             it; give the medium there an `extinction` or a `conductivity`",
            at(vertex)
        ),
        Some(Unfixed::Closed(vertex)) => format!(
            "nothing fixes the temperature at {}: no radiation, conduction or wind links that place to a given \
             temperature; give a `temperature` or an `outside` to a wall that it reaches",
            at(vertex)
        ),
        _ if problem.settings.method == Method::Monotone && network.is_coupled() => {
            "`method = \"monotone\"` bounds radiation alone; leave it out with conduction, wind or a wall's balance"
                .into()
        }
        _ => return Ok(network),
    };
    Err(Error::input(cause).at(setting.scenario.path.display()))
}

fn of_medium(setting: &Setting, (regions, walls): (&Regions, &Walls), probes: &[Probe]) -> Result<Heat> {
    let (mesh, nodes, media) = (setting.mesh, setting.layout.nodes(), setting.media()?);
    let checked = |field: fn(&Medium) -> &Field| {
        media.iter().map(|medium| Checked::new(field(medium), mesh)).collect::<Result<Vec<_>>>()
    };
    let [released, conductivity, capacity] =
        [checked(|of| &of.heat)?, checked(|of| &of.conductivity)?, checked(|of| &of.capacity)?];
    let velocity = [checked(|of| &of.velocity[0])?, checked(|of| &of.velocity[1])?, checked(|of| &of.velocity[2])?];
    let moving = || media.iter().filter(|medium| is_free(medium) && medium.velocity.iter().any(is_set));
    if let Some(medium) = moving().find(|medium| !is_set(&medium.capacity)) {
        let cause =
            "wind carries no heat without a `capacity`: the density times the specific heat, about 1200 for air";
        return Err(medium.velocity[0].place().error(cause).into());
    }
    let region = |cell: usize| mesh.region_of[cell] as usize;
    let spot = |cell: usize, weights| Spot::inside(mesh, cell, weights);
    let (mut heat, cells) = (Heat::default(), || (0..mesh.tetrahedra.len()).into_par_iter());
    heat.released = regions.on_nodes(&released);
    for (values, node) in heat.released.iter_mut().zip(&nodes.volume) {
        *values = if is_free(media[node.region as usize]) { *values } else { [0.0; 2] };
    }
    if media.iter().any(|medium| is_set(&medium.conductivity)) {
        heat.conductivity = cells().map(|cell| conductivity[region(cell)].at(&spot(cell, [0.25; 4]))).collect();
    }
    if moving().next().is_some() {
        let flow = |cell: usize, corner: usize| {
            let spot = spot(cell, std::array::from_fn(|other| f64::from(other == corner)));
            let capacity = capacity[region(cell)].at(&spot);
            velocity.each_ref().map(|component| capacity * component[region(cell)].at(&spot))
        };
        heat.flow = cells().map(|cell| std::array::from_fn(|corner| flow(cell, corner))).collect();
    }
    for Probe { location } in probes {
        let (cell, mut probe) = (location.tetrahedron, HeatProbe::default());
        probe.released = released[region(cell)].at(&spot(cell, location.weights));
        probe.volume = std::array::from_fn(|corner| (nodes.corners[cell][corner], location.weights[corner]));
        let on_face =
            |(face, weights, _): (usize, [f64; 4], _)| [0, 1, 2].map(|at| (nodes.face_corners[face][at], weights[at]));
        probe.wall = walls.on_face(location).map(on_face);
        heat.probes.push(probe);
    }
    [&released, &conductivity, &capacity].into_iter().chain(&velocity).flatten().try_for_each(Checked::verdict)?;
    Ok(heat)
}

fn of_walls(setting: &Setting, walls: &Walls, periods: &[Period]) -> Result<Vec<HeatWall>> {
    let entries = setting.walls()?;
    let on_nodes = |field: fn(&Wall) -> Option<&Field>| {
        walls.on_nodes(&entries.iter().map(|wall| field(wall)).collect::<Vec<_>>())
    };
    let heat = on_nodes(|wall| wall.heat.as_ref())?;
    let conductance = on_nodes(|wall| Some(&wall.outside.as_ref()?.conductance))?;
    let outside = on_nodes(|wall| Some(&wall.outside.as_ref()?.temperature))?;
    let (bodies, on_shield) = bodies(setting, periods);
    let at_node = |(index, node): (usize, &hrad_transport::WallNode)| {
        let (entry, mut wall) = (entries[node.wall as usize], HeatWall::default());
        // A shield's `heat` and `outside` are for a unit of its own area, and not of each side's.
        let share = if on_shield[index] { 0.5 } else { 1.0 };
        (wall.heat, wall.conductance) = (share * heat[index], share * conductance[index]);
        (wall.outside, wall.body) = (outside[index], bodies[index]);
        wall.has_temperature = entry.temperature.is_some();
        wall.conducts = wall.has_temperature && entry.passage != Passage::Open;
        wall
    };
    Ok(setting.layout.nodes().wall.iter().enumerate().map(at_node).collect())
}

/// For each wall node, the first of those that have its temperature, across a shield or a period; and whether it is on a
/// shield.
fn bodies(&Setting { mesh, layout, .. }: &Setting, periods: &[Period]) -> (Vec<u32>, Vec<bool>) {
    let (nodes, mut pairs) = (layout.nodes(), Vec::new());
    let point = |node: u32| mesh.vertices[nodes.wall[node as usize].vertex as usize];
    let mut on_shield = vec![false; nodes.wall.len()];
    for [front, back] in mesh.shields.iter().map(|sides| sides.map(|face| nodes.face_corners[face as usize])) {
        pairs.extend(front.into_iter().flat_map(|a| back.map(|b| [a, b])).filter(|&[a, b]| point(a) == point(b)));
        front.into_iter().chain(back).for_each(|node| on_shield[node as usize] = true);
    }
    let at = |vertex: u32| {
        let first = nodes.wall.partition_point(|node| node.vertex < vertex);
        (first as u32..).zip(nodes.wall[first..].iter().take_while(move |node| node.vertex == vertex))
    };
    for &[one, other] in periods.iter().flat_map(|period| &period.twins) {
        for (index, node) in at(one) {
            let facing =
                |other: &hrad_transport::WallNode| (0..3).map(|k| node.normal[k] * other.normal[k]).sum::<f64>();
            let alike = at(other).filter(|(_, other)| other.wall == node.wall && facing(other) > 0.5);
            pairs.extend(alike.map(|(twin, _)| [index, twin]));
        }
    }
    let mut bodies: Vec<u32> = (0..nodes.wall.len() as u32).collect();
    while pairs.iter().any(|&[a, b]| bodies[a as usize] != bodies[b as usize]) {
        for [a, b] in pairs.iter().map(|pair| pair.map(|node| node as usize)) {
            [bodies[a], bodies[b]] = [bodies[a].min(bodies[b]); 2];
        }
    }
    (bodies, on_shield)
}

/// Fails if gas flows in through a wall that cannot give it a temperature.
fn refuse_inflow(setting: &Setting, entries: &[&Wall], network: &Network) -> Result<()> {
    let (Mesh { walls, vertices, .. }, nodes) = (setting.mesh, &setting.layout.nodes().wall);
    // For each wall: the inflow, the speed, and where most enters.
    let mut sums = vec![(0.0, 0.0, (0.0, 0)); walls.len()];
    for (node, [inflow, speed]) in network.inflows() {
        let (entering, passing, most) = &mut sums[nodes[node].wall as usize];
        (*entering, *passing) = (*entering + inflow, *passing + speed);
        *most = if inflow > most.0 { (inflow, nodes[node].vertex) } else { *most };
    }
    // Along a wall where the gas sticks, both sums are rounding.
    let least = 1e-3 * sums.iter().map(|sum| sum.1).fold(0.0, f64::max);
    for ((entry, label), (entering, passing, (_, vertex))) in entries.iter().zip(walls).zip(sums) {
        let goes_on = matches!(entry.passage, Passage::Periodic(_) | Passage::Continued);
        if entry.temperature.is_none() && !goes_on && entering > least.max(ENTERS * passing) {
            let (name, at) = (&label.name, place(vertices[vertex as usize]));
            let cause = format!(
                "gas flows in through `{name}`, as at {at}, and nothing fixes its temperature; give that wall a \
                 `temperature`, with `emission = 0` or `mirror = 1` if it should not radiate"
            );
            return Err(entry.place.error(cause).into());
        }
    }
    Ok(())
}

pub(super) fn powers(case: &Case, flows: &Flows) -> hrad_report::Heat {
    let mut heat = hrad_report::Heat::default();
    heat.walls = vec![WallHeat::default(); case.wall_of.iter().max().map_or(0, |&last| last as usize + 1)];
    for (node, &wall) in case.wall_of.iter().enumerate() {
        let wall = &mut heat.walls[wall as usize];
        wall.conducted += flows.conducted[node];
        wall.carried += flows.carried[node];
        wall.supplied += flows.supplied[node];
        wall.lost += flows.lost[node];
    }
    (heat.released, heat.radiated) = (flows.released, -flows.absorbed);
    (heat.conducted_inside, heat.carried_inside) = (flows.conducted_inside, flows.carried_inside);
    heat
}

/// The temperatures that heat had a part in, as given fields: with them a scenario has the same radiation, and no heat.
pub(crate) fn solved_fields(setting: &Setting, Outcome { solution, results, .. }: &Outcome) -> Option<Fields> {
    let (flows, mesh, nodes) = (solution.flows.as_ref()?, setting.mesh, setting.layout.nodes());
    let (media, entries, mut fields) = (setting.media().ok()?, setting.walls().ok()?, Fields::new());
    let is_solved = |temperature| temperature != hrad_solver::Temperature::Equilibrium;
    let on_vertices = |values: &mut dyn Iterator<Item = (u32, f64)>| {
        let mut array = vec![0.0; mesh.vertices.len()];
        values.filter(|value| value.1.is_finite()).for_each(|(vertex, value)| array[vertex as usize] = value);
        Values::On(Site::Vertices, array.into())
    };
    for (region, label) in mesh.regions.iter().enumerate().filter(|&(region, _)| has_heat(media[region])) {
        let own = || (0..nodes.volume.len()).filter(|&node| nodes.volume[node].region as usize == region);
        if own().any(|node| is_solved(flows.volume[node].mean.temperature)) {
            let mut values = own().map(|node| (nodes.volume[node].vertex, solution.nodes[node].temperature));
            fields = fields.region(&label.name, "temperature", on_vertices(&mut values));
        }
    }
    for (wall, label) in mesh.walls.iter().enumerate() {
        if matches!(entries[wall].temperature, Some(Temperature::Equilibrium)) {
            let own =
                nodes.wall.iter().zip(&results.surface.temperature).filter(|(node, _)| node.wall as usize == wall);
            fields = fields.wall(
                &label.name,
                "temperature",
                on_vertices(&mut own.map(|(node, &value)| (node.vertex, value))),
            );
        }
    }
    Some(fields)
}
