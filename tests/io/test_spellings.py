import itertools

import pytest

from tests.io.saved import DEMAND_ROWS, DEMANDS, JOB_ROWS, JOBS, read, refusal, rows


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_separators_and_line_ends_do_not_matter(encoding):
    for separator, end in itertools.product(",;\t|", ["\n", "\r\n", "\r"]):
        jobs, demands = (
            text.replace("A", "Tür").replace(",", separator).replace("\n", end).encode(encoding)
            for text in (JOBS, DEMANDS)
        )
        instance = read(jobs, demands)
        assert rows(instance, "jobs") == [("a1", "Tür", 1, 5), ("b1", "B", 2, 3)]
        assert rows(instance, "demands") == [("B", 3, 3), ("Tür", 1, 2), ("Tür", 3, 3)]


def test_an_assumed_code_page_is_said():
    notes = []
    read(JOBS.replace("a1", "Tür").encode("cp1252"), on_note=notes.append)
    assert "Windows-1252 assumed (if 'Tür' looks wrong, give --encoding)" in notes[0]


@pytest.mark.parametrize(
    ("name", "page"), [("Сиденье", "cp1251"), ("Koło", "cp1250"), ("座席", "cp932")]
)
def test_another_code_page_needs_the_option(name, page):
    jobs = JOBS.replace("a1", name).encode(page)
    assert "--encoding" in refusal(jobs)
    assert rows(read(jobs, encoding=page), "jobs")[0][0] == name


@pytest.mark.parametrize(
    "jobs",
    [
        "sep=~\n" + JOBS.replace(",", "~"),
        "Plan, line 2, March\nsaved by a, b\n\n" + JOBS.replace(",", ";").replace(";1;", ";1,0;"),
        'job, product, duration, quantity\n"a1" , "A", 1, 5\n\n,,,\nb1, B\xa0, 2, 3\n\x1a',
        "job,product,duration,quantity\na1,A,1,5,\nb1,B,2,3,\n",
        ",Note,QTY,Run time,Item No.,Batch ID\n0,x;y,5,1,A,a1\n1,u;v,3,2,B,b1\n",
        "Auftrag;Artikelnummer;Dauer;Stückzahl\na1;A;1;5\nb1;B;2;3\nSumme;;3;8\n",
        "Tâche;Produit;Durée;Qté\na1;A;1;5\nb1;B;2;3\n\nExporté le 3 mars\n",
        "Lote;Artículo;Duración;Cantidad\na1;A;1;5\nLote;Artículo;Duración;Cantidad\nb1;B;2;3\n",
        "job,product,duration,quantity,Qty\na1,A,1,5,5\nb1,B,2,3,3\n,,3,8,8\n",
    ],
    ids=range(9),
)
def test_jobs_are_found_among_other_things(jobs):
    assert rows(read(jobs), "jobs") == JOB_ROWS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,5", 1.5),
        ("0,125", 0.125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1'234.5", 1234.5),
        ("1’234", 1234),
        ("1\xa0234,5", 1234.5),
        ("1\u202f234", 1234),
        ("12,34,567", 1234567),
        ("1,5E+03", 1500),
        ("+7", 7),
        ("\uff11\uff0e\uff15", 1.5),
        ("5.000000000000004", 5),
    ],
)
def test_numbers_with_one_meaning(text, value):
    assert rows(read(demands=f"product;time;quantity\nA;1;{text}\n"), "demands") == [
        ("A", 1, value)
    ]


@pytest.mark.parametrize(
    "text", ["1,2,3", "12 34", "5 pcs", "50%", "nan", "1e999", "-1", "2²", "."]
)
def test_what_is_no_quantity_is_refused_with_its_cell(text):
    assert "demands.csv, row 2, column C" in refusal(demands=f"product;time;qty\nA;1;{text}\n")


def test_a_thousand_or_one_is_settled_by_the_table_or_the_option():
    demands = "product;time;quantity\nA;1;1,000\n"
    assert "1 (--decimal comma)" in refusal(demands=demands)
    assert rows(read(demands=demands, decimal="point"), "demands") == [("A", 1, 1000)]
    assert rows(read(demands=demands, decimal=","), "demands") == [("A", 1, 1)]
    assert rows(read(demands=demands + "B;2.5;1\n"), "demands")[0] == ("A", 1, 1000)
    assert "'2.5'" in refusal(demands=demands + "B;2.5;1\n", decimal="comma")
    assert "ambiguous" in refusal(demands=demands + "B;2.5;1,5\n")


def test_between_commas_a_point_is_decimal_and_a_comma_is_open():
    assert rows(read(demands="product,time,quantity\nA,1,1.250\n"), "demands") == [("A", 1, 1.25)]
    assert "--decimal" in refusal(demands='product,time,quantity\nA,1,"1,250"\n')


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        ("", "is empty"),
        (b"\x89PNG\0\0\0\xff", "not a text table"),
        ("job,product,duration,quantity\na1,A,1,5,5\n", "row 2: has 5 cells under 4"),
        ("job,product,duration,quantity,note\na1,A,1,5,5,\nb1,B,2,3,\n", "row 2: has 6 cells"),
        ('job,product,duration,quantity\n"a1,A,1,5\nb1,B,2,3\n', "row 2: a quote"),
        ('job,product,duration,quantity\n"a1,A,1,5\n"b1",B,2,3\n', "row 2: a quote"),
        ("job,product,quantity\na1,A,5\n", "no column is headed 'duration'"),
        ("job,product,duration,qty,qty\na1,A,1,5,6\n", "could both be the quantity"),
        ("product,duration,quantity,counts\nA,1,5,2\n", "did you mean 'count'"),
        (JOBS + "c1\n", "row 4, column B (product): is missing"),
        (JOBS + "a1,A,1,1\n", "duplicate job 'a1'"),
        (JOBS + "a2,A,,1\n", "row 4, column C (duration): is missing"),
    ],
    ids=range(12),
)
def test_a_faulty_table_is_refused_with_the_cause(jobs, words):
    assert words in refusal(jobs)


def test_problems_of_all_tables_come_together():
    message = refusal(JOBS + "c,A,x,1\n", DEMANDS + "A,1,y\n")
    assert "jobs.csv, row 4" in message
    assert "demands.csv, row 5" in message


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "hex"},
        {"decimal": "x"},
        {"separator": ";;"},
        {"start": "soon"},
        {"time_unit": 3},
    ],
)
def test_a_bad_option_is_named(option):
    assert refusal(**option).startswith("--" + next(iter(option)).replace("_", "-"))


def test_reading_prints_nothing(capsys):
    assert rows(read(), "demands") == DEMAND_ROWS
    assert capsys.readouterr() == ("", "")
