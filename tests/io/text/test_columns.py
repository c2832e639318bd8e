"""Which columns are the ends and the weights, in tables as people have them."""

import io
import random
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from tests.graphs import contents, listed

TRIANGLE = [[7, 8], [7, 9], [8, 9]]
ROWS = "7,8,1.5", "8,9,2.5", "9,7,2.5"


def table(header, *firsts):
    return "\n".join([header, *map(",".join, zip(firsts, ROWS, strict=True)), ""])


@pytest.mark.parametrize(
    "content",
    [
        table("tx_id,payer,payee,amount", "1001", "1002", "1003"),
        table("date,payer,payee,amount", "2024-01-05", "2024-01-05", "2024-02-01"),
        table("tx_id,from_account,to_account,amount", "1001", "1002", "1003"),
        table("Datum,Konto,Gegenkonto,Betrag", "05.01.2024", "06.01.2024", "06.01.2024"),
        table("TransactionID,acct,peer,value", "a91", "b07", "c55"),
        table("type,nameOrig,nameDest,amount", "CASH", "DEBIT", "CASH"),
        "amount,payee,start,end,payer\n1.5,8,9:00,9:05,7\n2.5,9,9:10,9:15,8\n2.5,7,9:20,9:25,9\n",
        "source,target,timestamp,amount\n7,8,1600000000,1.5\n8,9,1600000500,2.5\n9,7,1600000900,2.5\n",
        "source,target,amount\n7,8,$1.5\n8,9,$2.50\n9,7,$2.5\n",
        "source;target;amount\n7;8;1,50 €\n8;9;2,5 €\n9;7;2,5 €\n",
        ",source,target,weight\n,7,8,1.5\n,8,9,2.5\n,9,7,2.5\n",
        ",payer,payee,amount\n,7,8,1.5\n,8,9,2.5\n,9,7,2.5\n",
        ",7,8,1.5\n,8,9,2.5\n,9,7,2.5\n",
    ],
)
def test_the_ends_and_amounts_are_found_in_silence(content, read):
    g = read(content)
    assert (listed(g.edges()), listed(g.weights)) == (TRIANGLE, [1.5, 2.5, 2.5])


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (
            table("nummer,konto,gegenkonto,betrag", "1001", "1002", "1003"),
            "set columns to 'nummer,konto'",
        ),
        (table("", "1001", "1002", "1003"), "set columns to '0,1'"),
        (table("", "1600000000", "1600000000", "1600000900"), "set columns to '0,1'"),
        (
            "from_bank,from_acct,to_bank,to_acct\n1,7,1,8\n1,8,2,9\n2,9,1,7\n",
            "set columns to 'from_bank,to_bank'",
        ),
        ("day,a,b\n2024-01-05,7,8\n2024-01-06,8,9\n2024-01-07,9,7\nTotal,24,24\n", "row of totals"),
        ("7 8 1600000000\n8 9 1600000500\n9 7 1600000900\n", "looks like times.*set weights to 2"),
        ("source,target,amount\n7,8,10 kg\n8,9,2 kg\n9,7,1 kg\n", "'10 kg', which is no number"),
        (
            "id,source,target,price,quantity\n1,7,8,2,3\n2,8,9,2,3\n3,9,7,1,1\n",
            "set weights to 'quantity'",
        ),
        (
            "source,target,weight\n7,8,1\n8,9,2\n9,7,2\nTotal,,5\n\n",
            "line 5: 'Total 5' is skipped as a row of totals",
        ),
        (
            "source,target,weight\n7,8,1\n8,9,2\n9,7,2\n,,5\n",
            "line 5: '5' is skipped as a row of totals",
        ),
    ],
)
def test_a_plausible_other_reading_is_named(content, doubt, read):
    with pytest.warns(pg.GraphWarning, match=doubt):
        assert listed(read(content).edges()) == TRIANGLE


@pytest.mark.parametrize("title", ["timestamp", "year", "edge_type", "created_at"])
def test_times_and_codes_are_no_weights(title, read):
    g = read(f"source,target,{title}\n1,2,1600000000\n2,3,1600000500\n3,1,1600000900\n")
    assert g.weights is None
    assert listed(pg.effective_resistance(g)) == pytest.approx([2 / 3] * 3)


