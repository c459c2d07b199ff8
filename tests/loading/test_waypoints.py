import json
import re

import numpy as np
import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.readers import delimited

CLEAN = "t,x,y\n0,1.25,-1\n0.5,0.9505,-0.5\n2,-0.1,0.3\n"
PATH = ((0, 1.25, -1), (0.5, 0.9505, -0.5), (2, -0.1, 0.3))
VICON = (
    "Objects\n2\n,,wand:wand\nFrame,Sub Frame,RX,TX,TY,TZ\n,,rad,mm,mm,mm\n"
    "7,0,0.1,1250,-1000,5\n8,0,0.1,950.5,-500,5\n9,0,,,,\n11,0,0.1,-100,300,5\n"
)
MOTIVE = (
    "Format Version,1.23,Take Name,a,Length Units,Meters\n\n,,Rotation,Position,Position,Position\n"
    "Frame,Time (Seconds),X,X,Y,Z\n0,0,0.7,1.25,0.2,1\n1,0.5,0.7,0.9505,0.2,0.5\n4,2,0.7,-0.1,0.2,-0.3\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "wand.csv").write_bytes(text.encode(encoding))
        obstacle = {"radius": 0.1, "log": {"file": "wand.csv", **options} if options else "wand.csv"}
        fields = {"start": {"x": -1.4, "y": -1.4}, "goal": {"x": 1, "y": 1}, "obstacles": [obstacle]}
        (tmp_path / "s.json").write_text(json.dumps(fields))
        return load_scenario(tmp_path / "s.json").obstacles[0].waypoints

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(f"Café\n{CLEAN}".replace("\n", newline), encoding) == PATH


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "# " + CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n,,,\n\n").replace("-", "−"),
        f"sep=,\nx and y against time\nRate,100\n\n{CLEAN}# lost, sadly\nEnd of export\n",
        CLEAN + "2,-0.1,0.3\nt,x,y\n",
        "elapsed_nsec,x,y\n0,1.25,-1\n5e8,0.9505,-0.5\n2e9,-0.1,0.3",
        't,x,y\n0,"1,25",-1\n"0,5","0,9505","-0,5"\n2,"-0,1","0,3"',
        'Note, Y ,TIME,X\n"a,\nb",-1,10,1.25\n#2,-0.5,10.5,0.9505\n5" rod,0.3,12,-0.1\n',
        "Time [ms];X (mm);y_cm\n1.000;1.250,0;-100\n1.500;950,5;-50\n3.000;-100;30\n",
        "t,x,y\n[ms],[mm],[mm]\n0,1250,-1000\n500,950.5,-500\n2000,-100,300\n",
        "t,x,y\n0,1.25,-1\n0.1,,\n0.2,NaN,NaN\n0.3,#N/A,1\n0.4\nnan,nan,nan\n0.5,0.9505,-0.5\n2,-0.1,0.3\n",
        "timestamp (ns),pos_x,pos_y\n1700000000100000001,1.25,-1\n1700000000600000001,.9505,-.5\n"
        "1700000002100000001,-1E-1,3e-1\n",
        "time,x,y\n13:59:59.5,1.25,-1\n14:00:00,0.9505,-0.5\n14:00:01.500,-0.1,0.3\n",
        "time,x,y\n2025-01-31T23:59:59.5Z,1.25,-1\n2025-02-01T00:00:00Z,0.9505,-0.5\n"
        "2025-02-01T01:00:01.5+01:00,-0.1,0.3\n",
    ],
)
def test_untidy_files_give_exactly_the_clean_path(read, text):
    assert read(text) == PATH


