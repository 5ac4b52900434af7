//! A problem's data files: what is read, what is doubted, and where their labels go.

use sfrcg::ndarray::{Array2, ArrayD, array};
use sfrcg::{Backend, Error, Parameters, Problem};

use crate::support::*;

#[derive(Debug)]
pub struct Data {
    pub numbers: ArrayD<f64>,
    /// Of each axis, between spaces.
    pub labels: [String; 2],
    pub notes: String,
}

/// Reads `text` as the file of a parameter, whose entry ends with `keys`.
pub fn load(text: impl AsRef<[u8]>, keys: &str) -> Result<Data, Error> {
    let folder = Folder::new();
    folder.write("d.csv", text);
    let rest = problem_text("a = { start = [0, 1] }", "a", "-a");
    let problem = Problem::load(folder.write(
        "p.toml",
        format!("[parameters]\nd = {{ file = 'd.csv'{keys} }}\n{rest}"),
    ))?;
    let parameters = problem.source().unwrap().1;
    Ok(Data {
        numbers: parameters.iter().next().unwrap().1.to_owned(),
        labels: [0, 1].map(|axis| parameters.labels("d", axis).unwrap_or_default().join(" ")),
        notes: problem.notes().join("\n"),
    })
}

fn numbers(data: &Data) -> Vec<f64> {
    data.numbers.iter().copied().collect()
}

#[test]
fn a_labelled_table_reads_the_same_however_it_is_saved() {
    for (text, keys, rows) in [
        (
            "Date,Oak,Elm\n2024-01-31,1234.5,2\n2024-02-29,0.25,3000\n",
            "",
            "2024-01-31 2024-02-29",
        ),
        (
            "Date,Oak,Elm\r\nJan,\"1,234.5\",2\r\nFeb,0.25,\"3,000\"\r\n",
            "",
            "Jan Feb",
        ),
        (
            "Datum;Oak;Elm\n31.01.24;1.234,5;2\n29.02.24;0,25;3.000\n",
            "",
            "31.01.24 29.02.24",
        ),
        (
            "\tOak\tElm\nA, B\t1\u{a0}234,5\t2\nC, D\t0,25\t3 000\n",
            "",
            "A, B C, D",
        ),
        (
            "Prices, 2024,\n,,\nname,Oak,Elm\n3M,1234.5,2\nBP,0.25,3000\n",
            "",
            "3M BP",
        ),
        (
            "\"Oak\" \"Elm\"\n\"u\" 1234.5 2\n\"v\" 0.25 3000\n",
            "",
            "u v",
        ),
        (
            "id,Elm,remark,Oak\n7,2,fine,1234.5\n8,3000,,0.25\n",
            ", columns = ['Oak', 'elm']",
            "",
        ),
        (
            "day,Oak,Elm,more\nMon,1234.5,2,1\nTue,0.25,3000,\n",
            ", columns = [1, 2]",
            "Mon Tue",
        ),
        (
            "id,Oak,Elm\n7,1234.5,2\n9,0.25,3000\n",
            ", index = true",
            "7 9",
        ),
    ] {
        let data = load(text, keys).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(
            data.numbers,
            array![[1234.5, 2.0], [0.25, 3000.0]].into_dyn(),
            "{text}"
        );
        assert_eq!(
            (data.labels, data.notes),
            ([rows, "Oak Elm"].map(String::from), String::new()),
            "{text}"
        );
    }
}

#[test]
fn a_column_is_found_under_titles_and_beside_names() {
    for (text, keys, labels) in [
        (
            "Yearly returns, 2024\n\nnet return\n1.5\n2.5\n",
            ", column = 'net return'",
            "",
        ),
        ("Returns\n\"\"\nmu\n1.5\n2.5\n", "", ""),
        ("Oak,1.5\nElm,2.5\n", "", "Oak Elm"),
        (",0\nOak,1.5\nElm,2.5\n", "", "Oak Elm"),
        (
            "tree,2021,2022\nOak,0.5,1.5\nElm,0.5,2.5\n",
            ", column = 2",
            "Oak Elm",
        ),
        ("2021,2022\n0.5,1.5\n0.5,2.5\n", ", column = '2022'", ""),
        (
            "2024-01-31,2024-02-29\n1.5,2.5\n",
            "",
            "2024-01-31 2024-02-29",
        ),
    ] {
        let data = load(text, keys).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(
            (numbers(&data), &*data.labels[0], &*data.notes),
            (vec![1.5, 2.5], labels, ""),
            "{text}"
        );
    }
}

