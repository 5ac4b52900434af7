//! Tells a file's format from its bytes, and gives an array or the text of a table.

use std::borrow::Cow;
use std::path::Path;

use super::cells::Separator;
use super::decimals::Mark;
use super::delimited::Told;
use super::grid::Grid;
use super::npy;
use super::text::decode;
use super::transcript::{SEPARATOR, Transcript};
use super::workbook::{self, Choice};
use crate::error::{Error, Result, listed};

pub enum Source<'a> {
    Array(Grid),
    Text(Text<'a>),
}

pub struct Text<'a> {
    /// How messages name it.
    pub origin: String,
    pub text: Cow<'a, str>,
    /// What the format settles.
    pub told: Told<'static>,
}

impl<'a> Source<'a> {
    /// `sheet` and `decimal` are what the user said. Adds to `notes` if another sheet may have been meant.
    pub fn of(
        bytes: &'a [u8],
        path: &Path,
        sheet: Option<&Choice>,
        decimal: Option<Mark>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let origin = path.display().to_string();
        let refuse = |why: String| Error::input(format!("{origin}: {why}"));
        if workbook::is_workbook(bytes) {
            let sheet = workbook::read(bytes, sheet, decimal).map_err(refuse)?;
            if !sheet.others.is_empty() {
                notes.push(format!(
                    "{origin} is read from its sheet `{0}`, though it also has {1}; `sheet = \"{0}\"` settles it",
                    sheet.name,
                    listed(&sheet.others)
                ));
            }
            let origin = format!("{origin} (sheet `{}`)", sheet.name);
            return Ok(Self::transcribed(origin, sheet.transcript, None));
        }
        if sheet.is_some() {
            return Err(refuse(
                "it is not a workbook, so it takes no `sheet`".into(),
            ));
        }
        if !bytes.starts_with(npy::MAGIC) {
            let text = decode(bytes, &origin)?;
            let told = Told {
                decimal,
                ..Told::default()
            };
            return Ok(Self::Text(Text { origin, text, told }));
        }
        Ok(match npy::parse(bytes).map_err(refuse)? {
            npy::Array::Numbers { values, flat } => {
                Self::Array(Grid::of_array(values, flat, origin))
            }
            npy::Array::Records(transcript) => Self::transcribed(origin, transcript, Some(true)),
        })
    }

    fn transcribed(origin: String, transcript: Transcript, header: Option<bool>) -> Self {
        let told = Told {
            separator: Some(Separator::Sign(SEPARATOR)),
            decimal: transcript.decimal,
            header,
            ..Told::default()
        };
        Self::Text(Text {
            origin,
            text: transcript.text.into(),
            told,
        })
    }
}
