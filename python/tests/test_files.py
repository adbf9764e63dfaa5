"""The command on files that tifffile, astropy and libheif write, with its outputs read back by them."""

import gzip
import json
import os
import re
import struct

import numpy as np
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from conftest import disk, rms, run_command, shot
from PIL import Image

# With no prior and no blur the picture itself is the minimum.
UNCHANGED = ("denoise", "--tv-weight=0")


@pytest.fixture
def through(tmp_path):
    """Runs the command on one file in the folder, and returns its output and its report."""

    def run(name, output, verb="deblur", flag="--kernel=disk:2", *flags):
        done = run_command(verb, tmp_path / name, "-o", tmp_path / output, "--report", "-", flag, *flags)
        assert done.returncode == 0, done.stderr
        return tmp_path / output, json.loads(done.stdout)

    return run


def counts(*frames, peak=30_000, dtype="u2"):
    planes = [peak * shot(48, 56, disk(2), seed)[0] for seed in range(np.prod(frames, dtype=int))]
    return np.reshape(planes, (*frames, 48, 56)).astype(dtype)


def said(report):
    return " ".join(report["warnings"])


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u2", "f4"])
@pytest.mark.parametrize(
    "layout",
    [
        {"imagej": True, "metadata": {"axes": "ZCYX", "spacing": 0.3, "unit": "um"}},
        {"ome": True, "metadata": {"axes": "CTYX", "PhysicalSizeX": 0.1}, "tile": (16, 32)},
        {"metadata": {"axes": "TCYX"}, "compression": "zlib", "bigtiff": True},
    ],
)
def test_a_tiff_stack_keeps_its_values_axes_and_type(tmp_path, through, layout, dtype):
    stack = counts(3, 2, peak=200, dtype=dtype)
    tifffile.imwrite(tmp_path / "in.tif", stack, **layout)
    with tifffile.TiffFile(through("in.tif", "out.tif", *UNCHANGED)[0]) as out:
        assert (out.series[0].axes, out.series[0].dtype.name) == (
            layout["metadata"]["axes"],
            stack.dtype.name,
        )
        np.testing.assert_allclose(out.asarray(), stack, atol=1e-3)


