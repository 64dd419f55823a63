//! Where the sun is, and for how long.

use hrad_report::{Moment, Sunlight};
use hrad_scenario::{Course, Time};
use rayon::prelude::*;

use crate::error::Result;
use crate::physics::Setting;

const HOUR: f64 = 3600.0;

/// The sun's flux, its site and its course.
pub(super) fn outline(setting: &Setting, sun: &hrad_scenario::Sun) -> Result<Sunlight> {
    let mut outline = Sunlight::default();
    (outline.flux, outline.north) = (sun.flux, sun.north.unwrap_or(0.0));
    let times = match sun.course {
        Course::At(time) => vec![time],
        Course::Over(span) => span.times(),
        Course::Angles { zenith, azimuth } => {
            let mut moment = Moment::default();
            (moment.zenith, moment.azimuth) = (zenith, azimuth);
            outline.course.push(moment);
            return Ok(outline);
        }
        _ => return Err(sun.place.error("this course of the sun is not known").into()),
    };
    let (min, max) = setting.mesh.bounds();
    let middle =
        setting.placement.and_then(|placement| placement.on_globe([0, 1].map(|axis| 0.5 * (min[axis] + max[axis]))));
    let [Some(longitude), Some(latitude)] =
        [(sun.longitude, 0), (sun.latitude, 1)].map(|(given, axis)| given.or(middle.map(|(site, _)| site[axis])))
    else {
        let cause = "a time needs `latitude` and `longitude`, since the mesh is not a terrain in degrees or on a known projection";
        return Err(sun.place.error(cause).into());
    };
    outline.site = Some([longitude, latitude]);
    outline.north = sun.north.or(middle.map(|(_, north)| north)).unwrap_or(0.0);
    let moment = |time: &Time| {
        let mut moment = Moment::default();
        [moment.zenith, moment.azimuth] =
            hrad_sun::position(time.seconds(), [longitude, latitude]).ok_or_else(|| {
                sun.place
                    .error(format!("the sun has no place at {time}, at longitude {longitude} and latitude {latitude}"))
            })?;
        (moment.time, moment.hours) = (Some(time.to_string()), (time.seconds() - times[0].seconds()) / HOUR);
        Ok(moment)
    };
    outline.course = times.par_iter().map(moment).collect::<Vec<Result<_>>>().into_iter().collect::<Result<_>>()?;
    outline.hours = outline.course.last().map(|last| last.hours).filter(|&hours| hours > 0.0);
    Ok(outline)
}

/// The unit vector toward the sun at one step, in the mesh's frame.
pub(super) fn toward(outline: &Sunlight, step: usize) -> [f64; 3] {
    hrad_sun::direction(outline.course[step].zenith, outline.course[step].azimuth + outline.north)
}

/// The steps at which the sun is up, each with its share of the time by the trapezoid rule.
pub(super) fn daylight(outline: &Sunlight) -> Vec<(usize, f64)> {
    let (course, last) = (&outline.course, outline.course.len() - 1);
    let around = |step: usize| 0.5 * (course[last.min(step + 1)].hours - course[step.saturating_sub(1)].hours);
    let steps = (0..=last).filter(|&step| toward(outline, step)[2] > 0.0);
    steps.map(|step| (step, outline.hours.map_or(1.0, |hours| around(step) / hours))).collect()
}
