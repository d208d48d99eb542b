//! ext-image-copy-capture, of outputs, windows and the cursor.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_client::protocol::wl_output::{Transform, WlOutput};
use testkit::wayland_protocols::ext::foreign_toplevel_list::v1::client::ext_foreign_toplevel_list_v1::{self as list, ExtForeignToplevelListV1};
use testkit::wayland_protocols::ext::image_capture_source::v1::client::{
    ext_foreign_toplevel_image_capture_source_manager_v1::ExtForeignToplevelImageCaptureSourceManagerV1 as WindowSources,
    ext_image_capture_source_v1::ExtImageCaptureSourceV1 as Source,
    ext_output_image_capture_source_manager_v1::ExtOutputImageCaptureSourceManagerV1 as OutputSources,
};
use testkit::wayland_protocols::ext::image_copy_capture::v1::client::{
    ext_image_copy_capture_cursor_session_v1 as cursor,
    ext_image_copy_capture_frame_v1::{Error, Event, ExtImageCopyCaptureFrameV1 as Frame, FailureReason},
    ext_image_copy_capture_manager_v1::{ExtImageCopyCaptureManagerV1 as Manager, Options},
    ext_image_copy_capture_session_v1::{self as session, ExtImageCopyCaptureSessionV1},
};
use testkit::wayland_protocols::ext::session_lock::v1::client::ext_session_lock_manager_v1::ExtSessionLockManagerV1;
use testkit::{Buffer, Client, Color, Engine, Image, Input, Rect, event};

use crate::{start, start_on, wayflinger};

on_both_engines!(only_what_has_changed_is_copied, a_window_is_captured_alone_wherever_it_is);

struct Session {
    client: Client,
    object: ExtImageCopyCaptureSessionV1,
}

fn output(client: &Client) -> Source {
    client.global::<OutputSources>().create_source(
        &client.global::<WlOutput>(),
        client.handle(),
        (),
    )
}

fn first_window(client: &Client) -> Source {
    let list = client.global::<ExtForeignToplevelListV1>();
    let handle = event!(client, list, list::Event::Toplevel { toplevel } => toplevel.clone());
    client.global::<WindowSources>().create_source(&handle, client.handle(), ())
}

/// The picture in a buffer whose top bytes mean nothing.
fn opaque(buffer: &Buffer) -> Image {
    let (words, (width, height)) = (buffer.read(), buffer.size());
    Image::from_fn(width, height, |x, y| Color(words.pixel(x, y).0 | Color::BLACK.0))
}

impl Session {
    fn of(client: &Client, source: fn(&Client) -> Source, options: Options) -> Self {
        let object = client.global::<Manager>().create_session(
            &source(client),
            options,
            client.handle(),
            (),
        );
        Self { client: client.clone(), object }
    }

    /// A buffer for the next constraints.
    fn buffer(&self) -> Buffer {
        let Self { client, object } = self;
        let (width, height) = event!(client, *object,
            &session::Event::BufferSize { width, height } => (width as i32, height as i32));
        let format =
            event!(client, *object, &session::Event::ShmFormat { format: Value(it) } => it);
        event!(client, *object, session::Event::Done);
        client.take_received(object);
        client.pool(width * height * 4).buffer(0, (width, height), width * 4, format)
    }

    fn frame(&self) -> Frame {
        self.object.create_frame(self.client.handle(), ())
    }

    fn ask(&self, buffer: &Buffer) -> Frame {
        let frame = self.frame();
        frame.attach_buffer(buffer);
        frame.capture();
        self.client.roundtrip();
        frame
    }

    /// Waits for the copy, and gives its damage.
    fn finish(&self, frame: Frame) -> Vec<Rect> {
        event!(self.client, frame, Event::Ready);
        let damage = self.client.take(&frame).into_iter().filter_map(|event| match event {
            Event::Damage { x, y, width, height } => Some([x, y, width, height]),
            _ => None,
        });
        frame.destroy();
        damage.collect()
    }

    fn copy(&self, buffer: &Buffer) -> Image {
        self.finish(self.ask(buffer));
        buffer.read()
    }

    fn expect_failure(&self, frame: Frame, wanted: FailureReason) {
        assert_eq!(event!(self.client, frame, &Event::Failed { reason } => reason), Value(wanted));
        frame.destroy();
    }
}

fn only_what_has_changed_is_copied(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().map_window("changing", 200, 100, Color::RED);
    let session = Session::of(&compositor.client(), output, Options::empty());
    let buffer = session.buffer();
    assert_eq!(session.finish(session.ask(&buffer)), [[0, 0, 400, 300]]);
    opaque(&buffer).assert_matches(&compositor.screenshot(), 0);

    buffer.draw(0, 0, &Image::solid(20, 10, Color::BLUE));
    let frame = session.frame();
    frame.attach_buffer(&buffer);
    frame.damage_buffer(0, 0, 10, 10);
    frame.capture();
    compositor.screenshot();
    assert!(session.client.take(&frame).is_empty(), "nothing has changed yet");
    window.fill(200, 100, Color::GREEN);
    assert_eq!(session.finish(frame), [[100, 100, 200, 100]]);
    opaque(&buffer).assert_matches(&compositor.screenshot().with([10, 0, 10, 10], Color::BLUE), 0);
}

