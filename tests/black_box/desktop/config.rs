//! The config file.

use std::fs;

use testkit::{Color, Compositor, Launch, wait_until};

use super::{CONFIG, has_layer, obey, start_with};
use crate::{BINARY, wayflinger};

fn with_background(color: &str) -> String {
    format!("quiet = false\n[appearance]\nanimations = false\nbackground = '{color}'\n")
}

fn wait_for_background(compositor: &Compositor, color: Color) {
    compositor.wait_for_screen("the background", |shown| shown.pixel(0, 299) == color);
}

#[test]
fn it_reloads_however_it_is_saved_and_the_last_good_one_stays() {
    let compositor = start_with(&with_background("#ff0000"));
    let path = compositor.dir().join(CONFIG);
    wait_for_background(&compositor, Color::RED);
    fs::write(&path, with_background("#00ff00")).unwrap();
    wait_for_background(&compositor, Color::GREEN);

    fs::write(&path, with_background("blue")).unwrap();
    wait_until("a notice", || has_layer(&compositor, "notice"));
    compositor.try_ctl(&["reload"]).assert_failed("config.toml:4: a colour looks like");
    wait_for_background(&compositor, Color::GREEN);

    fs::write(path.with_extension("new"), with_background("#0000ff")).unwrap();
    fs::rename(path.with_extension("new"), &path).unwrap();
    wait_for_background(&compositor, Color::BLUE);
    assert!(!has_layer(&compositor, "notice"));
}

#[test]
fn a_file_that_comes_late_or_through_a_link_is_noticed() {
    let compositor =
        wayflinger().output("400x300").args(["--config", "später/einmal/config.toml"]).start();
    let (dir, target) = (compositor.dir().join("später/einmal"), compositor.dir().join("dotfile"));
    fs::write(&target, with_background("#ff0000")).unwrap();
    fs::create_dir_all(&dir).unwrap();
    std::os::unix::fs::symlink(&target, dir.join(CONFIG)).unwrap();
    wait_for_background(&compositor, Color::RED);
    fs::write(&target, with_background("#00ff00")).unwrap();
    wait_for_background(&compositor, Color::GREEN);
}

#[test]
fn a_broken_file_blocks_no_login_and_check_config_names_the_line() {
    for broken in ["\n\nworkspaces = 12", "[keyboard]\nlayout = 'klingon'"] {
        let compositor = start_with(broken);
        let _window = compositor.client().map_window("works", 20, 20, Color::RED);
        compositor.ctl("input key super+h");
        assert_eq!(compositor.window("works")["minimized"], true);
    }
    let check = |text| {
        let launch = Launch::new(BINARY);
        launch.write(CONFIG, text);
        launch.args(["check-config", CONFIG]).run()
    };
    check("\n\nworkspaces = 12").assert_failed("config.toml:3: workspaces go from 1 to 9");
    check("[keyboard]\nlayout = 'klingon'").assert_failed("klingon");
    check(include_str!("../../../resources/config.toml")).success();
}

#[test]
fn headless_leaves_the_users_file_alone_and_autostarts_only_if_not_quiet() {
    let launch = wayflinger().output("400x300");
    launch.write(".config/wayflinger/config.toml", &with_background("#ff0000"));
    launch.start().screenshot().assert_absent(Color::RED);

    let autostart = "autostart = ['echo $WAYLAND_DISPLAY > new && mv new started']";
    let (quiet, loud) = (start_with(autostart), start_with(&format!("quiet = false\n{autostart}")));
    let written =
        testkit::wait_for("the autostart", || fs::read_to_string(loud.dir().join("started")).ok());
    assert_eq!(written, "wayland-1\n");
    assert!(!quiet.dir().join("started").exists());
}

#[test]
fn rules_say_how_windows_open() {
    let rules = "[[rule]]\napp_id = 'placed'\nsize = [50, 40]\nposition = [10, 20]\n\
                 [[rule]]\napp_id = 'elsewhere'\nworkspace = 3\n[[rule]]\ntitle = 'big'\nmaximized = true";
    let compositor = start_with(rules);
    let client = compositor.client();
    for (app_id, title, size, area) in [
        ("placed", "", (50, 40), [10, 20, 50, 40]),
        ("other", "a big one", (400, 300), [0, 0, 400, 300]),
    ] {
        let window = client.window(app_id);
        window.toplevel.set_title(title.to_owned());
        window.commit();
        obey(&window, size, Color::RED);
        assert_eq!(compositor.window_rect(app_id), area);
    }
    client.map_window("elsewhere", 20, 20, Color::GREEN);
    assert_eq!(compositor.window("elsewhere")["workspace"], 3);
    compositor.screenshot().assert_absent(Color::GREEN);
}

#[test]
fn outputs_follow_the_file() {
    let launch = wayflinger().args(["--config", CONFIG]);
    let path = launch.write(CONFIG, "outputs = ['400x300', '200x100']");
    let compositor = launch.start();
    assert_eq!(compositor.list("displays")[0]["width"], 400);
    fs::write(path, "outputs = ['400x300:scale=2', '200x100']").unwrap();
    wait_until("the new scale", || compositor.list("displays")[0]["scale"] == 2.0);
    assert_eq!(compositor.list("displays")[1]["scale"], 1.0);
}
