//! Data files from markets, spreadsheets and NumPy: headers, footers, units, dates and formats.

use sfrcg::ndarray::{ArrayD, array};
use sfrcg::{Backend, Problem};

use crate::data::load;
use crate::support::*;

/// Saved by openpyxl. After a hidden sheet, and `Read me` which has only text, it has:
/// - `Prices`: a title in A1, a table from B3 with dates, formatted numbers and the text `3%`, and a source
/// - `Limits`: `Elm` and `Oak (USD)` above TRUE and 7
/// - `Faults`: columns `a` to `c`, with B3 empty and an error in C3
/// - `Far`: numbers in the first and the last cell of the sheet
const BOOK: &[u8] = include_bytes!("../data/book.xlsx");

fn prices() -> ArrayD<f64> {
    array![[1234.5, 2.0], [0.25, -3.0]].into_dyn()
}

#[track_caller]
fn assert_prices(text: &str, keys: &str, columns: &str) {
    let data = load(text, keys).unwrap_or_else(|error| panic!("{text}\n{error}"));
    assert_eq!(
        (data.numbers, &*data.labels[1], &*data.notes),
        (prices(), columns, ""),
        "{text}"
    );
}

#[test]
fn a_quoted_cell_may_hold_line_breaks() {
    let rows = "Jan,1234.5,2\nFeb,0.25,-3\n";
    let text = format!("Date,\"Oak\n(USD)\",\"Elm\r\n\r\n# \"\"2\"\"\"\n{rows}");
    assert_prices(&text, "", "Oak (USD) Elm # \"2\"");
    assert_prices(
        &text,
        ", columns = ['Oak (USD)', 2]",
        "Oak (USD) Elm # \"2\"",
    );
    let remarks = "a,b,why\n1234.5,2,\"late,\n7,8,9\"\n0.25,-3,none\n";
    assert_prices(remarks, ", columns = ['a', 'b']", "a b");
    assert_refused(load("\"a\nb\",c\n1,2\n3,\n", ""), &["row 4, column 2"]);
    // Inches, ditto marks and a title's stray quote open no cell.
    for text in [
        "a,b,size\n1234.5,2,5\"\n0.25,-3,6\"\n",
        "a,b,as\n1234.5,2,\"\n0.25,-3,\"\n",
        "\"Prices\n\"a\",b\n1234.5,2\n0.25,-3\n",
    ] {
        assert_prices(text, ", columns = ['a', 'b']", "a b");
    }
}

#[test]
fn a_header_may_have_several_rows() {
    let rows = "2024-01-31,1234.5,2\n2024-02-29,0.25,-3\n";
    for (header, names) in [
        ("Price,Close,Close\nTicker,Oak,Elm\nDate,,", "Oak Elm"),
        ("Ticker,Oak,Elm\nPrice,Close,Close\nDate,,", "Oak Elm"),
        ("Price,High,Low\nTicker,Oak,Oak\nDate,,", "High Low"),
        (
            "Price,Close,Close\nTicker,7203.T,6758.T\nDate,,",
            "7203.T 6758.T",
        ),
        ("Price,Close,\nTicker,Oak,Elm\nDate,,", "Oak Elm"),
    ] {
        let text = format!("{header}\n{rows}");
        assert_prices(&text, "", names);
        assert_eq!(load(&text, "").unwrap().labels[0], "2024-01-31 2024-02-29");
    }
    for upper in ["Price,Close,Close,Open,Open", "Price,Close,,Open,"] {
        let text = format!(
            "{upper}\nTicker,Oak,Elm,Oak,Elm\nDate,,,,\nJan,1234.5,2,9,9\nFeb,0.25,-3,9,9\n"
        );
        assert_prices(
            &text,
            ", columns = ['Close Oak', 'Close Elm']",
            "Close Oak Close Elm",
        );
    }
    let units = format!("Date,Oak,Elm\n,USD,EUR\n{rows}");
    assert_mentions(
        &load(&units, "").unwrap().notes,
        &["d.csv, row 2", "`Oak`, `Elm`", "`header = true`"],
    );
    assert_prices(&units, ", header = true", "Oak Elm");
    assert_prices("Prices, 2024\nMonthly\n1234.5,2\n0.25,-3\n", "", "");
    // A row that lacks its values is no part of the header.
    for (text, place) in [
        ("Oak,1,2\nElm,,\nAsh,3,4\n", "row 2, column 2"),
        ("name,a,b\nOak,,\nElm,1,2\n", "row 2, column 2"),
        ("name,a,b\nOak,1,2\nElm,,\nAsh,3,4\n", "row 3, column 2"),
        (
            "Price,Close,Close\nTicker,Oak,Elm\nDate,,\n2024-01-31,1,\n2024-02-29,3,4\n",
            "row 4, column 3",
        ),
    ] {
        assert_refused(load(text, ""), &[place, "empty"]);
    }
}

