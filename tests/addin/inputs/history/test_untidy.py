"""Histories as people keep them, against their clean form."""

import csv
import datetime
import io
import json
import math
import random
import statistics
from pathlib import Path

import numpy as np
import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust_core import solve
from tests.addin.inputs.books import Formula, write_book

SHOPS = {
    "c_cost": [2, 3],
    "d_cost": [-5, -7],
    "A_matrix": [[-1, 0], [0, -1], [0, 0], [0, 0]],
    "D_matrix": [[1, 0], [0, 1], [1, 0], [0, 1]],
    "H_matrix": [[0, 0], [0, 0], [1, 0], [0, 1]],
    "D_sense": ["<="] * 4,
    "z_min": [0, 0],
    "z_names": ["North", "South"],
}
SALES = [[100, 50], [120, 65], [90, 40], [110, 55], [130, 70], [80, 45]]
DATES = [f"2024-0{month}-01" for month in range(1, 7)]
TRIALS = 30
GERMAN = ["Januar", "Februar", "März", "April", "Mai", "Juni"]


def lines(form, labels=DATES, rows=range(6)):
    """`form` takes {t}, the label; {n} and {s}, the sales; and {k}, the row's number."""
    return "".join(form.format(t=labels[k], n=SALES[k][0], s=SALES[k][1], k=k + 1) + "\n" for k in rows)


HEAD, BODY = "Date,North,South\n", lines("{t},{n},{s}")
FIRST, SECOND = lines("{t},{n},{s}", rows=range(3)), lines("{t},{n},{s}", rows=range(3, 6))
LONG = "Date,Region,Units\n" + lines("{t},North,{n}\n{t},South,{s}")


def load(folder, text, encoding="utf-8", **changes):
    (folder / "model.json").write_text(json.dumps(SHOPS | changes))
    (folder / "past.csv").write_bytes(text.encode(encoding))
    return load_model(folder / "model.json", history=folder / "past.csv")


def scarf(scale=1):
    return -scale * sum(
        (price - cost) * statistics.mean(sales) - statistics.stdev(sales) * math.sqrt(cost * (price - cost))
        for cost, price, sales in zip((2, 3), (5, 7), zip(*SALES, strict=True), strict=True)
    )


