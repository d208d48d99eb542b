// Every kind of step. The names of `Features` choose the parts that are compiled, and the
// arithmetic is explained where the CPU does it: outline.rs, shadow.rs, color.rs and kawase.rs.
//
// Positions come from gl_FragCoord, which does not depend on how a region is cut into triangles.
// Only EXACT interpolates, where an error is far too small to pick another texel.

#ifdef EXTERNAL
#extension GL_OES_EGL_image_external : require
#define SAMPLER samplerExternalOES
#else
#define SAMPLER sampler2D
#endif

#ifdef GL_FRAGMENT_PRECISION_HIGH
#define PRECISION highp
#else
#define PRECISION mediump
#endif
precision PRECISION float;

// Premultiplied. With a texture, the layer's alpha four times.
uniform vec4 color;
// At a sampler's default precision llvmpipe goes through half floats, which is four times slower.
uniform PRECISION SAMPLER image;

#ifdef EXACT
varying vec2 texture_position;
#endif

#if defined(MAPPED) || defined(KAWASE)
uniform vec3 to_texture[2];
// The centres of the first and the last texel that may be read.
uniform vec4 crop;
uniform vec2 tap_offset;

vec2 mapped_position() {
    vec3 point = vec3(gl_FragCoord.xy, 1.0);
    return vec2(dot(to_texture[0], point), dot(to_texture[1], point));
}

vec4 tap(vec2 at) {
    return texture2D(image, clamp(at, crop.xy, crop.zw));
}
#endif

#if defined(EDGE) || defined(SHADOW)
uniform vec4 axes;
uniform vec4 sides;
uniform vec4 centres;
uniform vec2 radii;

vec2 side_position() {
    return vec2(dot(axes.xy, gl_FragCoord.xy), dot(axes.zw, gl_FragCoord.xy));
}

vec2 beyond(vec4 rect, vec2 at) {
    return max(rect.xy - at, at - rect.zw);
}

float coverage(vec2 at) {
    vec2 from_low = clamp(at - sides.xy + 0.5, 0.0, 1.0);
    vec2 from_high = clamp(sides.zw - at + 0.5, 0.0, 1.0);
    vec2 between = max(from_low + from_high - 1.0, 0.0);
    vec2 outside = beyond(centres, at);
    vec2 scaled = max(outside, 0.0) / radii;
    float size = length(scaled);
    float inside = (1.0 - size) * size / max(length(scaled / radii), 1e-12);
    float arc = min(outside.x, outside.y) > 0.0 ? clamp(inside + 0.5, 0.0, 1.0) : 1.0;
    return min(between.x * between.y, arc);
}
#endif

#ifdef SHADOW
// For each shade, its centres, and then its reach, steepness, thickness and alpha.
uniform vec4 shades[4];

float shade(vec4 rect, vec4 form, vec2 at) {
    vec2 outside = beyond(rect, at);
    float away = length(max(outside, 0.0)) + min(max(outside.x, outside.y), 0.0);
    float depth = (form.x - away) * form.y;
    vec2 t = clamp(vec2(depth, depth - form.z), 0.0, 1.0);
    vec2 eased = t * t * t * (t * (t * 6.0 - 15.0) + 10.0);
    return form.w * (eased.x - eased.y);
}
#endif

#if defined(MIX_LINEAR) || defined(MIX_ENCODED)
// Knee, slope, lift and gamma.
uniform vec4 curve;
uniform vec4 linear_mixer[3];
uniform vec4 encoded_mixer[3];

vec3 mixed(vec4 red, vec4 green, vec4 blue, vec3 rgb) {
    vec4 column = vec4(rgb, 1.0);
    return clamp(vec3(dot(red, column), dot(green, column), dot(blue, column)), 0.0, 1.0);
}

vec4 converted(vec4 pixel) {
    vec3 rgb = min(pixel.rgb / max(pixel.a, 1.0 / 255.0), 1.0);
#ifdef MIX_LINEAR
    vec3 curved = pow((rgb + curve.z) / (1.0 + curve.z), vec3(curve.w));
    rgb = mix(curved, rgb / curve.y, step(rgb, curve.xxx));
    rgb = mixed(linear_mixer[0], linear_mixer[1], linear_mixer[2], rgb);
    rgb = mix(1.055 * pow(rgb, vec3(1.0 / 2.4)) - 0.055, rgb * 12.92, step(rgb, vec3(0.0031308)));
#endif
#ifdef MIX_ENCODED
    rgb = mixed(encoded_mixer[0], encoded_mixer[1], encoded_mixer[2], rgb);
#endif
    return vec4(rgb * pixel.a, pixel.a);
}
#endif

void main() {
#if defined(EXACT)
    vec4 pixel = texture2D(image, texture_position);
#elif defined(MAPPED)
    vec4 pixel = tap(mapped_position());
#elif defined(KAWASE)
    vec2 at = mapped_position();
    vec2 other = vec2(tap_offset.x, -tap_offset.y);
    vec4 pixel = tap(at) + tap(at - tap_offset) + tap(at + tap_offset) + tap(at - other) + tap(at + other);
    pixel /= 5.0;
#else
    vec4 pixel = color;
#endif

#ifdef OPAQUE
    // If alpha is simply assigned, the fast path of Mesa 22's llvmpipe swaps red and blue.
    pixel = max(pixel, vec4(0.0, 0.0, 0.0, 1.0));
#endif
#if defined(MIX_LINEAR) || defined(MIX_ENCODED)
    pixel = converted(pixel);
#endif
#ifdef FADED
    pixel *= color;
#endif

#if defined(SHADOW)
    vec2 point = side_position();
    float ambient = shade(shades[0], shades[1], point);
    float spot = shade(shades[2], shades[3], point);
    pixel *= ambient + spot - ambient * spot;
#ifdef EDGE
    pixel *= clamp((1.0 - coverage(point)) * 4.0, 0.0, 1.0);
#endif
#elif defined(EDGE)
    pixel *= coverage(side_position());
#endif
    gl_FragColor = pixel;
}
