import pytest

from lodestone.core.rounding import rounded_text


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.4, "1234"), (999.6, "1000"), (-52000.2, "-52000"), (12.34, "12.3"), (6.7e7, "6.7e+07")],
)
def test_lengths_are_never_written_with_an_exponent(value, text):
    assert rounded_text(value) == text
