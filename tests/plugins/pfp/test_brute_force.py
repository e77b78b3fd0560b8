import pytest

from shorthop.bench.harness import plan_with
from tests.plugins.pfp.worlds import World


def planned(world, algorithm):
    """The score, and whether it is claimed to be optimal. An invalid plan raises."""
    result = plan_with(world.snapshot, "pfp", algorithm=algorithm, timeLimit="200s")
    admitted = [outcome for outcome in result.outcomes.values() if outcome.usage]
    return world.score([o.usage for o in admitted]), all(o.optimal for o in admitted)


@pytest.mark.parametrize(
    ("seed", "beyond"), [*((seed, False) for seed in range(12)), *((s, True) for s in range(40))]
)
def test_milp_and_best_reach_the_optimum_and_the_heuristics_stay_valid(seed, beyond):
    world = World(seed, beyond)
    optimum = world.optimum()
    for algorithm in ("milp", "best"):
        assert planned(world, algorithm) == (optimum, True)
    for algorithm in ("mupf", "ssdf"):
        score, optimal = planned(world, algorithm)
        assert score >= optimum
        assert not optimal or score[0] == 2
