//! Sharing the machine: starting, switching consoles and leaving.

use std::fs::{self, File};
use std::os::fd::AsRawFd;

use smithay::reexports::drm::Device as _;
use testkit::kms::Card::{Vgem, Vkms};
use testkit::{Color, Engine, Image, Input, Launch, Signal, wait_until};
use wayland_protocols::ext::session_lock::v1::client::ext_session_lock_manager_v1::ExtSessionLockManagerV1;
use wayland_protocols::ext::session_lock::v1::client::ext_session_lock_v1;

use crate::dmabuf::Node;
use crate::heads::{Cable, HEADS, VKMS_HEAD};
use crate::planes::{Scene, overlays};
use crate::uinput::Device;
use crate::{BINARY, Holdings, scanned_out, sh, start, wait_for_displays, wayflinger};

on_both_engines!(twenty_vt_switches_leak_nothing_and_leave_no_key_down);

const CTRL_ALT: [u16; 2] = [29, 56];
const KEY_F2: u16 = 60;
const KEY_A: u16 = 30;

fn is_shown(owner: &str) -> bool {
    Vkms.active_crtcs() == 1 && Vkms.lit_planes().iter().all(|plane| plane.owner == owner)
}

/// Waits until the kernel's own console has the screen and the keyboard.
#[track_caller]
fn wait_for_the_console() {
    const KDGETMODE: libc::Ioctl = 0x4b3b;
    const KDGKBMODE: libc::Ioctl = 0x4b44;
    const TEXT: i32 = 0;
    const UNICODE: i32 = 3;
    let ask = |request| {
        let (console, mut answer) = (File::open("/dev/tty0").expect("a console"), -1);
        // SAFETY: both requests store one `int`.
        unsafe { libc::ioctl(console.as_raw_fd(), request, &raw mut answer) };
        answer
    };
    wait_until("the console", || {
        (ask(KDGETMODE), ask(KDGKBMODE)) == (TEXT, UNICODE) && is_shown("[fbcon]")
    });
}

fn twenty_vt_switches_leak_nothing_and_leave_no_key_down(engine: Engine) {
    let (keyboard, compositor) = (Device::keyboard(), start(Vkms, engine));
    let scene = Scene::new(&compositor);
    let seat = scene.client.seat();
    let (child, buffer) = scene.add(20, 20, &Image::pattern(64, 48));
    let there_and_back = || {
        keyboard.wait_for(&compositor);
        keyboard.set_keys(&CTRL_ALT, true);
        keyboard.tap_key(KEY_F2);
        wait_for_the_console();
        keyboard.set_keys(&CTRL_ALT, false);
        // Clients go on drawing meanwhile.
        child.stage_any(&buffer.wl);
        child.commit();
        scene.window.apply();
        sh("chvt 1");
        wait_until("our picture", || is_shown("wayflinger") && overlays().len() == 1);
        keyboard.wait_for(&compositor);
    };
    there_and_back();
    there_and_back();
    let before = Holdings::of(&compositor, Vkms);
    (0..20).for_each(|_| there_and_back());
    before.assert_no_more(&compositor, Vkms);
    scanned_out(&compositor);

    let events = seat.take();
    let modifiers = events.iter().rfind(|event| matches!(event, Input::Modifiers(_)));
    assert_eq!(modifiers, Some(&Input::Modifiers(0)));
    keyboard.tap_key(KEY_A);
    seat.expect(Input::KeyUp(KEY_A.into()));
    assert_eq!(seat.take(), [Input::KeyDown(KEY_A.into())]);
}

#[test]
fn a_monitor_that_came_while_we_were_away_is_found() {
    let compositor = wayflinger(&[Vkms, testkit::kms::Card::Virtio]).engine(Engine::Cpu).start();
    sh("chvt 2");
    wait_for_the_console();
    let _cables = [Cable::new(HEADS[0], false), Cable::new(HEADS[1], true)];
    sh("udevadm settle; chvt 1");
    wait_for_displays(&compositor, &[VKMS_HEAD, HEADS[1]]);
}

