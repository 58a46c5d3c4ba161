"""Damage to the made-up files, of the kinds that a transfer, a disk or an editor does."""

import io
import re
import zipfile

from tests.formats.made_up import zipped


def cut(content, random):
    return content[: random.randrange(len(content))]


def changed(content, random):
    """A few bytes or numbers changed, lost or doubled, within the archive if it is one."""
    if content.startswith(b"PK") and random.random() < 0.8:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {name: archive.read(name) for name in archive.namelist()}
        name = random.choice([name for name in members if "theme" not in name])
        return zipped(members | {name: changed(members[name], random)})
    for _ in range(random.choice([1, 1, 2, 5])):
        at = random.randrange(len(content) or 1)
        length = random.choice([1, 1, 2, 4, 30])
        number = re.compile(rb"\d+").search(content, at)
        if number and random.random() < 0.2:
            new = random.choice([b"0", b"-1", b"99999999999", b"1e999", b"null", b"[]", b""])
            content = content[: number.start()] + new + content[number.end() :]
            continue
        old = content[at : at + length]
        new = random.choice(
            [b"", old * 2, random.randbytes(length), b"\0" * length, b"\xff" * length]
        )
        content = content[:at] + new + content[at + length :]
    return content
