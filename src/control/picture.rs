//! Pictures as PNG files.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::message::Picture;
use crate::buffer::{LayoutError, MAX_SIDE};

pub fn save(path: &Path, picture: &Picture, mut pixels: Vec<u8>) -> anyhow::Result<()> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, picture.width, picture.height);
    encoder.set_compression(png::Compression::Fast);
    if picture.is_opaque {
        encoder.set_color(png::ColorType::Rgb);
        pixels = pixels
            .as_chunks()
            .0
            .iter()
            .flat_map(|&[red, green, blue, _]| [red, green, blue])
            .collect();
    } else {
        encoder.set_color(png::ColorType::Rgba);
        pixels.as_chunks_mut().0.iter_mut().for_each(unpremultiply);
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    std::fs::write(path, file).with_context(|| format!("cannot write {}", path.display()))
}

fn unpremultiply([colors @ .., alpha]: &mut [u8; 4]) {
    let alpha = u32::from(*alpha).max(1);
    for color in colors {
        *color = ((u32::from(*color) * 255 + alpha / 2) / alpha).min(255) as u8;
    }
}

/// Reads a PNG of any kind, and adds its pixels to `pixels`.
pub fn load(path: &Path, pixels: &mut Vec<u8>) -> anyhow::Result<Picture> {
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    ensure!(width.max(height) <= MAX_SIDE as u32, LayoutError::Size);
    let mut bytes = vec![0; reader.output_buffer_size().ok_or(LayoutError::Size)?];
    let frame = reader.next_frame(&mut bytes)?;
    let mut is_opaque = true;
    for pixel in bytes[..frame.buffer_size()].chunks(frame.color_type.samples()) {
        let (colors, alpha) = match *pixel {
            [grey] => ([grey; 3], 255),
            [grey, alpha] => ([grey; 3], alpha),
            [red, green, blue] => ([red, green, blue], 255),
            [red, green, blue, alpha] => ([red, green, blue], alpha),
            _ => bail!("its pixels are of an unknown kind"),
        };
        pixels
            .extend(colors.map(|color| ((u32::from(color) * u32::from(alpha) + 127) / 255) as u8));
        pixels.push(alpha);
        is_opaque &= alpha == 255;
    }
    Ok(Picture { width: frame.width, height: frame.height, is_opaque })
}
