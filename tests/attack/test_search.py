"""Where liars are put, how cases improve, and what shrinking keeps."""

from itertools import combinations
from random import Random

import pytest

from csyncd.attack import Arena, Case, Damage, Rules, judge
from csyncd.attack.breeding import Breeder
from csyncd.attack.judge import Injury
from csyncd.attack.search import Search, Trial
from csyncd.attack.shrink import shrink
from csyncd.attack.story import story
from csyncd.faults import csync_insiders
from csyncd.results.attack import HARMS
from csyncd.scenario import load_scenario, scenario_from_dict
from csyncd.units import MINUTE, MS, SECOND


def arena(topology, **rules):
    keys = {"protocol": "gtsp", "topology": topology, "warmup": "30s", "duration": "30min"}
    return Arena(scenario_from_dict(keys), Rules(**rules))


def bred(place, count=60):
    breeder, dice = Breeder(place, {}), Random(1)
    new = [breeder.new(dice) for _ in range(count)]
    return new + [breeder.varied(case, dice, new[0]) for case in new]


def test_liars_that_are_apart_never_hear_each_other_and_begin_at_boot_or_later():
    place = arena({"kind": "grid", "nodes": 25}, liars=3, placement="apart", random_graphs=0.2)
    cases = bred(place)
    for case in cases:
        links = place.network(case.graph).links
        assert not any(b in links[a] for a, b in combinations(case.liars, 2))
    assert {len(case.liars) for case in cases} == {1, 2, 3}
    assert {case.graph is None for case in cases} == {True, False}
    assert {case.at_ns == 0 for case in cases} == {True, False}
    assert max(case.duration_ns for case in cases) == 30 * MINUTE


def test_only_the_ends_of_a_chain_leave_it_connected():
    cases = bred(arena({"kind": "chain", "nodes": 8}, connected=True))
    assert {case.liars for case in cases} == {(1,), (8,)}


def test_liars_that_are_together_are_a_stretch_of_a_chain():
    cases = bred(arena({"kind": "chain", "nodes": 12}, liars=3, placement="together"))
    assert all(max(case.liars) - min(case.liars) == len(case.liars) - 1 for case in cases)
    assert any(len(case.liars) == 3 for case in cases)


@pytest.mark.parametrize(
    ("rules", "left_out"),
    [
        ({"liars": 3, "placement": "together"}, set()),
        ({"liars": 3, "placement": "apart"}, {"Cabal"}),
        ({"without": ("Mirror", "jam")}, {"Mirror", "Cabal"}),
    ],
)
def test_a_protocols_attacks_are_all_tried_unless_the_rules_leave_them_out(rules, left_out):
    site = scenario_from_dict({"topology": {"kind": "grid", "nodes": 9}, "duration": "30min"})
    breeder, dice = Breeder(Arena(site, Rules(**rules)), {}), Random(1)
    cases = [case for _ in range(300) if (case := breeder.new(dice)).attacks]
    tried = {case.attacks[0]["kind"].rpartition(":")[2] for case in cases}
    assert tried == set(csync_insiders.__all__) - left_out
    assert all(len(case.liars) > 1 for case in cases if "Cabal" in case.attacks[0]["kind"])


def test_a_long_search_does_not_dwell_on_its_first_finding():
    place = arena({"kind": "grid", "nodes": 9})

    def trial(number, line, case, error_us):
        injuries = {harm: Injury() for harm in HARMS} | {"error_us": Injury(value=error_us)}
        return Trial(number=number, line=line, case=case, damage=Damage(injuries=injuries))

    search = Search(place, {"error_us": 133}, trial(0, 0, place.calm(MINUTE), 10))
    for number in range(1, 301):
        line, case = search.next_case(number)
        search.add(trial(number, line, case, 5_000 if line == 1 else 50))
    assert 5 < sum(each.line == 1 for each in search.trials) < 20


def test_the_search_climbs_far_above_what_its_new_cases_reach():
    def trial(number, line, case):
        injuries = {harm: Injury() for harm in HARMS}
        drops = sum(move.do == "drop" for move in case.moves)
        injuries["error_us"] = Injury(value=drops, t_s=40)
        return Trial(number=number, line=line, case=case, damage=Damage(injuries=injuries))

    place = arena({"kind": "chain", "nodes": 8})
    search = Search(place, {"error_us": 100}, trial(0, 0, place.calm(MINUTE)))
    for number in range(1, 400):
        search.add(trial(number, *search.next_case(number)))
    new = max(each.score("error_us") for each in search.trials if each.line == each.number)
    assert max(each.score("error_us") for each in search.trials) >= new + 2


@pytest.mark.parametrize("protocol", ["gtsp", "ftsp", "pulsesync", "follow.py:Follow"])
def test_a_protocol_with_no_defence_is_broken_within_20_cases(folder, protocol):
    place = Arena(load_scenario("site.yaml", protocol=protocol), Rules(without=("flood",)))

    def trial(number, line, case):
        return Trial(number=number, line=line, case=case, damage=judge(place.scenario(case)))

    search = Search(place, {"error_us": 133}, trial(0, 0, place.calm(2 * MINUTE)))
    while not search.passed and (number := len(search.trials) + 1) <= 20:
        search.add(trial(number, *search.next_case(number)))
    assert search.passed
    assert not search.passed_when_calm


def test_shrinking_keeps_only_the_lie_that_matters_and_the_story_tells_it():
    place = arena({"kind": "chain", "nodes": 5}, liars=2)
    moves = [
        {"do": "echo", "gap": "2s"},
        {"do": "edit", "by": 2, "fields": {"time_ns": {"add": 5 * MS}}},
        {"do": "drop", "by": 5, "share": 0.1},
    ]
    case = Case(seed=1, duration_ns=2 * MINUTE, liars=(2, 5), at_ns=35 * SECOND, moves=moves)
    trial = Trial(number=1, line=1, case=case, damage=judge(place.scenario(case)))
    small = shrink(place, trial, "error_us", 133)
    assert small.damage.figures["error_us"] > trial.damage.figures["error_us"] / 2
    assert story(small.case, place.network().ids) == [
        "From 0:35, node 2 sends its frames, with `time_ns` set to its real value plus 5.00 ms."
    ]


def test_a_lie_pushed_to_the_end_of_its_range_finds_an_overflow(folder):
    place = Arena(load_scenario("site.yaml", protocol="follow.py:Follow"))
    breeder, dice = Breeder(place, {}), Random(1)
    harmless = Case(seed=1, duration_ns=MINUTE, liars=(1,), moves=[{"do": "edit"}])
    runs = (judge(place.scenario(breeder.pushed(harmless, dice))) for _ in range(10))
    assert any("bits" in damage.injuries["crashes"].detail for damage in runs)
