// C x = T*T x − T*b for a separable PSF too wide for workgroup memory. `data` holds T*b, and after it the
// planes that the `blur_down` pass wrote.

fn line_quad(site: Site, k: u32, row: u32) -> vec4f {
    return data[site.index + quad_index(k, row, CHANNELS) - REACH_X];
}

fn data_gradient(site: Site) -> Patch {
    if !site.inside {
        return Patch();
    }
    return blur_across(site) - Patch(data[site.index], data[site.index + frame.extent.x]);
}
