//! The type of an item of a NumPy array, or of a field of its records.

use calamine::{ExcelDateTime, ExcelDateTimeType};

use super::transcript::Cell;

/// NumPy counts from 1970, which is this day of a spreadsheet.
const UNIX_EPOCH: f64 = 25_569.0;
/// The units of `datetime64`, and how many of each make a day.
const TICKS: [(&str, f64); 7] = [
    ("[D]", 1.0),
    ("[h]", 24.0),
    ("[m]", 1440.0),
    ("[s]", 864e2),
    ("[ms]", 864e5),
    ("[us]", 864e8),
    ("[ns]", 864e11),
];

#[derive(Clone, Copy)]
enum Kind {
    Number(fn(u64) -> f64),
    Date {
        ticks_a_day: f64,
    },
    /// Latin-1 or UTF-32, padded with zeros.
    Text {
        character_size: usize,
    },
    Padding,
}

pub struct Dtype {
    kind: Kind,
    /// In bytes.
    pub size: usize,
    is_big_endian: bool,
}

impl Dtype {
    /// From a code such as `<f8`.
    pub fn parse(code: &str) -> Option<Self> {
        let (letter, rest) = code.get(1..)?.split_at_checked(1)?;
        let (count, unit) = rest.split_at(rest.find('[').unwrap_or(rest.len()));
        let count: usize = count.parse().ok()?;
        let kind = match (letter, count) {
            ("f", 8) => Kind::Number(f64::from_bits),
            ("f", 4) => Kind::Number(|bits| f32::from_bits(bits as u32).into()),
            ("f", 2) => Kind::Number(|bits| half::f16::from_bits(bits as u16).into()),
            ("i", 8) => Kind::Number(|bits| bits as i64 as f64),
            ("i", 4) => Kind::Number(|bits| (bits as i32).into()),
            ("i", 2) => Kind::Number(|bits| (bits as i16).into()),
            ("i", 1) => Kind::Number(|bits| (bits as i8).into()),
            ("u", 1 | 2 | 4 | 8) | ("b", 1) => Kind::Number(|bits| bits as f64),
            ("M", 8) => Kind::Date {
                ticks_a_day: TICKS.iter().find(|tick| tick.0 == unit)?.1,
            },
            ("S", 1..) => Kind::Text { character_size: 1 },
            ("U", 1..) => Kind::Text { character_size: 4 },
            ("V", 1..) => Kind::Padding,
            _ => return None,
        };
        let size = match kind {
            Kind::Text { character_size } => count.checked_mul(character_size)?,
            _ => count,
        };
        Some(Self {
            kind,
            size,
            is_big_endian: code.starts_with('>'),
        })
    }

    pub fn is_padding(&self) -> bool {
        matches!(self.kind, Kind::Padding)
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        }
    }

    /// The items in `bytes`, if they are numbers.
    pub fn numbers(&self, bytes: &[u8]) -> Option<Vec<f64>> {
        let Kind::Number(convert) = self.kind else {
            return None;
        };
        Some(
            bytes
                .chunks_exact(self.size)
                .map(|item| convert(self.bits(item)))
                .collect(),
        )
    }

    pub fn cell(&self, item: &[u8]) -> Cell {
        /// NumPy's `NaT`.
        const NO_DATE: i64 = i64::MIN;
        match self.kind {
            Kind::Number(convert) => Cell::Number(convert(self.bits(item))),
            Kind::Date { ticks_a_day } if self.bits(item) as i64 != NO_DATE => {
                let days = UNIX_EPOCH + self.bits(item) as i64 as f64 / ticks_a_day;
                Cell::date(ExcelDateTime::new(days, ExcelDateTimeType::DateTime, false))
            }
            Kind::Text { character_size } => {
                let codes = item
                    .chunks(character_size)
                    .map(|bytes| self.bits(bytes) as u32);
                Cell::Text(
                    codes
                        .take_while(|&code| code != 0)
                        .filter_map(char::from_u32)
                        .collect(),
                )
            }
            _ => Cell::Empty,
        }
    }
}
