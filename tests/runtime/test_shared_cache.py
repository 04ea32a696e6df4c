"""Where code is looked for, whose code is trusted, and the cache for all users."""

import os
import stat
import sys
from pathlib import Path

import pytest

from cloud_detect.core.errors import OutputError
from cloud_detect.pipelines import precompile
from cloud_detect.runtime import building, cache, jit

ENTRY = cache.Entry(len, (), b"12345678")
CODE = b"code"
STRANGER = 54321

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture(autouse=True)
def _own_folders(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "prefix"))
    monkeypatch.setattr(cache, "problems", [])
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv(cache.CACHE_VARIABLE)


@jit.kernel
def count(values) -> int:
    return len(values)


@pytest.fixture
def entry(monkeypatch):
    """Make `warm-cache` find one kernel, which is already built."""
    entry = cache.make_entry(count.function, (tuple, (tuple, (type(None),))))
    monkeypatch.setattr(precompile, "precompile_sounders", lambda: count((None,)))
    monkeypatch.setattr("cloud_detect.diagnostics.sums.precompile_sums", lambda: None)
    monkeypatch.setattr("cloud_detect.ctth.retrieval.precompile_cloud_top", lambda: None)
    monkeypatch.setattr(building, "_built", {entry.key: CODE})
    return entry


def warmed(folder):
    folder.mkdir(parents=True)
    folder.chmod(0o755)
    cache.save(folder, ENTRY, CODE, 0o644)
    return folder


@pytest.mark.parametrize("chosen", ["", "site/cache"], ids=["in the installation", "by the variable"])
def test_a_shared_cache_is_readable_by_all_whatever_the_umask(cli, entry, monkeypatch, chosen):
    monkeypatch.setenv(cache.CACHE_VARIABLE, chosen)
    umask = os.umask(0o077)
    try:
        assert cli("warm-cache", "--shared").status == 0
    finally:
        os.umask(umask)
    folder = Path(chosen or "prefix/var/cache/cloud-detect")
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (folder.parent, folder, folder / entry.file_name)]
    assert modes == [0o755, 0o755, 0o644]
    assert cache.find(entry) == CODE


@pytest.mark.parametrize(("mode", "said"), [(0o777, "can write it"), (0o700, "cannot read it")])
def test_a_folder_that_others_could_not_use_is_refused(cli, mode, said):
    warmed(cache.installation_folder()).chmod(mode)
    with pytest.raises(OutputError, match=said):
        cli("warm-cache", "--shared")


def test_only_an_administrator_can_share(cli, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: STRANGER)
    with pytest.raises(OutputError, match="only from root or the owner"):
        cli("warm-cache", "--shared")


@pytest.mark.parametrize(
    ("folder_mode", "file_mode", "found"), [(0o755, 0o644, CODE), (0o775, 0o644, None), (0o755, 0o664, None)]
)
def test_another_user_loads_what_only_an_administrator_can_write(monkeypatch, folder_mode, file_mode, found):
    folder = warmed(cache.installation_folder())
    folder.chmod(folder_mode)
    (folder / ENTRY.file_name).chmod(file_mode)
    monkeypatch.setattr(os, "geteuid", lambda: STRANGER)
    assert cache.read(folder, ENTRY) == found


@needs_root
def test_the_code_of_a_stranger_is_not_loaded():
    folder = warmed(cache.installation_folder())
    os.chown(folder / ENTRY.file_name, STRANGER, -1)
    assert cache.find(ENTRY) is None


def test_a_read_only_cache_is_read_and_new_code_goes_elsewhere(monkeypatch, tmp_path):
    folder = warmed(tmp_path / "read-only")
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(folder))
    monkeypatch.setattr(os, "access", lambda path, mode: path != folder)  # A mode would not stop root.
    other = ENTRY._replace(key=b"87654321")
    assert cache.cache_folder() == tmp_path / "home" / "cloud-detect"
    cache.save(cache.cache_folder(), other, b"other")
    assert [cache.find(ENTRY), cache.find(other)] == [CODE, b"other"]
