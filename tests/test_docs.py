"""The manual's programs run, its links lead somewhere, and its settings are the code's."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from hal import EnergyLedger
from scheduler.files.setting_files import resolve_files
from scheduler.files.text_files import read_toml
from scheduler.model.settings import DEFAULTS, SETTING_OPTIONS
from tests.test_layers import ROWS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/library.md", "docs/model.md", "docs/closed-loop.md", "docs/learning.md"],
)
def test_a_pages_programs_run(page, tmp_path):
    program = "\n".join(re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL))
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout


@pytest.mark.slow
def test_ten_lines_carry_files_over_the_simulated_air(tmp_path):
    (program,) = re.findall(r"```python\n(.*?)```", text_of("docs/sdr.md"), re.DOTALL)
    assert len(program.splitlines()) <= 10
    sent = [text_of(name).encode()[:2000] for name in ("README.md", "CHANGELOG.md")]
    for name, content in zip(("README.md", "CHANGELOG.md"), sent, strict=True):
        (tmp_path / name).write_bytes(content)
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"[2000, 2000]\n", b"")
    assert [(tmp_path / f"received/user-{user}.bin").read_bytes() for user in (0, 1)] == sent


def test_the_architecture_page_lists_every_folder_in_the_order_of_its_imports():
    page = text_of("docs/contributing.md")
    for package in ("scheduler", "hal", "sim_radio"):
        table = page.split(f"| `{package}/` | Job |")[1].split("\n\n")[0]
        listed = re.findall(r"^\| `([\w/]+)/`", table, re.MULTILINE)
        folders = [row for row in ROWS[package] if (ROOT / package / row).is_dir()]
        assert list(dict.fromkeys(name.partition("/")[0] for name in listed)) == folders
        assert all((ROOT / package / name).is_dir() for name in listed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_lab_tables_load(tmp_path):
    section = text_of("docs/traces.md").split("\n## A lab's own tables\n")[1]
    blocks = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    for name, text in zip(["lab.toml", "rectifier.csv", "thresholds.csv"], blocks, strict=True):
        (tmp_path / name).write_text(text)
    (tmp_path / "tag-b.csv").write_text("Pin (dBm),Pout (uW)\n-20,1\n0,400\n")
    settings = read_toml(tmp_path / "lab.toml")
    mixed = resolve_files(settings.pop("cells")["mixed"], tmp_path)["harvester_curve"]
    assert [curve["output_w"][-1] for curve in mixed] == pytest.approx([510e-6, 400e-6])
    settings = resolve_files(settings, tmp_path)
    assert settings["harvester_curve"]["output_w"] == pytest.approx([0, 31e-6, 550e-6])
    assert settings["mcs_table"]["mcs"] == [3, 9, 16]


def test_the_readme_lists_every_page():
    links = [f"({page.relative_to(ROOT)})" for page in PAGES[1:]]
    assert [link for link in links if link not in text_of("README.md")] == []


def test_pages_that_the_code_names_exist():
    folders = ["benchmarks", "deploy", "examples", "hal", "scheduler", "sim_radio", "tests"]
    kinds = {".py", ".c", ".h", ".toml", ".service", ".yml"}
    files = [path for name in folders for path in (ROOT / name).rglob("*") if path.suffix in kinds]
    text = "\n".join(map(text_of, ["Makefile", *files]))
    named = set(re.findall(r"\bdocs/[\w.-]+\.md", text))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    ("charge_j", "row"),
    [(0.0, (0, 0)), (2e-6, (200e-6, 0)), (55e-6, (500e-6, 5e-6))],
)
def test_the_ledger_reports_what_its_example_says(charge_j, row):
    ledger = EnergyLedger(1e-4, DEFAULTS.updated({"frame_s": 0.01, "stored_energy_j": charge_j}))
    report = {"users": ["a"], "gain_db": [-30.0]}  # 1 W, at an efficiency of 0.5: 500 uW
    ledger.amend(report)
    assert (*report["harvested_power_w"], *report["stored_energy_j"]) == pytest.approx(row)


def test_the_settings_page_is_true():
    row = r"^\| `(\w+)` \| `?([\w.-]+)`? \|([^|]*)\|(.*)\|$"
    rows = re.findall(row, text_of("docs/settings.md"), re.MULTILINE)
    assert [name for name, *_ in rows] == list(SETTING_OPTIONS)
    for name, default, span, meaning in rows:
        rule = SETTING_OPTIONS[name]
        assert getattr(DEFAULTS, name) == (
            None if default == "off" else rule.kind.word_type(default)
        )
        assert ("*each*" in meaning) == rule.kind.per_user
        limits = getattr(rule.kind.check, "keywords", {}).values()
        assert [float(end) for end in span.split() if end != "to"] == list(limits)