UNTIDY = {
    "unlabelled total": HEAD + BODY + ",630,325\n",
    "German total": HEAD + BODY + "Gesamt,630,325\n",
    "total with no labels at all": "North,South\n" + lines("{n},{s}") + "630,325\n",
    "dated total": HEAD + BODY + "2024-06-30,630,325\n",
    "total on top": HEAD + "Alle,630,325\n" + BODY,
    "stale total": HEAD + BODY + "Total,550,280\n",
    "total of one column": HEAD + BODY + ",630,\n",
    "summaries among words": HEAD
    + lines("{t},{n},{s}", GERMAN)
    + "Mittel,105,54.17\nSumme,630,325\nTief,80,40\n",
    "statistics": HEAD + BODY + "\nMoyenne,105,54.2\nÉcart,18.7,11.6\nN,6,6\nHaut,130,70\nP90,125,67.5\n",
    "subtotals": "Quarter,"
    + HEAD
    + lines("Q1,{t},{n},{s}", rows=range(3))
    + "Q1 Total,,310,155\n"
    + lines("Q2,{t},{n},{s}", rows=range(3, 6))
    + "Q2 Total,,320,170\nGrand Total,,630,325\n",
    "greatest after totals": HEAD + FIRST + ",310,155\n" + SECOND + ",320,170\n,630,325\n,130,70\n",
    "subtotals above": HEAD + "T1,310,155\n" + FIRST + "T2,320,170\n" + SECOND + "Ergebnis,630,325\n",
    "bare subtotals": "North,South\n100,50\n120,65\n90,40\n310,155\n110,55\n130,70\n80,45\n320,170\n",
    "group averages": HEAD + FIRST + "Snitt,103.33,51.67\n" + SECOND + "Snitt,106.67,56.67\n",
    "sections": HEAD + "Winter,,\n" + FIRST + "Spring,,\n" + SECOND + "Source: the till,,\n",
    "total column": "Date,a,b,All\n"
    + "".join(f"{t},{n},{s},{n + s}\n" for t, (n, s) in zip(DATES, SALES, strict=True)),
    "rows labelled Std": "Tariff," + HEAD + lines("{t},2024-0{k}-01,{n},{s}", ["Std", "Promo"] * 3),
    "only such labels": HEAD + lines("{t},{n},{s}", ["Std", "Min", "Promo", "Total Care", "Max", "Std"]),
    "a holiday among dates": HEAD + lines("{t},{n},{s}", [*DATES[:3], "Easter", *DATES[4:]]),
    "a holiday, latest first": HEAD
    + lines("{t},{n},{s}", [*DATES[:3], "Easter", *DATES[4:]], range(5, -1, -1)),
    "dates that did not fit": HEAD + FIRST + lines("########,{n},{s}", rows=range(3, 6)),
    "labels that start with #": HEAD + lines("#A{k},{n},{s}"),
    "headings again": HEAD + FIRST + HEAD + SECOND,
    "units in a row": HEAD + ",units,units\n" + BODY,
    "units as dashes": HEAD + "-,-,-\n" + BODY,
    "units in signs": HEAD + ",€,(000)\n" + BODY,
    "units in headings, swapped": "Date,South (units),North (units)\n" + lines("{t},{s},{n}"),
    "more words, swapped": "Date,Price,Sales south,Sales north\n" + lines("{t},9,{s},{n}"),
    "product codes": "Week ending,1001,1002\n" + BODY,
    "product codes like the sales": "Woche,101,52\n" + lines("KW {k},{n},{s}"),
    "product codes under a title": "Sales\n,1001,1002\n" + BODY,
    "a preamble": "Shop,12\nExported,2024\n\nDate,a,b\n" + BODY,
    "a counter in German": "Monat,a,b\n" + lines("{k},{n},{s}"),
    "years and months": "Year,Month,a,b\n" + lines("2024,{k},{n},{s}"),
    "days with no year": HEAD
    + lines("{t},{n},{s}", ["Jan 22", "Jan 29", "Feb 05", "Feb 12", "Feb 19", "Feb 26"]),
    "latest first": HEAD + lines("01/0{k}/2024,{n},{s}", rows=range(5, -1, -1)),
    "sideways with a total": "Shop,"
    + ",".join(DATES)
    + ",All\na,100,120,90,110,130,80,630\nb,50,65,40,55,70,45,325\n",
    "long": LONG,
    "long by item": "Item,Date,Units\n" + lines("South,{t},{s}") + lines("North,{t},{n}"),
    "long with no dates": "Item,Units\n" + lines("South,{s}\nNorth,{n}"),
    "long in German": "Woche,Artikel,Menge\n" + lines("{k},North,{n}\n{k},South,{s}"),
    "two rows of headings": ",North,South\nDate,1001,1002\n" + BODY,
    "an average labelled with its year": HEAD + BODY + "2024,105,54\n",
    "long with no headings": LONG.partition("\n")[2],
    "long with other items": LONG + lines("{t},West,7"),
    "long with totals": LONG + "Total,North,630\nTotal,South,325\nGrand total,,955\n",
    "long with subtotals": "Item,Date,Units\n"
    + lines("North,{t},{n}")
    + "North Total,,630\n"
    + lines("South,{t},{s}")
    + "South Total,,325\n",
    "long in outline by item": "Item,Date,Units\nNorth" + lines(",{t},{n}") + "South" + lines(",{t},{s}"),
    "months in another language": HEAD + lines("{t},{n},{s}", ["Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]),
    "long in outline": "Date,Region,Units\n" + lines("{t},North,{n}\n,South,{s}"),
}


@pytest.mark.parametrize("case", UNTIDY)
def test_an_untidy_history_is_read_as_its_clean_form(tmp_path, case):
    model = load(tmp_path, UNTIDY[case])
    assert model.problem.z_history.tolist() == SALES
    assert model.history.rows == 6


def test_what_was_read_is_kept_and_gives_scarfs_value(tmp_path):
    model = load(tmp_path, "Date,South (t),Price,North (t)\n" + lines("{t},{s},9,{n}") + "Gesamt,325,,630\n")
    read = model.history
    assert (read.columns, read.first, read.last) == (("North (t)", "South (t)"), DATES[0], DATES[-1])
    assert read.left_out == (
        "Price: no uncertain quantity",
        "the row at past.csv, line 8 ('Gesamt'): a total or another summary of the observations",
    )
    assert solve(model.problem).worst_case_cost == pytest.approx(scarf(), rel=2e-4)


def test_store_codes_in_long_format_become_the_labels(tmp_path):
    problem = load(tmp_path, "Date,Store,Units\n" + lines("{t},2,{s}\n{t},1,{n}"), z_names=None).problem
    assert (problem.z_names, problem.z_history.tolist()) == (("1", "2"), SALES)


@pytest.mark.parametrize(
    ("separator", "mark", "encoding"), [("\t", ".", "utf-16"), (",", ",", "utf-8"), (";", ".", "cp1252")]
)
def test_thousands_marks_are_told_by_the_sizes_of_the_other_numbers(tmp_path, separator, mark, encoding):
    rows = [
        [f"01.0{k + 1}.2024", *(f"{10 * v:,}".replace(",", mark) for v in row)] for k, row in enumerate(SALES)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["Date", "North", "South"], *rows])
    model = load(tmp_path, text.getvalue(), encoding)
    assert (model.problem.z_history / 10).tolist() == SALES
    assert f"'1{mark}000' was read as 1000" in model.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + BODY + "Budget,900,500\n", "line 8.*the label 'Budget'"),
        (HEAD + BODY + "Forecast,112,58\n", "line 8.*'Forecast' outside the run"),
        (HEAD + BODY + "P10,85,42.5\nP90,125,67.5\n", "line 8.*'P10' outside the run"),
        (HEAD + "Plan,104,51\n" + BODY, "line 2.*'Plan' outside the run"),
        (HEAD + FIRST + "Share,66%,34%\n" + SECOND, "line 5.*'Share' and numbers unlike"),
        (
            ",North,,South,\nDate,Takings,Units,Takings,Units\n" + lines("{t},{n}0,{n},{s}0,{s}"),
            "under 'North'",
        ),
        ("Date\tNorth\tSouth\n2024-01-01\t1.200\t1.300\n2024-02-01\t1.250\t1.100\n", "ambiguous"),
        (HEAD + BODY + ",550,280\n", "line 8.*no label"),
        ("North,South\n" + lines("{n},{s}") + "550,280\n", "nearly the total"),
        ("1001,1002\n" + lines("{n},{s}"), "may be headings, such as product codes"),
        ("Date,Süd,Nord\n" + BODY, "in another order"),
        ("Date,S,N\n" + BODY, "in another order"),
        ("Date,South stores,North depot\n" + BODY, "in another order"),
        (LONG + "2024-06-01,South,5\n", "line 14.*a second row for 'South' on 2024-06-01"),
        ("Date\tNorth\tSouth\n2024-01-01\t1.200\t500\n2024-01-02\t1.350\t450\n", "ambiguous"),
        (LONG.replace("North", "East"), "those are not z_names"),
        ("Date,Item,Units,Price\n" + lines("{t},North,{n},5\n{t},South,{s},7"), "2 columns of numbers"),
        ("Date\tNorth\tSouth\n01.01.2024\t1.200\t1.300\n01.02.2024\t1.250\t1.100\n", "ambiguous"),
    ],
)
def test_what_is_truly_ambiguous_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "Store,Units\n" + lines("1,{n}\n2,{s}"),
        "Date,Store,Units\n" + lines("{t},1,{n}\n{t},2,{s}") + "2024-06-01,2,5\n",
        "Date,Region,Units,Price\n" + lines("{t},North,{n},5\n{t},South,{s},7"),
    ],
)
def test_codes_and_prices_are_never_taken_for_quantities(tmp_path, text):
    with pytest.raises(UserError, match=r"Store|second row|Price"):
        load(tmp_path, text, z_names=None)


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ("2024-06-01,80,45\n", "several rows for one date (2024-06-01 is the first)"),
        ("2024-07-01,0,0\n2024-08-01,0,0\n", "ends in 2 rows of zeros"),
    ],
)
def test_rows_that_may_be_no_observations_are_pointed_out(tmp_path, more, note):
    assert load(tmp_path, HEAD + BODY).notes == ()
    assert note in load(tmp_path, HEAD + BODY + more).notes[0]


