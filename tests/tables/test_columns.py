"""The one rule: what could change the answer is used, named in a notice, or refused."""

import ast
import re
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import whalebook
from whalebook import (
    InputError,
    read_catches,
    read_counts,
    read_covariance,
    read_estimates,
    read_flights,
    read_histories,
    read_recaptures,
    read_wide,
)
from whalebook.tables.jabba import read_jabba, read_jabba_catch

Z = 1.959964


def rows(frame):
    return frame.to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Year,N,SE|2000,1500,300", ""),
        ("Survey year,Abundance (whales),Std. err.|2000,1500,300", ""),
        ("year,index,cpue,cv|2000,1500,1500,0.2", ""),
        ("year,index,cpue,cv|2000,,1500,0.2", ""),
        ("index,year,cpue,cv|0,2000,1500,0.2", ""),
        ("year,season,estimate,cv|2000,summer,1500,0.2", ""),
        ("year,estimate,cv,lcl,ucl,reference|2000,1500,0.2,1000,2200,Ours", ""),
        ("Year,CPUE (kg per 1000 hooks),CPUE_CV|2000,1500,0.2", ""),
        ("Year,Abundance,Abundance SE|2000,1500,300", ""),
        ("year,n,estimate,cv|2000,31,1500,0.2", "not used: 'n'"),
        ("year,cpue,estimate,cv|2000,3,1500,0.2", "not used: 'cpue'"),
        ("year,estimate,cv,g0|2000,1500,0.2,0.8", "not used: 'g0'"),
        ("year,estimate,cv,unit|2000,1500,0.2,thousands", "not used: 'unit'"),
        ("year,Estimate ('000),cv|2000,1500,0.2", "not multiplied"),
        ("Abundance in thousands|year,estimate,cv|2000,1500,0.2", "row 1 says 'thousands'"),
        ("1990,900,0.1,old|year,estimate,cv,site|2000,1500,0.2,x", "row 1: numbers above"),
        ("season,estimate,cv|2000/01,1500,0.2", "'2000/01' was read as the year 2000"),
        ("year,estimate,cv|2000–2001,1500,0.2", "as the year 2000"),
    ],
)
def test_estimates_under_other_names_and_beside_other_columns(reads, text, says):
    assert rows(reads(read_estimates, text, says)) == [[2000, 1500, 0.2]]


@pytest.mark.parametrize("column", ["use|yes|no|yes", "species|blue|fin|sei", "ship|A|B|A"])
def test_words_that_sort_the_rows_into_kinds_are_named(reads, column):
    lines = ["year,catch", "1900,1", "1901,2", "1902,3"]
    text = "|".join(map(",".join, zip(lines, column.split("|"), strict=True)))
    reads(read_catches, text, f"not used: '{column.partition('|')[0]}'.*read alike")
    reads(read_catches, text, columns={"ignore": column.partition("|")[0]})


@pytest.mark.parametrize(
    ("read", "text", "wanted"),
    [
        (read_estimates, "year,index,cpue,cv|2000,7,8,0.2", [2000, 7, 0.2]),
        (read_estimates, "year,cpue,index,cv|2000,7,8,0.2", [2000, 7, 0.2]),
        (read_estimates, "year,Ballenas,cv|2000,7,0.2", [2000, 7, 0.2]),
        (read_estimates, "year,estimate,Spread|2000,7,0.2", [2000, 7, 0.2]),
        (read_catches, "year,removals,catches|2000,7,8", [2000, 7, 7]),
        (read_catches, "year,effort|2000,7", [2000, 7, 7]),
        (read_counts, "year,Pairs|2000,7", [2000, 7]),
        (read_counts, "year,count,effort_km,effort_h|2000,7,8,9", [2000, 7, 8]),
        (read_flights, "year,Tag,count|2000,200,7", [2000, 200, 7]),
    ],
)
def test_a_refusal_shows_a_line_that_works(saved, heard, read, text, wanted):
    path = saved(text.replace("|", "\n"))
    with pytest.raises(InputError) as refusal:
        read(path)
    columns = ast.literal_eval(re.search(r"columns=(\{.*?\})", str(refusal.value))[1])
    assert rows(heard(read, path, columns=columns)[0]) == [wanted]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"N": "estimate"}}, "Our name comes first.*estimate"),
        ({"columns": {"estimate": "M"}}, "needs a column named M"),
        ({"columns": {"estimate": ["N", "SE"]}}, "one column for estimate"),
        ({"columns": "N"}, "must map our names"),
        ({"sheet": "2024"}, "not a workbook"),
    ],
)
def test_faulty_options_are_named(reads, options, message):
    with pytest.raises(InputError, match=message):
        reads(read_estimates, "Year,N,SE|2000,1500,300", **options)


