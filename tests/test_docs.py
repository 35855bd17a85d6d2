"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from altlib.io.samples import BARENTS

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md")))
}
EXAMPLE = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if EXAMPLE.search(text)])
def test_the_examples_run(page, sample, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("passes").mkdir()
    shutil.copyfile(sample(BARENTS), "passes/barents.nc")
    shutil.copyfile(sample("JA2_GPR_*"), "jason2.nc")
    shutil.copyfile(sample("bilbao_*"), "bilbao.nc")
    shutil.copyfile(sample("IMOS_*JASON-1*"), "jason1_tile.nc")
    for name in ("44014h2011.txt", "station_table.txt"):
        shutil.copyfile(sample(name), name)

    for language, code in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(code, {})
        elif language == "toml":  # its first line is its name
            Path(code.split()[1]).write_text(code)
        else:
            for line in code.splitlines():
                program, *words = shlex.split(line, comments=True)
                result = command(*words)
                assert (program, result.exit_code) == ("altlib", 0), result.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = map("".join, re.findall(r"\]\((?!http)([^)#]+)|src=\"([^\"]+)", PAGES[page]))
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
