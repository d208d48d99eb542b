//! linux-dmabuf, and the fences that say when a buffer is ready.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::Duration;

use smithay::backend::allocator::{Fourcc, Modifier};
use smithay::reexports::drm::control::{Device as _, syncobj};
use testkit::kms::Card::{self, Vgem, Virtio, Vkms};
use testkit::wayland_client::WEnum;
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_buffer_params_v1::{
    Error as ParamsError, Flags,
};
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_feedback_v1::{
    Event, TrancheFlags, ZwpLinuxDmabufFeedbackV1,
};
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_v1::ZwpLinuxDmabufV1;
use testkit::wayland_protocols::wp::linux_drm_syncobj::v1::client::{
    wp_linux_drm_syncobj_manager_v1::{Error as ManagerError, WpLinuxDrmSyncobjManagerV1},
    wp_linux_drm_syncobj_surface_v1::{Error as SyncError, WpLinuxDrmSyncobjSurfaceV1},
    wp_linux_drm_syncobj_timeline_v1::WpLinuxDrmSyncobjTimelineV1,
};
use testkit::{Client, Clock, Color, Compositor, Engine, Image, Surface, wait_until};

use crate::dmabuf::Node;
use crate::planes::{Scene, overlays};
use crate::uinput::{Device, RELATIVE};
use crate::{Holdings, MODE, scanned_out, start, wayflinger};

on_both_engines!(
    every_common_format_is_drawn,
    a_bad_dmabuf_fails_for_its_client_alone,
    a_buffer_waits_for_its_implicit_fence,
);

const PARAMS: &str = "zwp_linux_buffer_params_v1";

/// A little less than the time after which vgem signals a fence by itself.
const FENCE_LIFE: Duration = Duration::from_secs(9);

fn every_common_format_is_drawn(engine: Engine) {
    let compositor = wayflinger(&[Vkms]).engine(engine).output(&format!("{MODE}:planes=0")).start();
    let scene = Scene::new(&compositor);
    let child = scene.window.subsurface(20, 20);
    let show_red = |format: Fourcc, bytes: &[u8], planes: &[(u32, u32)]| {
        let params = scene.client.dmabuf_params(scene.node.memory(bytes), planes);
        child.stage_any(&params.create_buffer((32, 32), format as u32).expect("a common format"));
        child.commit();
        scene.window.present();
        let red = Image::solid(32, 32, Color::RED);
        let [x, y, ..] = scene.place([20, 20, 0, 0]);
        scanned_out(&compositor).assert_shows(x, y, &red, 2);
    };
    for (format, pixel) in [
        (Fourcc::Xrgb8888, 0x00ff_0000_u32),
        (Fourcc::Abgr8888, 0xff00_00ff),
        (Fourcc::Xrgb2101010, 0x3ff0_0000),
        (Fourcc::Rgb565, 0xf800_f800),
    ] {
        show_red(format, &pixel.to_le_bytes().repeat(32 * 32), &[(0, 128)]);
    }
    let nv12 = [[81].repeat(32 * 32), [90, 240].repeat(16 * 16)].concat();
    show_red(Fourcc::Nv12, &nv12, &[(0, 32), (32 * 32, 32)]);
}

fn a_bad_dmabuf_fails_for_its_client_alone(engine: Engine) {
    let compositor = start(Vkms, engine);
    let bystander = Scene::new(&compositor);
    let (page, xrgb) = (bystander.node.memory(&[0; 4096]), Fourcc::Xrgb8888 as u32);
    let client = compositor.client();
    assert_eq!(client.dmabuf_params(&page, &[(0, 4)]).create_buffer((8, 8), xrgb), None);
    client.dmabuf_params(&page, &[(0, 32)]).create(8, 1000, xrgb, Flags::empty());
    client.expect_error(PARAMS, ParamsError::OutOfBounds);

    let client = compositor.client();
    let params = client.dmabuf_params(&page, &[]);
    let tiled = u64::from(Modifier::I915_x_tiled);
    params.add(page.as_fd(), 0, 0, 512, (tiled >> 32) as u32, tiled as u32);
    params.create(8, 8, xrgb, Flags::empty());
    client.expect_error(PARAMS, ParamsError::InvalidFormat);

    let _child = bystander.add(20, 20, &Image::solid(64, 48, Color::RED));
    bystander.window.present();
    assert_eq!(scanned_out(&compositor).count(Color::RED), 64 * 48);
}

