import re
import shlex

import pytest

from studies.refresh_docs import PAGES, ROOT, run
from xr_extremes.cli import parser

TEXTS = {
    page.relative_to(ROOT).as_posix().removeprefix("docs/"): text
    for page in PAGES
    if "\n```python\n" in (text := page.read_text("utf-8"))
}


@pytest.mark.parametrize("page", TEXTS)
def test_the_code_prints_what_the_page_shows_without_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    fresh = run(TEXTS[page], page, names)
    assert fresh == TEXTS[page], "run `python -m studies.refresh_docs`, and reread the page's text"
    assert "xe" in names or "xr_extremes" in names


def test_only_the_output_straight_after_code_is_renewed():
    page = (
        "```python\nx = 2\nprint('not shown')\n```\n\nWords.\n\n```text\nkept\n```\n\n"
        "```python\nprint(x + 1, ' ')\n```\n\n```text\nstale\n```\n"
    )
    assert run(page, "page", {}) == page.replace("stale", "3")


def test_the_commands_of_the_tutorials_are_understood():
    tutorials = "".join(text for page, text in TEXTS.items() if page.startswith("tutorials/"))
    lines = re.findall(r"^xr-extremes (.*)", tutorials, re.M)
    assert {parser.parse(shlex.split(line)).command for line in lines} == {"levels", "report"}