fn a_window_is_captured_alone_wherever_it_is(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("covered");
    window.show(&window.client.buffer(&Image::pattern(200, 100)));
    let session = Session::of(&compositor.client(), first_window, Options::empty());
    let buffer = session.buffer();
    let _cover = compositor.client().map_window("cover", 400, 300, Color::RED);
    session.copy(&buffer).assert_matches(&Image::pattern(200, 100), 0);

    window.toplevel.set_minimized();
    window.fill(200, 100, Color::GREEN);
    session.copy(&buffer).assert_exactly([0, 0, 200, 100], Color::GREEN);

    let frame = session.ask(&buffer);
    window.fill(50, 40, Color::BLUE);
    session.expect_failure(frame, FailureReason::BufferConstraints);
    let buffer = session.buffer();
    session.copy(&buffer).assert_exactly([0, 0, 50, 40], Color::BLUE);

    let frame = session.ask(&buffer);
    window.unmap();
    session.expect_failure(frame, FailureReason::Stopped);
    event!(session.client, session.object, session::Event::Stopped);
}

#[test]
fn a_capture_paces_a_window_that_is_out_of_sight() {
    // The clock stands still, so the slow callbacks of hidden windows never come.
    let compositor = wayflinger().output("400x300").args(["--clock", "manual"]).start();
    let window = compositor.client().map_window("hidden", 200, 100, Color::RED);
    window.toplevel.set_minimized();
    let session = Session::of(&window.client, first_window, Options::empty());
    let (buffer, callback) = (session.buffer(), window.frame());
    window.fill(200, 100, Color::GREEN);
    window.client.roundtrip();
    // The display finds that it does not show the window.
    compositor.ctl("step");
    session.copy(&buffer);
    callback.wait();
}

#[test]
fn a_window_is_blank_while_the_session_is_locked() {
    let compositor = start();
    let client = compositor.client();
    let _window = client.map_window("secret", 200, 100, Color::RED);
    let session = Session::of(&client, first_window, Options::empty());
    let buffer = session.buffer();
    session.copy(&buffer).assert_exactly([0, 0, 200, 100], Color::RED);
    let _lock = client.global::<ExtSessionLockManagerV1>().lock(client.handle(), ());
    session.copy(&buffer).assert_absent(Color::RED);
}

#[test]
fn a_turned_output_comes_as_it_is_mounted_and_stops_when_it_is_unplugged() {
    let compositor = wayflinger().output("100x120:transform=90").start();
    let session @ Session { client, .. } =
        &Session::of(&compositor.client(), output, Options::empty());
    let buffer = session.buffer();
    assert_eq!(buffer.size(), (100, 120));
    let frame = session.ask(&buffer);
    event!(client, frame, Event::Transform { transform: Value(Transform::_90) });
    session.finish(frame);

    let frame = session.ask(&buffer);
    compositor.ctl("output remove HEADLESS-1");
    session.expect_failure(frame, FailureReason::Stopped);
    event!(client, session.object, session::Event::Stopped);
    session.expect_failure(session.ask(&buffer), FailureReason::Stopped);
}

#[test]
fn the_cursor_is_painted_only_on_request_or_has_a_session_of_its_own() {
    let compositor = start();
    let client = compositor.client();
    let seat = client.seat();
    let window = client.map_window("pointed at", 200, 100, Color::RED);
    compositor.ctl("input move 150 120");
    let serial = seat.expect(Input::Enter(window.wl.clone(), 50.0, 20.0));
    let image = client.surface();
    seat.pointer.set_cursor(serial, Some(&image), 3, 4);
    image.fill(16, 12, Color::GREEN);
    let picture = |options| {
        let session = Session::of(&client, output, options);
        session.copy(&session.buffer())
    };
    picture(Options::empty()).assert_absent(Color::GREEN);
    picture(Options::PaintCursors).assert_exactly([147, 116, 16, 12], Color::GREEN);

    let manager = client.global::<Manager>();
    let pointer = manager.create_pointer_cursor_session(
        &first_window(&client),
        &seat.pointer,
        client.handle(),
        (),
    );
    event!(client, pointer, cursor::Event::Enter);
    event!(client, pointer, cursor::Event::Position { x: 50, y: 20 });
    event!(client, pointer, cursor::Event::Hotspot { x: 3, y: 4 });
    let session = Session {
        client: client.clone(),
        object: pointer.get_capture_session(client.handle(), ()),
    };
    let buffer = session.buffer();
    session.copy(&buffer).assert_matches(&Image::solid(16, 12, Color::GREEN), 0);

    let frame = session.ask(&buffer);
    compositor.ctl("input move 160 130");
    event!(client, pointer, cursor::Event::Position { x: 60, y: 30 });
    assert!(client.take(&frame).is_empty(), "a move is no new image");
    compositor.ctl("input move 5 5");
    event!(client, pointer, cursor::Event::Leave);
}

#[test]
fn misuse_is_a_protocol_error() {
    let compositor = start();
    let misuse = |interface: &str, code: u32, act: fn(&Session)| {
        let session = Session::of(&compositor.client(), output, Options::empty());
        act(&session);
        session.client.expect_error(interface, code);
    };
    let frame = "ext_image_copy_capture_frame_v1";
    misuse(frame, Error::NoBuffer.into(), |session| session.frame().capture());
    misuse(frame, Error::InvalidBufferDamage.into(), |it| it.frame().damage_buffer(-1, 0, 1, 1));
    misuse(frame, Error::AlreadyCaptured.into(), |it| it.ask(&it.buffer()).capture());
    let duplicate = session::Error::DuplicateFrame.into();
    misuse("ext_image_copy_capture_session_v1", duplicate, |it| drop([it.frame(), it.frame()]));
}
