//! How a buffer's bytes become pixels, and when the buffer comes back.

use std::os::unix::fs::FileExt;

use testkit::wayland_client::protocol::wl_output::Transform;
use testkit::wayland_client::protocol::wl_shm::{self, Format, WlShm};
use testkit::{Buffer, Color, Engine, Image};

use crate::{screen, start, start_on};

on_both_engines! {
    a_window_shows_its_buffer_on_black,
    every_transform_is_undone,
    damage_follows_every_transform,
    a_scaled_buffer_covers_fewer_pixels,
    stride_and_offset_locate_the_pixels,
    alpha_is_premultiplied_and_padding_is_ignored,
    every_advertised_format_is_drawn,
    a_released_buffer_may_be_overwritten,
    a_destroyed_buffer_stays_on_screen,
    the_damage_of_dropped_buffers_is_kept,
    each_buffer_is_released_once,
}

pub const TRANSFORMS: [Transform; 8] = [
    Transform::Normal,
    Transform::_90,
    Transform::_180,
    Transform::_270,
    Transform::Flipped,
    Transform::Flipped90,
    Transform::Flipped180,
    Transform::Flipped270,
];

/// What a client or a display makes of `upright` under `transform`: a flip about the vertical
/// axis, and then quarter turns anticlockwise.
pub fn transformed(upright: &Image, transform: Transform) -> Image {
    let (width, height) = upright.size();
    let is_flipped = transform as u32 >= 4;
    let column = |x| if is_flipped { width - 1 - x } else { x };
    let flipped = Image::from_fn(width, height, |x, y| upright.pixel(column(x), y));
    (0..transform as u32 % 4).fold(flipped, |image, _| {
        let (width, height) = image.size();
        Image::from_fn(height, width, |x, y| image.pixel(width - 1 - y, x))
    })
}

/// `image` with each pixel made a square of `scale` by `scale`.
pub fn magnified(image: &Image, scale: i32) -> Image {
    let (width, height) = image.size();
    Image::from_fn(width * scale, height * scale, |x, y| image.pixel(x / scale, y / scale))
}

fn a_window_shows_its_buffer_on_black(engine: Engine) {
    let compositor = start_on(engine);
    screen(&compositor).assert_exactly([0, 0, 400, 300], Color::BLACK);
    let window = compositor.client().ready_window("pattern");
    let pattern = Image::pattern(200, 100);
    window.show(&window.client.buffer(&pattern));
    let shown = screen(&compositor);
    shown.assert_shows(100, 100, &pattern, 0);
    assert_eq!(shown.count(Color::BLACK), 400 * 300 - 200 * 100);
}

fn every_transform_is_undone(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("turned");
    for (shift, transform) in (0..).zip(TRANSFORMS) {
        println!("{transform:?}");
        let upright = Image::pattern(208, 100).crop([shift, 0, 200, 100]);
        window.set_buffer_transform(transform);
        window.show(&window.client.buffer(&transformed(&upright, transform)));
        screen(&compositor).assert_shows(100, 100, &upright, 0);
    }
}

fn damage_follows_every_transform(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("turned");
    window.set_buffer_scale(2);
    for transform in TRANSFORMS {
        println!("{transform:?}");
        let encode = |upright: &Image| transformed(&magnified(upright, 2), transform);
        let plain = Image::solid(200, 100, Color::BLUE);
        window.set_buffer_transform(transform);
        window.stage(&window.client.buffer(&encode(&plain)));
        window.present();

        let one_spot = plain.with([10, 20, 30, 8], Color::RED);
        window.attach(Some(&window.client.buffer(&encode(&one_spot))), 0, 0);
        window.damage(10, 20, 30, 8);
        window.present();
        compositor.as_shown().assert_shows(100, 100, &one_spot, 0);

        let two_spots = one_spot.with([150, 70, 9, 20], Color::GREEN);
        let [x, y, width, height] = encode(&two_spots).bounds_of(Color::GREEN).expect("a spot");
        window.attach(Some(&window.client.buffer(&encode(&two_spots))), 0, 0);
        window.damage_buffer(x, y, width, height);
        window.present();
        compositor.as_shown().assert_shows(100, 100, &two_spots, 0);
    }
}

