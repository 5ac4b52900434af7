//! The entry for a data file: `{ file = "prices.csv", column = "Elm" }`.

use std::path::{Path, PathBuf};

use toml::de::DeValue;

use super::document::{Document, Item};
use crate::error::Result;
use crate::io::{Column, Mark, Reading};

const KEYS: [&str; 7] = [
    "file",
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
}

fn columns(item: &Item) -> Option<Vec<Column>> {
    let column = |item: &Item| match item.get_ref() {
        DeValue::String(name) => Some(Column::Named(name.to_string())),
        DeValue::Integer(place) => usize::from_str_radix(place.as_str(), place.radix())
            .ok()
            .map(Column::At),
        _ => None,
    };
    let items = item
        .get_ref()
        .as_array()
        .map_or(std::slice::from_ref(item), |items| items);
    items
        .iter()
        .map(column)
        .collect::<Option<Vec<_>>>()
        .filter(|columns| !columns.is_empty())
}
