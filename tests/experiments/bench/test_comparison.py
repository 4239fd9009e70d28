import re
import shutil
import subprocess

import pytest

import invmip
from invmip.experiments import write_report
from invmip.experiments._bench.comparison import Comparison
from invmip.experiments._bench.latex import latex
from invmip.experiments._bench.measures import MEASURES
from invmip.experiments._bench.rows import cross_checked
from invmip.experiments._bench.store import frame_of
from tests.experiments.bench.support import made_row, trials

NAMES = ["[a] *b* 50% & $x_1$ #{}", r"\input{x} ~^<|> λ ≤ 1", '"größer"--!`\n']


@pytest.fixture(scope="module")
def run():
    """Makes a row with the best schedule. Its LP gap is given in percent."""
    (trial,) = trials()
    best = invmip.solve(trial.case.instance)

    def made(method, seed, time=1, nodes=None, lp_gap=None, status="optimal", **more):
        row = made_row(
            trial, time, sequence=best.sequence, status=status, statistics={"nodes": nodes}
        )
        lp_bound = None if lp_gap is None else best.objective * (1 - lp_gap / 100)
        return row | {"method": method, "seed": seed, "lp_bound": lp_bound} | more

    return made


@pytest.fixture
def rows(run):
    """b lacks seed 3, proves only seeds 0 and 1, and has no LP bound for seed 0. c has no MIP."""
    return cross_checked(
        [
            run("a", 0, 1, nodes=0, lp_gap=90),
            run("a", 1, 7, nodes=30, lp_gap=10),
            run("a", 2, 3, nodes=9000, lp_gap=20),
            run("a", 3, 9, nodes=9000, lp_gap=90),
            run("b", 0, 1, nodes=80),
            run("b", 1, 1, nodes=0, lp_gap=5),
            run("b", 2, 10, nodes=1, lp_gap=6, status="feasible"),
            *(run("c", seed, 3) for seed in range(4)),
        ]
    )


def test_every_method_is_averaged_over_the_same_runs(rows):
    table = Comparison(rows, (), ["proved", "time", "lp_gap", "nodes"]).stacked()
    assert table.header[:4] == ["runs", "runs for LP gap", "runs for nodes", "method"]
    assert table.rows == [
        pytest.approx([3, 2, 2, "a", 3, 3, 15, 10]),
        pytest.approx([3, 2, 2, "b", 2, 44 ** (1 / 3) - 1, 5.5, 20]),
        pytest.approx([3, 2, 2, "c", 3, 3, None, None]),
    ]
    assert table.best == {(0, 4), (2, 4), (1, 5), (1, 6), (0, 7)}


def test_side_by_side_each_method_has_only_its_own_columns(rows):
    table = Comparison(rows, ["jobs"], ["time", "nodes"]).side_by_side()
    assert latex(table).splitlines()[1:] == [
        r"\begin{tabular}{rrrrrrrr}",
        r"\toprule",
        r" &  &  & \multicolumn{2}{c}{a} & \multicolumn{2}{c}{b} & \multicolumn{1}{c}{c} \\",
        r"\cmidrule(lr){4-5} \cmidrule(lr){6-7} \cmidrule(lr){8-8}",
        r" &  & runs for &  &  &  &  &  \\",
        r"jobs & runs & nodes & time (s) & nodes & time (s) & nodes & time (s) \\",
        r"\midrule",
        r"5 & 3 & 2 & 3.00 & \textbf{10.0} & \textbf{2.53} & 20.0 & 3.00 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_bold_goes_by_the_printed_figure_and_never_to_a_false_bound_or_another_problem(run):
    gaps = {"a": 5.001, "b": 5.004, "c": 7, "refuted": -50}
    rows = [run(method, 0, lp_gap=gap) for method, gap in gaps.items()]
    rows.append(run("other", 0, lp_gap=1, variant="a rule"))
    table = Comparison(cross_checked(rows), (), ["lp_gap", "over_best"]).stacked()
    assert table.best == {(0, 2), (1, 2)}


def test_methods_without_a_run_in_common_are_not_compared(run):
    table = Comparison(cross_checked([run("a", 0), run("b", 1)]), (), ["time"]).stacked()
    assert table.rows == [[0, "a", None], [0, "b", None]]


@pytest.fixture
def tables(tmp_path, rows, no_plots):
    """Every LaTeX file of a report with all columns, and with names that LaTeX would act on."""
    frame = frame_of(rows).replace({"method": dict(zip("abc", NAMES, strict=True))})
    frame = frame.assign(group=NAMES[0], solver_status="Time limit", solver_bound=-2.5)
    write_report(frame, tmp_path, tables=[["group", "seed"]], columns=list(MEASURES))
    found = sorted(tmp_path.glob("*.tex"))
    assert len(found) == 7
    return found


def test_a_column_of_numbers_holds_nothing_else(tables):
    for path in tables:
        text = path.read_text()
        kinds = re.search(r"\{tabular\}\{(\w+)\}", text)[1]
        lines = re.findall(r"^(.*) \\\\$", text.partition("\\midrule")[2], re.MULTILINE)
        assert lines
        for line in lines:
            for kind, cell in zip(kinds, line.split(" & "), strict=True):
                is_number = re.fullmatch(r"(\\textbf\{)?(\$-\$)?[\d.]+\}?|--|", cell)
                is_label = re.search("Time limit|50\\\\%|input|größer", cell)
                assert is_number or (kind == "l" and is_label), (path.name, cell)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_tables_compile(tmp_path, tables):
    if subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode:
        pytest.skip("needs the LaTeX package booktabs")
    inputs = "".join(f"\\input{{{path.name}}}\n\n" for path in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