#[test]
fn a_file_with_two_readings_gets_a_note_whose_key_settles_it() {
    for (text, key, settled) in [
        ("0\n10.5\n20.5\n", "header = true", &[10.5, 20.5][..]),
        ("0\n10.5\n20.5\n", "header = false", &[0.0, 10.5, 20.5]),
        ("2021,2022\n1.5,2.5\n", "header = true", &[1.5, 2.5]),
        ("0,1,2\n4,5,6\n", "header = true", &[4.0, 5.0, 6.0]),
        (
            "y\n10.5\n\n30.5\n",
            "skip_blank_lines = true",
            &[10.5, 30.5],
        ),
        (
            "a,b\n1,2\n,\n3,4\n",
            "skip_blank_lines = true",
            &[1.0, 2.0, 3.0, 4.0],
        ),
        (
            "Yearly returns\n\"\"\n1.5\n2.5\n",
            "skip_blank_lines = true",
            &[1.5, 2.5],
        ),
        ("10,5\n20,5\n30,5\n", "decimal = \",\"", &[10.5, 20.5, 30.5]),
        ("10,5\n20,5\n", "decimal = \".\"", &[10.0, 5.0, 20.0, 5.0]),
        (
            "id,a,b\n0,1.5,2.5\n1,3.5,4.5\n",
            "index = true",
            &[1.5, 2.5, 3.5, 4.5],
        ),
        (
            "Date,a\n20240131,1.5\n20240229,2.5\n",
            "index = false",
            &[20240131.0, 1.5, 20240229.0, 2.5],
        ),
    ] {
        assert_mentions(&load(text, "").unwrap().notes, &["d.csv", key]);
        let data = load(text, &format!(", {key}")).unwrap();
        assert_eq!((&numbers(&data)[..], &*data.notes), (settled, ""), "{text}");
    }
    assert_mentions(
        &load("tree,a\nOak,1\nElm,2\nTotal,3\n", "").unwrap().notes,
        &["d.csv, row 4", "`[:-1]`"],
    );
    assert_mentions(
        &load("about 1.5\n2.5\n", "").unwrap().notes,
        &["d.csv, row 1", "`header = true`"],
    );
    assert_mentions(
        &load("a,b,kind\n1,2,x\n3,4,y\n", "").unwrap().notes,
        &["d.csv", "`kind`", "`columns"],
    );
}

#[test]
fn data_of_unknown_width_is_never_guessed_at() {
    for text in [
        "price\n1,234.5\n2,345.5\n",
        "mu\n1,5E-03\n2,5E-03\n",
        "0,5\n0,25\n",
        "a,b\n\"1,234\",2\n",
    ] {
        assert_refused(load(text, ""), &["d.csv, row", "ambiguous", "`decimal = "]);
    }
    assert_refused(
        load("0,1\n0.02,0.3\n", ""),
        &["d.csv, row 1", "`header = true`"],
    );
    for text in [
        "mu\n-\n1\n2\n",
        "mu\nNone\n1\n2\n",
        "\n#DIV/0!\n1\n",
        "mu\n\"\"\n1\n2\n",
        "a,b\none,1\n2,2\n3,3\n",
    ] {
        assert_refused(load(text, ""), &["d.csv, row 2, column 1"]);
    }
    assert_refused(
        load("name,a,b\nOak,1,\nElm,3,4\nAsh,5,6\n", ""),
        &["d.csv, row 2, column 3", "empty"],
    );
    assert_refused(
        load("y\n1\n\n3\n", ", skip_blank_lines = false"),
        &["d.csv, row 3", "empty"],
    );
    assert_refused(
        load("Oak,Elm\n1,2\n", ", column = 'Elms'"),
        &["d.csv", "did you mean `Elm`"],
    );
    for text in [
        "1,2\n3,4\n",
        "\"u\" \"v\"\n\"1\" 1 2\n\"2\" 3 4\n",
        "Prices, 2026\nu,v\n1,2\n3,4\n",
    ] {
        assert_eq!(
            load(text, "").unwrap().numbers,
            array![[1.0, 2.0], [3.0, 4.0]].into_dyn()
        );
    }
}

fn values_at(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let point = Array2::from_shape_vec((1, x.len()), x.to_vec()).unwrap();
    solver(problem, &on(Backend::Cpu))
        .evaluate(point.view())
        .unwrap()
        .0
        .row(0)
        .to_vec()
}

#[test]
fn files_with_the_same_labels_are_put_in_one_order() {
    let folder = Folder::new();
    folder.write("m.csv", "B,A\n1,0\n");
    let load = |covariance: &str, keys: &str| {
        folder.write("c.csv", covariance);
        let rest = problem_text(
            "w = { like = 'm', bounds = [0, 1] }",
            "w @ C @ w",
            "m @ w + w['A']",
        );
        let text = format!(
            "[parameters]\nm = {{ file = 'm.csv' }}\nC = {{ file = 'c.csv'{keys} }}\n{rest}"
        );
        Problem::load(folder.write("p.toml", text)).unwrap()
    };
    for covariance in [
        "A,B\n1,2\n2,9\n",
        ",A,B\nA,1,2\nB,2,9\n",
        ",B,A\nA,2,1\nB,9,2\n",
    ] {
        for keys in ["", ", columns = ['B', 'A']"] {
            let problem = load(covariance, keys);
            let (text, parameters) = problem.source().unwrap();
            for problem in [&problem, &Problem::parse_with(text, parameters).unwrap()] {
                assert_eq!(problem.variable_names(), ["w[B]", "w[A]"]);
                assert_eq!(
                    values_at(problem, &[1.0, 0.5]),
                    [11.25, 1.5],
                    "{covariance}{keys}"
                );
            }
        }
    }
    for (covariance, keys) in [
        ("A,C\n1,2\n2,9\n", ""),
        ("X,Y\n1,2\n2,9\n", ""),
        ("A,B\n1,2\n2,9\n", ", columns = [0, 1]"),
    ] {
        assert_mentions(
            &load(covariance, keys).notes().join("\n"),
            &["c.csv", "m.csv", "disagree", "`columns"],
        );
    }
}

