import pytest

import invmip
from invmip.experiments._bench.plan import read_plan
from tests.experiments.bench.support import BENCHMARKS, experiment, trials

HEAD = 'format = "invmip-bench/1"\n'
GRID = "[[instances]]\ngenerate = { jobs = 4, products = 2 }\n"
METHOD = '[[methods]]\nmethod = "polynomial"\n'
GOOD = HEAD + GRID + METHOD
OUTSIDE = HEAD + GRID + METHOD + "[[methods]]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = ", "not valid TOML"),
        (GRID + METHOD, 'format: is missing; add format = "invmip-bench/1"'),
        (GOOD.replace("/1", "/2"), "format: 'invmip-bench/2' is a later version"),
        ("objective = 'max'\n" + GOOD, "unknown key 'objective'; did you mean 'objectives'?"),
        ("objectives = ['totl']\n" + GOOD, "objectives: unknown value 'totl'; did you mean"),
        ("objectives = []\n" + GOOD, "objectives: must not be empty"),
        ("seeds = [1, 1]\n" + GOOD, "seeds: 1 stands twice"),
        ("seeds = 1.5\n" + GOOD, "seeds: must be a whole number"),
        ("limits = 3\n" + GOOD, "limits: must be a table"),
        (GOOD + "[limits]\ntime = nan", "limits.time: must be a number from"),
        (GOOD + "[limits]\nmemory = '2GB'", "limits.memory: must be a number from"),
        (HEAD + METHOD, "instances: needs at least one"),
        (HEAD + GRID, "methods: needs at least one"),
        (GOOD + GRID, "instances[2].generate: 'general-n4-p2-s0' repeats the instance"),
        (GOOD + "[[instances]]\ngroup = 'x'", "instances[2]: needs either files or generate"),
        (GOOD + "[[instances]]\nfiles = '*.json'", "instances[2].files: no instance file matches"),
        (GOOD + "[[instances]]\nfiles = 'mine.py'", "instances[2].files: "),
        (HEAD + GRID + "objectives = 'x'\n" + METHOD, "instances[1].objectives: unknown value"),
        (GOOD.replace("4", "[4, 0]"), "instances[1].generate.jobs: must be a whole number"),
        (GOOD.replace("jobs", "job"), "instances[1].generate: unknown key 'job'"),
        (GOOD.replace("jobs", "durations"), "generate.durations: must be a pair"),
        (GOOD.replace("jobs", "feasible"), "generate.feasible: unknown value 4"),
        (GOOD.replace("polynomial", "serch"), "methods[1].method: unknown value 'serch'"),
        (GOOD + METHOD, "methods[2].name: methods[1] is also named 'polynomial'"),
        (GOOD + METHOD + "name = 'b'", "methods[2]: has the method and the options of methods[1]"),
        (GOOD + "options.textbook = true", "methods[1].options.textbook: applies only to"),
        (GOOD + "options.gap = 2", "methods[1].options.gap: must be a number from 0 to 1"),
        (GOOD + "lp_bound = true", "methods[1].lp_bound: applies only to"),
        (GOOD + "groups = ['big']", "methods[1].groups: unknown value 'big'"),
        (GOOD + "[report]\ntables = [['klass']]", "report.tables: unknown value 'klass'"),
        (GOOD + "[report]\nreference = 'x'", "report.reference: unknown value 'x'"),
        (OUTSIDE + "callable = 'mine.py'", "methods[2].callable: must read 'file.py:function'"),
        (OUTSIDE + "callable = 'lost.py:f'", "lost.py: cannot be read"),
        (OUTSIDE + "callable = 'mine.py:solv'", "no function 'solv'; did you mean 'solve'?"),
        (OUTSIDE + "callable = 'needy.py:f'", "methods[2].callable: ModuleNotFoundError"),
        (OUTSIDE + "callable = 'mine.py:solve'\noptions.x = 1", "unexpected keyword argument 'x'"),
        (OUTSIDE + "callable = 'mine.py:solve'\noptions.x = 10:00:00", "options.x: must be made"),
        (OUTSIDE + "name = 'x'", "methods[2]: needs exactly one of method, callable and model"),
        (GOOD + "variant = 'x'", "methods[1].variant: applies only to a model or a callable"),
        (GOOD + "arguments.x = 1", "methods[1].arguments: applies only to a model"),
        (OUTSIDE + "model = 'mine.py:solve'\nvariant = true", "variant: must be a text"),
        (OUTSIDE + "model = 'mine.py:solve'\noptions.solvr = 'x'", "did you mean 'solver'?"),
        (OUTSIDE + "model = 'mine.py:solve'\noptions.solver = 'x'", "methods[2].model: solver"),
        (OUTSIDE + "method = 'position'\noptions.solver = 'nope'", "methods[2].options: solver"),
        (OUTSIDE + "method = 'position'\noptions.solver_options.presolv = 'off'", "presolv"),
        (OUTSIDE + "method = 'position'\noptions.solver_options.x = inf", "must be made of"),
        (OUTSIDE + "method = 'position'\noptions.supply_flow = 1", "options.supply_flow: must be"),
        (OUTSIDE + "model = 'mine.py:solve'\noptions.log = 'x'", "unknown key 'log'"),
        (GOOD + "log = 'x'", "methods[1].log: must be true or false"),
        (GOOD + "[report]\ncolumns = ['node']", "report.columns: unknown value 'node'"),
    ],
)
def test_a_bad_file_exits_2_with_key_and_cause_before_any_run(cli, tmp_path, text, message):
    (tmp_path / "mine.py").write_text("def solve(instance): pass")
    (tmp_path / "needy.py").write_text("import a_library_that_is_not_installed")
    (tmp_path / "bad.toml").write_text(text)
    run = cli("bench", "bad.toml")
    assert run.status == 2
    assert message in run.err
    assert "error: bad.toml: " in run.err
    assert not any(path.read_text() for path in tmp_path.rglob("rows.jsonl"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--workers", 0], "workers: must be a whole number"),
        (["--workers", 2, "--scheduler", "x"], "workers: cannot be set with a scheduler"),
        (["--instances", "nowhere"], "instances: nowhere is not a folder"),
        (["--report-only"], "rows.jsonl: cannot be read"),
        (["--output", "good.toml"], "cannot be made a folder"),
    ],
)
def test_bad_arguments_exit_2(cli, tmp_path, arguments, message):
    (tmp_path / "good.toml").write_text(GOOD)
    run = cli("bench", "good.toml", *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_all_problems_are_listed_at_once():
    with pytest.raises(invmip.InputError) as error:
        read_plan(experiment([{"method": "x"}], objectives="y", limits={"time": -1}))
    assert len(error.value.problems) == 3


def test_a_grid_is_every_combination_and_methods_keep_to_their_groups():
    grid = {"jobs": [4, 6], "products": 2, "durations": [[1, 5], [10, 50]], "weights": [1, 1]}
    instances = [{"group": "grid", "generate": grid}, {"generate": {"jobs": 3}}]
    methods = [{"method": "search"}, {"method": "position", "groups": "all"}]
    plan = read_plan(experiment(methods, instances=instances, objectives=["total", "max"]))
    assert len({case.name for case in plan.cases}) == 5
    assert plan.cases[3].instance == invmip.generate(6, 2, durations=(10, 50), weights=(1, 1))
    assert len({trial.key for trial in plan.trials}) == len(plan.trials) == 2 * (5 + 1)


def test_the_key_follows_what_could_change_the_answer_and_not_names(tmp_path):
    def key(method=None, **more):
        return trials([{"method": "search"} | (method or {})], **more)[0].key

    assert key() == key({"name": "other"}) == key(limits={"time": 10})
    assert key() == key(limits={"lp_time": 3})
    others = [
        key({"method": "position"}),
        key({"method": "position"}, limits={"lp_time": 3}),
        key({"log": True}),
        key({"method": "auto"}),
        key({"options": {"gap": 0.1}}),
        key(objectives="max"),
        key(seeds=2),
        read_plan(experiment([{"method": "search"}]) | {"seeds": 1}).trials[0].key,
        *(key(limits={limit: 3}) for limit in ("time", "memory", "threads")),
    ]
    for text in ("def f(instance): pass", "def f(instance): return 'infeasible'"):
        (tmp_path / "mine.py").write_text(text)
        others.append(trials([{"callable": f"{tmp_path}/mine.py:f"}])[0].key)
    assert len({key(), *others}) == 1 + len(others)


def test_a_folder_replaces_the_instances_and_other_json_is_passed_over(tmp_path):
    invmip.write(invmip.example("paper"), tmp_path / "one.json")
    (tmp_path / "best-known.json").write_text('{"one": 10}')
    plan = read_plan(experiment([{"method": "search", "groups": "absent"}]), tmp_path)
    assert [trial.case.name for trial in plan.trials] == ["one"]


def test_instances_may_have_objectives_of_their_own():
    instances = [{"generate": {"jobs": 3}}, {"generate": {"jobs": 4}, "objectives": "feasibility"}]
    runs = trials(instances=instances, objectives=["total", "max"])
    asked = [(len(run.case.instance.jobs), run.objective) for run in runs]
    assert asked == [(3, "total"), (3, "max"), (4, "feasibility")]


@pytest.mark.parametrize(
    "name",
    [
        "quick",
        "methods",
        "formulations",
        "peers",
        "speed-up",
        "long",
        "set/set",
        "lp-gaps",
        "flow-and-root",
        "mip-schedules",
    ],
)
def test_the_shipped_experiments_are_valid_and_hold_the_classes_they_name(name):
    cases = read_plan(BENCHMARKS / f"{name}.toml").cases
    assert cases
    assert all(case.name.startswith(case.instance.problem_class.name) for case in cases)
