//! The sun, its times, and the walls that let it pass.

use hrad_scenario::{Course, Error, Fields, Passage, Scenario};

use crate::{assert_refused, boxed};

fn course(keys: &str) -> Result<Course, Error> {
    Ok(boxed(&format!("[sun]\nflux = 1\n{keys}"))?.sun.unwrap().course)
}

#[test]
fn a_local_time_needs_its_offset() {
    let seconds = |time: &str| match course(&format!("time = {time}")).unwrap() {
        Course::At(time) => time.seconds(),
        other => panic!("{other:?}"),
    };
    for time in ["2026-06-21T10:00:00Z", "2026-06-21 12:00:00+02:00", "'2026-06-21T03:00-07:00'"] {
        assert_eq!(seconds(time), 1_782_036_000.0, "{time}");
    }
    assert_refused(course("time = 2026-06-21T10:00:00"), "s.toml:4: sun.time: the time has no offset from UTC");
    assert_refused(course("time = 2026-06-21"), "a date alone");
    assert_refused(course("time = 'é noon today'"), "is not a date and a time");
    assert_refused(course("time = 2026-06-21T10:00:00Z\nazimuth = 3"), "a time gives both angles");
    assert_refused(course("zenith = 30"), "`azimuth` is missing");
}

#[test]
fn a_span_has_both_its_ends() {
    let span = |to: &str, every: &str| {
        course(&format!("times = {{ from = 2026-01-01T08:00:00+01:00, to = {to}, every = {every} }}"))
    };
    let Ok(Course::Over(found)) = span("2026-01-01T08:00:00Z", "'25min'") else { panic!() };
    let times: Vec<String> = found.times().iter().map(|time| time.to_string()[11..].to_owned()).collect();
    assert_eq!(times, ["08:00:00+01:00", "08:25:00+01:00", "08:50:00+01:00", "09:00:00+01:00"]);
    assert_refused(span("2026-01-01T07:00:00Z", "'1h'"), "must be after `from`");
    assert_refused(span("2026-01-02T07:00:00Z", "15"), "expected a length of time");
    assert_refused(span("2027-01-02T07:00:00Z", "'1s'"), "the limit is 1000000");
}

#[test]
fn a_caller_changes_some_keys_of_the_sun() {
    let scenario = boxed("sun = { flux = 5, zenith = 10, azimuth = 20 }").unwrap();
    let with = |fields: Fields| scenario.with_fields(&fields, &[], &[], [0; 3]).map(|found| found.sun.unwrap());
    let sun = with(Fields::new().sun("azimuth", 30)).unwrap();
    assert_eq!((sun.flux, sun.course), (5.0, Course::Angles { zenith: 10.0, azimuth: 30.0 }));
    assert_refused(with(Fields::new().sun("zenith", f64::NAN)), "argument `sun`");
}

#[test]
fn one_entry_names_both_walls_of_a_pair_and_a_terrain_has_one_key_for_its_sides() {
    let names = ["xmin", "xmax", "ymin", "ymax", "top"].map(|name| (name, None));
    let passages = |scenario: Result<Scenario, Error>| -> Vec<Passage> {
        scenario.unwrap().walls(&names).unwrap().iter().map(|wall| wall.passage.clone()).collect()
    };
    let with = |name: &str| Passage::Periodic(name.into());
    let text = "[walls]\nxmax.periodic = 'xmin'\nymin.diffuse = 0\nymax = { temperature = 3, open = true }";
    assert_eq!(passages(boxed(text)), [with("xmax"), with("xmin"), Passage::Closed, Passage::Open, Passage::Open]);
    assert_refused(boxed("walls = { a.periodic = 'b', b.mirror = 1 }"), "walls.b: this wall is periodic with `a`");
    assert_refused(boxed("walls.a = { periodic = 'b', mirror = 1 }"), "takes no other key");
    assert_refused(boxed("walls.a.periodic = 'a'"), "with itself");
    assert_refused(boxed("walls.default.periodic = 'a'"), "each by its own name");

    let terrain = "mesh.terrain = { height = 0, min = [0, 0], max = [1, 1], cells = [2, 2], top = 1, layers = 2, \
                   sides = 'continued' }\nwalls = { xmin.periodic = 'xmax', default.diffuse = 1 }";
    let expected = [with("xmax"), with("xmin"), Passage::Continued, Passage::Continued, Passage::Closed];
    assert_eq!(passages(Scenario::parse(terrain, "s.toml".as_ref())), expected);
}
