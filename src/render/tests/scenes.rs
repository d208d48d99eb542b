//! Random layers.

use std::ops::Range;

use euclid::Angle;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::geometry::{LayerSpace, Orientation, RoundedRect, SizeF, rect};
use crate::transaction::ColorMatrix;

/// What the pixels of the buffers are like.
#[derive(Clone, Copy)]
pub enum Grain {
    /// Any bytes, with runs of clear and of opaque pixels.
    Noise,
    /// Gradients, in which a small error in a position is a small error in a colour.
    Smooth,
}

pub fn regions() -> impl Strategy<Value = Region<DisplaySpace>> {
    let one = (-8..90, -8..60, 1..70, 1..50).prop_map(|(x, y, w, h)| rect(x, y, w, h));
    prop::collection::vec(one, 1..5)
        .prop_map(|rects| Region::from_iter(rects).clipped(Rect::from_size(SIZE)))
}

/// They keep colours away from black, where encoding would magnify every rounding error.
pub fn matrices() -> impl Strategy<Value = Option<ColorMatrix>> {
    let row = || [0.0..0.5f32, 0.0..0.5, 0.0..0.5, 0.05..0.2];
    weighted(
        0.2,
        [row(), row(), row()].prop_map(|[r, g, b]| ColorMatrix([r, g, b, [0.0, 0.0, 0.0, 1.0]])),
    )
}

pub fn buffers(grain: Grain, widths: Range<i32>) -> impl Strategy<Value = Buffer> {
    (widths, 1..50, prop_oneof![Just(Fourcc::Argb8888), select(&MEMORY_FORMATS[..])], any::<u32>())
        .prop_map(move |(width, height, format, seed)| {
            let Grain::Noise = grain else {
                return image(width, height, MEMORY_FORMATS[seed as usize % 4], |x, y| {
                    let alpha = 255 - (x + y) * (seed as i32 >> 2 & 1);
                    [90 + x, 140 - y, 80 + (seed >> 27) as i32 + y, 255]
                        .map(|value| (value * alpha / 255) as u8)
                });
            };
            let image = Image::allocate(Size::new(width, height), format).unwrap();
            let pixel_bytes = crate::buffer::bytes_per_pixel(format).unwrap();
            let mut state = seed | 1;
            for y in 0..height {
                let (keep, set) = [(!0, 0), (!0, 0), (0, 0), (!0, 0xff00_0000)][y as usize % 4];
                let row = (0..width).flat_map(|_| {
                    state = (state ^ state >> 15).wrapping_mul(0x2c1b_3c6d).wrapping_add(1);
                    (state & keep | set).to_le_bytes().into_iter().take(pixel_bytes)
                });
                image.write().unwrap().put(Point::new(0, y), &row.collect::<Vec<_>>());
            }
            image.into()
        })
}

fn sources(grain: Grain) -> impl Strategy<Value = Source> {
    let buffer = (buffers(grain, 1..70), any::<bool>(), weighted(0.3, (0..9, 0..9, 1..40, 1..40)))
        .prop_map(|(buffer, ignore_alpha, crop)| {
            let whole = source(buffer);
            let crop = crop.and_then(|(x, y, w, h)| rect(x, y, w, h).intersection(&whole.crop));
            Source::Buffer(BufferSource { crop: crop.unwrap_or(whole.crop), ignore_alpha, ..whole })
        });
    prop_oneof![
        6 => buffer,
        2 => [0.0..1.0f32, 0.0..1.0, 0.0..1.0].prop_map(Source::Fill),
        1 => select(vec![Source::Nothing, Source::Hole]),
    ]
}

fn transforms() -> impl Strategy<Value = Affine<LayerSpace, DisplaySpace>> {
    let turn = || select(&Orientation::ALL[..]).prop_map(|turn| turn.affine(SizeF::splat(30.0)));
    let scale = || (0.1..3.0, 0.1..3.0).prop_map(|(x, y)| Affine::scale(x, y));
    let linear = prop_oneof![
        3 => Just(Affine::identity()),
        2 => turn(),
        2 => (turn(), scale()).prop_map(|(turn, scale)| turn.then(&scale)),
        2 => (0.0..6.3, scale()).prop_map(|(angle, scale)| Affine::rotation(Angle::radians(angle)).then(&scale)),
    ];
    (linear, -20..80, -20..50, weighted(0.2, 0.0..1.0)).prop_map(|(linear, x, y, fraction)| {
        let fraction = fraction.unwrap_or(0.0);
        linear.then_translate((f64::from(x) + fraction, f64::from(y) + fraction).into())
    })
}

