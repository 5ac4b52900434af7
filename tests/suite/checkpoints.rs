//! Long runs lose nothing.

use std::process::Stdio;

use crate::support::*;

/// The count of rows in a checkpoint's header.
fn saved_rows(folder: &Folder) -> u64 {
    let bytes = std::fs::read(folder.path("run.ckpt")).unwrap_or_default();
    bytes
        .get(28..36)
        .map_or(0, |count| u64::from_le_bytes(count.try_into().unwrap()))
}

#[test]
fn a_killed_run_resumes_and_writes_the_same_front() {
    let folder = Folder::new();
    let line = "solve Far1 --backend cpu --starts 200000 --points 300 --threads 1 --out front.csv --checkpoint run.ckpt";
    // Nobody reads `--all` past a point, so the run blocks there and cannot finish before the kill.
    let mut child = folder
        .command(&format!("{line} --all /dev/stdout"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let pipe = std::cell::RefCell::new(child.stdout.take().unwrap());
    wait_until(|| {
        std::io::Read::read(&mut *pipe.borrow_mut(), &mut [0; 1 << 15]).is_ok()
            && saved_rows(&folder) > 0
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(saved_rows(&folder) < 200_000 && !folder.path("front.csv").exists());

    let resumed = folder.json(line);
    assert_mentions(&resumed["notes"].to_string(), &["resumed"]);
    let unbroken =
        folder.json("solve Far1 --backend cpu --starts 200000 --points 300 --out unbroken.csv");
    assert!(
        folder.read("front.csv") == folder.read("unbroken.csv")
            && resumed["evaluations"] == unbroken["evaluations"]
    );
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_and_left_intact() {
    let (folder, line) = (
        Folder::new(),
        "solve FF1 --backend cpu --starts 100 --checkpoint run.ckpt",
    );
    folder.run(line);
    let good = std::fs::read(folder.path("run.ckpt")).unwrap();
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 2], &good[at + 1..]].concat();
    for (line, bytes, words) in [
        (line.replace("FF1", "MOP2"), good.clone(), "another problem"),
        (format!("{line} --seed 1"), good.clone(), "other options"),
        (line.into(), flipped(8), "format version 3"),
        (line.into(), flipped(30), "damaged"),
        (line.into(), flipped(500), "damaged"),
        (line.into(), good[..good.len() - 1].to_vec(), "damaged"),
        (line.into(), b"my notes".to_vec(), "not a checkpoint"),
    ] {
        folder.write("run.ckpt", &bytes);
        folder.fails(&line, 2, &[words]);
        assert!(std::fs::read(folder.path("run.ckpt")).unwrap() == bytes);
    }
}

/// The file was written by the command below, and must open in every later release.
#[test]
fn a_version_1_checkpoint_still_opens() {
    let folder = Folder::new();
    folder.write("run.ckpt", include_bytes!("../data/version_1.ckpt"));
    let summary = folder.json("solve FF1 --backend cpu --starts 8 --checkpoint run.ckpt");
    assert_mentions(&summary["notes"].to_string(), &["8 starts done"]);
    assert_eq!(summary["front_points"], 8);
}

#[test]
fn auto_resumes_on_the_back_end_that_wrote_the_checkpoint() {
    for backend in ["cpu", "gpu", "gpu-fused"] {
        let folder = Folder::new();
        folder.run(&format!(
            "solve FF1 --starts 100 --checkpoint run.ckpt --backend {backend}"
        ));
        assert_eq!(
            folder.json("solve FF1 --starts 100 --checkpoint run.ckpt")["backend"],
            backend
        );
    }
}

#[test]
fn a_checkpoint_outlives_labels_that_its_release_did_not_read() {
    let folder = Folder::new();
    let variables = "w = { like = 'm', bounds = [0, 1] }";
    let head = "[parameters]\nP = { file = 'p.csv' }\nm = 'mean(P, axis=0)'\n";
    folder.write(
        "p.toml",
        head.to_owned() + &problem_text(variables, "w @ w", "-m @ w"),
    );
    let line = "solve p.toml --starts 20 --backend cpu --checkpoint run.ckpt";
    folder.write("p.csv", "1.5,2.5\n3.5,4.5\n");
    folder.run(line);
    folder.write("p.csv", "# Oak,Elm\n1.5,2.5\n3.5,4.5\n");
    assert_exit(&folder.command(line).output().unwrap(), 0, &["resumed"]);
}
