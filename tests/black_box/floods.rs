//! Clients that ask for too much. Each is served or told the limit, and costs the others nothing.

use std::io::{IoSlice, Read};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};
use testkit::wayland_client::Proxy;
use testkit::wayland_client::protocol::wl_compositor::WlCompositor;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_client::protocol::wl_region::WlRegion;
use testkit::wayland_client::protocol::wl_seat::WlSeat;
use testkit::wayland_client::protocol::wl_shm::Format;
use testkit::{Client, Color, Engine, Launch, Surface, wait_until};
use wayland_protocols::ext::foreign_toplevel_list::v1::client::ext_foreign_toplevel_list_v1::ExtForeignToplevelListV1;
use wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1;

use crate::protocols::sandbox;
use crate::robustness::{Bystander, request};
use crate::scheduler::timer;
use crate::{BINARY, start};

/// The compositor gets 512 MiB of data at most, and so fails if a limit does not hold.
fn start_under(limits: &str) -> Bystander {
    start_with(&format!("ulimit -d 524288 && {limits}"), Engine::Cpu)
}

fn start_with(limits: &str, engine: Engine) -> Bystander {
    let script = format!("{limits} && exec \"$0\" \"$@\"");
    let flags = "--backend headless --socket wayland-1 --output 400x300";
    Bystander::of(
        Launch::new("sh")
            .env("RUST_LOG", "wayflinger=info")
            .args(["-c", &script, BINARY])
            .args(flags.split(' '))
            .engine(engine)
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
    assert_refused(&bystander, "rectangles", |client| {
        let region = client.region(&[]);
        repeat(client, 5000, |turn| region.add(0, 2 * turn, 1, 1))
    });
    assert_refused(&bystander, "waiting commits", |client| {
        let surface = stuck_surface(client);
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
fn objects_of_every_kind_count_and_registries_too() {
    let bystander = start_under("true");
    assert_refused(&bystander, "objects", |client| {
        let compositor = client.global::<WlCompositor>();
        assert!(repeat(client, 261_000, |_| drop(compositor.create_region(client.handle(), ()))));
        let display = client.connection().display();
        (0..3000).all(|_| {
            client.take_received(&display.get_registry(client.handle(), ()));
            client.is_connected()
        })
    });
}

/// A chessboard of about 4,000 rectangles, from few requests.
fn intricate_region(client: &Client) -> WlRegion {
    let region = client.region(&[[0, 0, 126, 126]]);
    for line in (1..126).step_by(2) {
        region.subtract(line, 0, 1, 126);
        region.subtract(0, line, 126, 1);
    }
    region
}

/// A surface whose commits all wait.
fn stuck_surface(client: &Client) -> Surface {
    let surface = client.surface();
    timer(&surface).set_timestamp(1, 0, 0);
    surface
}

#[test]
fn what_is_cheap_to_ask_for_and_dear_to_keep_is_limited_in_all() {
    let bystander = start_under("true");
    assert_refused(&bystander, "rectangles in all", |client| {
        let region = intricate_region(client);
        repeat(client, 400, |_| client.surface().set_input_region(Some(&region)))
    });
    assert_refused(&bystander, "commits in all", |client| {
        (0..80).all(|_| {
            let surface = stuck_surface(client);
            repeat(client, 1000, |_| surface.commit())
        })
    });
    assert_refused(&bystander, "commits in all", |client| {
        let (region, surface) = (intricate_region(client), stuck_surface(client));
        repeat(client, 1000, |_| {
            surface.set_input_region(Some(&region));
            surface.commit();
        })
    });
    assert_refused(&bystander, "MiB of shared memory", |client| {
        repeat(client, 200, |_| drop(client.pool(i32::MAX)))
    });
    assert_refused(&bystander, "buffers", |client| {
        let pool = client.pool(4096);
        repeat(client, 66_000, |_| drop(pool.buffer(0, (1, 1), 4, Format::Argb8888)))
    });
    assert_refused(&bystander, "MIME types", |client| {
        let device = client.seat().data_device();
        (0..5000).all(|_| device.source(&"x".repeat(4000)).is_alive() && client.is_connected())
    });
}

#[test]
fn the_regions_of_surfaces_that_have_gone_do_not_count() {
    let compositor = start();
    let client = compositor.client();
    let region = intricate_region(&client);
    assert!(repeat(&client, 600, |_| {
        let surface = client.surface();
        surface.set_opaque_region(Some(&region));
        surface.destroy();
    }));
}

#[test]
fn objects_that_are_kept_in_lists_are_limited() {
    let bystander = start_under("true");
    assert_refused(&bystander, "outputs", |client| {
        repeat(client, 4200, |_| drop(client.bind::<WlOutput>()))
    });
    assert_refused(&bystander, "seats", |client| {
        let seat = client.global::<WlSeat>();
        assert!(repeat(client, 4200, |_| seat.get_pointer(client.handle(), ()).release()));
        repeat(client, 4200, |_| drop(seat.get_touch(client.handle(), ())))
    });
    assert_refused(&bystander, "data devices", |client| {
        let seat = client.seat();
        repeat(client, 1100, |_| drop(seat.data_device()))
    });
    assert_refused(&bystander, "lists", |client| {
        repeat(client, 300, |_| drop(client.bind::<ExtForeignToplevelListV1>()))
    });
    assert_refused(&bystander, "inhibitors", |client| {
        let (manager, surface) = (client.global::<ZwpIdleInhibitManagerV1>(), client.surface());
        repeat(client, 1100, |_| drop(manager.create_inhibitor(&surface, client.handle(), ())))
    });
    assert_refused(&bystander, "levels of subsurfaces", |client| {
        let mut end = client.surface();
        repeat(client, 60, |_| end = end.subsurface(0, 0).surface)
    });
    assert_refused(&bystander, "levels of popups", |client| {
        let (mut end, positioner) = (client.window("root").xdg, client.positioner([0, 0, 9, 9]));
        repeat(client, 60, |_| end = client.popup(&end, &positioner).xdg)
    });
}

#[test]
fn all_the_connections_of_a_sandbox_share_its_limits() {
    let bystander = start_under("true");
    let (path, _lifeline) = sandbox(&bystander.compositor);
    let [first, second] = [(); 2].map(|()| Client::connect(&path));
    assert!(repeat(&first, 100, |_| drop(first.pool(i32::MAX))));
    assert!(!repeat(&second, 100, |_| drop(second.pool(i32::MAX))));

    let crowd: Vec<_> = (0..255).map(|_| Client::connect(&path)).collect();
    let mut surplus = UnixStream::connect(&path).unwrap();
    surplus.set_read_timeout(Some(testkit::PATIENCE)).unwrap();
    assert_eq!(surplus.read(&mut [0]).unwrap(), 0, "it was not turned away");
    assert!(first.is_connected() && crowd.iter().all(Client::is_connected));
    bystander.assert_unharmed();
}

#[test]
fn descriptors_that_no_request_takes_cost_no_frames_and_come_back() {
    let bystander = start_under("ulimit -n 96");
    let (window, usage) = (&bystander.window, bystander.compositor.usage());
    let buffer = window.client.solid(200, 100, Color::GREEN);
    window.client.roundtrip();
    let before = usage.descriptors();
    let (hoarder, file) = (
        UnixStream::connect(bystander.compositor.socket()).unwrap(),
        tempfile::tempfile().unwrap(),
    );
    let files = [file.as_fd(); 20];
    for _ in 0..6 {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(20))];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&files));
        let sync = request(1, 0, &[2]);
        // A newer libwayland hangs up once it cannot take them.
        let _ = sendmsg(&hoarder, &[IoSlice::new(&sync)], &mut control, SendFlags::NOSIGNAL);
        window.stage(&buffer);
        window.present();
    }
    drop(hoarder);
    wait_until("descriptors to be closed", || usage.descriptors() <= before);
    bystander.assert_unharmed();
}

#[test]
fn floods_of_commits_damage_and_regions_are_served_in_constant_memory() {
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
            let region = intricate_region(client);
            assert!(repeat(client, 100, |_| {
                let surface = stuck_surface(client);
                surface.set_input_region(Some(&region));
                surface.frame();
                (0..5).for_each(|_| surface.commit());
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

#[test]
fn a_texture_too_large_for_the_memory_harms_nobody_else() {
    let bystander = start_with("ulimit -d 900000", Engine::Gl);
    bystander.survives(|client| {
        let window = client.ready_window("vast");
        window.stage(&client.pool(1 << 30).buffer(0, (16384, 16384), 65536, Format::Argb8888));
        let frame = window.frame();
        window.commit();
        frame.wait();
        bystander.window.stage(&bystander.window.client.solid(200, 100, Color::GREEN));
        bystander.window.present();
    });
}