def test_what_the_user_names_comes_before_what_a_name_suggests(reads):
    text = "Title|When,estimate,Revised,cv,Err|2000,9,1500,0.5,300"
    columns = {"year": "When", "estimate": "Revised", "se": "Err"}
    frame = reads(read_estimates, text, "not used: 'estimate', 'cv'", columns=columns)
    assert rows(frame) == [[2000, 1500, 0.2]]
    read = "columns When as year, Revised as estimate, Err as se; 1 row; 2000; values 1,500, CV 0.2"
    assert str(frame.attrs["read"]) == read
    both = "year,abundance,cpue,cv|2000,1500,3,0.2"
    assert reads(read_estimates, both, "'cpue'", relative=False).estimate[0] == 1500
    assert reads(read_estimates, both, "'abundance'", relative=True).estimate[0] == 3


def test_errors_on_the_log_scale_are_named_and_can_be_declared(reads):
    text = "year,index,se|2000,5200,0.2|2007,5900,0.25"
    reads(read_estimates, text, r"row 2: an SE of 0.2 makes a CV of 3.8e-05.*log scale")
    reads(read_estimates, "year,index,se|2000,20,0.2|2007,25,0.25", "log scale")
    reads(read_estimates, "year,index,se|2000,0.002,0.2", "log scale")
    reads(read_estimates, "year,index,cv|2000,20,0.002", "hardly possible")
    wanted = np.sqrt(np.expm1([0.04, 0.0625]))
    assert reads(read_estimates, text, columns={"log_se": "se"}).cv.tolist() == pytest.approx(
        wanted
    )
    for name in "SE (log)", "log.sd":
        assert reads(read_estimates, text.replace("se", name)).cv.tolist() == pytest.approx(wanted)


@pytest.mark.parametrize(
    "names", ["lower,upper", "LCL,UCL", "Lower 95% CI,Upper 95% CI", "ci_low,ci_high", "L95,U95",
              "2.5%,97.5%", "95% CI lower,95% CI upper", "conf.low,conf.high"]
)  # fmt: skip
def test_limits_alone_give_the_cv(reads, names):
    factor = np.exp(Z * np.sqrt(np.log1p(0.3**2)))
    text = f"year,estimate,{names}|2000,1000,{1000 / factor:.4f},{1000 * factor:.4f}"
    assert reads(read_estimates, text, "lognormal 95%").cv[0] == pytest.approx(0.3, rel=1e-5)


def test_even_limits_are_normal_and_their_level_is_read(reads):
    text = "year,estimate,cv,lower 90%,upper 90%|2000,1000,,835.5,1164.5|2001,900,0.3,,"
    assert reads(read_estimates, text, " normal 90%").cv.tolist() == pytest.approx([0.1, 0.3], 1e-3)
    text = "year,estimate,95% CI|2000,1000,(804–1196)"
    assert reads(read_estimates, text, " normal 95%").cv[0] == pytest.approx(0.1, 1e-3)
    with pytest.raises(InputError, match="below its estimate"):
        reads(read_estimates, "year,estimate,lower,upper|2000,1000,1200,800")


def test_rows_add_up_only_when_asked(reads):
    text = "Year,Expedition,Catch,SE|1930,A,12,3|1930,B,30,4|1931,A,8,0"
    with pytest.raises(InputError, match=r"same year.*add_rows=True"):
        reads(read_catches, text)
    wanted = [[1930, 42, 42, 5], [1931, 8, 8, 0]]
    for extra, says in [
        ("", ""),
        ("|1930,Total,42,5", "row 5: a total"),
        ("|1930,All fleets,42,5|Total,,50,5", "row 5: a total"),
        ("|1931,B,,", "no catch for some rows of 1931"),
    ]:
        assert rows(reads(read_catches, text + extra, says, add_rows=True)) == wanted
    reads(read_catches, text + "|1930,A,12,3", "row 5: the same as an earlier row", add_rows=True)
    reads(read_catches, text + "|1930,Both,42,5", "row 5: the sum of", add_rows=True)
    wide = reads(read_wide, "year,ship,a,b|1930,A,1,2|1930,B,3,5", add_rows=True)
    assert rows(wide) == [[1930, 4, 7]]


