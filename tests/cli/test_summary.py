"""The closing summary names the I/O model only to those who have a use for it."""

from pathlib import Path

import pytest

from emgraph.external import Machine

JOB = '[input]\npath = "friends.txt"\n[resources]\n{}\n[[step]]\ncommand = "cores"\n'


@pytest.mark.parametrize("model", ["", "M=65536,B=16,D=2"])
def test_the_models_figures_are_shown_if_a_model_was_named(cli, model):
    Path("job.toml").write_text(JOB.format(model and f'model = "{model}"'))
    for line in (f"cliques friends.txt {model and '--model'} {model}", "run job.toml"):
        summary = cli(line).err
        assert "peak memory" in summary and "peak scratch" not in summary
        assert ("I/O" in summary, f"({model})" in summary) == (bool(model), bool(model))


def test_the_models_figures_are_shown_if_the_run_spilled(cli, monkeypatch):
    monkeypatch.setattr("emgraph.external.budget.Budget.keep", lambda *arguments: False)
    summary = cli("cliques friends.txt --count --memory 256MB").err
    with Machine(memory="256MB") as machine:
        assert "peak scratch" in summary and f"(M={machine.model.M}," in summary
