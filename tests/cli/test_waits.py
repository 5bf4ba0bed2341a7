"""A long wait shows a clock on a terminal, and Ctrl-C ends it cleanly."""

import os
import signal
import subprocess
import sys
import time

import pytest

import symwarranty as sw
from symwarranty import progress
from symwarranty.certification.arithmetic import analytic
from symwarranty.progress import Progress

# So level a cost keeps branch and bound busy for many seconds.
SLOW = """
model = "custom"
[objective]
cost = "exp(9*x/y - 9) + exp(9*y/x - 9) + 1e-6*(x - 2)^2"
decision = ["x", "y"]
domain = {x = [1, 9], y = [1, 9]}
"""


@pytest.fixture
def terminal(monkeypatch, capsys):
    monkeypatch.setattr(Progress, "enabled", True)
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    return lambda: capsys.readouterr().err


def test_a_short_wait_is_silent_and_a_long_one_is_cleared(terminal, monkeypatch):
    with Progress.waiting("Solving"):
        time.sleep(0.05)
    assert terminal() == ""
    monkeypatch.setattr(progress, "_PATIENT_SECONDS", 0.01)
    with Progress.waiting("Solving"):
        time.sleep(0.5)
    shown = terminal()
    assert "Solving: " in shown and " s so far" in shown and shown.endswith(" \r")


def test_only_the_outer_counter_speaks_and_it_gives_the_time_left(terminal):
    with Progress("rows", 10) as rows:
        rows.advance()
        with Progress("certificates", 3) as inner:
            inner.advance()
        time.sleep(1.05)
        rows.advance()
    shown = terminal()
    assert "2 of 10 rows, about " in shown and "certificates" not in shown


def test_ctrl_c_inside_a_quadrature_is_not_swallowed(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(analytic.ComplexBalls, "call", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sw.Custom(sw.Weibull(scale=4, shape=2), cost="integral(u^1.37*R(u), u, 0, 3)").solve(
            certify=True
        )


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_report_shows_the_time_left_and_ends_cleanly_on_ctrl_c(tmp_path):
    (tmp_path / "slow.toml").write_text(SLOW)
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "symwarranty", "report", "slow.toml"]
    with subprocess.Popen(command, stderr=theirs, cwd=tmp_path) as running:
        shown = b""
        os.close(theirs)
        while b" s left" not in shown:
            shown += os.read(ours, 1000)
        running.send_signal(signal.SIGINT)
    assert running.returncode == 130
    assert b"Traceback" not in shown + os.read(ours, 10_000)
    assert [path.name for path in tmp_path.iterdir()] == ["slow.toml"]
    os.close(ours)
