//! The display, and the life of the Xwayland process.

use std::collections::HashSet;
use std::fs;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{SocketAddr, UnixStream};
use std::path::Path;
use std::time::Duration;

use testkit::{Color, Signal, Usage, wait_until};
use x11rb::protocol::xproto::{AccessControl, ConnectionExt, Family};

use super::Session;
use crate::wayflinger;

impl Session {
    /// The process ID of its Xwayland, unless there is none.
    pub fn xwayland(&self) -> Option<u32> {
        let is_it = |pid: &u32| {
            let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
            let parent =
                stat.split_once("(Xwayland) ").and_then(|(_, rest)| rest.split(' ').nth(1));
            parent == Some(&self.usage().0.to_string())
        };
        let processes = fs::read_dir("/proc").unwrap().flatten();
        processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).find(is_it)
    }

    pub fn signal_xwayland(&self, name: &str) {
        self.output_of(&format!("kill -{name} {}", self.xwayland().expect("Xwayland runs")));
    }

    fn x11_socket(&self) -> String {
        format!("/tmp/.X11-unix/X{}", &self.display[1..])
    }

    fn expect_rest(&self) {
        let usages: Vec<_> = self.xwayland().map(Usage).into_iter().chain([self.usage()]).collect();
        let switches = || usages.iter().map(|usage| usage.context_switches()).sum::<u64>();
        wait_until("a second in which nothing wakes", || {
            let before = switches();
            std::thread::sleep(Duration::from_secs(1));
            switches() == before
        });
    }
}

#[test]
fn it_starts_for_the_first_program_and_rests_before_and_after() {
    let session = Session::start();
    session.expect_rest();
    assert_eq!(session.xwayland(), None);
    assert!(session.output_of("wmctrl -m").contains("Name: Wayflinger"));
    assert!(session.xwayland().is_some());
    session.expect_rest();
}

#[test]
fn after_a_crash_the_next_program_starts_it_again() {
    let session = Session::start();
    let mut descriptors = Vec::new();
    for _ in 0..3 {
        let x11 = session.connect();
        x11.open(&session, "doomed", Color::RED);
        x11.show(x11.window("menu", [0, 0, 10, 10], Color::GREEN, true));
        session.expect_rect(Color::GREEN, [0, 0, 10, 10]);
        descriptors.push(session.usage().descriptors());
        session.signal_xwayland("KILL");
        session.wait_for_screen("an empty screen", |it| it.count(Color::BLACK) == 400 * 300);
        wait_until("it to be collected", || session.xwayland().is_none());
        assert!(session.list("windows").is_empty());
    }
    wait_until("no leak", || session.usage().descriptors() < descriptors[0]);
}

#[test]
fn while_it_is_stopped_all_else_goes_on() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "frozen", Color::RED);
    session.signal_xwayland("STOP");
    let client = session.client();
    for _ in 0..150 {
        // Each takes the focus from X11 and gives it back, until its manager is far behind.
        client.map_window("passing", 10, 10, Color::BLUE).unmap();
    }
    let _window = client.map_window("alive", 20, 20, Color::GREEN);
    session.screenshot().assert_exactly([190, 140, 20, 20], Color::GREEN);
    session.signal_xwayland("CONT");
    x11.expect_focus(x11rb::NONE);
    session.ctl("input move 110 110");
    session.ctl("input click");
    x11.expect_focus(window);
}

#[test]
fn nothing_is_left_behind_even_if_it_is_stopped() {
    let mut session = Session::start();
    let _x11 = session.connect();
    let (xwayland, own) = (session.xwayland().unwrap(), session.usage().0.to_string());
    // Another session may take the number at once, so these tell whose the files are.
    let (lock, socket) = (format!("/tmp/.X{}-lock", &session.display[1..]), session.x11_socket());
    let has_lock = || fs::read_to_string(&lock).is_ok_and(|owner| owner.trim() == own);
    let birth = || fs::metadata(&socket).ok().map(|file| (file.ctime(), file.ctime_nsec()));
    let own_birth = birth();
    assert!(has_lock() && own_birth.is_some());
    session.signal_xwayland("STOP");
    session.compositor.signal(Signal::TERM);
    session.compositor.finish();
    assert!(!has_lock() && birth() != own_birth);
    assert!(!Path::new(&format!("/proc/{xwayland}")).exists());
}

#[test]
fn sessions_that_start_together_get_a_display_each() {
    let starts: Vec<_> = (0..12).map(|_| std::thread::spawn(Session::start)).collect();
    let sessions: Vec<_> = starts.into_iter().map(|start| start.join().unwrap()).collect();
    assert_eq!(sessions.iter().map(|it| &it.display).collect::<HashSet<_>>().len(), sessions.len());
    let _x11 = sessions[5].connect();
    let running: Vec<_> = (0..12).filter(|&index| sessions[index].xwayland().is_some()).collect();
    assert_eq!(running, [5]);
}

#[test]
fn only_the_sessions_user_may_connect() {
    let session = Session::start();
    assert_eq!(fs::metadata(session.x11_socket()).unwrap().mode() & 0o777, 0o600);
    let open_to_all = SocketAddr::from_abstract_name(session.x11_socket()).unwrap();
    assert!(UnixStream::connect_addr(&open_to_all).is_err());
    let access = session.connect().list_hosts().unwrap().reply().unwrap();
    assert_eq!(access.mode, AccessControl::ENABLE);
    let user = format!("localuser\0{}\0", session.output_of("id -un").trim());
    let hosts: Vec<_> = access.hosts.iter().map(|host| (host.family, &host.address[..])).collect();
    assert_eq!(hosts, [(Family::SERVER_INTERPRETED, user.as_bytes())]);
}

#[test]
fn without_xwayland_there_is_no_display() {
    let launch = wayflinger().output("64x64").env("PATH", "/nowhere").env("DISPLAY", "the host's");
    assert_eq!(Session::of(launch).display, "");
}

#[test]
fn one_that_cannot_start_is_tried_once_for_each_program() {
    let launch = wayflinger().output("64x64");
    let fake = launch.write("bin/Xwayland", "#!/bin/sh\necho >> attempts\nexit 1\n");
    fs::set_permissions(&fake, fs::Permissions::from_mode(0o755)).unwrap();
    let session = Session::of(launch.env("PATH", fake.parent().unwrap()));
    session.sh("wmctrl -m").finish().assert_failed("Cannot open display");
    session.expect_rest();
    assert_eq!(fs::read_to_string(session.dir().join("attempts")).unwrap(), "\n");
    assert!(session.log().contains("Xwayland did not start"));
}
