"""Run pages of the manual, and rewrite the output and the pictures that they show.

    python -m studies.refresh_docs [docs/tutorials/wind_map.md ...]

A text block straight after a python block holds what that code prints. A picture is renewed if the
page's code saves a PNG under the name that the page shows. Without arguments, every page with such
output or pictures is run, and docs/map.png is remade by examples/quickstart.py.
tests/test_docs.py checks that the printed output is up to date.
"""

import argparse
import contextlib
import io
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

_LARGEST = 1100  # pixels along a side
_LINES = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(
    rf"^```python\n(?P<code>{_LINES})```$(?:\n\n```text\n(?P<output>{_LINES})```$)?", re.M
)
_PICTURE = re.compile(r"!\[[^]]*\]\(([^)]+\.png)\)")


def run(text: str, name: str, variables: dict) -> str:
    """Run a page's python blocks in the current folder, and give the page with their output."""

    def with_output(example: re.Match) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["code"], name, "exec"), variables)
        if example["output"] is None:
            return example[0]
        lines = printed.getvalue().rstrip().splitlines()
        output = "".join(line.rstrip() + "\n" for line in lines)
        return f"```python\n{example['code']}```\n\n```text\n{output}```"

    return _EXAMPLE.sub(with_output, text)


def shows_results(text: str) -> bool:
    examples = _EXAMPLE.finditer(text)
    return any(one["output"] is not None or "savefig" in one["code"] for one in examples)


def shrink(source: Path, target: Path) -> None:
    """Copy a picture with a palette, which takes about a third of the space."""
    from PIL import Image

    with Image.open(source) as image:
        image.thumbnail((_LARGEST, _LARGEST), Image.Resampling.LANCZOS)
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)


def refresh(page: Path) -> None:
    import matplotlib.pyplot as plt

    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(run(text, page.name, {}), "utf-8", newline="\n")
        plt.close("all")
        for picture in map(Path, _PICTURE.findall(text)):
            if Path(picture.name).exists():
                shrink(Path(picture.name), page.parent / picture)


def refresh_front_map() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, ROOT / "examples/quickstart.py", "--output", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        shrink(Path(folder, "levels.png"), ROOT / "docs/map.png")


def main() -> None:
    import matplotlib

    import xr_extremes as xe

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path)
    pages = parser.parse_args().pages
    matplotlib.use("agg")
    warnings.simplefilter("error", xe.ExtremesWarning)
    for page in pages or [page for page in PAGES if shows_results(page.read_text("utf-8"))]:
        refresh(page.resolve())
        print("Refreshed", page)
    if not pages:
        refresh_front_map()


if __name__ == "__main__":
    main()
