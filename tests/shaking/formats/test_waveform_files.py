import numpy as np
import pytest

from noroshi.errors import InputError
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.miniseed import to_miniseed
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.measurement import measure
from noroshi.shaking.traces import to_csv
from noroshi.shaking.waveform import Waveform
from tests.shaking.records import (
    START,
    circling,
    circling_intensity,
    csv_text,
    jma_text,
    knet_text,
    miniseed,
)
from tests.support import json_lines, noroshi

GAL = circling()
SECONDS = np.arange(GAL.shape[1]) / 100
TIMED = np.vstack([SECONDS, GAL])
KNET = [knet_text(row, name) for row, name in zip(GAL, ("N-S", "E-W", "U-D"), strict=True)]
SEED = [miniseed(row, f"HN{name}") for row, name in zip(GAL, "NEZ", strict=True)]
GAIN = {"gain": 400_000}


@pytest.fixture
def read(tmp_path):
    def read(*contents, **hints):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_waveform(paths, Hints(**hints))

    return read


READABLE = {
    "JMA in Shift_JIS": ([jma_text(GAL).encode("cp932")], {}),
    "JMA in UTF-16": ([jma_text(GAL).encode("utf-16")], {}),
    "JMA from a spreadsheet": ([jma_text(GAL).replace("\r\n", ",,\r\n")], {}),
    "K-NET in any order": (KNET[::-1], {}),
    "miniSEED in one file": ([b"".join(SEED)], GAIN),
    "miniSEED in three": (SEED, GAIN),
    "miniSEED with a gain per gal": (SEED, {"gain": 4000, "unit": "gal"}),
    "miniSEED beside a geophone": ([*SEED, miniseed(GAL[0], "EHZ")], GAIN),
    "miniSEED 3": ([miniseed(GAL[i], f"HN{n}", version=3) for i, n in enumerate("12Z")], GAIN),
    "units in the headings": ([csv_text("time_s,ns_gal,ew_gal,ud_gal", TIMED)], {}),
    "SI units": ([csv_text("t,Y (m/s²),X (m/s^2),Z [m/s/s]", [SECONDS, *GAL / 100])], {}),
    "milliseconds": ([csv_text("time_ms,ay,ax,az", [SECONDS * 1e3, *GAL])], {"unit": "gal"}),
    "Japanese": ([csv_text("記録\n時間,南北(gal),東西(gal),上下(gal)", TIMED)], {}),
    "decimal commas": ([csv_text("t;NS;EW;UD", TIMED, ";").replace(".", ",")], {"unit": "gal"}),
    "a row of units": ([csv_text("Time,NS,EW,UD\ns,gal,gal,gal", TIMED)], {}),
    "no header": ([csv_text("", GAL / 980.665, " ")], {"unit": "g", "rate_hz": 100}),
    "a file a component": (
        [csv_text(f"t,{name}_gal", [SECONDS, GAL[i]]) for i, name in enumerate(("ns", "ew", "ud"))],
        {},
    ),
}


@pytest.mark.parametrize("name", READABLE)
def test_every_form_gives_the_same_motion(read, name):
    contents, hints = READABLE[name]
    waveform = read(*contents, **hints)
    measured = measure(waveform)
    assert waveform.rate_hz == 100
    assert measured.unrounded == pytest.approx(circling_intensity(), abs=0.01)
    assert measured.component_pga_gal == pytest.approx((100, 80, 60), rel=0.005)
    assert not measured.problems


def test_japan_time_and_the_loggers_delay_are_taken_off(read):
    assert read(*KNET).start == read(jma_text(GAL)).start == START


def test_kik_net_is_measured_at_the_surface_unless_asked(read):
    surface = circling(rate=200)
    files = [knet_text(row, n, 200) for n, row in enumerate([*surface / 10, *surface], 1)]
    both = read(*files)
    assert measure(both).pga_gal == pytest.approx(100, rel=0.01)
    assert both.notes == ("measured the surface sensor, not borehole",)
    for borehole in (read(*files, sensor="borehole"), read(*files[:3])):
        assert measure(borehole).pga_gal == pytest.approx(10, rel=0.01)
        assert "defined at the surface" in borehole.notes[-1]
    with pytest.raises(InputError, match="NS component is missing"):
        read(files[0], *files[4:])


