//! The control socket, and those who use it badly.

use std::io::{BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use testkit::{Color, Compositor, Signal, wait_until};

use crate::{BINARY, start};

fn send(compositor: &Compositor, lengths: [u32; 2], body: &str) -> UnixStream {
    let socket = compositor.socket().with_extension("ctl");
    let mut stream = UnixStream::connect(socket).expect("the control socket answers");
    let message = [lengths.map(u32::to_le_bytes).as_flattened(), body.as_bytes()].concat();
    stream.write_all(&message).expect("the socket takes it");
    stream
}

#[test]
fn the_socket_is_closed_to_other_users() {
    let compositor = start();
    let socket = compositor.socket().with_extension("ctl").metadata().unwrap();
    assert_eq!(socket.permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_bad_request_is_told_what_is_wrong() {
    let compositor = start();
    for (lengths, body, cause) in [
        ([5, 0], "{nope", "malformed"),
        ([7, 0], "\"Bogus\"", "malformed"),
        ([2 << 20, 0], "", "too long"),
        ([2, u32::MAX], "{}", "too long"),
        ([100, 0], "\"Win", "cut short"),
    ] {
        let (mut stream, mut reply) = (send(&compositor, lengths, body), Vec::new());
        stream.shutdown(Shutdown::Write).unwrap();
        stream.read_to_end(&mut reply).unwrap();
        assert!(String::from_utf8_lossy(&reply).contains(cause), "{body}: {reply:?}");
    }
    assert_eq!(compositor.list("displays").len(), 1);
}

#[test]
fn a_reader_that_never_reads_holds_no_frame_up_and_is_told_so() {
    let compositor = start();
    let window = compositor.client().map_window("app", 200, 100, Color::RED);
    let request = r#"{"Screenshot":{"as_shown":false,"cursor":false}}"#;
    let _unread = send(&compositor, [request.len() as u32, 0], request);
    let mut reader = compositor.spawn(&[BINARY, "ctl", "events"]);
    wait_until("the first events", || reader.stdout().contains("window_added"));
    reader.signal(Signal::STOP);
    for round in 0..2500 {
        window.toplevel.set_title(format!("{round:\u{7f}>250}"));
        window.client.roundtrip();
    }
    window.stage(&window.client.solid(200, 100, Color::GREEN));
    window.present();
    compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::GREEN);
    reader.signal(Signal::CONT);
    reader.finish().assert_failed("behind");
}

/// They are one test because each takes half a minute.
#[test]
fn whoever_stalls_is_given_up_on() {
    let compositor = start();
    let deaf = compositor.client();
    let (_seat, _window) = (deaf.seat(), deaf.map_window("deaf", 200, 100, Color::RED));
    let request = r#"{"Screenshot":{"as_shown":false,"cursor":false}}"#;
    let mut unread = send(&compositor, [request.len() as u32, 0], request);
    let mut unfinished = send(&compositor, [100, 0], "\"Win");
    let typed = compositor.try_ctl(&["input", "type", &"a".repeat(100_000)]);
    typed.assert_failed("does not read its input");

    let mut reply = Vec::new();
    unfinished.set_read_timeout(Some(testkit::PATIENCE)).unwrap();
    unfinished.read_to_end(&mut reply).unwrap();
    assert!(String::from_utf8_lossy(&reply).contains("cut short"));
    wait_until("the hang-up", || unread.write(b" ").is_err());
    assert!(BufReader::new(unread).bytes().map_while(Result::ok).count() < 400 * 300 * 4);
    assert_eq!(compositor.list("windows").len(), 1);
}
