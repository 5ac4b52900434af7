//! Input past a limit is refused at once, by name.

use crate::support::*;

#[test]
fn each_limit_is_named_with_exit_status_2() {
    let (folder, scalar) = (Folder::new(), "a = { start = [0, 1] }");
    let many_nodes: Vec<_> = (0..60_000).map(|k| format!("sin({k}.5 * a)")).collect();
    let cases = [
        (
            problem_text(
                scalar,
                &format!("{}a{}", "(".repeat(100_000), ")".repeat(100_000)),
                "a",
            ),
            "200",
        ),
        (
            problem_text(scalar, &format!("{}a", "-".repeat(100_000)), "a"),
            "200",
        ),
        (problem_text(scalar, &"a^".repeat(100_000), "a"), "200"),
        (
            problem_text("a = { size = 1e12, start = [0, 1] }", "a[0]", "a[1]"),
            "100000",
        ),
        (
            problem_text(scalar, "sum(a * arange(1e12))", "a"),
            "1000000",
        ),
        (problem_text(scalar, &many_nodes.join(" + "), "a"), "200000"),
        ("#".repeat(17 << 20), "16 MiB"),
    ];
    for (text, limit) in cases {
        folder.write("p.toml", text);
        folder.fails("solve p.toml --backend cpu", 2, &["limit", limit]);
    }
    folder.write(
        "p.toml",
        format!("[parameters]\nA = {}", "[".repeat(100_000)),
    );
    folder.fails("solve p.toml", 2, &["p.toml"]);
    std::fs::File::create(folder.path("huge.csv"))
        .unwrap()
        .set_len(3 << 30)
        .unwrap();
    for options in ["--points 1e9", "--starts 1e12", "--starts-from huge.csv"] {
        folder.fails(&format!("solve FF1 {options}"), 2, &["limit"]);
    }
}

#[test]
fn a_long_flat_formula_is_within_the_limits() {
    let folder = Folder::new();
    let terms: Vec<_> = (0..10_000).map(|k| format!("(a - {k})^2")).collect();
    folder.write(
        "p.toml",
        problem_text("a = { start = [0, 9000] }", &terms.join(" + "), "a^2"),
    );
    assert_eq!(
        folder.json("solve p.toml --backend cpu --starts 8")["converged"],
        8
    );
}

#[test]
fn a_constant_that_does_not_fit_f32_is_reported_before_a_gpu_run() {
    let folder = Folder::new();
    folder.write(
        "p.toml",
        problem_text("a = { start = [0, 1] }", "a^2", "1e60 * (a - 1)^2"),
    );
    folder.fails("solve p.toml --backend gpu", 2, &["`f2`", "e60", "f32"]);
    assert_eq!(
        folder.json("solve p.toml --backend cpu --starts 8")["converged"],
        8
    );
}
