//! Whatever one client does, the compositor and the other clients carry on.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use testkit::wayland_client::protocol::wl_shm::{self, Format};
use testkit::wayland_client::protocol::wl_surface;
use testkit::wayland_protocols::xdg::shell::client::xdg_positioner::ConstraintAdjustment;
use testkit::wayland_client::Proxy;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::{Client, Color, Compositor, Engine, Surface, Window, event, wait_until};
use wayland_protocols::ext::image_capture_source::v1::client::ext_output_image_capture_source_manager_v1::ExtOutputImageCaptureSourceManagerV1;
use wayland_protocols::ext::image_copy_capture::v1::client::{ext_image_copy_capture_manager_v1::{ExtImageCopyCaptureManagerV1, Options}, ext_image_copy_capture_session_v1};
use wayland_protocols::xdg::foreign::zv2::client::{zxdg_exported_v2, zxdg_exporter_v2::ZxdgExporterV2, zxdg_importer_v2::ZxdgImporterV2};
use wayland_protocols_wlr::gamma_control::v1::client::{zwlr_gamma_control_manager_v1::ZwlrGammaControlManagerV1, zwlr_gamma_control_v1};
use wayland_protocols_wlr::layer_shell::v1::client::{zwlr_layer_shell_v1::{Layer, ZwlrLayerShellV1}, zwlr_layer_surface_v1::{self, Anchor, ZwlrLayerSurfaceV1}};
use wayland_protocols_wlr::output_power_management::v1::client::{zwlr_output_power_manager_v1::ZwlrOutputPowerManagerV1, zwlr_output_power_v1};
use wayland_protocols_wlr::screencopy::v1::client::{zwlr_screencopy_frame_v1, zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1};

use crate::outputs::output_named;
use crate::{start, start_on};

on_both_engines! {
    truncated_memory_harms_only_its_owner,
    extreme_numbers_are_survived,
}

/// A compositor with an innocent client, which must be able to draw after each misdeed.
pub struct Bystander {
    pub window: Window,
    pub compositor: Compositor,
}

impl Bystander {
    pub fn of(compositor: Compositor) -> Self {
        Self {
            window: compositor.client().map_window("innocent", 200, 100, Color::BLUE),
            compositor,
        }
    }

    /// Lets a new client misbehave. It may be served or disconnected, and is then taken away.
    #[track_caller]
    pub fn survives(&self, misdeed: impl FnOnce(&Client)) {
        let culprit = self.compositor.client();
        misdeed(&culprit);
        culprit.is_connected();
        self.compositor.screenshot();
        drop(culprit);
        self.assert_unharmed();
    }

    #[track_caller]
    pub fn assert_unharmed(&self) {
        wait_until("the culprit's windows to go", || self.compositor.list("windows").len() == 1);
        for color in [Color::GREEN, Color::BLUE] {
            self.window.stage(&self.window.client.solid(200, 100, color));
            self.window.present();
        }
        self.compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::BLUE);
    }
}

fn culprit_window(client: &Client) -> Window {
    client.map_window("culprit", 50, 50, Color::RED)
}

/// Along the top of its output.
fn panel(client: &Client, output: Option<&WlOutput>) -> (Surface, ZwlrLayerSurfaceV1) {
    let (surface, shell) = (client.surface(), client.global::<ZwlrLayerShellV1>());
    let role =
        shell.get_layer_surface(&surface, output, Layer::Top, String::new(), client.handle(), ());
    role.set_anchor(Anchor::Top | Anchor::Left | Anchor::Right);
    role.set_size(0, 9);
    (surface, role)
}

/// A request on the wire.
pub fn request(object: u32, opcode: u32, arguments: &[u32]) -> Vec<u8> {
    let header = [object, (8 + 4 * arguments.len() as u32) << 16 | opcode];
    header.iter().chain(arguments).flat_map(|word| word.to_ne_bytes()).collect()
}

