"""Catalogues as their owners keep them."""

import re

import numpy as np
import pytest

from whalebook import InputError, cjs, read_histories

COUNTS = {"1100": 30, "1010": 9, "1000": 70, "1110": 12, "0110": 25}
COUNTS |= {"0100": 60, "0011": 22, "0101": 6, "0010": 55, "1111": 4}
STRINGS = "|".join(f"{history},{count}" for history, count in COUNTS.items())
MARKS = "|".join(f"{','.join(history)},{count}" for history, count in COUNTS.items())
LONG = {"a": "101", "b": "110", "c": "100", "d": "100", "e": "010", "f": "111"}


@pytest.fixture
def read(reads):
    return lambda *arguments, **options: reads(read_histories, *arguments, **options)


def strings(histories):
    return sorted("".join(map(str, row)) for row in histories.seen.astype(int))


@pytest.mark.parametrize("name", ["n", "N", "Number", "No. of whales", "n_ind", "individuals"])
def test_a_count_under_another_name(read, name):
    histories = read(f"ch,{name}|{STRINGS}")
    assert len(histories) == len(read(f"t1,t2,t3,t4,{name}|{MARKS}")) == 293
    if name == "n":
        assert cjs(histories).survival == pytest.approx(0.473, abs=5e-4)


def test_a_count_is_a_number_like_any_other(read):
    assert len(read("ch;n|110;1 200|011;3,0")) == 1203
    assert len(read("n,ch|30,110|9,011", "39 in all")) == 39
    with pytest.raises(InputError, match="row 3: n is 'about 9'"):
        read("ch,n|110,30|011,about 9")


def test_a_title_is_not_the_header(read):
    assert len(read("Catalogue|Export date,2020-01-31|1998,1999,2000|1,1,0|0,1,1")) == 2


def test_a_count_under_an_unknown_name_is_named_with_both_totals(read):
    read(f"ch,Anzahl|{STRINGS}", '10 in all.*there are 293: add columns={"count": "Anzahl"}')
    assert len(read(f"ch,Anzahl|{STRINGS}", columns={"count": "Anzahl"})) == 293
    assert len(read("ch,males,females|110,2,3", columns={"count": ["males", "females"]})) == 5


@pytest.mark.parametrize(
    "text",
    [
        "id,1998,1999,2000,n|a,1,1,0,2|b,0,1,0,1|c,1,1,1,3",
        "id,1998,1999,2000,count|a,1,1,0,2|b,0,1,0,1|c,1,1,1,3",
        "No.,1998,1999,2000|1020,1,1,0|1007a,0,1,0|1001,1,1,1",
        "number,1998,1999,2000|1001,1,1,0|1007,0,1,0|1020,1,1,1",
    ],
)
def test_a_tally_of_sightings_or_a_catalogue_number_is_no_count(read, text):
    assert len(read(text, "not used")) == 3


@pytest.mark.parametrize(
    ("name", "marks", "says"),
    [
        ("sighted", "01", ""),
        ("Present", "NY", "'Y' as seen, and 'N' as not seen"),
        ("gesehen", "01", "'gesehen' was taken to say"),
        ("photos", "03", "above 0 was read as seen"),
        ("seen", ["", "X"], "blanks were read as 0"),
    ],
)
def test_zeros_in_a_long_table_are_not_sightings(read, name, marks, says):
    lines = [f"{x},{2001 + i},{marks[int(h[i])]}" for x, h in LONG.items() for i in range(3)]
    histories = read("|".join([f"id,year,{name}", *lines]), says)
    assert strings(histories) == sorted(LONG.values())
    if name == "sighted":
        fit = cjs(histories)
        assert (fit.survival, fit.capture) == pytest.approx((0.931, 0.403), abs=5e-4)


def test_a_flag_that_cannot_be_told_is_named(read):
    read("id,year,ok|a,2001,1|a,2002,0|b,2002,1", 'not used.*"seen": "ok"')


@pytest.mark.parametrize(
    ("header", "times", "says", "first"),
    [
        ("y98,y99,y00,y01", None, "years 1998 to 2001", 1998),
        ("y98,y99,y00,y01", [1998, 1999, 2000, 2001], "", 1998),
        ("98/99,99/00,00/01,01/02", None, "years 1998 to 2001", 1998),
        ("2019/20,2020/21,2021/22,2022/23", None, "timed by its first year", 2019),
        ("X2019.20,X2020.21,X2021.22,X2022.23", None, "timed by its first year", 2019),
        ("2019 seen,2020 seen,2021 seen,2022 seen", None, "", 2019),
        ("m11,m12,m1,m2", [1, 2, 3, 4], "in the file's order", 1),
        ("Jan 2019,Feb 2019,Jan 2020,Feb 2020", None, "robust design", 1),
    ],
)
def test_occasions_keep_the_order_of_time(read, header, times, says, first):
    histories = read(f"{header},freq|{MARKS}", says, times=times)
    assert strings(histories) == sorted(np.repeat(list(COUNTS), list(COUNTS.values())))
    assert histories.times.tolist() == list(range(first, first + 4))


