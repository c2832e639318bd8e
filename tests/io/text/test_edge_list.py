import bz2
import gzip
import io
import lzma
import sys
import warnings

import numpy as np
import pytest

import pggpu as pg
from pggpu.io.options import ReadOptions
from pggpu.io.text import table
from pggpu.io.text.layout import detect_layout
from pggpu.io.text.lines import Text
from tests.graphs import contents, listed

NUMBERED = ([1, 2, 3, 40], [[1, 2], [1, 3], [2, 3], [3, 40]], None, False)
PLAIN = "1 2\n2 3\n3 1\n3 40\n"
NAMED_CSV = "source,target,weight\nZoë,Ann Lee,1.5\nAnn Lee,NA,2\nNA,Zoë,0.25\n"
NAMED = (
    ["Ann Lee", "NA", "Zoë"],
    [["Ann Lee", "NA"], ["Ann Lee", "Zoë"], ["NA", "Zoë"]],
    [2, 1.5, 0.25],
    False,
)


def gzipped(data):
    return gzip.compress(data, mtime=0)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.strip(),
        PLAIN + "\x1a",
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", " \t\n\n"),
        PLAIN.replace("\n", " # remark\n"),
        PLAIN.replace("\n", " {}\n"),
        PLAIN.replace(" ", "\xa0"),
        *(PLAIN.replace(" ", gap) for gap in ("\t", "\t\t", "   ", ",", ", ", ";", " | ")),
        *(
            PLAIN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(compress(PLAIN.encode()) for compress in (gzipped, bz2.compress, lzma.compress)),
        gzipped(b"1 2\n2 3\n") + gzipped(b"3 1\n3 40\n"),
        "# SNAP\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n# more\n3\t1\n3\t40\n",
        "% sym unweighted\n% 4 4 4\n" + PLAIN,
        "1\t2\n2 3\n 3  1\n3\t 40\n",
        "1\t2\n2\t3\n3\t1\n3 40\n",
        "u v\n" + PLAIN,
        "id_1,id_2\n1,2\n2,3\n3,1\n3,40\n",
        "Friends,\n,\nFrom,To\n1,2\n,\n2,3\n3,1\n3,40\n,\n",
        "sep=;\nsrc;dst\n1;2\n2;3\n3;1\n3;40\n",
        '"from","to"\n"1","2"\n"2","3"\n"3","1"\n"3","40"\n',
        ",source,target\n0,1,2\n1,2,3\n2,3,1\n3,3,40\n",
        'id,note,target,source\n0,a b,2,1\n1,,3,2\n2,"x,\ny",1,3\n3,c,40,3\n',
        ",1,2\n,2,3\n,3,1\n,3,40\n",
        "1,2,friend\n2,3\n3,1,a;b\n3,40,x,y\n",
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 1\n"4" 3 40\n',
        "# id src dst\n7 1 2\n8 2 3\n9 3 1\n5 3 40\n",
        "1.0,2\n2.0,3\n3.0,1\n3.000000000000000000e+00,4.000000000000000000e+01\n",
    ],
)
def test_integer_lists_as_people_save_them(content, read):
    assert contents(read(content)) == NUMBERED


@pytest.mark.parametrize(
    "content",
    [
        NAMED_CSV,
        NAMED_CSV.encode("utf-16"),
        NAMED_CSV.replace(",", "\t"),
        NAMED_CSV.replace(",", ";").replace(".", ","),
        NAMED_CSV.replace(",", "\t").replace(".", ","),
        NAMED_CSV.replace(",", " , ").replace("\n", "  \r\n"),
        NAMED_CSV.replace("Ann Lee", '"Ann Lee"').replace(",", " "),
        NAMED_CSV.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
        NAMED_CSV.replace("\n", ",,\n"),
        NAMED_CSV.partition("\n")[2],
        "My network, in full\n\n".replace(",", "") + NAMED_CSV,
        NAMED_CSV.replace("source,target", "who,whom"),
        "Weight,To,From\n1.5,Zoë,Ann Lee\n2,Ann Lee,NA\n0.25,NA,Zoë\n",
    ],
)
def test_named_lists_as_people_save_them(content, read, device):
    assert contents(read(content, device=device)) == NAMED


