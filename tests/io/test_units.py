"""Units and scales in the names of columns, and numbers too small for a double."""

import re
from fractions import Fraction

import pytest

from netrel import InputError, read_network
from tests.io.test_probabilities import failures
from tests.io.test_tables import read, save

MILE = 1.609344
# The other options that each one needs, and the failure probability for a value in its own unit.
WAYS = {
    "link_failure": ({}, lambda q: q),
    "repair_hours": ({"mtbf_hours": 1e9}, lambda hours: hours / (1e9 + hours)),
    "mtbf_hours": ({"repair_hours": 1}, lambda hours: 1 / (1 + hours)),
    "outages_per_year": ({"repair_hours": 1}, lambda count: count / (8760 + count)),
    "cuts_per_km_year": ({"repair_hours": 1, "length_km": 1}, lambda cuts: cuts / (8760 + cuts)),
    "length_km": ({"repair_hours": 1, "cuts_per_km_year": 1}, lambda km: km / (8760 + km)),
}
CONVERTED = {
    "link_failure": {
        "q;draw_1;draw_100;p95;q 2024;q (2024);q_min;q_day;q_fit;q_s;P(fail);q (p.u.);q [-]": 1,
        "q (0-1);q 2024-10-06;q year 2024;Annual unavailability;q (winter);q.1;x1;Max10": 1,
        "Unavailability (ppm);q_ppm;qppm;q (parts per million);q x1e-6;q (\xd710⁻⁶)": 1e-6,
        "q [10^-6];q (1E-06);q (E-6);q*10**-6;q per 1,000,000;PPM down": 1e-6,
        "q (‰);q per mille;q (per 1000);q (1/1000);q in 1e-3": 1e-3,
        "q (%);q per cent;Percent down (%);Annual q %;q (0-100)": 1e-2,
        "U (h/yr);U [h/a];Hours per year;Downtime per year (hours);Annual outage hours": 1 / 8760,
        "U (min/yr);down_minutes_per_year;Downtime per year in minutes": 1 / 525_600,
        "U (min/month)": 1 / 43_800,
    },
    "repair_hours": {
        "Duration;d;r;repair_hours (h);MTTR (hours per outage);MTTR p95;Min repair (h)": 1,
        "Days to repair;repair_d;MTTRdays;MTTR (days) 2024;repairDays": 24,
        "MTTR (min);repair_min;MTTRMinutes;Duration [minute]": 1 / 60,
    },
    "mtbf_hours": {"MTBF (10^6 h);MTBF (million hours)": 1e6, "Years between failures": 8760},
    "outages_per_year": {
        "Perm OutRate;Outages per year (1/yr);failures_year;λ (f/yr);Annual outages;n p.a.": 1,
        "FIT;Rate (FITs);rate_fit;Failures per 10^9 hours": 8760e-9,
        "λ (1/h);λ (h⁻¹);failuresPerHour": 8760,
        "FPMH;Failures per million hours;λ (x1e-6/h)": 8760e-6,
        "Outages per month;Monthly outages": 12,
        "Outages per 10 years": 0.1,
        "AFR (%);Rate (%/yr)": 0.01,
    },
    "cuts_per_km_year": {
        "Cut rate;cuts_per_km_year;cuts_km_year;λ (1/(km\xb7a))": 1,
        "Outages per 100 km-year;faults/100km/yr;Faults per year per 100 km;cutsPer100km": 0.01,
        "Cuts per 1,000 sheath miles per year": 1e-3 / MILE,
        "FIT/km": 8760e-9,
    },
    "length_km": {
        "Length;m;Route km": 1,
        "Miles of line;lengthmi": MILE,
        "L (kft)": 0.3048,
        "lengthm;DISTM": 1e-3,
    },
}
REFUSED = {
    "link_failure": "q (dB);q (nines);log10 q;U (hours);U (min);q per km;q per year;FIT;q x1000;"
    "U_h_yr;downtime_min;q_e6;q (1 in N);"
    "q_1e-6;q 95%;q/1000;q (% ppm);q (h/fortnight);q (\xb5);q (1e-999);q (per 0)",
    "repair_hours": "MTTR (m);MTTR_m;Repair (h/yr);Repair (shifts);Repair (working days);"
    "Repair (%);repair_hours (days);Repair (km);MTBF;repair_min_avg;Dauer Tage",
    "mtbf_hours": "MTBF x1000;mtbf_k;MTBF Mh;MTBF (FIT);MTBF (cycles);MTBF ('000 h);MTTR",
    "outages_per_year": "Outages per 100 km-year;Forced outage rate (%);Outages (h/yr);"
    "outages_5yr;Outages in 5 years;outages_month;Outages per quarter;n/10E6 h;MTBF",
    "cuts_per_km_year": "Cuts per year;Cuts per 10k km;Cuts per furlong",
    "length_km": "Length (nm);Length (in);Length (h);length_cm;length_leagues;Length (km\xb2)",
}


