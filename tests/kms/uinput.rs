//! Input devices that the kernel makes for us, which libinput cannot tell from real ones.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use testkit::{Compositor, wait_until};

use crate::sh;

pub const KEY: u16 = 1;
pub const RELATIVE: u16 = 2;
pub const ABSOLUTE: u16 = 3;
const SWITCH: u16 = 5;
const LED: u16 = 0x11;

const BTN_TOOL_FINGER: u16 = 0x145;
const BTN_TOOL_DOUBLETAP: u16 = 0x14d;
const BTN_TOOL_TRIPLETAP: u16 = 0x14e;
pub const BTN_0: u16 = 0x100;
pub const BTN_TOOL_PEN: u16 = 0x140;
pub const BTN_TOUCH: u16 = 0x14a;
pub const BTN_STYLUS: u16 = 0x14b;
pub const ABS_WHEEL: u16 = 8;
pub const ABS_PRESSURE: u16 = 0x18;
const SW_LID: u16 = 0;
const ABS_MT_SLOT: u16 = 0x2f;
const ABS_MT_X: u16 = 0x35;
const ABS_MT_Y: u16 = 0x36;
const ABS_MT_TRACKING_ID: u16 = 0x39;
/// Each absolute axis runs from 0 to one less than this.
const AXIS_LENGTH: i32 = 1000;

pub struct Device {
    file: File,
    node: PathBuf,
}

impl Device {
    /// All the keys of the main block, and three lamps.
    pub fn keyboard() -> Self {
        let keys = (1..89).chain([125]).map(|code| (KEY, code));
        Self::new("keyboard", keys.chain((0..3).map(|lamp| (LED, lamp))), None)
    }

    /// Two buttons and a wheel.
    pub fn mouse() -> Self {
        let abilities = [(KEY, 0x110), (KEY, 0x111), (RELATIVE, 0), (RELATIVE, 1), (RELATIVE, 8)];
        Self::new("mouse", abilities, None)
    }

    pub fn touchscreen(name: &str) -> Self {
        Self::new(name, Self::finger_abilities(), Some(libc::INPUT_PROP_DIRECT))
    }

    pub fn touchpad() -> Self {
        let keys = [0x110, 0x111, BTN_TOOL_FINGER, BTN_TOOL_DOUBLETAP, BTN_TOOL_TRIPLETAP];
        let abilities = Self::finger_abilities().chain(keys.map(|code| (KEY, code)));
        Self::new("touchpad", abilities, Some(libc::INPUT_PROP_POINTER))
    }

    pub fn tablet() -> Self {
        let axes = [0, 1, ABS_PRESSURE].map(|axis| (ABSOLUTE, axis));
        let keys = [BTN_TOOL_PEN, BTN_TOUCH, BTN_STYLUS].map(|code| (KEY, code));
        Self::new("tablet", [axes, keys].concat(), None)
    }

    /// Two buttons and a ring. The rest is what udev knows a pad by.
    pub fn tablet_pad() -> Self {
        let axes = [0, 1, ABS_WHEEL].map(|axis| (ABSOLUTE, axis));
        let keys = [BTN_0, BTN_0 + 1, BTN_STYLUS].map(|code| (KEY, code));
        Self::new("pad", [axes, keys].concat(), None)
    }

    pub fn lid() -> Self {
        Self::new("lid", [(SWITCH, SW_LID)], None)
    }

    fn finger_abilities() -> impl Iterator<Item = (u16, u16)> {
        let axes = [0, 1, ABS_MT_SLOT, ABS_MT_X, ABS_MT_Y, ABS_MT_TRACKING_ID];
        axes.map(|axis| (ABSOLUTE, axis)).into_iter().chain([(KEY, BTN_TOUCH)])
    }