def test_each_ome_series_keeps_its_type_and_labels_are_only_copied(tmp_path, through):
    y, x = np.mgrid[:40, :40]
    regions = ((1 + y // 8 * 5 + x // 8) * (y % 8 > 0) * (x % 8 > 0)).astype("u4")
    series = {
        "cells": counts(2),
        "DAPI label": (30 * np.exp(-((y - 20) ** 2 + (x - 20) ** 2) / 150)).astype("u1"),
        "nuclei": 1000 * regions,
        "cell_masks": counts(peak=200, dtype="u1"),
    }
    with tifffile.TiffWriter(tmp_path / "in.ome.tif") as file:
        for name, array in series.items():
            file.write(array, metadata={"Name": name})
    for depth, types in [((), "uint16 uint8"), (("--depth=float",), "float float")]:
        path, report = through("in.ome.tif", "out.ome.tif", "deblur", "--kernel=disk:2", *depth)
        with tifffile.TiffFile(path) as out:
            assert re.findall(r' Type="(\w+)"', out.ome_metadata) == [*types.split(), "uint32", "uint8"]
            are_same = [np.array_equal(own.asarray(), series[own.name]) for own in out.series]
        assert are_same == [False, False, True, True] and "series 3 holds labels" in said(report)


def test_series_of_different_types_are_each_scaled_to_a_new_depth(tmp_path, through):
    with tifffile.TiffWriter(tmp_path / "in.ome.tif") as file:
        file.write(counts(dtype="f4"))
        file.write(counts(peak=200, dtype="u1"))
    with tifffile.TiffFile(through("in.ome.tif", "out.ome.tif", *UNCHANGED, "--depth=16")[0]) as out:
        np.testing.assert_allclose(out.series[0].asarray(), counts(), atol=1)
        np.testing.assert_array_equal(out.series[1].asarray(), 257 * counts(peak=200))


@pytest.mark.parametrize("frames", [(), (2,)])
def test_a_description_is_kept_beside_tifffiles_own(tmp_path, through, frames):
    tifffile.imwrite(tmp_path / "in.tif", counts(*frames), description="my notes")
    through("in.tif", "once.tif", *UNCHANGED)
    with tifffile.TiffFile(through("once.tif", "twice.tif", *UNCHANGED)[0]) as out:
        assert "my notes" in (out.pages[0].description, out.pages[0].description1)
        assert out.is_shaped == bool(frames)


def test_a_no_data_value_that_no_sample_can_take_marks_none(tmp_path, through):
    ground = np.arange(64, dtype="u1").reshape(8, 8)
    tifffile.imwrite(tmp_path / "in.tif", ground, extratags=[(42113, "s", 0, "-9999")])
    np.testing.assert_array_equal(tifffile.imread(through("in.tif", "out.tif", *UNCHANGED)[0]), ground)


@pytest.mark.parametrize("place", [0, 1])
def test_ome_pages_are_numbered_anew_when_a_thumbnail_is_dropped(tmp_path, through, place):
    stack, numbers = counts(2), [number for number in range(3) if number != place]
    planes = "".join(f'<ome:TiffData FirstT="{time}" IFD="{number}"/>' for time, number in enumerate(numbers))
    xml = (
        '<?xml version="1.0"?><ome:OME xmlns:ome="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        '<ome:Image ID="Image:0"><ome:Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="56" '
        f'SizeY="48" SizeZ="1" SizeC="1" SizeT="2">{planes}</ome:Pixels></ome:Image></ome:OME>'
    )
    pages = list(stack)
    pages.insert(place, stack[0, ::8, ::8])
    with tifffile.TiffWriter(tmp_path / "in.tif", ome=False) as file:
        for number, page in enumerate(pages):
            description = None if number else xml
            file.write(page, subfiletype=int(number == place), description=description, metadata=None)
    path, report = through("in.tif", "out.tif", *UNCHANGED)
    with tifffile.TiffFile(path) as out:
        assert out.series[0].axes == "TYX" and "thumbnail" in said(report)
        np.testing.assert_array_equal(out.asarray(), stack)


def test_a_metamorph_stack_becomes_an_imagej_one(tmp_path, through):
    stack, start = counts(3), 8
    after = start + stack.nbytes
    planes = struct.pack("<6I", 1, 2, 2459000, 0, 2459000, 0) * 3
    settings = struct.pack("<8I", 3, 1, 4, after + 104, 5, after + 104, 6, after + 112)
    values = planes + settings + struct.pack("<3I", 13, 100, 3) + b"um\0\0" + b"Exposure: 5 ms\0\0"
    fields = [(256, 4, 1, 56), (257, 4, 1, 48), (258, 3, 1, 16), (262, 3, 1, 1), (270, 2, 15, after + 120)]
    fields += [(273, 4, 1, start), (278, 4, 1, 48), (279, 4, 1, stack[0].nbytes)]
    fields += [(33628, 4, 4, after + 72), (33629, 5, 3, after)]
    directory = struct.pack("<H", len(fields)) + b"".join(struct.pack("<HHII", *field) for field in fields)
    head = b"II*\0" + struct.pack("<I", after + len(values))
    (tmp_path / "in.stk").write_bytes(head + stack.tobytes() + values + directory + bytes(4))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "in.stk"), stack)

    path, report = through("in.stk", "out.tif", *UNCHANGED)
    with tifffile.TiffFile(path) as out:
        np.testing.assert_array_equal(out.asarray(), stack)
        assert (out.series[0].axes, out.imagej_metadata["spacing"]) == ("ZYX", 0.5)
        assert 1 / out.pages[0].resolution[0] == pytest.approx(0.13)
        assert out.imagej_metadata["Info"] == "Exposure: 5 ms" and "MetaMorph" in said(report)