#[test]
fn a_buffer_that_the_card_cannot_scan_out_is_drawn() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let plain_memory = scene.client.solid(64, 48, Color::RED).pool.file;
    let params = scene.client.dmabuf_params(&plain_memory, &[(0, 256)]);
    let child = scene.window.subsurface(20, 20);
    child.stage_any(&params.create_buffer((64, 48), Fourcc::Xrgb8888 as u32).unwrap());
    child.commit();
    scene.window.present();
    assert_eq!(compositor.list("layers")[1]["reason"], "refused");
    scanned_out(&compositor).assert_exactly(scene.place([20, 20, 64, 48]), Color::RED);
}

#[test]
fn a_clients_buffers_are_all_freed_when_it_goes() {
    let compositor = start(Vkms, Engine::Cpu);
    let visit = || {
        let scene = Scene::new(&compositor);
        for x in [10, 110, 210] {
            scene.add(x, 20, &Image::pattern(64, 48));
            scene.window.present();
        }
        assert_eq!(overlays().len(), 3);
    };
    let bystander = compositor.client().map_window("bystander", 10, 10, Color::RED);
    for _ in 0..3 {
        bystander.stage(&bystander.client.solid(10, 10, Color::RED));
        bystander.present();
    }
    let before = Holdings::of(&compositor, Vkms);
    (0..3).for_each(|_| visit());
    before.assert_no_more(&compositor, Vkms);
}

/// The formats of each tranche in the next feedback, and whether it is for scan-out.
fn tranches(client: &Client, feedback: &ZwpLinuxDmabufFeedbackV1) -> Vec<(bool, Vec<Fourcc>)> {
    let card = std::fs::metadata(Vkms.node()).unwrap().rdev().to_ne_bytes();
    let (mut table, mut tranches, mut tranche) = (Vec::new(), Vec::new(), (false, Vec::new()));
    let mut read = |event: &Event| {
        match event {
            Event::FormatTable { fd, size } => {
                table.resize(*size as usize, 0);
                File::from(fd.try_clone().unwrap()).read_exact_at(&mut table, 0).unwrap();
            }
            Event::MainDevice { device } | Event::TrancheTargetDevice { device } => {
                assert_eq!(*device, card);
            }
            Event::TrancheFlags { flags } => {
                tranche.0 = *flags == WEnum::Value(TrancheFlags::Scanout)
            }
            Event::TrancheFormats { indices } => {
                tranche.1.extend(indices.as_chunks().0.iter().map(|&index| {
                    let entry = &table[usize::from(u16::from_ne_bytes(index)) * 16..];
                    Fourcc::try_from(u32::from_ne_bytes(*entry.first_chunk().unwrap())).unwrap()
                }));
            }
            Event::TrancheDone => tranches.push(std::mem::take(&mut tranche)),
            _ => return Some(true),
        }
        Some(false)
    };
    while !client.wait(feedback, &mut read) {}
    tranches
}

#[test]
fn a_surface_on_a_display_with_planes_is_told_what_they_take() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let (client, dmabuf) = (&scene.client, scene.client.global::<ZwpLinuxDmabufV1>());
    let general = tranches(client, &dmabuf.get_default_feedback(client.handle(), ()));
    assert!(matches!(&general[..], [(false, formats)] if formats.contains(&Fourcc::Nv12)));

    let child = scene.window.subsurface(20, 20);
    let feedback = dmabuf.get_surface_feedback(&child, client.handle(), ());
    assert_eq!(tranches(client, &feedback), general);
    // vkms has no plane for ten bits a colour.
    let params = client.dmabuf_params(scene.node.memory(&[0xff; 4096]), &[(0, 128)]);
    let deep = params.create_buffer((32, 32), Fourcc::Xrgb2101010 as u32).unwrap();
    let draw_three_frames = || {
        for _ in 0..3 {
            child.stage_any(&deep);
            child.commit();
            scene.window.present();
        }
    };
    draw_three_frames();
    let [(true, for_planes), fallback] = &tranches(client, &feedback)[..] else {
        panic!("there is no scan-out tranche");
    };
    assert!(for_planes.contains(&Fourcc::Xrgb8888) && !for_planes.contains(&Fourcc::Xrgb2101010));
    assert_eq!(*fallback, general[0]);
    assert!(client.take(&feedback).is_empty(), "the same feedback came twice");

    child.role.place_below(&scene.window);
    draw_three_frames();
    assert_eq!(tranches(client, &feedback), general);
}

