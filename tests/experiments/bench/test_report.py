import csv
import itertools

import pytest

import invmip
from invmip.experiments import write_report
from invmip.experiments._bench.plots import performance_ratios
from invmip.experiments._bench.rows import cross_checked
from invmip.experiments._bench.store import frame_of, rows_of
from invmip.experiments._bench.summary import side_by_side, speed_ups, summary
from invmip.experiments._bench.table import shown_rows
from tests.experiments.bench.support import made_row, trials
from tests.reference import feasible_sequences

OUTSIDE = {"callable": f"{__file__}:anything"}


@pytest.fixture(scope="module")
def case():
    """A run of a callable, a best and a worst sequence, their values, and an infeasible one."""
    (trial,) = trials([OUTSIDE])
    scores = {s: v["total"] for s, v in feasible_sequences(trial.case.instance).items()}
    best, worst = min(scores, key=scores.get), max(scores, key=scores.get)
    short = next(s for s in itertools.permutations(best) if s not in scores)
    assert scores[best] < scores[worst]
    return trial, list(best), list(worst), scores[best], scores[worst], list(short)


def test_status_and_value_come_from_the_evaluation(case):
    trial, best, worst, least, most, short = case

    def judged(**answer):
        row = made_row(trial, **answer)
        return row["status"], row["value"], row["bound"]

    assert judged(sequence=worst, bound=least) == ("feasible", most, least)
    assert judged(sequence=best, bound=least * (1 + 1e-14)) == ("optimal", least, least)
    assert judged(sequence=best, status="optimal") == ("optimal", least, least)
    assert judged(bound=3) == ("unknown", None, 3)
    assert judged(sequence=short, status="optimal") == ("invalid", None, None)
    assert judged(status="optimal")[0] == judged(sequence=best, status="infeasible")[0] == "invalid"


def test_a_root_that_was_cut_short_has_a_gap_of_at_most_all(case):
    trial, best, _, least, _, _ = case
    row = made_row(trial, sequence=best)
    rows = cross_checked([row | {"root_bound": bound} for bound in (least / 2, -1e9)])
    assert [own["root_gap"] for own in rows] == [0.5, 1]


def test_only_refuted_claims_are_flagged_and_they_count_as_failed(case):
    trial, best, worst, least, most, _ = case
    rows = [
        made_row(trial, sequence=worst, status="optimal") | {"method": "rash"},
        made_row(trial, sequence=best, bound=least) | {"method": "right", "lp_bound": least + 1e-7},
        made_row(trial, lp_bound=least + 1.0) | {"method": "loose"},
        made_row(trial, status="infeasible") | {"method": "gloomy", "objective": "feasibility"},
    ]
    rows = cross_checked(rows)
    expected = f"rash proves at least {most}, but right has a schedule of {least}"
    assert rows[0]["contradiction"] == expected
    assert [bool(row["contradiction"]) for row in rows] == [True, False, True, True]
    assert [(line[2], line[4]) for line in summary(rows, ()).rows] == [
        (0, 1),
        (1, 0),
        (0, 1),
        (0, 1),
    ]


@pytest.fixture
def race(case):
    """Four seeds. Under a limit of 10 s, b has one proof too late and one run without any."""
    trial, best, worst, least, _, _ = case
    rows = []
    for seed, times in enumerate([(1, 3), (0.25, 7), (3, 10.5), (0.5, None)]):
        for method, time in zip("ab", times, strict=True):
            answer = (best, least) if time else (worst, least - 2)
            row = made_row(trial, time or 10, sequence=answer[0], bound=answer[1])
            rows.append(row | {"method": method, "seed": seed, "lp_bound": 0.75 * least})
    return cross_checked(rows)


def test_the_figures_match_a_calculation_by_hand(case, race):
    least, most = case[3:5]
    time = (4 * 8 * 11 * 11) ** 0.25 - 1
    gaps = [25 * (most - least + 2) / most, 25 * (most - least) / least, 25]
    assert summary(race, ()).rows[1] == pytest.approx(["b", 4, 2, 0, 0, time, *gaps, 75])
    both, alone = (3 * 28) ** 0.5, (10 / 3 * 10 / 0.5) ** 0.5
    assert speed_ups(race, "a").rows[0] == pytest.approx(["b", 4, 4, 2, 2, 2, both, both, alone, 2])
    assert speed_ups(race, "b").rows == [
        pytest.approx(["a", 4, 2, 4, 2, 0, None, 1 / both, None, 0])
    ]
    assert side_by_side(race, ["seed"]).rows[2] == [2, "1/1, 3.00 s", "0/1"]
    assert performance_ratios(race) == {"a": [1, 1, 1, 1], "b": [3, 28]}


def test_ties_are_best_and_a_run_without_a_schedule_is_not(case):
    trial, best, worst, *_ = case
    answers = {"a": [best, best], "b": [best, worst], "c": [None, None]}
    rows = [
        made_row(trial, sequence=sequence) | {"method": method, "seed": seed}
        for method, own in answers.items()
        for seed, sequence in enumerate(own)
    ]
    hopeless = made_row(trial, status="infeasible") | {"fingerprint": "another"}
    table = summary(cross_checked(rows + [hopeless | {"method": m} for m in "ad"]), ())
    column = table.header.index("best or equal (%)")
    assert [line[column] for line in table.rows] == [100, 50, 0, None]


