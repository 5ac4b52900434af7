//! Devices, disks, pipes and users that stop a run.

use std::process::Stdio;

use crate::support::*;

#[test]
fn without_a_driver_auto_uses_the_cpu_and_gpu_gives_advice() {
    let folder = Folder::new();
    let run = |line| {
        let hidden = [
            ("VK_ICD_FILENAMES", "none.json"),
            ("VK_DRIVER_FILES", "none.json"),
            ("WGPU_BACKEND", "vulkan"),
        ];
        folder.command(line).envs(hidden).output().unwrap()
    };
    assert!(
        run("solve FF1").stderr.is_empty(),
        "a small job needs no note"
    );
    // A large job by its counted work, though every start meets this tolerance at once.
    let auto = run("solve MMR5 --method classic --starts 20000 --tol 1e30 --json");
    assert_exit(&auto, 0, &["`auto` chose the CPU"]);
    assert_mentions(
        &String::from_utf8_lossy(&auto.stdout),
        &["\"backend\":\"cpu\""],
    );
    assert_exit(
        &run("solve FF1 --backend gpu"),
        1,
        &["no GPU adapter", "mesa-vulkan-drivers"],
    );
}

#[test]
fn a_failing_device_gives_an_error_and_keeps_only_true_results() {
    for backend in ["gpu", "gpu-fused"] {
        let folder = Folder::new();
        let line = format!(
            "solve FF1 --backend {backend} --starts 60000 --batch 256 --threads 1 --all all.csv --out front.csv"
        );
        folder.run(&line);
        let unbroken = folder.rows("all.csv");
        for (fault, words) in [
            ("lost:15", "was lost"),
            ("killed:15", "did not finish"),
            ("truncated:15", "did not finish"),
        ] {
            std::fs::remove_file(folder.path("front.csv")).unwrap();
            assert_exit(
                &folder
                    .command(&line)
                    .env("SFRCG_FAULT", fault)
                    .output()
                    .unwrap(),
                1,
                &[words, "found so far"],
            );
            let (kept, mut remaining) = (folder.rows("all.csv"), unbroken.iter());
            assert!(
                kept.len() < unbroken.len()
                    && kept.iter().all(|row| remaining.any(|other| other == row)),
                "{fault} on {backend}"
            );
            assert!(!folder.rows("front.csv").is_empty());
        }
    }
}

#[test]
fn short_memory_halves_the_batch_and_none_is_an_error() {
    let (folder, line) = (Folder::new(), "solve FF1 --backend gpu --all all.csv");
    folder.run(line);
    let unbroken = folder.read("all.csv");
    assert_exit(
        &folder
            .command(line)
            .env("SFRCG_FAULT", "memory:30000")
            .output()
            .unwrap(),
        0,
        &[],
    );
    assert!(folder.read("all.csv") == unbroken);
    assert_exit(
        &folder
            .command(line)
            .env("SFRCG_FAULT", "memory:100")
            .output()
            .unwrap(),
        1,
        &["out of memory"],
    );
}

