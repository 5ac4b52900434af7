//! Records the host's decisions as WGSL, by running them on numbers that write down what is done
//! to them. The fused engine therefore cannot drift from the lockstep solver.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::single::literal;
use crate::method::{self, Mask, Operand, Real, Record, Report, Settings, State};

/// `fn decide(report)` and `fn halve_if_failed(value) -> bool`, on the private variables of
/// `shaders/fused.wgsl`.
pub fn source(settings: &Settings) -> String {
    let log = Log::default();
    let (mut state, report): (State<_>, Report<_>) = (log.read("state"), log.read("report"));
    let decide = if settings.scaled() {
        method::decide::<_, true>
    } else {
        method::decide::<_, false>
    };
    let (command, outcome) = decide(
        settings,
        log.value("run.max_iterations".into()),
        &mut state,
        &report,
    );
    log.write("state", state);
    log.write("command", command);
    log.write("outcome", outcome);
    let decide = log.finish();

    let log = Log::default();
    let mut state: State<_> = log.read("state");
    let failed = method::fails_on_values(
        settings,
        &state,
        [0, 1].map(|i| log.value(format!("value[{i}]"))),
    );
    method::halve(&mut state, failed);
    log.write("state", state);
    let screen = log.finish();
    let failed = failed.0.id;
    format!(
        "fn decide(report: Report) {{\n{decide}}}\nfn halve_if_failed(value: vec2f) -> bool {{\n{screen}    return d{failed};\n}}\n"
    )
}

/// The WGSL for each number of the record `variable`, in the order of [`Record::each`].
pub fn members<T: Record<f32>>(variable: &str) -> Vec<String> {
    member_paths(T::FIELDS, variable)
}

fn member_paths(fields: &[(&str, usize)], variable: &str) -> Vec<String> {
    let suffixes = |count| if count == 1 { &[""][..] } else { &[".x", ".y"] };
    let paths = fields.iter().flat_map(|&(name, count)| {
        suffixes(count)
            .iter()
            .map(move |s| format!("{variable}.{name}{s}"))
    });
    paths.collect()
}

#[derive(Default)]
struct Log {
    text: RefCell<String>,
    known: RefCell<HashMap<String, usize>>,
}

impl Log {
    #[inline(never)]
    fn value(&self, expression: String) -> Traced<'_> {
        let mut known = self.known.borrow_mut();
        let next = known.len();
        let id = *known.entry(expression).or_insert_with_key(|expression| {
            self.text
                .borrow_mut()
                .push_str(&format!("    let d{next} = {expression};\n"));
            next
        });
        Traced { log: self, id }
    }

    fn read<'a, T: Record<Traced<'a>>>(&'a self, variable: &str) -> T {
        let mut record = T::filled(self.value(literal(0.0)));
        let mut paths = member_paths(T::FIELDS, variable).into_iter();
        record.each(|number| *number = self.value(paths.next().expect("one path per number")));
        record
    }

    fn write<'a, T: Record<Traced<'a>>>(&'a self, variable: &str, mut record: T) {
        let mut paths = member_paths(T::FIELDS, variable).into_iter();
        record.each(|number| {
            let path = paths.next().expect("one path per number");
            if self.known.borrow().get(&path) != Some(&number.id) {
                self.text
                    .borrow_mut()
                    .push_str(&format!("    {path} = d{};\n", number.id));
            }
        });
    }

    fn finish(&self) -> String {
        self.text.take()
    }
}

/// Its operations are not inlined: the decisions use hundreds, and would be slow to compile.
#[derive(Clone, Copy)]
struct Traced<'a> {
    log: &'a Log,
    id: usize,
}

#[derive(Clone, Copy)]
struct TracedMask<'a>(Traced<'a>);

impl Traced<'_> {
    #[inline(never)]
    fn infix(self, sign: &str, other: impl Operand<Self>) -> Self {
        self.log
            .value(format!("d{} {sign} d{}", self.id, other.like(self).id))
    }

    #[inline(never)]
    fn call(self, function: &str) -> Self {
        self.log.value(format!("{function}(d{})", self.id))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $sign:literal),*) => {$(
        impl<T: Operand<Self>> $name<T> for Traced<'_> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.infix($sign, other)
            }
        }
    )*};
}
operators!(Add add "+", Sub sub "-", Mul mul "*", Div div "/");

impl Neg for Traced<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.call("-")
    }
}

impl<'a> Real for Traced<'a> {
    type Mask = TracedMask<'a>;

    #[inline(never)]
    fn constant(self, value: f64) -> Self {
        self.log
            .value(literal(value.clamp(f32::MIN.into(), f32::MAX.into())))
    }

    fn never(self) -> Self::Mask {
        TracedMask(self.log.value("false".into()))
    }

    fn sqrt(self) -> Self {
        self.call("sqrt")
    }

    fn abs(self) -> Self {
        self.call("abs")
    }

    fn is_finite(self) -> Self::Mask {
        TracedMask(self.call("is_finite"))
    }

    #[inline(never)]
    fn min(self, other: impl Operand<Self>) -> Self {
        self.log
            .value(format!("min(d{}, d{})", self.id, other.like(self).id))
    }

    #[inline(never)]
    fn max(self, other: impl Operand<Self>) -> Self {
        self.log
            .value(format!("max(d{}, d{})", self.id, other.like(self).id))
    }

    fn lt(self, other: impl Operand<Self>) -> Self::Mask {
        TracedMask(self.infix("<", other))
    }

    fn le(self, other: impl Operand<Self>) -> Self::Mask {
        TracedMask(self.infix("<=", other))
    }

    fn eq(self, other: impl Operand<Self>) -> Self::Mask {
        TracedMask(self.infix("==", other))
    }
}

impl<'a> Mask<Traced<'a>> for TracedMask<'a> {
    #[inline(never)]
    fn pick(self, yes: impl Operand<Traced<'a>>, no: impl Operand<Traced<'a>>) -> Traced<'a> {
        self.0.log.value(format!(
            "select(d{}, d{}, d{})",
            no.like(self.0).id,
            yes.like(self.0).id,
            self.0.id
        ))
    }

    fn flag(self) -> Traced<'a> {
        self.0.call("f32")
    }

    fn only_if(self, setting: bool) -> Self {
        if setting { self } else { self.0.never() }
    }
}

impl BitAnd for TracedMask<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0.infix("&", other.0))
    }
}

impl BitOr for TracedMask<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0.infix("|", other.0))
    }
}

impl Not for TracedMask<'_> {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.call("!"))
    }
}