def test_a_row_that_is_there_twice_would_put_the_seasons_out_of_step(tmp_path):
    with pytest.raises(UserError, match=r"2024-03-01 is the first.*out of step"):
        load(tmp_path, HEAD + lines("{t},{n},{s}", rows=[0, 1, 2, 2, 3, 4, 5]), history_period=2)
    shifts = load(tmp_path, HEAD + lines("{t},{n},{s}\n{t},7,{s}"), history_period=2).problem
    assert shifts.moments.typical[0] == pytest.approx(105, rel=0.05)


def in_book(folder, rows, reference="Data!$T:$V"):
    cells, names = {"T1": rows}, {"z_history": reference}
    for k, (name, value) in enumerate(SHOPS.items()):
        block = value if isinstance(value[0], list) else [value]
        cells[f"A{5 * k + 1}"] = block
        names[name] = f"Data!A{5 * k + 1}:{'ABCD'[len(block[0]) - 1]}{5 * k + len(block)}"
    return load_model(write_book(folder / "shops.xlsx", cells, names))


@pytest.mark.parametrize(
    "summary",
    [
        [None, Formula("SUM(U2:U7)", 630), Formula("SUM(V2:V7)", 325)],
        ["2024-07-01", Formula("AVERAGE(U5:U7)", 320 / 3), Formula("(V5+V6+V7)/3", 170 / 3)],
    ],
)
def test_a_formula_shows_a_summary_whatever_its_label(tmp_path, summary):
    rows = [[date, n, Formula(f"{s - 1}+1", s)] for date, (n, s) in zip(DATES, SALES, strict=True)]
    model = in_book(tmp_path, [["Date", "North", "South"], *rows, summary])
    assert model.problem.z_history.tolist() == SALES
    assert "a formula that sums up" in model.history.left_out[0]