fn a_scaled_buffer_covers_fewer_pixels(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("dense");
    let pattern = Image::pattern(200, 100);
    for scale in [2, 3] {
        window.set_buffer_scale(scale);
        window.show(&window.client.buffer(&magnified(&pattern, scale)));
        assert_eq!(compositor.window_rect("dense"), [100, 100, 200, 100]);
        screen(&compositor).assert_shows(100, 100, &pattern, 1);
    }
}

fn stride_and_offset_locate_the_pixels(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("padded");
    let pool = window.client.pool(1 << 20);
    // The last layout is legal, though no pixel of it is aligned.
    for (shift, (offset, stride)) in (0..).zip([(4096, 1024), (12, 804), (3, 801)]) {
        let pattern = Image::pattern(203, 100).crop([shift, 0, 200, 100]);
        let buffer = pool.buffer(offset + shift * 200_000, (200, 100), stride, Format::Xrgb8888);
        buffer.draw(0, 0, &pattern);
        window.show(&buffer);
        screen(&compositor).assert_shows(100, 100, &pattern, 0);
    }
}

fn alpha_is_premultiplied_and_padding_is_ignored(engine: Engine) {
    let compositor = start_on(engine);
    let client = compositor.client();
    let _below = client.map_window("below", 200, 100, Color::rgb(0, 100, 200));
    let above = client.ready_window("above");
    let half_red = Image::solid(100, 50, Color::argb(128, 128, 0, 0));
    for (format, seen) in
        [(Format::Argb8888, Color::rgb(128, 50, 100)), (Format::Xrgb8888, Color::rgb(128, 0, 0))]
    {
        above.show(&client.buffer_as(format, &half_red));
        screen(&compositor).assert_shows(150, 125, &Image::solid(100, 50, seen), 1);
    }
}

/// One opaque pixel with full red, no green and about a third of blue.
fn sample_pixel(format: Format) -> Vec<u8> {
    let word = |word: u32| word.to_le_bytes().to_vec();
    match format {
        Format::Argb8888 => word(0xffff_0055),
        Format::Xrgb8888 => word(0x00ff_0055),
        Format::Abgr8888 => word(0xff55_00ff),
        Format::Xbgr8888 => word(0x0055_00ff),
        Format::Argb2101010 => word(3 << 30 | 0x3ff << 20 | 0x155),
        Format::Xrgb2101010 => word(0x3ff << 20 | 0x155),
        Format::Abgr2101010 => word(3 << 30 | 0x155 << 20 | 0x3ff),
        Format::Xbgr2101010 => word(0x155 << 20 | 0x3ff),
        Format::Rgb565 => (0x1f_u16 << 11 | 10).to_le_bytes().to_vec(),
        _ => panic!("{format:?} is advertised, so this test needs a sample of it"),
    }
}

fn every_advertised_format_is_drawn(engine: Engine) {
    let compositor = start_on(engine);
    let client = compositor.client();
    let shm: WlShm = client.bind();
    let formats = Vec::from_iter(client.take(&shm).into_iter().filter_map(|event| match event {
        wl_shm::Event::Format { format } => format.into_result().ok(),
        _ => None,
    }));
    assert!(formats.contains(&Format::Argb8888) && formats.contains(&Format::Xrgb8888));

    let window = client.ready_window("formats");
    for format in formats {
        println!("{format:?}");
        window.fill(200, 100, Color::GREEN);
        let bytes = sample_pixel(format).repeat(200 * 100);
        let pool = client.pool(bytes.len() as i32);
        pool.file.write_all_at(&bytes, 0).expect("a memfd is writable");
        window.show(&pool.buffer(0, (200, 100), bytes.len() as i32 / 100, format));
        let expected = Image::solid(200, 100, Color::rgb(0xff, 0, 0x55));
        screen(&compositor).assert_shows(100, 100, &expected, 3);
    }
}

fn a_released_buffer_may_be_overwritten(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("reuse");
    let first = window.fill(200, 100, Color::RED);
    window.fill(200, 100, Color::GREEN);
    first.wait_for_releases(1);
    first.draw(0, 0, &Image::solid(200, 100, Color::BLUE));
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::GREEN);
    window.show(&first);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::BLUE);
}