@pytest.mark.parametrize("order", "<>")
def test_private_tags_are_kept_or_their_loss_is_said(tmp_path, through, order):
    tags = [
        (34682, "s", 0, "[Scan]\r\nPixelWidth=3.4e-009\r\n"),
        (65000, "d", 2, (0.5, -7)),
        (65001, "h", 1, -3),
    ]
    tifffile.imwrite(tmp_path / "in.tif", counts(), byteorder=order, extratags=tags, metadata=None)
    with tifffile.TiffFile(through("in.tif", "out.tif")[0]) as out:
        assert out.fei_metadata["Scan"]["PixelWidth"] == 3.4e-9
        assert [out.pages[0].tags[tag].value for tag in (65000, 65001)] == [(0.5, -7), -3]
    assert "34682, 65000, 65001" in said(through("in.tif", "out.png")[1])


@pytest.mark.parametrize(("dtype", "no_data"), [("f4", -9999), ("f4", -3.4e38), ("i2", -32768), ("u2", 0)])
def test_a_geotiff_keeps_its_place_and_its_gaps(tmp_path, through, dtype, no_data):
    # The darkest ground is restored to zero, and must not turn into a gap.
    ground, hole = (counts(dtype="f4") - 8000).clip(1).round(), np.zeros((48, 56), bool)
    hole[20:26, 20:30] = True
    tags = [
        (33550, "d", 3, (10, 10, 0)),
        (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0)),
        (42113, "s", 0, str(no_data)),
    ]
    tags.append((34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633)))
    tifffile.imwrite(tmp_path / "in.tif", np.where(hole, no_data, ground).astype(dtype), extratags=tags)
    tifffile.imwrite(tmp_path / "nan.tif", np.where(hole, np.nan, ground))
    with tifffile.TiffFile(through("in.tif", "out.tif")[0]) as out:
        assert out.geotiff_metadata["ModelTiepoint"][3] == 5e5
        np.testing.assert_array_equal(out.asarray() == np.array(no_data, dtype), hole)
        assert rms(out.asarray()[~hole], tifffile.imread(through("nan.tif", "o.tif")[0])[~hole]) < 100


def test_pillow_reads_the_xmp_of_every_output(tmp_path, through):
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">harbour</x:xmpmeta>'
    Image.fromarray(counts(peak=250, dtype="u1")).convert("RGB").save(tmp_path / "in.jpg", xmp=xmp)
    for extension in ["jpg", "png", "tif", "webp"]:
        with Image.open(through("in.jpg", f"out.{extension}")[0]) as out:
            assert (out.info["xmp"], np.asarray(out).shape) == (xmp, (48, 56, 3))


