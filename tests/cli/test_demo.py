import sys

import outsurv
import pytest
from outsurv.cli import main


@pytest.fixture
def demo(capsys, tmp_path, monkeypatch):
    def run():
        monkeypatch.chdir(tmp_path)
        assert main(["demo"]) == 0
        return capsys.readouterr().out

    return run


def test_demo_without_the_extra_gives_the_install_command(demo, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "altair", None)
    # Earlier tests may have loaded the figures, which would then not be imported again.
    for name in [name for name in sys.modules if name.startswith("outsurv.plot")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delitem(vars(outsurv), "plot", raising=False)
    out = demo()
    assert "pip install" in out and "Human Mortality Database" in out
    assert out.count("*") == 45 and not list(tmp_path.iterdir())


def test_demo_writes_the_report_and_ends_with_its_path(demo, tmp_path):
    pytest.importorskip("altair")
    report = tmp_path / "outsurv-demo.html"
    assert demo().rstrip().endswith(str(report))
    assert "</html>" in report.read_text("utf-8")
