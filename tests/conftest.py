import json

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Run:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def run_cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    from symwarranty.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMWARRANTY_TRACEBACK", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    """Saves text as a CSV file. " / " may stand for the end of a line."""

    def save(text):
        (tmp_path / "data.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / "data.csv"

    return save
