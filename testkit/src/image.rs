//! Pictures: what clients draw, what screenshots hold, and assertions on them.

use std::fmt;
use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::Path;

/// `[x, y, width, height]`.
pub type Rect = [i32; 4];

/// `0xAARRGGBB`. Premultiplied when a client draws it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Color(pub u32);

#[expect(missing_docs, reason = "the names say it all")]
impl Color {
    pub const CLEAR: Self = Self(0);
    pub const BLACK: Self = Self(0xff00_0000);
    pub const WHITE: Self = Self(0xffff_ffff);
    pub const RED: Self = Self(0xffff_0000);
    pub const GREEN: Self = Self(0xff00_ff00);
    pub const BLUE: Self = Self(0xff00_00ff);
    pub const YELLOW: Self = Self(0xffff_ff00);
    pub const CYAN: Self = Self(0xff00_ffff);
    pub const MAGENTA: Self = Self(0xffff_00ff);

    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self::argb(255, red, green, blue)
    }

    pub const fn argb(alpha: u8, red: u8, green: u8, blue: u8) -> Self {
        Self(u32::from_be_bytes([alpha, red, green, blue]))
    }

    /// Whether no channel differs by more than `tolerance`.
    pub fn is_near(self, other: Self, tolerance: u8) -> bool {
        let mut pairs = self.0.to_be_bytes().into_iter().zip(other.0.to_be_bytes());
        pairs.all(|(ours, theirs)| ours.abs_diff(theirs) <= tolerance)
    }
}

impl fmt::Debug for Color {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "#{:08x}", self.0)
    }
}

/// A picture. A failed assertion on one saves it and says where.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    width: i32,
    height: i32,
    pixels: Vec<Color>,
}

impl Image {
    /// A picture whose pixel at `x`, `y` is `paint(x, y)`.
    pub fn from_fn(width: i32, height: i32, mut paint: impl FnMut(i32, i32) -> Color) -> Self {
        let pixels = points([0, 0, width, height]).map(|(x, y)| paint(x, y)).collect();
        Self { width, height, pixels }
    }

    /// A picture of one colour.
    pub fn solid(width: i32, height: i32, color: Color) -> Self {
        Self { width, height, pixels: vec![color; (width * height) as usize] }
    }

    /// An opaque picture in which no two pixels within 256 of each other are alike, so that any
    /// shift, turn or flip shows.
    pub fn pattern(width: i32, height: i32) -> Self {
        Self::from_fn(width, height, |x, y| Color::rgb((x * 5) as u8, (y * 7) as u8, 200))
    }

