//! Which design a user wants.

use crate::error::{Error, Result, listed, suggest};
use crate::problem::Objective;

/// Which one design to solve for; see [`Options::pick`](crate::Options::pick).
///
/// ```
/// use sfrcg::{Options, Pick, Problem};
///
/// let problem = Problem::parse(r#"
///     [variables]
///     x = { bounds = [-5, 5] }
///     [objectives]
///     near = "x^2"
///     far = "(x - 2)^2"
/// "#)?;
/// let solution = sfrcg::solve(&problem, &Options::new().pick(Pick::within(["near <= 0.25"])))?;
/// assert!((solution.front().variables()[[0, 0]] - 0.5).abs() < 1e-6);
/// # Ok::<(), sfrcg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pick(Preference);

#[derive(Clone, Debug)]
enum Preference {
    Knee,
    Weights(Vec<f64>),
    Limits(Vec<String>),
}

/// A pick in terms of the minimised objectives.
pub enum Goal {
    Knee,
    Weights(Vec<f64>),
    /// Each is an objective, and the most that it may be.
    Limits(Vec<(usize, f64)>),
}

impl Pick {
    /// The design at the [knee](crate::Front::knee).
    pub fn knee() -> Self {
        Self(Preference::Knee)
    }

    /// The design of least weighted sum, with one weight for each objective in its own units. A maximised
    /// objective counts as a gain.
    pub fn weights(weights: impl IntoIterator<Item = f64>) -> Self {
        Self(Preference::Weights(weights.into_iter().collect()))
    }

    /// The best design in one objective, within a limit such as `"cost <= 10"` on each of the others.
    pub fn within(limits: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Preference::Limits(
            limits.into_iter().map(Into::into).collect(),
        ))
    }

    pub(crate) fn goal(&self, objectives: &[Objective]) -> Result<Goal> {
        let names = Vec::from_iter(objectives.iter().map(|own| own.name().to_owned()));
        let refuse = |message: String| Err(Error::input(message));
        match &self.0 {
            Preference::Knee => Ok(Goal::Knee),
            Preference::Weights(weights) if weights.len() != names.len() => refuse(format!(
                "give {} weights, one for each of {}, not {}",
                names.len(),
                listed(&names),
                weights.len()
            )),
            Preference::Weights(weights) => {
                let is_bad =
                    |&(_, weight): &(&String, &f64)| !(*weight >= 0.0 && weight.is_finite());
                match names.iter().zip(weights).find(is_bad) {
                    Some((name, weight)) => refuse(format!(
                        "the weight of `{name}` is {weight}, but must be finite and at least 0; a maximised objective counts as a gain by itself"
                    )),
                    None if weights.iter().all(|&weight| weight == 0.0) => {
                        refuse("give at least one weight above 0".into())
                    }
                    None => Ok(Goal::Weights(weights.clone())),
                }
            }
            Preference::Limits(texts) => {
                let limits = texts.iter().map(|text| limit(text, objectives, &names));
                let mut limits = limits.collect::<Result<Vec<_>>>()?;
                limits.sort_by_key(|own| own.0);
                limits.dedup_by_key(|own| own.0);
                if limits.len() != texts.len() || limits.len() + 1 != names.len() {
                    return refuse(format!(
                        "give one limit for all but one of {}; the last is then made as good as it can be",
                        listed(&names)
                    ));
                }
                Ok(Goal::Limits(limits))
            }
        }
    }
}

/// The sign that keeps an objective from getting worse than a limit.
pub fn sign_of(objective: &Objective) -> &'static str {
    if objective.is_maximized() { ">=" } else { "<=" }
}

/// Reads `cost <= 10`, or `10 >= cost`. A name may hold any character, so the number is found first.
fn limit(text: &str, objectives: &[Objective], names: &[String]) -> Result<(usize, f64)> {
    let fail =
        |message: String| Error::input(format!("the limit `{}`: {message}", text.escape_debug()));
    let example =
        |objective: &Objective| format!("`{} {} 1.5`", objective.name(), sign_of(objective));
    let plain = text
        .replace('≤', "<=")
        .replace('≥', ">=")
        .replace(crate::formula::is_minus, "-");
    let split = |at: usize| {
        let after = &plain[at + 1..];
        (
            plain[..at].trim(),
            plain[at..].starts_with('<'),
            after.strip_prefix('=').unwrap_or(after).trim(),
        )
    };
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    let name_first = plain
        .rfind(['<', '>'])
        .map(split)
        .and_then(|(name, is_less, bound)| Some((name, is_less, number(bound)?)));
    let name_last = plain
        .find(['<', '>'])
        .map(split)
        .and_then(|(bound, is_less, name)| Some((name, !is_less, number(bound)?)));
    let Some((name, is_upper, bound)) = name_first.or(name_last) else {
        return Err(fail(format!(
            "expected an objective and a number, as in {}",
            example(&objectives[0])
        )));
    };
    let is_named = |own: &String| own.replace(crate::formula::is_minus, "-") == name;
    let Some(i) = names.iter().position(is_named) else {
        let hint = suggest(name, names.iter().map(String::as_str));
        return Err(fail(format!(
            "`{name}` is none of the objectives {}; anything else is limited under [constraints]{hint}",
            listed(names)
        )));
    };
    if is_upper == objectives[i].is_maximized() {
        let sense = if is_upper { "maximised" } else { "minimised" };
        let sign = sign_of(&objectives[i]);
        return Err(fail(format!(
            "`{name}` is {sense}, so its limit is written `{name} {sign} {bound}`"
        )));
    }
    Ok((i, objectives[i].sign() * bound))
}
