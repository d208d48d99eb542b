//! The composer alone against vkms, for what no client can ask of it.

use std::fs::File;
use std::process::Command;
use std::rc::Rc;
use std::time::Duration;

use smithay::reexports::drm::control::Device as _;
use testkit::{Color, Image as Picture, kms, wait_for, wait_until};

use super::Card;
use crate::buffer::{Buffer, Fourcc, Image};
use crate::composer::{
    Composer, ComposerError, DisplayEvent, Flip, Frame, PlaneContent, PlaneId, PlaneKind,
    Presentation,
};
use crate::config::RendererChoice;
use crate::geometry::{Point, Rect, Region, Size};
use crate::render::{GlDevice, RenderThread};
use crate::time::Timestamp;

const VKMS: kms::Card = kms::Card::Vkms;
const GREY: Color = Color::rgb(64, 64, 64);

struct Rig {
    composer: Box<dyn Composer>,
    card: Rc<Card>,
    frame: Frame,
}

impl Rig {
    /// A display that shows grey.
    fn new(atomic: bool) -> Self {
        let card = open(atomic);
        let mut composer = card.connect(&["800x600@60".parse().unwrap()], &[]).remove(0);
        let target = filled(composer.allocate_target().unwrap(), GREY);
        let frame = Frame { planes: vec![content(composer.info().planes[0].id, target, 0, 0)] };
        let mut rig = Self { composer, card, frame };
        rig.present();
        rig
    }

    fn offer(&mut self, now: Timestamp) -> Result<Flip, ComposerError> {
        self.composer.present(&self.frame, now)
    }

    /// Tries for as long as the kernel is busy, as the flinger does, and waits for the flip.
    fn present(&mut self) -> Presentation {
        let flip = wait_for("the card", || match self.offer(Timestamp::now()) {
            Err(ComposerError::Unavailable(_)) => None,
            flip => Some(flip),
        });
        assert_eq!(flip, Ok(Flip::Pending));
        self.wait_for_flip()
    }

    fn wait_for_flip(&self) -> Presentation {
        wait_for("a flip", || match self.card.read_flips().unwrap().pop()? {
            DisplayEvent::Presented(_, presentation) => Some(presentation),
            _ => None,
        })
    }

    /// Puts a new target of one colour into the frame.
    fn repaint(&mut self, color: Color) {
        self.frame.planes[0].buffer = filled(self.composer.allocate_target().unwrap(), color);
    }

    fn add_cursor(&mut self, side: i32, x: i32, y: i32) {
        let image = Image::allocate(Size::splat(side), Fourcc::Argb8888).unwrap();
        let plane = self.composer.info().planes.last().unwrap().id;
        self.frame.planes.push(content(plane, filled(image.into(), Color::RED), x, y));
    }
}

fn open(atomic: bool) -> Rc<Card> {
    let file = File::options().read(true).write(true).open(VKMS.node()).unwrap();
    let card = Card::open(file, atomic).unwrap();
    card.probe(None).unwrap()();
    card
}

fn filled(buffer: Buffer, color: Color) -> Buffer {
    let row = color.0.to_le_bytes().repeat(buffer.size().width as usize);
    (0..buffer.size().height).for_each(|y| buffer.write().unwrap().put(Point::new(0, y), &row));
    buffer
}

fn content(plane: PlaneId, buffer: Buffer, x: i32, y: i32) -> PlaneContent {
    let destination = Rect::from_origin_and_size(Point::new(x, y), buffer.size().cast_unit());
    PlaneContent { destination, damage: Region::new(), ..PlaneContent::whole(plane, buffer) }
}

fn screen(color: Color) -> Picture {
    Picture::solid(800, 600, color)
}

#[test]
#[ignore = "runs in the guest"]
fn a_driver_that_misbehaves_gets_overlays_only_when_they_are_asked_for() {
    let overlays = |driver: &str, spec: &str| {
        let mut card = open(true);
        Rc::get_mut(&mut card).unwrap().driver = driver.to_owned();
        let engine = RenderThread::start(RendererChoice::Cpu, GlDevice::Any, || ()).unwrap();
        card.host_engine(engine.capabilities());
        let composer = card.connect(&[spec.parse().unwrap()], &[]).remove(0);
        composer.info().planes.iter().filter(|plane| plane.kind == PlaneKind::Overlay).count()
    };
    assert_eq!(overlays("vkms", "800x600"), 8);
    assert_eq!(overlays("amdgpu", "800x600"), 0);
    assert_eq!(overlays("amdgpu", "800x600:planes=2"), 2);
}

#[test]
#[ignore = "runs in the guest"]
fn gamma_acts_on_the_picture_until_it_is_reset() {
    for atomic in [true, false] {
        let mut rig = Rig::new(atomic);
        let all_red = vec![[u16::MAX, 0, 0]; rig.composer.info().gamma_size];
        assert!(rig.composer.set_gamma(Some(&all_red[1..])).is_err());
        rig.composer.set_gamma(Some(&all_red)).unwrap();
        rig.present();
        VKMS.wait_for_picture(&screen(Color::RED));
        rig.composer.set_gamma(None).unwrap();
        rig.present();
        VKMS.wait_for_picture(&screen(GREY));
    }
}

