"""Workbooks from openpyxl and XlsxWriter, against pandas' reading of the same."""

import datetime as dt
import io
import json
import subprocess

import openpyxl
import pandas as pd
import pytest
import requests
from openpyxl.utils.datetime import CALENDAR_MAC_1904

FRAME = pd.DataFrame(
    {
        "day": pd.to_datetime(["1999-12-31", "2024-02-29", None]),
        "at": pd.to_datetime(["2024-01-01 00:00:00.000", "2024-01-01 23:59:59.000", "2024-06-01 08:30:00.250"]),
        "code": ["007", "012", "100"],
        "note": ['say "hi", twice', "two\nlines", "東京"],
        "n": [1, -2, 3_000_000_000],
        "x": [1.234, 1e-9, 2.5e20],
        "ok": [True, False, True],
    }
)


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def stored(dataset, body, **parameters):
    dataset.call("POST", "/rows", params=parameters, data=body)
    return pd.read_parquet(io.BytesIO(dataset.rows("parquet"))).drop(columns=["_row", "_exemplar"])


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_dataframe_comes_back_as_it_was_written(dataset, engine):
    file = io.BytesIO()
    FRAME.to_excel(file, index=False, engine=engine, startrow=2, startcol=1)
    table = stored(dataset, file.getvalue())
    pd.testing.assert_frame_equal(
        table.assign(day=pd.to_datetime(table.day).dt.as_unit("us")), FRAME, check_dtype=False
    )


def test_dates_count_from_1904_where_the_workbook_says_so(dataset):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [["day", "clock", "long"], [dt.date(2024, 3, 5), dt.time(9, 30), dt.timedelta(hours=30)]]:
        book.active.append(row)
    assert stored(dataset, saved(book)).iloc[0].tolist() == [dt.date(2024, 3, 5), "09:30:00", "30:00:00"]


def test_a_report_loses_its_title_and_total_and_keeps_its_merged_cells(dataset):
    book = openpyxl.Workbook()
    sheet = book.active
    rows = [
        ["Sales by region"],
        [],
        ["Region", "Town", 2023, None, 2024, None],
        [None, None, "Units", "Share", "Units", "Share"],
        ["North", "Aix", 10, 0.5, 12, "#DIV/0!"],
        [None, "Gap", 7, 0.35, 9, 0.36],
        ["South", "Die", 3, 0.15, 4, 0.16],
        ["Total", None, 20, 1, 25, 0.52],
        [],
        ["Source: our books"],
    ]
    for row in rows:
        sheet.append(row)
    for cells in ["A1:F1", "A3:A4", "B3:B4", "C3:D3", "E3:F3", "A5:A6"]:
        sheet.merge_cells(cells)
    sheet["D5"].number_format = "0%"
    expected = {
        "Region": ["North", "North", "South"],
        "Town": ["Aix", "Gap", "Die"],
        "2023 Units": [10, 7, 3],
        "2023 Share": [0.5, 0.35, 0.15],
        "2024 Units": [12, 9, 4],
        "2024 Share": [None, 0.36, 0.16],
    }
    pd.testing.assert_frame_equal(stored(dataset, saved(book)), pd.DataFrame(expected))


def test_several_sheets_need_a_choice_unless_the_others_are_empty_or_hidden(new_dataset, binary, tmp_path):
    book = openpyxl.Workbook()
    for name, value in [("Old", 1), ("New year", 2)]:
        sheet = book.create_sheet(name)
        for cell in ["v", *[value] * 300]:
            sheet.append([cell])
    refusal = requests.post(new_dataset().url + "/rows", data=saved(book))
    assert refusal.json()["code"] == "ambiguous_table"
    assert '"Old", "New year"' in refusal.json()["detail"]
    for sheet in ["new year", "3"]:
        assert set(stored(new_dataset(), saved(book), sheet=sheet).v) == {2}

    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "book.xlsx")
    command = [binary, "inspect", tmp_path / "book.xlsx", "--json", "--batch-bytes", "100"]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (found["rows"], found["data"][0]) == (300, {"v": 2})
    assert 'sheet "New year"' in found["format"]
