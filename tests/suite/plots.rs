//! Pictures of saved fronts, and the drafts of output files. The page itself is tested in a browser, from Python.

use std::process::Stdio;

use sfrcg::{Backend, Coverage, Plot};

use crate::support::*;

/// The centres of the dots in the group that has the most of them.
fn dots(svg: &str) -> Vec<[f64; 2]> {
    let number =
        |circle: &str, key: &str| circle.split(key).nth(1)?.split('"').next()?.parse().ok();
    let centre = |circle: &str| Some([number(circle, "cx=\"")?, number(circle, "cy=\"")?]);
    let groups = svg
        .lines()
        .map(|line| Vec::from_iter(line.split("<circle").filter_map(centre)));
    groups.max_by_key(Vec::len).unwrap()
}

#[test]
fn a_power_law_is_straight_and_even_on_log_axes() {
    let folder = Folder::new();
    folder.write(
        "f.csv",
        "cost,error\n1000,0.001\n0,5\n1,1\n10,0.1\n100,0.01\n",
    );
    let output = folder
        .command("plot f.csv --log-x --log-y --title A&B --out f.svg")
        .output()
        .unwrap();
    assert_exit(&output, 0, &["leaves out 1 of 5 points", "`cost`"]);
    assert_mentions(
        &folder.read("f.svg"),
        &[">A&amp;B<", ">cost<", ">0.01<", ">100<"],
    );
    let dots = dots(&folder.read("f.svg"));
    assert_eq!(dots.len(), 4);
    for i in 0..2 {
        let steps = Vec::from_iter(dots.windows(2).map(|pair| pair[1][i] - pair[0][i]));
        assert!(
            steps
                .iter()
                .all(|step| *step > 50.0 && (step - steps[0]).abs() < 0.2),
            "{steps:?}"
        );
    }
}

#[test]
fn overlaid_fronts_are_matched_by_name() {
    let folder = Folder::new();
    folder.write("ours.csv", "cost,gain,a\n1,10,0\n2,30,1\n4,40,2\n");
    folder.write("same.csv", "cost,gain\n1,10\n2,30\n4,40\n");
    folder.run("plot ours.csv same.csv --maximize gain --out plain.svg");
    folder.write(
        "same.csv",
        "Gain,Cost,status\n40,4,done\n10,1,done\n30,2,done\n",
    );
    folder.run(
        "plot ours.csv same.csv --maximize gain --out swapped.svg --out both.html --out both.png",
    );
    assert_eq!(folder.read("plain.svg"), folder.read("swapped.svg"));
    assert_mentions(
        &folder.read("plain.svg"),
        &[">ours<", ">same<", "gain (maximised)"],
    );
    assert_mentions(
        &folder.read("both.html"),
        &["\"name\":\"ours\"", "\"name\":\"a\""],
    );

    folder.write("other.csv", "mass,drag\n1,2\n");
    assert_exit(
        &folder
            .command("plot ours.csv other.csv --out f.svg")
            .output()
            .unwrap(),
        0,
        &["`mass` and `drag`"],
    );
}

#[test]
fn a_saved_front_is_drawn_as_the_run_drew_it() {
    let folder = Folder::new();
    folder.run("solve FF1 --points 30 --backend cpu --out f.npy --plot run.svg");
    folder.run("plot f.npy --out saved.svg");
    assert_eq!(
        folder.read("run.svg").replace(" (minimised)", ""),
        folder.read("saved.svg")
    );
}

#[test]
fn what_cannot_be_drawn_is_refused_or_noted() {
    let folder = Folder::new();
    folder.write("f.csv", "cost,gain\n-1,1\n-2,2\n");
    folder.write("one.csv", "cost\n1\n2\n");
    folder.fails("plot f.csv --log-x --out f.svg", 2, &["no point", "`cost`"]);
    folder.fails(
        "plot f.csv --maximize gaim --out f.svg",
        2,
        &["did you mean `gain`"],
    );
    folder.fails("plot f.csv --out f.pdf", 2, &[".svg"]);
    folder.fails("plot one.csv --out f.svg", 2, &["one.csv", "two columns"]);
    folder.fails("plot gone.csv --out f.svg", 2, &["gone.csv"]);
    // Unicode has not assigned this character, so no font has it.
    let output = folder
        .command("plot f.csv --title \u{378} --out f.png")
        .output()
        .unwrap();
    assert_exit(&output, 0, &["no font here has `\u{378}`", "f.png"]);
}

#[test]
fn a_killed_runs_draft_is_cleared_but_a_live_ones_is_not() {
    let folder = Folder::new();
    folder.write(".sfrcg-config", "mine");
    let drafts = || {
        let entries = std::fs::read_dir(folder.path("")).unwrap().flatten();
        let filled = entries.filter(|entry| entry.metadata().is_ok_and(|file| file.len() > 0));
        filled
            .filter(|entry| entry.file_name().to_string_lossy().ends_with(".draft"))
            .count()
    };
    let endless = "solve FF1 --starts 4e9 --points 5 --backend cpu --threads 1 --all all.csv";
    let mut child = folder
        .command(endless)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| drafts() == 1);
    folder.run("solve FF1 --starts 9 --backend cpu --out f.csv");
    let beside_a_live_run = drafts();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!([beside_a_live_run, drafts()], [1, 1]);
    folder.run("solve FF1 --starts 9 --backend cpu --out g.csv");
    assert_eq!(drafts(), 0);
    assert_eq!(folder.read(".sfrcg-config"), "mine");
}