def test_more_catch_in_another_column_is_named_and_can_be_added(reads):
    text = "Year,Landings,Discards|1930,10,3|1931,20,4"
    says = r"not used: 'Discards'.*\"catch\": \[\"Landings\", \"Discards\"\]"
    assert reads(read_catches, text, says).high.tolist() == [10, 20]
    columns = {"catch": ["Landings", "Discards"]}
    assert reads(read_catches, text, columns=columns).high.tolist() == [13, 24]
    assert reads(read_catches, "year,males,females,catch|1930,10,3,13").high.tolist() == [13]


@pytest.mark.parametrize(
    ("read", "text", "says"),
    [
        (read_catches, "year,catch|1930,0|1931,0", "every catch is zero"),
        (read_wide, "year,a,b|1930,0,0", "every catch is zero"),
        (read_catches, "year,catch|1930,50|1931,9999", "row 3.*code for no data"),
        (read_catches, "year,catch,se|1930,500,0.1", "look like CVs"),
        (read_wide, "year,a,b,c,ab|1930,1,2,9,3|1931,5,3,1,8", "'ab' equals a . b"),
        (read_wide, "year,a,b|1930,1,1|1931,5,5", "'b' equals a"),
        (read_wide, "year,a,b|1930,1,c. 50|1931,5,70?", "not used: 'b'"),
        (read_wide, "year,a,Grand total|1930,1,4", "looks like a total"),
        (read_wide, "year,a,effort|1930,1,40", "'effort' was taken as a catch"),
        (read_estimates, "year,N,cv|2000,1.2,0.2|2005,1500,0.2", "row 3.*change of units"),
        (read_estimates, "year,index,se|2000,15,0.2|2005,18,0.45", "log scale"),
        (read_counts, "year,count,log effort|2000,7,3", "not used: 'log effort'"),
        (read_counts, "year,count,duration|2000,7,2:30", "not used: 'duration'"),
        (read_flights, "year,day,date,count|2000,100,2000-08-03,7", "not that of the date"),
        (read_flights, "year,day,count|2000,200,7|2000,200,7", "row 3: the same"),
        (read_flights, "year,day,count|2000,12,7|2000,28,9", "in January"),
        (read_counts, "year,count,hours|2000,7,3", 'not used.*"effort": "hours"'),
        (read_counts, "year,count,days|2000,7,3", "not used: 'days'"),
        (read_counts, "year,count,notes|2000,7,Duplicate of 1999?", "not used: 'notes'"),
        (read_counts, "year,bay,count|2000,A,7|2000,B,3|2000,Total,10", "row 4: a total"),
        (partial(read_covariance, years=[1, 2]), "1,2|1,0.3|0.3,1", "correlations"),
    ],
)
def test_sense_checks(reads, read, text, says):
    reads(read, text, says)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("year,catch,notes|1930,10,calm sea|1931,20,", ""),
        ("year,catch,Lat,Long,vessel|1930,10,-40,170,Ross|1931,20,-41,171,Thor", ""),
        ("year,catch,area,url|1930,10,5,https://a.example/?x|1931,20,5,https://a.example/?y", ""),
        ("Jahr;Fang (t)|1930;10|1931;20", ""),
        ("Saison;Prises|1930/1;10|1931/2;20", "'1930/1' was read as the year 1930"),
        ("year,catch,notes|1930,10,|1931,20,plus 15 lost", "One says 'plus 15 lost'"),
        ("year,catch,Notas|1930,10,|1931,20,no usar", "One says 'no usar'"),
        ("year,catch,kind|1930,10,cumulative|1931,20,cumulative", "One says 'cumulative'"),
        ("year,catch,Especie|1930,10,azul|1931,20,franca", "not used: 'Especie'"),
        ("year,catch,notes|1930,10,4|1931,20,7", "not used: 'notes'"),
        ("x,year,catch|150,1930,10|7,1931,20", "not used: 'x'"),
        ("year,Catch (barrels)|1930,10|1931,20", "no regard to 'barrels'"),
        ("year,Catch (kt)|1930,10|1931,20", "not multiplied"),
        ("year,Catch (10^3)|1930,10|1931,20", "not multiplied"),
        ("Año;Capturas (miles)|1930;10|1931;20", "not multiplied"),
    ],
)
def test_what_stands_beside_a_catch_is_named_if_it_could_matter(reads, text, says):
    assert rows(reads(read_catches, text, says)) == [[1930, 10, 10], [1931, 20, 20]]