#[test]
fn output_paths_are_checked_before_solving() {
    let folder = Folder::new();
    // So many starts would take minutes.
    let refuses = |options: &str, word| {
        folder.fails(&format!("solve MMR5 --starts 1e9 {options}"), 2, &[word])
    };
    refuses("--out missing/front.csv", "does not exist");
    refuses("--plot front.pdf", ".svg");
    refuses("--out same.csv --all same.csv", "named twice");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

/// Files of every kind that a run reads, with names that outputs could have.
fn folder_of_inputs() -> (Folder, Vec<(&'static str, String)>) {
    let variable = "x = { size = 2, bounds = [0, { file = 'upper.csv' }] }";
    let problem = problem_text(variable, "d @ x", "-sum(x)");
    let parameters = "[parameters]\nd = { file = 'results.csv' }\n";
    let mut files = vec![("p.toml", format!("{parameters}{problem}"))];
    let tables = ["results.csv", "upper.csv", "set.csv", "front_p.svg"];
    files.extend(tables.map(|name| (name, "1.5\n2.5\n".to_owned())));
    files.extend(["starts.csv", "saved.svg"].map(|name| (name, "0.5,0.25\n".to_owned())));
    let folder = Folder::new();
    for (name, text) in &files {
        folder.write(name, text);
    }
    (folder, files)
}

#[test]
fn no_output_replaces_a_file_that_is_read() {
    let (folder, files) = folder_of_inputs();
    std::fs::create_dir(folder.path("sub")).unwrap();
    for line in [
        "solve p.toml --out p.toml",
        "solve p.toml --out results.csv",
        "solve p.toml --out sub/../results.csv",
        "solve p.toml --all upper.csv",
        "solve p.toml --checkpoint ./upper.csv",
        "solve p.toml --set d=set.csv --out set.csv",
        "solve p.toml --set d=[1,2] --out results.csv",
        "solve p.toml --set d=front_p.svg --plot front_p.svg",
        "solve p.toml --starts-from starts.csv --out starts.csv",
        "eval p.toml --at starts.csv --out starts.csv",
        "eval p.toml --at starts.csv --out upper.csv",
        "plot saved.svg --out saved.svg",
        "compare p.toml --out .",
        "bench p.toml --out results.csv",
    ] {
        folder.fails(line, 2, &["would overwrite the input"]);
    }
    for (name, text) in files {
        assert_eq!(folder.read(name), text);
    }
}

#[cfg(unix)]
#[test]
fn links_and_redirections_to_an_input_are_seen_through() {
    let (folder, _) = folder_of_inputs();
    let data = folder.path("results.csv");
    std::os::unix::fs::symlink(&data, folder.path("soft.csv")).unwrap();
    std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
    std::fs::hard_link(&data, folder.path("hard.csv")).unwrap();
    for name in ["soft.csv", "hard.csv", "here/results.csv"] {
        folder.fails(
            &format!("solve p.toml --out {name}"),
            2,
            &["the input results.csv"],
        );
    }
    folder.fails(
        "solve p.toml --out new.csv --all here/new.csv",
        2,
        &["named twice"],
    );
    let appended = std::fs::File::options().append(true).open(&data).unwrap();
    let mut command = folder.command("solve p.toml --out /dev/stdout");
    assert_exit(
        &command.stdout(appended).output().unwrap(),
        2,
        &["the input results.csv"],
    );
    assert_eq!(folder.read("results.csv"), "1.5\n2.5\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_leaves_the_old_file() {
    let folder = Folder::new();
    folder.fails(
        "solve FF1 --out /dev/full --plot kept.svg",
        1,
        &["/dev/full", "No space"],
    );
    assert!(folder.path("kept.svg").exists());
    folder.write("front.csv", "old");
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" solve FF1 --backend cpu --out front.csv";
    let mut limited = std::process::Command::new("sh");
    limited
        .args(["-c", script, env!("CARGO_BIN_EXE_sfrcg")])
        .current_dir(folder.path(""));
    assert_exit(&limited.output().unwrap(), 1, &["cannot write front.csv"]);
    assert_eq!(
        (
            folder.read("front.csv").as_str(),
            std::fs::read_dir(folder.path("")).unwrap().count()
        ),
        ("old", 2)
    );
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_exit(
        &Folder::new()
            .command("solve FF1")
            .stdout(writer)
            .output()
            .unwrap(),
        0,
        &[],
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_front_so_far_and_exits_130() {
    let folder = Folder::new();
    let mut command = folder.command(
        "solve Far1 --backend cpu --threads 1 --starts 1e9 --points 100 --out front.csv --checkpoint run.ckpt",
    );
    let child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    wait_until(|| {
        folder
            .path("run.ckpt")
            .metadata()
            .is_ok_and(|file| file.len() > 100_000)
    });
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_exit(&child.wait_with_output().unwrap(), 130, &["found so far"]);
    assert_eq!(folder.rows("front.csv").len(), 100);
}

#[test]
fn bench_reports_a_failing_device_in_full_and_exits_1() {
    let folder = Folder::new();
    let output = folder
        .command("bench FF1 --max-starts 100")
        .env("SFRCG_FAULT", "killed:2")
        .output()
        .unwrap();
    assert_exit(&output, 1, &["did not finish"]);
    assert_mentions(
        &String::from_utf8_lossy(&output.stdout),
        &["SFRCG_FAULT=killed:2", "FAILED", "\ncpu  ", "wrote"],
    );
}
