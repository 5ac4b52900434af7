//! Each subcommand, through the real binary.

use crate::support::*;

#[test]
fn solve_writes_its_files_and_summary() {
    let folder = Folder::new();
    let summary = folder.json(
        "solve jos1 --set n=3 --starts 50 --points 20 --backend cpu --out f.csv --all a.csv --plot f.png --plot f.svg",
    );
    assert!(
        folder.read("f.csv").starts_with("f1,f2,x[0],x[1],x[2]\n")
            && folder.rows("f.csv").len() == 20
    );
    assert!(
        folder
            .read("a.csv")
            .starts_with("f1,f2,x[0],x[1],x[2],status,iterations,evaluations\n")
    );
    let evaluations: u64 = folder
        .rows("a.csv")
        .iter()
        .map(|row| row[7].parse::<u64>().unwrap())
        .sum();
    assert!(
        summary["converged"] == 50
            && summary["front_points"] == 20
            && summary["evaluations"] == evaluations
    );
    assert!(
        ["setup", "solve", "total"]
            .iter()
            .all(|phase| summary["seconds"][phase].is_f64())
    );
    assert!(
        std::fs::read(folder.path("f.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    assert_mentions(
        &folder.read("f.svg"),
        &["f1 (minimised)", "f2 (minimised)", "20 points"],
    );
    assert_mentions(&folder.run("solve FF1"), &["best f1", "knee", "best f2"]);
}

#[test]
fn failures_have_their_exit_status() {
    let folder = Folder::new();
    folder.write(
        "p.toml",
        problem_text("a = { start = [0, 1] }", "a", "log(-1 - a)"),
    );
    folder.fails("solve p.toml", 1, &["`f2` is NaN"]);
    folder.fails("solve SK2 --max-iter 0 --out f.csv", 1, &["front is empty"]);
    folder.fails("solve FF1 --tol -1", 2, &["tol must be"]);
    folder.fails("solve FF1 --method clasic", 2, &["did you mean `classic`"]);
    folder.fails("solve FF1 --shard 0/4", 2, &["count from 1"]);
    folder.fails(
        "solve FF1 --backend gpu --adapter nonesuch",
        2,
        &["nonesuch"],
    );
}

#[test]
fn shards_merge_through_starts_from() {
    let folder = Folder::new();
    (1..=2).for_each(|index| {
        drop(folder.run(&format!(
            "solve FF1 --backend cpu --starts 300 --shard {index}/2 --out {index}.csv"
        )))
    });
    folder.run("solve FF1 --backend cpu --starts-from 1.csv --starts-from 2.csv --out merged.csv");
    folder.run("solve FF1 --backend cpu --starts 300 --out whole.csv");
    assert!(folder.read("merged.csv") == folder.read("whole.csv"));
}

#[test]
fn a_printed_problem_evaluates_like_its_formulas() {
    let folder = Folder::new();
    assert_mentions(&folder.run("problems"), &["JOS1", "VU1"]);
    folder.write("p.toml", folder.run("problems sp1"));
    folder.write("at.csv", "2,5\n");
    folder.run("eval p.toml --at at.csv --out e.csv");
    assert_eq!(
        folder.rows("e.csv"),
        [["10.0", "13.0", "-4.0", "6.0", "-6.0", "10.0"]]
    );
    assert_mentions(
        &folder.run("devices"),
        &["auto", "buffer limit", "index: 0"],
    );
}

#[test]
fn metrics_respects_the_sense_and_prints_a_defaulted_reference_point() {
    let folder = Folder::new();
    folder.write("f.csv", "cost,gain\n0,0\n0.5,0.5\n1,1\n");
    folder.write("r.csv", "cost,gain\n0,0.25\n");
    let measures = folder.json("metrics f.csv --maximize gain --ref-point 1,0 --reference r.csv");
    assert!(
        measures["hypervolume"] == 0.25
            && measures["igd"] == 0.25
            && measures["purity"] == 2.0 / 3.0,
        "{measures}"
    );
    assert_mentions(
        &folder.run("metrics f.csv --maximize gain"),
        &["1.1,-0.1 (the default)"],
    );
}

#[test]
fn compare_writes_results_profiles_and_fronts() {
    let folder = Folder::new();
    folder.write(
        "box.toml",
        problem_text("a = { bounds = [0, 1] }", "a", "1 - a"),
    );
    assert_mentions(
        &folder.run("compare SP1 box.toml --out out"),
        &["classic", "hypervolume"],
    );
    assert!(folder.read("out/results.csv").starts_with(
        "problem,method,converged,iterations,evaluations,seconds,hypervolume,purity,gd\n"
    ));
    let rows = folder.rows("out/results.csv");
    assert_eq!(
        rows.iter().map(|row| &row[2]).collect::<Vec<_>>(),
        ["200", "200", "200", "200", "200", "0", "0", "0"]
    );
    for name in [
        "profile_iterations",
        "profile_evaluations",
        "profile_seconds",
        "profile_hypervolume",
        "profile_purity",
        "profile_gd",
        "front_SP1",
    ] {
        assert_mentions(
            &folder.read(&format!("out/{name}.svg")),
            &[">sfrcg<", ">fr<"],
        );
    }
}

#[test]
fn bench_verifies_and_measures_every_back_end() {
    let folder = Folder::new();
    let report = folder.run("bench --max-starts 1100 --adapter 0 --out b.csv");
    assert_mentions(
        &report,
        &[
            "gpu agrees",
            "gpu-fused agrees",
            "cpu: ",
            "driver: ",
            "functions agree",
            "least squares",
            "host_share",
            "a dense front of it, 1,100 points",
            "four constraints, 1,100 starts",
        ],
    );
    assert!(
        folder.rows("b.csv").len() == 6
            && folder
                .read("sfrcg-bench.svg")
                .contains("converged starts per second")
    );
}