@pytest.mark.parametrize("name", ["Cumulative catch", "Running total", "Catch (log)"])
def test_another_quantity_is_neither_taken_nor_suggested_as_the_catch(reads, name):
    with pytest.raises(InputError, match="ITS NAME"):
        reads(read_catches, f"year,{name}|1930,10|1931,30")


@pytest.mark.parametrize(
    ("names", "level"),
    [("lower 5%,upper 95%", 90), ("lower 10%,upper 90%", 80), ("q2.5,q97.5", 95)],
)
def test_limits_that_are_named_as_percentiles(reads, names, level):
    half = 100 * NormalDist().inv_cdf(0.5 + level / 200)
    text = f"year,N,{names}|2000,1000,{1000 - half:.4f},{1000 + half:.4f}"
    assert reads(read_estimates, text, f"{level}% interval").cv[0] == pytest.approx(0.1, 1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,month,day,count|2001,2,29,7", "its month has no such day"),
        ("year,date,count|2000,03/08/2000,7", "in doubt"),
        ("year,date,count|2000,2001-01-05,7", "another year"),
    ],
)
def test_a_day_that_cannot_be_told_is_refused(reads, text, message):
    with pytest.raises(InputError, match=message):
        reads(read_flights, text)


@pytest.mark.parametrize("name", ["Hours on effort", "Effort (1000 km)", "survey_effort"])
def test_effort_under_other_names(reads, name):
    assert rows(reads(read_counts, f"year,count,{name}|2000,7,3")) == [[2000, 7, 3]]


def test_one_plain_date_settles_the_others(reads):
    for dates in ("03/08/2000", "31/08/2000"), ("8/3/2000", "8/31/2000"):
        text = "year,date,count|2000,{},7|2000,{},9".format(*dates)
        assert reads(read_flights, text).day.tolist() == [216, 244]


def test_two_digit_years_across_a_century_are_refused(reads):
    with pytest.raises(InputError, match=r"row 3.*four digits"):
        reads(read_catches, "year,catch|99,5|00,6")


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Julian day,count|2000,8,3,216,7",
        "Year,Month,Day,count|2000,8,3,7",
        "Year,Month,Day,count|2000,Aug,3,7",
        "Year,Day,Date,count|2000,3,2000-08-03,7",
        "Year,Date,count|2000,2000-08-03,7",
        "Year,Date,count|2000,3-Aug-2000,7",
    ],
)
def test_the_day_of_the_month_is_not_the_day_of_the_year(reads, text):
    assert rows(reads(read_flights, text)) == [[2000, 216, 7]]


def test_the_flights_to_2024_are_read_unedited(sources, heard):
    path = sources / "sw_atlantic_flights_2024.txt"
    if not path.exists():
        pytest.skip("needs the source file of the flights to 2024")
    flights, said = heard(read_flights, path, columns={"count": "T"})
    assert rows(flights) == rows(pd.read_csv(path, sep="\t")[["Year", "Juliano", "T"]])
    assert "'C'" in said


def test_a_covariance_under_other_names(reads):
    text = "Season,mean,V1,V2|2001,7,0.01,0.09|2000,5,0.04,0.01"
    columns = {"2000": "V1", "2001": "V2", "ignore": "mean"}
    matrix = reads(partial(read_covariance, years=[2000, 2001]), text, columns=columns)
    assert matrix.tolist() == [[0.04, 0.01], [0.01, 0.09]]


def test_a_users_file_for_a_data_set_follows_the_rule(reads):
    load = partial(whalebook.load, "sw-atlantic-catches")
    data = reads(load, "Yr,Killed,Lost|1900,5,1", "not used: 'Lost'", columns={"catch": "Killed"})
    assert data.read == "columns Yr as year, Killed as catch; 1 row; 1900; total 5"
    text = "year,all_animals,unaccompanied,cow_calf_pairs,hours|1900,5,1,2,7"
    reads(partial(whalebook.load, "sw-australia-counts"), text, "not used: 'hours'")