@pytest.mark.parametrize(
    ("option", "name", "size"),
    [
        (option, name, size)
        for option, sizes in CONVERTED.items()
        for names, size in sizes.items()
        for name in names.split(";")
    ],
)
def test_a_unit_is_converted_and_a_plain_name_is_not(option, name, size):
    others, expected = WAYS[option]
    (found,) = failures(name, "0.25", **{option: name}, **others)
    assert found == pytest.approx(expected(0.25 * size), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("option", "name"),
    [(option, name) for option, names in REFUSED.items() for name in names.split(";")],
)
def test_a_unit_that_is_unknown_or_does_not_fit_is_refused(option, name):
    with pytest.raises(InputError, match=f"{re.escape(name)}.*rename it"):
        failures(name, "0.25", **{option: name}, **WAYS[option][0])


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Unavailability (ppm)", "0.1", 1e-7),
        ("q (ppm)", "1 200", 0.0012),
        ("q (‰)", "2", 0.002),
        ("Downtime (h/yr)", "87.6", 0.01),
        ("Availability (h/yr)", "8759.99999124", 1e-9),
        ("Failure rate (FIT)|MTTR (min)", "1000|600", 1e-5 / (1 + 1e-5)),
    ],
)
def test_a_clear_name_with_a_unit_needs_no_option_for_links_or_nodes(header, cells, expected):
    assert failures(header, cells) == pytest.approx([expected], rel=1e-14, abs=0)
    table = save(f"node|{header}\na|{cells}\nb|{cells}\n".replace("|", ","), "nodes.csv")
    found = read("from,to\na,b\n", node_table=table).node_failure
    assert found == pytest.approx([expected] * 2, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("header", "cell", "options", "message"),
    [
        ("Availability (ppm)", "3", {}, "line 2.*share that is down"),
        ("q (ppm)", "3%", {}, "line 2.*another unit"),
        ("q (ppm)", "1,200", {}, "line 2.*1.200 or 1200; give --decimal-mark"),
        ("q (h/yr)", "9000", {}, "line 2.*0 to 8,760"),
        ("q", "1e-400", {}, "line 2: q is '1e-400'.*too small"),
        ("q", "1e-99999", {}, "line 2"),
        ("q", "0." + "0" * 400 + "1", {}, "line 2.*too small"),
        ("q (ppm)", "1e-320", {}, "line 2.*too small"),
        ("availability", "0." + "9" * 400, {}, "line 2.*too near 1"),
        ("availability", "99." + "9" * 500 + "%", {}, "line 2.*too near 1"),
        ("mtbf|mttr", "1|1e-400", {}, "line 2: mttr.*too small"),
        ("mtbf|mttr", "1e200|1e-200", {}, "line 2.*too small"),
        ("outages_per_year|mttr", "1e-200|1e-200", {}, "line 2.*too small"),
        ("q", "0.1", {"link_failure": "1e-400"}, "--link-failure is '1e-400'.*too small"),
        ("q", "0.1", {"node_failure": Fraction(1, 10**400)}, "--node-failure.*too small"),
        ("q", "0.1", {"link_availability": 1 - Fraction(1, 10**400)}, "too near 1"),
        ("q", "", {"default_link_failure": "1e-400"}, "--default-link-failure.*too small"),
    ],
)
def test_a_value_that_would_be_misread_is_refused(header, cell, options, message):
    with pytest.raises(InputError, match=message):
        failures(header, cell, **options)