#[test]
fn the_header_of_savetxt_names_the_columns_unless_it_is_a_phrase() {
    for text in [
        "# Oak,Elm\n1234.5,2\n0.25,-3\n",
        "# made today\n# Oak Elm\n1234.5 2\n0.25 -3\n",
        "# Oak,Elm\n1234.5 2\n0.25 -3\n",
    ] {
        assert_prices(text, "", "Oak Elm");
        assert_prices(text, ", header = false", "");
    }
    assert_prices("# index,Elm\n1234.5,2\n0.25,-3\n", "", "index Elm");
    let phrase = "# monthly prices\n1234.5 2\n0.25 -3\n";
    let data = load(phrase, "").unwrap();
    assert_eq!((data.numbers, &*data.labels[1]), (prices(), ""));
    assert_mentions(&data.notes, &["d.csv, row 1", "`header = true`"]);
    assert_prices(phrase, ", header = true", "monthly prices");
    assert_eq!(
        crate::files::read(b"# u,v\n1,2\n").unwrap(),
        array![[1.0, 2.0]]
    );

    let folder = Folder::new();
    folder.write("f.csv", "# cost,gain\n1,10\n2,30\n");
    for name in ["gain", "f2"] {
        folder.run(&format!("plot f.csv --maximize {name} --out f.svg"));
        assert_mentions(&folder.read("f.svg"), &["gain (maximised)"]);
    }
}

#[test]
fn currency_signs_are_dropped_and_per_cent_is_a_hundredth() {
    for text in [
        "a,b\n\"$1,234.50\",$2.00\n$0.25,-$3\n",
        "a,b\nUS$ 1234.5,£2\nUS$ 0.25,(£3.00)\n",
        "a;b\n1.234,50 €;2,00\u{a0}€\n0,25 €;-3,00 €\n",
        "a\tb\n123450%\t200 %\n25%\t-300 %\n",
    ] {
        assert_prices(text, "", "a b");
    }
    assert_prices("$1234.5,$2\n$0.25,$-3\n", "", "");
    for (text, numbers) in [
        ("rate\n0.7%\n0\n", [0.007, 0.0]),
        ("0,7 %\n10,5 %\n", [0.007, 0.105]),
        ("net price\n100,00 €\n7,50 €\n", [100.0, 7.5]),
        ("price\n$1,234.50\n$7.50\n", [1234.5, 7.5]),
    ] {
        let data = load(text, "").unwrap();
        assert_eq!(
            (data.numbers.as_slice().unwrap(), &*data.notes),
            (&numbers[..], ""),
            "{text}"
        );
    }
    for text in ["a,b\n5%,1\n6,2\n", "a,b\n$5,1\n€6,2\n"] {
        assert_mentions(
            &load(text, "").unwrap().notes,
            &["d.csv, row 3, column 1", "one unit"],
        );
    }
    let quantiles = "5%,95%\n1234.5,2\n0.25,-3\n";
    assert_eq!(load(quantiles, "").unwrap().numbers, prices());
    assert_mentions(
        &load(quantiles, "").unwrap().notes,
        &["d.csv, row 1", "`header = false`"],
    );
    assert_eq!(
        load(quantiles, ", header = false").unwrap().numbers[[0, 1]],
        0.95
    );
    for cell in ["$5%", "5$5", "$5m"] {
        assert_refused(
            load(format!("a,b\n1,2\n3,4\n5,{cell}\n"), ""),
            &["row 4, column 2", cell],
        );
    }
}

#[test]
fn a_footer_is_skipped_and_a_bad_last_row_is_not() {
    for table in [
        "n,a,b\nu,1234.5,2\nv,0.25,-3\n",
        "a;b\n1234,5;2\n0,25;-3\n",
        "a b\n1234.5 2\n0.25 -3\n",
    ] {
        for footer in [
            "Source: the mill, 2024\n",
            "Source,the mill\nRetrieved,2024-03-01\n",
            "\n\"Note: net, in USD\",,\n* revised\n",
        ] {
            assert_prices(&format!("{table}{footer}"), "", "a b");
        }
        let data = load(format!("{table}Downloaded on 3 May\n"), "").unwrap();
        assert_eq!(data.numbers, prices());
        assert_mentions(&data.notes, &["d.csv, from row 4", "footer", "`Note:`"]);
    }
    assert_prices(
        "n,a,b\nSource: gas,1234.5,2\nSource: coal,0.25,-3\n",
        "",
        "a b",
    );
    for text in [
        "n,a,b\nu,1,2\nv,3,4\nRed oak,,\n",
        "n,a,b\nu,1,2\nv,3,4\nAsh\n",
        "mu\n1\n2\nfour\n",
    ] {
        assert_refused(load(text, ""), &["d.csv, row 4"]);
    }
}