#[test]
fn labels_reach_every_column_as_text_and_are_read_back() {
    let folder = Folder::new();
    folder.write(
        "first.csv",
        "day,=1+1,\"<b>, \"\"x\"\"\"\nMon,1,2\nTue,2,6\nWed,3,6\n",
    );
    folder.write("second.csv", "day;u;v;w\nMon;1;2;3\nTue;2;6;4\n");
    let rest = problem_text(
        "w = { like = 'growth', bounds = [0, 1] }",
        "-(growth @ w)",
        "sum(w^2)",
    );
    let parameters =
        "[parameters]\nP = { file = 'first.csv' }\ngrowth = 'mean(P[1:] / P[:-1], axis=0)'\n";
    let problem = Problem::load(folder.write("p.toml", format!("{parameters}{rest}"))).unwrap();
    assert_eq!(problem.variable_names(), ["w[=1+1]", "w[<b>, \"x\"]"]);
    assert_eq!(
        (values_at(&problem, &[1.0, 0.0])[0], problem.notes()),
        (-1.75, &[][..])
    );

    folder.run("solve p.toml --backend gpu --points 9 --out f.csv --plot f.html");
    assert!(
        folder
            .read("f.csv")
            .starts_with("f1,f2,w[=1+1],\"w[<b>, \"\"x\"\"]\"\n")
    );
    assert!(!folder.read("f.html").contains("<b>"));
    assert_eq!(
        folder.json("solve p.toml --backend cpu --starts-from f.csv")["converged"],
        9
    );
    folder.run("solve p.toml --backend cpu --set P=second.csv --out f.csv");
    assert!(folder.read("f.csv").starts_with("f1,f2,w[u],w[v],w[w]\n"));
    folder.fails(
        "solve p.toml --set P=third.csv",
        2,
        &["third.csv", "a file that exists"],
    );
}

#[test]
fn labels_given_in_code_name_variables_constraints_and_outputs() {
    let rest = problem_text("y = { like = 'mu', bounds = [0, 1] }", "mu @ y", "sum(y^2)");
    let text = format!(
        "[parameters]\nmu = 0\n{rest}[constraints]\ncap = 'y <= mu'\n[outputs]\nw = 'y / sum(y)'"
    );
    let parse = |labels: &[&str]| {
        Problem::parse_with(
            &text,
            &Parameters::new()
                .array("mu", &[1.0, 2.0])
                .labelled("mu", 0, labels.to_vec()),
        )
    };
    let problem = parse(&["Oak", "Elm"]).unwrap();
    assert_eq!(
        [&problem.constraint_names()[1], &problem.output_names()[0]],
        ["cap[Elm]", "w[Oak]"]
    );
    let folder = Folder::new();
    assert_eq!(
        problem
            .read_points(folder.write("s.csv", "Elm,Oak\n1,2\n"))
            .unwrap(),
        array![[2.0, 1.0]]
    );
    assert_eq!(
        parse(&["Oak", "Oak"]).unwrap().variable_names(),
        ["y[0]", "y[1]"]
    );
    assert_refused(parse(&["Oak"]), &["`mu`", "1 labels"]);
}

#[test]
fn bounds_that_may_be_pairs_keep_their_meaning_with_a_note() {
    let read = |size: usize, bounds: &str| {
        Problem::parse(&problem_text(
            &format!("x = {{ size = {size}, bounds = {bounds} }}"),
            "x[1]",
            "2 * x[1]",
        ))
    };
    let least = |problem: &Problem| solve(problem, &on(Backend::Cpu).starts(8)).0.values()[[0, 0]];
    let doubtful = read(2, "[[0, 1], [10, 20]]").unwrap();
    assert_eq!(least(&doubtful), 1.0);
    assert_mentions(
        &doubtful.notes().join("\n"),
        &["`bounds` of `x`", "lower = "],
    );
    for (size, bounds) in [
        (2, "{ lower = [0, 10], upper = [1, 20] }"),
        (3, "[[0, 1], [10, 20], [0, 1]]"),
    ] {
        let problem = read(size, bounds).unwrap();
        assert_eq!((least(&problem), problem.notes()), (10.0, &[][..]));
    }
    assert_refused(
        read(2, "[[0, 10], [0, 1]]"),
        &["low to high", "pair for each element"],
    );
}
