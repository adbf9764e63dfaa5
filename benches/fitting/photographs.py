"""Copy scikit-image's sample photographs into FOLDER/fitting, FOLDER/held-out and FOLDER/manual.

The constants of the automatic weights, steps and stop were fitted on the first group alone.
"""

import shutil
import sys
from importlib.resources import files
from pathlib import Path

GROUPS = {
    "fitting": "brick.png camera.png coffee.png gravel.png ihc.png moon.png motorcycle_left.png rocket.jpg",
    "held-out": "astronaut.png chelsea.png coins.png grass.png hubble_deep_field.jpg text.png",
    "manual": "clock_motion.png",
}


def main(folder: Path) -> None:
    samples = Path(str(files("skimage"))) / "data"
    for group, names in GROUPS.items():
        (folder / group).mkdir(parents=True, exist_ok=True)
        for name in names.split():
            shutil.copy(samples / name, folder / group)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
