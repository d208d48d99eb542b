//! Real programs, on both engines.

use std::collections::HashSet;

use testkit::{Color, Compositor, Engine, Image, Process, Signal};

use crate::{start, wayflinger};

on_both_engines! {
    foot_shows_text_and_takes_keys,
    simple_shm_animates,
    simple_egl_spins_a_triangle,
    simple_damage_leaves_no_trail,
    the_subsurfaces_demo_shows_all_its_parts,
    gtk4_demo_draws_its_window,
}

fn desktop(engine: Engine) -> Compositor {
    wayflinger().engine(engine).output("1024x768").start()
}

/// Starts a program and waits for its window.
fn open(compositor: &Compositor, words: &[&str]) -> Process {
    let mut program = compositor.spawn(words);
    testkit::wait_until("the program's window", || {
        assert_eq!(program.status(), None, "{words:?} ended");
        !compositor.list("windows").is_empty()
    });
    program
}

fn distinct_colors(image: &Image) -> usize {
    image.pixels().iter().collect::<HashSet<_>>().len()
}

fn count_near(image: &Image, color: Color, tolerance: u8) -> usize {
    image.pixels().iter().filter(|pixel| pixel.is_near(color, tolerance)).count()
}

fn wait_for_motion(compositor: &Compositor) {
    let mut pictures = HashSet::new();
    compositor.wait_for_screen_with("--as-shown", "an animation", |shown| {
        pictures.insert(shown.pixels().to_vec());
        pictures.len() > 3
    });
}

fn foot_shows_text_and_takes_keys(engine: Engine) {
    let compositor = desktop(engine);
    let script = r#"printf '\033[38;2;0;255;0mHello ████'; read line; echo "$line" > typed"#;
    let mut foot =
        open(&compositor, &["foot", "-o", "colors.background=000080", "sh", "-c", script]);
    compositor.wait_for_screen("green text on blue", |screen| {
        screen.count(Color::GREEN) > 100 && screen.count(Color::rgb(0, 0, 128)) > 100_000
    });
    compositor.try_ctl(&["input", "type", "Hi, there_42!"]).success();
    compositor.ctl("input key Return");
    foot.finish().success();
    let typed = std::fs::read_to_string(compositor.dir().join("typed"));
    assert_eq!(typed.expect("the shell wrote a file"), "Hi, there_42!\n");
}

fn simple_shm_animates(engine: Engine) {
    let compositor = desktop(engine);
    let _program = open(&compositor, &["weston-simple-shm"]);
    wait_for_motion(&compositor);
    let screen = compositor.screenshot();
    // Its pattern has a white border, 20 pixels wide.
    screen.assert_area([387, 259, 250, 20], Color::WHITE);
    assert!(distinct_colors(&screen) > 100);
}

fn simple_egl_spins_a_triangle(engine: Engine) {
    let compositor = desktop(engine);
    let _program = open(&compositor, &["weston-simple-egl"]);
    wait_for_motion(&compositor);
    compositor.wait_for_screen("a corner of each colour", |screen| {
        [Color::RED, Color::GREEN, Color::BLUE].iter().all(|&it| count_near(screen, it, 60) > 20)
    });
}

fn simple_damage_leaves_no_trail(engine: Engine) {
    let transforms =
        ["normal", "90", "180", "270", "flipped", "flipped-90", "flipped-180", "flipped-270"];
    let ways = ["--version=3", "--use-damage-buffer", "--use-viewport"];
    for (transform, way) in transforms.into_iter().zip(ways.into_iter().cycle()) {
        println!("{transform} {way}");
        let compositor = wayflinger().engine(engine).output("400x300").start();
        let transform = format!("--transform={transform}");
        let mut program =
            open(&compositor, &["weston-simple-damage", &transform, "--scale=2", way]);
        wait_for_motion(&compositor);
        // With the program stopped, what damage has built up must equal a fresh drawing.
        program.signal(Signal::STOP);
        let shown = compositor.wait_for_screen_with("--as-shown", "no trail", |shown| {
            *shown == compositor.screenshot()
        });
        program.signal(Signal::KILL);
        let ball = shown.bounds_of(Color::GREEN);
        if !ball.is_some_and(|[_, _, width, height]| width <= 24 && height <= 24) {
            shown.fail(&format!("the ball should be small and whole, but is in {ball:?}"));
        }
    }
}

fn the_subsurfaces_demo_shows_all_its_parts(engine: Engine) {
    let compositor = desktop(engine);
    let _program = open(&compositor, &["weston-subsurfaces"]);
    wait_for_motion(&compositor);
    compositor.wait_for_screen("the green window, the red child and the triangle", |screen| {
        count_near(screen, Color::rgb(0, 204, 0), 45) > 20_000
            && count_near(screen, Color::rgb(204, 0, 0), 45) > 2_000
            && count_near(screen, Color::BLUE, 80) > 10
    });
}

fn gtk4_demo_draws_its_window(engine: Engine) {
    let compositor = desktop(engine);
    let _program = open(&compositor, &["gtk4-demo"]);
    let screen = compositor.wait_for_screen("a light window with text", |screen| {
        count_near(screen, Color::WHITE, 30) > 300_000 && distinct_colors(screen) > 200
    });
    screen.assert_pixel(0, 0, Color::BLACK);
}

#[test]
fn wayland_info_lists_the_core_globals() {
    let listing = start().run(&["wayland-info"]);
    for (interface, version) in [
        ("wl_compositor", 6),
        ("wl_subcompositor", 1),
        ("wl_shm", 1),
        ("wl_seat", 7),
        ("wl_output", 4),
        ("wl_data_device_manager", 3),
        ("wp_viewporter", 1),
        ("wp_fifo_manager_v1", 1),
        ("wp_commit_timing_manager_v1", 1),
        ("wp_content_type_manager_v1", 1),
        ("wp_presentation", 1),
        ("xdg_wm_base", 5),
        ("zxdg_output_manager_v1", 3),
        ("zwlr_screencopy_manager_v1", 3),
    ] {
        let line = listing.lines().find(|line| line.contains(&format!("'{interface}'")));
        let offered = line.and_then(|line| line.split([':', ',']).nth(3)?.trim().parse().ok());
        assert!(offered >= Some(version), "{interface} {version} is not in:\n{listing}");
    }
}

#[test]
fn presentation_shm_reports_its_frames() {
    let compositor = desktop(Engine::Cpu);
    let mut demo = open(&compositor, &["stdbuf", "-oL", "weston-presentation-shm"]);
    testkit::wait_until("ten reports", || {
        assert_eq!(demo.status(), None, "it ended");
        demo.stdout().matches("p2p").count() >= 10
    });
}