#[test]
fn numbers_that_may_be_dates_or_tickers_get_a_note() {
    for dates in [[20240131, 20240229], [31012024, 29022024], [202401, 202402]] {
        let text = format!(
            "Datum,Oak,Elm\n{},1234.5,2\n{},0.25,-3\n",
            dates[0], dates[1]
        );
        assert_mentions(
            &load(&text, "").unwrap().notes,
            &["d.csv, column 1", "dates", "`index = true`"],
        );
        assert_prices(&text, ", index = true", "Oak Elm");
    }
    for text in [
        "Jahr,a\n2021,1\n2022,2\n2023,3\n",
        "Tag,a\n45322,1\n45351,2\n45382,3\n",
        "a,b\n1,20240131\n2,20240229\n",
    ] {
        assert_mentions(&load(text, "").unwrap().notes, &["dates", "`columns"]);
    }
    for text in [
        "7203,6758\n100,42\n101.5,41.25\n",
        "7203,6758,9984\n2500,13000,6100\n2510,13100,6000\n",
        "0700;0005\n690;6\n720;7\n",
    ] {
        assert_mentions(
            &load(text, "").unwrap().notes,
            &["d.csv, row 1", "`header = true`"],
        );
    }
    assert_prices(
        "Datum,7203,6758\n2024-01-31,1234.5,2\n2024-02-29,0.25,-3\n",
        "",
        "7203 6758",
    );
    for text in [
        "load,cost\n100,1.5\n200,2.5\n300,4\n",
        "2500;1300\n2510;1310\n2490;1305\n",
        "a,b\n20241399,1\n20241450,2\n",
    ] {
        assert_eq!(load(text, "").unwrap().notes, "", "{text}");
    }
}

#[test]
fn dates_that_run_backwards_get_a_note_whose_slice_reverses_them() {
    for dates in [
        ["2023-12-31", "2024-01-31", "2024-02-29"],
        ["31.12.23", "31.01.24", "29.02.24"],
        ["12/31/2023", "1/31/2024", "2/29/2024"],
        ["\"Dec 31, 2023\"", "\"Jan 31, 2024\"", "\"Feb 29, 2024\""],
        ["2024-01-31T09:00", "2024-01-31T10:00", "2024-01-31T11:00"],
        ["2023Q4", "2024Q1", "2024Q2"],
        ["20231231", "20240131", "20240229"],
    ] {
        let notes = |[a, b, c]: [&str; 3]| {
            load(format!("d,p\n{a},1\n{b},2\n{c},4\n"), ", index = true")
                .unwrap()
                .notes
        };
        assert_eq!(notes(dates), "");
        assert_mentions(
            &notes([dates[2], dates[1], dates[0]]),
            &["d.csv", "backwards", "`[::-1]`"],
        );
    }
    // January and February, in the order of day and month that the reader cannot know.
    assert_eq!(
        load("d,p\n02/01/2024,1\n01/02/2024,2\n", "").unwrap().notes,
        ""
    );

    let folder = Folder::new();
    for (text, slice, growth) in [
        (
            "d,a,b\n2024-02-29,6,1\n2024-01-31,2,1\n",
            "[::-1]",
            "Q[1, 0] / Q[0, 0]",
        ),
        (
            "n,2024-02-29,2024-01-31\na,6,2\nb,1,1\n",
            "[:, ::-1]",
            "Q[0, 1] / Q[0, 0]",
        ),
    ] {
        folder.write("d.csv", text);
        let rest = problem_text("x = { bounds = [0, 1] }", growth, "x");
        let text = format!("[parameters]\nP = {{ file = 'd.csv' }}\nQ = 'P{slice}'\n{rest}");
        let problem = Problem::load(folder.write("p.toml", text)).unwrap();
        assert_mentions(&problem.notes().join("\n"), &[slice]);
        let values = solver(&problem, &on(Backend::Cpu))
            .evaluate(array![[0.0]].view())
            .unwrap()
            .0;
        assert_eq!(values[[0, 0]], 3.0);
    }
}

#[test]
fn a_missing_value_is_refused_with_what_to_do() {
    for cell in ["", "NaN", "#N/A"] {
        let text = format!("a,b\n1,2\n3,{cell}\n");
        assert_refused(
            load(&text, ""),
            &["row 3, column 2", "fill in", "remove the row", "`columns"],
        );
        assert_eq!(
            load(&text, ", columns = ['a']").unwrap().numbers,
            array![1.0, 3.0].into_dyn()
        );
    }
    let text = format!(
        "[parameters]\nd = 0\n{}",
        problem_text("a = { start = [0, 1] }", "a", "-a")
    );
    let given = sfrcg::Parameters::new().array("d", &array![[1.0, 2.0], [f64::NAN, 3.0]]);
    assert_refused(
        Problem::parse_with(&text, &given),
        &["NaN at [1, 0]", "fill in"],
    );
}

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), data].concat()
}

