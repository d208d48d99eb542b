//! wlr-output-management, with `wlr-randr` and `kanshi` on top of it.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_protocols_wlr::output_management::v1::client::{
    zwlr_output_configuration_head_v1::Error as HeadError,
    zwlr_output_configuration_v1::{Error, Event, ZwlrOutputConfigurationV1},
    zwlr_output_head_v1::{self as head, AdaptiveSyncState, ZwlrOutputHeadV1},
    zwlr_output_manager_v1::{self as manager, ZwlrOutputManagerV1},
};
use testkit::{Client, Color, Compositor, event, wait_until};

use crate::{screen, start, wayflinger};

fn two_outputs() -> Compositor {
    wayflinger().output("400x300@60,30").output("200x200").start()
}

fn randr(compositor: &Compositor, line: &str) -> String {
    compositor.run(&["wlr-randr"].into_iter().chain(line.split_whitespace()).collect::<Vec<_>>())
}

struct Manager {
    client: Client,
    object: ZwlrOutputManagerV1,
    heads: Vec<ZwlrOutputHeadV1>,
    serial: u32,
}

impl Manager {
    fn of(compositor: &Compositor) -> Self {
        let client = compositor.client();
        let object = client.bind::<ZwlrOutputManagerV1>();
        let serial = event!(client, object, &manager::Event::Done { serial } => serial);
        let heads = client.take(&object).into_iter().filter_map(|event| match event {
            manager::Event::Head { head } => Some(head),
            _ => None,
        });
        Self { heads: heads.collect(), client, object, serial }
    }

    fn configuration(&self) -> ZwlrOutputConfigurationV1 {
        self.object.create_configuration(self.serial, self.client.handle(), ())
    }
}

#[test]
fn wlr_randr_lists_the_modes_and_changes_the_rate() {
    let compositor = two_outputs();
    randr(&compositor, "--output HEADLESS-1 --mode 400x300@30");
    let listing = randr(&compositor, "");
    for line in
        ["400x300 px, 60.000000 Hz (preferred)", "30.000000 Hz (current)", "Position: 400,0"]
    {
        assert!(listing.contains(line), "{line:?} is not in:\n{listing}");
    }
    assert_eq!(compositor.list("displays")[0]["refresh_hz"], 30.0);
}

#[test]
fn a_new_size_scale_and_transform_reach_the_picture_and_the_windows() {
    let compositor = start();
    let window = compositor.client().ready_window("full");
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.size == (400, 300));
    window.fill(400, 300, Color::RED);

    randr(&compositor, "--output HEADLESS-1 --custom-mode 120x80 --scale 2");
    window.configure_until(|configure| configure.size == (60, 40));
    window.fill(60, 40, Color::GREEN);
    screen(&compositor).assert_exactly([0, 0, 120, 80], Color::GREEN);

    randr(&compositor, "--output HEADLESS-1 --transform 90");
    window.configure_until(|configure| configure.size == (40, 60));
    assert!(randr(&compositor, "").contains("Transform: 90"));
}

#[test]
fn windows_follow_an_output_that_moves_and_leave_one_that_is_disabled() {
    let compositor = two_outputs();
    let client = compositor.client();
    let _window = client.map_window("red", 100, 100, Color::RED);
    randr(&compositor, "--output HEADLESS-1 --pos 0,200 --output HEADLESS-2 --pos 0,0");
    assert_eq!(compositor.window_rect("red"), [150, 300, 100, 100]);

    randr(&compositor, "--output HEADLESS-1 --off");
    assert!(randr(&compositor, "").contains("Enabled: no"));
    client.roundtrip();
    assert_eq!(client.versions_of("wl_output").len(), 1);
    screen(&compositor).assert_exactly([50, 50, 100, 100], Color::RED);
    compositor.try_ctl(&["output", "add", "HEADLESS-1"]).assert_failed("already");

    randr(&compositor, "--output HEADLESS-1 --on --pos 0,200 --output HEADLESS-2 --off");
    client.roundtrip();
    assert_eq!(client.bind_all::<WlOutput>(4).len(), 1);
    screen(&compositor).assert_exactly([150, 100, 100, 100], Color::RED);
    compositor.ctl("output remove HEADLESS-2");
    assert!(!randr(&compositor, "").contains("HEADLESS-2"));
}

#[test]
fn an_output_can_start_disabled() {
    let compositor = wayflinger().output("400x300:enabled=off").output("200x200").start();
    assert_eq!(compositor.screenshot().size(), (200, 200));
    randr(&compositor, "--output HEADLESS-1 --on");
    assert_eq!(compositor.list("displays").len(), 2);
}