@pytest.mark.parametrize("method", ["RICE_1", "GZIP_1", "GZIP_2", "NOCOMPRESS"])
@pytest.mark.parametrize(
    ("dtype", "keywords"),
    [
        ("u1", {}),
        ("u2", {"tile_shape": (1, 20, 30)}),
        ("i4", {"tile_shape": (3, 48, 9)}),
        ("f4", {"quantize_method": -1}),
        ("f4", {"quantize_method": 1, "dither_seed": 9999, "tile_shape": (4, 48, 56)}),
        ("f8", {"quantize_method": 2, "dither_seed": 7}),
    ],
)
def test_a_compressed_fits_image_is_read_as_astropy_reads_it(tmp_path, through, method, dtype, keywords):
    cube = counts(4, peak=250 if dtype == "u1" else 60_000, dtype=dtype)
    # A flat row cannot be rounded, and so is stored in another way.
    cube[1, 5], cube[2, 7, 7] = 100, 0
    if cube.dtype.kind == "f":
        cube[0, 3, 3] = np.nan
    image = fits.CompImageHDU(cube, fits.Header({"OBJECT": "M 1"}), "SCI", method, **keywords)
    mask = fits.CompImageHDU((cube[0] > 100).astype("u1"), name="DQ", compression_type="PLIO_1")
    fits.HDUList([fits.PrimaryHDU(), image, mask]).writeto(tmp_path / "in.fits.fz")
    with (
        fits.open(tmp_path / "in.fits.fz") as given,
        fits.open(through("in.fits.fz", "o.fits", *UNCHANGED)[0]) as out,
    ):
        out.verify("exception")
        # Rounding can take the zero below the solver's floor.
        np.testing.assert_allclose(out["SCI"].data, given["SCI"].data.clip(0), atol=0.05)
        np.testing.assert_array_equal(out["DQ"].data, given["DQ"].data)
        assert out["SCI"].header["OBJECT"] == "M 1" and isinstance(out["DQ"], fits.CompImageHDU)


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "i8", "f4", "f8"])
def test_a_fits_file_keeps_its_values_and_its_other_parts(tmp_path, through, dtype):
    planes = counts(2, peak=250, dtype=dtype)
    table = fits.BinTableHDU.from_columns([fits.Column("runs", "PJ()", array=[[1, 2], [3]])])
    images = [fits.ImageHDU(plane, name="SCI", ver=number + 1) for number, plane in enumerate(planes)]
    fits.HDUList([fits.PrimaryHDU(), images[0], table, images[1]]).writeto(
        tmp_path / "in.fits", checksum=True
    )
    (tmp_path / "in.fits.gz").write_bytes(gzip.compress((tmp_path / "in.fits").read_bytes()))
    for name in ["in.fits", "in.fits.gz"]:
        path, report = through(name, "out.fits", *UNCHANGED)
        with fits.open(path, checksum=True) as out:
            out.verify("exception")
            np.testing.assert_allclose([out[1].data, out[3].data], planes, atol=1e-3)
            assert out[2].data["runs"][0].tolist() == [1, 2] and "CHECKSUM" in said(report)


@pytest.mark.parametrize(
    ("mode", "shape", "keywords"),
    [
        ("RGB", (64, 96), {"quality": 50}),
        ("RGB", (75, 131), {"quality": 90, "chroma": 422}),
        ("RGB", (64, 96), {"quality": -1, "chroma": 444, "matrix_coefficients": 0}),
        ("RGB", (200, 300), {"tile_size": 128}),
        ("RGB", (64, 96), {"orientation": 6}),
        ("RGB;16", (64, 96), {"chroma": 444}),
        ("RGBA", (64, 96), {}),
        ("L", (64, 96), {}),
    ],
)
def test_heic_is_read_as_libheif_reads_it(tmp_path, mode, shape, keywords):
    channels, dtype = len(mode.removesuffix(";16")), np.dtype("u2" if "16" in mode else "u1")
    planes = [shot(*shape, disk(3), seed)[0] for seed in range(channels)]
    # The two interpolate halved colour in their own ways, so it changes less than brightness does.
    planes = [0.8 * planes[0] + 0.2 * plane for plane in planes]
    pixels, exif = (np.iinfo(dtype).max * np.dstack(planes)).astype(dtype), Image.Exif()
    exif[274] = keywords.get("orientation", 1)
    picture = pillow_heif.from_bytes(mode, shape[::-1], pixels.tobytes())
    if has_second := mode == "L":
        picture.add_frombytes(mode, shape[::-1], pixels[::-1].tobytes())
    picture.save(tmp_path / "in.heic", exif=exif.tobytes(), **keywords)
    done = run_command(*UNCHANGED, tmp_path / "in.heic", "-o", tmp_path / "out.npy")
    if "--features heic" in done.stderr and not os.environ.get("NFB_REQUIRE_HEIC"):
        pytest.skip("built without the heic feature")
    assert done.returncode == 0 and ("other pictures" in done.stderr) == has_second, done.stderr
    expected = np.asarray(pillow_heif.open_heif(tmp_path / "in.heic", convert_hdr_to_8bit=False))
    assert rms(np.load(tmp_path / "out.npy"), expected / np.iinfo(dtype).max) < 1.2 / 255
