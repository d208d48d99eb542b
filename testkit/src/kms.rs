//! What the kernel itself says about the cards of the guest that `cargo xtask vm` boots.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::time::Instant;

use crate::{Image, PATIENCE, Rect};

/// One of the guest's cards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Card {
    /// One head, with overlays, vblanks and checksums.
    Vkms,
    /// Two heads, with none of those.
    Virtio,
    /// No heads.
    Vgem,
}

/// A plane that is on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LitPlane {
    /// Such as `plane-0`.
    pub name: String,
    /// Where it is on the display.
    pub area: Rect,
    /// The name of the program that made its framebuffer.
    pub owner: String,
    /// Its framebuffer's ID.
    pub framebuffer: u32,
    /// The bytes from one of its framebuffer's rows to the next.
    pub stride: i32,
}

/// Whether this runs in the guest.
pub fn is_guest() -> bool {
    std::env::var_os("WAYFLINGER_GUEST").is_some()
}

impl Card {
    /// The path of its device. Anywhere but in the guest this fails, since the tests would take
    /// over a real screen.
    #[track_caller]
    pub fn node(self) -> String {
        assert!(is_guest(), "this test needs the guest: run it with `cargo xtask vm`");
        format!("/dev/dri/card{}", self as u8)
    }

    fn debug_file(self, name: &str) -> String {
        format!("/sys/kernel/debug/dri/{}/{name}", self as u8)
    }

    /// The kernel's account of every plane, CRTC and connector.
    pub fn state(self) -> String {
        fs::read_to_string(self.debug_file("state")).expect("the card has a debugfs folder")
    }

    /// The planes that are on, primaries first.
    pub fn lit_planes(self) -> Vec<LitPlane> {
        let parse = |plane: &str| {
            let field = |key: &str| plane.lines().find_map(|line| line.trim().strip_prefix(key));
            let numbers = field("crtc-pos=")?.split(['x', '+']).map(|text| text.parse().ok());
            let [width, height, x, y] = numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
            Some(LitPlane {
                name: plane.lines().next()?.rsplit(' ').next()?.to_owned(),
                area: [x, y, width, height],
                owner: field("allocated by = ")?.to_owned(),
                framebuffer: field("fb=")?.parse().ok()?,
                stride: field("pitch[0]=")?.parse().ok()?,
            })
        };
        self.state().split("plane[").filter_map(parse).collect()
    }

    /// How many CRTCs are sending a picture.
    pub fn active_crtcs(self) -> usize {
        self.state().matches("\tactive=1").count()
    }

    /// How many framebuffers exist on it.
    pub fn framebuffers(self) -> usize {
        let list = fs::read_to_string(self.debug_file("framebuffer"));
        list.expect("the card has a debugfs folder").matches("framebuffer[").count()
    }

    /// Waits until vkms, having blended its planes, sends exactly `picture`.
    #[track_caller]
    pub fn wait_for_picture(self, picture: &Image) {
        let wanted = format!("{:#010x}", checksum(picture));
        let frames =
            File::open(self.debug_file("crtc-0/crc/data")).expect("the CRTC has checksums");
        let start = Instant::now();
        let mut frames = BufReader::new(frames).lines().take_while(|_| start.elapsed() < PATIENCE);
        let came = frames.any(|frame| frame.expect("a checksum").ends_with(&wanted));
        assert!(came, "the kernel never sent the picture; it has\n{}", self.state());
    }
}

/// The checksum that vkms makes: CRC-32 without its inversions, of 16-bit A, R, G and B.
fn checksum(picture: &Image) -> u32 {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xedb8_8320 } else { 0 };
    let table: [u32; 256] = std::array::from_fn(|byte| (0..8).fold(byte as u32, step));
    let channels = picture.pixels().iter().flat_map(|pixel| pixel.0.to_be_bytes());
    let bytes = channels.flat_map(|channel| [channel; 2]);
    bytes.fold(0, |crc, byte| crc >> 8 ^ table[usize::from(crc as u8 ^ byte)])
}
