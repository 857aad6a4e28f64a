import io
import json
import zipfile
from hashlib import sha256

import pytest

from certs.seals import seal
from dispatch.audit.entry_verifier import Tampered
from gateway.audit.bundle import verify_bundle, write_bundle
from gateway.audit.filters import bundle_search
from tests.support.messages import ago, identity


def bundled(sample, ranking=None, incident=None, entry=None, since=None):
    output = io.BytesIO()
    write_bundle(sample.gateway, *bundle_search(ranking, incident, entry, since, None), output, "test")
    with zipfile.ZipFile(output) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def verified(files, folder, certificate):
    with zipfile.ZipFile(folder / "bundle.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return verify_bundle(folder / "bundle.zip", certificate)


def test_a_bundle_shows_only_what_it_is_about(sample, tmp_path):
    certificate, one_entry = sample.centre.identity.certificate, bundled(sample, entry=4)

    assert list(verified(one_entry, tmp_path, certificate).hashes) == [1, 2, 4]
    assert [name for name in one_entry if name.startswith("originals/")] == ["originals/4.xml"]
    assert one_entry["chain.jsonl"].count(b'"actor"') == 3
    assert 9 not in verified(bundled(sample, incident="i-7"), tmp_path, certificate).hashes
    assert 9 in verified(bundled(sample, since=ago(600)), tmp_path, certificate).hashes


@pytest.mark.parametrize("engine", ["sqlite"])
def test_any_change_to_a_bundle_fails(sample, tmp_path):
    files, certificate = bundled(sample, ranking=sample.ranking.id), sample.centre.identity.certificate

    with pytest.raises(Tampered, match="not signed by this gateway"):
        verified(files, tmp_path, identity("rival").certificate)
    with pytest.raises(Tampered, match="added"):
        verified(files | {"note.txt": b"trust me"}, tmp_path, certificate)
    for name in files.keys() - {"manifest.json", "manifest.sig"}:
        with pytest.raises(Tampered, match="changed"):
            verified(files | {name: files[name] + b" "}, tmp_path, certificate)
        with pytest.raises(Tampered, match="removed"):
            verified({other: files[other] for other in files if other != name}, tmp_path, certificate)


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("originals/3.xml", b"Crew 0", b"Crew 9"),
        ("standalone/3.xml", b"Crew 0", b"Crew 9"),
        ("chain.jsonl", b"token:desk", b"token:else"),
    ],
)
def test_signing_the_manifest_again_does_not_hide_a_change(sample, tmp_path, name, old, new):
    files = bundled(sample, ranking=sample.ranking.id)
    files[name] = files[name].replace(old, new)
    manifest = json.loads(files["manifest.json"])
    manifest["files"][name] = sha256(files[name]).hexdigest()
    files["manifest.json"] = json.dumps(manifest).encode()
    files["manifest.sig"] = seal(sample.centre.identity, "bundle", files["manifest.json"])

    with pytest.raises(Tampered, match=r"(?i)entry (3|10)"):
        verified(files, tmp_path, sample.centre.identity.certificate)
