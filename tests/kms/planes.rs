//! Layers on the planes of vkms, by the kernel's own account.

use testkit::kms::Card::Vkms;
use testkit::wayland_client::protocol::wl_output::Transform;
use testkit::wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::Kind;
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::State;
use testkit::{Client, Clock, Color, Compositor, Engine, Image, Rect, Subsurface, Window};

use crate::dmabuf::{Dmabuf, Node};
use crate::{MODE, SCREEN, scanned_out, start, stat, wayflinger};

on_both_engines!(
    three_subsurfaces_are_on_three_planes_and_nothing_is_drawn,
    more_candidates_than_planes_give_the_all_client_picture,
    idle_controls_over_a_busy_buffer_share_one_plane,
    a_buffer_is_released_after_the_flip_that_replaces_it,
    feedback_has_the_kernels_time_and_says_what_was_not_copied,
    a_fullscreen_buffer_is_scanned_out_directly,
);

/// A 400x300 window in plain memory, to put dmabufs on.
pub struct Scene {
    pub client: Client,
    pub window: Window,
    pub node: Node,
    origin: [i32; 2],
}

impl Scene {
    pub fn new(compositor: &Compositor) -> Self {
        let client = compositor.client();
        let window = client.map_window("scene", 400, 300, Color::rgb(40, 40, 40));
        let [x, y, ..] = compositor.window_rect("scene");
        Self { client, window, node: Node::open(Vkms), origin: [x, y] }
    }

    /// A subsurface with a dmabuf, which comes with the window's next commit.
    pub fn add(&self, x: i32, y: i32, image: &Image) -> (Subsurface, Dmabuf) {
        let (child, buffer) = (self.window.subsurface(x, y), self.node.buffer(&self.client, image));
        child.stage_any(&buffer.wl);
        child.commit();
        (child, buffer)
    }

    /// Where a part of the window is on the display.
    pub fn place(&self, [x, y, width, height]: Rect) -> Rect {
        [self.origin[0] + x, self.origin[1] + y, width, height]
    }
}

/// Where the planes other than the primary are, from left to right.
pub fn overlays() -> Vec<Rect> {
    let mut areas = Vec::from_iter(Vkms.lit_planes().iter().skip(1).map(|plane| plane.area));
    areas.sort();
    areas
}

fn three_subsurfaces_are_on_three_planes_and_nothing_is_drawn(engine: Engine) {
    let compositor = start(Vkms, engine);
    let scene = Scene::new(&compositor);
    let areas = [10, 140, 270].map(|x| scene.place([x, 50, 112, 80]));
    let children = [10, 140, 270].map(|x| scene.add(x, 50, &Image::pattern(112, 80)).0);
    scene.window.present();
    assert_eq!(overlays(), areas);
    let layers = compositor.list("layers");
    assert_eq!(layers.iter().filter(|layer| layer["composition"] == "device").count(), 3);

    let colors = [Color::RED, Color::GREEN, Color::BLUE, Color::YELLOW];
    let buffers = colors.map(|color| scene.node.solid(&scene.client, 112, 80, color));
    let [rendered, presented] =
        ["frames_rendered", "frames_presented"].map(|n| stat(&compositor, n));
    for frame in 0..12 {
        for (index, child) in children.iter().enumerate() {
            child.stage_any(&buffers[(frame + index) % 4].wl);
            child.commit();
        }
        scene.window.present();
        assert_eq!(overlays(), areas);
    }
    assert_eq!(stat(&compositor, "frames_rendered"), rendered);
    assert!(stat(&compositor, "frames_presented") >= presented + 12);
    let screen = scanned_out(&compositor);
    for (area, color) in areas.into_iter().zip([Color::YELLOW, Color::RED, Color::GREEN]) {
        screen.assert_exactly(area, color);
    }
}

/// Fourteen dmabufs, of which some overlap, some have holes and one is partly off the screen.
fn crowd(compositor: &Compositor) -> Scene {
    let scene = Scene::new(compositor);
    let pattern = Image::pattern(64, 48);
    let holed = pattern.clone().with([16, 8, 24, 24], Color::CLEAR);
    for index in 0..10 {
        scene.add(index % 5 * 78, index / 5 * 60, if index % 3 == 0 { &holed } else { &pattern });
    }
    for (x, y) in [(30, 20), (50, 40), (300, 200), (-150, 220)] {
        scene.add(x, y, &holed);
    }
    scene.window.present();
    scene
}

fn more_candidates_than_planes_give_the_all_client_picture(engine: Engine) {
    let all_client = {
        let launch = wayflinger(&[Vkms]).engine(engine);
        let compositor = launch.output(&format!("{MODE}:planes=0")).start();
        let _scene = crowd(&compositor);
        assert_eq!(overlays().len(), 0);
        scanned_out(&compositor)
    };
    let compositor = start(Vkms, engine);
    let _scene = crowd(&compositor);
    assert_eq!(overlays().len(), 8);
    Vkms.wait_for_picture(&all_client);
}

#[test]
fn planes_turn_buffers_as_the_engine_does() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    // The vkms of Linux 6.12 reads past the rows of an oblong that it turns. It also mirrors after
    // a quarter turn, where KMS is specified to mirror before, so those two are left out.
    let (child, _buffer) = scene.add(20, 20, &Image::pattern(64, 64));
    for transform in [0, 1, 2, 3, 4, 6] {
        child.set_buffer_transform(Transform::try_from(transform).unwrap());
        child.commit();
        scene.window.present();
        assert_eq!(overlays(), [scene.place([20, 20, 64, 64])], "transform {transform}");
        scanned_out(&compositor);
    }
}

