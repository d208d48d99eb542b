//! Requests that the library would never send.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use testkit::wayland_client::protocol::*;
use testkit::wayland_client::{self, Proxy, WEnum};
use testkit::{Client, Color, event};

use self::interfaces::*;
use self::wayflinger_layer_v1::WayflingerLayerV1;
use self::wayflinger_shell_control_v1::WayflingerShellControlV1;
use self::wayflinger_surface_control_v1::WayflingerSurfaceControlV1;
use self::wayflinger_transaction_v1::{Error, Request, WayflingerTransactionV1};
use crate::start;

mod interfaces {
    use testkit::wayland_client::backend as wayland_backend;
    use testkit::wayland_client::protocol::__interfaces::*;

    wayland_scanner::generate_interfaces!("protocols/wayflinger-surface-control-v1.xml");
}

wayland_scanner::generate_client_code!("protocols/wayflinger-surface-control-v1.xml");

const ONE: i32 = 1_000_000;

type Misdeed = fn(&Bare);

struct Bare {
    client: Client,
    shell: WayflingerShellControlV1,
    root: WayflingerLayerV1,
    changes: WayflingerTransactionV1,
}

impl Bare {
    fn new(client: Client) -> Self {
        let shell: WayflingerShellControlV1 = client.bind();
        let root = shell.create_root("bare".to_owned(), client.handle(), ());
        let changes =
            client.global::<WayflingerSurfaceControlV1>().create_transaction(client.handle(), ());
        Self { client, shell, root, changes }
    }
}

#[test]
fn each_bad_request_is_a_protocol_error_for_its_sender_alone() {
    let compositor = start();
    let cases: [(Error, Misdeed); 10] = [
        (Error::InvalidValue, |it| it.changes.set_color_transform(&it.root, vec![0; 65])),
        (Error::InvalidValue, |it| {
            it.changes.set_color_transform(&it.root, f32::NAN.to_ne_bytes().repeat(16))
        }),
        (Error::InvalidValue, |it| it.changes.set_desired_present_time(0, 0, 1_000_000_000)),
        (Error::InvalidValue, |it| {
            let request = Request::SetBufferTransform {
                layer: it.root.clone(),
                orientation: WEnum::Unknown(8),
            };
            it.changes.send_request(request).unwrap();
        }),
        (Error::InvalidValue, |it| {
            let unknown = wayflinger_transaction_v1::Flag::from_bits_retain(4);
            it.changes.set_flags(&it.root, unknown, unknown);
        }),
        (Error::InvalidValue, |it| {
            it.changes.set_buffer(&it.root, Some(&it.client.solid(1, 1, Color::RED)));
            it.changes.set_buffer_fence(&it.root, UnixStream::pair().unwrap().0.as_fd());
        }),
        (Error::NoBuffer, |it| it.changes.set_buffer_barrier(&it.root, 0, 1)),
        (Error::NoBuffer, |it| {
            it.changes.set_buffer(&it.root, None);
            it.changes.set_buffer_number(&it.root, 0, 1);
        }),
        (Error::InvalidValue, |it| {
            let request =
                Request::SetDataspace { layer: it.root.clone(), dataspace: WEnum::Unknown(4) };
            it.changes.send_request(request).unwrap();
        }),
        (Error::NotVirtual, |it| {
            let display = it.shell.get_display("HEADLESS-1".to_owned(), it.client.handle(), ());
            it.changes.set_display_buffer(&display, None);
        }),
    ];
    for (error, misbehave) in cases {
        let bare = Bare::new(compositor.client());
        misbehave(&bare);
        bare.client.expect_error("wayflinger_transaction_v1", error);
    }
    let Bare { client, shell, .. } = Bare::new(compositor.client());
    shell.get_leash(1, client.handle(), ()).export();
    client.expect_error("wayflinger_layer_v1", wayflinger_layer_v1::Error::NotExportable);
}

#[test]
fn extreme_numbers_are_drawn_or_clamped() {
    let compositor = start();
    let Bare { client, root, changes, .. } = Bare::new(compositor.client());
    changes.set_buffer(&root, Some(&client.solid(9, 9, Color::RED)));
    let extremes = [i32::MIN, -1, 0, 1, 2560, ONE, i32::MAX];
    for (a, b) in extremes.into_iter().flat_map(|a| extremes.map(|b| (a, b))) {
        let (x, y) = (f64::from(a) / 256.0, f64::from(b) / 256.0);
        changes.set_matrix(&root, a, b, b.wrapping_neg(), a);
        changes.set_position(&root, y, 0.0);
        changes.set_crop(&root, y, y, x, x);
        changes.set_buffer_crop(&root, 0.0, y, x, x);
        changes.set_content_size(&root, x, y);
        changes.set_corner_radius(&root, y);
        changes.set_shadow_radius(&root, x);
        changes.set_blur_radius(&root, b as u32);
        changes.set_background_color(&root, a, b, a, b);
        changes.set_frame_rate(&root, a as u32, wayflinger_transaction_v1::Compatibility::Exact);
        changes.add_damage(&root, a, b, b, a);
        let feedback = changes.get_feedback(client.handle(), ());
        changes.apply();
        event!(client, feedback, wayflinger_feedback_v1::Event::Completed { .. });
    }
}

#[test]
fn a_draft_outlives_its_handles_but_not_its_leash_and_reports_its_own_end() {
    let compositor = start();
    let Bare { client, shell, root, changes } = Bare::new(compositor.client());
    client.map_window("app", 200, 100, Color::RED);
    let control = client.global::<WayflingerSurfaceControlV1>();
    let child = control.create_layer("child".to_owned(), client.handle(), ());
    let leash = shell.get_leash(1, client.handle(), ());
    changes.reparent(&child, Some(&root));
    changes.set_color(&child, 0, ONE, 0);
    changes.set_crop(&child, 0.0, 0.0, 9.0, 9.0);
    changes.set_alpha(&leash, 0);
    changes.merge(&changes);
    changes.merge_exported("unknown".to_owned());
    child.destroy();
    leash.destroy();
    changes.apply();

    let feedback = changes.get_feedback(client.handle(), ());
    changes.set_alpha(&root, 0);
    changes.destroy();
    event!(client, feedback, wayflinger_feedback_v1::Event::Discarded);
    let screen = compositor.screenshot();
    screen.assert_exactly([0, 0, 9, 9], Color::GREEN);
    screen.assert_exactly([100, 100, 200, 100], Color::RED);
}

#[test]
fn a_client_that_hoards_fences_is_disconnected_and_they_are_closed() {
    let compositor = start();
    let Bare { client, root, changes, .. } = Bare::new(compositor.client());
    let (buffer, (never, _writer)) = (client.solid(1, 1, Color::RED), std::io::pipe().unwrap());
    client.roundtrip();
    let before = compositor.usage().descriptors();
    for _ in 0..=2048 {
        client.roundtrip();
        changes.set_buffer(&root, Some(&buffer));
        changes.set_buffer_fence(&root, never.as_fd());
        changes.apply();
    }
    assert!(!client.is_connected());
    testkit::wait_until("the fences to be closed", || compositor.usage().descriptors() < before);
}