fn a_destroyed_buffer_stays_on_screen(engine: Engine) {
    let compositor = start_on(engine);
    let client = compositor.client();
    let window = client.ready_window("orphan");
    let buffer = window.fill(200, 100, Color::RED);
    buffer.destroy();
    buffer.pool.wl.destroy();
    // Uncovering it makes the compositor read its pixels again.
    let cover = client.map_window("cover", 300, 200, Color::BLUE);
    screen(&compositor).assert_absent(Color::RED);
    cover.unmap();
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
}

fn the_damage_of_dropped_buffers_is_kept(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("hasty");
    let mut picture = Image::solid(200, 100, Color::BLUE);
    // Every buffer of the display must hold the old picture, or a full redraw would hide a fault.
    for _ in 0..4 {
        window.stage(&window.client.buffer(&picture));
        window.present();
    }
    let spots = [[5, 5, 10, 10], [180, 5, 10, 10], [90, 45, 10, 10], [5, 85, 10, 10]];
    let buffers = spots.map(|spot| {
        picture = picture.clone().with(spot, Color::RED);
        window.client.buffer(&picture)
    });
    for ([x, y, width, height], buffer) in spots.into_iter().zip(&buffers) {
        window.attach(Some(buffer), 0, 0);
        window.damage_buffer(x, y, width, height);
        window.commit();
    }
    window.present();
    compositor.as_shown().assert_shows(100, 100, &picture, 0);
}

fn each_buffer_is_released_once(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("counted");
    let buffers = [(); 9].map(|()| window.client.solid(200, 100, Color::RED));
    for burst in buffers.chunks(3) {
        for buffer in burst {
            window.stage(buffer);
            window.commit();
        }
        window.present();
    }
    window.unmap();
    buffers.iter().for_each(|buffer| buffer.wait_for_releases(1));
    screen(&compositor).assert_absent(Color::RED);
    assert_eq!(buffers.each_ref().map(Buffer::releases), [1; 9]);
}

#[test]
fn a_buffer_that_was_never_committed_is_never_released() {
    let compositor = start();
    let window = compositor.client().ready_window("fickle");
    let unused = window.client.solid(200, 100, Color::RED);
    window.stage(&unused);
    let used = window.fill(200, 100, Color::GREEN);
    window.unmap();
    used.wait_for_releases(1);
    assert_eq!(unused.releases(), 0);
}

#[test]
fn a_buffer_on_two_surfaces_is_held_for_both() {
    let compositor = start();
    let client = compositor.client();
    let buffer = client.solid(200, 100, Color::RED);
    let windows = ["first", "second"].map(|app_id| client.ready_window(app_id));
    windows.iter().for_each(|window| window.show(&buffer));
    windows[1].unmap();
    // The CPU engine reads the client's memory at each redraw, so it still needs the buffer.
    windows[0].present();
    assert_eq!(buffer.releases(), 0);
    windows[0].unmap();
    buffer.wait_for_releases(1);
}

#[test]
fn destroying_a_surface_releases_its_buffer() {
    let compositor = start();
    let window = compositor.client().ready_window("brief");
    let buffer = window.fill(200, 100, Color::RED);
    window.toplevel.destroy();
    window.xdg.destroy();
    window.destroy();
    buffer.wait_for_releases(1);
    screen(&compositor).assert_absent(Color::RED);
}

#[test]
fn nothing_changes_before_the_commit() {
    let compositor = start();
    let window = compositor.client().map_window("patient", 200, 100, Color::RED);
    window.stage(&window.client.solid(200, 100, Color::GREEN));
    window.set_buffer_scale(2);
    window.client.roundtrip();
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
    window.apply();
    assert_eq!(screen(&compositor).count(Color::GREEN), 100 * 50);
}

#[test]
fn an_offset_moves_the_window() {
    let compositor = start();
    let window = compositor.client().map_window("growing", 200, 100, Color::RED);
    window.offset(-20, -10);
    window.fill(220, 110, Color::GREEN);
    screen(&compositor).assert_exactly([80, 90, 220, 110], Color::GREEN);
}
