//! Sorts the lines of a text into comments, blanks, a footer, and those that hold the table.

use super::cells::{Separator, fold, is_hedged, is_spreadsheet_error, looks_numeric};
use super::dates::is_date;

/// A line that holds something, and its number in the file. Its quoted cells may hold line breaks.
pub type Line<'a> = (usize, &'a str);

/// How pandas and Python's `csv` write an empty cell that is alone in its row.
const LONE_EMPTY_CELL: &str = "\"\"";
const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// Before a colon or in a cell of their own, these begin a footer.
const FOOTER_WORDS: [&str; 7] = [
    "source",
    "sources",
    "data source",
    "note",
    "notes",
    "quelle",
    "fuente",
];
/// Fewer words than this may be the label of a row that lacks its numbers.
const SENTENCE_WORDS: usize = 3;

#[derive(Default)]
pub struct Content<'a> {
    /// Without their `#`.
    pub comments: Vec<Line<'a>>,
    pub blanks: Vec<Line<'a>>,
    pub lines: Vec<Line<'a>>,
    /// The first line of a footer that does not call itself one.
    pub unmarked_footer: Option<Line<'a>>,
}

impl<'a> Content<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut content = Self::default();
        for (number, line) in numbered_lines(text) {
            let blank = |c: char| c.is_whitespace() || ",;\"\u{1a}".contains(c);
            match comment(line) {
                Some(comment) => content.comments.push((number, comment)),
                None if line.trim() == LONE_EMPTY_CELL => content.lines.push((number, line)),
                None if line.chars().all(blank) => content.blanks.push((number, line)),
                None if (number == 1 && line.starts_with("sep=")) || line.starts_with("```") => {}
                None => content.lines.push((number, line)),
            }
        }
        content.blanks.extend(take_spacers(&mut content.lines));
        if let Some(start) = footer_start(&content.lines) {
            content.unmarked_footer = Some(content.lines[start]).filter(|line| !is_marked(line.1));
            content.lines.truncate(start);
        }
        content
    }
}

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    line.strip_prefix('#')
        .filter(|_| !is_spreadsheet_error(line))
}

/// The lines, with any line ends. A break within a quoted cell ends none.
fn numbered_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let split =
        |text| str::split(text, '\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let mut taken = 0;
    split(text).zip(1..).filter_map(move |(line, number)| {
        let start = line.as_ptr().addr() - text.as_ptr().addr();
        if start < taken {
            return None;
        }
        let mut end = start + line.len();
        let mut piece = comment(line).map_or(line, |_| "");
        while let Some(rest) = ends_in_open_cell(piece)
            .then(|| rest_of_cell(&text[end..]))
            .flatten()
        {
            let after = &text[end + rest..];
            piece = &after[..after.find(['\r', '\n']).unwrap_or(after.len())];
            end += rest + piece.len();
        }
        taken = end;
        Some((number, &text[start..end]))
    })
}

fn is_cell_boundary(c: char) -> bool {
    SEPARATORS.contains(&c) || c.is_whitespace()
}

/// Whether a quote begins a cell and is not closed. The sign for inches begins none, and a ditto mark has no text.
fn ends_in_open_cell(line: &str) -> bool {
    let mut rest = line;
    while let Some((before, inside)) = rest.split_once('"') {
        if !before.chars().next_back().is_none_or(is_cell_boundary) {
            return false;
        }
        match rest_of_cell(inside) {
            Some(length) => rest = &inside[length..],
            None => return !inside.starts_with(SEPARATORS) && !inside.trim().is_empty(),
        }
    }
    false
}

/// The length of `text` up to and with the quote that closes a cell, if the next lone quote does.
fn rest_of_cell(text: &str) -> Option<usize> {
    let mut rest = text;
    loop {
        rest = rest.split_once('"')?.1;
        match rest.chars().next() {
            Some('"') => rest = &rest[1..],
            next => {
                return next
                    .is_none_or(is_cell_boundary)
                    .then_some(text.len() - rest.len());
            }
        }
    }
}

/// Takes out the lone empty cells that set a title off, rather than stand for missing values.
fn take_spacers<'a>(lines: &mut Vec<Line<'a>>) -> Vec<Line<'a>> {
    let is_empty = |line: &Line| line.1.trim() == LONE_EMPTY_CELL;
    let is_number = |line: &Line| looks_numeric(line.1.trim().trim_matches('"'));
    let above = lines.iter().position(is_number).unwrap_or(0);
    let Some(heading) = lines[..above].iter().rposition(|line| !is_empty(line)) else {
        return Vec::new();
    };
    // One word is a column's name, and what follows it belongs to the column.
    let is_title = lines[heading].1.trim().contains(' ');
    lines
        .extract_if(..if is_title { above } else { heading }, |line| {
            is_empty(line)
        })
        .collect()
}

/// The text of a line, without the quotes and empty cells that a spreadsheet saves around it.
pub fn bare_text(line: &str) -> &str {
    line.trim_matches(|c| c == '"' || is_cell_boundary(c))
}

/// Whether the line begins like `Source:`.
fn is_marked(line: &str) -> bool {
    let mut pieces = bare_text(line).split(|c| ":\"".contains(c) || SEPARATORS.contains(&c));
    pieces
        .next()
        .is_some_and(|word| FOOTER_WORDS.contains(&fold(word).as_str()))
}

/// Whether the line `at` holds no data. The separator is not known yet, since a footer would mislead the search for it.
fn is_remark(lines: &[Line], at: usize, may_cite_dates: bool) -> bool {
    let line = lines[at].1;
    let numbers = |cells: &[String]| {
        let is_cited = |place: usize| may_cite_dates && place > 0 && is_date(&cells[place]);
        (0..cells.len())
            .filter(|&place| looks_numeric(&cells[place]) && !is_cited(place))
            .count()
    };
    let has_number_cell = |&sign: &char| numbers(&Separator::Sign(sign).trimmed_cells(line)) > 0;
    let is_value = SEPARATORS.iter().any(has_number_cell) || is_hedged(line.trim());
    let words = Separator::Spaces.trimmed_cells(line);
    // A sentence may mention a number, but does not line up with the row above it.
    let is_sentence = words.len() - numbers(&words) >= SENTENCE_WORDS
        && words.len()
            != Separator::Spaces
                .trimmed_cells(lines[at.saturating_sub(1)].1)
                .len();
    let is_labelled_note = is_marked(line) && line.contains(':');
    !is_value && (numbers(&words) == 0 || is_sentence || is_labelled_note)
}

/// Where the remarks under the table begin. A few words right under it are a bad row instead.
fn footer_start(lines: &[Line]) -> Option<usize> {
    let last_row = |lines: &[Line], may_cite_dates| {
        (0..lines.len()).rfind(|&at| !is_remark(lines, at, may_cite_dates))
    };
    // From a line such as `Source:` on, a date or a year is no sign of a row.
    let after_rows = last_row(lines, true).map_or(1, |row| row + 1);
    let marked = (after_rows..lines.len()).find(|&at| is_marked(lines[at].1));
    let above = &lines[..marked.unwrap_or(lines.len())];
    let opens_footer = |&at: &usize| {
        let (number, line) = lines[at];
        let first_cell = bare_text(line).split(SEPARATORS).next().unwrap_or_default();
        let is_set_off = number > lines[at - 1].0 + 1 && !first_cell.is_empty();
        let is_sentence = first_cell.split_whitespace().count() >= SENTENCE_WORDS;
        is_set_off || is_sentence || first_cell.starts_with(['*', '©'])
    };
    (last_row(above, false)? + 1..above.len())
        .find(opens_footer)
        .or(marked)
}