REFUSED = {
    "UD component is missing": (KNET[:2], {}),
    "NS component is given more than once": ([KNET[0], *KNET], {}),
    "different stations": ([*KNET[:2], knet_text(GAL[2], "U-D", station="TST002")], {}),
    "different times": ([*KNET[:2], KNET[2].replace("07:13:35", "09:13:35")], {}),
    "cut short": ([*KNET[:2], KNET[2][:9000]], {}),
    "line 14.*Scale Factor": ([KNET[0].replace("3920(gal)", "3920")], {}),
    "unknown unit 'kine'": ([jma_text(GAL, "kine")], {}),
    "units 'gal.*disagree": ([jma_text(GAL)], {"unit": "g"}),
    "states no unit": ([csv_text("t,ns,ew,ud", TIMED)], {}),
    "check the unit": ([csv_text("t,ns,ew,ud", TIMED)], {"unit": "g"}),
    "give --rate": ([csv_text("ns,ew,ud", GAL)], {"unit": "gal"}),
    "not the 50 Hz": ([csv_text("t,ns,ew,ud", TIMED)], {"unit": "gal", "rate_hz": 50}),
    "EW component is missing": ([csv_text("t,ns_gal,ud_gal", TIMED[:3])], {}),
    "line 3008.*'oops'": ([jma_text(GAL) + "1,oops,3\r\n"], {}),
    "line 3008.*expected 3 values": ([jma_text(GAL) + "1,2"], {}),
    "line 3008.*#DIV": ([jma_text(GAL) + "#DIV/0!,2,3"], {}),
    "give --gain": (SEED, {}),
    "cut.off": ([b"".join(SEED)[:-100]], GAIN),
    "measures velocity": ([miniseed(GAL[i], f"HH{n}") for i, n in enumerate("NEZ")], GAIN),
    "several sensors": ([*SEED, miniseed(GAL[0], "HNN", location="10")], GAIN),
    "spans .* s": ([*SEED[1:], SEED[0] + miniseed(GAL[0], "HNN", START + 10**7)], GAIN),
    "it is empty": ([""], {}),
    "found no waveform": (["Dear all,\nno data today.\n"], {}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_fault_is_named_with_its_file(read, cause):
    contents, hints = REFUSED[cause]
    with pytest.raises(InputError, match=f"file.*{cause}"):
        read(*contents, **hints)


def test_gaps_are_found_in_time_columns_and_between_records(read):
    skipped = read(csv_text("t,ns,ew,ud", np.delete(TIMED, slice(1000, 1050), 1)), unit="gal")
    broken = miniseed(GAL[0, :1000], "HNN") + miniseed(GAL[0, 1050:], "HNN", START + 10.5)
    for waveform in (skipped, read(broken, *SEED[1:], **GAIN)):
        assert waveform.gaps()[0] == "NS has a gap from 10.00 s (0.50 s missing in all)"


def test_a_component_may_end_early_in_the_quiet_but_not_in_the_shaking(read):
    assert not read(miniseed(GAL[0, :-100], "HNN"), *SEED[1:], **GAIN).gaps()
    assert read(miniseed(GAL[0, :1500], "HNN"), *SEED[1:], **GAIN).gaps()


@pytest.mark.parametrize("write", [to_miniseed, to_csv])
def test_what_we_write_reads_back_with_no_options(read, write):
    gal = GAL.copy()
    gal[1, 700:725] = np.nan
    back = read(write(Waveform(gal, 100.0, START + 0.25, "工場-1")))
    np.testing.assert_allclose(back.gal, gal, atol=1e-4)
    assert (back.start, back.rate_hz) == (START + 0.25, 100)


def test_the_command_prints_the_contracts_fields_and_plots(tmp_path):
    (record := tmp_path / "record.csv").write_text(jma_text(GAL), "cp932")
    done = noroshi("intensity", record, "--json", "--plot", tmp_path / "plot.svg")
    (line,) = json_lines(done.stdout)
    assert (line["intensity"], line["class"]) == (4.6, "5-")
    assert (line["pga_gal"], line["pgv_cm_s"]) == pytest.approx((100, 7.96), rel=0.01)
    assert "Velocity" in (tmp_path / "plot.svg").read_text()


def test_the_command_refuses_a_gap_unless_allowed(tmp_path):
    record = tmp_path / "record.csv"
    record.write_text(csv_text("t,ns_gal,ew_gal,ud_gal", np.delete(TIMED, slice(900, 950), 1)))
    refused = noroshi("intensity", record, "--json")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "gap from 9.00 s" in refused.stderr
    assert json_lines(noroshi("intensity", record, "--json", "--allow-gaps").stdout)[0][
        "lower_bound"
    ]
