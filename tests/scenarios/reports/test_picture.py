from xml.etree import ElementTree

import pytest

from scenarios import load, run
from scenarios.reports import picture
from tests.support.cli import gen2, refused

image = pytest.importorskip("matplotlib.image")


def test_the_computing_lane_is_as_long_as_the_computing(tmp_path):
    assert gen2("timeline", "authenticate", tmp_path / "a.png", "--seed", 1).status == 0
    pixels = (image.imread(tmp_path / "a.png")[:, :, :3] * 255).round()
    orange = (pixels == (0xE6, 0x9F, 0x00)).all(axis=2).sum(axis=1).max()
    result = run(load("authenticate"), seed=1)
    share = result.steps[0].results[0].processor_us / result.air_time_us
    assert orange / (0.88 * pixels.shape[1]) == pytest.approx(share, rel=0.05)  # less the labels


def test_a_title_stays_text(tmp_path):
    path, title = tmp_path / "a.SVG", r"<b> costs $\frac$ & more"
    assert gen2("timeline", "wisp", path, "--set", f"title={title}").status == 0
    assert ElementTree.parse(path).getroot().tag.endswith("svg")
    assert "Stored" in path.read_text("utf-8")


def test_refusals(tmp_path, monkeypatch):
    refused(gen2("timeline", "raw", tmp_path / "a.gif"), ".png, .svg or .pdf")
    monkeypatch.setattr(picture, "MAX_FRAMES", 3)
    refused(gen2("timeline", "raw", tmp_path / "a.png"), "limit of 3", "--report")
    assert not list(tmp_path.iterdir())
