//! The TOML text of a problem file, with errors that point into it.

use std::fmt::Display;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, suggest};
use crate::formula::{Link, Mistake, Scope, Value, is_minus};

pub type Item<'a> = Spanned<DeValue<'a>>;

/// A key and its value.
pub struct Entry<'a> {
    pub name: &'a str,
    pub span: Range<usize>,
    pub item: &'a Item<'a>,
}

pub struct Document<'a> {
    origin: &'a str,
    text: String,
}

impl<'a> Document<'a> {
    pub fn new(origin: &'a str, text: &str) -> Self {
        Self {
            origin,
            text: plain_punctuation(text.trim_start_matches('\u{feff}')),
        }
    }

    pub fn parse(&self) -> Result<Spanned<DeTable<'_>>> {
        DeTable::parse(&self.text).map_err(|error| {
            let message = match error.message().trim() {
                deep if deep.contains("recurs") => "nesting passes the limit of the TOML reader",
                other => other,
            };
            self.error(
                error.span().unwrap_or(0..0),
                format!("this is not valid TOML: {message}"),
            )
        })
    }

    pub fn error(&self, span: Range<usize>, message: impl Display) -> Error {
        Error::at(self.origin, &self.text, span, message)
    }

    /// The entries of `table` in written order. If `keys` is not empty, no others are allowed.
    pub fn entries<'t>(&self, table: &'t DeTable<'t>, keys: &[&str]) -> Result<Vec<Entry<'t>>> {
        let entry = |(key, item): (&'t Spanned<std::borrow::Cow<'t, str>>, &'t Item<'t>)| {
            let name: &str = key.get_ref();
            if keys.is_empty() || keys.contains(&name) {
                return Ok(Entry {
                    name,
                    span: key.span(),
                    item,
                });
            }
            let hint = suggest(name, keys.iter().copied());
            let known = keys.join(", ");
            Err(self.error(
                key.span(),
                format!("unknown key `{name}` (known here: {known}){hint}"),
            ))
        };
        let mut entries = table.iter().map(entry).collect::<Result<Vec<_>>>()?;
        entries.sort_by_key(|entry| entry.span.start);
        Ok(entries)
    }

    /// The entries of an item that must be a table like `example`.
    pub fn table<'t>(
        &self,
        item: &'t Item<'t>,
        keys: &[&str],
        example: &str,
    ) -> Result<Vec<Entry<'t>>> {
        match item.get_ref() {
            DeValue::Table(table) => self.entries(table, keys),
            _ => Err(self.error(item.span(), format!("expected a table such as {example}"))),
        }
    }

    /// A number or a formula.
    pub fn value(&self, item: &Item, scope: &mut Scope) -> Result<Value> {
        let number = match item.get_ref() {
            DeValue::String(formula) => {
                return scope
                    .formula(formula)
                    .map_err(|mistake| self.mistake(item, formula, mistake));
            }
            _ => self.number(item)?,
        };
        Ok(Value::Scalar(scope.graph.constant(number)))
    }

    /// The relations of the constraint in `entry`.
    pub fn constraint(&self, entry: &Entry, scope: &mut Scope) -> Result<Vec<Link>> {
        let named = |message: &str| format!("the constraint `{}`: {message}", entry.name);
        let Some(text) = entry.item.get_ref().as_str() else {
            return Err(self.error(
                entry.item.span(),
                named("expected a relation in quotes, such as \"a + b <= 1\""),
            ));
        };
        scope.constraint(text).map_err(|mistake| {
            self.mistake(
                entry.item,
                text,
                Mistake {
                    message: named(&mistake.message),
                    ..mistake
                },
            )
        })
    }

    /// The error for a mistake in `formula`, which is the string `item`.
    fn mistake(&self, item: &Item, formula: &str, mistake: Mistake) -> Error {
        // Escapes shift positions; the whole string is marked then.
        let written = &self.text[item.span()];
        let start = written[1..]
            .find(formula)
            .map(|at| item.span().start + 1 + at);
        let span = start.map(|at| at + mistake.span.start..at + mistake.span.end);
        self.error(span.unwrap_or(item.span()), mistake.message)
    }

    pub fn number(&self, item: &Item) -> Result<f64> {
        let number = match item.get_ref() {
            DeValue::Integer(whole) if whole.radix() != 10 => {
                u64::from_str_radix(whole.as_str(), whole.radix())
                    .ok()
                    .map(|value| value as f64)
            }
            DeValue::Integer(whole) => whole.as_str().parse().ok(),
            DeValue::Float(real) => real.as_str().parse().ok(),
            _ => None,
        };
        let message = "expected a number, or a formula in quotes";
        number
            .filter(|value| !value.is_nan())
            .ok_or_else(|| self.error(item.span(), message))
    }
}

/// Undoes what editors and papers do to line ends, quotes, spaces and minus signs. Strings and
/// comments keep their characters.
fn plain_punctuation(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut plain = String::with_capacity(text.len());
    let mut rest = text.as_str();
    while let Some(c) = rest.chars().next() {
        let kept = match c {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => string_length(rest),
            _ => 0,
        };
        if kept > 0 {
            plain.push_str(&rest[..kept]);
        } else {
            plain.push(match c {
                '“' | '”' => '"',
                '\u{a0}' | '\u{2009}' | '\u{202f}' => ' ',
                _ if is_minus(c) => '-',
                _ => c,
            });
        }
        rest = &rest[kept.max(c.len_utf8())..];
    }
    plain
}

/// The length of the TOML string that `text` starts with, quotes included.
fn string_length(text: &str) -> usize {
    let quote = &text[..if text.starts_with("\"\"\"") || text.starts_with("'''") {
        3
    } else {
        1
    }];
    let mut characters = text.char_indices().skip(quote.len());
    while let Some((at, c)) = characters.next() {
        if text[at..].starts_with(quote) {
            return at + quote.len();
        }
        if c == '\\' && quote.starts_with('"') {
            characters.next();
        }
    }
    text.len()
}
