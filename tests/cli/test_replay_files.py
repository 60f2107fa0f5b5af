"""`replay --json` keeps to one line a file, whatever the file holds."""

from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST, CODE_WARNING
from tests.reports.test_assemble import TSUNAMI, parts
from tests.support import json_lines, noroshi


def replay(folder, *files, status):
    folder.mkdir()
    paths = [folder / f"{number}.txt" for number in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    (folder / "sites.csv").write_text("id,name,lat,lon\nport,Port,34.9,138.3\n")
    rule = '[[rules]]\nname = "stop"\nintensity = "4"\noutputs = ["log"]\n'
    (folder / "c.toml").write_text(
        rule + '[[outputs]]\nname = "log"\nkind = "file"\nfolder = "out"\n'
    )
    options = "--json", "--sites", folder / "sites.csv", "--config", folder / "c.toml"
    done = noroshi("replay", *options, *paths)
    assert done.returncode == status, done.stderr
    return json_lines(done.stdout)


def test_a_files_line_covers_what_its_telegrams_do_in_files_of_their_own(tmp_path):
    telegrams = CODE_FORECAST, CODE_FORECAST[:-9], CODE_WARNING, CODE_CANCEL, TSUNAMI
    apart = replay(tmp_path / "apart", *telegrams, status=1)
    [line] = replay(tmp_path / "together", b"".join(telegrams), status=1)
    actions = [each["action"] for each in line["telegrams"]]
    assert actions == ["none", "rejected", "broadcast", "stop", "broadcast"]
    assert (line["action"], line["regions"]) == ("broadcast", ["442", "443", "360"])
    assert line["municipalities"] == sorted(apart[2]["municipalities"] + apart[4]["municipalities"])
    assert line["cells"] == apart[2]["cells"] + apart[4]["cells"]
    assert line["signals"] == [signal for each in apart for signal in each.get("signals", [])] != []
    assert "telegram 2 of 5 was rejected: the code telegram is cut short" in line["problems"][-1]


def test_parts_in_files_of_their_own_ring_once_and_one_left_over_is_rejected(tmp_path):
    lines = replay(tmp_path / "whole", *parts(8, 12), status=0)
    assert [line["action"] for line in lines] == ["none", "none", "broadcast"]
    [line] = replay(tmp_path / "half", parts(12)[0], status=1)
    assert line["action"] == "rejected" and "one part" in line["reason"]
