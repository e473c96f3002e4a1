"""Collects a checker's columns as plain rows, and damages files for the property tests."""

from decimal import Decimal

from tradedock.model.rows import NULL, Coded


def _plain(column, values):
    if isinstance(values, Coded):
        return [values.labels[index] for index in values.indices]
    values = values if isinstance(values, list) else values.tolist()
    if column.kind == "text":
        return [value.decode().rstrip() or None for value in values]
    if column.kind == "decimal":
        return [None if value == NULL else Decimal(value).scaleb(-column.scale) for value in values]
    return [None if value == NULL else value for value in values]


class Rows(list):
    """A `RowSink` that keeps a dictionary for each row."""

    table = None

    def write(self, table, batch):
        self.table = table
        assert set(batch) == {column.name for column in table.columns}
        columns = {column.name: _plain(column, batch[column.name]) for column in table.columns}
        self.extend(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def damaged_line(line, chance, characters="0123456789 00  ABCJPXZaz{}-+./:#\t\0\x7f"):
    at, some = (
        chance.randrange(len(line) + 1),
        "".join(chance.choices(characters, k=chance.choice((1, 1, 2)))),
    )
    run = chance.choice(" 0") * chance.randint(2, 14)
    return chance.choice(
        [
            *[line[:at] + some + line[at + len(some) :]] * 8,
            *[line[:at] + run + line[at + len(run) :]] * 2,
            line[:at] + some + line[at:],
            line[:at] + line[at + 1 :],
            line.rstrip(),
        ]
    )


def damaged_bytes(content, chance):
    for _ in range(chance.randint(1, 5)):
        at, to = sorted(chance.randrange(len(content) + 1) for _ in range(2))
        some = chance.choice(
            [b"\n", b"\r", b"\xc3\xa9", b"\xe2\x82", b'"', b",", b"\x1a", chance.randbytes(2)]
        )
        content = chance.choice(
            [
                content[:at] + some + content[at:],
                content[:at] + some + content[at + len(some) :],
                content[:at] + content[min(to, at + 200) :],
                content[:to] + content[at:],
                content[: max(to, len(content) - 200)],
            ]
        )
    return content