/// Makes the compositor finish a few frames, by which time a commit that was free to would show.
fn let_frames_pass(compositor: &Compositor) {
    let bystander = compositor.client().map_window("bystander", 4, 4, Color::WHITE);
    for _ in 0..3 {
        bystander.stage(&bystander.client.solid(4, 4, Color::WHITE));
        bystander.present();
    }
}

/// Has vgem claim to be drawing into `memory`, until the result is called or the fence expires.
fn start_drawing(memory: &OwnedFd) -> impl FnOnce() {
    const WRITE: u32 = 1;
    let vgem = Node::open(Vgem);
    let mut attach = [vgem.prime_fd_to_buffer(memory.as_fd()).unwrap().into(), WRITE, 0, 0];
    let request = libc::_IOWR::<[u32; 4]>(0x64, 0x41);
    // SAFETY: `attach` is laid out as a `drm_vgem_fence_attach`.
    assert_eq!(unsafe { libc::ioctl(vgem.as_fd().as_raw_fd(), request, &raw mut attach) }, 0);
    move || {
        let (request, signal) = (libc::_IOW::<[u32; 2]>(0x64, 0x42), [attach[2], 0]);
        // SAFETY: `signal` is laid out as a `drm_vgem_fence_signal`.
        unsafe { libc::ioctl(vgem.as_fd().as_raw_fd(), request, &raw const signal) };
    }
}

fn a_buffer_waits_for_its_implicit_fence(engine: Engine) {
    let compositor = start(Vkms, engine);
    let scene = Scene::new(&compositor);
    let_frames_pass(&compositor);
    let buffer = scene.node.solid(&scene.client, 400, 300, Color::GREEN);
    let (finish, feedback) = (start_drawing(&buffer.memory), scene.window.feedback());
    let expiry = Clock::MONOTONIC.now() + FENCE_LIFE;
    scene.window.stage_any(&buffer.wl);
    scene.window.apply();
    let_frames_pass(&compositor);
    let early = compositor.screenshot().count(Color::GREEN);
    let finished = Clock::MONOTONIC.now();
    finish();
    let presented = feedback.wait().expect("it is presented");
    assert!(presented.time >= finished.min(expiry) && (early == 0 || finished > expiry));
    assert!(scanned_out(&compositor).count(Color::GREEN) > 0);
}

#[test]
fn the_cursor_moves_on_while_the_engine_is_stuck() {
    let (mouse, compositor) = (Device::mouse(), start(Vkms, Engine::Cpu));
    let scene = Scene::new(&compositor);
    // No plane takes this format, so the engine must read it.
    let (child, memory) = (scene.window.subsurface(20, 20), scene.node.memory(&[0xff; 4096]));
    let params = scene.client.dmabuf_params(&memory, &[(0, 128)]);
    child.stage_any(&params.create_buffer((32, 32), Fourcc::Xrgb2101010 as u32).unwrap());
    child.commit();
    scene.window.present();
    mouse.wait_for(&compositor);
    let move_cursor = || {
        let before = overlays();
        mouse.send(&[&[(RELATIVE, 0, 10)]]);
        wait_until("the cursor plane to move", || overlays() != before);
    };
    move_cursor();

    let expiry = Clock::MONOTONIC.now() + FENCE_LIFE;
    let (finish, feedback) = (start_drawing(&memory), scene.window.feedback());
    child.role.set_position(30, 20);
    scene.window.apply();
    (0..3).for_each(|_| move_cursor());
    scene.client.roundtrip();
    let moved = Clock::MONOTONIC.now();
    assert!(!feedback.is_answered() || moved > expiry, "the engine was not held up");
    finish();
    let presented = feedback.wait().expect("it is presented");
    assert!(presented.time >= moved.min(expiry));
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
}

#[test]
fn a_card_without_timelines_does_not_offer_them() {
    let compositor = start(Vkms, Engine::Cpu);
    assert!(compositor.client().versions_of("wp_linux_drm_syncobj_manager_v1").is_empty());
}