def test_headings_just_above_the_range_are_heeded(tmp_path):
    rows = [["South (units)", "North (units)"], *(row[::-1] for row in SALES)]
    assert in_book(tmp_path, rows, "Data!T2:U7").problem.z_history.tolist() == SALES


@pytest.mark.parametrize(("period", "closed"), [(7, ()), (7, (6,)), (6, (6,)), (5, (5, 6))])
def test_skipped_dates_keep_the_seasons_in_step(tmp_path, period, closed):
    """The last row is the week's last, so the next is a Monday."""
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in range(42) if k not in (9, 10, 23)]
    rows = [f"{day:%d/%m/%Y},{100 + 10 * day.weekday()},5\n" for day in days if day.weekday() not in closed]
    model = load(tmp_path, HEAD + "".join(rows), history_period=period)
    assert model.problem.moments.typical == pytest.approx([100, 5])
    assert any("history_period to" in note for note in load(tmp_path, HEAD + "".join(rows)).notes)


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.mark.parametrize(
    ("heading", "period", "label"),
    [
        ("Year,Month", 12, lambda year, k: f"{year},{k + 1}"),
        ("Year,Month", 12, lambda year, k: f"{year},{MONTHS[k]}"),
        ("FY,Month", 12, lambda year, k: f"{year},{MONTHS[(k + 3) % 12]}"),
        ("Month", 12, lambda year, k: MONTHS[k]),
        ("When", 4, lambda year, k: f"{year}-Q{k + 1}"),
        ("When", 4, lambda year, k: f"Q{k + 1} {year % 100}"),
        ("When", 52, lambda year, k: f"{year}-W{k + 1:02}"),
        ("When", 4, lambda year, k: f"Week {4 * (year - 2020) + k + 1}"),
        ("Day", 6, lambda year, k: ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"][k]),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_rows_that_are_counted_rather_than_dated_keep_their_seasons(
    tmp_path, heading, period, label, direction
):
    ticks = [divmod(tick, period) for tick in range(3 * period + 2) if tick != period + 1]
    rows = [f"{label(2020 + year, k)},{100 + 10 * k},5\n" for year, k in ticks][::direction]
    model = load(tmp_path, f"{heading},North,South\n" + "".join(rows), history_period=period)
    assert model.problem.moments.typical == pytest.approx([120, 5])


def test_ice_cream_in_january_is_noticed_and_then_allowed_for():
    model = load_model(Path(__file__).parents[3] / "cases" / "sheets" / "seasonal_history.xlsx")
    assert "Set history_period to 12," in model.notes[-1]
    januaries, result = model.problem.z_history[::12], solve(model.problem.replace(history_period=12))
    profits = np.minimum(result.x, januaries) @ [5, 1.2, 6] - np.dot(result.x, [2, 0.5, 2.5])
    assert 0.9 * profits.mean() < result.worst_case_cost < profits.mean()


def untidy(rng, names, clean):
    """The rows of a file that holds `clean`, with some of the things that people add."""
    start = datetime.date(2023, rng.randint(1, 12), 1)
    form = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y", "%m/%d/%y", "Week {}", "#{}", "{}"])
    labels = [f"{start + datetime.timedelta(7 * k):{form}}".format(k + 1) for k in range(len(clean))]
    order = rng.sample(range(len(names)), len(names))
    dressing = rng.choice(["{}", "{} (kg)", "Sales {}", " {} [units]"])
    headings = [dressing.format(rng.choice([str, str.upper])(names[j])) for j in order]
    rows = [[label, *(row[j] for j in order)] for label, row in zip(labels, clean, strict=True)]

    def summary(block, statistic):
        label = rng.choice(["", "Gesamt", "合計", "Итого", "Total", "Ensemble"])
        return [label, *(round(statistic(column), 2) for column in list(zip(*block, strict=True))[1:])]

    if rng.random() < 0.2 and len(names) > 1:
        long = [[row[0], name, value] for row in rows for name, value in zip(headings, row[1:], strict=True)]
        long.sort(key=lambda row: headings.index(row[1]) * (len(rows) % 2))
        return [["Week", "Item", "Units"], *long] + [
            ["Total", "", round(sum(map(sum, clean)), 2)]
        ] * rng.randint(0, 1)
    body, size = list(rows), rng.randint(3, 6)
    if rng.random() < 0.3 and len(rows) > size:
        groups = [rows[k : k + size] for k in range(0, len(rows), size)]
        body = [row for group in groups for row in (*group, summary(group, sum))]
    if rng.random() < 0.6:
        body += [[]] * rng.randint(0, 1) + [summary(rows, sum)]
        body += [
            summary(rows, each)
            for each in rng.sample([statistics.mean, statistics.stdev, max], rng.randint(0, 3))
        ]
    elif rng.random() < 0.3:
        body.insert(0, summary(rows, sum))
    above = rng.choice([[], [["Weekly sales"], []], [["Exported", 2024]]])
    units = rng.choice([[], [["", *["kg"] * len(names)]]])
    return [*above, ["Week", *headings], *units, *body, *rng.choice([[], [["Source: the till"]]])]


@pytest.mark.parametrize("seed", range(4))
def test_random_untidy_histories_equal_their_clean_form(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(TRIALS):
        names = rng.sample(["North", "North East", "Süd", "Shop 1", "Shop 12"], rng.randint(1, 4))
        sizes, decimals = [rng.choice([30, 200, 5000]) for _ in names], rng.choice([None, None, 2])
        clean = [
            [round(size * rng.lognormvariate(0, 0.4), decimals) for size in sizes]
            for _ in range(rng.randint(6, 30))
        ]
        separator, text = rng.choice(",;\t"), io.StringIO()
        rows = untidy(rng, names, clean)
        if separator == ";":
            rows = [[str(v).replace(".", ",") if isinstance(v, float) else v for v in row] for row in rows]
        csv.writer(text, delimiter=separator).writerows(rows)
        model = {"z_names": names, "H_matrix": np.ones((4, len(names))).tolist(), "z_min": None}
        assert load(tmp_path, text.getvalue(), **model).problem.z_history.tolist() == clean, text.getvalue()


@pytest.mark.parametrize("labels", ["{:%Y-%m-%d},", ""])
def test_small_counts_that_add_up_by_chance_are_kept(tmp_path, labels):
    rng = np.random.default_rng(0)
    for _ in range(TRIALS):
        clean = rng.poisson(rng.uniform(0.3, 6), (rng.integers(4, 20), 2)).tolist()
        days = (labels.format(datetime.date(2024, 1, k + 1)) for k in range(len(clean)))
        text = (
            "Date," * bool(labels)
            + "North,South\n"
            + "".join(f"{t}{n},{s}\n" for t, (n, s) in zip(days, clean, strict=True))
        )
        assert load(tmp_path, text).problem.z_history.tolist() == clean, text


def test_a_row_called_std_is_kept_though_it_equals_the_mean_so_far(tmp_path):
    text = HEAD + "Promo,2,4\nBulk,4,6\nStd,3,5\nPromo,7,9\nBulk,1,2\nStd,7,9\n"
    assert load(tmp_path, text).history.rows == 6
