import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import hybrid
from tests.brute import KINDS
from tests.samples import medium

matplotlib.use("agg")
COMPACT = [(kind, "hop-indexed") for kind in ("hop", "diameter", "cluster", "budget")]
COMPACT += [("budget", "pop1"), ("budget", "pop2"), ("facility", "hop"), ("facility-diameter", "hop")]


@pytest.mark.parametrize(("kind", "name"), COMPACT)
@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_exported_file_gives_the_same_optimum_in_highs(kind, name, ending, tmp_path):
    highspy = pytest.importorskip("highspy")
    problem, path, highs = medium(kind, 1, size=12), tmp_path / f"my.model.{ending}", highspy.Highs()
    hybrid.export(problem, name, path)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(hybrid.solve(problem).objective)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2])  # With and without coordinates.
def test_plot_draws_every_edge(kind, seed):
    problem = medium(kind, seed)
    result = hybrid.solve(problem)
    ax = hybrid.plot(problem, result.solution)
    ax.figure.canvas.draw()
    drawn = [np.isfinite(line.get_xdata()).sum() / 2 for line in ax.lines]
    assert len(result.solution.edges) in drawn and f"{result.objective:g}" in ax.get_title()
    pyplot.close("all")


def test_plot_progress_ends_at_the_result():
    result, (_, ax) = hybrid.solve(medium("hop", 1)), pyplot.subplots()
    assert hybrid.plot_progress(result, ax) is ax
    assert [line.get_ydata()[-1] for line in ax.lines] == [result.objective, result.bound]
    pyplot.close("all")
