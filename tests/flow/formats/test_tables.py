import pytest

from clockwright.flow import InputError
from clockwright.plugins.formats.sink_csv import CSV

CLEAN = "name,x,y,cap\na,1.5,2000,1\nb,30,4.25,2.5\n"


def read(tmp_path, text):
    (tmp_path / "s.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    sinks = CSV.read(tmp_path / "s.csv")
    return sinks.names, [*sinks.x, *sinks.y, *sinks.cap]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\ufeff" + CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sinks of block A, rev 2\n\n,,,\n" + CLEAN.replace("\nb", "\n\n,,,\nb") + "\n\n",
        " Cap , NAME,Y,X,note\n1,a,2000,1.5,x\n2.5, b ,4.25,30,\n",
        '"name","x","y","cap"\n"a","1.5","2000","1"\n"b","30","4.25","2.5"',
        "name,x (nm),y_mm,cap [pF]\na,1500,2,0.001\nb,30000,0.00425,0.0025\n",
        "name,x,y,cap\na,1.5um,2mm,1fF\nb,30,4.25,2.5e0\n",
        "name,x,y,cap\n,nm,(um),[pF]\na,1500,2000,0.001\nb,30000,4.25,0.0025\n",
        "a,1.5,2000,1\nb,30,4.25,2.5\n",
    ],
)
def test_a_csv_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text) == (["a", "b"], pytest.approx([1.5, 30, 2000, 4.25, 1, 2.5]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.encode("utf-16"), ":1: .*UTF-16; save it as UTF-8"),
        (CLEAN.replace("b,", "é,").encode("cp1252"), ":3: the byte 0xe9 is not UTF-8"),
        (CLEAN.replace("2000", '"2,000"'), r":2: y: the comma in '2,000' may mark thousands or decimals"),
        (
            "name;x;y;cap\na;1,5;2.000;1\n",
            r":2: y: '2.000' has a point, but this file also has decimal commas",
        ),
        ("name;x;y;cap\na;1;2,000;1\n", r":2: y: the comma in '2,000' may mark"),
        (CLEAN.replace("1.5", "1,5"), r":2: this row has 5 fields"),
        (CLEAN.replace("30", "NaN"), r":3: x: 'NaN' is not a finite number"),
        (CLEAN.replace(",2.5", ","), r":3: cap: the value is missing"),
        (CLEAN + "Total,31.5,2004.25,3.5\n", r":4: this looks like a row of totals"),
        (CLEAN.replace("b,", "a,"), r":3: sink 'a' is already on line 2"),
        (CLEAN.replace("2.5", "-2.5"), r":3: .*capacitance of -2.5"),
        (CLEAN.replace(",cap", ",size"), r":1: there is no column 'cap'"),
        ("name,x,y,cap\na,1,2,1e-15\n", r":2: the capacitances look like farads"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
