//! Carries out steps with GL.

use super::device::{Device, Texture};
use super::programs::{Features, Programs, Recipe};
use super::textures::{Scratch, View};
use crate::geometry::{Affine, BufferSpace, DisplaySpace, Rect, SizeF};
use crate::render::RenderError;
use crate::render::kawase::Kawase;
use crate::render::outline::{Outline, corners, narrow};
use crate::render::plan::{Blend, Paint, Picture, Stage, Step};
use crate::transaction::Rgb;

#[derive(Default)]
pub struct Painter {
    programs: Programs,
    /// The passes of a blur go back and forth between these.
    reduced: [Scratch; 2],
}

impl Painter {
    /// Draws on `target`, which a blur also reads.
    pub fn draw(
        &mut self,
        device: &Device,
        stage: &Stage<'_, View>,
        target: Texture,
    ) -> Result<(), RenderError> {
        let blurred = stage.blur.map(|kawase| self.blur(device, kawase, target)).transpose()?;
        device.draw_on(target)?;
        for step in &stage.steps {
            let mut recipe = Recipe::default();
            match (&step.paint, &blurred) {
                (Paint::Color(color), _) => recipe.color(*color, step.alpha),
                (Paint::Picture(picture), _) | (Paint::Blurred, Some(picture)) => {
                    device.sample(picture.image.texture, !picture.is_exact);
                    recipe.picture(picture, step);
                }
                (Paint::Blurred, None) => continue,
                (Paint::Shadow(shadow, color), _) => {
                    let shades = shadow.shades.map(|shade| {
                        [
                            shade.centres,
                            [shade.reach, shade.steepness, shade.thickness, shade.alpha],
                        ]
                    });
                    recipe.features |= Features::SHADOW;
                    recipe.color(*color, step.alpha);
                    recipe.set("axes", &[shadow.axes]);
                    recipe.set("shades", shades.as_flattened());
                    recipe.edge(shadow.cutout);
                }
            }
            recipe.edge(step.edge);
            self.run(device, recipe, target, step.region.rects(), step.blend)?;
        }
        Ok(())
    }

    fn blur(
        &mut self,
        device: &Device,
        kawase: Kawase,
        target: Texture,
    ) -> Result<Picture<View>, RenderError> {
        let reduced = Rect::from_size(kawase.reduced_size());
        let (mut input, mut crop) = (View::from(target), kawase.area.cast_unit());
        for (index, pass) in kawase.passes().enumerate() {
            let output = self.reduced[index % 2].at_least(device, reduced.size())?;
            let map =
                Affine::scale(pass.scale, pass.scale).then_translate(crop.min.to_f64().to_vector());
            let mut recipe = Recipe::default();
            recipe.features = Features::KAWASE | Features::OPAQUE;
            recipe.mapping(map, crop, input.span);
            recipe
                .set("tap_offset", &[input.span.to_array().map(|side| narrow(pass.offset / side))]);
            device.draw_on(output)?;
            device.sample(input.texture, true);
            self.run(device, recipe, output, &[reduced.cast_unit()], Blend::Replace)?;
            (input, crop) = (output.into(), reduced);
        }
        Ok(Picture::plain(input, kawase.to_reduced(), reduced, true))
    }

    fn run(
        &mut self,
        device: &Device,
        mut recipe: Recipe,
        target: Texture,
        rects: &[Rect<DisplaySpace>],
        blend: Blend,
    ) -> Result<(), RenderError> {
        recipe.set("target_size", &[target.size.to_f32().to_array()]);
        self.programs.prepare(device, &recipe)?;
        device.fill(rects, blend);
        Ok(())
    }
}

impl Recipe {
    fn color(&mut self, [red, green, blue]: Rgb, alpha: f32) {
        // A driver may round to bytes on one path and not on another, so it is given whole ones.
        let whole = |channel: f32| (channel * alpha * 255.0).round_ties_even() / 255.0;
        self.set("color", &[[red, green, blue, 1.0].map(whole)]);
    }

    fn picture(&mut self, picture: &Picture<View>, step: &Step<'_, View>) {
        let Picture { image, to_buffer, crop, is_opaque, conversion, .. } = *picture;
        self.features |=
            if picture.is_exact_over(&step.region) { Features::EXACT } else { Features::MAPPED };
        self.features.set(Features::EXTERNAL, image.texture.is_external);
        self.features.set(Features::OPAQUE, is_opaque);
        self.mapping(to_buffer, crop, image.span);
        if step.alpha < 1.0 {
            self.features |= Features::FADED;
            self.color([1.0; 3], step.alpha);
        }
        if let Some((curve, mixer)) = conversion.linear {
            self.features |= Features::MIX_LINEAR;
            self.set("curve", &[[curve.knee, curve.slope, curve.lift, curve.gamma]]);
            self.set("linear_mixer", &mixer.0);
        }
        if let Some(mixer) = conversion.encoded {
            self.features |= Features::MIX_ENCODED;
            self.set("encoded_mixer", &mixer.0);
        }
    }

    fn mapping(
        &mut self,
        to_buffer: Affine<DisplaySpace, BufferSpace>,
        crop: Rect<BufferSpace>,
        span: SizeF<BufferSpace>,
    ) {
        let (x, y) = (1.0 / span.width, 1.0 / span.height);
        let map = to_buffer.then_scale(x, y);
        let crop = crop.to_f64().inflate(-0.5, -0.5).scale(x, y);
        self.set(
            "to_texture",
            &[[map.m11, map.m21, map.m31].map(narrow), [map.m12, map.m22, map.m32].map(narrow)],
        );
        self.set("crop", &[corners(&crop)]);
    }

    fn edge(&mut self, outline: Option<Outline>) {
        if let Some(Outline { axes, sides, centres, radii }) = outline {
            self.features |= Features::EDGE;
            self.set("axes", &[axes]);
            self.set("sides", &[sides]);
            self.set("centres", &[centres]);
            self.set("radii", &[radii]);
        }
    }
}
