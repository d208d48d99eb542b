//! The fences that say when a buffer is ready, implicit and explicit.

use std::fs::File;
use std::os::fd::AsFd;

use smithay::backend::allocator::Fourcc;
use smithay::reexports::drm::control::{Device as _, syncobj};
use testkit::kms::Card::{self, Virtio, Vkms};
use testkit::wayland_protocols::wp::linux_drm_syncobj::v1::client::{
    wp_linux_drm_syncobj_manager_v1::{Error as ManagerError, WpLinuxDrmSyncobjManagerV1},
    wp_linux_drm_syncobj_surface_v1::{Error as SyncError, WpLinuxDrmSyncobjSurfaceV1},
    wp_linux_drm_syncobj_timeline_v1::WpLinuxDrmSyncobjTimelineV1,
};
use testkit::{Client, Color, Compositor, Engine, Surface, wait_until};

use crate::dmabuf::{Drawing, Node};
use crate::planes::Scene;
use crate::{scanned_out, start};

on_both_engines!(a_buffer_waits_for_its_implicit_fence);

/// Makes the compositor finish a few frames, by which time a commit that was free to would show.
fn let_frames_pass(compositor: &Compositor) {
    let bystander = compositor.client().map_window("bystander", 4, 4, Color::WHITE);
    for _ in 0..3 {
        bystander.stage(&bystander.client.solid(4, 4, Color::WHITE));
        bystander.present();
    }
}

fn a_buffer_waits_for_its_implicit_fence(engine: Engine) {
    let compositor = start(Vkms, engine);
    let scene = Scene::new(&compositor);
    let_frames_pass(&compositor);
    let buffer = scene.node.solid(&scene.client, 400, 300, Color::GREEN);
    wait_until("frames to pass while the fence holds", || {
        let (drawing, feedback) = (Drawing::start(&buffer.memory), scene.window.feedback());
        scene.window.stage_any(&buffer.wl);
        scene.window.apply();
        let_frames_pass(&compositor);
        drawing.finish_before(&scene.client, &feedback)
    });
    assert!(scanned_out(&compositor).count(Color::GREEN) > 0);
}

#[test]
fn a_buffer_waits_for_the_fences_of_all_its_files() {
    let compositor = start(Vkms, Engine::Cpu);
    let Scene { client, window, node, .. } = Scene::new(&compositor);
    let files = [(); 2].map(|()| node.memory(&[128; 32 * 32]));
    let params = client.dmabuf_params(&files[0], &[(0, 32)]);
    params.add(files[1].as_fd(), 1, 0, 32, 0, 0);
    let buffer = params.create_buffer((32, 32), Fourcc::Nv12 as u32).unwrap();
    for slower in [0, 1] {
        wait_until("frames to pass while one fence holds", || {
            let [slow, quick] = [slower, 1 - slower].map(|index| Drawing::start(&files[index]));
            let feedback = window.feedback();
            window.stage_any(&buffer);
            window.apply();
            quick.finish();
            let_frames_pass(&compositor);
            slow.finish_before(&client, &feedback)
        });
    }
}

/// A timeline sync object, as the client and the compositor know it.
struct Timeline {
    node: Node,
    handle: syncobj::Handle,
    wl: WpLinuxDrmSyncobjTimelineV1,
}

impl Timeline {
    fn new(client: &Client, card: Card) -> Self {
        let node = Node::open(card);
        let handle = node.create_syncobj(false).expect("the card has sync objects");
        let file = node.syncobj_to_fd(handle, false).expect("they can be exported");
        let manager = client.global::<WpLinuxDrmSyncobjManagerV1>();
        Self { wl: manager.import_timeline(file.as_fd(), client.handle(), ()), node, handle }
    }

    fn reached(&self) -> u64 {
        let mut point = [0];
        self.node.syncobj_timeline_query(&[self.handle], &mut point, false).expect("a timeline");
        point[0]
    }
}

