"""Runs the code on the pages that a newcomer follows. It needs the R and Python packages installed."""

import json
import os
import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *(f"docs/{name}.md" for name in ("tutorial", "from-jags", "r", "python", "gallery"))]
RUNNERS = {"sh": ["bash", "-eu"], "r": ["Rscript"], "python": [sys.executable, "-W", "error::UserWarning"]}
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(arguments, folder, may_warn=False):
    done = subprocess.run(arguments, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert may_warn or "warning" not in done.stderr.lower(), done.stderr
    return done.stdout


def lay_out(folder):
    for name in ("examples", "benches"):
        (folder / name).symlink_to(ROOT / name)


@pytest.mark.parametrize("page", PAGES)
def test_the_code_runs_without_a_warning(page, tmp_path):
    lay_out(tmp_path)
    blocks = re.findall(r"^```(sh|r|python)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    assert blocks
    for language, own in groupby(blocks, lambda block: block[0]):
        (tmp_path / "code").write_text("".join(code for _, code in own))
        run([*RUNNERS[language], "code"], tmp_path)


def test_the_first_example_of_the_command_runs(tmp_path):
    lay_out(tmp_path)
    run(["bash", "-euc", (ROOT / "docs/command.md").read_text().split("```")[1].removeprefix("sh")], tmp_path)


def test_the_readme_lists_every_page_and_each_picture_is_shown():
    readme, pages = (ROOT / "README.md").read_text(), list(ROOT.glob("docs/*.md"))
    assert [page.name for page in pages if f"(docs/{page.name})" not in readme] == []
    text = readme + "".join(page.read_text() for page in pages)
    assert [it.name for it in ROOT.glob("docs/*/*") if f"{it.parent.name}/{it.name})" not in text] == []


def test_the_gallery_has_what_fit_chooses():
    rows = re.findall(r"^\| \[(.*?)\].*\| (.*) \|$", (ROOT / "docs/gallery.md").read_text(), re.MULTILINE)
    assert sorted(name for name, _ in rows) == sorted(it.parent.name for it in ROOT.glob("benches/posteriors/*/model.bug"))
    for name, methods in rows:
        # `check` warns of a model that no filter can run, which `fit` does not mind.
        arguments = ["ssmc", "check", "model.bug", "--data", "data.json", "--json"]
        checked = run(arguments, ROOT / "benches/posteriors" / name, may_warn=True)
        assert methods.split("<br>") == [line for line in json.loads(checked)["fit"] if "drawn for each" not in line]


def test_each_link_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, file, anchor))
    assert not broken
