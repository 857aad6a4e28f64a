from contextlib import closing

import pyrage

from tests.support.commands import cli
from tests.support.sites import Centre


def test_only_a_recipient_can_restore_and_damage_is_found(new_centre, tmp_path):
    keys = {name: pyrage.x25519.Identity.generate() for name in ("first", "second", "stranger")}
    for name, key in keys.items():
        (tmp_path / name).write_text(f"# public key: {key.to_public()}\r\n{key}\r\n", encoding="utf-16")
    centre = new_centre(backup_recipients=f"{keys['first'].to_public()}, {keys['second'].to_public()}")
    centre.add_partner("AMB")
    centre.cli("backup", tmp_path)
    (file,) = tmp_path.glob("*.zip.age")
    (tmp_path / "cut").write_bytes(file.read_bytes()[:-1])

    def restore(source, *options, **expected):
        return cli("restore", source, "--site", tmp_path / "new", *options, **expected).stderr

    assert b"manifest.json" not in file.read_bytes()
    assert "is encrypted" in restore(file, succeeds=False)
    assert "is not its key" in restore(file, "--identity", tmp_path / "stranger", succeeds=False)
    assert "damaged" in restore(tmp_path / "cut", "--identity", tmp_path / "first", succeeds=False)
    restore(file, "--identity", tmp_path / "second")
    with closing(Centre(tmp_path / "new")) as restored:
        assert "AMB" in restored.cli("agency", "list").stdout
    assert "age1" in centre.cli("backup", tmp_path / "b", "--recipient", "wrong", succeeds=False).stderr
    assert not (tmp_path / "b").exists()
