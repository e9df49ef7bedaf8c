import json
import subprocess
from pathlib import Path

import jsonschema
import pytest
from harness import BINARY
from PIL import Image


def run(*arguments, status=0):
    result = subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=120)
    assert result.returncode == status, result.stderr
    return result


@pytest.mark.parametrize(
    ("family", "command", "payload", "lines"),
    [
        ("idotmatrix", "set", '{"brightness":1}', ["0500048005"]),
        ("idotmatrix", "set", '{"brightness":100}', ["0500048064"]),
        ("idotmatrix", "set", '{"state":"OFF"}', ["0500070100"]),
        ("idotmatrix", "set", '{"state":"ON"}', ["0500070101"]),
        ("idotmatrix", "set", '{"color":"red"}', ["07000202ff0000"]),
        ("idotmatrix", "set", '{"rotation":180}', ["0500068001"]),
        ("idotmatrix", "scoreboard", '{"left":258,"right":7}', ["08000a8002010700"]),
        ("ipixel", "set", '{"brightness":50}', ["0500048032"]),
    ],
)
def test_encode_prints_only_the_commands_own_messages(family, command, payload, lines):
    assert run("encode", "--type", family, command, payload).stdout.split() == lines


def test_encode_maps_full_brightness_to_255_on_the_matrix():
    (line,) = run("encode", "--type", "matrix-v4", "set", '{"brightness":100}').stdout.split()
    assert line.startswith("55aa0401") and line.endswith("01ff")


def test_encode_prints_a_badge_upload_as_one_line():
    (line,) = run("encode", "--type", "badge", "text", "Hello").stdout.split()
    upload = bytes.fromhex(line)
    assert upload.startswith(b"wang\0") and len(upload) % 16 == 0


def test_encode_refuses_on_standard_error():
    result = run("encode", "--type", "matrix-v4", "scoreboard", "{}", status=1)
    assert result.stdout == "" and "not supported" in result.stderr


def test_render_keeps_a_picture_of_the_panels_size(tmp_path):
    picture = Image.effect_noise((32, 8), 90).convert("RGB")
    picture.save(tmp_path / "in.png")
    run("render", "--size", "32x8", "--out", tmp_path / "out.png", "image", "--file", tmp_path / "in.png")
    assert Image.open(tmp_path / "out.png").convert("RGB").tobytes() == picture.tobytes()


def test_render_writes_scrolling_text_as_a_gif(tmp_path):
    run("render", "--size", "32x8", "--out", tmp_path / "out.gif", "text", "Far too long to fit")
    gif = Image.open(tmp_path / "out.gif")
    assert gif.size == (32, 8) and gif.n_frames > 20


def test_check_names_file_line_and_fix(tmp_path):
    file = tmp_path / "pixelbridge.yaml"
    file.write_text("displays:\n  a:\n    type: ipixel\n    adress: AA:BB:CC:00:00:01\n")
    error = run("check", "--config", file, status=1).stderr
    assert f"{file}:4" in error and '"address"' in error
    assert json.loads(run("check", "--json", "--config", file, status=1).stdout)["line"] == 4


def test_the_commands_schema_takes_good_payloads_and_refuses_bad_ones():
    schema = json.loads(run("schema", "commands").stdout)
    good = {
        "set": {"state": "ON", "brightness": 40, "color": {"r": 1, "g": 2, "b": 3}},
        "show": {"id": 1, "text": [{"text": "a", "color": "red"}], "duration": 3},
        "image": {"url": "http://camera/a.jpg", "fit": "cover"},
        "marquee": {"text": "Hi", "mode": "left", "speed": 80},
    }
    jsonschema.validate(good, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"marquee": {"mode": "sideways"}}, schema)


def test_completions_know_the_subcommands():
    assert "doctor" in run("completions", "bash").stdout


def test_the_published_schemas_are_current():
    # The Supervisor would take a file called config.json for an add-on.
    for name, file in [("config", "configuration.json"), ("commands", "commands.json")]:
        published = Path(__file__).parents[2] / "docs/schemas" / file
        current = run("schema", name).stdout
        assert json.loads(published.read_text()) == json.loads(current), (
            f"pixelbridge schema {name} > {published}"
        )
