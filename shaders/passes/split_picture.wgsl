// After Douglas–Rachford's loop: takes x out of the plane that it shares with T x.

@group(0) @binding(5) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(15) var<storage, read> spectrum: array<vec2f>;

@compute @workgroup_size(TILE.x, TILE.y)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < splitting.grid) {
        iterate[grid_index(id.xy, id.z)] = spectrum[grid_index(id.xy, id.z)].x;
    }
}
