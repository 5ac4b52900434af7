//! Reads cells as numbers, and tells from all of them what a file's commas and points mean.

use super::cells::{Separator, is_whole, plain_number};
use super::units::Amount;

/// What parts a number's whole from its fraction. The other may part its thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

/// What parts thousands wherever it is found: spaces of every width, and the Swiss apostrophes.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// The cell as a number with this decimal mark, and whether its thousands are parted.
fn read(cell: &str, mark: Mark) -> Option<(f64, bool)> {
    let (whole, fraction) = cell.split_at(cell.find(mark.sign()).unwrap_or(cell.len()));
    let parts = |c: char| c == mark.other().sign() || GAPS.contains(&c);
    let is_parted = whole.contains(parts);
    if !is_parted && mark == Mark::Point {
        return Some((plain_number(cell)?, false));
    }
    let mut groups = whole
        .trim_start_matches(|c: char| !c.is_ascii_digit() && !parts(c))
        .split(parts);
    let leads = groups
        .next()
        .is_some_and(|first| is_whole(first) && first.len() <= 3 && !first.starts_with('0'));
    if is_parted && !(leads && groups.all(|group| is_whole(group) && group.len() == 3)) {
        return None;
    }
    Some((
        plain_number(&(whole.replace(parts, "") + &fraction.replacen(',', ".", 1)))?,
        is_parted,
    ))
}

/// Whether some decimal mark makes the cell a number.
pub fn is_number(cell: &str) -> bool {
    read(cell, Mark::Point)
        .or_else(|| read(cell, Mark::Comma))
        .is_some()
}

/// Whether the cell is a number with a unit, under the `mark` if that is known.
pub fn is_amount(cell: &str, mark: Option<Mark>) -> bool {
    Amount::of(cell).is_some_and(|amount| match mark {
        Some(mark) => read(&amount.number, mark).is_some(),
        None => is_number(&amount.number),
    })
}

/// The row and column of a cell.
pub type Place = (usize, usize);

/// What the cells with one mark in them have shown.
#[derive(Default)]
struct Evidence {
    /// The first cell in which the mark can only be decimal.
    sure: Option<(Place, String)>,
    /// The first cell, such as `1,234`, in which it may also part thousands.
    unsure: Option<(Place, String)>,
    /// Whether the other mark has parted thousands beyond doubt.
    has_thousands: bool,
}

pub struct Decimals {
    separator: Separator,
    /// The mark, if it is known beforehand.
    told: Option<Mark>,
    point: Evidence,
    comma: Evidence,
}

impl Decimals {
    pub fn new(separator: Separator, told: Option<Mark>) -> Self {
        Self {
            separator,
            told,
            point: Evidence::default(),
            comma: Evidence::default(),
        }
    }

    /// Unless the mark is known, the one in a cell such as `1,234` is taken to be decimal for now.
    pub fn number(&mut self, cell: &str, place: Place) -> Result<f64, String> {
        let mut number = |text: &str| match self.told {
            Some(mark) => read(text, mark).map(|(value, _)| value),
            None => self.guess(text, place),
        };
        let value = number(cell).or_else(|| {
            let amount = Amount::of(cell)?;
            Some(amount.value(number(&amount.number)?))
        });
        value.filter(|value| value.is_finite()).ok_or_else(|| {
            match cell.chars().take(40).collect::<String>() {
                shown if shown.is_empty() => "the cell is empty".to_owned(),
                shown if value.is_some() => format!("`{shown}` is not a finite number"),
                shown => format!("`{}` is not a number", shown.escape_debug()),
            }
        })
    }

    fn guess(&mut self, cell: &str, place: Place) -> Option<f64> {
        if let Some(value) =
            plain_number(cell).filter(|_| self.point.sure.is_some() || !cell.contains('.'))
        {
            return Some(value);
        }
        let by_point = read(cell, Mark::Point);
        let by_comma = read(cell, Mark::Comma);
        let mark = match (by_point, by_comma) {
            (Some(_), Some(_)) if cell.contains(',') => Mark::Comma,
            (Some(_), _) => Mark::Point,
            (None, _) => Mark::Comma,
        };
        let (value, is_parted) = if mark == Mark::Point {
            by_point?
        } else {
            by_comma?
        };
        if cell.contains(['.', ',']) {
            let evidence = if mark == Mark::Point {
                &mut self.point
            } else {
                &mut self.comma
            };
            evidence.has_thousands |= is_parted && cell.contains(mark.other().sign());
            let first = if by_point.is_some() && by_comma.is_some() {
                &mut evidence.unsure
            } else {
                &mut evidence.sure
            };
            first.get_or_insert_with(|| (place, cell.to_owned()));
        }
        Some(value)
    }

    /// The mark with which the cells must be read again, if a guess was wrong; or else a cell that
    /// stays ambiguous, and why.
    pub fn verdict(self) -> Result<Option<Mark>, (Place, String)> {
        let Self {
            separator,
            point,
            comma,
            ..
        } = self;
        let Some((place, cell)) = comma.sure.as_ref().or(comma.unsure.as_ref()) else {
            return Ok(None);
        };
        // Semicolons are what a spreadsheet saves where the comma is decimal.
        let favours_comma = separator == Separator::Sign(';');
        let reason = match (&point.sure, &point.unsure, &comma.sure) {
            (None, None, Some(_)) => return Ok(None),
            (None, None, None) if favours_comma => return Ok(None),
            (None, None, None) => "the comma may separate thousands",
            (Some(_), _, None) if point.has_thousands || !favours_comma => {
                return Ok(Some(Mark::Point));
            }
            (None, Some(_), Some(_)) if comma.has_thousands => return Ok(Some(Mark::Comma)),
            _ => "other cells use a decimal point",
        };
        Err((
            *place,
            format!("`{cell}` is ambiguous, since {reason}; write numbers like 1234.5"),
        ))
    }
}
