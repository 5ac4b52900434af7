//! Binds a call's arguments to a function's parameters, by position and by keyword.

use crate::formula::graph::Graph;
use crate::formula::value::Value;

pub struct Argument<'a> {
    pub keyword: Option<&'a str>,
    /// Absent for `None`.
    pub value: Option<Value>,
}

pub type Built = Result<Value, String>;

pub struct Function {
    /// Its spellings, between spaces.
    names: &'static str,
    /// Between spaces. One that may be left out ends in `?`, and `|` parts the keywords of one. Those
    /// after a `*` are given by keyword only, since NumPy has others in their positions.
    pub parameters: &'static str,
    pub build: fn(&mut Call) -> Built,
}

impl Function {
    pub const fn new(
        names: &'static str,
        parameters: &'static str,
        build: fn(&mut Call) -> Built,
    ) -> Self {
        Self {
            names,
            parameters,
            build,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.names.split(' ')
    }
}

pub struct Call<'a> {
    pub graph: &'a mut Graph,
    pub name: &'a str,
    parameters: Vec<&'static str>,
    values: Vec<Option<Value>>,
}

fn answers_to(parameter: &str, keyword: &str) -> bool {
    parameter
        .trim_end_matches('?')
        .split('|')
        .any(|known| known == keyword)
}

fn shown(parameter: &str) -> &str {
    parameter.split(['|', '?']).next().unwrap_or(parameter)
}

pub fn bind<'a>(
    graph: &'a mut Graph,
    name: &'a str,
    signature: &'static str,
    arguments: &[Argument],
) -> Result<Call<'a>, String> {
    let positional = signature.split(' ').take_while(|&word| word != "*").count();
    let parameters: Vec<&str> = signature.split(' ').filter(|&word| word != "*").collect();
    let known = || {
        parameters
            .iter()
            .map(|parameter| shown(parameter))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut values = vec![None; parameters.len()];
    for (position, argument) in arguments.iter().enumerate() {
        let place = match argument.keyword {
            Some(keyword) => (parameters
                .iter()
                .position(|parameter| answers_to(parameter, keyword)))
            .ok_or_else(|| format!("`{name}` has no argument `{keyword}` (known: {})", known()))?,
            None if position < positional => position,
            None => {
                let plural = if positional == 1 { "" } else { "s" };
                let given = arguments
                    .iter()
                    .filter(|argument| argument.keyword.is_none())
                    .count();
                return Err(format!(
                    "`{name}` takes {positional} argument{plural} by position, not {given}"
                ));
            }
        };
        if std::mem::replace(&mut values[place], argument.value.clone()).is_some() {
            return Err(format!(
                "`{name}` is given `{}` twice",
                shown(parameters[place])
            ));
        }
    }
    match parameters
        .iter()
        .zip(&values)
        .find(|(parameter, value)| value.is_none() && !parameter.ends_with('?'))
    {
        Some((missing, _)) => Err(format!(
            "`{name}({})` lacks its argument `{}`",
            known(),
            shown(missing)
        )),
        None => Ok(Call {
            graph,
            name,
            parameters,
            values,
        }),
    }
}

impl Call<'_> {
    /// The argument of a parameter that cannot be left out.
    pub fn at(&self, position: usize) -> Value {
        self.values[position]
            .clone()
            .expect("binding found every required argument")
    }

    /// The arguments that were given, in the order of the parameters.
    pub fn given(&self) -> Vec<Value> {
        self.values.iter().flatten().cloned().collect()
    }

    pub fn optional(&self, keyword: &str) -> Option<Value> {
        self.values[self
            .parameters
            .iter()
            .position(|parameter| answers_to(parameter, keyword))?]
        .clone()
    }

    /// How an error names an argument.
    pub fn role(&self, keyword: &str) -> String {
        format!("`{keyword}` of `{}`", self.name)
    }

    pub fn whole(&self, keyword: &str) -> Result<Option<i64>, String> {
        self.optional(keyword)
            .map(|value| value.whole(self.graph, &self.role(keyword)))
            .transpose()
    }

    pub fn number(&self, keyword: &str) -> Result<Option<f64>, String> {
        self.optional(keyword)
            .map(|value| value.number(self.graph, &self.role(keyword)))
            .transpose()
    }

    pub fn flag(&self, keyword: &str, default: bool) -> Result<bool, String> {
        Ok(self.whole(keyword)?.map_or(default, |value| value != 0))
    }

    /// The error for an argument of the wrong shape.
    pub fn misfit(&self, wanted: &str, found: &Value) -> String {
        format!(
            "`{}` takes {wanted}, not {}",
            self.name,
            found.describe(self.graph)
        )
    }
}
