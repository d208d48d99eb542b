//! The command line, and how a session starts and ends.

use std::fs;
use std::path::Path;

use testkit::{Engine, Launch, Outcome, Signal, wait_for, wait_until};

use crate::{BINARY, start, wayflinger};

fn run_script(launch: Launch, script: &str) -> Outcome {
    launch.output("64x64").args(["--", "sh", "-c", script, BINARY]).run()
}

#[track_caller]
fn assert_one_line(outcome: &Outcome, cause: &str) {
    outcome.assert_failed(cause);
    assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
}

fn sockets_in(dir: &Path) -> Vec<String> {
    let entries = fs::read_dir(dir).expect("the runtime directory").flatten();
    let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
    names.filter(|name| name.starts_with("wayland-")).collect()
}

/// An orphan that has ended may stay a zombie for as long as init likes.
fn is_running(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn a_wrong_flag_is_named_and_exits_with_2() {
    for (args, cause) in [
        (["--frobnicate", "1"], "--frobnicate"),
        (["--backend", "fbdev"], "fbdev"),
        (["--renderer", "vulkan"], "vulkan"),
        (["--output", "big"], "1920x1080@60"),
        (["--output", "640x480@0"], "refresh rate"),
        (["--output", "640x480:colour=red"], "colour"),
    ] {
        let outcome = Launch::new(BINARY).args(args).run();
        outcome.assert_failed(cause);
        assert_eq!(outcome.status.code(), Some(2), "{args:?}");
    }
}

#[test]
fn help_and_version_need_no_session() {
    let print = |flag| Launch::new(BINARY).args([flag]).run().success();
    assert!(print("--help").contains("--backend"));
    assert!(print("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_socket_in_use_is_one_line_and_harms_nobody() {
    let first = start();
    assert_one_line(&wayflinger().env("XDG_RUNTIME_DIR", first.dir()).run(), "wayland-1");
    first.client().roundtrip();
    assert_eq!(first.list("displays").len(), 1);
}

#[test]
fn a_second_session_finds_a_free_name() {
    let first = start();
    let second = Launch::new(BINARY).env("XDG_RUNTIME_DIR", first.dir());
    let name =
        run_script(second.args(["--backend", "headless"]), "echo $WAYLAND_DISPLAY").success();
    assert!(name.starts_with("wayland-") && name.trim() != "wayland-1", "{name}");
}

#[test]
fn sockets_left_by_a_killed_session_are_taken_over() {
    let mut killed = start();
    killed.signal(Signal::KILL);
    killed.finish();
    let heir = wayflinger().env("XDG_RUNTIME_DIR", killed.dir());
    assert!(run_script(heir, "$0 ctl displays").success().contains("HEADLESS-1"));
}

#[test]
fn without_egl_gl_fails_in_one_line_and_auto_falls_back() {
    let no_drivers = || wayflinger().env("__EGL_VENDOR_LIBRARY_FILENAMES", "/nonexistent");
    // The loader takes the first file of the name that it finds, and this one is no library.
    let no_library = || {
        let launch = wayflinger();
        let dir = launch.write("libEGL.so.1", "").with_file_name("");
        launch.env("LD_LIBRARY_PATH", dir)
    };
    for launch in [no_drivers, no_library] {
        assert_one_line(&launch().engine(Engine::Gl).run(), "EGL");
        run_script(launch(), "$0 ctl screenshot shot.png").success();
    }
}

#[test]
fn the_commands_status_becomes_ours() {
    for (script, code) in [("true", 0), ("exit 7", 7), ("kill -TERM $$", 128 + 15)] {
        assert_eq!(run_script(wayflinger(), script).status.code(), Some(code), "{script}");
    }
    let missing = wayflinger().args(["--", "no-such-program"]).run();
    missing.assert_failed("no-such-program");
    assert_eq!(missing.status.code(), Some(127));
}

#[test]
fn the_command_gets_the_display_our_streams_and_no_blocked_signals() {
    let outcome = run_script(wayflinger(), "echo $WAYLAND_DISPLAY; echo complaint >&2");
    assert!(outcome.stderr.contains("complaint"));
    assert_eq!(outcome.success(), "wayland-1\n");
    let mask = wayflinger().args(["--", "grep", "SigBlk", "/proc/self/status"]).run().success();
    assert_eq!(mask, "SigBlk:\t0000000000000000\n");
}

#[test]
fn a_signal_takes_the_sockets_and_the_children_away() {
    for signal in [Signal::TERM, Signal::INT] {
        let script = "sleep 600 & echo $$ $! > pids.new; mv pids.new pids; wait";
        let mut compositor = wayflinger().args(["--", "sh", "-c", script]).start();
        let pids =
            wait_for("the command", || fs::read_to_string(compositor.dir().join("pids")).ok());
        assert!(!sockets_in(compositor.dir()).is_empty());
        compositor.signal(signal);
        assert!(compositor.finish().status.code().is_some(), "{signal:?} was not handled");
        assert_eq!(sockets_in(compositor.dir()), [""; 0]);
        for pid in pids.split_whitespace() {
            wait_until("a child to end", || !is_running(pid.parse().unwrap()));
        }
    }
}

#[test]
fn a_program_behind_a_waiting_wrapper_is_asked_to_end_before_it_is_killed() {
    let launch = wayflinger();
    launch.write(
        "server",
        "trap 'echo asked; exit' TERM; touch up; while :; do sleep 1 & wait; done",
    );
    let script = "sh -c 'trap : TERM; sh server; :' & until [ -e up ]; do sleep 0.01; done";
    assert_eq!(run_script(launch, script).success(), "asked\n");
}

#[test]
fn a_terminals_ctrl_c_reaches_the_command_once() {
    let launch = Launch::new("sh");
    // It is never idle, so that two signals do not merge into one.
    launch.write("command", "trap 'echo interrupted >> log' INT; touch up; while :; do :; done");
    let script = "{ until [ -e up ]; do sleep 0.01; done; printf '\\003'; until [ -e log ]; do sleep 0.01; done; } | \
                  script -qc \"exec $0 --backend headless -- sh command\" /dev/null >&2; cat log";
    assert_eq!(launch.args(["-c", script, BINARY]).run().success(), "interrupted\n");
}

#[test]
fn under_nohup_a_hang_up_ends_nothing() {
    let script = "kill -HUP $PPID; $0 ctl wait --stable 50; exit 7";
    let launch = Launch::new("nohup").args([BINARY, "--backend", "headless"]);
    assert_eq!(run_script(launch, script).status.code(), Some(7));
}

#[test]
fn with_no_runtime_directory_a_private_one_comes_and_goes() {
    let script = "$0 ctl displays >&2 && stat --format='%a %n' $XDG_RUNTIME_DIR";
    let printed = run_script(wayflinger().without_env("XDG_RUNTIME_DIR"), script).success();
    let (mode, path) = printed.trim().split_once(' ').unwrap();
    assert_eq!(mode, "700");
    assert!(!Path::new(path).exists(), "{path} was left behind");
}

#[test]
fn children_get_default_signals_and_the_limit_that_we_were_given() {
    let script = "ulimit -Sn 200; exec env --ignore-signal \"$0\" --backend headless -- \
                  grep -hE 'SigIgn|open files' /proc/self/status /proc/self/limits";
    let printed = Launch::new("sh").args(["-c", script, BINARY]).run().success();
    let words: Vec<_> = printed.split_whitespace().collect();
    // The C library keeps signals 32 and 33 for itself.
    let ignored = u64::from_str_radix(words[1], 16).unwrap() & !(0b11 << 31);
    assert_eq!((ignored, words[5]), (0, "200"));
}

#[test]
fn an_orphan_is_adopted_and_reaped() {
    let script = "(sleep 600 & echo $! > pid.new; mv pid.new pid); sleep 600";
    let compositor = wayflinger().args(["--", "sh", "-c", script]).start();
    let pid = wait_for("the orphan", || fs::read_to_string(compositor.dir().join("pid")).ok());
    let status = || fs::read_to_string(format!("/proc/{}/status", pid.trim()));
    let adopted = format!("PPid:\t{}\n", compositor.usage().0);
    wait_until("its adoption", || status().unwrap().contains(&adopted));
    compositor.run(&["sh", "-c", &format!("kill {pid}")]);
    wait_until("its zombie to go", || status().is_err());
}