def test_times_follow_the_files_order_and_disorder_is_named(read):
    histories = read("y00,y01,y98,y99|1,0,0,0", times=[2000, 2001, 1998, 1999])
    assert strings(histories) == strings(read("y00,y01,y98,y99|1,0,0,0", "1998")) == ["0010"]
    assert strings(read("c,a,b|1,0,0", times=[3, 1, 2])) == ["001"]
    assert strings(read("m11,m12,m1|1,0,0", "out of order")) == ["010"]


@pytest.mark.parametrize("name", ["Unassigned", "unknown", "UNID", "No ID", "??", "-99", "#REF!"])
def test_a_placeholder_is_not_an_animal(read, name):
    text = f"id,year|B7,2001|{name},2001|{name},2002|B7,2002"
    with pytest.raises(InputError, match=r"row 3.*animal's name.*unidentified="):
        read(text)
    assert strings(read(text, unidentified=[name])) == ["11"]


def test_names_that_may_be_placeholders_or_misspelt_are_named(read):
    known = "|".join(f"W{i},{2001 + i % 2}" for i in range(12))
    for name in "New", "999", "Unknown 2", "Tuntematon", "N.D.", "W??":
        read(f"id,year|{known}|{name},2001|{name},2002", re.escape(f"one animal: '{name}'"))
    for one, other in ("Salt", "Salt."), ("0042", "42"), ("HW-007", "hw 7"), ("José", "Jose"):
        assert len(read(f"id,year|{one},2001|{other},2002", "two animals")) == 2
    read("id,year|1-11,2001|11-1,2002")
    read("id,2001,2002|Salt,1,0|salt,0,1|Unknown,1,1", "(?s)'Unknown'.*two animals")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("id,year|Salt,2001|Salt,2002|Salt & Pepper,2002", "holds another animal's name"),
        ("id,year|Salt,2001|Salt,2002|Salt (calf),2002", "holds another animal's name"),
        ('id,year|Salt,2001|Salt,2002|"Salt\tcalf",2002', "holds another animal's name"),
        ("id,year|Salt,2001|<b>Salt</b>,2002", "two animals"),
        ("id,year,missed|a,1,0|a,2,1|b,1,1|b,2,0", "not used: 'missed'"),
        ("id,year,seen (0/1),Sighting month|a,1,1,8|a,2,0,9|b,2,1,9", "was seen.$"),
        ("No.,ch|50,110|7,011|22,101", "one animal, 3 in all"),
        ("id,year|1,2001|2,2002|3,2002", "no animal was seen twice"),
        ("id,year|1.2E+11,2001|1.2E+11,2002", "one animal: '1.2E"),
        ("id,date|a,31/12/2001|a,05/01/2002", "span New Year"),
        ("id,2001,2002|a,1,0|Effort,1,1", "one animal: 'Effort'"),
        ("id,sex,2001,2002|a,F,1,0|b,female,1,1", "two groups"),
        ("id,2001,2002,notes|a,1,0,|b,1,1,same as a", "One says 'same as a'"),
        ("id,0615,0701,0720|a,1,0,1", "timed by their numbers"),
        ("ch,n|101,15|001,15", "no animal was seen on occasion 2"),
    ],
)
def test_a_catalogues_sense_checks(read, text, says):
    read(text, says)


@pytest.mark.parametrize(
    ("text", "says", "times"),
    [
        ("id,S9899,S9900,S0001|a,1,1,0", "season", [1998, 1999, 2000]),
        ("id,0304,0405,0607|a,1,1,0", "season", [3, 4, 6]),
        ("id,t1,t2,t3,e1,e2,e3|a,1,1,0,1,1,1", "not used: 'e1'", [1, 2, 3]),
        ("Individu;2001;2002;2003|a;VRAI;VRAI;FAUX", "", [2001, 2002, 2003]),
    ],
)
def test_other_ways_to_write_occasions(read, text, says, times):
    histories = read(text, says)
    assert (strings(histories), histories.times.tolist()) == (["110"], times)


def test_the_number_of_a_sighting_and_the_year_of_birth_are_not_taken(read):
    with pytest.raises(InputError, match=r'may number the sightings.*"animal": "name"'):
        read("id,name,year|1,Salt,2001|2,Salt,2002")
    text = "id,year (birth),date|a,1990,2001-08-01|a,1990,2002-08-01"
    assert read(text, "not used: 'year .birth.'").times.tolist() == [2001, 2002]


