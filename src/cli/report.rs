//! The summary of a solve, for people and for programs.

use serde_json::{Map, Value, json};

use super::console::{grouped, table};
use super::landmarks::landmark_table;
use crate::plot::short_number;
use crate::{Coverage, Front, MarkKind, Objective, Problem, Status, Summary};

/// The row that is best in each objective.
pub fn best_rows(front: &Front) -> Vec<usize> {
    let best = |(i, objective): (usize, &Objective)| {
        let value = |row: usize| objective.sign() * front.values()[[row, i]];
        (0..front.len()).min_by(|&a, &b| value(a).total_cmp(&value(b)))
    };
    front
        .all_objectives()
        .enumerate()
        .filter_map(best)
        .collect()
}

/// Each constraint's label, and the first and last row of each stretch on which it binds.
fn bindings(problem: &Problem, front: &Front) -> impl Iterator<Item = (String, Vec<[usize; 2]>)> {
    problem.constraints().iter().map(|constraint| {
        let binds = MarkKind::Binds(constraint.label());
        let own = front.marks().iter().filter(|mark| mark.kind == binds);
        (constraint.label(), own.map(|mark| mark.rows).collect())
    })
}

/// Where the first objective is on a stretch of rows.
fn stretch(front: &Front, rows: &[usize; 2]) -> String {
    match rows.map(|row| short_number(front.values()[[row, 0]])) {
        [first, last] if first == last => first,
        [first, last] => format!("{first} to {last}"),
    }
}

/// Each assignment's text, and the first and last row of its stretch.
fn assignments(front: &Front) -> impl Iterator<Item = (&String, [usize; 2])> {
    front.marks().iter().filter_map(|mark| match &mark.kind {
        MarkKind::Assignment(text) => Some((text, mark.rows)),
        _ => None,
    })
}

/// A line for each of the longest of those stretches.
fn assignment_table(front: &Front) -> String {
    /// More would push the rest of the summary off the screen.
    const SHOWN: usize = 12;
    let mut pieces = Vec::from_iter(assignments(front));
    pieces.sort_by_key(|(_, [first, last])| std::cmp::Reverse(last - first));
    let left_out = pieces.split_off(SHOWN.min(pieces.len())).len();
    pieces.sort_by_key(|piece| piece.1);
    let mut lines = vec![vec![
        front.objectives()[0].name().to_owned(),
        "assignment".to_owned(),
    ]];
    lines.extend(
        pieces
            .iter()
            .map(|(text, rows)| vec![stretch(front, rows), (*text).clone()]),
    );
    match left_out {
        0 => table(&lines, 2),
        _ => format!("{}\nand {left_out} shorter stretches", table(&lines, 2)),
    }
}

/// A line for each constraint that says where it binds.
fn binding_table(problem: &Problem, front: &Front) -> String {
    /// The most stretches that are spelt out.
    const SHOWN: usize = 3;
    let name = front.objectives()[0].name();
    let stretch = |rows: &[usize; 2]| stretch(front, rows);
    let place = |stretches: &[[usize; 2]]| match stretches {
        [] => "never".to_owned(),
        [[0, last]] if last + 1 == front.len() => "on the whole front".to_owned(),
        _ if front.third_objective().is_some() => {
            let count: usize = stretches.iter().map(|[first, last]| last + 1 - first).sum();
            format!("at {count} of the {} points", front.len())
        }
        _ => {
            let mut parts: Vec<String> = stretches.iter().take(SHOWN).map(stretch).collect();
            parts.extend(
                (stretches.len() > SHOWN)
                    .then(|| format!("and on {} more stretches", stretches.len() - SHOWN)),
            );
            format!("where {name} is {}", parts.join(", "))
        }
    };
    let mut lines = vec![vec!["constraint".to_owned(), "binds".to_owned()]];
    lines.extend(bindings(problem, front).map(|(label, stretches)| vec![label, place(&stretches)]));
    table(&lines, 2)
}

fn coverage_line(coverage: Coverage, problem: &Problem, summary: &Summary) -> String {
    let meaning = match coverage {
        Coverage::Settled if summary.exhaustive => "this is the whole front",
        Coverage::Settled if summary.convex => "both ends are found, and every gap is closed",
        Coverage::Settled if problem.third_objective().is_some() => {
            "further slices found no more of the surface"
        }
        Coverage::Settled if summary.starts == 0 && !problem.domain().has_free() => {
            "searching again found nothing better"
        }
        Coverage::Settled => {
            "both ends are found, every gap is closed or a jump, and searching further found nothing"
        }
        Coverage::Cut => "the front has no end, and is whole up to where it was cut; see the notes",
        Coverage::Doubtful => "part of the front may be missing or beaten; see the notes",
    };
    format!("coverage {coverage}: {meaning}")
}

