// C x = T*T x − T*b for a narrow separable PSF, wholly inside the primal pass. `data` holds T*b.

// The tile and its halo on both sides.
const LINE_QUADS = TILE_THREADS + 2u * REACH_X;

var<workgroup> lines: array<vec4f, LINE_QUADS * 2u * TILE_THREADS>;

fn line_quad(site: Site, k: u32, row: u32) -> vec4f {
    return lines[(2u * site.thread.y + row) * LINE_QUADS + site.thread.x + k];
}

// Every thread of the workgroup must call this.
fn data_gradient(site: Site) -> Patch {
    let task = vec2u(thread_rank(site) % LINE_QUADS, thread_rank(site) / LINE_QUADS);
    // Left of the frame this wraps round, and so fails the same test as on the right.
    let quad = site.quad - site.thread.x + task.x - REACH_X;
    let group = (site.row - 2u * site.thread.y) / 4u + task.y;
    if task.y < TILE_THREADS / 2u && quad < frame.extent.x && group < frame.extent.y / 4u {
        let rows = blur_down(quad, group, site.channel);
        let first = 4u * task.y * LINE_QUADS + task.x;
        lines[first] = rows[0];
        lines[first + LINE_QUADS] = rows[1];
        lines[first + 2u * LINE_QUADS] = rows[2];
        lines[first + 3u * LINE_QUADS] = rows[3];
    }
    workgroupBarrier();
    if !site.inside {
        return Patch();
    }
    return blur_across(site) - Patch(data[site.index], data[site.index + frame.extent.x]);
}