@pytest.mark.parametrize(
    ("text", "message", "fix"),
    [
        (VICON.removeprefix("Objects\n2\n"), "give the log's `rate`", {"rate": 2}),
        (MOTIVE.partition("\n")[2], "columns 3 and 4 could each be x", {"columns": {"x": 4}, "up": "y"}),
        ("t,x,y,z\n0,1.25,0.2,1\n0.5,0.9505,0.2,0.5\n2,-0.1,0.2,-0.3", "y may be the height", {"up": "y"}),
        ("t,x,y\n0,1250,-1000\n0.5,950.5,-500\n2,-100,300", "seems to be in millimetres", {"units": "mm"}),
        ("Units: cm\n" + CLEAN, "its title mentions cm", {"units": "m"}),
        ("t,x,y\n0,1.25,-1\n5e5,0.9505,-0.5\n2e6,-0.1,0.3", "not to be in seconds", {"time_units": "us"}),
        (CLEAN.replace("t,", "Zeit (s),"), "has no column t among", {"columns": {"t": "zeit"}}),
        (CLEAN.replace("x", "Est_X"), "among 't', 'Est_X', 'y'", {"columns": {"x": "Est_X"}}),
        (CLEAN[6:], "has no header", {"columns": {"t": 1, "x": 2, "y": 3}}),
        (CLEAN[6:].replace(",", ";").replace(".", ","), "no header", {"columns": {"t": 1, "x": 2, "y": 3}}),
        (
            "t (ms);x;y\n0;125e-2;-1\n500;9505e-4;-5e-1\n2.000;-1e-1;3e-1",
            "line 4: '2.000' is ambiguous",
            {"decimal": ","},
        ),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(read, text, message, fix):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        read(text)
    assert read(text, **fix) == PATH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "1,0,1", "line 5: time runs backwards"),
        (CLEAN + "2,0,1", "line 5: has the time of line 4"),
        (CLEAN + "3,inf,1", "line 5: 'inf' is not a finite number"),
        (CLEAN + "3,1e999,1", "not finite"),
        (CLEAN + "#DIV/0!,1,1", "line 5: '#DIV/0!'"),
        (CLEAN + ",1,1", "a position but no time"),
        (CLEAN + "3,0,5,1", "separate the columns by semicolons"),
        (CLEAN.replace(",", " ") + "3 1", "spaces do not show which"),
        ("t,x,y\n0,1,1\n0.01,0,0\n0.02,1,1", "line 3: jumps to exactly 0, 0"),
        ("t,x (px),y (px)\n0,1,1", "unknown unit 'px'"),
        ("t,x,y\n,px,px\n0,1,1", "line 2"),
        ("t,x (mm),y\n0,1,1", "only one of the position columns"),
        ("t,x,y\n1:30,1,1", "ambiguous: h:mm or m:ss"),
        ("t,x (m),y (m)\n0,1000,-1000\n9,-1000,1000", "goes 1000 m from the centre; check its `units`"),
        ("t,x,y\n0,,", "no row with a time and a position"),
        ("", "empty"),
        ("PK\x03\x04", "save a sheet as CSV"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(
        ScenarioError, match=rf"s\.json: obstacles\[0\]\.log: .*wand\.csv: .*{re.escape(message)}"
    ):
        read(text)


def test_units_that_contradict_the_header(read):
    with pytest.raises(ScenarioError, match="the header says mm and the scenario says cm"):
        read("t,x (mm),y (mm)\n0,1,1", units="cm")


def test_a_path_may_pass_through_the_origin_and_begin_with_a_dropped_frame(read):
    assert read("t,x,y\n5,,\n6,-1,0\n6.1,0,0\n6.2,1,0") == ((1, -1, 0), (1.1, 0, 0), (1.2, 1, 0))


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_WAYPOINTS", 2)
    with pytest.raises(ScenarioError, match="has over 2 rows"):
        read(CLEAN)


def test_random_exports_give_the_path_that_was_written(read):
    rng = np.random.default_rng(0)
    for _ in range(100):
        path = np.column_stack([np.arange(6) / 4, rng.uniform(-0.5, 1.5, (6, 2)).round(4)])
        delimiter, mark = [",.", ";,", ";.", "\t,", "\t.", "|."][rng.integers(6)]
        unit, factor = [("m", 1), ("cm", 100), ("mm", 1000)][rng.integers(3)]
        rows = [["Time (s)", f"X ({unit})", f"Y [{unit}]", "speed"]]
        rows += [
            [f"{v:.4f}".replace(".", mark) for v in (t + 77, x * factor, y * factor, 1)] for t, x, y in path
        ]
        order = rng.permutation(4)
        text = "\n".join(delimiter.join(row[k] for k in order) for row in rows)
        assert read(text) == tuple(map(tuple, path))


def test_the_options_that_these_exports_once_needed_still_work(read):
    assert read(VICON) == read(VICON, rate=2) == PATH
    assert read(MOTIVE) == read(MOTIVE, columns={"x": 4}, up="y") == PATH


def test_one_message_lists_everything_that_is_missing(read):
    rows = [(0, 1, 3000, -500), (0, 2, 10, 10), (1, 1, 0, 0), (1, 2, 10, 10), (2, 1, 3500, -1000)]
    text = "frame,id,x,y,z\n" + "\n".join(f"{n},{k},{x},{300 * bool(x)},{z}" for n, k, x, z in rows)
    with pytest.raises(ScenarioError) as error:
        read(text)
    assert all(
        option in str(error.value) for option in ("`rate`", "`id`", "`units`", "`up: y`", "`zeros: gap`")
    )
    options = {"rate": 2, "id": 1, "units": "mm", "up": "y", "zeros": "gap"}
    assert read(text, **options, origin=[-2, -2]) == ((0, 1, -1.5), (1, 1.5, -1))


@pytest.mark.parametrize("columns", [{}, {"x": "x", "y": "y"}, {"t": 1, "x": 2, "y": 3}])
def test_the_height_is_checked_in_metres_whatever_the_columns(read, columns):
    with pytest.raises(ScenarioError, match="y may be the height"):
        read("t,x,y,z\n0,0,300,0\n1,500,301,900", units="mm", columns=columns)
    assert read("t,x,y,z\n0,0,300,5\n1,500,300,6", units="mm", columns=columns) == (
        (0, 0, 0.3),
        (1, 0.5, 0.3),
    )


def test_zeros_are_found_before_the_origin_is_moved_and_units_are_judged_after(read):
    with pytest.raises(ScenarioError, match="line 3: jumps to exactly 0, 0"):
        read("t,x,y\n0,1,1\n0.01,0,0\n0.02,1,1", origin=[-1, -1])
    assert read("t,x,y\n0,1,1\n0.01,0,0", zeros="position") == ((0, 1, 1), (0.01, 0, 0))
    assert read("t,x,y\n0,101,51", origin=[-100, -50]) == ((0, 1, 1),)


def test_milliseconds_since_1970_are_not_taken_for_seconds(read):
    with pytest.raises(ScenarioError, match="`time_units`"):
        read("t,x,y\n1700000000000,1,1\n1700000002000,1,0")


@pytest.mark.parametrize(
    "text",
    [
        "t,quality,x,y\n0,1,1\n1,1,0.5",
        "t,x,quality,y,z\n0,1,9,1,0\n1,1,0.5,0\n2,1,9,1,0",
        "Time of day x y\n0 1 1\n1 1 0.5",
        "t\tcart x\tcart y\twand x\twand y\n0\t1\t1\n1\t1\t0.5",
    ],
)
def test_rows_are_not_matched_to_a_header_of_another_width(read, text):
    with pytest.raises(ScenarioError, match=r"has \d cells, and the header \d|one title for each of its 3"):
        read(text)


def test_rows_may_leave_out_a_remark_and_numbered_columns_need_no_fitting_header(read):
    assert read("t,x,y,note\n0,1.25,-1\n0.5,0.9505,-0.5,bump\n2,-0.1,0.3") == PATH
    for header in ("t,quality,x,y", "Wand, take 3", "# t x y"):
        assert read(CLEAN.replace("t,x,y", header), columns={"t": 1, "x": 2, "y": 3}) == PATH


def test_bodies_of_one_file_share_its_clock(read):
    text = "t,id,x,y\n7,b,0,1\n8,b,1,1\n5,a,1,0\n6,a,1,0.5"
    assert read(text, id="b") == ((2, 0, 1), (3, 1, 1))


@pytest.mark.filterwarnings("error")
def test_an_id_that_counts_rows_is_no_body(read):
    assert read("id,t,x,y\n1,0,1.25,-1\n2,0.5,0.9505,-0.5\n3,0.5,0.951,-0.5\n4,2,-0.1,0.3") == PATH


@pytest.mark.parametrize(
    ("text", "options", "warning", "count"),
    [
        ("t,x,y\n0,0.5,0.5\n30,3.5,3.5", {}, "goes outside the walls", 2),
        ("t,x,y,z\n0,1,1,0\n1,1,0.5,0\n2,1,0.", {}, "line 4 is cut short", 2),
        ("t,id,x,y\n0,1,1,1\n1,1,1,0\n2,2,1,0\n3,2,1,1", {}, "is read as one path", 4),
        ("t,x,y\n0,1,1\n2e7,1,0", {"time_units": "ms"}, "lasts 20000 s", 2),
        ("t,x,y,z\n0,1,1,0.3\n1,1,0,0.3", {"up": "y"}, "`up: y` may be wrong", 2),
        (VICON, {"rate": 4}, "states 2 frames a second", 3),
        (MOTIVE, {"columns": {"x": 4, "y": 6}}, "mirrors the path", 3),
    ],
)
def test_what_may_be_meant_is_read_with_a_warning(read, text, options, warning, count):
    with pytest.warns(UserWarning, match=warning):
        assert len(read(text, **options)) == count
