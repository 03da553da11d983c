"""What the command prints."""

from fleetlife.cli.terminal import print_tables
from fleetlife.report.summary import TextTable


def test_words_stand_left_and_numbers_right(capsys):
    print_tables(
        [TextTable("Farms", ["Farm", "State", "Years"], [["a", "ok", "7"]], 1, ("State",))]
    )
    assert capsys.readouterr().out.splitlines()[-1] == "a     ok         7"
