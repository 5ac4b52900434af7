//! The library's one error type.

use std::any::Any;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// What went wrong, in the terms a caller can act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A problem, option, path or input file is wrong, or past a limit.
    Input,
    /// No suitable adapter was found, or the device failed.
    Device,
    /// A file could not be written.
    Output,
    /// A user's [`Model`](crate::Model) reported a failure.
    Model,
    /// The run has nothing to give: no start was finite or feasible, or the front is empty.
    NoResult,
    /// The run needs more memory than it can have.
    Memory,
}

/// An error whose message names the cause and the place.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    line: Option<usize>,
    /// What the run had finished. Its type belongs to a layer above this one.
    pub(crate) partial: Option<Arc<dyn Any + Send + Sync>>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line of the problem file, table or shader at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            line: None,
            partial: None,
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn device(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Device, message)
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::new(
            ErrorKind::Output,
            format!("cannot write {}: {cause}", path.display()),
        )
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    /// An input error that quotes the line of `text` holding `span`, and marks the spot.
    pub(crate) fn at(origin: &str, text: &str, span: Range<usize>, message: impl Display) -> Self {
        /// Characters shown on either side of the spot, so that a long formula stays readable.
        const CONTEXT: usize = 70;
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&i| text.is_char_boundary(i));
        let start = boundary(span.start).unwrap_or(0);
        let end = boundary(span.end).unwrap_or(0).max(start);
        let line_start = text[..start].rfind('\n').map_or(0, |i| i + 1);
        let line_end = text[start..]
            .find(['\r', '\n'])
            .map_or(text.len(), |i| start + i);
        let line = text[..start].matches('\n').count() + 1;
        let column = text[line_start..start].chars().count();
        let hidden = column.saturating_sub(CONTEXT);
        let shown: String = (text[line_start..line_end]
            .chars()
            .skip(hidden)
            .take(2 * CONTEXT))
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
        let marks = "^".repeat(
            text[start..end.min(line_end)]
                .chars()
                .count()
                .clamp(1, CONTEXT),
        );
        let gutter = " ".repeat(line.to_string().len());
        let indent = " ".repeat(column - hidden);
        Self::input(format!(
            "{message}\n{gutter}--> {origin}:{line}:{}\n{line} | {shown}\n{gutter} | {indent}{marks}",
            column + 1
        ))
        .on_line(line)
    }
}

/// "; did you mean `x`?" for the known name that `word` is a likely slip for, or nothing.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// No one mistypes a longer name by a letter or two, and comparing it would be slow.
    const LONGEST: usize = 256;
    let word: String = word.to_lowercase().chars().take(LONGEST).collect();
    // One or two changes turn any short name into another.
    let slips = |name: &str| match word.chars().count().max(name.chars().count()) {
        ..=2 => 0,
        3..=6 => 1,
        _ => 2,
    };
    known
        .into_iter()
        .filter(|name| name.len() <= LONGEST)
        .map(|name| {
            (
                strsim::damerau_levenshtein(&word, &name.to_lowercase()),
                name,
            )
        })
        .filter(|&(distance, name)| distance <= slips(name))
        .min_by_key(|&(distance, name)| (distance, !name.starts_with(&word), name))
        .map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}

/// The first few of `names`, for a message.
pub(crate) fn listed(names: &[String]) -> String {
    const SHOWN: usize = 8;
    let first: Vec<String> = names
        .iter()
        .take(SHOWN)
        .map(|name| format!("`{}`", name.escape_debug()))
        .collect();
    first.join(", ") + if names.len() > SHOWN { ", ..." } else { "" }
}

/// The one of `choices` that is displayed as `name`.
pub(crate) fn choose<T: Copy + Display>(what: &str, name: &str, choices: &[T]) -> Result<T> {
    let names: Vec<String> = choices.iter().map(T::to_string).collect();
    let found = names
        .iter()
        .position(|known| known.eq_ignore_ascii_case(name));
    found.map(|index| choices[index]).ok_or_else(|| {
        let hint = suggest(name, names.iter().map(String::as_str));
        Error::input(format!(
            "unknown {what} `{name}` (known: {}){hint}",
            names.join(", ")
        ))
    })
}