def test_a_missing_speed_up_says_why(race):
    def factors(rows, reference):
        return shown_rows(speed_ups(rows, reference))[0][-4:-1]

    assert factors(race, "b") == ["none over 1 s", "0.11 (2 of 4)", "no such run"]
    assert factors(race[6:], "a") == ["none proved by both", "none proved by both", "20.00"]
    for ending in ({"status": "crash"}, {"status": "memory"}, {"runtime": 1}):  # not out of time
        assert factors([race[6], race[7] | ending], "a")[2] == "no such run"
    assert factors([race[0], race[3]], "a")[0] == "no run in common"


def test_a_mean_over_some_runs_or_none_says_so(tmp_path, case):
    trial, best, _, least, *_ = case
    proof = {"sequence": best, "bound": least}
    answers = {"some": [proof, {}, {}], "none": [{}] * 3, "bare": [{"sequence": best}] * 2}
    rows = [
        made_row(trial, **answer) | {"method": method, "seed": seed}
        for method, own in answers.items()
        for seed, answer in enumerate(own)
    ]
    checked = cross_checked(rows)
    assert [line[-4:] for line in shown_rows(summary(checked, ()))] == [
        ["0.00 (1 of 3)", "0.00 (1 of 3)", "no LP bound", "33.33"],
        ["no schedule", "no schedule", "no LP bound", "0.00"],
        ["no bound", "0.00", "no LP bound", "100.00"],
    ]
    report = write_report(frame_of(checked), tmp_path, tables=[["jobs"], ["seed"]]).read_text()
    assert report.count("| 0.00 (1 of 3) | 0.00 (1 of 3) |") == 2
    assert "| - |" not in report.partition("## On the same runs")[0]
    line = next(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert (float(line["gap (%)"]), line["remarks"].split("; ")[0]) == (0, "gap (%): 1 of 3")


def test_a_variant_is_compared_within_itself_and_hides_no_contradiction(case):
    trial, best, worst, *_ = case

    def checked(*answers):
        return cross_checked(
            [
                made_row(trial, sequence=sequence, status="optimal" if sequence else "infeasible")
                | {"method": f"m{number}", "variant": variant}
                for number, (sequence, variant) in enumerate(answers)
            ]
        )

    def refuted(*answers):
        return [bool(row["contradiction"]) for row in checked(*answers)]

    assert refuted((best, None), (worst, "a"), (None, "b")) == [False, False, False]
    assert refuted((best, "a"), (worst, "a"), (None, "a")) == [False, True, True]
    assert refuted((best, "a"), (worst, None), (None, None)) == [False, True, True]
    rows = checked((best, None), (worst, "a"))
    assert summary(rows, ()).rows[1][-3:] == [0, None, 100]
    assert speed_ups(rows, "m0").rows[0][1] == 0


def test_names_stay_text_in_every_format(tmp_path, race):
    name = "=1+1 |<b>*x*</b> $\\frac$ 5%_&\n"
    frame = frame_of(race).replace({"method": {"a": name}}).assign(instance="@here")
    report = write_report(frame, tmp_path, tables=[["instance"]]).read_text()
    assert r"| =1+1 \|\<b\>\*x\*\</b\> \$\\frac\$ 5%\_\&\\n | 4 | 4 |" in report
    assert "<b>" not in report
    tex = (tmp_path / "summary.tex").read_text()
    assert r"\$\textbackslash{}frac\$ 5\%\_\&\textbackslash{}n & \textbf{4} &" in tex
    files = list(tmp_path.glob("*.csv"))
    cells = [c for f in files for line in csv.reader(f.read_text().splitlines()) for c in line]
    assert "'@here" in cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    for plot in ("proved", "profile"):  # as mathematics, the name would have raised
        assert (tmp_path / f"{plot}.png").read_bytes().startswith(b"\x89PNG")


def test_a_method_that_is_filtered_out_still_supplies_the_optimum(tmp_path, case, race, no_plots):
    least, most = case[3:5]
    frame = frame_of(race)
    write_report(frame[frame.value == most], tmp_path, columns=["lp_gap", "over_best"])
    [line] = csv.DictReader((tmp_path / "comparison.csv").read_text().splitlines())
    assert float(line["LP gap (%)"]) == pytest.approx(25)
    assert float(line["over best (%)"]) == pytest.approx(100 * (most - least) / least)


def test_frames_keep_large_values_exact(race):
    race[0]["value"], race[1]["value"] = 2**60 + 1, None
    assert [row["value"] for row in rows_of(frame_of(race))[:2]] == [2**60 + 1, None]


def test_rows_that_cannot_be_told_apart_are_refused(tmp_path, race):
    with pytest.raises(invmip.InputError, match="'a' has several runs"):
        write_report(frame_of(race).assign(method="a"), tmp_path)
    with pytest.raises(invmip.InputError, match="the column status is missing"):
        write_report(frame_of(race).drop(columns="status"), tmp_path)
