// In the target's pixels. Its first row is at y = 0 to GL too, so nothing is ever flipped.
attribute vec2 position;
uniform vec2 target_size;

#ifdef EXACT
uniform vec3 to_texture[2];
varying vec2 texture_position;
#endif

void main() {
    gl_Position = vec4(position / target_size * 2.0 - 1.0, 0.0, 1.0);
#ifdef EXACT
    vec3 point = vec3(position, 1.0);
    texture_position = vec2(dot(to_texture[0], point), dot(to_texture[1], point));
#endif
}