#[test]
fn a_test_or_a_failure_changes_nothing() {
    let compositor = two_outputs();
    let before = randr(&compositor, "");
    randr(&compositor, "--dryrun --output HEADLESS-1 --scale 2 --output HEADLESS-2 --off");
    for bad in
        ["--custom-mode 99999x10", "--custom-mode 10x10@5000", "--scale 100", "--pos 2000000000,0"]
    {
        let line = format!("wlr-randr --output HEADLESS-1 --scale 2 --output HEADLESS-2 {bad}");
        compositor.spawn(&line.split(' ').collect::<Vec<_>>()).finish().assert_failed("failed");
    }
    assert_eq!(randr(&compositor, ""), before);
}

#[test]
fn kanshi_switches_profiles_as_outputs_come_and_go() {
    let compositor = start();
    let profiles = "profile {\noutput HEADLESS-1 enable scale 2\n}\n\
                    profile {\noutput HEADLESS-1 disable\noutput HEADLESS-2 position 10,20\n}\n";
    std::fs::write(compositor.dir().join("profiles"), profiles).unwrap();
    let _kanshi = compositor.spawn(&["kanshi", "--config", "profiles"]);
    let expect = |lines: &[&str]| {
        wait_until(&format!("{lines:?}"), || {
            let listing = randr(&compositor, "");
            lines.iter().all(|line| listing.contains(line))
        });
    };
    expect(&["Scale: 2.0"]);
    compositor.ctl("output add 200x200");
    expect(&["Enabled: no", "Position: 10,20"]);
    compositor.ctl("output remove HEADLESS-2");
    expect(&["Enabled: yes", "Scale: 2.0"]);
}

#[test]
fn adaptive_sync_is_switched_and_reported() {
    let compositor = start();
    let manager @ Manager { client, heads, .. } = &Manager::of(&compositor);
    let configuration = manager.configuration();
    let head = configuration.enable_head(&heads[0], client.handle(), ());
    head.set_adaptive_sync(AdaptiveSyncState::Enabled);
    configuration.apply();
    event!(client, configuration, Event::Succeeded);
    event!(
        client,
        heads[0],
        head::Event::AdaptiveSync { state: Value(AdaptiveSyncState::Enabled) }
    );
    let window = client.map_window("varying", 10, 10, Color::RED);
    assert!(window.present().refresh.is_zero(), "a variable rate has no next vsync");
}

#[test]
fn a_configuration_from_before_a_change_is_cancelled() {
    let compositor = two_outputs();
    let manager @ Manager { client, heads, .. } = &Manager::of(&compositor);
    let configuration = manager.configuration();
    compositor.ctl("output remove HEADLESS-2");
    event!(client, heads[1], head::Event::Finished);
    heads.iter().for_each(|head| configuration.disable_head(head));
    configuration.apply();
    event!(client, configuration, Event::Cancelled);
    assert_eq!(compositor.list("displays").len(), 1);
}

#[test]
fn misuse_is_a_protocol_error() {
    let compositor = two_outputs();
    let misuse = |interface: &str, code: u32, act: fn(&Manager, ZwlrOutputConfigurationV1)| {
        let manager = Manager::of(&compositor);
        act(&manager, manager.configuration());
        manager.client.expect_error(interface, code);
    };
    let (whole, part) = ("zwlr_output_configuration_v1", "zwlr_output_configuration_head_v1");
    misuse(whole, Error::UnconfiguredHead.into(), |_, it| it.apply());
    misuse(whole, Error::AlreadyConfiguredHead.into(), |manager, it| {
        it.disable_head(&manager.heads[0]);
        it.enable_head(&manager.heads[0], manager.client.handle(), ());
    });
    misuse(whole, Error::AlreadyUsed.into(), |manager, it| {
        manager.heads.iter().for_each(|head| it.disable_head(head));
        it.test();
        it.apply();
    });
    misuse(part, HeadError::InvalidMode.into(), |Manager { client, heads, .. }, it| {
        let mode = event!(client, heads[1], head::Event::Mode { mode } => mode.clone());
        it.enable_head(&heads[0], client.handle(), ()).set_mode(&mode);
    });
    misuse(part, HeadError::InvalidScale.into(), |Manager { client, heads, .. }, it| {
        it.enable_head(&heads[0], client.handle(), ()).set_scale(0.0);
    });
    misuse(part, HeadError::AlreadySet.into(), |Manager { client, heads, .. }, it| {
        let head = it.enable_head(&heads[0], client.handle(), ());
        head.set_position(0, 0);
        head.set_position(1, 1);
    });
    assert_eq!(compositor.list("displays").len(), 2);
}

#[test]
fn a_configuration_takes_its_heads_with_it() {
    let compositor = start();
    let manager = Manager::of(&compositor);
    let configuration = manager.configuration();
    let head = configuration.enable_head(&manager.heads[0], manager.client.handle(), ());
    configuration.destroy();
    assert!(manager.client.is_connected());
    head.set_position(0, 0);
    assert!(!manager.client.is_connected(), "the head's object is still there");
}
