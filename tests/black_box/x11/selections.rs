//! The clipboard and the primary selection, between `xclip` and `wl-clipboard`.

use std::fs;

use testkit::{Process, Signal, wait_until};

use super::Session;

/// For each selection, the options of `xclip` and of `wl-clipboard`.
const BOTH: [(&str, &str); 2] = [("-selection clipboard", ""), ("-selection primary", "--primary")];

impl Session {
    fn expect_output(&self, script: &str, wanted: &str) {
        wait_until(&format!("{script} to print {wanted:?}"), || {
            self.sh(script).finish().stdout == wanted
        });
    }

    /// Has `xclip` own the clipboard, with text.
    fn copy_in_x11(&self) -> Process {
        let owner = self.sh("printf text > file; exec xclip -quiet -selection clipboard file");
        self.expect_output("wl-paste -n", "text");
        owner
    }
}

#[test]
fn text_goes_both_ways_and_each_side_replaces_the_other() {
    let session = Session::start();
    for (x11, wayland) in BOTH {
        let mut first = session.sh(&format!("exec wl-copy --foreground {wayland} 'Grüße {x11}'"));
        session.expect_output(&format!("xclip -o {x11}"), &format!("Grüße {x11}"));

        let mut second =
            session.sh(&format!("printf 'привет' > file; exec xclip -quiet {x11} file"));
        session.expect_output(&format!("wl-paste -n {wayland}"), "привет");
        first.finish().success();

        session.output_of(&format!("wl-copy --clear {wayland}"));
        second.finish().success();
    }
}

#[test]
fn the_program_that_starts_xwayland_can_paste_at_once() {
    let session = Session::start();
    let _owner = session.sh("exec wl-copy --foreground early");
    session.expect_output("wl-paste -n", "early");
    assert_eq!(session.xwayland(), None);
    assert_eq!(session.output_of("xclip -o -selection clipboard"), "early");
}

#[test]
fn data_of_any_size_and_type_arrives_whole() {
    let session = Session::start();
    for size in [1, 65_535, 65_536, 65_537, 300_000, 5_000_000] {
        let data: Vec<_> = (0..size).map(|index: u32| (index % 251) as u8).collect();
        fs::write(session.dir().join("data"), data).unwrap();
        let _owner = session.sh(&format!("exec wl-copy --foreground --type out/{size} < data"));
        session.expect_output(
            "xclip -o -selection clipboard -t TARGETS | grep /",
            &format!("out/{size}\n"),
        );
        session.output_of(&format!("xclip -o -selection clipboard -t out/{size} | cmp - data"));

        let _owner =
            session.sh(&format!("exec xclip -quiet -selection clipboard -t in/{size} data"));
        session.expect_output("wl-paste --list-types", &format!("in/{size}\n"));
        session.output_of("wl-paste -n | cmp - data");
    }
}

#[test]
fn a_stuck_owner_holds_up_only_its_paste_which_ends_when_it_dies() {
    let session = Session::start();
    let mut owner = session.copy_in_x11();
    owner.signal(Signal::STOP);
    let before = session.usage().descriptors();
    let mut paste = session.sh("exec wl-paste -n");
    wait_until("the paste's pipe and connection", || session.usage().descriptors() > before);
    session.output_of("wmctrl -m");
    owner.signal(Signal::KILL);
    assert_eq!(paste.finish().stdout, "");
    session.expect_output("wl-paste --list-types || echo empty", "empty\n");
}

#[test]
fn a_crash_takes_the_selections_of_x11_and_leaves_the_others() {
    let session = Session::start();
    let _wayland = session.sh("exec wl-copy --foreground --primary kept");
    let _x11 = session.copy_in_x11();
    session.expect_output("xclip -o", "kept");
    session.signal_xwayland("KILL");
    session.expect_output("wl-paste --list-types || echo empty", "empty\n");
    session.expect_output("xclip -o", "kept");
}