@pytest.mark.parametrize(
    "text",
    [
        "a b {'q': 1e-400}\n",
        '{"links": [{"source": "a", "target": "b", "q": 1e-400}]}',
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 q 1e-400 ] ]",
    ],
)
def test_an_attribute_does_not_underflow(text):
    with pytest.raises(InputError, match=r"q is '1[eE]-400'.*too small"):
        read_network(save(text, "network"))


def test_zeros_and_tiny_values_that_fit_are_kept():
    assert failures("q", "0", "0.0e-400", "0e5", "1e-300") == [0, 0, 0, 1e-300]
    assert read("a b {'availability': 0." + "9" * 20 + "}\n").link_failure.tolist() == [1e-20]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Unavailability in ppm\nfrom,to,q\na,b,0.1\n", "'ppm' in a title"),
        (",,%\nfrom,to,q\na,b,0.1\n", "'%' in a title"),
        ("from,to,mtbf,mttr\na,b,9,1\n# times in days\n", "'days' in a title or comment"),
        ("from,to,q,Unit\na,b,0.1,\nb,c,0.1,ppm\n", "'ppm' in 'Unit'"),
        ("from,to,q,in_service\na,b,0.1,1\nb,c,0.1,0\n", "line 3: in_service is '0'"),
        ("from,to,q,circuits\na,b,0.1,2\n", "line 2: circuits is '2'"),
        ("graph [ node [ id 1 node_availability_nines 3 ] ]", "nines', which was not used"),
        ("from,to,mtbf,mttr\na,b,9,1\nb,c,9,1\nNote: times in days\n", "'days' in a title"),
        ("Availability in %\nfrom,to,availability\na,b,99.9\n", None),
        ("Five years of data (2024)\nfrom,to,mtbf,mttr,unit\na,b,9,1,h\n", None),
        ("%\n% lengths in miles\nfrom,to,q,status,circuits\na,b,0.1,1,1\n", None),
    ],
)
def test_what_the_file_says_around_the_numbers_is_noted(text, note):
    notes = read_network(save(text, "network")).notes
    assert note in notes[0] if note else not notes


def test_an_unknown_last_word_may_be_a_unit():
    text, options = "from,to,{}\na,b,1\n", {"cuts_per_km_year": 1, "repair_hours": 1}
    for name, is_noted in ("length_smoots", True), ("lengthsmoots", True), ("length_route", False):
        notes = read(text.format(name), length_km=name, **options).notes
        assert ["'smoots' is a unit" in note for note in notes] == [True] * is_noted


def test_a_unit_in_a_cell_format_is_seen():
    openpyxl = pytest.importorskip("openpyxl")

    def with_format(style):
        book = openpyxl.Workbook()
        book.active.append(["from", "to", "q"])
        book.active.append(["a", "b", 0.5])
        book.active["C2"].number_format = style
        book.save("links.xlsx")
        return read_network("links.xlsx").link_failure.tolist()

    assert with_format('0.0"%"') == with_format("0.0\\%") == with_format('0.0" %"') == [0.005]
    with pytest.raises(InputError, match=r"row 2: q is '0\.5 ppm'"):
        with_format('0.0" ppm"')


def test_a_detached_percent_sign_is_no_comment():
    with pytest.raises(InputError, match="line 2: '%' lies beyond"):
        read("from to q\na b 0.1 %\n")