    fn new(
        name: &str,
        abilities: impl IntoIterator<Item = (u16, u16)>,
        trait_: Option<u16>,
    ) -> Self {
        let mut options = File::options();
        let file =
            options.read(true).write(true).custom_flags(libc::O_NONBLOCK).open("/dev/uinput");
        let file = file.expect("the guest has uinput");
        let control = |request: libc::Ioctl, argument: usize| {
            // SAFETY: each request below gets the number, or the address of the type, that it names.
            assert!(unsafe { libc::ioctl(file.as_raw_fd(), request, argument) } >= 0);
        };
        let set_bit = |number, bit: u16| control(libc::_IOW::<i32>(0x55, number), bit.into());
        for (kind, code) in abilities {
            set_bit(100, kind);
            let request = match kind {
                LED => 105,
                SWITCH => 109,
                _ => 100 + u32::from(kind),
            };
            set_bit(request, code);
            if kind == ABSOLUTE {
                let maximum = if code == ABS_MT_SLOT { 2 } else { AXIS_LENGTH - 1 };
                // A `uinput_abs_setup`, with ten units to the millimetre.
                let setup = [code.into(), 0, 0, maximum, 0, 0, 10];
                control(libc::_IOW::<[i32; 7]>(0x55, 4), setup.as_ptr().expose_provenance());
            }
        }
        trait_.into_iter().for_each(|property| set_bit(110, property));
        // A `uinput_setup`: the device's ID, and then its name.
        let mut setup = [0_u8; 92];
        setup[8..][..name.len()].copy_from_slice(name.as_bytes());
        control(libc::_IOW::<[u8; 92]>(0x55, 3), setup.as_ptr().expose_provenance());
        control(libc::_IO(0x55, 1), 0);
        let event = sh(&format!(
            "udevadm settle; cd /sys/class/input; grep -lx {name} event*/device/name | cut -d/ -f1"
        ));
        Self { file, node: Path::new("/dev/input").join(event.trim()) }
    }

    /// Waits until `compositor` reads it.
    #[track_caller]
    pub fn wait_for(&self, compositor: &Compositor) {
        wait_until("an input device to be opened", || self.is_open_in(compositor));
        // libinput drops what comes while it sets a device up.
        compositor.client().roundtrip();
    }

    pub fn is_open_in(&self, compositor: &Compositor) -> bool {
        let files = fs::read_dir(format!("/proc/{}/fd", compositor.usage().0)).expect("it runs");
        files.flatten().any(|file| fs::read_link(file.path()).is_ok_and(|path| path == self.node))
    }

    /// Sends frames of events, each event as its kind, code and value.
    pub fn send(&self, frames: &[&[(u16, u16, i32)]]) {
        let events = frames.iter().flat_map(|frame| frame.iter().chain(&[(0, 0, 0)]));
        let bytes = events.flat_map(|(kind, code, value)| {
            [&[0; 16][..], &kind.to_ne_bytes(), &code.to_ne_bytes(), &value.to_ne_bytes()].concat()
        });
        (&self.file).write_all(&bytes.collect::<Vec<_>>()).expect("uinput takes events");
    }

    pub fn set_keys(&self, codes: &[u16], pressed: bool) {
        codes.iter().for_each(|&code| self.send(&[&[(KEY, code, pressed.into())]]));
    }

    pub fn set_lid(&self, is_closed: bool) {
        self.send(&[&[(SWITCH, SW_LID, is_closed.into())]]);
    }

    /// Presses and releases a key at once, so that it cannot repeat however slow the guest is.
    pub fn tap_key(&self, code: u16) {
        self.send(&[&[(KEY, code, 1)], &[(KEY, code, 0)]]);
    }

    /// Puts a finger down at a place given in thousandths, and lifts it.
    pub fn tap(&self, x: i32, y: i32) {
        let contact = |id: i32| {
            let down = i32::from(id >= 0);
            [
                (ABSOLUTE, ABS_MT_TRACKING_ID, id),
                (KEY, BTN_TOUCH, down),
                (KEY, BTN_TOOL_FINGER, down),
            ]
        };
        let place = [(0, x), (1, y), (ABS_MT_X, x), (ABS_MT_Y, y)];
        let place = place.map(|(axis, value)| (ABSOLUTE, axis, value));
        self.send(&[&[&contact(1)[..], &place].concat(), &contact(-1)]);
    }

    /// Puts three fingers side by side at a height given in thousandths, or lifts them.
    pub fn set_three_fingers(&self, y: Option<i32>) {
        let finger = |slot| {
            let place =
                y.into_iter().flat_map(move |y| [(ABS_MT_X, 300 + 150 * slot), (ABS_MT_Y, y)]);
            [(ABS_MT_SLOT, slot), (ABS_MT_TRACKING_ID, y.map_or(-1, |_| slot))]
                .into_iter()
                .chain(place)
        };
        let axes = (0..3).flat_map(finger).map(|(axis, value)| (ABSOLUTE, axis, value));
        let keys = [BTN_TOUCH, BTN_TOOL_TRIPLETAP].map(|code| (KEY, code, y.is_some().into()));
        self.send(&[&axes.chain(keys).collect::<Vec<_>>()]);
    }

    /// Waits until a lamp has been switched on.
    #[track_caller]
    pub fn wait_for_lamp(&self, lamp: u16) {
        let wanted = [&LED.to_ne_bytes()[..], &lamp.to_ne_bytes(), &1_i32.to_ne_bytes()].concat();
        let mut event = [0; 24];
        wait_until("a keyboard's lamp", || {
            (&self.file).read_exact(&mut event).is_ok() && event.ends_with(&wanted)
        });
    }
}
