import pytest

from tradedock import InputError
from tradedock.files.atomic import AtomicFile


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    return path


def test_a_file_is_replaced_only_by_a_commit_and_keeps_its_mode(old):
    old.chmod(0o600)
    with AtomicFile(old) as out:
        out.stream.write(b"half")
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"old", [old])
    with AtomicFile(old) as out:
        out.stream.write(b"new")
        out.commit()
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"new", [old])
    assert old.stat().st_mode & 0o777 == 0o600


def test_an_input_is_never_the_output_under_any_name(old):
    link = old.with_name("link.csv")
    link.symlink_to(old)
    with old.open("rb") as stream:
        for source in (old, str(old), stream):
            with pytest.raises(InputError, match="is also the input"):
                AtomicFile(link, inputs=[None, b"content", source])


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="is not a regular file"):
        AtomicFile(tmp_path)
    with pytest.raises(FileNotFoundError) as error:
        AtomicFile(tmp_path / "absent" / "out.csv")
    assert error.value.filename == str(tmp_path / "absent" / "out.csv")