#[test]
fn npy_holds_any_real_type_or_records() {
    for (code, data, numbers) in [
        ("|b1", &[1, 0][..], [1.0, 0.0]),
        ("|i1", &[0xff, 2], [-1.0, 2.0]),
        ("|u1", &[0xff, 2], [255.0, 2.0]),
        (">i2", &[0xff, 0xfe, 1, 0], [-2.0, 256.0]),
        ("<u2", &[0xff, 0xff, 1, 0], [65535.0, 1.0]),
        ("<f2", &[0, 0x3e, 0, 0xc0], [1.5, -2.0]),
    ] {
        let data = load(npy(&format!("'{code}'"), "(2,)", data), "").unwrap();
        assert_eq!(data.numbers.as_slice().unwrap(), numbers, "{code}");
    }
    let record = |day: i64, a: f32, b: i32| {
        [&day.to_le_bytes()[..], &a.to_le_bytes(), &b.to_le_bytes()].concat()
    };
    let body = [record(19_753, 1234.5, 2), record(19_782, 0.25, -3)].concat();
    let data = load(
        npy(
            "[('day', '<M8[D]'), ('xf8', '<f4'), ('shape', '<i4')]",
            "(2,)",
            &body,
        ),
        "",
    )
    .unwrap();
    assert_eq!(
        (data.numbers, data.labels),
        (
            prices(),
            ["2024-01-31 2024-02-29", "xf8 shape"].map(String::from)
        )
    );
    assert_refused(
        load(npy("[('xf8', '<f4', (2,))]", "(1,)", &[0; 8]), ""),
        &["records", "CSV"],
    );
    assert_refused(
        load(npy("'<c8'", "(1,)", &[0; 8]), ""),
        &["`<c8`", "float64"],
    );
}

#[test]
fn a_workbook_is_read_by_sheet() {
    for keys in [
        "",
        ", sheet = 'prices'",
        ", sheet = 2",
        ", sheet = 2, decimal = ',', index = true",
    ] {
        let data = load(BOOK, keys).unwrap();
        assert_eq!(
            data.numbers,
            array![[1234.5, 0.02], [1.234, 0.03]].into_dyn()
        );
        assert_eq!(data.labels, ["2024-01-31 2024-02-29", "Oak (USD) Elm"]);
        assert_eq!(
            data.notes
                .contains("`Limits`, `Faults`, `Far`; `sheet = \"Prices\"`"),
            keys.is_empty()
        );
    }
    for (keys, words) in [
        (", sheet = 'Price'", &["did you mean `Prices`"][..]),
        (", sheet = 9", &["no sheet 9", "`Limits`"]),
        (
            ", sheet = 'Read me'",
            &["sheet `Read me`", "no rows of numbers"],
        ),
        (", column = 'c'", &["no column `c`", "`sheet = "]),
        (
            ", sheet = 'Faults'",
            &["(sheet `Faults`), row 3, column 2", "empty"],
        ),
        (
            ", sheet = 'Faults', column = 'c'",
            &["row 3, column 3", "#DIV/0!"],
        ),
        (", sheet = 'Far'", &["1048576 rows", "limit"]),
    ] {
        assert_refused(load(BOOK, keys), words);
    }
    assert_refused(load(&BOOK[..BOOK.len() / 2], ""), &["d.csv", "workbook"]);
    assert_refused(load("1,2\n", ", sheet = 0"), &["no `sheet`"]);
}

#[test]
fn sheets_are_matched_by_label_and_a_table_may_stand_in_for_one() {
    let folder = Folder::new();
    folder.write("b.xlsx", BOOK);
    folder.write("other.csv", "Elm,Oak (USD)\n2,5\n");
    let rest = problem_text("w = { like = 'cap', bounds = [1, 1] }", "cap[0]", "sum(w)");
    let parameters =
        "P = { file = 'b.xlsx', sheet = 'Prices' }\ncap = { file = 'b.xlsx', sheet = 'Limits' }";
    let problem =
        Problem::load(folder.write("p.toml", format!("[parameters]\n{parameters}\n{rest}")))
            .unwrap();
    assert_eq!(problem.variable_names(), ["w[Oak (USD)]", "w[Elm]"]);
    assert_mentions(
        &problem.notes().join("\n"),
        &["`Limits`", "`Prices`", "another order"],
    );
    folder.run("solve p.toml --set cap=other.csv --backend cpu --out f.csv");
    assert_eq!(folder.rows("f.csv")[0][0], "5.0");
}