def test_legacy_code_pages(read):
    with pytest.warns(pg.GraphWarning, match="line 2: byte 0xeb is not UTF-8.*Windows-1252"):
        assert contents(read(NAMED_CSV.encode("cp1252"))) == NAMED
    assert listed(read("я,ты\nты,он\n".encode("cp1251"), encoding="cp1251").vertices) == [
        "он",
        "ты",
        "я",
    ]
    with pytest.raises(pg.GraphFileError, match="line 2: byte 0xeb is not utf-8"):
        read(NAMED_CSV.encode("cp1252"), encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("007 7\n7 8\n", ["007", "7", "8"]),
        ("-5 4294967296\n-5 0\n", [-5, 0, 2**32]),
        ("1 18446744073709551616\n1 2\n", [1, 2, 2**64]),
        ("1e+05 2\n100000 3\n", [2, 3, 100_000]),
        ("a b\nb c\n", ["a", "b", "c"]),
        ("node1,node2\nnode2,node3\n", ["node1", "node2", "node3"]),
        ("1.1 1.10\n1.1 2.5\n", ["1.1", "1.10", "2.5"]),
        ('"a,b","say ""hi"""\n"a,b"," c"\n', [" c", "a,b", 'say "hi"']),
        ("Smith, J;Doe, A\nDoe, A;Lee, B\n", ["Doe, A", "Lee, B", "Smith, J"]),
        ("ann,17\nbob,17\n", ["17", "ann", "bob"]),
        ("# nothing here\n\n", []),
        ("source,target\n", []),
    ],
)
def test_labels_are_kept_apart(content, labels, read):
    assert listed(read(content).vertices) == labels


@pytest.mark.parametrize(
    ("content", "message", "edges"),
    [
        ("alice bob\n" + PLAIN, "line 1: 'alice bob' is read as a header", 4),
        (
            "mentor,pupil\nann,bob\nbob,cy\n",
            "line 1: 'mentor' and 'pupil' are read as an edge",
            3,
        ),
        ("gene1,gene2\nann,bob\nbob,cy\n", "line 1: 'gene1 gene2' is read as a header", 2),
        ("source,target\nsource,a\na,target\n", "line 1: 'source target' is read as a header", 2),
        (",0,1\n0,1,2\n1,2,3\n", "line 1: '0 1' is read as a header", 2),
        ("My edge list\n" + PLAIN, "line 1: 'My edge list' is skipped as a title", 4),
        ("Exported,today\nsource,target\n1,2\n", "line 1: 'Exported today' is skipped", 1),
        ("4 4\n" + PLAIN, "line 1: '4 4' is read as an edge, but may count", 4),
        (PLAIN + "Other 4\n", "line 5: 'Other' is not an integer", 5),
        ("id_1,id_2\nn/a,9\n1,2\n2,3\n", "line 2: 'n/a' is not an integer", 3),
        ("7\t1\xa0200\n7\t1\xa0300\n", "line 1: '1.xa0200' is not an integer", 2),
        ("Zoë,a\na,Zoe\u0308\n", "line 2: .* other Unicode characters", 2),
        ("source,target\n1,2\n\ufeffsource,target\n3,1\n", "line 3: the header comes again", 2),
        ("0,1\nann,bob\nbob,cy\n", "line 1: '0' and '1' are read as an edge", 3),
        ("\t0\t1\n0\t5\t6\n1\t6\t7\n", "line 1: '0 1' is read as a header", 2),
        ("0,1,1\n1,0,1\n1,1,0\n", "line 1: this looks like a matrix", 1),
        ("0,5,6\n1,6,7\n2,7,5\n", "line 1: column 1 and column 2 are read as the ends", 3),
        ("a\tpp\tb\nb\tpp\tc\n", "line 1: column 0 and column 2 are read as the ends", 2),
        ("(0, 0) (0, 1) {}\n(0, 0) (1, 0) {}\n", "line 1: the labels look like tuples", 2),
        ("0,1,{}\n1,2,{'weight': 3}\n", "line 1: NetworkX's attribute dictionaries", 2),
        ("NA 1\n" + PLAIN, "line 1: 'NA' is not an integer", 5),
        ("New York Boston\nNew Haven Boston\n", "line 1: only the first two words", 2),
        ("1 2 {'weight': 4}\n", "line 1: NetworkX's attribute dictionaries", 1),
        ("target,weight\na,1.5\nb,2.5\n", "line 2: the column 'weight' is read as an end", 2),
        ("% bip unweighted\n1 1\n1 2\n2 1\n", "line 1: a bipartite file", 3),
    ],
)
def test_doubts_are_voiced(content, message, edges, read):
    with pytest.warns(pg.GraphWarning, match=f"edges.txt, {message}"):
        assert read(content).num_edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n\n3\n2 3\n", "line 3: the edge has no target"),
        ("5\n1 2\n2 3\n", "line 1: the edge has no target"),
        ("1,2\n2,3\n,4\n", "line 3: the edge has no source"),
        ("1\n2\n", "line 1: an edge needs two columns"),
        ("1 2 0.5\n2 3\n3 4 1\n", "line 2: the weight is missing"),
        ("1 2 0.5\n2 3 heavy\n3 4 1\n", "line 2: the weight 'heavy' is not a finite"),
        ("1 2 0.5\n2 3 nan\n", "line 2: the weight 'nan'"),
        ("1 2 0.5\n2 3 1e999\n", "line 2: the weight '1e999'"),
        ("1 2 0.5\n2 3 1_0\n", "line 2: the weight '1_0'"),
        ("1;2;0,5\n2;3;0.5\n", "line 2: .* with ',' as the decimal mark"),
        ("1\t2\t1,234\n", "line 1: the weight '1,234' could be a fraction or thousands"),
        ("1;2;1.234\n", "line 1: the weight '1.234' could be a fraction or thousands"),
        ("source,target,weight\n1,2,1,5\n", "line 2: 4 fields where the table has 3"),
        ("a,b\nb,c\nSmith, J,c\n", "line 3: 3 fields where the table has 2"),
        ('a,b\nb,c\nc,a\n"d,e\nf,g\n', "line 4: a quote is never closed"),
        ('a,b\nb,c\n"d"e,f\n', "line 3: text follows a closing quote"),
        ("a,b\n#tag,b\n", "line 2: '#tag' may start a comment or name a vertex"),
        ("from,to\n1,2\n#N/A,2\n", "line 3: the spreadsheet error #N/A"),
        ("#a #b\n", "line 1: '#a' may start a comment"),
        ("index,left,right\n0,1,2\n", "line 1: column 'index' may number the rows"),
        (b"1 2\n" * 50 + b"\0\1", "line 51: a NUL byte"),
    ],
)
def test_broken_files_name_the_line(content, message, read):
    with pytest.raises(pg.GraphFileError, match=f"edges.txt, {message}"):
        read(content)


