//! The pictures of the cursor, from an Xcursor theme.

use std::io;

use rustc_hash::FxHashMap;
use smithay::input::pointer::CursorIcon;

use crate::buffer::{Buffer, Fourcc, Image};
use crate::config::AppearanceConfig;
use crate::geometry::{BufferSpace, Point, Size};

const DEFAULT_SIZE: u32 = 24;

/// For a machine with no cursor theme.
#[rustfmt::skip]
const ARROW: [&str; 17] = [
    "#", "##", "#.#", "#..#", "#...#", "#....#", "#.....#", "#......#", "#.......#", "#........#",
    "#.....#####", "#..#..#", "#.# #..#", "##  #..#", "#    #..#", "     #..#", "      ##",
];

#[derive(Default)]
pub struct Theme {
    name: String,
    size: u32,
    /// Each is read from disk once for each scale.
    loaded: FxHashMap<(CursorIcon, u32), Option<Shape>>,
}

#[derive(Clone)]
pub struct Shape {
    pub buffer: Buffer,
    pub hotspot: Point<BufferSpace>,
    pub scale: f64,
}

impl Theme {
    pub fn new(style: &AppearanceConfig) -> Self {
        let name = Some(style.cursor_theme.clone()).filter(|name| !name.is_empty());
        let size = Some(style.cursor_size.into()).filter(|&size| size > 0);
        let variable = |name| std::env::var(name).ok();
        Self {
            name: name
                .or_else(|| variable("XCURSOR_THEME"))
                .unwrap_or_else(|| "default".to_owned()),
            size: size
                .or_else(|| variable("XCURSOR_SIZE")?.parse().ok())
                .unwrap_or(DEFAULT_SIZE)
                .clamp(8, 256),
            loaded: FxHashMap::default(),
        }
    }

    pub fn shape(&mut self, icon: CursorIcon, scale: u32) -> Option<Shape> {
        let load = || {
            let theme = xcursor::CursorTheme::load(&self.name);
            let wanted = [icon, CursorIcon::Default];
            let mut names = wanted
                .iter()
                .flat_map(|it| [it.name()].into_iter().chain(it.alt_names().iter().copied()));
            names
                .find_map(|name| read(&theme.load_icon(name)?, self.size, scale))
                .or_else(plain_arrow)
        };
        self.loaded.entry((icon, scale)).or_insert_with(load).clone()
    }
}

fn read(path: &std::path::Path, size: u32, scale: u32) -> Option<Shape> {
    let images = xcursor::parser::parse_xcursor(&std::fs::read(path).ok()?)?;
    let image = images.into_iter().min_by_key(|image| image.size.abs_diff(size * scale))?;
    let pixels = euclid::Size2D::new(image.width, image.height).try_cast()?;
    Some(Shape {
        // Whatever its name, this field has the file's bytes: ARGB words, little-endian.
        buffer: buffer_of(pixels, &image.pixels_rgba).ok()?,
        hotspot: Point::new(image.xhot as i32, image.yhot as i32),
        scale: (f64::from(image.size) / f64::from(size)).round().max(1.0),
    })
}

fn plain_arrow() -> Option<Shape> {
    let side = ARROW.len();
    let pixel = |index: usize| match ARROW[index / side].as_bytes().get(index % side) {
        Some(b'#') => [0, 0, 0, 255],
        Some(b'.') => [255; 4],
        _ => [0; 4],
    };
    let pixels: Vec<u8> = (0..side * side).flat_map(pixel).collect();
    let buffer = buffer_of(Size::splat(side as i32), &pixels).ok()?;
    Some(Shape { buffer, hotspot: Point::zero(), scale: 1.0 })
}

fn buffer_of(size: Size<BufferSpace>, pixels: &[u8]) -> io::Result<Buffer> {
    Image::with_pixels(size, Fourcc::Argb8888, pixels).map(Buffer::from)
}
