"""No write destroys anything, and checkpoints keep within their share of the time."""

import errno
import os
from dataclasses import replace

import pytest

from pfem.errors import InputError
from pfem.parallel.comm import Comm
from pfem.runtime.signals import Watch
from pfem.storage.destination import prepare
from pfem.storage.read import read
from pfem.storage.store import Store
from pfem.storage.stored import Stored


def store_at(path, watch=None, **options):
    return Store(prepare(path, **options), watch or Watch())


def test_a_finished_result_is_kept_and_a_checkpoint_is_not(tmp_path, made_up):
    path, previous = tmp_path / "c2.h5", tmp_path / "c2.previous.h5"
    store_at(path).checkpoint(lambda: Stored(replace(made_up, energy=-1.0, finished=False)))
    store_at(path).finish(Stored(replace(made_up, energy=-2.0)), Comm())
    assert not previous.exists()
    store = store_at(path)
    store.checkpoint(lambda: Stored(replace(made_up, energy=-3.0, finished=False)))
    assert (read(path).solution.energy, read(previous).solution.energy) == (-3.0, -2.0)
    store.finish(Stored(replace(made_up, energy=-4.0)), Comm())
    assert (read(path).solution.energy, read(previous).solution.energy) == (-4.0, -2.0)


def test_a_full_disk_changes_nothing(tmp_path, made_up, monkeypatch):
    path = tmp_path / "c2.h5"
    store_at(path).finish(Stored(made_up), Comm())
    before, store = path.read_bytes(), store_at(path)

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in store.checkpoint(lambda: Stored(made_up))
    assert "No space left" in store.finish(Stored(made_up), Comm())[0]
    assert (os.listdir(tmp_path), path.read_bytes()) == (["c2.h5"], before)


@pytest.mark.parametrize(
    ("iteration", "cost", "core", "expected"),
    [(1.0, 0.01, 1, 60), (0.1, 0.01, 1, 6), (1.0, 0.2, 1, 12), (1.0, 0.01, 0.1, 6)],
)
def test_checkpoints_take_at_most_four_percent_and_one_a_second(tmp_path, made_up, iteration, cost, core, expected):
    now, writes = [0.0], []

    def snapshot():
        now[0] += cost
        writes.append(now[0])
        return Stored(made_up)

    store = store_at(tmp_path / "c2.h5", Watch(lambda: now[0], lambda: core * now[0]))
    for _ in range(60):
        now[0] += iteration
        store.checkpoint(snapshot)
    assert writes[0] == iteration + cost
    assert len(writes) == expected
    assert cost * len(writes) <= 0.0405 * now[0]


def test_stale_temporaries_go_and_links_are_followed(tmp_path, made_up):
    (tmp_path / ".c2.h5.123.tmp").write_text("half a file")
    (tmp_path / "link.h5").symlink_to("c2.h5")
    store_at(tmp_path / "link.h5").finish(Stored(made_up), Comm())
    assert sorted(os.listdir(tmp_path)) == ["c2.h5", "link.h5"]
    assert (tmp_path / "link.h5").is_symlink()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("in.csv", "is the input"),
        ("soft.h5", "is the input"),
        ("hard.h5", "is the input"),
        ("in.h5", r"in\.csv' is the input"),
        ("out.csv", "both"),
        ("folder", "directory"),
        ("pipe", "not a regular file"),
        ("thesis.h5", "would be lost"),
        ("data.h5", r"data\.csv' exists.*would be lost"),
        ("absent/out.h5", "No such file"),
        ("x" * 300, "too long"),
    ],
)
def test_bad_outputs_are_refused(tmp_path, name, cause):
    source = tmp_path / "in.csv"
    source.write_text("atoms = 'H'")
    (tmp_path / "soft.h5").symlink_to(source)
    (tmp_path / "hard.h5").hardlink_to(source)
    (tmp_path / "folder").mkdir()
    (tmp_path / "thesis.h5").write_text("years of work")
    (tmp_path / "data.csv").write_text("years,of,work")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=f"^output = .*{cause}"):
        prepare(tmp_path / name, [source], scan=True)


def test_a_foreign_file_is_not_replaced_by_the_previous_result(tmp_path, made_up):
    store_at(tmp_path / "c2.h5").finish(Stored(made_up), Comm())
    (tmp_path / "c2.previous.h5").write_text("years of work")
    with pytest.raises(InputError, match=r"previous.*would be lost"):
        prepare(tmp_path / "c2.h5")
