"""Tables of heights as people and programs write them."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cloud_detect.core.errors import InputError
from cloud_detect.formats.height_table import read_heights

PATH = Path("table")
CHANNELS = (16, 38, 1340)
HEIGHTS = [5.25, 20.0, 1013.5]
ORDINARY = {
    "blanks": "16 5.25\n38 20\n1340 1013.5",
    "any separators": 'Height table\n16,,5.25,\n  38\t\t20 ! remark\n"1340, 1013.5"\n',
    "titles": "IASI channels\n2020-12-15\nRun 5 of 7\n# height per channel\n\n16 5.25\n38 20\n1340 1013.5",
    "other headings": "no,z\n16,5.25\n38,20\n1340,1013.5",
    "reversed": "Height (hPa),Channel #\n5.25,16\n20,38\n1013.5,1340",
    "reversed, with an unknown heading": "z channel\n5.25 16\n20 38\n1013.5 1340",
    "more columns": 'id,peak_p,wavenumber,sensorChannelNumber,note\na,5.25,648,16,"x; #1"\nb,20,,38,\nc,1013.5,9,1340',
    "an index beside the channel": "channel_index channel height pressure\n1 16 5.25 1\n2 38 20 2\n3 1340 1013.5 3",
    "units and empty cells": "Export,,\nchannel,height,\n-,hPa,\n16,5.25,\n,,\n38,20,\n1340,1013.5,\n,,\n",
    "row numbers last": "height,channel,\n5.25,16,0\n20,38,1\n1013.5,1340,2",
    "a gap in the first row": ",channel,height\n0,1,\n1,16,5.25\n2,38,20\n3,1340,1013.5",
    "R": '"channel" "height"\n"1" 16 5.25\n"2" 38 20\n"3" 1340 1013.5',
    "semicolons": "sep=;\nchannel;height;\n16;5.25;\n38;20;\n1340;1013.5;",
    "decimal commas": "16;5,25\n38;20\n1340;1013,5",
    "tabs and decimal commas": "16\t5,25\n38\t20\n1340\t1013,5",
    "quoted decimal commas": '"16","5,25"\n"38","20"\n"1340","1013,5"',
    "commas between thousands": '16,5.25\n38,20\n"1,340","1,013.5"',
    "points between thousands": "16;5,25\n38;20\n1.340;1.013,5",
    "spaces between thousands": "16;5,25\n38;20\n1\u00a0340;1\u00a0013,5",
    "Fortran": "16 0.525D+01\n38 0.2D+02\n1340 0.10135D+04",
    "code fence": "```csv\n16,5.25\n38,20\n1340,1013.5\n```",
    "gaps in other channels": "1,\n16,5.25\n17,NaN\n18,-999\n19,#N/A\n38,20\n1340,1013.5",
}


def read(text, channels=CHANNELS):
    PATH.write_text(text, encoding="utf-8")
    return read_heights(PATH, channels).heights.tolist()


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_table(name):
    assert read(ORDINARY[name]) == HEIGHTS


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
def test_savetxt(delimiter):
    np.savetxt(PATH, np.c_[CHANNELS, HEIGHTS], delimiter=delimiter)
    assert read_heights(PATH, CHANNELS).heights.tolist() == HEIGHTS
    header = delimiter.join(["wavenumber", "height", "channel"])
    np.savetxt(PATH, np.c_[[648, 654, 980], HEIGHTS, CHANNELS], delimiter=delimiter, header=header)
    assert read_heights(PATH, CHANNELS).heights.tolist() == HEIGHTS


@pytest.mark.parametrize("options", [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}, {"index": False}])
@pytest.mark.parametrize("columns", [["channel", "height"], ["chan", "z"], ["a", "b"], None])
@pytest.mark.parametrize("index", [None, [7, 2, 4]])
def test_pandas(options, columns, index):
    table = pd.DataFrame(zip(CHANNELS, HEIGHTS, strict=True), index, columns)
    assert read(table.to_csv(**options)) == HEIGHTS


def test_other_forms_from_pandas():
    table = pd.DataFrame({"channel": CHANNELS, "height": HEIGHTS})
    for text in (table.to_string(), table.to_csv(header=False), table.set_index("channel").to_csv()):
        assert read(text) == HEIGHTS


NOTES = [
    "CO2; high",
    "a, b",
    '5" dish',
    '"so" it is',
    "7",
    "1,5;2",
    "a\n49,3,b\n",
    "\nx",
    "no. #1!",
    "a,\t b",
    "",
    "channel",
]


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("order", ["channel height note", "note channel height", "height note channel"])
def test_a_note_may_hold_any_text(separator, order):
    for note, row in itertools.product(filter(None, NOTES), range(3)):
        table = pd.DataFrame({"channel": CHANNELS, "height": HEIGHTS, "note": "CO2"})
        table.loc[row, "note"] = note
        assert read(table[order.split()].to_csv(sep=separator, index=False)) == HEIGHTS, (note, row)


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("note", [*(note for note in NOTES if "\n" not in note), '"', '"open', "15 um, CO2; 2 of 3"])
def test_a_last_note_needs_no_quotes(separator, note):
    rows = [("channel", "height", "note"), (16, 5.25, note), (38, 20.0, "CO2"), (1340, 1013.5, "window")]
    assert read("\n".join(separator.join(map(str, row)) for row in rows)) == HEIGHTS


def test_ditto_marks_are_no_quotes():
    assert read('channel,height,note\n16,5.25,CO2\n38,20,"\n1340,1013.5,"') == HEIGHTS


def test_three_decimals_after_a_semicolon():
    assert read("16;5,250\n38;20,000\n1340;130,125") == [5.25, 20, 130.125]


@pytest.mark.parametrize("heights", [[300, 850, 999], [-9000, -999, -1], [9999, 50000, 99999]])
def test_heights_that_only_look_like_fill_values(heights):
    assert read("16 {}\n38 {}\n1340 {}".format(*heights)) == heights


@pytest.mark.parametrize("fill", ["-999", "-9999.0", "-999.9", "-1", "99999", "NaN", "inf", "", "n/a", "9.96921e36"])
def test_a_channel_of_the_input_needs_a_height(fill):
    with pytest.raises(InputError, match=r"^table:3: expected a height for channel 38, found .* fill value"):
        read(f"channel,height\n16,5.25\n38,{fill}\n1340,1013.5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found no height for 3 channels"),
        ("16 648.75 5\n38 654.25 20\n1340 979.75 60", ":1: expected a channel and its height.*need headings"),
        ("channel,height\n16,5,25\n38,20,0\n1340,60,5", ":2: expected a channel and its height.*decimal commas"),
        ("16 5,25\n38 20\n1340 60", "found no height for 1 channel|decimal commas"),
        ("channel,level,pressure\n16,5,1\n38,20,2\n1340,60,3", ":1: expected one column of heights, found 'level' and"),
        ("channel,chan,height\n16,1,1\n38,2,2\n1340,3,3", ":1: expected one column of channels"),
        (",channel,wavenumber\n0,16,648\n1,38,654\n2,1340,980", ":1: expected a column of heights"),
        (",channel\n0,16\n1,38\n2,1340", ":1: expected a column of heights"),
        ("channel,wavenumber,height\n16,648,\n38,654,\n1340,980,", ":2: expected a height for channel 16"),
        ("channel noise height\n16 0.2 5\n38 20\n1340 0.3 60", ":3: expected a channel and its height"),
        ("16\t500\n38\t850\n1340\t1,013", ":3: the comma in '1,013' may be decimal or"),
        ("16;5,25\n38;20.125\n1340;60", ":2: expected one kind of decimal mark"),
        ("16 5\n38.5 20\n1340 60", ":2: expected a channel and its height"),
        ("channel,height,note\n16,5,25,a\n38,20,b\n1340,60,c", ":2: expected a channel and its height.*decimal commas"),
        ("channel,name,height,note\n16,a,5,20,b\n38,c,20,d\n1340,e,60,f", "expected a channel and its height"),
        ('channel,height,note\n16,5,"a\nb"\n38,,c\n1340,60,d', ":4: expected a height for channel 38"),
        (",height\n0,5.5\n1,20\n2,60", "found row numbers"),
    ],
)
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_dangling_link_is_named_with_its_target():
    PATH.symlink_to("fix/heights.txt")
    with pytest.raises(InputError, match=r"it is a symbolic link to fix/heights\.txt"):
        read_heights(PATH, CHANNELS)
