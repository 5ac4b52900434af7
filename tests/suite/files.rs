//! Files as people save them.

use sfrcg::ndarray::{Array2, array};
use sfrcg::{Backend, Error, Problem};

use crate::support::*;

pub fn read(bytes: &[u8]) -> Result<Array2<f64>, Error> {
    let folder = Folder::new();
    problem("a = { start = [0, 1] }\nb = { start = [0, 1] }", "a", "b")
        .read_points(folder.write("points.csv", bytes))
}

/// A 2 by 2 array in NumPy's format.
pub fn npy(kind: &str, fortran: bool, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!(
        "{:117}\n",
        format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': (2, 2), }}")
    );
    [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), data].concat()
}

fn utf16(text: &str, encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff]
        .into_iter()
        .chain(text.encode_utf16())
        .flat_map(encode)
        .collect()
}

#[test]
fn every_way_of_saving_a_table_reads_the_same() {
    let texts = [
        "a,b\n1.5,-2\n3,0.25\n",
        "\u{feff}a,b\r\n1.5,-2\r\n3,0.25",
        "a\tb\n1.5\t-2\n3\t0.25\n",
        "  a    b\n 1.5  -2\n 3  0.25\n",
        "a;b\n1,5;-2\n3;0,25\n",
        "\na,b\n\n1.5,-2\n,\n3,0.25\n\n",
        "# starts\na,b\n1.5,-2\n# more\n3,0.25\n",
        "Starts for the run, May 2026, final\n\na,b\n1.5,-2\n3,0.25\n",
        "1.5,-2\n3,0.25\n",
        "B, A\n-2, 1.5\n0.25, 3\n",
        ",a,b\n0,1.5,-2\n1,3,0.25\n",
        ",0,1\n0,1.5,-2\n1,3,0.25\n",
        "# b,a\n-2 1.5\n0.25 3\n",
        "Starts, 2026\nb,a\n-2,1.5\n0.25,3\n",
        "Starts 2026\nb a\n-2 1.5\n0.25 3\n",
        "     a     b\n0  1.5 -2.00\n1  3.0  0.25\n",
        "# b a\n-2 1.5\n0.25 3\n",
        "f1,\"a\",b,status\n9,\"1.5\",−2,converged\n8,3,2.5E-01,stalled\n",
    ];
    let encoded = [
        utf16(texts[2], u16::to_le_bytes),
        utf16(texts[0], u16::to_be_bytes),
        b"Caf\xe9 \x96 starts\na;b\n1,5;-2\n3;0,25\n".to_vec(),
        npy(
            "<f8",
            false,
            [1.5, -2.0, 3.0, 0.25].map(f64::to_le_bytes).as_flattened(),
        ),
        npy(
            "<f4",
            true,
            [1.5, 3.0, -2.0, 0.25].map(f32::to_le_bytes).as_flattened(),
        ),
    ];
    for bytes in texts
        .map(|text| text.as_bytes().to_vec())
        .into_iter()
        .chain(encoded)
    {
        let points = read(&bytes).map_err(|error| error.to_string());
        assert_eq!(
            points,
            Ok(array![[1.5, -2.0], [3.0, 0.25]]),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_bad_table_is_refused_with_its_file_row_and_column() {
    for (text, words) in [
        ("a,b\n1,2\n3\n", &["points.csv, row 3, column 2"][..]),
        (
            "a,b\n1,2\n3,four\n",
            &["row 3, column 2", "`four` is not a number"],
        ),
        ("a,b\n1,\n3,4\n", &["row 2, column 2", "empty"]),
        ("1,2\nnan,4\n", &["row 2, column 1", "finite"]),
        ("a;b\n1,5;2\n3.5;4\n", &["row 2, column 1", "ambiguous"]),
        ("a\tb\n1,234\t2\n", &["row 2, column 1", "thousands"]),
        (
            "a,b\n#DIV/0!,2\n3,4\n",
            &["row 2, column 1", "not a number"],
        ),
        ("a,c\n1,2\n", &["no column `b`"]),
        ("1,2,3\n", &["3 columns", "2 variables"]),
        ("", &["points.csv is empty"]),
    ] {
        assert_refused(read(text.as_bytes()), words);
    }
    assert_refused(read(&npy("<f8", false, &[0; 24])), &["points.csv"]);
}

#[test]
fn a_problem_file_survives_encodings_spellings_and_pasted_signs() {
    let text = "# Coût\r\n[variables]\r\na = { start = [0, 1] }\r\n[objectives]\r\nf = { minimise = \"3 × a – 1\" }\r\ng = { maximise = \"a^2\" }\r\n";
    let windows: Vec<u8> = text
        .chars()
        .map(|c| if c == '–' { 0x96 } else { c as u8 })
        .collect();
    let folder = Folder::new();
    for bytes in [
        format!("\u{feff}{}", text.replace('–', "−")).into_bytes(),
        utf16(text, u16::to_le_bytes),
        windows,
    ] {
        let problem = Problem::load(folder.write("p.toml", bytes)).unwrap();
        assert_eq!(
            solver(&problem, &on(Backend::Cpu))
                .evaluate(array![[2.0]].view())
                .unwrap()
                .0,
            array![[5.0, 4.0]]
        );
        assert!(problem.objectives()[1].is_maximized());
    }
}

#[test]
fn a_saved_front_reads_back_exactly() {
    let (folder, problem) = (Folder::new(), Problem::load("examples/truss.toml").unwrap());
    let front = solve(&problem, &on(Backend::Cpu).points(50)).0;
    for name in ["front.csv", "front.npy"] {
        front.save(folder.path(name)).unwrap();
        assert_eq!(
            problem.read_points(folder.path(name)).unwrap(),
            front.variables()
        );
    }
}

#[test]
fn names_stay_text_in_every_output_and_never_reach_a_shader() {
    let folder = Folder::new();
    let objectives = "\"=SUM(A1), \\\"x\\\"\" = \"fn^2\"\n\"</script><b>&\" = \"(fn - 1)^2\"";
    folder.write(
        "p.toml",
        format!("[variables]\nfn = {{ start = [0, 1] }}\n[objectives]\n{objectives}\n"),
    );
    folder.run("solve p.toml --backend gpu --points 9 --out f.csv --plot f.svg --plot f.html");
    assert!(
        folder
            .read("f.csv")
            .starts_with("\"'=SUM(A1), \"\"x\"\"\",</script><b>&,fn\n")
    );
    for name in ["f.svg", "f.html"] {
        assert!(
            folder.read(name).contains("&lt;/script&gt;&lt;b&gt;&amp;")
                && !folder.read(name).contains("<b>")
        );
    }
    assert_eq!(folder.json("metrics f.csv")["points"], 9);
}
