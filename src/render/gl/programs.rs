//! Shader programs, each compiled when it is first needed and with only what it needs.

use std::collections::hash_map::{Entry, HashMap};

use glow::HasContext;
use smallvec::SmallVec;

use super::device::{Device, gl};
use crate::render::RenderError;

bitflags::bitflags! {
    /// The parts of the shaders. With none of the first three, the paint is one colour.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Features: u16 {
        /// A texture, pixel for pixel.
        const EXACT = 1;
        /// A texture under any map, clamped to a crop.
        const MAPPED = 1 << 1;
        /// One pass of a blur.
        const KAWASE = 1 << 2;
        const EXTERNAL = 1 << 3;
        const OPAQUE = 1 << 4;
        const MIX_LINEAR = 1 << 5;
        const MIX_ENCODED = 1 << 6;
        const FADED = 1 << 7;
        const SHADOW = 1 << 8;
        /// Keeps what is inside an outline; of a shadow, what is outside.
        const EDGE = 1 << 9;
    }
}

/// The program that a draw needs, and its uniforms.
#[derive(Default)]
pub struct Recipe {
    pub features: Features,
    uniforms: SmallVec<[Uniform; 8]>,
}

/// A vector, or an array of them.
struct Uniform {
    name: &'static str,
    width: usize,
    values: SmallVec<[f32; 16]>,
}

impl Recipe {
    pub fn set<const N: usize>(&mut self, name: &'static str, vectors: &[[f32; N]]) {
        self.uniforms.push(Uniform { name, width: N, values: vectors.as_flattened().into() });
    }
}

#[derive(Default)]
pub struct Programs(HashMap<Features, Program>);

struct Program {
    name: glow::Program,
    locations: HashMap<&'static str, Option<glow::UniformLocation>>,
}

impl Programs {
    /// Sets GL up to draw by `recipe`.
    pub fn prepare(&mut self, device: &Device, recipe: &Recipe) -> Result<(), RenderError> {
        let program = match self.0.entry(recipe.features) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let name = link(device, recipe.features).map_err(RenderError::Failed)?;
                unknown.insert(Program { name, locations: HashMap::new() })
            }
        };
        gl!(device, use_program(Some(program.name)));
        for Uniform { name, width, values } in &recipe.uniforms {
            let find = || gl!(device, get_uniform_location(program.name, name));
            let location = program.locations.entry(name).or_insert_with(find).as_ref();
            match width {
                2 => gl!(device, uniform_2_f32_slice(location, values)),
                3 => gl!(device, uniform_3_f32_slice(location, values)),
                _ => gl!(device, uniform_4_f32_slice(location, values)),
            }
        }
        Ok(())
    }
}

fn link(device: &Device, features: Features) -> Result<glow::Program, String> {
    let defines: String =
        features.iter_names().flat_map(|(name, _)| ["#define ", name, "\n"]).collect();
    let program = gl!(device, create_program())?;
    let mut log = String::new();
    for (kind, body) in [
        (glow::VERTEX_SHADER, include_str!("vertex.glsl")),
        (glow::FRAGMENT_SHADER, include_str!("fragment.glsl")),
    ] {
        let (shader, source) =
            (gl!(device, create_shader(kind))?, format!("#version 100\n{defines}{body}"));
        log += &gl!(device, shader_source(shader, &source); compile_shader(shader); get_shader_info_log(shader));
        gl!(device, attach_shader(program, shader); delete_shader(shader));
    }
    gl!(device, bind_attrib_location(program, 0, "position"); link_program(program));
    if gl!(device, get_program_link_status(program)) {
        return Ok(program);
    }
    log += &gl!(device, get_program_info_log(program));
    gl!(device, delete_program(program));
    Err(format!("the shader for {features:?} does not compile: {}", log.trim()))
}