def test_rows_added_in_another_encoding_keep_their_animal(saved, heard):
    content = "id,year\nJosé,2001\n".encode() + "José,2002\n".encode("cp1252")
    histories, said = heard(read_histories, saved(content))
    assert strings(histories) == ["11"]
    assert "partly UTF-8" in said


def test_columns_with_their_own_names(read):
    text = "Bay ID,Year|1,2001|1,2002|2,2002"
    with pytest.raises(InputError, match=r'columns={"animal": "Bay ID"}'):
        read(text)
    assert strings(read(text, columns={"animal": "Bay ID"})) == ["01", "11"]
    assert len(read("id,Bay ID,year|1,p,2001|2,p,2002|3,q,2002", "not used: 'Bay ID'")) == 3
    for name, value in ("event", ""), ("Session", "S"):
        text = f"id,{name}|p,{value}1|p,{value}2|q,{value}2|q,{value}3"
        assert strings(read(text)) == strings(read(text, columns={"year": name})) == ["011", "110"]
    text = "whale,year,class,lat|a,2001,F,1.5|a,2002,U,1.6|b,2002,,1.7"
    assert read(text, columns={"group": "class"}).groups.tolist() == ["F", ""]


def test_a_date_beside_a_season(read):
    text = "animal,date,season|a,2001-12-30,2001|a,2002-01-04,2001|b,2002-12-01,2002"
    assert strings(read(text, "row 3: 'season' is not the year of 'date'")) == ["01", "10"]
    assert strings(read(text, "(?s)New Year.*'season'", columns={"date": "date"})) == ["01", "11"]
    assert strings(read("animal,date,season|a,2001-08-03,winter|a,2002-08-04,winter")) == ["11"]
    with pytest.raises(InputError, match="could each be the animal"):
        read("whale,individual,year|a,p,2001|a,q,2002")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("id,2001,2002|a,X,x|b,,X", "'X', 'x' as seen"),
        ("id,2001,2002|a,Y,Y|b,N,Y", "'N' as not seen"),
        ("id,2001,2002|a,1,1|b,-,1", "blanks were read as 0"),
        ("id,season|a,2001/02|a,2002/03|b,2002/03", "as the year 2001"),
        ("id,date|a,2001-08-03|a,2002-08-03|b,2002-07-01|b,", "row 5: the sighting has no date"),
        ("id,date|a,37106|a,37471.5|b,37471", "serial date, 2001-08-03"),
    ],
)
def test_what_was_assumed_is_said(read, text, says):
    histories = read(text, says)
    assert (strings(histories), histories.times.tolist()) == (["01", "11"], [2001, 2002])


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("id,2001,2002,2003|a,1,NA,1|b,0,NA,1", None),
        ("id,2001,2002,2003|a,1,,1|b,0,,1", [2001, 2002, 2003]),
        ("id,2001,2002,2003|a,X,NA,X|b,,NA,X", [2001, 2003]),
        ("ch|1.1|0.1", [2001, 2002, 2003]),
        ("id,year,seen|a,2001,1|a,2002,NA|a,2003,1|b,2001,0|b,2002,NA|b,2003,1", None),
    ],
)
def test_a_year_with_no_survey_is_no_occasion(read, text, times):
    histories = read(text, "no survey", times=times)
    assert (strings(histories), histories.times.tolist()) == (["01", "11"], [2001, 2003])


def test_live_dead_histories_are_named(read):
    text = "10110000 14;|10101100 6;|11000000 21;|10101010 30;|10001010 9;|00101011 5;|00110000 12;"
    read(text, "live-dead", name="a.inp")
    read(text + "|01000000 1;", name="a.inp")


def test_files_near_to_marks_are_read_or_refused_for_their_true_cause(read):
    assert len(read("ch\tfreq|1100\t5|1010\t3", name="a.inp")) == 8
    assert len(read("ch;freq;|1100;5;|1010;3;", name="a.inp")) == 8
    assert read("110 Female|101 Male", "history, group").groups.tolist() == ["Female", "Male"]
    assert len(read("w1 110 2|w2 101 1", "animal, history, count")) == 3
    for text, cause in [
        ("00E0 4;|0110 2;", "Other states"),
        ("1E00 4;|0110 2;", "Other states"),
        ("0120 4;|0110 2;", "Other states"),
        ("proc title ;|proc chmatrix occasions=3 groups=1;|110 5;", "MARK job file"),
        ("110 011 4|101 001 2", "robust design"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(text, name="a.inp")
