//! The protocols around the seat: virtual devices, constraints, tablets and input methods.

mod constraints;
mod input_method;
mod tablet;
mod typing;
mod virtual_devices;

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsFd;

use testkit::wayland_client::protocol::wl_seat::WlSeat;
use testkit::{Client, Compositor, Process, wait_until};
use wayland_protocols_misc::zwp_virtual_keyboard_v1::client::zwp_virtual_keyboard_manager_v1::ZwpVirtualKeyboardManagerV1;
use wayland_protocols_misc::zwp_virtual_keyboard_v1::client::zwp_virtual_keyboard_v1::ZwpVirtualKeyboardV1;
use wayland_protocols_wlr::virtual_pointer::v1::client::zwlr_virtual_pointer_manager_v1::ZwlrVirtualPointerManagerV1;
use wayland_protocols_wlr::virtual_pointer::v1::client::zwlr_virtual_pointer_v1::ZwlrVirtualPointerV1;

const KEY_A: u32 = 30;

const GREEK: &str = r#"xkb_keymap {
    xkb_keycodes { <A> = 38; };
    xkb_types { include "complete" };
    xkb_compatibility { include "complete" };
    xkb_symbols { key <A> { [ Greek_alpha ] }; };
};"#;

fn virtual_keyboard(client: &Client, keymap: &str) -> ZwpVirtualKeyboardV1 {
    let manager = client.global::<ZwpVirtualKeyboardManagerV1>();
    let keyboard = manager.create_virtual_keyboard(&client.global::<WlSeat>(), client.handle(), ());
    let mut file: File = tempfile::tempfile().expect("a file");
    file.write_all(keymap.as_bytes()).expect("it takes a keymap");
    keyboard.keymap(1, file.as_fd(), keymap.len() as u32);
    keyboard
}

fn virtual_pointer(client: &Client) -> ZwlrVirtualPointerV1 {
    client.global::<ZwlrVirtualPointerManagerV1>().create_virtual_pointer(None, client.handle(), ())
}

/// A terminal that saves the lines that are typed into it.
fn open_foot(compositor: &Compositor) -> Process {
    let foot = compositor.spawn(&["foot", "sh", "-c", "cat > typed"]);
    compositor.window("foot");
    foot
}

fn typed(compositor: &Compositor) -> String {
    fs::read_to_string(compositor.dir().join("typed")).unwrap_or_default()
}

#[track_caller]
fn expect_typed(compositor: &Compositor, text: &str) {
    let lines = |text: &str| text.matches('\n').count();
    wait_until("the last line", || lines(&typed(compositor)) >= lines(text));
    assert_eq!(typed(compositor), text);
}

/// A GTK 4 window whose focus is in an empty text field.
fn open_gtk_entry(compositor: &Compositor) -> Process {
    let demo = compositor.spawn(&["gtk4-demo", "--run=entry_undo"]);
    wait_until("the demo", || {
        let is_it =
            |row: &testkit::Value| row["title"] == "Undo and Redo" && row["focused"] == true;
        compositor.list("windows").iter().any(is_it)
    });
    demo
}

/// All that the focused text field holds, by way of the primary selection.
fn select_all(compositor: &Compositor) -> String {
    compositor.ctl("input key ctrl+a");
    wait_until("a selection", || {
        compositor.spawn(&["wl-paste", "--primary", "--list-types"]).finish().status.success()
    });
    compositor.run(&["wl-paste", "--primary", "--no-newline"])
}
