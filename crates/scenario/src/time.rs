//! Moments, and spans of time.

use std::fmt;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, SecondsFormat, TimeDelta};

use crate::Error;
use crate::document::{Node, Value};
use crate::suggest::excerpt;

/// The most steps in a span: a year of minutes, and some.
const MAX_STEPS: i64 = 1_000_000;
/// The years for which the Earth's rotation is known or forecast.
const YEARS: std::ops::RangeInclusive<i32> = 1..=2999;

/// A moment, with the offset from UTC in which it was written. It prints as in RFC 3339.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time(DateTime<FixedOffset>);

impl Time {
    /// The seconds since the start of 1970 in UTC.
    pub fn seconds(self) -> f64 {
        self.0.timestamp_millis() as f64 / 1e3
    }

    pub(crate) fn read(node: &Node) -> Result<Self, Error> {
        const EXAMPLE: &str = "2026-06-21T12:00:00+02:00";
        let (Value::Date(text) | Value::Text(text)) = &node.value else {
            return Err(node.expected(&format!("a date and a time, such as {EXAMPLE}")));
        };
        let mut text = text.trim().to_uppercase().replacen(' ', "T", 1);
        if text.get(13..14) == Some(":") && text.get(16..17) != Some(":") && text.is_char_boundary(16) {
            text.insert_str(16, ":00");
        }
        let cause = match DateTime::parse_from_rfc3339(&text) {
            Ok(time) if YEARS.contains(&time.year()) => return Ok(Self(time)),
            Ok(_) => format!("the year must be from {} to {}", YEARS.start(), YEARS.end()),
            Err(_) if text.parse::<NaiveDateTime>().is_ok() => format!(
                "the time has no offset from UTC, so it could be anywhere's: write {text}Z for UTC, or add the local \
                 offset, as in {text}+01:00"
            ),
            Err(_) if text.parse::<NaiveDate>().is_ok() => {
                format!("this is a date alone: add a time and its offset from UTC, as in {text}T12:00:00+01:00")
            }
            Err(_) => {
                format!("`{}` is not a date and a time with an offset from UTC, such as {EXAMPLE}", excerpt(&text))
            }
        };
        Err(node.place.error(cause))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

/// The time between two moments, in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    from: Time,
    to: Time,
    every: TimeDelta,
}

impl Span {
    /// Its start, the moment after each step, and its end, to which the last step is shortened. All have the start's offset.
    pub fn times(&self) -> Vec<Time> {
        let (from, to) = (self.from.0, self.to.0.with_timezone(self.from.0.offset()));
        let steps = std::iter::successors(Some(from), |time| time.checked_add_signed(self.every));
        steps.take_while(|&time| time < to).chain([to]).map(Time).collect()
    }

    pub(crate) fn read(node: &Node) -> Result<Self, Error> {
        let section = node.section(&["from", "to", "every"])?;
        let (end, step) = (section.required("to")?, section.required("every")?);
        let (from, to) = (Time::read(section.required("from")?)?, Time::read(end)?);
        let length = (to.0 - from.0).num_milliseconds();
        if length <= 0 {
            return Err(end.place.error(format!("must be after `from`, but is {to} and `from` is {from}")));
        }
        let every = step.text().ok().and_then(|text| TimeDelta::from_std(humantime::parse_duration(text).ok()?).ok());
        let every = every.ok_or_else(|| step.expected("a length of time, such as \"15min\" or \"1h\""))?;
        if every < TimeDelta::seconds(1) {
            return Err(step.place.error("must be at least a second"));
        }
        match length / every.num_milliseconds() {
            steps if steps > MAX_STEPS => {
                Err(step.place.error(format!("this makes {steps} steps, and the limit is {MAX_STEPS}")))
            }
            _ => Ok(Self { from, to, every }),
        }
    }
}
