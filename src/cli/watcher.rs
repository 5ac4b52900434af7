//! What the command does while a run is under way.

use std::ops::ControlFlow;
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::error::Result;
use crate::io::TableWriter;
use crate::{EndPoint, Objective, Observer, Phase, Problem, Progress};

/// Draws the progress bar, and streams `--all` to its file.
pub struct Watcher {
    bar: ProgressBar,
    phase: Option<Phase>,
    all: Result<Option<TableWriter>>,
}

impl Watcher {
    pub fn new(problem: &Problem, all: Option<&Path>) -> Result<Self> {
        let names = problem
            .objectives()
            .iter()
            .map(Objective::name)
            .chain(problem.variable_names().iter().map(String::as_str));
        let names = names.chain(["status", "iterations", "evaluations"]);
        let all = all
            .map(|path| TableWriter::create(path, names, 0))
            .transpose()?;
        Ok(Self {
            // A bar would tear the lines of the log.
            bar: if log::log_enabled!(log::Level::Debug) {
                ProgressBar::hidden()
            } else {
                ProgressBar::no_length()
            },
            phase: None,
            all: Ok(all),
        })
    }

    /// Wipes the bar, and completes the file.
    pub fn finish(self) -> Result<()> {
        self.bar.finish_and_clear();
        self.all?.map_or(Ok(()), TableWriter::commit)
    }
}

impl Observer for Watcher {
    fn progress(&mut self, progress: Progress) -> ControlFlow<()> {
        if self.phase.replace(progress.phase) != Some(progress.phase) {
            let template = match progress.phase {
                Phase::Descending => {
                    "descending {spinner} {wide_bar} {human_pos} of {human_len} starts, {eta} left"
                }
                Phase::Filling => "filling the front {spinner} {human_pos} points",
                Phase::Scaling => "finding the front's scale {spinner} {human_pos} evaluations",
                Phase::Pricing => {
                    "finding prices {spinner} {wide_bar} {human_pos} of {human_len} rows"
                }
                Phase::Searching => "trying designs {spinner} {human_pos}",
                Phase::Verifying => {
                    "verifying {spinner} {wide_bar} {human_pos} of {human_len} rows"
                }
            };
            self.bar
                .set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            self.bar.set_length(progress.total.unwrap_or(u64::MAX));
        }
        self.bar.set_position(progress.done);
        self.bar.tick();
        if console::was_interrupted() || self.all.is_err() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn end(&mut self, end: &EndPoint) {
        let Ok(Some(table)) = &mut self.all else {
            return;
        };
        let written = table
            .numbers(end.values.into_iter().chain(end.variables.iter().copied()))
            .and_then(|()| {
                table.word(end.status.name());
                table.count(end.iterations.into());
                table.count(end.evaluations.into());
                table.end_row()
            });
        if let Err(error) = written {
            self.all = Err(error);
        }
    }
}
