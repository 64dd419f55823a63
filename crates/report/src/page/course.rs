//! The course of the sun and of the probes' light, for some days of a span.

use serde_json::{Value, json};

use super::curves::thin;
use super::pack;
use crate::{Sample, Series, Sunlight};

const MOST_PROBES: usize = 8;
/// A span of up to so many hours is drawn whole, and a longer one by days.
const WHOLE: f64 = 72.0;
/// The most days, and the most steps in all.
const MOST: [usize; 2] = [13, 1500];

/// For one of a page's `runs`; `None` for a single moment.
pub(super) fn course(sun: &Sunlight, probes: &[Sample], runs: usize) -> Option<Value> {
    let time = |step: usize| sun.course[step].time.as_deref().unwrap_or_default();
    let steps: Vec<usize> = (0..sun.course.len()).collect();
    let mut days: Vec<&[usize]> = steps.chunk_by(|&a, &b| time(a).get(..10) == time(b).get(..10)).collect();
    days.retain(|day| day.len() > 2);
    if sun.hours? <= WHOLE || days.is_empty() {
        days = vec![&steps];
    }
    let (days, series): (Vec<_>, Vec<_>) = (thin(&days, MOST[0]).collect(), thin(&sun.series, MOST_PROBES).collect());
    let day = |&(_, steps): &(usize, &&[usize])| {
        let steps: Vec<usize> = thin(steps, MOST[1] / days.len() / runs).map(|(_, &step)| step).collect();
        let field =
            |read: &dyn Fn(usize) -> f64| pack::field(&steps.iter().map(|&step| read(step)).collect::<Vec<_>>());
        let each = |part: fn(&Series) -> &[f64]| -> Value {
            series.iter().map(|(_, series)| field(&|step| part(series)[step])).collect()
        };
        let first = time(steps[0]);
        let number = |at: usize| first.get(at..at + 2).and_then(|digits| digits.parse::<f64>().ok()).unwrap_or(0.0);
        let start = number(11) + number(14) / 60.0 + number(17) / 3600.0 - sun.course[steps[0]].hours;
        json!({
            "date": first.get(..10),
            "zone": format!("UTC{}", first.get(first.len().saturating_sub(6)..).filter(|_| !first.ends_with('Z')).unwrap_or("")),
            "hours": field(&|step| start + sun.course[step].hours),
            "height": field(&|step| (90.0 - sun.course[step].zenith).max(0.0)),
            "total": each(|series| &series.total),
            "direct": each(|series| &series.direct),
        })
    };
    let probe = |&(index, _): &(usize, _)| json!({ "number": index + 1, "point": probes[index].point, "onWall": sun.direct_samples[index].1.is_some() });
    Some(
        json!({ "days": days.iter().map(day).collect::<Value>(), "probes": series.iter().map(probe).collect::<Value>() }),
    )
}
