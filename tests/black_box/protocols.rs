//! The manual's table of protocols says what is offered, and to whom.

use std::collections::BTreeMap;
use std::io::PipeWriter;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;

use testkit::{Client, Compositor};
use wayland_protocols::wp::security_context::v1::client::wp_security_context_manager_v1::WpSecurityContextManagerV1;

use crate::start;

/// Headless, there is no kernel to ask.
const ABSENT: [&str; 2] = ["wl_drm", "wp_linux_drm_syncobj_manager_v1"];

/// The socket of a new security context, and what keeps that open.
pub fn sandbox(compositor: &Compositor) -> (PathBuf, PipeWriter) {
    let (client, path) = (compositor.client(), compositor.dir().join("sandboxed"));
    let socket = UnixListener::bind(&path).expect("a socket");
    let (watched, lifeline) = std::io::pipe().expect("a pipe");
    let manager = client.global::<WpSecurityContextManagerV1>();
    manager.create_listener(socket.as_fd(), watched.as_fd(), client.handle(), ()).commit();
    client.roundtrip();
    (path, lifeline)
}

#[test]
fn the_manual_lists_every_global_with_its_version_and_privilege() {
    let rows =
        include_str!("../../docs/protocols.md").lines().filter(|line| line.starts_with("| `"));
    let rows: Vec<Vec<_>> = rows
        .map(|row| row.split('|').map(|cell| cell.trim().trim_matches('`')).collect())
        .collect();
    let listed = |has_privileged: bool| -> BTreeMap<String, u32> {
        let rows = rows
            .iter()
            .filter(|row| !ABSENT.contains(&row[1]) && (has_privileged || row[3].is_empty()));
        rows.map(|row| (row[1].to_owned(), row[2].parse().unwrap())).collect()
    };
    let compositor = start();
    assert_eq!(compositor.client().globals(), listed(true));
    let (path, _lifeline) = sandbox(&compositor);
    assert_eq!(Client::connect(&path).globals(), listed(false));
}
