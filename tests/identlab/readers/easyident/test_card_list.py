import csv
import sys

import openpyxl
import pytest

from identlab.readers.easyident.card_list import load_cards, save_cards
from specs.em4100 import Card
from stack.errors import FileError

A, B = "010055EEAD", "0012345678"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "cards.csv").write_bytes(text.encode(encoding))
        return load_cards(tmp_path / "cards.csv")

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n{B}",
        f"Cards\n\nCARD\n{A.lower()}\n\n0x{B}\n{A}\n",
        f"Tür 1, 18.12.2026\nNr.;Name;Kartennummer\n1;Müller, Jörg;01 00 55 EE AD\n;;\n2;;'{B}\n",
        f'card holder\tcard\tphone\nAnn\t{A}\t0171234567\n# left\n#2\t="{B}"\t\n',
        f"Door list\nwho,what\nAnn,{A}\nBob,{B}\n",
        f"#,id\n1,{A}\n2,{B}\n",
        f"{A},Ann's card\n{B},Bob\n",
        f"card no (printed);hex\n0005631661;{A}\n0003430008;{B}\n",
        f"Karte dezimal;Chip\n0016777300;{A}\n0305419896;{B}\n",
        f"card,serial\n0005631661,{A}\n0003430008,{B}\n",
        f'card,Hex\n"085,61101",{A}\n"052,22136",{B}\n',
    ],
)
def test_as_people_save_it(load, text, encoding):
    assert load(text, encoding) == [Card(A), Card(B)]


@pytest.mark.parametrize(
    "text",
    [
        f"card,relay,red\n{A},yes,\n{B},0,TRUE\n",
        f"LED rot;Transponder;Relais\nnein;{A};x\nja;{B};\n",
    ],
)
def test_outputs(load, text):
    assert load(text) == [Card(A), Card(B, relay=False, red=True)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"card\n{A}\n\n1.01E+09\n", r"row 4: a spreadsheet has rounded the number to 1.01E\+09"),
        (f"card\n{A}\n1,01E+09\n", "row 3: a spreadsheet has rounded"),
        (f"1234567E-12\n{A}\n", "row 1: a spreadsheet has rounded"),
        (f"card;name\n12345678;Ann\n{A};Bob\n", "row 2: .*leading zeros"),
        (f"12345678,Ann's card\n{A},Bob\n", "row 1: .*leading zeros"),
        (f"55\n{A}\n", "row 1: .*leading zeros"),
        ("card,id\n12345678,1000000001\n", "row 2: .*leading zeros"),
        ("card\n1234567890.0\n", "row 2: .*decimal number"),
        (f"O10055EEAD\n{B}\n", "row 1: .*no card number"),
        (f"card,name\n{A},Ann\n,Bob\n", "row 3: the card number is missing"),
        (f"card,relay\n{A},maybe\n", "row 2: relay is 'maybe'"),
        (f"card,relay\n{A},\n", "row 2: relay is empty"),
        (f"card,relay\n{A},1\n{A},0\n", "row 3: .*in row 2 too"),
        (f"card,relay 1,relay 2\n{A},1,0\n", "more than one column"),
        (f"{A},0,1\n", "add a header"),
        (f"{A},{B}\n", "several columns"),
        (f"card\n{A},{B}\n", "row 2: .*second card"),
        ("card\n0000000000\n", "row 2: .*deleted slot"),
        ("card (decimal)\n0305419896\n", "row 2: 0305419896 looks like the decimal number printed"),
        ("0005631661\n0012648430\n", "row 1: .*lacks the card's first byte"),
        (f'card\n{A}\n"085,61101"\n', "row 3: 085,61101 is the decimal number printed"),
        ("name,card\nAnn,085,61101\n", "row 2: 085,61101 is the decimal number printed"),
        ("card\n0005631661 085:61101\n", "row 2: .* is the decimal number printed"),
        (f"card,other\n0305419896,{A}\n", "name the right one 'card hex'"),
        ("\n\n", "is empty"),
        ("hello\n", "no card number"),
        pytest.param("".join(f"{n:010}\n" for n in range(1, 1144)), "row 1143: .*1142", id="full"),
    ],
)
def test_refused_with_row_and_cause(load, text, message):
    with pytest.raises(FileError, match=message):
        load(text)


def test_saved_numbers_are_no_numbers_to_a_spreadsheet(tmp_path):
    cards = [Card(B), Card("12345678E1", relay=False, red=True)]
    save_cards(tmp_path / "out.csv", cards)
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows[1:] == [["0x0012345678", "yes", "no"], ["0x12345678E1", "no", "yes"]]
    assert load_cards(tmp_path / "out.csv") == cards
    with pytest.raises(FileError, match="cannot write"):
        save_cards(tmp_path / "nowhere" / "out.csv", cards)


@pytest.mark.parametrize("text", [f"0x{B}", f"hex\n{B}"])
def test_a_number_that_looks_printed_can_be_marked_as_hex(load, text):
    assert load(text) == [Card(B)]


def workbook(path, *sheets, number_format="General"):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        sheet["A2"].number_format = number_format
    book.save(path / "cards.xlsx")
    return path / "cards.xlsx"


def test_a_workbook(tmp_path):
    rows = [["Tür 1"], ["card", "relay"], [A, True], [], [1234567890, 0]]
    path = workbook(tmp_path, [["Ask the porter."]], rows)
    assert load_cards(path) == [Card(A), Card("1234567890", relay=False)]


@pytest.mark.parametrize(
    ("sheets", "number_format", "message"),
    [
        ([[["card"], [12345678]]], "0000000000", "row 2: .*leading zeros"),
        ([[["card"], [1234567800]]], "0.00E+00", "row 2: a spreadsheet has rounded"),
        ([[[A], ["=UPPER(B1)"]]], "General", "row 2: .*no card number"),
        ([[[A]], [[B]]], "General", "on the sheets 'Sheet1' and 'Sheet2'"),
        ([], "General", "is empty"),
    ],
)
def test_a_workbook_is_refused_with_the_cause(tmp_path, sheets, number_format, message):
    with pytest.raises(FileError, match=message):
        load_cards(workbook(tmp_path, *sheets, number_format=number_format))


def test_a_workbook_that_cannot_be_read(tmp_path, monkeypatch):
    path = workbook(tmp_path, [[A]])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(FileError, match="is damaged"):
        load_cards(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(FileError, match=r"identlab\[xlsx\]"):
        load_cards(path)
