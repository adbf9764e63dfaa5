// C x for any other PSF: earlier passes have left it in `data`.

fn data_gradient(site: Site) -> Patch {
    return Patch(data[site.index], data[site.index + frame.extent.x]);
}
