from datetime import time

import pytest

from tradedock import InputError, Settings


def test_each_kind_of_setting_is_read_from_the_environment():
    environment = {
        "TRADEDOCK_CS2_MIN_STOCKS": "3",
        "TRADEDOCK_CS2_OPENS": "15:30",
        "TRADEDOCK_ENFORCE_HOURS": "False",
        "TRADEDOCK_MAKES_RESERVED_BRANCHES": "zz, yy",
        "TRADEDOCK_MAX_XML_DEPTH": "",
    }
    assert Settings.from_environment(environment) == Settings(
        cs2_min_stocks=3, cs2_opens=time(15, 30), enforce_hours=False, makes_reserved_branches={"ZZ", "YY"}
    )


@pytest.mark.parametrize("name", ["CHUNK_BYTES", "CS2_OPENS", "ENFORCE_HOURS"])
def test_a_bad_setting_is_named(name):
    with pytest.raises(InputError, match=f"TRADEDOCK_{name} is '0'"):
        Settings.from_environment({f"TRADEDOCK_{name}": "0"})