pub fn json(problem: &Problem, front: &Front, summary: &Summary) -> Value {
    let statuses: Map<String, Value> = summary
        .statuses()
        .map(|(status, count)| (status.to_string(), count.into()))
        .collect();
    let point = |row: usize| json!({ "row": row, "objectives": front.values().row(row).to_vec() });
    let constraints: Map<String, Value> = bindings(problem, front)
        .map(|(label, stretches)| (label, json!(stretches)))
        .collect();
    json!({
        "problem": problem.name(),
        "backend": summary.backend.to_string(),
        "adapter": summary.adapter,
        "method": summary.method.to_string(),
        "starts": summary.starts,
        "converged": summary.count(Status::Converged),
        "statuses": statuses,
        "front_points": summary.front_points,
        "iterations": summary.iterations,
        "evaluations": summary.evaluations,
        "fill_starts": summary.fill_starts,
        "fill_evaluations": summary.fill_evaluations,
        "round_trips": summary.round_trips,
        "bytes_moved": summary.bytes_moved,
        "fill_round_trips": summary.fill_round_trips,
        "finish_evaluations": summary.finish_evaluations,
        "coverage": summary.coverage.map(|coverage| coverage.to_string()),
        "evidence": summary.evidence,
        "convex": summary.convex,
        "cone_subproblems": summary.cone_subproblems,
        "other_basins": summary.other_basins,
        "costliest": summary.costliest,
        "exhaustive": summary.exhaustive,
        "assignments": Vec::from_iter(assignments(front).map(|(text, rows)| json!({ "assignment": text, "rows": rows }))),
        "constraints": constraints,
        "seconds": {
            "setup": summary.setup.as_secs_f64(),
            "solve": summary.solve.as_secs_f64(),
            "total": summary.total.as_secs_f64(),
        },
        "ends": (!front.is_empty()).then(|| Vec::from_iter(best_rows(front).into_iter().map(point))),
        "knee": front.knee().map(point),
        "interrupted": summary.interrupted,
        "notes": summary.notes,
    })
}

/// With the columns of the one row too.
pub fn json_with_design(problem: &Problem, front: &Front, summary: &Summary) -> Value {
    let mut object = json(problem, front, summary);
    let cells = front
        .values()
        .into_iter()
        .chain(front.variables())
        .chain(front.outputs());
    let cell = |(column, (name, &value)): (usize, (&str, &f64))| {
        let labels = column
            .checked_sub(front.values().ncols())
            .and_then(|j| front.choices(j));
        (
            name.to_owned(),
            labels.map_or(value.into(), |labels| labels[value as usize].clone().into()),
        )
    };
    object["design"] = Map::from_iter(front.column_names().zip(cells).enumerate().map(cell)).into();
    object
}

/// The summary of a pick.
pub fn design(problem: &Problem, front: &Front, summary: &Summary) -> String {
    if front.is_empty() {
        return text(problem, front, summary);
    }
    let source = match summary.coverage {
        Some(coverage) => format!("from a front whose coverage is {coverage}"),
        None => summary.evidence.clone().unwrap_or_default(),
    };
    let seconds = summary.total.as_secs_f64();
    let design = super::pick::describe(problem, front);
    format!(
        "{}: 1 design in {seconds:.3} s, {source}\n\n{design}",
        problem.name()
    )
}

pub fn text(problem: &Problem, front: &Front, summary: &Summary) -> String {
    let ended = summary
        .statuses()
        .filter(|&(status, count)| count > 0 || status == Status::Converged);
    let ended: Vec<_> = ended
        .map(|(status, count)| format!("{} {status}", grouped(count)))
        .collect();
    let starts = match summary.starts {
        0 => String::new(),
        count => format!("{} starts: {}; ", grouped(count), ended.join(", ")),
    };
    let mut text = format!(
        "{}: {} front point{} in {:.3} s\nmethod {} on {} ({})\n{starts}{} evaluations",
        problem.name(),
        grouped(front.len() as u64),
        if front.len() == 1 { "" } else { "s" },
        summary.total.as_secs_f64(),
        summary.method,
        summary.backend,
        summary.adapter,
        grouped(summary.evaluations),
    );
    if summary.fill_starts > 0 && summary.fill_evaluations > 0 {
        text += &format!(
            ", and {} to fill the front",
            grouped(summary.fill_evaluations)
        );
    }
    if summary.cone_subproblems > 0 {
        text += &format!(
            "; the cone solver took {} subproblems",
            grouped(summary.cone_subproblems)
        );
    }
    if summary.finish_evaluations > 0 {
        text += &format!(
            "; the CPU core made {} of these",
            grouped(summary.finish_evaluations)
        );
    }
    text.extend(
        summary
            .coverage
            .filter(|_| !front.is_empty())
            .map(|coverage| format!("\n{}", coverage_line(coverage, problem, summary))),
    );
    text.extend(
        summary
            .evidence
            .iter()
            .map(|line| format!("\nevidence: {line}")),
    );
    if !problem.constraints().is_empty() && !front.is_empty() {
        text += &format!("\n\n{}", binding_table(problem, front));
        text.extend(summary.costliest.iter().map(|line| format!("\n{line}")));
    }
    if assignments(front).next().is_some() {
        text += &format!("\n\n{}", assignment_table(front));
    }
    let Some(knee) = front.knee() else {
        return text;
    };
    let names = front
        .all_objectives()
        .map(|own| format!("best {}", own.name()));
    let mut rows = Vec::from_iter(names.zip(best_rows(front)));
    rows.insert(if rows.len() == 2 { 1 } else { 3 }, ("knee".into(), knee));
    format!("{text}\n\n{}", landmark_table(problem, front, &rows))
}
