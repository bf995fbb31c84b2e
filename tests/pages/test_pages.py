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


def run(arguments, folder):
    done = subprocess.run(arguments, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower(), done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES)
def test_the_code_runs_without_a_warning(page, tmp_path):
    for folder in ("examples", "benches"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    blocks = re.findall(r"^```(sh|r|python)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    assert blocks
    for language, own in groupby(blocks, lambda block: block[0]):
        (tmp_path / "code").write_text("".join(code for _, code in own))
        run([*RUNNERS[language], "code"], tmp_path)


def test_the_gallery_has_what_fit_chooses():
    rows = re.findall(r"^\| \[(.*?)\].*\| (.*) \|$", (ROOT / "docs/gallery.md").read_text(), re.MULTILINE)
    assert sorted(name for name, _ in rows) == sorted(it.parent.name for it in ROOT.glob("benches/posteriors/*/model.bug"))
    for name, methods in rows:
        checked = run(["ssmc", "check", "model.bug", "--data", "data.json", "--json"], ROOT / "benches/posteriors" / name)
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