fn synchronize(surface: &Surface) -> WpLinuxDrmSyncobjSurfaceV1 {
    let client = &surface.client;
    client.global::<WpLinuxDrmSyncobjManagerV1>().get_surface(surface, client.handle(), ())
}

#[test]
fn explicit_points_gate_a_buffer_and_tell_its_release() {
    let compositor = start(Virtio, Engine::Cpu);
    let Scene { client, window, node, .. } = Scene::new(&compositor);
    let [acquire, release] = [(); 2].map(|()| Timeline::new(&client, Virtio));
    let sync = synchronize(&window);
    let commit = |color, point| {
        window.stage_any(&node.solid(&client, 400, 300, color).wl);
        sync.set_acquire_point(&acquire.wl, 0, point);
        sync.set_release_point(&release.wl, 0, point);
        let feedback = window.feedback();
        window.apply();
        let_frames_pass(&compositor);
        compositor.screenshot().assert_absent(color);
        assert!(release.reached() <= u64::from(point).saturating_sub(2));
        acquire.node.syncobj_timeline_signal(&[acquire.handle], &[point.into()]).unwrap();
        feedback.wait().expect("it is presented");
        assert!(compositor.screenshot().count(color) > 0);
        wait_until("the buffer before to be released", || {
            release.reached() == u64::from(point) - 1
        });
    };
    commit(Color::GREEN, 1);
    commit(Color::BLUE, 2);
    commit(Color::RED, 3);
}

#[test]
fn misused_points_are_errors() {
    let compositor = start(Virtio, Engine::Cpu);
    for (is_dmabuf, acquire, release, error) in [
        (None, Some(1), Some(2), SyncError::NoBuffer),
        (Some(false), Some(1), Some(2), SyncError::UnsupportedBuffer),
        (Some(true), None, Some(2), SyncError::NoAcquirePoint),
        (Some(true), Some(1), None, SyncError::NoReleasePoint),
        (Some(true), Some(2), Some(2), SyncError::ConflictingPoints),
    ] {
        let client = compositor.client();
        let (surface, timeline) = (client.surface(), Timeline::new(&client, Virtio));
        // One that has been destroyed leaves room for another.
        synchronize(&surface).destroy();
        let sync = synchronize(&surface);
        match is_dmabuf {
            Some(true) => surface.stage_any(&Node::open(Vkms).solid(&client, 8, 8, Color::RED).wl),
            Some(false) => surface.stage(&client.solid(8, 8, Color::RED)),
            None => {}
        }
        acquire.inspect(|&point| sync.set_acquire_point(&timeline.wl, 0, point));
        release.inspect(|&point| sync.set_release_point(&timeline.wl, 0, point));
        surface.commit();
        client.expect_error("wp_linux_drm_syncobj_surface_v1", error);
    }
    let (client, not_a_timeline) = (compositor.client(), File::open("/dev/null").unwrap());
    let manager = client.global::<WpLinuxDrmSyncobjManagerV1>();
    manager.import_timeline(not_a_timeline.as_fd(), client.handle(), ());
    client.expect_error("wp_linux_drm_syncobj_manager_v1", ManagerError::InvalidTimeline);

    let client = compositor.client();
    let surface = client.surface();
    let _twice = [synchronize(&surface), synchronize(&surface)];
    client.expect_error("wp_linux_drm_syncobj_manager_v1", ManagerError::SurfaceExists);

    let client = compositor.client();
    let (surface, timeline) = (client.surface(), Timeline::new(&client, Virtio));
    let sync = synchronize(&surface);
    surface.wl.destroy();
    sync.set_acquire_point(&timeline.wl, 0, 1);
    client.expect_error("wp_linux_drm_syncobj_surface_v1", SyncError::NoSurface);
}

#[test]
fn a_card_without_timelines_does_not_offer_them() {
    let compositor = start(Vkms, Engine::Cpu);
    assert!(compositor.client().versions_of("wp_linux_drm_syncobj_manager_v1").is_empty());
}
