//! The entry for a data file: `{ file = "prices.csv", column = "Elm" }`.

use std::path::{Path, PathBuf};

use toml::de::DeValue;

use super::document::{Document, Item};
use crate::error::Result;
use crate::io::{Choice, Mark, Reading, extension};

const KEYS: [&str; 8] = [
    "file",
    "sheet",
    "column",
    "columns",
    "header",
    "index",
    "decimal",
    "skip_blank_lines",
];
const EXAMPLE: &str = "{ file = \"data.csv\" }";

pub struct DataFile {
    pub path: PathBuf,
    pub reading: Reading,
}

impl DataFile {
    pub fn new(document: &Document, item: &Item, folder: &Path) -> Result<Self> {
        let mut path = None;
        let mut reading = Reading::default();
        for entry in document.table(item, &KEYS, EXAMPLE)? {
            let value = entry.item.get_ref();
            let expected = |what: &str| {
                document.error(entry.item.span(), format!("`{}` takes {what}", entry.name))
            };
            let flag = || {
                value
                    .as_bool()
                    .map(Some)
                    .ok_or_else(|| expected("`true` or `false`"))
            };
            match entry.name {
                "file" => {
                    path = Some(
                        folder.join(value.as_str().ok_or_else(|| expected("a path in quotes"))?),
                    )
                }
                "sheet" => {
                    let wanted = "a name in quotes or a place counted from 0";
                    reading.sheet = Some(choice(entry.item).ok_or_else(|| expected(wanted))?);
                }
                "header" => reading.header = flag()?,
                "index" => reading.index = flag()?,
                "skip_blank_lines" => reading.skip_blank_lines = flag()?,
                "decimal" => {
                    reading.decimal = Some(match value.as_str() {
                        Some(".") => Mark::Point,
                        Some(",") => Mark::Comma,
                        _ => return Err(expected("\".\" or \",\"")),
                    });
                }
                _ if reading.columns.is_some() => {
                    return Err(document.error(entry.span, "give `column` or `columns`, not both"));
                }
                _ => {
                    let wanted = "a name in quotes or a place counted from 0, or a list of them";
                    reading.columns = Some(columns(entry.item).ok_or_else(|| expected(wanted))?);
                }
            }
        }
        let path =
            path.ok_or_else(|| document.error(item.span(), format!("expected {EXAMPLE}")))?;
        Ok(Self { path, reading })
    }

    /// Another file, read with the keys of the `written` entry. A table may stand in for a workbook.
    pub fn replacing(written: Option<Self>, path: &Path) -> Self {
        let mut reading = written.map(|file| file.reading).unwrap_or_default();
        reading
            .sheet
            .take_if(|_| !extension(path).starts_with("xls"));
        Self {
            path: path.to_owned(),
            reading,
        }
    }

    /// How a note names it. Two sheets of one workbook are two sources of labels.
    pub fn origin(&self) -> String {
        let path = self.path.display();
        match &self.reading.sheet {
            Some(Choice::Named(name)) => format!("{path} (sheet `{name}`)"),
            Some(Choice::At(place)) => format!("{path} (sheet {place})"),
            None => path.to_string(),
        }
    }
}

fn choice(item: &Item) -> Option<Choice> {
    match item.get_ref() {
        DeValue::String(name) => Some(Choice::Named(name.to_string())),
        DeValue::Integer(place) => usize::from_str_radix(place.as_str(), place.radix())
            .ok()
            .map(Choice::At),
        _ => None,
    }
}

fn columns(item: &Item) -> Option<Vec<Choice>> {
    let items = item
        .get_ref()
        .as_array()
        .map_or(std::slice::from_ref(item), |items| items);
    items
        .iter()
        .map(choice)
        .collect::<Option<Vec<_>>>()
        .filter(|columns| !columns.is_empty())
}