#[test]
fn a_protocol_error_disconnects_only_its_client() {
    let bystander = Bystander::of(start());
    let expect = |error: wl_surface::Error, misdeed: fn(&Window)| {
        bystander.survives(|client| {
            misdeed(&culprit_window(client));
            client.expect_error("wl_surface", error);
        });
    };
    expect(wl_surface::Error::InvalidScale, |window| window.set_buffer_scale(0));
    expect(wl_surface::Error::InvalidOffset, |window| window.attach(None, 1, 1));
    expect(wl_surface::Error::InvalidSize, |window| {
        window.set_buffer_scale(2);
        window.stage(&window.client.solid(51, 51, Color::RED));
        window.commit();
    });
}

#[test]
fn a_buffer_must_fit_its_pool() {
    let bystander = Bystander::of(start());
    for (offset, size, stride) in [
        (0, (10, 11), 40),
        (4, (10, 10), 40),
        (-4, (10, 10), 40),
        (0, (10, 10), 10),
        (0, (0, 10), 40),
        (0, (10, -1), 40),
        (0, (1, 4), i32::MAX),
    ] {
        bystander.survives(|client| {
            client.pool(400).buffer(offset, size, stride, Format::Argb8888);
            client.expect_error("wl_shm_pool", wl_shm::Error::InvalidStride);
        });
    }
    bystander.survives(|client| {
        client.pool(400).buffer(0, (10, 10), 40, Format::Yuv411);
        client.expect_error("wl_shm_pool", wl_shm::Error::InvalidFormat);
    });
}

#[test]
fn a_pool_may_grow_but_not_shrink() {
    let bystander = Bystander::of(start());
    for size in [0, -1, 200] {
        bystander.survives(|client| {
            client.pool(400).wl.resize(size);
            assert!(!client.is_connected(), "a pool shrank to {size}");
        });
    }
    let window = &bystander.window;
    let pool = window.fill(200, 100, Color::BLUE).pool;
    pool.file.set_len(1 << 20).unwrap();
    pool.wl.resize(1 << 20);
    let beyond = pool.buffer(1 << 19, (200, 100), 800, Format::Xrgb8888);
    beyond.draw(0, 0, &testkit::Image::solid(200, 100, Color::RED));
    window.show(&beyond);
    bystander.compositor.screenshot().assert_exactly([100, 100, 200, 100], Color::RED);
}

fn truncated_memory_harms_only_its_owner(engine: Engine) {
    let bystander = Bystander::of(start_on(engine));
    for is_on_screen in [false, true] {
        bystander.survives(|client| {
            let window = culprit_window(client);
            let buffer = client.solid(300, 200, Color::RED);
            if is_on_screen {
                window.stage(&buffer);
                window.present();
            }
            buffer.pool.file.set_len(0).expect("a memfd shrinks");
            window.stage(&buffer);
            window.commit();
        });
    }
}

fn extreme_numbers_are_survived(engine: Engine) {
    let bystander = Bystander::of(start_on(engine));
    let misdeeds: [fn(&Window, i32); 13] = [
        |window, n| window.damage(n, n, n, n),
        |window, n| window.damage_buffer(1, 1, n, n),
        |window, n| window.set_opaque_region(Some(&window.client.region(&[[n; 4], [1, 1, n, n]]))),
        |window, n| window.set_input_region(Some(&window.client.region(&[[n; 4], [1, 1, n, n]]))),
        |window, n| window.offset(n, n),
        |window, n| window.set_buffer_scale(n),
        |window, n| window.viewport().set_destination(n, n),
        |window, n| window.xdg.set_window_geometry(n, n, n, n),
        |window, n| window.toplevel.set_min_size(n, n),
        |window, n| window.toplevel.set_max_size(n, n),
        |window, n| {
            let child = window.subsurface(n, n);
            child.subsurface(n, n).fill(9, 9, Color::RED);
            child.fill(9, 9, Color::RED);
        },
        |window, n| {
            let positioner = window.client.positioner([n, n, n.max(1), n.max(1)]);
            positioner.set_offset(n, n);
            positioner.set_parent_size(n, n);
            positioner.set_constraint_adjustment(ConstraintAdjustment::all());
            window.client.popup(&window.xdg, &positioner).commit();
        },
        |window, n| {
            for (size, zone) in [(n as u32, 1), (0, n)] {
                let (surface, panel) = panel(&window.client, None);
                panel.set_size(size, 9);
                panel.set_margin(n, n, n, n);
                panel.set_exclusive_zone(zone);
                surface.commit();
                surface.stage(&window.client.solid(9, 9, Color::RED));
                surface.commit();
            }
        },
    ];
    for (index, misdeed) in misdeeds.into_iter().enumerate() {
        for number in [i32::MAX, i32::MIN, -7] {
            println!("misdeed {index} with {number}");
            bystander.survives(|client| {
                let window = culprit_window(client);
                window.stage(&client.solid(50, 50, Color::RED));
                misdeed(&window, number);
                window.commit();
            });
        }
    }
}

