"""Fits the tables in `src/fitted` to the output of the `fit` benchmark: fit_tables.py MEASUREMENTS..."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from regression import Regression, listed
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss
from torch.nn.utils.rnn import pad_sequence

Row = dict[str, Any]

FITTED = Path(__file__).parents[1] / "src/fitted"
KERNELS = "true", "measured", "found"
GIVEN = "none", "true", "guessed"
# The evidence on a kernel ends with so many numbers on its origin and its rivals.
ON_ORIGIN = 6
# So many of the best proposals lend those to the true kernel.
LUCKY = 3
# How many times as much a dB of harm counts as a dB that is missed, and what any harm costs besides.
# Spoiling a picture that needed nothing is far worse than failing on a blurred one.
HARM_IF_WANTED, HARM_IF_BLURRED = (3.0, 2.0), (1.5, 0.3)
# A camera's file nearly always has a tone curve, though a quarter of the simulated ones have none.
SHARE_WITHOUT_CURVE = 0.25
# Drawn scenes are flatter than real ones, and would tip the balance towards total variation.
SHARE_IF_DRAWN = 0.15
# What leaving a picture alone is worth in the fit, and the more careful rule of src/fitted/blind.rs.
LEAVING, LEAST_GAIN = 0.2, 0.7
# Every so-manieth picture is kept out of the fit, to show how well it holds.
KEPT_OUT = 12
LINE = np.linspace(-8, 8, 161)


def stacked(rows: list[Row], *keys: str) -> Tensor:
    return torch.tensor(np.array([[value for key in keys for value in row[key]] for row in rows], "f4"))


def is_fitted(count: int) -> Tensor:
    return torch.arange(count) % KEPT_OUT > 0


def tell(what: str, values: Tensor, groups: list[str]) -> None:
    fitted, names = is_fitted(len(values)), np.array(groups)
    each = ", ".join(f"{group} {values[names == group].mean():.2f}" for group in sorted(set(groups)))
    print(f"{what}: {values[fitted].mean():.3f} fitted, {values[~fitted].mean():.3f} kept out; {each}")


def lucky_finds(candidates: list[Row]) -> list[Row]:
    """The true kernel, as if the best proposers had hit it. Else the judge distrusts a perfect find."""
    found = [row for row in candidates if row["evidence"] and row["source"] not in GIVEN]
    return [
        true | {"evidence": true["evidence"][:-ON_ORIGIN] + best["evidence"][-ON_ORIGIN:]}
        for true in candidates
        if true["source"] == "true" and true["evidence"]
        for best in sorted(found, key=lambda row: -row["gain"])[:LUCKY]
    ]


def fit_judge(shots: list[Row]) -> Regression:
    shots = [shot for shot in shots if shot.get("candidates")]
    rows = [
        row | {"shot": n}
        for n, shot in enumerate(shots)
        for row in shot["candidates"] + lucky_finds(shot["candidates"])
        if row["evidence"]
    ]
    evidence, gains = stacked(rows, "evidence"), torch.tensor([row["gain"] for row in rows]).clamp(-4, 12)
    owners, sources = torch.tensor([row["shot"] for row in rows]), np.array([row["source"] for row in rows])
    possible, is_sharp = (
        torch.tensor([float(shot[key]) for shot in shots])[owners] for key in ("possible", "is_sharp")
    )
    fitted, is_point = is_fitted(len(shots)), torch.tensor(sources == "none")
    is_proposed = torch.tensor(~np.isin(sources, GIVEN))
    dockets = pad_sequence(
        [((owners == n) & is_proposed).nonzero()[:, 0] for n in range(len(shots))], True, -1
    )
    is_blurred = torch.tensor([shot["group"] != "sharp" for shot in shots])[owners, None]
    harm, breach = torch.where(is_blurred, torch.tensor(HARM_IF_BLURRED), torch.tensor(HARM_IF_WANTED)).T
    worth = torch.where(gains > 0, gains, harm * gains - breach * (-gains / 0.3).clamp(max=1))

    def with_leaving(values: Tensor, leaving: float) -> Tensor:
        return torch.cat(
            [torch.where(dockets >= 0, values[dockets], -1e3), torch.full((len(dockets), 1), leaving)], 1
        )

    def loss(predicted: Tensor) -> Tensor:
        gain, shortfall, sharpness = predicted.T
        misses = smooth_l1_loss(gain, gains, reduction="none") + 0.5 * smooth_l1_loss(
            shortfall, (possible - gains).clamp(0, 8), reduction="none"
        )
        verdicts = binary_cross_entropy_with_logits(sharpness, is_sharp, reduction="none")
        chosen = ((with_leaving(gain, LEAVING) / 0.35).softmax(1) * with_leaving(worth, 0)).sum(1)
        return (
            misses[fitted[owners]].mean()
            + 1.5 * verdicts[fitted[owners] & is_point].mean()
            - 2 * chosen[fitted].mean()
        )

    judge = Regression.averaged(evidence, 32, 3, loss, 2e-3)
    choices = with_leaving(judge(evidence)[:, 0], LEAST_GAIN).argmax(1, True)
    got, groups = (
        with_leaving(gains, 0).gather(1, choices)[:, 0],
        ["sharp" if shot["group"] == "sharp" else shot["name"].split(", ")[1].split()[0] for shot in shots],
    )
    tell("gain of the judge's choice", got, groups)
    tell("its loss to the best proposal", with_leaving(gains, 0).amax(1) - got, groups)
    tell("its loss to the true kernel", torch.tensor([shot["possible"] for shot in shots]) - got, groups)
    tell("share that is harmed", (got < -0.3).float(), groups)
    tell("share that is left alone", (got == 0).float(), groups)
    judge.write(
        FITTED / "judge.rs",
        "JUDGE",
        "A kernel's gain and its shortfall in dB, and the log odds that the picture is sharp.",
    )
    return judge


def fit_curves(rows: list[Row]) -> None:
    rows = [row for row in rows if row["on_light"] and row["curves"]]
    evidence, scores = stacked(rows, "on_light"), stacked(rows, "curves")
    gains, fitted = (scores - scores[:, :1]).clamp(-6, 6), is_fitted(len(rows))

    is_odd = torch.tensor(
        [
            row["is_developed"] and int(row_gains.argmax()) == 0
            for row, row_gains in zip(rows, gains, strict=True)
        ]
    )
    shares = torch.where(is_odd, SHARE_WITHOUT_CURVE, 1)

    def loss(predicted: Tensor) -> Tensor:
        odds = torch.cat([torch.zeros(len(rows), 1), predicted], 1) / 0.3
        regret = gains.amax(1) - (odds.softmax(1) * gains).sum(1)
        misses = smooth_l1_loss(predicted, gains[:, 1:], reduction="none").mean(1)
        return (shares * (regret + 0.3 * misses))[fitted].mean()

    curves = Regression.averaged(evidence, 16, 2, loss, 1e-3)
    choices = torch.cat([torch.zeros(len(rows), 1), curves(evidence)], 1).argmax(1, True)
    tell(
        "loss to the best curve",
        scores.amax(1) - scores.gather(1, choices)[:, 0],
        [row["group"] for row in rows],
    )
    curves.write(
        FITTED / "curves.rs",
        "CURVES",
        "The gain in dB from undoing the sRGB curve, and from undoing a camera's.",
    )


def shortfalls(points: list[list[float]]) -> Tensor:
    """From the best score along a line: by parabolas between the measured points, and growing beyond."""
    places, scores = np.array(sorted(points)).T
    inside = LINE.clip(places[0], places[-1])
    nearest = np.abs(inside[:, None] - places[1:-1]).argmin(1)
    parabolas = np.array(
        [np.polyfit(places[n : n + 3], scores[n : n + 3], 2) for n in range(len(places) - 2)]
    )[nearest]
    slopes = (2 * parabolas[:, 0] * inside + parabolas[:, 1]) * (LINE - inside)
    line = (
        (parabolas * inside[:, None] ** [2, 1, 0]).sum(1) + slopes.clip(max=0) - 0.05 * (LINE - inside) ** 2
    )
    return torch.tensor(line.max() - line).float()


class Weights:
    """What each picture loses with any two weights."""

    def __init__(self, rows: list[Row]) -> None:
        self.fitted, self.groups = is_fitted(len(rows)), [row["group"] for row in rows]
        self.strengths = torch.stack([shortfalls(row["strengths"]) for row in rows])
        shares = torch.tensor([SHARE_IF_DRAWN if row["is_drawn"] else 1 for row in rows])
        self.balances = shares[:, None] * torch.stack([shortfalls(row["balances"]) for row in rows])

    def losses(self, logarithms: Tensor) -> Tensor:
        def along(lines: Tensor, places: Tensor) -> Tensor:
            at = ((places - LINE[0]) / (LINE[1] - LINE[0])).clamp(0, len(LINE) - 1.001)[:, None]
            return torch.lerp(lines.gather(1, at.long()), lines.gather(1, at.long() + 1), at.frac())[:, 0]

        return along(self.strengths, logarithms.logsumexp(1)) + along(self.balances, logarithms.diff()[:, 0])

    def loss(self, logarithms: Tensor) -> Tensor:
        losses = self.losses(logarithms)[self.fitted]
        return (losses + 0.3 * losses.clamp(max=3) * losses).mean()


def fit_weights(rows: list[Row], judge: Regression) -> None:
    clean = [row for row in rows if row["group"] not in (*KERNELS, "night", "damaged")]
    evidence, weights = stacked(clean, "on_mix"), Weights(clean)
    mix = Regression(evidence, 0, 2)
    mix.fit(evidence, weights.loss, 2e-3)
    tell(
        "clean cases' loss to the best weights, with no allowance",
        weights.losses(mix(evidence)),
        weights.groups,
    )
    usual = listed(evidence.median(0).values)
    more = "/// The features of a picture that is too small to show its own.\n#[rustfmt::skip]\n"
    more += f"pub const USUAL: [f32; {evidence.shape[1]}] = {usual};\n\n"
    mix.write(
        FITTED / "mix.rs",
        "MIX",
        "The logarithms of the TV and Hessian weights over the best pure TV weight.",
        more,
    )

    rows = [row for row in rows if row["on_allowance"]]
    evidence = torch.cat(
        [stacked(rows, "on_allowance", "on_kernel"), judge(stacked(rows, "on_kernel"))[:, :2]], 1
    )
    start, weights = mix(stacked(rows, "on_mix")), Weights(rows)
    allowance = Regression.averaged(evidence, 16, 2, lambda more: weights.loss(start + more), 5e-3)
    tell("loss to the best weights, with no allowance", weights.losses(start), weights.groups)
    tell("loss to the best weights", weights.losses(start + allowance(evidence)), weights.groups)
    allowance.write(
        FITTED / "allowance.rs", "ALLOWANCE", "The logarithms of the factors on the TV and Hessian weights."
    )


def main(paths: list[Path]) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    pictures = sorted(
        (json.loads(line) for path in paths for line in path.read_text().splitlines()),
        key=lambda row: row["name"],
    )
    rows = [
        picture["weights"] | {key: picture.get(key, False) for key in ("group", "is_developed", "is_drawn")}
        for picture in pictures
        if picture["weights"]
    ]
    print(len(pictures), "pictures")
    judge = fit_judge(pictures)
    fit_curves(rows)
    fit_weights(rows, judge)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main([Path(argument) for argument in sys.argv[1:]])
