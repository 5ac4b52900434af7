//! Recognises a series of dates, and its direction.

use std::ops::RangeInclusive;

pub const YEARS: RangeInclusive<u32> = 1800..=2200;
/// The orders in which people write year, month and day. A time may follow a full date.
const ORDERS: [&str; 7] = ["ymd", "dmy", "mdy", "ym", "my", "md", "y"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// Letters within a date that do not decide its order: those of times, and `Q` and `M` as in `2024Q1`.
const FILLERS: [&str; 7] = ["t", "z", "utc", "am", "pm", "q", "m"];
/// A year of two digits lies in this century below this, as POSIX has it.
const CENTURY_PIVOT: u32 = 69;
/// So many cells tell what a column holds.
const SAMPLE: usize = 1000;

enum Field<'a> {
    Digits(&'a str),
    Month(u32),
}

/// The runs of digits and the names of months. `None` if the cell has other words.
fn fields(cell: &str) -> Option<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    let mut rest = cell;
    while let Some(start) = rest.find(char::is_alphanumeric) {
        rest = &rest[start..];
        let is_digits = rest.starts_with(char::is_numeric);
        let ends = |c: char| !c.is_alphanumeric() || c.is_numeric() != is_digits;
        let (run, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        rest = after;
        let word = run.to_lowercase();
        if is_digits {
            fields.push(Field::Digits(run));
        } else if !FILLERS.contains(&word.as_str()) {
            let is_named = |month: &&str| word.len() >= 3 && month.starts_with(&word);
            fields.push(Field::Month(MONTHS.iter().position(is_named)? as u32 + 1));
        }
    }
    Some(fields)
}

/// The fields of a date such as `20240131`, whose year has four digits and the others two.
fn cut<'a>(mut digits: &'a str, order: &str) -> Option<Vec<Field<'a>>> {
    let mut parts = order.chars();
    let mut fields = Vec::new();
    while !digits.is_empty() {
        let (field, rest) =
            digits.split_at_checked(if parts.next() == Some('y') { 4 } else { 2 })?;
        fields.push(Field::Digits(field));
        digits = rest;
    }
    Some(fields)
}

/// The year, month, day and any time of a cell that is written in this `order`.
fn parse(cell: &str, order: &str) -> Option<Vec<u32>> {
    let mut fields = fields(cell)?;
    if let [Field::Digits(digits)] = fields[..] {
        fields = cut(digits, order)?;
    }
    let is_full = order.len() == 3;
    let has_name = fields.iter().any(|field| matches!(field, Field::Month(_)));
    let (date, time) = fields.split_at_checked(order.len())?;
    // Without a month's name, two short numbers may be anything.
    if !(is_full || time.is_empty()) || (order == "md" && !has_name) {
        return None;
    }
    let may_have_short_year = !order.starts_with('y') && (is_full || has_name);
    let mut key = vec![0; 3];
    for (part, field) in order.chars().zip(date) {
        let (value, digits) = match *field {
            Field::Month(month) if part == 'm' => (month, 0),
            Field::Month(_) => return None,
            Field::Digits(digits) => (digits.parse().ok()?, digits.len()),
        };
        match part {
            'y' if digits == 2 && may_have_short_year => {
                key[0] = value + if value < CENTURY_PIVOT { 2000 } else { 1900 };
            }
            'y' if YEARS.contains(&value) => key[0] = value,
            'm' if (1..=12).contains(&value) => key[1] = value,
            'd' if (1..=31).contains(&value) => key[2] = value,
            _ => return None,
        }
    }
    for field in time {
        let Field::Digits(digits) = field else {
            return None;
        };
        key.push(digits.parse().ok()?);
    }
    Some(key)
}

pub fn is_date(cell: &str) -> bool {
    ORDERS.iter().any(|order| parse(cell, order).is_some())
}

/// Cells that are all dates.
pub struct Dates {
    /// The dates under each order that fits every cell.
    readings: Vec<Vec<Vec<u32>>>,
}

impl Dates {
    pub fn of(cells: impl Iterator<Item = impl AsRef<str>>) -> Option<Self> {
        let mut readings = Vec::from(ORDERS.map(|order| (order, Vec::new())));
        for cell in cells.take(SAMPLE) {
            readings.retain_mut(|(order, dates)| {
                parse(cell.as_ref(), order)
                    .map(|date| dates.push(date))
                    .is_some()
            });
            if readings.is_empty() {
                return None;
            }
        }
        let readings = readings.into_iter().map(|(_, dates)| dates).collect();
        Some(Self { readings })
    }

    /// Whether the newest come first, however day and month are meant.
    pub fn run_backwards(&self) -> bool {
        /// Some steps go forwards even so, where one series follows another.
        const MAJORITY: usize = 3;
        self.readings.iter().all(|dates| {
            let back = dates.windows(2).filter(|pair| pair[1] < pair[0]).count();
            let forth = dates.windows(2).filter(|pair| pair[1] > pair[0]).count();
            back > MAJORITY * forth
        })
    }
}