@pytest.mark.parametrize(
    ("text", "says", "wanted"),
    [
        ("Year,Landings,Discards|1930,10,20", "sum of Landings, Discards", 30),
        ("Year,Catch,Bycatch|1930,10,20", "sum of Catch, Bycatch", 30),
        ("Year,Total LL,Total PS|1930,10,20", "sum of", 30),
        ("Year,Catch,Effort|1930,30,20", "not used: 'Effort'", 30),
        ("Year,Total catch,LL|1930,30,20", "not used: 'LL'", 30),
        ("Year,SE Atlantic,Small vessels|1930,10,20", "sum of", 30),
        ("Year,LL,LL_se,PS|1930,10,2,20", "not used: 'LL_se'", 30),
        ("ID,Year,Month,SWO|1,1930,6,30", "", 30),
        ("Year,Catch,Landings|1930,30,20", "not used: 'Landings'", 30),
        ("Year,Long,Seine|1930,10,20", "sum of Long, Seine", 30),
        ("Time,SWO|1930,30", "'Time' was taken as the year", 30),
        ('"",Year,LL,PS|"1",1930,10,20', "sum of LL, PS", 30),
    ],
)
def test_jabba_catches(reads, text, says, wanted):
    assert reads(read_jabba_catch, text, says).high.tolist() == [wanted]


@pytest.mark.parametrize("name", ["All fleets", "Both", "Toutes"])
def test_a_fleet_that_is_the_sum_of_the_others_is_refused_by_name(reads, name):
    text = f"Year,LL,PS,{name}|1930,10,20,30|1931,1,2,3"
    with pytest.raises(InputError, match=f"'{name}' would count each catch twice"):
        reads(read_jabba_catch, text)
    assert reads(read_jabba_catch, text, columns={"catch": name}).high.tolist() == [30, 3]
    assert reads(read_jabba_catch, text, "sum of", columns={"ignore": name}).high[0] == 30


@pytest.mark.parametrize("read", [read_jabba_catch, read_wide])
def test_a_negative_code_among_several_fleets_is_refused_by_row(reads, read):
    with pytest.raises(InputError, match=r"row 3: PS is '-999'.*cannot be negative"):
        reads(read, "Year,LL,PS|1930,10,20|1931,12,-999")


def test_jabba_standard_errors_as_jabba_takes_them(reads, saved):
    cpue = saved("Year,A,B\n2000,1.5,7\n", "cpue.csv")

    def log_se(text, says="", **options):
        found = reads(partial(read_jabba, cpue), text, says, **options)
        return [round(np.sqrt(np.log1p(found[name].cv[0] ** 2)), 9) for name in "AB"]

    assert log_se("Year,se.1,se.2|2000,0.1,0.2", "by position: 'se.1' with 'A'") == [0.1, 0.2]
    assert log_se("Year,B_se,A_se|2000,0.2,0.1") == [0.1, 0.2]
    assert log_se("Year,A,B,C|2000,0.1,0.2,0.3", "not used: 'C'") == [0.1, 0.2]
    assert log_se("Year,A,B|2000,0,", "JABBA's 0.3", need_se=False) == [0, 0.3]
    assert read_jabba(cpue, need_se=False)["A"].cv.tolist() == [0]
    for text, message in [
        ("Year,A,B|2000,0,1", "extra_variance"),
        ("Year,B,C|2000,1,1", "named A"),
    ]:
        with pytest.raises(InputError, match=message):
            log_se(text)


def _histories(source):
    found = read_histories(source)
    return sorted(zip(found.seen.tolist(), found.groups.tolist(), strict=True)), [*found.times]


def _unnamed(frame):
    """A fleet's name is the user's to choose, and so is the order of the fleets."""
    return sorted(frame.to_numpy().T.tolist())


