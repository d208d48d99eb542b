//! Clients that ask for too much. Each is served or told the limit, and costs the others nothing.

use std::os::unix::net::UnixStream;

use testkit::wayland_client::protocol::wl_compositor::WlCompositor;
use testkit::wayland_client::protocol::wl_shm::Format;
use testkit::wayland_protocols::wp::commit_timing::v1::client::wp_commit_timing_manager_v1::WpCommitTimingManagerV1;
use testkit::{Client, Color, Launch, wait_until};

use crate::robustness::Bystander;
use crate::{BINARY, start};

/// The compositor gets 2 GiB of data at most, and so fails if a limit does not hold.
fn start_under(limits: &str) -> Bystander {
    let script = format!("ulimit -d 2097152 && {limits} && exec \"$0\" \"$@\"");
    let flags = "--backend headless --renderer cpu --socket wayland-1 --output 400x300";
    Bystander::of(
        Launch::new("sh")
            .env("RUST_LOG", "wayflinger=info")
            .args(["-c", &script, BINARY])
            .args(flags.split(' '))
            .start_as(BINARY),
    )
}

/// Repeats `step` up to `times`, and tells whether the client is still served.
fn repeat(client: &Client, times: usize, mut step: impl FnMut(i32)) -> bool {
    (0..times as i32).all(|turn| {
        step(turn);
        turn % 64 > 0 || client.is_connected()
    }) && client.is_connected()
}

#[track_caller]
fn assert_refused(bystander: &Bystander, limit: &str, flood: impl FnOnce(&Client) -> bool) {
    let descriptors = bystander.compositor.usage().descriptors();
    bystander.survives(|client| {
        assert!(!flood(client), "there is no limit on {limit}");
        let log = bystander.compositor.log();
        assert!(log.rsplit("the limit is").next().is_some_and(|it| it.contains(limit)), "{limit}");
    });
    wait_until("descriptors to be closed", || {
        bystander.compositor.usage().descriptors() <= descriptors
    });
}

#[test]
fn each_limit_disconnects_with_its_name() {
    let bystander = start_under("true");
    assert_refused(&bystander, "surfaces", |client| {
        repeat(client, 33_000, |_| drop(client.surface()))
    });
    assert_refused(&bystander, "windows", |client| {
        repeat(client, 1100, |_| drop(client.window("many")))
    });
    assert_refused(&bystander, "pools", |client| {
        repeat(client, 17_000, |_| drop(client.pool(4096)))
    });
    assert_refused(&bystander, "callbacks", |client| {
        let surface = client.surface();
        repeat(client, 66_000, |_| drop(surface.frame()))
    });
    assert_refused(&bystander, "objects", |client| {
        let compositor = client.global::<WlCompositor>();
        repeat(client, 500_000, |_| drop(compositor.create_region(client.handle(), ())))
    });
    assert_refused(&bystander, "rectangles", |client| {
        let region = client.region(&[]);
        repeat(client, 5000, |turn| region.add(0, 2 * turn, 1, 1))
    });
    assert_refused(&bystander, "waiting commits", |client| {
        let surface = client.surface();
        let timer =
            client.global::<WpCommitTimingManagerV1>().get_timer(&surface, client.handle(), ());
        timer.set_timestamp(1, 0, 0);
        repeat(client, 2000, |_| surface.commit())
    });
    assert_refused(&bystander, "buffers in use", |client| {
        let pool = client.pool(1 << 30);
        repeat(client, 4, |_| {
            let surface = client.surface();
            surface.attach(Some(&pool.buffer(0, (16384, 16384), 65536, Format::Argb8888).wl), 0, 0);
            surface.commit();
        })
    });
}

#[test]
fn floods_of_commits_and_damage_are_served_in_constant_memory() {
    let bystander = Bystander::of(start());
    let usage = bystander.compositor.usage();
    let mut sizes = Vec::new();
    for _ in 0..3 {
        bystander.survives(|client| {
            let window = client.map_window("flood", 50, 50, Color::RED);
            let buffer = client.solid(50, 50, Color::RED);
            assert!(repeat(client, 20_000, |turn| window.damage_buffer(
                turn % 97 * 2,
                turn / 97 * 2,
                1,
                1
            )));
            assert!(repeat(client, 10_000, |turn| {
                window.stage(&buffer);
                if turn % 16 == 0 {
                    window.frame();
                }
                window.commit();
            }));
        });
        sizes.push(usage.resident_bytes());
    }
    assert!(sizes[2] < sizes[1] + (2 << 20), "{sizes:?}");
}

#[test]
fn running_out_of_descriptors_only_keeps_newcomers_waiting() {
    let bystander = start_under("ulimit -n 96");
    let window = &bystander.window;
    let buffer = window.client.solid(200, 100, Color::GREEN);
    window.client.roundtrip();
    let crowd: Vec<_> =
        (0..100).map(|_| UnixStream::connect(bystander.compositor.socket()).unwrap()).collect();
    wait_until("descriptors to run out", || bystander.compositor.log().contains("cannot accept"));
    window.stage(&buffer);
    window.present();
    // A buffer comes with a descriptor, and there must be room for that.
    window.stage(&window.client.solid(200, 100, Color::RED));
    window.present();
    drop(crowd);
    bystander.assert_unharmed();
}
