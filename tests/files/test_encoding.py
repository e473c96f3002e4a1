import pytest

from tradedock.files.encoding import as_text


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        ("Zoë Müller".encode(), "Zoë Müller"),
        ("Zoë Müller".encode("cp1252"), "Zoë Müller"),
        ("Zoë Müller ".encode() + b"\x80", "Zoë Müller €"),
        ("Zoë ".encode() + b"\x81", "Zoë \ufffd"),
        ("“CAFÉ” à".encode("cp1252"), "“CAFÉ” à"),
    ],
)
def test_a_line_is_read_in_the_encoding_of_most_of_its_accents(raw, text):
    assert as_text(raw) == text
