//! Mangled `ctl` requests and `ctl apply` documents, sent to a running compositor with a window.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use tempfile::TempDir;
use testkit::{Client, Color};

use super::compositor::{Compositor, Options};
use crate::config::{BackendChoice, RendererChoice};
use crate::testing::{mangled, seeded};
use crate::time::Timestamp;

const REQUESTS: [&str; 22] = [
    r#""Layers""#,
    r#""Tree""#,
    r#""Events""#,
    r#"{"Screenshot":{"output":"HEADLESS-1","as_shown":true,"cursor":false}}"#,
    r#"{"Screenshot":{"window":"1","as_shown":false,"cursor":true}}"#,
    r#"{"Wait":{"window":"app","closed":false,"stable":9,"timeout":{"secs":60,"nanos":0}}}"#,
    r#"{"Input":{"window":"app","input":{"Move":{"x":5,"y":5}}}}"#,
    r#"{"Input":{"input":{"Touch":{"x":30,"y":20}}}}"#,
    r#"{"Input":{"window":"1","input":{"Drag":{"from_x":1,"from_y":2,"to_x":3,"to_y":4}}}}"#,
    r#"{"Input":{"input":{"Scroll":{"right":1,"down":-2}}}}"#,
    r#"{"Input":{"input":{"Swipe":{"fingers":3,"right":100,"down":0}}}}"#,
    r#"{"Input":{"input":{"Pinch":{"scale":2}}}}"#,
    r#"{"Input":{"input":{"Pen":{"x":30,"y":20,"pressure":0.5}}}}"#,
    r#"{"Input":{"input":{"Key":{"combinations":["ctrl+a","super+Up","shift+1"]}}}}"#,
    r#"{"Input":{"input":{"Type":{"text":"Grüße 1"}}}}"#,
    r#"{"Window":{"Move":{"window":"app","x":3,"y":-4}}}"#,
    r#"{"Window":{"Resize":{"window":"app","width":30,"height":20}}}"#,
    r#"{"Overlay":{"overlay":"Composition","is_on":true}}"#,
    r#"{"Trace":{"secs":1,"nanos":0}}"#,
    r#"{"Record":{"secs":0,"nanos":5}}"#,
    r#"{"AddOutput":{"spec":"32x32@60,120:scale=2:position=64,0:planes=1"}}"#,
    r#"{"RemoveOutput":{"name":"HEADLESS-2"}}"#,
];

const DOCUMENTS: [&str; 4] = [
    r#"[{"layer": "1", "position": [4, 4], "crop": [0, 0, 30, 20], "color": [0.1, 0.1, 1], "z": 1,
        "alpha": 0.8, "corner_radius": 6, "shadow_radius": 4, "blur_radius": 3}]"#,
    r#"[{"layer": "2", "image": "2.png", "matrix": [2, 1, -1, 2], "background_color": [1, 0, 0, 1],
        "frame_rate": {"hz": 24}, "color_transform": [1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1]}]"#,
    r#"[{"layer": "3"}, {"layer": "4", "mirror": "3", "relative_to": "3", "position": [9, 9]},
        {"layer": "window:1", "parent": "3", "matrix": [1, 0, 0, 1], "position": [0, 0]}]"#,
    r#"[{"layer": "5", "hidden": true}, {"layer": "3", "remove": true}]"#,
];

/// How many turns a request gets before its sender hangs up.
const TURNS: usize = 6;

struct Rig {
    compositor: Compositor,
    dir: TempDir,
}

impl Rig {
    fn start() -> Self {
        let options = Options {
            backend: BackendChoice::Headless,
            renderer: RendererChoice::Cpu,
            outputs: vec!["64x48@1000".parse().unwrap()],
            ..Options::default()
        };
        let dir = tempfile::tempdir().unwrap();
        Self { compositor: Compositor::start(&options, dir.path()).unwrap(), dir }
    }

    fn turn(&mut self) {
        self.compositor.turn(Some(Timestamp::now() + Duration::from_millis(1))).unwrap();
    }

    /// Gives the connection, which keeps the window there.
    fn map_window(&mut self) -> UnixStream {
        let stream = UnixStream::connect(self.dir.path().join("wayland-1")).unwrap();
        let its_own = stream.try_clone().unwrap();
        let client = std::thread::spawn(|| {
            let client = Client::over(its_own);
            client.seat();
            client.map_window("app", 20, 20, Color::RED);
        });
        while !client.is_finished() {
            self.turn();
        }
        client.join().unwrap();
        stream
    }

    fn send(&self, json: &[u8], blob: &[u8]) -> UnixStream {
        let mut stream = UnixStream::connect(self.dir.path().join("wayland-1.ctl")).unwrap();
        let lengths = [json, blob].map(|part| (part.len() as u32).to_le_bytes());
        stream.set_nonblocking(true).unwrap();
        let _ = stream.write_all(&[lengths.as_flattened(), json, blob].concat());
        stream
    }

    fn try_request(&mut self, json: &[u8], blob: &[u8]) {
        let _stream = self.send(json, blob);
        (0..TURNS).for_each(|_| self.turn());
    }

    /// The start of the first reply.
    fn ask(&mut self, json: &[u8], blob: &[u8]) -> String {
        let (mut stream, mut reply) = (self.send(json, blob), Vec::new());
        while stream.read_to_end(&mut reply).is_err() && reply.is_empty() {
            self.turn();
        }
        String::from_utf8_lossy(&reply).chars().take(200).collect()
    }

    fn assert_it_still_draws(&mut self) {
        let reply = self.ask(br#"{"Screenshot":{"as_shown":false,"cursor":true}}"#, &[]);
        assert!(reply.contains("Done") || reply.contains("there is no output"), "{reply}");
    }
}

/// A request and its raw bytes.
fn apply(document: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let image = r#"{"width":2,"height":2,"is_opaque":false}"#;
    let json = format!(r#"{{"Apply":{{"document_bytes":{},"images":[{image}]}}}}"#, document.len());
    (json.into(), [&[0x80; 16], document].concat())
}

#[test]
fn the_samples_are_valid() {
    let mut rig = Rig::start();
    let _window = rig.map_window();
    let requests = REQUESTS.map(|json| (json.into(), Vec::new()));
    for (json, blob) in requests.into_iter().chain(DOCUMENTS.map(|it| apply(it.as_bytes()))) {
        let reply = rig.ask(&json, &blob);
        assert!(reply.contains("Done") || reply.contains("Part"), "{reply}");
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn requests_and_documents(
        rounds in vec((mangled(&REQUESTS), mangled(&DOCUMENTS)), 1..12),
        head in mangled(&[apply(DOCUMENTS[1].as_bytes()).0]),
    ) {
        let mut rig = Rig::start();
        let _window = rig.map_window();
        rig.try_request(&head.0, &apply(DOCUMENTS[1].as_bytes()).1);
        for (request, document) in rounds {
            let (json, blob) = apply(&document.0);
            rig.try_request(&json, &blob);
            rig.try_request(&request.0, &[]);
        }
        rig.assert_it_still_draws();
    }
}
