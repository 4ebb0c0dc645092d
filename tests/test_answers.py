import pytest

from answers import RECORD, answers


@pytest.mark.slow
def test_no_answer_has_changed():
    assert answers() == RECORD.read_text().splitlines()
