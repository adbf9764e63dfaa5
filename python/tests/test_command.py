"""The package and the command are one product."""

import re

import nfb_gpu
import numpy as np
import pytest
from conftest import disk, rms, run_command, shot
from nfb_gpu._keywords import DeblurKeywords, DenoiseKeywords

CASES = [
    ("deblur", "--kernel=disk:2", {"psf": "disk:2"}),
    (
        "deblur",
        "--kernel=disk:2 --strength=3 --linear-light",
        {"psf": "disk:2", "strength": 3, "linear_light": True},
    ),
    ("deblur", "--kernel=avg3 --schedule=alpha2", {"psf": "avg3", "schedule": "alpha2"}),
    (
        "deblur",
        "--kernel=avg3 --preset=paper --schedule=none --relax=0.95psi --tol=0 --max-iter=40",
        {
            "psf": "avg3",
            "preset": "paper",
            "schedule": "none",
            "relax": "0.95psi",
            "tol": 0,
            "max_iter": np.int8(40),
        },
    ),
    ("deblur", "--kernel=disk:2 --tv-weight=0.001", {"psf": "disk:2", "tv_weight": 1e-3}),
    ("deblur", "--kernel=disk:2 --refine=off", {"psf": "disk:2", "refine": "off"}),
    ("denoise", "--noise=0.02 --device=reference", {"noise": 0.02, "device": "reference"}),
]


@pytest.mark.parametrize(("verb", "flags", "keywords"), CASES)
def test_the_picture_and_the_report_are_the_commands(command, grey, colour, verb, flags, keywords):
    for array, channel_axis in [(grey, None), (colour, -1), ((255 * grey).astype(np.uint8), None)]:
        expected, report = command(verb, array, *flags.split())
        result = getattr(nfb_gpu, verb)(array, channel_axis=channel_axis, **keywords)
        assert (result.image.dtype, result.image.shape) == (np.float32, array.shape)
        np.testing.assert_allclose(result.image, expected, rtol=0, atol=1e-5 * array.max())
        assert result.report.keys() == report.keys() - {"input", "output"}
        assert all(value == report[key] for key, value in result.report.items() if "seconds" not in key)
        assert result.trace["iteration"].max() == report["iterations"]


def test_both_find_the_same_blur(command):
    observed, sharp = shot(200, 200, disk(4))
    expected, report = command("deblur", observed)
    result = nfb_gpu.deblur(observed)
    np.testing.assert_allclose(result.image, expected, rtol=0, atol=1e-5)
    assert result.report["kernel"] == report["kernel"] and report["kernel"].startswith("disk:")
    assert rms(result.image, sharp) < 0.7 * rms(observed, sharp)
    np.testing.assert_array_equal(nfb_gpu.estimate_psf(observed, "disk"), result.psf)


def test_every_setting_is_a_keyword():
    files = "output format depth skip_existing reference report trace plot quiet help save_kernel preview"
    named = {"kernel", "optics", "mask", "strength", "device", *files.split()}
    for verb, keywords in [("deblur", DeblurKeywords), ("denoise", DenoiseKeywords)]:
        flags = re.findall(
            r"^ +(?:-\w, )?--([\w-]+)(?: <.*>)?(?:$|  )", run_command(verb, "--help").stdout, re.M
        )
        assert {flag.replace("-", "_") for flag in flags} - named == set(keywords.__annotations__)


@pytest.mark.parametrize(
    "keywords", [{"strength": -1}, {"kernel": "wobble"}, {"schedule": "fast"}, {"kernel": "absent.png"}]
)
def test_errors_have_the_commands_words(grey, keywords):
    refusal = run_command("deblur", "absent.png", *(f"--{name}={value}" for name, value in keywords.items()))
    keywords = dict(keywords)
    with pytest.raises(ValueError) as raised:
        nfb_gpu.deblur(grey, keywords.pop("kernel", None), **keywords)
    assert refusal.returncode != 0 and f"error: {raised.value}" in refusal.stderr