#[test]
fn loops_of_parents_are_survived() {
    let bystander = Bystander::of(start());
    bystander.survives(|client| {
        let (surface, xdg) = client.xdg_surface();
        xdg.get_popup(Some(&xdg), &client.positioner([0, 0, 9, 9]), client.handle(), ());
        surface.commit();
    });
    bystander.survives(|client| {
        let (surface, xdg) = client.xdg_surface();
        let positioner = client.positioner([0, 0, 9, 9]);
        let popup = client.popup(&xdg, &positioner);
        xdg.get_popup(Some(&popup.xdg), &positioner, client.handle(), ());
        popup.commit();
        surface.commit();
    });
    bystander.survives(|client| {
        let [first, second] = [(); 2].map(|()| culprit_window(client));
        first.toplevel.set_parent(Some(&second.toplevel));
        second.toplevel.set_parent(Some(&first.toplevel));
    });
    bystander.survives(|client| {
        let window = culprit_window(client);
        let exported =
            client.global::<ZxdgExporterV2>().export_toplevel(&window, client.handle(), ());
        let handle =
            event!(client, exported, zxdg_exported_v2::Event::Handle { handle } => handle.clone());
        let importer = client.global::<ZxdgImporterV2>();
        importer.import_toplevel(handle, client.handle(), ()).set_parent_of(&window);
        assert!(client.is_connected());
    });
}

#[test]
fn whatever_names_an_output_that_has_just_gone_is_told_so() {
    let bystander = Bystander::of(start());
    bystander.compositor.ctl("output add 64x48");
    bystander.survives(|client| {
        let (gone, handle) = (output_named(client, "HEADLESS-2"), client.handle());
        let copier = client.global::<ZwlrScreencopyManagerV1>();
        let early_copy = copier.capture_output(0, &gone, handle, ());
        let (early_surface, early_panel) = panel(client, Some(&gone));
        early_surface.apply();
        bystander.compositor.ctl("output remove HEADLESS-2");

        early_surface.stage(&client.solid(64, 9, Color::RED));
        early_surface.commit();
        early_copy.copy(&client.solid(64, 48, Color::RED).wl);
        let (surface, late_panel) = panel(client, Some(&gone));
        surface.commit();
        for panel in [early_panel, late_panel] {
            event!(client, panel, zwlr_layer_surface_v1::Event::Closed);
        }
        for copy in [early_copy, copier.capture_output(0, &gone, handle, ())] {
            event!(client, copy, zwlr_screencopy_frame_v1::Event::Failed);
        }
        let gamma =
            client.global::<ZwlrGammaControlManagerV1>().get_gamma_control(&gone, handle, ());
        event!(client, gamma, zwlr_gamma_control_v1::Event::Failed);
        let power = client.global::<ZwlrOutputPowerManagerV1>().get_output_power(&gone, handle, ());
        power.set_mode(zwlr_output_power_v1::Mode::Off);
        event!(client, power, zwlr_output_power_v1::Event::Failed);
        let sources = client.global::<ExtOutputImageCaptureSourceManagerV1>();
        let (source, options) = (sources.create_source(&gone, handle, ()), Options::empty());
        let session = client.global::<ExtImageCopyCaptureManagerV1>().create_session(
            &source,
            options,
            handle,
            (),
        );
        event!(client, session, ext_image_copy_capture_session_v1::Event::Stopped);

        let lock = crate::desktop::lock::lock(client);
        lock.get_lock_surface(&client.surface(), &gone, handle, ());
        lock.unlock_and_destroy();
        assert!(client.is_connected());
    });
}

