//! The ZDT problems (Zitzler, Deb and Thiele) and the first seven UF ones (CEC 2009), with their fronts.

use std::f64::consts::PI;

pub struct Known {
    pub name: &'static str,
    pub text: String,
    /// A point that can be reached for each `t` from 0 to 1. The front is those that none dominates.
    pub curve: fn(f64) -> [f64; 2],
}

fn text(rest: &str, definitions: &str, [f1, f2]: [&str; 2]) -> String {
    let definitions = definitions.replace(';', "\n");
    format!(
        "[parameters]\nj = 'arange(29) + 2'\n[variables]\nt = {{ bounds = [0, 1] }}\nx = {{ {rest} }}\n\
         [definitions]\n{definitions}\n[objectives]\nf1 = '{f1}'\nf2 = '{f2}'"
    )
}

fn convex(t: f64) -> [f64; 2] {
    [t * t, 1.0 - t]
}

fn concave(t: f64) -> [f64; 2] {
    [t, 1.0 - t * t]
}

/// A straight front with `bump` added to both objectives.
fn raised(t: f64, bump: f64) -> [f64; 2] {
    [t + bump, 1.0 - t + bump]
}

pub fn zdt() -> Vec<Known> {
    let unit = "size = 29, bounds = [0, 1]";
    let g = "g = '1 + 9 * mean(x)'";
    let rippled = "g = '1 + sum(x^2 - 10 * cos(4 * pi * x) + 10)'";
    let skewed = "u = '1 - exp(-4 * t) * sin(6 * pi * t)^6'; g = '1 + 9 * mean(x)^0.25'";
    vec![
        Known {
            name: "ZDT1",
            text: text(unit, g, ["t", "g * (1 - sqrt(t / g))"]),
            curve: convex,
        },
        Known {
            name: "ZDT2",
            text: text(unit, g, ["t", "g * (1 - (t / g)^2)"]),
            curve: concave,
        },
        Known {
            name: "ZDT3",
            text: text(
                unit,
                g,
                ["t", "g * (1 - sqrt(t / g) - t / g * sin(10 * pi * t))"],
            ),
            curve: |t| [t * t, 1.0 - t - t * t * (10.0 * PI * t * t).sin()],
        },
        Known {
            name: "ZDT4",
            text: text(
                "size = 29, bounds = [-5, 5]",
                rippled,
                ["t", "g * (1 - sqrt(t / g))"],
            ),
            curve: convex,
        },
        Known {
            name: "ZDT6",
            text: text(
                "size = 9, bounds = [0, 1]",
                skewed,
                ["u", "g * (1 - (u / g)^2)"],
            ),
            curve: |t| concave(1.0 - (-4.0 * t / 6.0).exp() * (PI * t).sin().powi(6)),
        },
    ]
}

pub fn uf() -> Vec<Known> {
    let signed = "size = 29, bounds = [-1, 1]";
    let wave = "y = 'x - sin(6 * pi * t + j * pi / 30)'";
    // What the odd and the even variables add to the first and the second objective.
    let means = |h: &str| format!("h = '{h}'; a = '2 * mean(h[1::2])'; b = '2 * mean(h[::2])'");
    let product = |part: &str| {
        format!("2 * (4 * sum(y[{part}]^2) - 2 * prod(c[{part}]) + 2) / len(y[{part}])")
    };
    let products = format!(
        "c = 'cos(20 * y * pi / sqrt(j))'; a = '{}'; b = '{}'",
        product("1::2"),
        product("::2")
    );
    let spiral = "r = '0.3 * t^2 * cos(24 * pi * t + 4 * j * pi / 30) + 0.6 * t'; p = '6 * pi * t + j * pi / 30'; \
                  a = '2 * mean((x - r * cos(p))[1::2]^2)'; b = '2 * mean((x - r * sin(p))[::2]^2)'";
    let root = ["t + a", "1 - sqrt(t) + b"];
    let bumped = ["t + bump + a", "1 - t + bump + b"];
    vec![
        Known {
            name: "UF1",
            text: text(signed, &format!("{wave}; {}", means("y^2")), root),
            curve: convex,
        },
        Known {
            name: "UF2",
            text: text(signed, spiral, root),
            curve: convex,
        },
        Known {
            name: "UF3",
            text: text(
                "size = 29, bounds = [0, 1]",
                &format!("y = 'x - t^(0.5 + 1.5 * (j - 2) / 28)'; {products}"),
                root,
            ),
            curve: convex,
        },
        Known {
            name: "UF4",
            text: text(
                "size = 29, bounds = [-2, 2]",
                &format!("{wave}; {}", means("abs(y) / (1 + exp(2 * abs(y)))")),
                ["t + a", "1 - t^2 + b"],
            ),
            curve: concave,
        },
        Known {
            name: "UF5",
            text: text(
                signed,
                &format!(
                    "{wave}; bump = '0.15 * abs(sin(20 * pi * t))'; {}",
                    means("2 * y^2 - cos(4 * pi * y) + 1")
                ),
                bumped,
            ),
            curve: |t| raised(t, 0.15 * (20.0 * PI * t).sin().abs()),
        },
        Known {
            name: "UF6",
            text: text(
                signed,
                &format!("{wave}; bump = 'max(0, 0.7 * sin(4 * pi * t))'; {products}"),
                bumped,
            ),
            curve: |t| raised(t, (0.7 * (4.0 * PI * t).sin()).max(0.0)),
        },
        Known {
            name: "UF7",
            text: text(
                signed,
                &format!("{wave}; {}", means("y^2")),
                ["t^0.2 + a", "1 - t^0.2 + b"],
            ),
            curve: |t| raised(t, 0.0),
        },
    ]
}
