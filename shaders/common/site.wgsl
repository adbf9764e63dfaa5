// How the fused passes share out the frame: a workgroup of 16×16 threads takes a tile of 64×32 pixels,
// and each thread a patch of two rows of one quad.

alias Patch = mat2x4f;

const TILE_THREADS = 16u;

struct Site {
    thread: vec2u,
    quad: u32,
    row: u32,
    channel: u32,
    // Threads beyond the plane stay for the barriers. They read the first patch and write nothing.
    inside: bool,
    index: u32,
}

fn locate(tile: vec3u, thread: vec2u) -> Site {
    let quad = tile.x * TILE_THREADS + thread.x;
    let row = 2u * (tile.y * TILE_THREADS + thread.y);
    let inside = quad < frame.extent.x && row < frame.extent.y;
    return Site(thread, quad, row, tile.z, inside, select(0u, quad_index(quad, row, tile.z), inside));
}

fn thread_rank(site: Site) -> u32 {
    return site.thread.y * TILE_THREADS + site.thread.x;
}