def test_amounts_in_two_currencies_are_refused(read):
    with pytest.raises(
        pg.GraphFileError, match=r"line 3: the weight '€2' is in €, and earlier ones in \$"
    ):
        read("source,target,amount\n7,8,$1\n8,9,€2\n")


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize(
    "titles", ["#node1\tnode2", "# FromNodeId\tToNodeId", "#from_gene\tto_gene"]
)
def test_a_header_behind_a_comment_mark(titles, header, read):
    assert read(f"{titles}\na\tb\nb\tc\nc\ta\n", header=header).num_edges == 3


@pytest.mark.parametrize(
    "rows", ["#DIV/0!,2\n1,2\n", "1,2\n#DIV/0!,2\n", "a,b\nb,#DIV/0!\n", '1,2\n"#DIV/0!",2\n']
)
@pytest.mark.parametrize("header", ["", "source,target\n"])
def test_spreadsheet_errors_are_refused_with_their_line(header, rows, read):
    line = (header + rows).split("#")[0].count("\n") + 1
    with pytest.raises(pg.GraphFileError, match=f"line {line}: the spreadsheet error #DIV/0!"):
        read(header + rows)


def test_a_stream_questions_its_later_blocks_too(tmp_path, monkeypatch):
    monkeypatch.setattr("pggpu.io.blocks.BLOCK_BYTES", 200)
    path, rows = tmp_path / "g.csv", "".join(f"{u},{u + 1},1\n{u},{u + 2},1\n" for u in range(99))
    path.write_text(f"source,target,weight\n{rows}Total,,198\n")
    with pytest.warns(pg.GraphWarning, match="line 200: .* totals"):
        assert pg.estimate_triangles_stream(path, device="cpu").value == 98
    path.write_text(f"source,target,weight\n{rows}#REF!,3,1\n")
    with pytest.raises(pg.GraphFileError, match="line 200: the spreadsheet error"):
        pg.estimate_triangles_stream(path, device="cpu")


def test_two_kinds_of_vertex_are_not_merged_in_silence(read):
    with pytest.warns(pg.GraphWarning, match="two kinds of vertex.*bipartite=True"):
        read("userId,movieId,rating\n1,1,4\n1,2,4\n2,3,5\n")
    assert read("userId,movieId,rating\n1,101,4\n1,102,4\n2,103,5\n").num_vertices == 5


def made_up(kind):
    """Return a table, and the titles of its ends and of its weights."""
    luck, count = np.random.default_rng(0), 60
    us, vs = np.divmod(luck.permutation(20 * 20)[:count], 20)
    stamps = 1_600_000_000 + np.sort(luck.integers(0, 10**6, count))
    if kind == "transactions":
        dates = pd.to_datetime(stamps, unit="s").strftime("%Y-%m-%d %H:%M")
        columns = {
            "from_account": 500 + us,
            "to_account": 500 + vs,
            "amount": luck.integers(1, 999, count) / 4,
        }
        return columns | {"tx_id": np.arange(count) + 500, "date": dates}
    if kind == "ratings":
        return {
            "userId": us,
            "movieId": 100 + vs,
            "rating": luck.integers(1, 6, count),
            "timestamp": stamps,
        }
    people = np.array([f"Zoë {i}" for i in range(20)])
    columns = {"person": people[us], "contact": people[vs], "count": luck.integers(1, 30, count)}
    return columns | {"channel": luck.choice(["mail", "call"], count), "day": stamps // 86400}


@pytest.mark.parametrize("kind", ["transactions", "ratings", "interactions"])
def test_tables_saved_again_in_any_order_and_form(kind, tmp_path):
    frame, luck = pd.DataFrame(made_up(kind)), random.Random(0)
    columns = (frame[title].tolist() for title in frame.columns[:3])
    expected = pg.Graph.from_edges(*columns, combine="sum", device="cpu")
    for order in permutations(frame.columns):
        shuffled, form = frame[list(order)], luck.choice([",", ";", "\t", "|", ".parquet", ".xlsx"])
        path = tmp_path / f"table{form if form[0] == '.' else '.csv'}"
        if form == ".parquet":
            shuffled.to_parquet(path)
        elif form == ".xlsx":
            shuffled.to_excel(path, index=False)
        else:
            encoding, mark = luck.choice(["utf-8", "utf-8-sig", "utf-16"]), ".,"[form == ";"]
            shuffled.to_csv(
                path, sep=form, decimal=mark, encoding=encoding, index=luck.random() < 0.3
            )
        with warnings.catch_warnings(action="error"):
            g = pg.read_graph(path, combine="sum", device="cpu")
        assert listed(g.edges()) == listed(expected.edges()), (order, form)
        assert listed(g.weights) == listed(expected.weights), (order, form)


def saved_as(form, text, folder):
    frame, path = pd.read_csv(io.StringIO(text)), folder / f"table.{form}"
    getattr(frame, f"to_{form.replace('xlsx', 'excel')}")(path, index=False)
    return path


every_form = pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])


