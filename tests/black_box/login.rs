//! `--session`, on a headless display and a bus of its own. `tests/kms` has the real login.

use std::fs;
use std::os::unix::net::UnixDatagram;

use testkit::{Launch, PATIENCE, Signal, wait_for, wait_until};

use crate::{BINARY, wayflinger};

fn session() -> Launch {
    wayflinger().output("64x64").args(["--session"])
}

#[test]
fn a_service_that_the_first_program_activates_finds_the_session() {
    let launch = session();
    let service = "[D-BUS Service]\nName=org.example.Probe\n\
                   Exec=/bin/sh -c 'cd; env >probe.new; mv probe.new probe; exit 1'\n";
    launch.write("dbus-1/services/org.example.Probe.service", service);
    let call = "dbus-send --print-reply --dest=org.example.Probe / org.example.Wake";
    let config = launch.write("config.toml", &format!("quiet = false\nautostart = ['{call}']"));
    let compositor = launch.args(["--config".as_ref(), config.as_os_str()]).start();
    let seen = wait_for("the service", || fs::read_to_string(compositor.dir().join("probe")).ok());
    for wanted in [
        "WAYLAND_DISPLAY=wayland-1",
        "XDG_CURRENT_DESKTOP=Wayflinger:",
        "XDG_SESSION_TYPE=wayland",
        "DISPLAY=:",
    ] {
        assert!(seen.lines().any(|line| line.starts_with(wanted)), "{wanted} is not in {seen}");
    }
}

#[test]
fn its_own_bus_ends_with_it_even_if_it_is_killed() {
    let script =
        "echo $DBUS_SESSION_BUS_ADDRESS >bus.new; mv bus.new address; exec wayflinger ctl events";
    let launch = session().env("PATH", crate::manual::path_with_binary());
    let mut compositor = launch.args(["--", "sh", "-c", script]).start();
    let address = wait_for("the bus", || fs::read_to_string(compositor.dir().join("address")).ok());
    let bus = format!("--bus={}", address.trim());
    let ask = ["dbus-send", &bus, "--dest=org.freedesktop.DBus", "/", "org.freedesktop.DBus.GetId"];
    compositor.run(&ask);
    compositor.signal(Signal::KILL);
    compositor.finish();
    wait_until("the bus to end", || !compositor.spawn(&ask).finish().status.success());
}

#[test]
fn a_bus_that_is_not_there_keeps_nobody_out() {
    let launch = session();
    let nowhere = format!("unix:path={}", launch.dir().join("no-bus").display());
    let mut launch = launch.env("DBUS_SESSION_BUS_ADDRESS", nowhere).args(["--", "echo", "in"]);
    assert_eq!(launch.run().success(), "in\n");
}

#[test]
fn readiness_is_signalled_by_the_compositor_alone() {
    let launch = session();
    let path = launch.dir().join("notify");
    let manager = UnixDatagram::bind(&path).unwrap();
    manager.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut launch = launch.env("NOTIFY_SOCKET", path).args(["--", "env"]);
    assert!(!launch.run().success().contains("NOTIFY_SOCKET"));
    let mut message = [0; 64];
    let length = manager.recv(&mut message).unwrap();
    assert_eq!(&message[..length], b"READY=1");
}

#[test]
fn with_no_seat_it_neither_nests_nor_runs_headless() {
    let host = crate::start();
    let launch = Launch::new(BINARY).env("WAYLAND_DISPLAY", host.socket());
    let launch = launch.env("LIBSEAT_BACKEND", "seatd").env("SEATD_SOCK", host.dir().join("none"));
    launch.args(["--session"]).run().assert_failed("no seat");
}