#[test]
#[ignore = "runs in the guest"]
fn a_display_stays_off_until_its_next_frame() {
    for atomic in [true, false] {
        let mut rig = Rig::new(atomic);
        rig.composer.power_off().unwrap();
        assert_eq!((VKMS.active_crtcs(), VKMS.lit_planes()), (0, vec![]));
        rig.card.pause();
        let while_away = rig.composer.present(&rig.frame, Timestamp::now());
        assert!(matches!(while_away, Err(ComposerError::Unavailable(_))));
        rig.card.resume();
        assert_eq!(VKMS.active_crtcs(), 0);
        rig.present();
        VKMS.wait_for_picture(&screen(GREY));
    }
}

#[test]
#[ignore = "runs in the guest"]
fn a_new_rate_comes_with_the_next_frame() {
    let mut rig = Rig::new(true);
    // Other rates are tried only after the modeset.
    rig.present();
    let info = rig.composer.info().clone();
    assert_eq!(info.seamless_modes, [info.mode], "vkms needs a modeset for any other");
    let mut modes = info.modes.into_iter();
    let slower = modes.find(|mode| mode.size == info.mode.size && *mode != info.mode).unwrap();
    rig.composer.set_mode(slower).unwrap();
    assert_eq!(rig.composer.info().mode, slower);
    assert!(VKMS.state().contains("\"800x600\": 60 "));
    rig.present();
    assert!(VKMS.state().contains("\"800x600\": 56 "));
}

#[test]
#[ignore = "runs in the guest"]
fn a_refused_frame_changes_nothing() {
    let mut rig = Rig::new(true);
    rig.add_cursor(16, 790, 10);
    rig.frame.planes[1].destination.max.x = 800;
    rig.frame.planes[1].source.max.x = 10.0;
    rig.present();
    let picture = screen(GREY).with([790, 10, 10, 16], Color::RED);
    VKMS.wait_for_picture(&picture);

    // vkms cannot stretch a plane.
    let mut stretched = rig.frame.clone();
    stretched.planes[0].source.max.x = 400.0;
    stretched.planes[1].alpha = 0.5;
    assert!(matches!(rig.composer.validate(&stretched), Err(ComposerError::Refused(_))));
    let presented = rig.composer.present(&stretched, Timestamp::now());
    assert!(matches!(presented, Err(ComposerError::Refused(_))));
    VKMS.wait_for_picture(&picture);
    rig.present();
    VKMS.wait_for_picture(&picture);
}

#[test]
#[ignore = "runs in the guest"]
fn a_modeset_returns_before_it_is_done() {
    let mut rig = Rig::new(true);
    // Otherwise the kernel's worker takes the only CPU, and is done before we can look.
    let thread = rustix::thread::gettid().as_raw_nonzero().to_string();
    let raised = Command::new("chrt").args(["--fifo", "--pid", "1", &thread]).status();
    assert!(raised.unwrap().success());
    wait_until("a modeset that is still at work after it has returned", || {
        rig.composer.power_off().unwrap();
        wait_until("the card", || rig.offer(Timestamp::now()).is_ok());
        rig.card.read_flips().unwrap().is_empty()
    });
    rig.wait_for_flip();
}

#[test]
#[ignore = "runs in the guest"]
fn a_display_goes_on_after_a_flip_that_was_never_reported() {
    for atomic in [true, false] {
        let mut rig = Rig::new(atomic);
        rig.offer(Timestamp::now()).unwrap();
        wait_until("the event to be lost", || rig.card.device.receive_events().is_ok());
        rig.repaint(Color::RED);
        rig.present();
        VKMS.wait_for_picture(&screen(Color::RED));
    }
}

#[test]
#[ignore = "runs in the guest"]
fn a_display_that_stays_busy_is_switched_off_and_on() {
    for atomic in [true, false] {
        let mut rig = Rig::new(atomic);
        rig.repaint(Color::RED);
        // A flip that is on its way stands in for one that is stuck, by a clock that leaps.
        for _ in 0..5 {
            let now = Timestamp::now();
            wait_until("a busy pipe", || (0..3).any(|_| rig.offer(now).is_err()));
            assert_eq!(rig.offer(now + Duration::from_secs(60)), Ok(Flip::Pending));
        }
        rig.wait_for_flip();
        VKMS.wait_for_picture(&screen(Color::RED));
    }
}

#[test]
#[ignore = "runs in the guest"]
fn a_failed_flip_is_followed_by_a_modeset() {
    for atomic in [true, false] {
        let mut rig = Rig::new(atomic);
        rig.card.device.set_crtc(rig.card.crtcs[0], None, (0, 0), &[], None).unwrap();
        assert!(rig.offer(Timestamp::now()).is_err());
        rig.present();
        VKMS.wait_for_picture(&screen(GREY));
    }
}

#[test]
#[ignore = "runs in the guest"]
fn a_display_that_gl_drew_for_takes_the_cpu_engines_frames() {
    let mut rig = Rig::new(true);
    let device = GlDevice::Drm(rig.card.reopen().unwrap());
    let gl = RenderThread::start(RendererChoice::Gl, device, || ()).unwrap();
    rig.card.host_engine(gl.capabilities());
    rig.frame.planes[0].buffer = rig.composer.allocate_target().unwrap();
    assert!(rig.frame.planes[0].buffer.dmabuf().is_some());
    rig.present();

    drop(gl);
    rig.composer.fall_back_to_cpu();
    rig.repaint(Color::RED);
    assert!(rig.frame.planes[0].buffer.dmabuf().is_none());
    rig.present();
    VKMS.wait_for_picture(&screen(Color::RED));
}
