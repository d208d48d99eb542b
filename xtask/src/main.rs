//! `cargo xtask`: sets up, runs, tests and measures Wayflinger.

mod bench;
mod command;
mod dist;
mod install;
mod licences;
mod man;
mod packages;
mod run;
mod test;
mod vm;
mod wlcs;

use std::process::ExitCode;

const USAGE: &str = "\
Usage: cargo xtask TASK

  run [ARG]...      Open a session with a terminal; with no display, save a screenshot of one.
                    The arguments go to wayflinger.
  test [FILTER]...  Check format, lints and docs, and run every test. With a filter, run only
                    the tests whose names contain it.
  install           Install under /usr/local, with the session files. `--help` lists the options.
  dist              Make a Debian package in target/dist.
  bench [SCENE]...  Measure Wayflinger beside Weston and sway. `--help` lists the scenes.
  soak              Churn programs, outputs and configs for ten minutes, and check for leaks.
  wlcs [FILTER]...  Run the Wayland conformance suite.
  vm [COMMAND]...   Run a command in a QEMU guest that has real kernel modesetting; with no
                    command, the tests that need one. `--help` lists the options.

Each task first installs the Debian packages that it needs and that are missing.";

fn main() -> ExitCode {
    let mut args = std::env::args().skip(1);
    let task = args.next().unwrap_or_default();
    let args: Vec<String> = args.collect();
    let result = match task.as_str() {
        "run" => run::run(&args),
        "test" => test::run(&args),
        "install" => install::run(&args),
        "dist" => dist::run(&args),
        "vm" => vm::run(&args),
        "wlcs" => wlcs::run(&args),
        "bench" | "soak" => bench::run(&task, &args),
        "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("xtask: {error:#}");
            ExitCode::FAILURE
        }
    }
}