/// Freezes every process and switches consoles, as a real suspend does, and then wakes.
fn suspend() {
    sh("cd /sys/power; echo 0 >/sys/module/suspend/parameters/pm_test_delay
        echo freezer >pm_test; echo freeze >state");
}

#[test]
fn a_session_that_was_locked_while_away_comes_back_without_its_desktop() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let _child = scene.add(20, 20, &Image::pattern(64, 48));
    scene.window.present();
    sh("chvt 2");
    wait_for_the_console();
    let locker = compositor.client();
    let lock = locker.global::<ExtSessionLockManagerV1>().lock(locker.handle(), ());
    testkit::event!(locker, lock, ext_session_lock_v1::Event::Locked);
    for resume in [|| drop(sh("chvt 1")), suspend] {
        resume();
        wait_until("our picture", || is_shown("wayflinger"));
        assert_eq!(overlays().len(), 0);
        scanned_out(&compositor).assert_exactly(crate::SCREEN, Color::BLACK);
    }
}

#[test]
fn the_picture_survives_a_suspend() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let _child = scene.add(20, 20, &Image::pattern(64, 48));
    scene.window.present();
    suspend();
    scene.window.fill(400, 300, Color::GREEN);
    assert!(scanned_out(&compositor).count(Color::GREEN) > 0);
    assert_eq!(overlays().len(), 1);
}

#[test]
fn the_console_is_usable_however_we_end() {
    for signal in [Signal::TERM, Signal::ABORT, Signal::KILL] {
        let mut compositor = start(Vkms, Engine::Cpu);
        let scene = Scene::new(&compositor);
        let _child = scene.add(20, 20, &Image::pattern(64, 48));
        scene.window.present();
        assert!(is_shown("wayflinger"));
        drop(scene);
        compositor.signal(signal);
        assert_eq!(compositor.finish().status.success(), signal == Signal::TERM);
        wait_for_the_console();
    }
}

#[test]
fn auto_takes_every_card_that_has_outputs() {
    let _ = Vkms.node();
    let compositor = Launch::wayflinger_on(BINARY, "auto").start();
    wait_for_displays(&compositor, &[VKMS_HEAD, HEADS[0]]);
}

#[track_caller]
fn assert_one_line(mut launch: Launch, cause: &str, advice: &str) {
    let outcome = launch.run();
    outcome.assert_failed(cause);
    assert!(outcome.stderr.lines().count() == 1 && outcome.stderr.contains(advice), "{outcome:?}");
    wait_for_the_console();
}

#[test]
fn no_seat_is_one_line() {
    let launch = wayflinger(&[Vkms]).env("LIBSEAT_BACKEND", "seatd");
    let nowhere = launch.dir().join("no-seatd");
    assert_one_line(launch.env("SEATD_SOCK", nowhere), "no seat", "log in on a text console");
}

#[test]
fn no_permission_is_one_line() {
    // By its descriptor, since that user may not be let into the binary's directory.
    let script = "exec env -i SEATD_SOCK=/nowhere setpriv --reuid 65534 /proc/self/fd/3 \
                  --backend drm 3<\"$0\"";
    let launch = Launch::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_wayflinger")]);
    assert_one_line(launch, "seat", "a user who may use seatd");
}

#[test]
fn no_card_is_one_line() {
    assert_one_line(wayflinger(&[Vgem]), "no display outputs", "--backend headless");
    let missing = wayflinger(&[Vkms]).env("WAYFLINGER_DRM_DEVICES", "/dev/dri/card9");
    assert_one_line(missing, "card9", "WAYFLINGER_DRM_DEVICES");

    let rule = "/run/udev/rules.d/99-other-seat.rules";
    let reload = || sh("udevadm control --reload; udevadm trigger --settle --subsystem-match=drm");
    fs::create_dir_all("/run/udev/rules.d").unwrap();
    fs::write(rule, "SUBSYSTEM==\"drm\", ENV{ID_SEAT}=\"seat1\"\n").unwrap();
    reload();
    let none_of_ours = wayflinger(&[]).run();
    fs::write(rule, "SUBSYSTEM==\"drm\", ENV{ID_SEAT}=\"seat0\"\n").unwrap();
    reload();
    none_of_ours.assert_failed("no graphics card: load its kernel driver");
}

#[test]
fn a_card_that_another_server_has_is_one_line() {
    let other_server = Node::open(Vkms);
    other_server.acquire_master_lock().unwrap();
    let outcome = wayflinger(&[Vkms]).run();
    outcome.assert_failed("stop the display server that has it");
    assert_eq!(outcome.stderr.lines().count(), 1, "{outcome:?}");
}
