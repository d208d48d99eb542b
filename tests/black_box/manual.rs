//! The manual's samples and links. The tests of `session/cli.rs` parse every command in it too.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use testkit::{Color, Image, Launch};

use crate::{BINARY, screen, start};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A `PATH` on which `wayflinger` is the binary under test.
pub fn path_with_binary() -> OsString {
    let inherited = env::var_os("PATH").unwrap_or_default();
    let own = Path::new(BINARY).with_file_name("");
    env::join_paths([own].into_iter().chain(env::split_paths(&inherited))).expect("a plain path")
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).expect("a file of text")
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).expect("the manual").flatten();
    let files = docs.map(|entry| entry.path()).chain([Path::new(ROOT).join("README.md")]);
    files.filter(|path| path.extension() == Some("md".as_ref())).collect()
}

fn samples(language: &str) -> Vec<String> {
    let all: String = pages().iter().map(read).collect();
    let blocks = all.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let found: Vec<_> = blocks.filter(|it| it.0 == language).map(|it| it.1.to_owned()).collect();
    assert!(!found.is_empty(), "the manual has no {language}");
    found
}

/// Runs the shell sample that holds `text`, in a session of its own.
fn run_sample(text: &str, before: &str) -> Launch {
    let sample = samples("sh").into_iter().find(|it| it.contains(text)).expect("such a sample");
    let launch = crate::wayflinger().output("800x600").env("PATH", path_with_binary());
    let mut launch = launch.args(["--", "sh", "-ec", &format!("{before}\n{sample}")]);
    launch.run().success();
    launch
}

#[track_caller]
fn assert_shows_something(picture: PathBuf) {
    let picture = Image::load(&picture);
    assert!(picture.count(Color::BLACK) < picture.pixels().len());
}

#[test]
fn shell_samples_parse_and_their_tasks_exist() {
    let tasks = read("xtask/src/main.rs");
    for sample in samples("sh") {
        Launch::new("bash").args(["-nc", &sample]).run().success();
        for task in
            sample.split("cargo xtask ").skip(1).filter_map(|it| it.split_whitespace().next())
        {
            assert!(tasks.contains(&format!("\"{task}\"")), "{task}");
        }
    }
}

#[test]
fn config_samples_load() {
    for sample in samples("toml") {
        let mut launch = Launch::new(BINARY).args(["check-config", "sample.toml"]);
        launch.write("sample.toml", &sample);
        launch.run().success();
    }
}

#[test]
fn json_samples_apply() {
    for sample in samples("json") {
        let compositor = start();
        let _window = compositor.client().map_window("app", 200, 100, Color::RED);
        let before = compositor.screenshot();
        fs::write(compositor.dir().join("sample.json"), sample).unwrap();
        compositor.ctl("apply sample.json");
        assert!(compositor.screenshot() != before);
    }
}

#[test]
fn rust_samples_are_quoted_from_code_that_tests_run() {
    let squeeze = |text: &str| text.split_whitespace().collect::<String>();
    let code = squeeze(&(read("examples/square.rs") + &read("tests/black_box/manual.rs")));
    for sample in samples("rust") {
        assert!(code.contains(&squeeze(&sample)), "{sample}");
    }
}

#[test]
fn the_readme_drives_a_terminal() {
    assert_shows_something(run_sample("screenshot foot.png", "").dir().join("foot.png"));
}

#[test]
fn the_manual_clock_sample_saves_the_same_bytes_twice() {
    let picture = || fs::read(run_sample("step 30", "").dir().join("half-a-second.png")).unwrap();
    assert!(picture() == picture());
}

#[test]
fn a_trace_and_a_recording_are_made_as_the_debugging_page_says() {
    let terminal = "foot & wayflinger ctl wait --window foot";
    let trace = read(run_sample("ctl trace", terminal).dir().join("frames.json"));
    assert!(serde_json::from_str::<testkit::Value>(&trace).unwrap()["traceEvents"].is_array());
    assert_shows_something(run_sample("ctl record", terminal).dir().join("last.png"));
}

#[test]
fn each_listing_has_the_keys_that_are_promised() {
    let compositor = start();
    let _window = compositor.client().map_window("app", 200, 100, Color::RED);
    compositor.ctl("wait --window app");
    let page = read("docs/command-line.md");
    let table = page.split_once("| Listing | Keys |").unwrap().1.lines().skip(2);
    for row in table.take_while(|row| !row.is_empty()) {
        let mut names = row.split('`').skip(1).step_by(2);
        let result = compositor.json(names.next().unwrap());
        let object = result.get(0).unwrap_or(&result);
        let keys: BTreeSet<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(keys, names.collect::<BTreeSet<_>>(), "{row}");
    }
}

#[test]
fn links_lead_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    for page in pages() {
        let text = read(&page);
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_place =
                || read(&file).lines().any(|it| it.starts_with('#') && anchor(it) == place);
            assert!(file.exists() && (place.is_empty() || has_place()), "{link} in {page:?}");
        }
    }
}

// The sample of `docs/development.md`.
#[test]
fn a_synchronized_child_waits_for_its_parent() {
    let compositor = start(); // headless, 400x300, in a directory of its own
    let window = compositor.client().map_window("parent", 200, 100, Color::WHITE); // centred
    window.subsurface(10, 10).fill(20, 20, Color::RED);
    screen(&compositor).assert_absent(Color::RED);
    window.apply(); // a commit and a round trip
    screen(&compositor).assert_exactly([110, 110, 20, 20], Color::RED);
}
