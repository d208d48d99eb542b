//! linux-dmabuf with no device, and so with plain files. `tests/kms` has real dmabufs and fences.

use std::os::fd::AsFd;

use testkit::wayland_client::protocol::wl_output::Transform;
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_buffer_params_v1::{
    self as params, Error, Flags,
};
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_v1::{
    Event, ZwpLinuxDmabufV1,
};
use testkit::{Color, Compositor, Engine, Image, event, wait_until};

use crate::{screen, start_on, wayflinger};

on_both_engines!(
    an_upside_down_buffer_looks_like_its_upright_twin,
    a_buffer_is_shown_and_released_however_it_was_made,
    a_failed_import_is_no_error
);

const PARAMS: &str = "zwp_linux_buffer_params_v1";
const XRGB: u32 = u32::from_le_bytes(*b"XR24");
const NV12: u32 = u32::from_le_bytes(*b"NV12");

/// GL on a GPU would take only real dmabufs.
fn start_in_software(engine: Engine) -> Compositor {
    wayflinger().engine(engine).env("LIBGL_ALWAYS_SOFTWARE", "1").output("400x300").start()
}

fn a_buffer_is_shown_and_released_however_it_was_made(engine: Engine) {
    let compositor = start_in_software(engine);
    let (client, picture) = (compositor.client(), Image::pattern(200, 100));
    let window = client.ready_window("shared");
    let params = client.dmabuf_params(client.buffer(&picture).pool.file, &[(0, 800)]);
    let first = params.create_buffer((200, 100), XRGB).expect("it is imported");
    window.stage_any(&first);
    window.apply();
    screen(&compositor).assert_shows(100, 100, &picture, 0);

    let params = client.dmabuf_params(client.solid(200, 100, Color::RED).pool.file, &[(0, 800)]);
    let second = params.create_immed(200, 100, XRGB, Flags::empty(), client.handle(), ());
    params.destroy();
    window.stage_any(&second);
    window.apply();
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
    client.wait(&first, |_| Some(()));
    assert!(client.take(&second).is_empty());
}

fn an_upside_down_buffer_looks_like_its_upright_twin(engine: Engine) {
    let compositor = start_in_software(engine);
    let client = compositor.client();
    let window = client.map_window("twins", 200, 100, Color::WHITE);
    let twins = [0, 100].map(|x| window.subsurface(x, 0));
    let show = |picture: &Image, [x, y, width, height]: testkit::Rect| {
        let row = |y: i32| &picture.pixels()[y as usize * 60..];
        let stored = Image::from_fn(60, 40, |x, y| row(39 - y)[x as usize]);
        let params = client.dmabuf_params(client.buffer(&stored).pool.file, &[(0, 240)]);
        let upside_down = params.create_immed(60, 40, XRGB, Flags::YInvert, client.handle(), ());
        for (twin, buffer) in twins.iter().zip([client.buffer(picture).wl, upside_down]) {
            twin.attach(Some(&buffer), 0, 0);
            twin.damage_buffer(x, y, width, height);
            twin.commit();
        }
        window.present();
        let shown = screen(&compositor);
        shown.assert_shows(200, 100, &shown.crop([100, 100, 100, 100]), 0);
        shown
    };
    let (picture, patch) = (Image::pattern(60, 40), [5, 3, 10, 8]);
    show(&picture, [0, 0, 60, 40]);
    let picture = picture.with(patch, Color::GREEN);
    show(&picture, patch).assert_area([205, 103, 10, 8], Color::GREEN);

    twins.iter().for_each(|twin| twin.viewport().set_source(2.0, 1.0, 30.0, 20.0));
    for transform in (0..8).flat_map(Transform::try_from) {
        twins.iter().for_each(|twin| twin.set_buffer_transform(transform));
        show(&picture, patch);
    }
}

#[test]
fn with_no_device_to_name_the_formats_are_listed_the_old_way() {
    let compositor = start_on(Engine::Cpu);
    let client = compositor.client();
    assert_eq!(client.versions_of("zwp_linux_dmabuf_v1"), [3]);
    let dmabuf: ZwpLinuxDmabufV1 = client.bind();
    for code in [XRGB, NV12] {
        event!(client, dmabuf, &Event::Modifier { format, modifier_hi: 0, modifier_lo: 0 } if format == code);
    }
}

#[test]
fn planes_may_come_in_any_order() {
    let compositor = start_on(Engine::Cpu);
    let client = compositor.client();
    let (luma, chroma) = (Color(0x5151_5151), Color(0xf05a_f05a));
    let file = client.buffer(&Image::solid(8, 48, luma).with([0, 32, 8, 16], chroma)).pool.file;
    let params = client.dmabuf_params(&file, &[]);
    params.add(file.as_fd(), 1, 32 * 32, 32, 0, 0);
    params.add(file.as_fd(), 0, 0, 32, 0, 0);
    let window = client.ready_window("video");
    window.stage_any(&params.create_buffer((32, 32), NV12).unwrap());
    window.apply();
    screen(&compositor).assert_shows(184, 134, &Image::solid(32, 32, Color::RED), 2);
}

