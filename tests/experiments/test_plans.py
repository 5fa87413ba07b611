import pytest

from csyncd.errors import InputError
from csyncd.experiments.plans import parse_axes, parse_seeds, plan_experiment
from csyncd.units import SECOND


@pytest.mark.parametrize(
    ("text", "seeds"), [("3", [5, 6, 7]), ("2-4", [2, 3, 4]), ("9,1,9", [9, 1]), ("4,", [4])]
)
def test_seeds_are_a_count_or_a_list(text: str, seeds: list[int]) -> None:
    assert parse_seeds(text, first=5) == seeds


@pytest.mark.parametrize("text", ["0", "", "4-2", "-1", "1,x", "9" * 18, "9" * 5000])
def test_other_seeds_are_refused(text: str) -> None:
    with pytest.raises(InputError, match="--seeds"):
        parse_seeds(text, first=1)


def test_commas_in_brackets_and_quotes_stay_in_their_value() -> None:
    axes = parse_axes(["Topology={kind: ring, nodes: 4}, 'a,b.csv'", "protocol.name=gtsp"])
    assert axes == {"topology": ["{kind: ring, nodes: 4}", "'a,b.csv'"], "protocol": ["gtsp"]}


@pytest.mark.parametrize("texts", [["link.loss"], ["a=1,,2"], ["a=1", "a=2"], ["seed=1,2"]])
def test_a_bad_axis_is_refused(texts: list[str]) -> None:
    with pytest.raises(InputError, match="--vary"):
        parse_axes(texts)


def test_a_protocol_setting_goes_to_each_protocol_that_has_it() -> None:
    axes, fixed = {"protocol": ["csync", "gtsp"]}, ["protocol.period=9s", "protocol.max_hops=3"]
    experiment = plan_experiment("compare", "chain", axes, "1", fixed=fixed)
    csync, gtsp = (each.scenario.protocol.settings for each in experiment.variants)
    assert (csync.period, csync.max_hops, gtsp.period) == (9 * SECOND, 3, 9 * SECOND)
    with pytest.raises(InputError, match="none of these protocols"):
        plan_experiment("compare", "chain", axes, "1", fixed=["protocol.slots=3"])


def test_a_bad_combination_is_named_before_any_run() -> None:
    with pytest.raises(InputError, match=r"with link\.loss=2: .*at most 1"):
        plan_experiment("sweep", "chain", {"link.loss": ["0", "2"]}, "1")


def test_too_many_runs_are_refused_at_once() -> None:
    axes = {key: [str(n) for n in range(1000)] for key in "abcdef"}
    with pytest.raises(InputError, match="too many"):
        plan_experiment("sweep", "chain", axes, "1")