YEARS = [2000, 2001, 2002, 2003]
KINDS = {
    "catches": (lambda s: rows(read_catches(s)), {"year": YEARS, "catch": [5, 0, 70, 12]}),
    "ranges": (
        lambda s: rows(read_catches(s)),
        {"year": YEARS, "low": [5, 0, 70, 12], "high": [9, 3, 80, 12], "se": [1, 1, 4, 2]},
    ),
    "fleets": (
        lambda s: _unnamed(read_wide(s)),
        {"year": YEARS, "north": [5, 0, 70, 12], "south": [4, 9, 1, 33]},
    ),
    "jabba": (lambda s: rows(read_jabba_catch(s)), {"year": YEARS, "catch": [5, 0, 70, 12]}),
    "estimates": (
        lambda s: rows(read_estimates(s)),
        {"year": YEARS, "estimate": [500, 620, 580, 710], "cv": [0.2, 0.1, 0.3, 0.2]},
    ),
    "counts": (
        lambda s: rows(read_counts(s)),
        {"year": YEARS, "count": [5, 0, 70, 12], "effort": [2, 3, 2.5, 9]},
    ),
    "flights": (
        lambda s: rows(read_flights(s)),
        {"year": YEARS, "day": [150, 200, 250, 180], "count": [5, 0, 70, 12]},
    ),
    "recaptures": (
        lambda s: rows(read_recaptures(s)),
        {"first_year": [1, 1, 2], "second_year": [2, 3, 3], "first_captures": [30, 30, 20]}
        | {"second_captures": [20, 25, 25], "recaptures": [4, 2, 3]},
    ),
    "covariance": (
        lambda s: read_covariance(s, [2000, 2001]).tolist(),
        {"year": [2000, 2001], "2000": [0.04, 0.01], "2001": [0.01, 0.09]},
    ),
    "strings": (
        _histories,
        {"ch": ["110", "011", "101", "100"], "freq": [30, 9, 4, 70], "sex": [*"FMFM"]},
    ),
    "marks": (
        _histories,
        {"id": [*"abcd"], "2000": [1, 0, 1, 1], "2001": [1, 1, 0, 0], "2003": [0, 1, 1, 0]},
    ),
    "sightings": (
        _histories,
        {"animal": [*"aabbcc"], "year": [2000, 2001] * 3, "seen": [1, 1, 0, 1, 1, 0]},
    ),
}
# Names that some reader knows, and names that none does.
NAMES = st.sampled_from(
    [
        "Yr",
        "season",
        "date",
        "catch",
        "landings",
        "removals",
        "total",
        "low",
        "high",
        "index",
        "cpue",
        "N",
        "abundance",
        "sd",
        "se",
        "cv",
        "lower",
        "count",
        "whales",
        "effort",
        "doy",
        "freq",
        "number",
        "history",
        "id",
        "whale",
        "name",
        "group",
        "sighted",
        "present",
        "event",
        "weight",
        "Anzahl",
        "x",
        "V2",
    ]
)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_changed_table_gives_the_clean_result_or_a_message(kind, data, heard):
    read, clean = KINDS[kind]
    frame = pd.DataFrame(clean)
    wanted, said = heard(read, frame)
    assert not said
    frame = frame.iloc[data.draw(st.permutations(range(len(frame))))]
    frame = frame[data.draw(st.permutations(list(frame)))]
    assert heard(read, frame) == (wanted, "")

    change = data.draw(st.sampled_from(["rename", "rival", "words", "total", "note"]))
    column = data.draw(st.sampled_from(list(frame)))
    if change == "rename":  # to a name that is not that of another role
        name = data.draw(st.sampled_from(["Anzahl", "V2", "weight", f" {column.upper()} "]))
        frame = frame.rename(columns={column: name})
    elif change in ("rival", "words"):
        values = np.roll(frame[column], 1) if change == "rival" else ([*"pq"] * 3)[: len(frame)]
        name = data.draw(NAMES)
        frame.insert(data.draw(st.integers(0, frame.shape[1])), name, values, allow_duplicates=True)
    else:
        key = next(iter(clean))
        row = frame.sum(numeric_only=True).to_dict() if change == "total" else {}
        row[key] = "Total" if change == "total" else "Source: our own records"
        at = data.draw(st.integers(0, len(frame)))
        frame = pd.concat([frame[:at], pd.DataFrame([row]), frame[at:]])
    try:
        result, said = heard(read, frame)
    except InputError:
        return
    if result != wanted and not said:
        # A column that is added under the name of a role left empty is new data, and is used.
        assert change in ("rival", "words")
        assert kind == "fleets" or name in NEW_DATA.get(kind, ()), frame


NEW_DATA = {
    "catches": ("se", "sd"),
    "jabba": ("se", "sd"),
    "flights": ("effort",),
    "marks": ("group",),
    "sightings": ("group",),
}
