//! The summary's table of the front's ends and knee, with the columns that matter most.

use ndarray::ArrayView1;
use unicode_width::UnicodeWidthStr;

use super::console::{grouped, table};
use crate::plot::short_number;
use crate::{Front, Problem};

/// Where the output is no terminal, and `COLUMNS` is not set.
const USUAL_WIDTH: usize = 100;
/// Outputs were asked for by name, so this many go ahead of the variables.
const LEADING_OUTPUTS: usize = 2;
/// The spaces between two columns.
const GAP: usize = 2;

/// A heading, and a cell for each landmark.
type Column = Vec<String>;

/// `landmarks` are rows, each with its heading.
pub fn landmark_table(problem: &Problem, front: &Front, landmarks: &[(String, usize)]) -> String {
    let rows = || landmarks.iter().map(|own| own.1);
    let column = |name: &str, values: ArrayView1<f64>| -> Column {
        [name.to_owned()]
            .into_iter()
            .chain(rows().map(|row| short_number(values[row])))
            .collect()
    };
    let headings = [String::new()]
        .into_iter()
        .chain(landmarks.iter().map(|own| own.0.clone()));
    let mut columns = vec![headings.collect()];
    columns.extend(
        front
            .all_objectives()
            .zip(front.values().columns())
            .map(|(own, values)| column(own.name(), values)),
    );
    let variables = front.variable_names().len();
    let candidate = |place: usize| match place.checked_sub(variables) {
        None => {
            let x = front.variables();
            let (name, values) = (&front.variable_names()[place], x.column(place));
            match problem.domain().levels(place) {
                Some(levels) => [name.clone()]
                    .into_iter()
                    .chain(rows().map(|row| levels.show(values[row])))
                    .collect(),
                None => column(name, values),
            }
        }
        Some(j) => column(&front.output_names()[j], front.outputs().column(j)),
    };
    let mut used: usize = columns.iter().map(width_with_gap).sum();
    let room = terminal_width() + GAP;
    let fits = |&place: &usize| {
        used += width_with_gap(&candidate(place));
        used <= room
    };
    let mut shown = Vec::from_iter(by_interest(problem, front).into_iter().take_while(fits));
    shown.sort_unstable();
    columns.extend(shown.iter().map(|&place| candidate(place)));

    let line = |line: usize| Vec::from_iter(columns.iter().map(|column| column[line].clone()));
    let text = table(&Vec::from_iter((0..=landmarks.len()).map(line)), 1);
    match shown.iter().filter(|&&place| place < variables).count() {
        count if count == variables => text,
        count => format!(
            "{text}\nshown: the {count} of {} variables that change most",
            grouped(variables as u64)
        ),
    }
}

/// Places among the variables and then the outputs. A variable's change is measured in widths of its range.
fn by_interest(problem: &Problem, front: &Front) -> Vec<usize> {
    let domain = problem.domain();
    let mut widths = domain.width.clone();
    for &(j, _) in &domain.discrete {
        widths[j] = domain.start_high[j] - domain.start_low[j];
    }
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; widths.len()];
    for point in front.variables().outer_iter() {
        for ([low, high], &value) in ranges.iter_mut().zip(point) {
            *low = low.min(value);
            *high = high.max(value);
        }
    }
    let change = |j: usize| (ranges[j][1] - ranges[j][0]) / widths[j].max(f64::MIN_POSITIVE);
    let mut variables = Vec::from_iter(0..widths.len());
    variables.sort_by(|&a, &b| change(b).total_cmp(&change(a)));
    let single = front
        .output_names()
        .iter()
        .enumerate()
        .filter(|(_, name)| !name.ends_with(']') && !crate::choice::is_price(name));
    let outputs = Vec::from_iter(single.map(|(j, _)| widths.len() + j));
    let (leading, trailing) = outputs.split_at(outputs.len().min(LEADING_OUTPUTS));
    [leading, &variables, trailing].concat()
}

fn width_with_gap(column: &Column) -> usize {
    GAP + column.iter().map(|cell| cell.width()).max().unwrap_or(0)
}

fn terminal_width() -> usize {
    let stated = std::env::var("COLUMNS")
        .ok()
        .and_then(|columns| columns.parse().ok());
    let measured = || {
        ::console::Term::stdout()
            .size_checked()
            .map(|(_, columns)| columns.into())
    };
    stated.or_else(measured).unwrap_or(USUAL_WIDTH)
}
