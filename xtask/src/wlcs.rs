//! `cargo xtask wlcs`: the Wayland conformance suite, against the list of what it cannot pass.

use std::collections::BTreeMap;
use std::env::consts::ARCH;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::command::{Run, cargo, root, target_dir};
use crate::packages::{self, BUILD, CONFORMANCE, RUNTIME};

/// Most tests spend their time waiting for frames.
const SHARDS: usize = 4;
/// The suite has deadlines of its own, which a loaded machine can miss. More surprises than this are
/// no accident.
const SECOND_TRIES: usize = 4;
const EXPECTATIONS: &str = "tests/wlcs/expected.txt";

/// A test that lacks one of these is rightly skipped.
const OBSOLETE: [&str; 3] = ["wl_shell", "zxdg_shell_v6", "gtk_primary_selection_device_manager"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Passed,
    Obsolete,
    Skipped,
    Failed,
}

struct Test {
    name: String,
    verdict: Verdict,
    output: String,
}

pub fn run(filters: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, CONFORMANCE])?;
    cargo(&["build", "--workspace", "--example", "wlcs"]).run()?;
    let plugin = &target_dir()?.join("debug/examples/libwlcs.so");
    let patterns: Vec<_> = filters.iter().map(|filter| format!("*{filter}*")).collect();
    let pattern = &if patterns.is_empty() { "*".to_owned() } else { patterns.join(":") };
    let shards = std::thread::scope(|scope| {
        let shards: Vec<_> = (0..SHARDS)
            .map(|shard| scope.spawn(move || run_suite(plugin, pattern, shard, SHARDS)))
            .collect();
        shards
            .into_iter()
            .map(|shard| shard.join().ok().context("a shard panicked")?)
            .collect::<Result<Vec<_>>>()
    })?;
    let mut tests: Vec<_> = shards.into_iter().flatten().collect();
    ensure!(!tests.is_empty(), "the suite ran no test");

    let list = fs::read_to_string(root().join(EXPECTATIONS))?;
    let expectations = expectations(&list);
    for name in expectations.keys().filter(|_| filters.is_empty()) {
        ensure!(tests.iter().any(|test| test.name == *name), "the suite has no test {name}");
    }
    let expected = |test: &Test| *expectations.get(&*test.name).unwrap_or(&Verdict::Passed);
    let is_surprise = |test: &Test| ![expected(test), Verdict::Obsolete].contains(&test.verdict);
    for test in tests.iter_mut().filter(|test| is_surprise(test)).take(SECOND_TRIES) {
        println!("{}: {:?}; trying it again, alone\n{}", test.name, test.verdict, test.output);
        *test = run_suite(plugin, &test.name, 0, 1)?.pop().context("the suite ran no test")?;
    }

    let (mut counts, mut surprises) = (BTreeMap::<_, usize>::new(), 0);
    for test @ Test { name, verdict, output } in &tests {
        *counts.entry(*verdict).or_default() += 1;
        if is_surprise(test) {
            println!("{name}: {verdict:?}, but {EXPECTATIONS} says {:?}\n{output}", expected(test));
            surprises += 1;
        }
    }
    let [passed, obsolete, skipped, failed] =
        [Verdict::Passed, Verdict::Obsolete, Verdict::Skipped, Verdict::Failed]
            .map(|it| counts.get(&it).unwrap_or(&0));
    println!(
        "WLCS: {passed} passed, {failed} failed, {obsolete} skipped for obsolete protocols, {skipped} other skips; {surprises} unexpected"
    );
    ensure!(surprises == 0, "the conformance suite did not go as expected");
    Ok(())
}

/// Runs one of `shards` parts of the tests whose names fit `pattern`.
fn run_suite(plugin: &Path, pattern: &str, shard: usize, shards: usize) -> Result<Vec<Test>> {
    let mut suite = Command::new(format!("/usr/lib/{ARCH}-linux-gnu/wlcs/wlcs"));
    suite
        .arg(plugin)
        .arg(format!("--gtest_filter={pattern}"))
        .env("GTEST_TOTAL_SHARDS", shards.to_string())
        .env("GTEST_SHARD_INDEX", shard.to_string());
    // Its clients make their buffers there.
    let output =
        suite.env("XDG_RUNTIME_DIR", std::env::temp_dir()).output().context("cannot run wlcs")?;
    let text = String::from_utf8_lossy(&output.stdout);
    let last = text.rsplit("[ RUN ").next().unwrap_or_default();
    ensure!(
        output.status.code().is_some(),
        "wlcs died ({}) in {last}{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(parse(&text))
}

fn parse(text: &str) -> Vec<Test> {
    let test = |part: &str| {
        let (name, rest) = part.split_once('\n')?;
        let ends = [
            ("[       OK ]", Verdict::Passed),
            ("[     SKIP ]", Verdict::Skipped),
            ("[  FAILED  ]", Verdict::Failed),
        ];
        let end =
            ends.into_iter().filter_map(|(mark, verdict)| Some((rest.find(mark)?, verdict))).min();
        let (length, verdict) = end.unwrap_or((rest.len(), Verdict::Failed));
        let output = rest[..length].to_owned();
        let is_obsolete = verdict == Verdict::Skipped
            && OBSOLETE.iter().any(|protocol| output.contains(protocol));
        Some(Test {
            name: name.to_owned(),
            verdict: if is_obsolete { Verdict::Obsolete } else { verdict },
            output,
        })
    };
    text.split("[ RUN      ] ").skip(1).filter_map(test).collect()
}

/// A line is `fail NAME` or `skip NAME`.
fn expectations(list: &str) -> BTreeMap<&str, Verdict> {
    let entry = |line| match str::split_once(line, ' ')? {
        ("fail", name) => Some((name, Verdict::Failed)),
        ("skip", name) => Some((name, Verdict::Skipped)),
        _ => None,
    };
    list.lines().filter_map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_test_gets_the_first_verdict_after_its_start() {
        let text = "[ RUN      ] A.b\n[       OK ] A.b (1 ms)\n\
                    [ RUN      ] A.c\n[          ] Missing extension: wl_shell>= 1\n[     SKIP ] A.c\n\
                    [ RUN      ] A.d\n[          ] Missing extension: wl_seat>= 1\n[     SKIP ] A.d\n\
                    [ RUN      ] A.e\n[       OK ] A.e\n[  FAILED  ] 1 test, listed below:\n[ RUN      ] A.f\n";
        let verdicts: Vec<_> = parse(text).iter().map(|test| test.verdict).collect();
        use Verdict::*;
        assert_eq!(verdicts, [Passed, Obsolete, Skipped, Passed, Failed]);
    }
}
