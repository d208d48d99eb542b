//! `cargo xtask vm`: a QEMU guest with real kernel modesetting, for what needs a display.

mod guest;
mod image;
mod login;

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use self::guest::{CARDS, Guest, quote};
use crate::command::{Run, cargo};
use crate::packages::{self, BUILD, RUNTIME, TERMINAL, TEST_PROGRAMS};

const USAGE: &str = "\
Usage: cargo xtask vm [OPTION]... [COMMAND [ARG]...]

Runs a command as root in a throw-away guest, and exits with its status. A single word is a shell
script. With no command it runs the tests that need the guest.

The guest sees this machine's files and starts in the current directory. udev and seatd are running.
Only what it writes to /run/out is kept. There, `screendump NAME [HEAD]` saves the virtio card's
picture as NAME.png, and `chvt N` switches consoles.

  --cards LIST       The graphics cards, in order; vkms,virtio,vgem unless given.
                       vkms    one head with a cursor and eight overlay planes, vblanks and CRCs
                       virtio  two heads, the second unplugged; no overlays and no vblanks
                       vgem    no heads
  --cpus N           1 unless given. With more, vkms can deadlock when a head goes off.
  --out DIR          The folder that is /run/out; target/vm unless given.
  --timeout SECONDS  When to give up; 7200 unless given.
  --test FILTER      Run only the tests whose names contain this.";

pub fn run(args: &[String]) -> Result<()> {
    let mut guest = Guest::new()?;
    let mut filters = Vec::new();
    let mut args = args.iter().peekable();
    while let Some(option) = args.next_if(|arg| arg.starts_with('-')) {
        let mut value = || args.next().with_context(|| format!("{option} needs a value"));
        match option.as_str() {
            "--cards" => guest.cards = value()?.split_terminator(',').map(str::to_owned).collect(),
            "--cpus" => guest.cpus = value()?.parse().context("--cpus takes a small number")?,
            "--out" => guest.out = std::path::absolute(value()?)?,
            "--timeout" => {
                let seconds = value()?.parse().context("--timeout takes whole seconds")?;
                guest.time_limit = Duration::from_secs(seconds);
            }
            "--test" => filters.push(value()?.clone()),
            "--help" | "-h" => {
                println!("{USAGE}");
                return Ok(());
            }
            "--" => break,
            _ => bail!("vm has no option {option:?}; see `cargo xtask vm --help`"),
        }
    }
    if let Some(card) = guest.cards.iter().find(|card| !CARDS.contains(&card.as_str())) {
        bail!("there is no card {card:?}; there are {}", CARDS.join(", "));
    }
    let script = match args.collect::<Vec<_>>()[..] {
        [] => return test_in(&guest, &filters),
        [script] => script.clone(),
        ref words => command_line(words),
    };
    std::process::exit(guest.run(&script)?.into())
}

/// Runs those of the guest's tests whose names contain one of `filters`; with none, all of them.
pub fn test(filters: &[String]) -> Result<()> {
    test_in(&Guest::new()?, filters)
}

fn test_in(guest: &Guest, filters: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, TERMINAL, TEST_PROGRAMS])?;
    let mut script = String::new();
    for mut words in build_tests()? {
        words.extend_from_slice(filters);
        let tests = Command::new(&words[0]).args(&words[1..]).arg("--list").read()?;
        if tests.contains("login::") {
            script += &format!("export WAYFLINGER_PACKAGES={}\n", quote(&login::packages()?));
        }
        if tests.contains(": test") {
            // The tests share the guest's cards and console.
            script += &format!("{} --test-threads=1 || failed=1\n", command_line(words));
        }
    }
    if script.is_empty() {
        eprintln!("None of the guest's tests has such a name.");
        return Ok(());
    }
    ensure!(guest.run(&format!("{script}exit ${{failed:-0}}"))? == 0, "tests failed in the guest");
    Ok(())
}

/// The command lines that run tests/kms and the library's tests that the host ignores.
fn build_tests() -> Result<Vec<Vec<String>>> {
    let mut build = cargo(&["test", "--workspace", "--lib", "--test", "kms", "--no-run"]);
    let messages = build.arg("--message-format=json-render-diagnostics").read()?;
    let command = |line| {
        let message = serde_json::from_str::<Value>(line).ok()?;
        let program = message["executable"].as_str()?.to_owned();
        match message["target"]["name"].as_str()? {
            "kms" => Some(vec![program]),
            "wayflinger" if message["profile"]["test"] == true => {
                Some(vec![program, "--ignored".to_owned()])
            }
            _ => None,
        }
    };
    Ok(messages.lines().filter_map(command).collect())
}

fn command_line(words: impl IntoIterator<Item: AsRef<str>>) -> String {
    words.into_iter().map(|word| quote(word.as_ref())).collect::<Vec<_>>().join(" ")
}
