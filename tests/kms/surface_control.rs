//! Our own protocol, with a real display and real dmabufs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use testkit::kms::Card::Vkms;
use testkit::{Client, Color, Compositor, Engine, Image, wait_until};
use wayflinger::client::{Session, Shell, SurfaceControl, Transaction};
use wayflinger::transaction::LayerFlags;

use crate::dmabuf::Node;
use crate::planes::overlays;
use crate::{scanned_out, start};

on_both_engines!(
    a_secure_layer_is_seen_on_the_monitor_and_black_in_captures,
    a_dmabuf_is_a_layers_buffer_and_a_virtual_displays,
);

/// A privileged program with one root.
struct Program {
    client: Client,
    session: Session,
    shell: Shell,
    root: SurfaceControl,
    node: Node,
}

impl Program {
    fn new(compositor: &Compositor) -> Self {
        let client = compositor.client();
        let session = Session::with_connection(client.connection()).expect("the protocol");
        let shell = session.shell().expect("the privilege");
        let root = shell.create_root("root").expect("a layer");
        Self { client, session, shell, root, node: Node::open(Vkms) }
    }

    fn apply(&self, changes: &mut Transaction) {
        self.session.apply(changes).expect("the transaction is sent");
        self.client.roundtrip();
    }

    /// One frame of a virtual display, drawn into a dmabuf.
    fn record(&self) -> Image {
        let is_drawn = Arc::new(AtomicBool::new(false));
        let flag = is_drawn.clone();
        let display =
            self.shell.create_virtual_display(move |_, _| flag.store(true, Ordering::Relaxed));
        let display = display.expect("a virtual display");
        let target = self.node.solid(&self.client, 128, 96, Color::MAGENTA);
        self.apply(
            Transaction::new().set_display_surface(&display, Some(target.wl.clone().into())),
        );
        self.client.wait_until("its frame", || is_drawn.load(Ordering::Relaxed));
        target.read(128, 96)
    }
}

fn a_secure_layer_is_seen_on_the_monitor_and_black_in_captures(engine: Engine) {
    let compositor = start(Vkms, engine);
    let (program, area) = (Program::new(&compositor), [20, 30, 64, 48]);
    let (root, client, red) = (&program.root, &program.client, Image::solid(64, 48, Color::RED));
    let desktop = compositor.screenshot();
    let mut changes = Transaction::new();
    changes.set_flags(root, LayerFlags::SECURE, LayerFlags::SECURE).set_position(root, 20.0, 30.0);
    for (buffer, planes) in [(client.buffer(&red).wl, 0), (program.node.buffer(client, &red).wl, 1)]
    {
        program.apply(changes.set_buffer(root, buffer.into()));
        wait_until("the layer's plane", || overlays().len() == planes);
        Vkms.wait_for_picture(&desktop.clone().with(area, Color::RED));
        compositor
            .try_ctl(&["screenshot", "shown.png", "--as-shown"])
            .assert_failed("secure layer");
        for capture in [compositor.screenshot(), program.record()] {
            capture.assert_absent(Color::RED);
            capture.assert_area(area, Color::BLACK);
        }
    }
}

fn a_dmabuf_is_a_layers_buffer_and_a_virtual_displays(engine: Engine) {
    let compositor = start(Vkms, engine);
    let (program, picture) = (Program::new(&compositor), Image::pattern(64, 48));
    let (root, buffer) = (&program.root, program.node.buffer(&program.client, &picture));
    program.apply(
        Transaction::new().set_buffer(root, buffer.wl.into()).set_position(root, 20.0, 30.0),
    );
    wait_until("the layer's plane", || overlays() == [[20, 30, 64, 48]]);
    let shown = scanned_out(&compositor);
    shown.assert_shows(20, 30, &picture, 0);
    program.record().assert_matches(&shown.crop([0, 0, 128, 96]), 0);
}