#[test]
fn what_the_kernel_refuses_is_drawn_instead() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let _plain = scene.add(200, 20, &Image::pattern(64, 48));
    let (child, _buffer) = scene.add(20, 20, &Image::solid(64, 48, Color::RED));
    scene.window.present();
    assert_eq!(overlays().len(), 2);
    // vkms cannot stretch a plane.
    child.viewport().set_destination(128, 96);
    child.commit();
    scene.window.present();
    scanned_out(&compositor).assert_exactly(scene.place([20, 20, 128, 96]), Color::RED);
    assert_eq!(overlays(), [scene.place([200, 20, 64, 48])]);
}

fn a_buffer_is_released_after_the_flip_that_replaces_it(engine: Engine) {
    let compositor = start(Vkms, engine);
    let scene = Scene::new(&compositor);
    let client = &scene.client;
    let (child, mut shown) = scene.add(20, 20, &Image::solid(64, 48, Color::RED));
    let mut next = scene.node.solid(client, 64, 48, Color::GREEN);
    scene.window.present();
    child.role.set_desync();
    for _ in 0..20 {
        assert!(client.take(&shown.wl).is_empty(), "a buffer was released while on a plane");
        assert_eq!(overlays().len(), 1);
        let feedback = child.feedback();
        child.stage_any(&next.wl);
        child.commit();
        client.wait(&shown.wl, |_| Some(()));
        let released = Clock::MONOTONIC.now();
        assert!(feedback.wait().expect("it is presented").time <= released);
        std::mem::swap(&mut shown, &mut next);
    }
}

fn feedback_has_the_kernels_time_and_says_what_was_not_copied(engine: Engine) {
    let compositor = start(Vkms, engine);
    let scene = Scene::new(&compositor);
    let (child, buffer) = scene.add(20, 20, &Image::pattern(64, 48));
    let from_hardware = Kind::Vsync | Kind::HwClock | Kind::HwCompletion;
    assert_eq!(scene.window.present().flags, from_hardware);

    child.role.set_desync();
    let present = || {
        child.stage_any(&buffer.wl);
        child.present()
    };
    let first = present();
    for later in std::iter::repeat_with(present).take(5) {
        assert_eq!(later.flags, from_hardware | Kind::ZeroCopy);
        assert!(later.sequence > first.sequence && later.time <= Clock::MONOTONIC.now());
        // Only the kernel's own stamps lie on the grid of its vblanks, however late we hear of them.
        let period = first.refresh.as_nanos() as i64;
        let phase =
            ((later.time - first.time).as_nanos() as i64 + period / 2) % period - period / 2;
        assert!(phase.abs() < 100_000, "{later:?} is {phase} ns off the grid of {first:?}");
    }
}

fn a_fullscreen_buffer_is_scanned_out_directly(engine: Engine) {
    let compositor = start(Vkms, engine);
    let Scene { client, window, node, .. } = Scene::new(&compositor);
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.is(State::Fullscreen));
    let pictures = [Image::solid(640, 480, Color::BLUE), Image::pattern(640, 480)];
    let buffers = pictures.each_ref().map(|picture| node.buffer(&client, picture));
    window.stage_any(&buffers[1].wl);
    window.present();

    let rendered = stat(&compositor, "frames_rendered");
    for buffer in buffers.iter().cycle().take(6) {
        window.stage_any(&buffer.wl);
        assert!(window.present().flags.contains(Kind::ZeroCopy));
        let planes = Vkms.lit_planes();
        assert_eq!((planes.len(), &*planes[0].name, planes[0].area), (1, "plane-0", SCREEN));
    }
    assert_eq!(stat(&compositor, "frames_rendered"), rendered);
    Vkms.wait_for_picture(&pictures[1]);
}

/// vkms does not say how its overlays stack, so the video must be on the primary plane.
fn idle_controls_over_a_busy_buffer_share_one_plane(engine: Engine) {
    let compositor = start(Vkms, engine);
    let Scene { client, window, node, .. } = Scene::new(&compositor);
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.is(State::Fullscreen));
    let video = node.buffer(&client, &Image::pattern(640, 480));
    let _controls = [40, 140].map(|x| {
        let control = window.subsurface(x, 200);
        control.fill(60, 30, Color::YELLOW);
        control
    });
    testkit::wait_until("the video to get a plane", || {
        window.stage_any(&video.wl);
        window.present().flags.contains(Kind::ZeroCopy)
    });
    assert_eq!(overlays(), [[40, 200, 160, 30]]);
    scanned_out(&compositor);
}

#[test]
fn a_legacy_driver_gets_everything_drawn() {
    for engine in [Engine::Cpu, Engine::Gl] {
        let launch = wayflinger(&[Vkms]).engine(engine);
        let compositor = launch.env("WAYFLINGER_DRM_LEGACY", "1").start();
        let scene = Scene::new(&compositor);
        let _child = scene.add(20, 20, &Image::solid(64, 48, Color::RED));
        assert!(scene.window.present().flags.contains(Kind::HwClock));
        assert_eq!(overlays().len(), 0);
        scanned_out(&compositor).assert_exactly(scene.place([20, 20, 64, 48]), Color::RED);
    }
}
