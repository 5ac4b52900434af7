//! What a GPU back end spares the host when it is asked for points.

use serde_json::Value;

use crate::support::*;

const BEAM: &str = include_str!("../../examples/beam.toml");

fn count(summary: &Value, key: &str) -> u64 {
    summary.pointer(key).and_then(Value::as_u64).unwrap()
}

fn objectives(folder: &Folder, name: &str) -> Vec<[f64; 2]> {
    let pair = |row: &Vec<String>| [0, 1].map(|i| row[i].parse().unwrap());
    folder.rows(name).iter().map(pair).collect()
}

/// Both fronts have the same points, to this share of each objective's range.
fn assert_alike(folder: &Folder, names: [&str; 2], share: f64) {
    let [ours, theirs] = names.map(|name| objectives(folder, name));
    assert_eq!(ours.len(), theirs.len());
    for i in 0..2 {
        let range = (theirs[0][i] - theirs[theirs.len() - 1][i]).abs();
        for (ours, theirs) in ours.iter().zip(&theirs) {
            assert!(
                (ours[i] - theirs[i]).abs() < share * range,
                "{ours:?} against {theirs:?}"
            );
        }
    }
}

#[test]
fn stragglers_converge_on_the_cpu_core_whatever_the_batch() {
    let folder = Folder::new();
    let line = "solve Far1 --points 100 --backend gpu";
    let summary = folder.json(&format!("{line} --all a.csv"));
    assert!(count(&summary, "/round_trips") < 250, "{summary}");
    assert!(count(&summary, "/converged") * 100 > count(&summary, "/starts") * 99);
    assert_eq!(count(&summary, "/statuses/max_iterations"), 0);
    assert!(count(&summary, "/finish_evaluations") > count(&summary, "/fill_evaluations"));
    folder.run(&format!("{line} --all b.csv --threads 3 --batch 200"));
    assert!(folder.read("a.csv") == folder.read("b.csv"));
}

#[test]
fn pruning_keeps_the_front_whatever_the_threads() {
    let folder = Folder::new();
    folder.write("p.toml", BEAM);
    let line = "solve p.toml --starts 4000 --points 50";
    let on_cpu = folder.json(&format!("{line} --backend cpu --out cpu.csv"));
    assert_eq!(count(&on_cpu, "/statuses/pruned"), 0);
    for backend in ["gpu", "gpu-fused"] {
        let line = format!("{line} --backend {backend}");
        let summary = folder.json(&format!("{line} --out f.csv --all a.csv --threads 1"));
        let [pruned, converged] =
            ["/statuses/pruned", "/converged"].map(|key| count(&summary, key));
        assert!(pruned > 2000 && converged > 1200, "{summary}");
        assert_alike(&folder, ["f.csv", "cpu.csv"], 5e-3);
        folder.run(&format!("{line} --all b.csv --threads 3 --batch 500"));
        assert!(folder.read("a.csv") == folder.read("b.csv"), "{backend}");
    }
}

#[test]
fn a_run_that_prunes_resumes_to_the_same_files() {
    let folder = Folder::new();
    folder.write("p.toml", BEAM);
    let line = "solve p.toml --starts 9000 --points 20 --backend gpu --checkpoint run.ckpt";
    let unbroken = folder.json(&format!("{line} --out whole.csv --all a.csv"));
    std::fs::remove_file(folder.path("run.ckpt")).unwrap();
    // The last block has more than a hundred round trips, so the device is lost in it.
    let fault = format!("lost:{}", count(&unbroken, "/round_trips") - 100);
    let output = folder.command(line).env("SFRCG_FAULT", fault).output();
    assert_exit(&output.unwrap(), 1, &["lost"]);
    let resumed = folder.json(&format!("{line} --out resumed.csv --all b.csv"));
    assert_mentions(&resumed["notes"].to_string(), &["8192 starts done"]);
    assert!(folder.read("whole.csv") == folder.read("resumed.csv"));
    assert!(folder.read("a.csv") == folder.read("b.csv"));
}

/// The wide basin breaks its constraint so slightly that its estimates hide those of the feasible one.
#[test]
fn an_infeasible_basin_does_not_prune_the_feasible_one() {
    let folder = Folder::new();
    let variables = "x = { bounds = [0, 1] }\ny = { bounds = [-1, 3] }";
    let text = problem_text(
        variables,
        "x + y^2 * (y - 2)^2 - y / 9",
        "1 - x + y^2 * (y - 2)^2 - y / 9",
    );
    folder.write(
        "p.toml",
        text + "[constraints]\nc = 'y^2 * ((y - 2)^2 + 0.01) <= 0.001'",
    );
    let summary =
        folder.json("solve p.toml --starts 3000 --points 20 --backend gpu-fused --out f.csv");
    assert!(count(&summary, "/statuses/infeasible") > 1000, "{summary}");
    assert!(count(&summary, "/statuses/pruned") < 300, "{summary}");
    assert_eq!(folder.rows("f.csv").len(), 20);
}

/// The ends of such a problem keep the device's values, to which the large constant must be added.
#[test]
fn a_dear_front_is_reported_in_f64_even_after_a_fault() {
    let folder = Folder::new();
    let parameters = "[parameters]\nA = 'sin(outer(arange(4000), arange(9) + 0.5))'\n";
    let text = problem_text(
        "x = { size = 9, start = [-1, 1] }",
        "1000 + mean((A @ (x - 1))^2)",
        "x @ x",
    );
    folder.write("p.toml", parameters.to_owned() + &text);
    let line = "solve p.toml --starts 600 --points 20 --backend gpu --batch 32 --out f.csv";
    let assert_exact = || {
        let rows = folder.rows("f.csv");
        assert!(rows.len() > 5);
        for row in rows {
            let numbers = Vec::from_iter(row.iter().map(|cell| cell.parse::<f64>().unwrap()));
            let size: f64 = numbers[2..].iter().map(|x| x * x).sum();
            assert!((size - numbers[1]).abs() < 1e-12, "{row:?}");
        }
    };
    let summary = folder.json(&format!("{line} --all a.csv"));
    assert_exact();
    assert!(
        objectives(&folder, "a.csv")
            .iter()
            .all(|value| value[0] >= 1000.0 && f64::from(value[1] as f32) == value[1])
    );

    let fault = format!("lost:{}", count(&summary, "/round_trips") / 2);
    let output = folder
        .command(line)
        .env("SFRCG_FAULT", fault)
        .output()
        .unwrap();
    assert_exit(&output, 1, &["lost"]);
    assert!(!String::from_utf8_lossy(&output.stderr).contains("evaluated again"));
    assert_exact();
}
