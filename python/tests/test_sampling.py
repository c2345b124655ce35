import contextlib
import io
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import phcdsl

# Tiny steps make a run last, with few draws to summarise.
LONG = {"chains": 1, "warmup": 1000, "draws": 49_000, "target_accept": 0.9999}

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def wait_for_draws(folder):
    draws, deadline = folder / "chain-1.draws", time.monotonic() + 60
    while not (draws.exists() and draws.stat().st_size > 1000) and time.monotonic() < deadline:
        time.sleep(0.005)


@posix
def test_ctrl_c_keeps_a_run_that_resumes_exactly(model, tmp_path):
    # That this thread runs at all shows that sampling releases the GIL.
    def interrupt():
        wait_for_draws(tmp_path)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        model.sample(out=tmp_path, **LONG)
    assert isinstance(caught.value, phcdsl.Interrupted)
    assert str(tmp_path) in caught.value.message
    assert "resume=True" in caught.value.hint
    with pytest.warns(phcdsl.PhcdslWarning) as warned:
        partial = phcdsl.open(tmp_path).draws()
    assert "partial" in str(warned[0].message)
    assert 0 < len(partial) < LONG["draws"]
    resumed = model.sample(out=tmp_path, resume=True, **LONG)
    assert resumed.draws().equals(model.sample(**LONG).draws())


@posix
def test_ctrl_c_stops_the_wheels_command(program, means, yields_file, tmp_path):
    line = [program, "sample", means, "--data", yields_file, "--draws=1000000", "--out", tmp_path]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        wait_for_draws(tmp_path)
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.communicate()[1]
    assert process.returncode == 1


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("place", ["terminal", "notebook", "log"])
def test_progress_is_shown_where_it_is_watched(place, model, monkeypatch):
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with contextlib.redirect_stderr(Terminal() if place == "terminal" else io.StringIO()) as shown:
        model.sample(**LONG)
    assert ("/50000" in shown.getvalue()) == (place != "log")


def test_threads_change_no_draw(model):
    assert model.sample(threads=1).draws().equals(model.sample(threads=3).draws())


def test_a_temporary_run_goes_with_its_fit(model):
    fit = model.sample()
    folder = fit.path
    assert (folder / "run.json").exists()
    del fit
    assert not folder.exists()
