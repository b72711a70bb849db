import re
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_tutorial_prints_what_it_shows(capsys):
    text = TUTORIAL.read_text(encoding="utf-8")
    steps = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert steps
    names = {}
    for code, shown in steps:
        exec(code, names)
        assert capsys.readouterr().out == shown