def test_options_settle_every_doubt(read):
    assert read("alice bob\n" + PLAIN, header=True).num_edges == 4
    assert read("source,target\na,b\n", header=False).num_edges == 2
    assert read("a,b\n#tag,b\n", comments="").num_edges == 2
    assert read("a,b\n#tag,b\n", comments="#", header=False).num_edges == 1
    assert read("1:2\n2:3\n", delimiter=":").num_edges == 2
    assert read("1 2 0.5\n2 3 heavy\n", weights=False).weights is None
    assert listed(read("1\t2\t1,234\n", decimal=",").weights) == [1.234]
    assert listed(read("1\t2\t1,234\n", decimal=".").weights) == [1234]
    assert listed(read("1;2;1.234\n2;3;1.000,5\n").weights) == [1234, 1000.5]


def test_columns_by_name_or_number(read):
    content = "when,cost,buyer,seller\n2020,5,ann,bob\n2021,7,cy,bob\n"
    expected = (["ann", "bob", "cy"], [["bob", "ann"], ["bob", "cy"]], [5, 7], True)
    assert (
        contents(read(content, columns=("seller", "Buyer"), weights="cost", directed=True))
        == expected
    )
    assert (
        contents(read(content, columns=(3, 2), weights=1, header=True, directed=True)) == expected
    )
    assert listed(read("# a b c\n1 2 3\n", columns=("c", "a")).edges()) == [[1, 3]]
    for options, message in [
        ({"columns": ("buyer", "vendor")}, "no columns are named 'vendor': the columns are 'when'"),
        ({"columns": (0, 9), "header": True}, "no column 9"),
        ({"columns": (2, "buyer")}, "must be different"),
        ({"columns": "buyer"}, "two names or numbers"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"format": "xml"}, "unknown format"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content, **options)


@pytest.mark.parametrize(("u", "v", "w"), [(1, 2, 3), ("a", "b", "c")])
def test_a_symmetric_konect_file_gives_both_directions(u, v, w, read):
    g = read(f"% sym unweighted\n{u} {v}\n{v} {w}\n", directed=True)
    assert listed(g.edges()) == [[u, v], [v, u], [v, w], [w, v]]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzipped(PLAIN.encode()))))
    assert contents(pg.read_graph("-", device="cpu")) == NUMBERED


def test_truncated_compression(read):
    with pytest.raises(pg.GraphFileError, match="broken gzip data"):
        read(gzipped(PLAIN.encode() * 100)[:-12])


def spelled_out(result):
    ends = [result.sources, result.targets]
    names = [[str(v) if result.names is None else result.names[v] for v in end] for end in ends]
    return names, None if result.weights is None else listed(result.weights)


@pytest.mark.parametrize("fast", [table.read_integers, table.read_with_arrow])
def test_the_fast_readers_agree_with_the_careful_one_or_decline(fast, monkeypatch):
    monkeypatch.setattr(table, "SCANNED_BYTES", 40)
    random, agreed = np.random.default_rng(0), 0
    noise = [*'0123456789 \t\r\n,;-+.e#%"x', "\xa0", "", "", "\n\n", "9" * 19]
    for _ in range(2500):
        gap, columns = random.choice([" ", "\t", ",", ";"]), random.integers(2, 5)
        cells = random.integers(-20, 200, (12, columns)).astype(str)
        characters = list("".join(gap.join(row) + "\n" for row in cells))
        for at in random.integers(0, len(characters), random.integers(3)):
            characters[at] = random.choice(noise) + characters[at] * random.integers(2)
        text = Text("fuzz", "".join(characters).encode())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pg.GraphWarning)
            try:
                layout = detect_layout(text, ReadOptions())
            except pg.GraphFileError:
                continue
        if table._may_group_digits(text, layout, None) or (result := fast(text, layout)) is None:
            continue
        assert spelled_out(result) == spelled_out(table.read_carefully(text, layout, None)), (
            text.data
        )
        agreed += 1
    assert agreed > 800