fn layers(grain: Grain) -> impl Strategy<Value = LayerSettings> {
    let dataspaces = vec![Dataspace::Linear, Dataspace::DisplayP3, Dataspace::Bt2020];
    let colors = (weighted(0.4, 0.0..1.0f32), weighted(0.2, select(dataspaces)), matrices());
    let effects = (
        weighted(0.4, 0.0..0.5),
        weighted(0.2, 1..40u32),
        weighted(0.3, (0.0..60.0, any::<bool>())),
    );
    let regions = (weighted(0.3, regions()), weighted(0.2, regions()));
    (sources(grain), transforms(), colors, effects, regions).prop_map(
        |(
            source,
            transform,
            (alpha, dataspace, color_transform),
            (roundness, blur, shadow),
            (clip, opaque),
        )| {
            let size: SizeF<LayerSpace> = match &source {
                Source::Buffer(source) => source.buffer.size().to_f64().cast_unit(),
                _ => SizeF::new(50.0, 33.0),
            };
            let bounds = rect_f(0.0, 0.0, size.width, size.height);
            let radii = |share: f64| SizeF::splat(share * size.width.min(size.height));
            let corners = roundness.map(|share| RoundedRect { rect: bounds, radii: radii(share) });
            let shape = Shape { transform, bounds, corners };
            let alpha = alpha.unwrap_or(1.0);
            LayerSettings {
                clip: clip.unwrap_or_else(Region::everything),
                opaque: opaque.filter(|_| alpha == 1.0).unwrap_or_default(),
                shape,
                source,
                alpha,
                dataspace: dataspace.unwrap_or_default(),
                color_transform,
                blur: blur.map(|radius| Blur { radius, region: Region::everything() }),
                shadow: shadow.map(|(radius, fills)| {
                    Shadow::cast(&shape, radius, alpha, fills, SIZE, Orientation::Normal)
                }),
            }
        },
    )
}

pub fn scenes(grain: Grain) -> impl Strategy<Value = Vec<LayerSettings>> {
    prop::collection::vec(layers(grain), 1..7)
}

/// A scene in which some numbers have been replaced by the worst finite ones.
pub fn absurd_scenes() -> impl Strategy<Value = Vec<LayerSettings>> {
    let worst = vec![0.0, 1e-300, 1e-9, 3e9, 1e19, 1e39, 1e300, f64::MAX];
    let number = (select(worst), select(vec![-1.0, 1.0])).prop_map(|(size, sign)| size * sign);
    let layer = (layers(Grain::Noise), prop::collection::vec((0..17usize, number), 1..4));
    let spoil = |(mut layer, changes): (LayerSettings, Vec<(usize, f64)>)| {
        for (place, number) in changes {
            let LayerSettings { shape, source, .. } = &mut layer;
            let with_number = |mut entries: [f64; 6]| {
                entries[place % 6] = number;
                entries
            };
            match (place, source) {
                (0..6, _) => {
                    shape.transform = Affine::from_array(with_number(shape.transform.to_array()))
                }
                (6..12, Source::Buffer(source)) => {
                    source.to_buffer = Affine::from_array(with_number(source.to_buffer.to_array()));
                }
                (..=12, _) => shape.bounds = shape.bounds.inflate(number.abs(), number.abs()),
                (13, _) => {
                    shape.corners =
                        Some(RoundedRect { rect: shape.bounds, radii: SizeF::splat(number.abs()) })
                }
                (14, _) => {
                    layer.shadow =
                        Some(Shadow::cast(shape, number, 1.0, false, SIZE, Orientation::Normal))
                }
                (15, _) => {
                    layer.blur = Some(Blur { radius: u32::MAX, region: Region::everything() })
                }
                _ => {
                    layer.color_transform =
                        Some(ColorMatrix([[number.clamp(-3e38, 3e38) as f32; 4]; 4]))
                }
            }
        }
        layer.shadow = layer.shadow.or_else(|| {
            Some(Shadow::cast(&layer.shape, 9.0, 1.0, true, SIZE, Orientation::Normal))
        });
        layer
    };
    prop::collection::vec(layer.prop_map(spoil), 1..4)
}