#[test]
fn plain_mistakes_are_errors() {
    let compositor = start_on(Engine::Cpu);
    for (planes, (width, height), format, error) in [
        (&[][..], (8, 8), XRGB, Error::Incomplete),
        (&[(0, 0, 32)], (8, 8), NV12, Error::Incomplete),
        (&[(1, 0, 32)], (8, 8), XRGB, Error::Incomplete),
        (&[(0, 0, 32), (1, 0, 32)], (8, 8), XRGB, Error::Incomplete),
        (&[(4, 0, 32)], (8, 8), XRGB, Error::PlaneIdx),
        (&[(0, 0, 32); 2], (8, 8), XRGB, Error::PlaneSet),
        (&[(0, 0, 32)], (0, 8), XRGB, Error::InvalidDimensions),
        (&[(0, 0, 0)], (8, i32::MAX), XRGB, Error::InvalidDimensions),
        (&[(0, 0, 32)], (8, 8), 7, Error::InvalidFormat),
        (&[(0, 0, 32)], (8, 1000), XRGB, Error::OutOfBounds),
        (&[(0, u32::MAX, u32::MAX)], (8, 8), XRGB, Error::OutOfBounds),
    ] {
        let client = compositor.client();
        let file = client.pool(4096).file;
        let params = client.dmabuf_params(&file, &[]);
        for &(index, offset, stride) in planes {
            params.add(file.as_fd(), index, offset, stride, 0, 0);
        }
        params.create_immed(width, height, format, Flags::empty(), client.handle(), ());
        client.expect_error(PARAMS, error);
    }
    let client = compositor.client();
    let params = client.dmabuf_params(client.pool(4096).file, &[(0, 32)]);
    (0..2).for_each(|_| params.create(8, 8, XRGB, Flags::empty()));
    client.expect_error(PARAMS, Error::AlreadyUsed);

    let client = compositor.client();
    let file = client.pool(4096).file;
    let another_modifier = 1;
    client.dmabuf_params(&file, &[(0, 32)]).add(file.as_fd(), 1, 0, 32, 0, another_modifier);
    client.expect_error(PARAMS, Error::InvalidFormat);
}

fn a_failed_import_is_no_error(engine: Engine) {
    let compositor = start_in_software(engine);
    let client = compositor.client();
    let ((pipe, _), file) = (std::io::pipe().expect("a pipe"), client.pool(4096).file);
    assert_eq!(client.dmabuf_params(&pipe, &[(0, 32)]).create_buffer((8, 8), XRGB), None);
    let interlaced = client.dmabuf_params(&file, &[(0, 32)]);
    interlaced.create(8, 8, XRGB, Flags::Interlaced);
    event!(client, *interlaced, params::Event::Failed);
    let rows_overlap = || client.dmabuf_params(&file, &[(0, 4)]);
    assert_eq!(rows_overlap().create_buffer((8, 8), XRGB), None);

    // A client that has thrown the parameters away cannot be told.
    let window = client.map_window("hasty", 8, 8, Color::WHITE);
    let (child, params) = (window.subsurface(0, 0), rows_overlap());
    child.stage_any(&params.create_immed(8, 4, XRGB, Flags::empty(), client.handle(), ()));
    params.destroy();
    child.commit();
    window.apply();
    assert_eq!(screen(&compositor).count(Color::WHITE), 8 * 4);

    rows_overlap().create_immed(8, 8, XRGB, Flags::empty(), client.handle(), ());
    client.expect_error(PARAMS, Error::InvalidWlBuffer);
}

#[test]
fn a_client_cannot_use_up_the_descriptors() {
    let compositor = start_on(Engine::Cpu);
    let bystander = compositor.client();
    let before = compositor.usage().descriptors();
    let client = compositor.client();
    let file = client.pool(4096).file;
    let hoard = |_: &_| {
        // These stay in use after their objects are gone.
        let (surface, params) = (client.surface(), client.dmabuf_params(&file, &[(0, 32)]));
        let buffer = params.create_immed(8, 8, XRGB, Flags::empty(), client.handle(), ());
        surface.stage_any(&buffer);
        surface.commit();
        buffer.destroy();
        params.destroy();
        client.is_connected()
    };
    assert_eq!((0..3000).take_while(hoard).count(), 2048);
    wait_until("the descriptors to be closed", || compositor.usage().descriptors() <= before);
    assert!(bystander.is_connected());
}
