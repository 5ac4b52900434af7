//! The names along one axis of a vector or a matrix, such as the header of its file.

use std::sync::Arc;

use crate::error::listed;

/// The default is an axis without labels. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    names: Option<Arc<[String]>>,
    /// The data that they came with. A selection has none, since its order is the user's choice.
    origin: Option<Arc<str>>,
}

impl Labels {
    pub fn new(names: Option<&[String]>, origin: &str) -> Self {
        Self {
            names: names.map(Arc::from),
            origin: Some(origin.into()),
        }
    }

    /// `0,0`, `0,1` and so on, for the elements of a matrix.
    pub fn of_matrix([rows, columns]: [usize; 2]) -> Self {
        let name = |at| format!("{},{}", at / columns, at % columns);
        Self {
            names: Some((0..rows * columns).map(name).collect()),
            origin: None,
        }
    }

    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    pub fn origin(&self) -> Option<&str> {
        self.origin.as_deref()
    }

    pub fn at(&self, positions: impl Iterator<Item = usize>) -> Self {
        let Some(names) = self.names() else {
            return Self::default();
        };
        let chosen: Arc<[String]> = positions.map(|i| names[i].clone()).collect();
        if *chosen == *names {
            self.clone()
        } else {
            Self {
                names: Some(chosen),
                origin: None,
            }
        }
    }

    /// The labels of an axis on which all of `axes` meet: theirs, unless they differ.
    pub fn common<'a>(axes: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut labelled = axes.into_iter().filter(|labels| labels.names.is_some());
        let first = labelled
            .next()
            .filter(|first| labelled.all(|other| first.difference(other).is_none()));
        first.cloned().unwrap_or_default()
    }

    /// The first pair of labels that differ by more than their letter case.
    fn difference<'a>(&'a self, other: &'a Self) -> Option<(&'a String, &'a String)> {
        let mut pairs = self.names()?.iter().zip(other.names()?);
        pairs.find(|(own, theirs)| own != theirs && own.to_lowercase() != theirs.to_lowercase())
    }

    /// What to tell a user whose data pairs these labels with `other`, if they disagree.
    pub fn disagreement(&self, other: &Self) -> Option<String> {
        let mut sides = [(self.origin()?, self), (other.origin()?, other)];
        sides.sort_by_key(|side| side.0);
        let [(first_origin, first), (second_origin, second)] = sides;
        if first_origin == second_origin || first.names()?.len() != second.names()?.len() {
            return None;
        }
        let (own, theirs) = first.difference(second)?;
        Some(format!(
            "the labels of {first_origin} and {second_origin} disagree, first at `{own}` and `{theirs}`, and the \
             numbers are paired by position; `columns = [...]` chooses and orders a file's columns"
        ))
    }

    pub fn position(&self, label: &str) -> Result<usize, String> {
        let names = self
            .names()
            .ok_or("this has no labels, so it takes a number as its index")?;
        let found = names.iter().position(|name| name == label);
        found.ok_or_else(|| format!("there is no label `{label}` among {}", listed(names)))
    }
}
