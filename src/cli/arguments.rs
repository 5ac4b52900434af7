//! Arguments that several subcommands share.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::error::{Error, Result, listed, suggest};
use crate::{Backend, Options, Parameters, Problem};

#[derive(Args)]
pub struct ProblemArguments {
    /// A built-in name, or the path of a problem file
    problem: PathBuf,
    /// Override a parameter, such as n=1000, mu=[1,2] or mu=returns.csv; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    settings: Vec<(String, Setting)>,
}

#[derive(Clone)]
enum Setting {
    Numbers(Vec<f64>),
    File(PathBuf),
}

impl ProblemArguments {
    pub fn load(&self) -> Result<Problem> {
        let parameters = self
            .settings
            .iter()
            .fold(Parameters::new(), |all, (name, setting)| match setting {
                Setting::Numbers(values) if values.len() == 1 => all.number(name, values[0]),
                Setting::Numbers(values) => all.array(name, values),
                Setting::File(path) => all.file(name, path),
            });
        Problem::load_with(&self.problem, &parameters)
    }
}

/// A vector needs brackets, so that a decimal comma is never taken for one.
fn assignment(text: &str) -> Result<(String, Setting), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let list = value
        .trim()
        .strip_prefix('[')
        .and_then(|list| list.strip_suffix(']'));
    let setting = match (list, number(value)) {
        (Some(list), _) => Setting::Numbers(list.split(',').map(number).collect::<Result<_, _>>()?),
        (None, Ok(value)) => Setting::Numbers(vec![value]),
        (None, Err(_)) if Path::new(value).exists() => Setting::File(value.into()),
        (None, Err(message)) => {
            return Err(format!(
                "{message}, a list such as [1,2], or a file that exists"
            ));
        }
    };
    Ok((name.trim().to_owned(), setting))
}

pub fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| !value.is_nan())
        .ok_or(format!("`{text}` is not a number"))
}

/// A whole number, also written like `1e6` or `1_000_000`.
pub fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let value = number(&text.replace('_', ""))
        .ok()
        .filter(|value| *value >= 0.0 && value.fract() == 0.0);
    let value = value.ok_or(format!("`{text}` is not a whole number of at least 0"))?;
    T::try_from(value as u64).map_err(|_| format!("{text} passes the limit"))
}

#[derive(Args)]
pub struct DeviceArguments {
    /// Use the GPU adapter whose name contains this, or that has this index in `sfrcg devices`
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    /// The most CPU threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl DeviceArguments {
    pub fn options(&self, backend: Backend) -> Options {
        let mut options = Options::new().backend(backend);
        options.adapter = self.adapter.clone();
        options.threads = self.threads;
        options
    }
}

/// Which of the objectives `names` are among those `given` to `--maximize`.
pub fn maximized(names: &[String], given: &[String]) -> Result<Vec<bool>> {
    let mut maximized = vec![false; names.len()];
    for name in given {
        let exact = names.iter().position(|known| known == name);
        let alike = names
            .iter()
            .position(|known| known.to_lowercase() == name.to_lowercase());
        let by_place = ["f1", "f2", "f3"][..names.len()]
            .iter()
            .position(|known| known.eq_ignore_ascii_case(name));
        let Some(i) = exact.or(alike).or(by_place) else {
            let hint = suggest(name, names.iter().map(String::as_str));
            let (last, others) = names.split_last().expect("there are objectives");
            let known = format!("the objectives are {} and `{last}`", listed(others));
            return Err(Error::input(format!("--maximize {name}: {known}{hint}")));
        };
        maximized[i] = true;
    }
    Ok(maximized)
}