#[test]
fn a_very_deep_tree_is_survived_whichever_end_it_grows_from() {
    let bystander = Bystander::of(start());
    let grow_down: fn(&Surface) -> Surface = |end| end.subsurface(0, 0).surface;
    let grow_up: fn(&Surface) -> Surface = |end| {
        let parent = end.client.surface();
        parent.adopt(end);
        parent
    };
    for grow in [grow_down, grow_up] {
        bystander.survives(|client| {
            let first = client.surface();
            let mut end = first.clone();
            for _ in (0..2_000).take_while(|_| client.is_connected()) {
                end = (0..10).fold(end, |end, _| grow(&end));
            }
            first.commit();
            end.commit();
        });
    }
}

#[test]
fn objects_may_be_destroyed_in_any_order() {
    let bystander = Bystander::of(start());
    for order in [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        bystander.survives(|client| {
            let window = culprit_window(client);
            client.popup(&window.xdg, &client.positioner([0, 0, 9, 9])).map(Color::RED);
            for step in order {
                match step {
                    0 => window.toplevel.destroy(),
                    1 => window.xdg.destroy(),
                    _ => window.destroy(),
                }
                window.toplevel.set_maximized();
                window.commit();
            }
        });
    }
}

#[test]
fn malformed_messages_end_the_connection() {
    let bystander = Bystander::of(start());
    let bind_a_null_interface = [request(1, 1, &[2]), request(2, 0, &[1, 0, 1, 3])].concat();
    for bytes in [bind_a_null_interface, request(1, 99, &[]), request(77, 0, &[])] {
        let mut stream = UnixStream::connect(bystander.compositor.socket()).unwrap();
        stream.set_read_timeout(Some(testkit::PATIENCE)).unwrap();
        stream.write_all(&bytes).unwrap();
        stream.read_to_end(&mut Vec::new()).expect("the compositor hangs up");
        bystander.assert_unharmed();
    }
}

#[test]
fn a_null_title_ends_the_connection() {
    let bystander = Bystander::of(start());
    bystander.survives(|client| {
        const SET_TITLE: u32 = 2;
        let message = request(culprit_window(client).toplevel.id().protocol_id(), SET_TITLE, &[0]);
        client.flush();
        rustix::io::write(client.connection().backend().poll_fd(), &message).unwrap();
        assert!(!client.is_connected());
    });
}

#[test]
fn a_flood_starves_nobody() {
    let bystander = Bystander::of(start());
    let socket = bystander.compositor.socket();
    let is_over = Arc::new(AtomicBool::new(false));
    let flooding = std::thread::spawn({
        let is_over = is_over.clone();
        // Round trips whose answers are never read, again whenever the compositor hangs up.
        move || {
            let syncs = request(1, 0, &[2]).repeat(4096);
            while let Ok(mut stream) = UnixStream::connect(&socket) {
                while stream.write_all(&syncs).is_ok() && !is_over.load(Ordering::Relaxed) {}
                if is_over.load(Ordering::Relaxed) {
                    break;
                }
            }
        }
    });
    (0..3).for_each(|_| bystander.assert_unharmed());
    is_over.store(true, Ordering::Relaxed);
    flooding.join().unwrap();
}

#[test]
fn clients_leave_no_descriptors_behind() {
    let bystander = Bystander::of(start());
    bystander.assert_unharmed();
    let usage = bystander.compositor.usage();
    let before = usage.descriptors();
    for _ in 0..20 {
        let client = bystander.compositor.client();
        client.seat().data_device();
        let window = culprit_window(&client);
        window.subsurface(0, 0).fill(9, 9, Color::RED);
    }
    wait_until("descriptors to be closed", || usage.descriptors() <= before);
}
