//! Screenshots as PNG files.

use std::path::Path;

use super::message::Picture;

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
    Ok(std::fs::write(path, file)?)
}

fn unpremultiply([colors @ .., alpha]: &mut [u8; 4]) {
    let alpha = u32::from(*alpha).max(1);
    for color in colors {
        *color = ((u32::from(*color) * 255 + alpha / 2) / alpha).min(255) as u8;
    }
}