@every_form
@pytest.mark.parametrize("title", ["travel_time", "responseTime", "time_min", "calls_per_day"])
def test_durations_are_weights(title, form, tmp_path):
    path = saved_as(form, f"source,target,{title}\na,b,5\nb,c,3\na,c,20\n", tmp_path)
    g = pg.read_graph(path, device="cpu")
    assert listed(pg.shortest_distances(g, "a", weighted=True)) == [0, 5, 8]


@pytest.mark.parametrize(
    ("title", "values", "weights"),
    [
        ("minutes", "5 3 20", [5, 3, 20]),
        ("travel_time", "3 5 20", [3, 5, 20]),
        ("time", "20 20 40", None),
        ("time", "1999 1987 2004", None),
        ("time", "789652009 789652004 789652100", None),
        ("start_time", "5 3 20", None),
        ("time_step", "5 3 20", None),
        ("hour", "5 3 20", None),
        ("trip_time", "1600000900 1600000000 1600000500", None),
        ("trip_start_time", "9:05 8:30 11:00", None),
    ],
)
def test_how_long_is_told_from_when(title, values, weights, read):
    for before in ("", "mode,"):
        rows = (f"{u},9,{before}{value}\n" for u, value in enumerate(values.split()))
        assert contents(read(f"source,target,{before}{title}\n{''.join(rows)}"))[2] == weights


@every_form
@pytest.mark.parametrize(
    ("text", "doubt", "weights"),
    [
        (
            "a,b,refunds,visits,total\nx,y,0,0,9\ny,z,0,2,4\n",
            "'refunds' is read as the weights, and not 'total' and 'visits'",
            [0, 0],
        ),
        ("from,to,travel_time,distance\n1,2,5,7\n2,3,3,8\n", "not 'travel_time'", [7, 8]),
        ("from,to,time\n1,2,5\n2,3,3\n", "'time' is read as durations", [5, 3]),
        ("from,to,duration\n1,2,0:45\n2,3,1:10\n", "'0:45', which is no number", None),
    ],
)
def test_a_choice_among_numbers_is_voiced(text, doubt, weights, form, tmp_path):
    path = saved_as(form, text, tmp_path)
    with pytest.warns(pg.GraphWarning, match=doubt):
        assert contents(pg.read_graph(path))[2] == weights
    assert pg.read_graph(path, weights=False).weights is None


@pytest.mark.parametrize(
    "content",
    [
        "source,target,visits,weight\n1,2,7,5\n2,3,8,3\n",
        "user,item,time,rating\n1,4,9,5\n2,3,7,3\n",
        "1 2 5 1600000000\n2 3 3 1600000500\n",
        "% asym positive\n1 2 5 17\n2 3 3 12\n",
    ],
)
def test_a_plain_choice_is_not(content, read):
    assert listed(read(content).weights) == [5, 3]


@every_form
@pytest.mark.parametrize("titles", ["item,user", "movieId,userId", "place_id,customer_id"])
def test_whoever_chooses_is_the_left_side(titles, form, tmp_path, cli):
    path = saved_as(form, f"{titles},rating\ntea,ann,4\njam,ann,5\ntea,bob,3\n", tmp_path)
    assert listed(pg.read_graph(path, bipartite=True).left) == ["ann", "bob"]
    assert listed(pg.read_graph(path, bipartite=True, columns=(0, 1)).left) == ["jam", "tea"]
    shown = cli(f"recommend {path}")
    assert (shown.out.splitlines()[1][:8], shown.err) == ("bob,jam,", "")


def test_sets_may_come_before_their_members(read):
    assert listed(read("group,member\nchess,ann\ngo,ann\n", bipartite=True).left) == ["chess", "go"]


@pytest.mark.parametrize("titles", ["user,item", "user,place", "Customer,Store", "doc_id,term_id"])
@pytest.mark.parametrize("rows", ["ann,tea\nbob,jam\n", "0,0\n1,1\n"])
def test_two_kinds_of_title_are_a_header(titles, rows, read):
    assert read(f"{titles}\n{rows}", bipartite=True).num_edges == 2


def test_numbered_users_are_no_header(read):
    assert read("user1,item1\nuser1,item2\n", bipartite=True).num_edges == 2