#[test]
fn a_run_draws_a_title_and_the_log_axes_that_it_spaced_on() {
    let folder = Folder::new();
    folder.write(
        "p.toml",
        problem_text("a = { bounds = [0.01, 100] }", "a", "1 / a"),
    );
    folder
        .run("solve p.toml --points 5 --backend cpu --log-spacing xy --title Decades --plot f.svg");
    assert_mentions(&folder.read("f.svg"), &[">Decades<", ">0.1<", ">10<"]);
}

#[test]
fn the_summary_shows_the_variables_that_change_most_within_the_width() {
    let folder = Folder::new();
    let variables = "x = { size = 30, bounds = [-1, 1] }\nwide = { bounds = [-1e6, 1e6] }";
    let far =
        "sum(x[:20]^2) + (x[20] - 1)^2 + sum(x[21:29]^2) + (x[29] - 0.5)^2 + (wide / 1e6 - 0.01)^2";
    folder.write(
        "p.toml",
        problem_text(variables, "sum(x^2) + (wide / 1e6)^2", far),
    );
    for width in [50, 80, 400] {
        let mut command = folder.command("solve p.toml --points 9 --backend cpu");
        let printed = String::from_utf8(
            command
                .env("COLUMNS", width.to_string())
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap();
        let table = printed.rsplit("\n\n").next().unwrap();
        assert!(table.lines().all(|line| line.len() <= width), "{table}");
        assert!(
            table.contains("x[20]") && (width == 50 || table.contains("x[29]")),
            "{table}"
        );
        assert!(
            width > 50 || (!table.contains("wide") && table.contains("of 31 variables")),
            "{table}"
        );
    }
}

/// The part of a page that is read without scripts, above the picture.
fn heading(page: &str) -> &str {
    page.split("<noscript>").next().unwrap()
}

#[test]
fn every_picture_of_a_doubtful_front_says_so_and_the_page_says_why() {
    let valleys = "1 + 190 + sum(y^2 - 10 * cos(4 * pi * y))";
    let variables = "a = { bounds = [0, 1] }\ny = { size = 19, bounds = [-5, 5] }";
    let text = problem_text(variables, "a", &format!("{valleys} - a^2"));
    let options = on(Backend::Cpu).points(30).effort(0.001);
    let (front, summary) = solve(&sfrcg::Problem::parse(&text).unwrap(), &options);
    assert_eq!(summary.coverage, Some(Coverage::Doubtful));
    // Without its marks, the doubt has no stretch.
    let front = front.with_marks(vec![]).unwrap();
    let sound = solve(
        &problem("a = { bounds = [0, 1] }", "a", "-a"),
        &on(Backend::Cpu).points(5),
    )
    .0;
    assert_mentions(&front.to_svg(), &["The front is doubtful"]);
    assert!(!sound.to_svg().contains("The front"));
    let both = Plot::new()
        .front("sound", &sound)
        .front("<b>", &front)
        .title("Mine");
    assert_mentions(
        &both.to_svg().unwrap(),
        &["The front &lt;b&gt; is doubtful"],
    );
    assert_mentions(
        heading(&both.to_html().unwrap()),
        &["is doubtful", "&lt;b&gt;: ", "effort"],
    );

    let folder = Folder::new();
    folder.write("p.toml", text);
    folder.run("solve p.toml --backend cpu --points 30 --effort 0.001 --plot f.svg --plot f.html");
    assert_mentions(&folder.read("f.svg"), &["is doubtful"]);
    assert_mentions(heading(&folder.read("f.html")), &["is doubtful", "effort"]);

    let names = front.variable_names().to_vec();
    let unjudged = sfrcg::Front::new(
        front.objectives().clone(),
        names,
        front.values(),
        front.variables(),
    )
    .unwrap();
    let [warned, plain] = [&front, &unjudged].map(|front| {
        front.plot(folder.path("f.png")).unwrap();
        std::fs::read(folder.path("f.png")).unwrap()
    });
    assert!(warned != plain);
}

#[test]
fn a_cut_front_says_so_where_a_log_axis_hides_the_cut() {
    let endless = problem("a = { start = [-1, 1] }", "(a - 1)^2", "a");
    let (front, summary) = solve(&endless, &on(Backend::Cpu).points(200));
    assert_eq!(summary.coverage, Some(Coverage::Cut));
    let plot = Plot::new().front("", &front).log_axes([false, true]);
    let picture = plot.to_svg().unwrap();
    assert!(picture.contains("The front is cut") && !picture.contains("cut here"));
    assert_mentions(
        heading(&plot.to_html().unwrap()),
        &["The front is cut", &summary.notes[0]],
    );
}