    /// Reads a PNG.
    #[track_caller]
    pub fn load(path: &Path) -> Self {
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path).expect("a PNG file")));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().expect("a PNG header");
        let mut bytes = vec![0; reader.output_buffer_size().expect("a PNG that fits in memory")];
        let frame = reader.next_frame(&mut bytes).expect("a whole PNG");
        let pixels = bytes.chunks(frame.color_type.samples()).map(|pixel| match *pixel {
            [red, green, blue] => Color::rgb(red, green, blue),
            [red, green, blue, alpha] => Color::argb(alpha, red, green, blue),
            _ => panic!("{} is not in colour", path.display()),
        });
        Self { width: frame.width as i32, height: frame.height as i32, pixels: pixels.collect() }
    }

    /// Writes a PNG.
    pub fn save(&self, path: &Path) {
        let file = BufWriter::new(File::create(path).expect("a PNG file can be made"));
        let mut encoder = png::Encoder::new(file, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgba);
        let rgba = self.pixels.iter().flat_map(|pixel| pixel.0.rotate_left(8).to_be_bytes());
        let mut writer = encoder.write_header().expect("a PNG header can be written");
        writer.write_image_data(&rgba.collect::<Vec<_>>()).expect("a PNG can be written");
    }

    /// Its width and height.
    pub fn size(&self) -> (i32, i32) {
        (self.width, self.height)
    }

    /// Its pixels, row by row.
    pub fn pixels(&self) -> &[Color] {
        &self.pixels
    }

    /// The colour at a point, which must be inside.
    #[track_caller]
    pub fn pixel(&self, x: i32, y: i32) -> Color {
        self.pixels[self.index(x, y)]
    }

    /// A copy of one part.
    #[track_caller]
    pub fn crop(&self, [left, top, width, height]: Rect) -> Self {
        Self::from_fn(width, height, |x, y| self.pixel(left + x, top + y))
    }

    /// This picture with one part painted over.
    pub fn with(mut self, area: Rect, color: Color) -> Self {
        for (x, y) in points(area) {
            let index = self.index(x, y);
            self.pixels[index] = color;
        }
        self
    }

    /// How many pixels have this colour.
    pub fn count(&self, color: Color) -> usize {
        self.pixels.iter().filter(|&&pixel| pixel == color).count()
    }

    /// The smallest rectangle round the pixels of this colour, if there are any.
    pub fn bounds_of(&self, color: Color) -> Option<Rect> {
        points([0, 0, self.width, self.height])
            .filter(|&(x, y)| self.pixel(x, y) == color)
            .map(|(x, y)| [x, y, x + 1, y + 1])
            .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
            .map(|[left, top, right, bottom]| [left, top, right - left, bottom - top])
    }

    /// Asserts the colour at a point.
    #[track_caller]
    pub fn assert_pixel(&self, x: i32, y: i32, color: Color) {
        self.assert_area([x, y, 1, 1], color);
    }

    /// Asserts that all of `area` has this colour.
    #[track_caller]
    pub fn assert_area(&self, area: Rect, color: Color) {
        self.assert_shows(area[0], area[1], &Self::solid(area[2], area[3], color), 0);
    }

    /// Asserts that all of `area` has this colour, and nothing else has.
    #[track_caller]
    pub fn assert_exactly(&self, area: Rect, color: Color) {
        let bounds = self.bounds_of(color);
        if bounds != Some(area) {
            self.fail(&format!("{color:?} should fill {area:?}, but its bounds are {bounds:?}"));
        }
        self.assert_area(area, color);
    }

    /// Asserts that no pixel has this colour.
    #[track_caller]
    pub fn assert_absent(&self, color: Color) {
        if let Some(bounds) = self.bounds_of(color) {
            self.fail(&format!("{color:?} should be absent, but is within {bounds:?}"));
        }
    }

    /// Asserts that `part` is at `left`, `top`, to within `tolerance` in each channel.
    #[track_caller]
    pub fn assert_shows(&self, left: i32, top: i32, part: &Self, tolerance: u8) {
        for (x, y) in points([left, top, part.width, part.height]) {
            let (seen, wanted) = (self.pixel(x, y), part.pixel(x - left, y - top));
            if !seen.is_near(wanted, tolerance) {
                self.fail(&format!("the pixel at {x}, {y} is {seen:?}, not {wanted:?}"));
            }
        }
    }

    /// Asserts that it is the same picture as `other`, to within `tolerance` in each channel.
    #[track_caller]
    pub fn assert_matches(&self, other: &Self, tolerance: u8) {
        assert_eq!(self.size(), other.size(), "the sizes differ");
        self.assert_shows(0, 0, other, tolerance);
    }

    /// Fails the test, and leaves this picture to be looked at.
    #[track_caller]
    pub fn fail(&self, why: &str) -> ! {
        let file = tempfile::Builder::new().prefix("failed-").suffix(".png").tempfile();
        let (_, path) = file.expect("a temporary file").keep().expect("a file can be kept");
        self.save(&path);
        panic!("{why}; see {}", path.display());
    }

    #[track_caller]
    fn index(&self, x: i32, y: i32) -> usize {
        let is_inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        assert!(is_inside, "{x}, {y} is outside {self:?}");
        (y * self.width + x) as usize
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "a {}x{} image", self.width, self.height)
    }
}

fn points([left, top, width, height]: Rect) -> impl Iterator<Item = (i32, i32)> {
    (top..top + height).flat_map(move |y| (left..left + width).map(move |x| (x, y)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_png_keeps_every_channel() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let image = Image::pattern(9, 5).with([1, 1, 2, 2], Color(0x8010_2030));
        image.save(file.path());
        assert_eq!(Image::load(file.path()), image);
    }

    #[test]
    fn bounds_enclose_every_pixel_of_a_colour() {
        let image = Image::solid(9, 9, Color::BLACK);
        let image = image.with([5, 1, 2, 1], Color::RED).with([2, 6, 1, 2], Color::RED);
        assert_eq!(image.bounds_of(Color::RED), Some([2, 1, 5, 7]));
        assert_eq!(image.bounds_of(Color::BLUE), None);
    }
}
