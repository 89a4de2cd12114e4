"""Compiled loops give exactly what their plain forms do, and only a large job loads them."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sitelake
from sitelake.etl.kernels import Kernel
from sitelake.etl.readers.waveforms import nied
from sitelake.etl.readers.waveforms.fixed_width import parse_counts
from sitelake.etl.records import isolation, onsets, picking, quality
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world

LENGTHS = (0, 1, 2, 3, 5, 16, 33, 100, 401, 1500)


def traces(least=0, count=400):
    """Fine and coarse noise, with the faults that the checks look for, each near its threshold."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        n = max(LENGTHS[seed % len(LENGTHS)] if seed % 3 else 700, least)
        scale = random.choice([0.3, 1, 5, 1000])
        x = random.normal(0, scale, (3, n))
        if random.random() < 0.3:
            x = np.clip(30 * scale * np.sin(np.arange(n) / 9), -12 * scale, 14 * scale) + x / 4
        if random.random() < 0.2:
            x = x.clip(None, 2.5 * scale)
        x = x.round() if random.random() < 0.7 else x
        for _ in range(random.integers(3)):
            start, length = random.integers(n + 1), random.choice([1, 2, 3, 4, 32, 33, 34, 60])
            value = random.choice([np.nan, 0, 12 * scale, 25 * scale, -999 * scale])
            x[random.integers(3), start : start + length] = value
        yield random, x


def assert_same(kernel, *args):
    plain, compiled = (
        form(*(x.copy() if isinstance(x, np.ndarray) else x for x in args))
        for form in (kernel.plain, kernel.compiled())
    )
    np.testing.assert_array_equal(compiled, plain, strict=True)


def test_the_envelope():
    for random, x in traces():
        assert_same(onsets._power, x + 1e6, random.integers(1, 6), random.integers(2, 30))
        energy = np.nan_to_num(x) ** 2
        assert_same(onsets._binned, energy, random.choice([0.05, 0.8, 1.0, 2.5, 5 / 3]))
        assert_same(onsets._means, energy[0], *random.choice([0, 12, 60], 2))


def test_votes_and_levels():
    for random, x in traces():
        score = np.abs(np.nan_to_num(x[0]))
        assert_same(picking._widened, score.astype(np.float32), random.integers(40))
        firsts = random.integers(-len(score) - 9, len(score) + 9, 3)
        assert_same(picking._add_runs, np.nan_to_num(x[:, ::3]), score, firsts, 2)
        assert_same(isolation._trough, x[1])


def test_the_largest_steps():
    for random, x in traces(least=1):
        assert_same(quality._largest_steps, x[0], random.choice([4, 25]))


def test_a_files_peak():
    for random, x in traces(least=1):
        counts = np.nan_to_num(x[0]) + random.choice([0, -2e9, 2e9])
        assert_same(nied._peak, counts.astype(np.int32))


def assert_screens(outcomes):
    """From pairs of what a screen said and what the search found."""
    seen = {(bool(said), bool(found)) for said, found in outcomes}
    assert (False, True) not in seen
    assert {(False, False), (True, True)} <= seen


def test_no_stuck_run_is_screened_out():
    may = quality._may_be_stuck.compiled()
    rows = [row for _, x in traces() for row in x]
    assert_screens((may(x, 32), quality._outlying(x)) for x in rows)
    assert_screens((may(x, 32), quality._held(x, 32)) for x in rows)


def test_no_bridged_gap_is_screened_out():
    may, outcomes = quality._may_be_bridged.compiled(), []
    for random, (x, *_) in traces(least=100):
        start, end = 20, 20 + random.integers(2, 30)
        x[start:end] = np.linspace(x[start], x[end], end - start)
        steps = quality._largest_steps(x, 4)
        outcomes.append((may(steps), quality._bridged(x, steps, 4)))
    assert_screens(outcomes)


def test_no_spike_is_screened_out():
    may = quality._may_be_spiked.compiled()
    blocks = (
        np.array([quality._largest_steps(row, 4) for row in x[: random.integers(1, 4)]])
        for random, x in traces(least=16)
    )
    assert_screens((may(x), quality._spiked_blocks(x).any()) for x in blocks)


def test_no_clipping_is_screened_out():
    may, flat, rippled = quality._may_have_tops.compiled(), [], []
    for x in (row for _, rows in traces(least=100) for row in rows):
        low, centre, high = np.nanmin(x), np.nanmean(x), np.nanmax(x)
        said = may(x, low, centre, high)
        flat += [(said, quality._flat_top(x, extreme, high - low)) for extreme in (low, high)]
        rippled.append((said, quality._rippled_tops(x, low, centre, high)))
    assert_screens(flat)
    assert_screens(rippled)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    numbers=st.lists(st.integers(-9_999_999, 99_999_999), max_size=20),
    edits=st.lists(
        st.tuples(st.integers(0, 200), st.sampled_from(b" -+09:/=\n\r\xb0\x10")), max_size=2
    ),
)
def test_the_parser_gives_the_plain_ones_numbers_or_declines(numbers, edits):
    lines = (numbers[i : i + 8] for i in range(0, len(numbers), 8))
    body = bytearray(b"".join(b"%8d " * len(x) % tuple(x) + b"\n" for x in lines))
    for place, byte in edits if body else ():
        body[place % len(body)] = byte
    text = np.frombuffer(bytes(body), np.uint8)
    if parse_counts.compiled()(text) is None:
        assert edits
    else:
        assert_same(parse_counts, text)
        assert parse_counts(text).tolist() == [int(word) for word in body.split()]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    write_archive(make_world(seed=7, n_events=2), folder := tmp_path_factory.mktemp("archive"))
    return folder


def test_a_lake_is_the_same_with_either_form(archive, tmp_path, monkeypatch):
    lakes = []
    for patience_s in (np.inf, 0):
        monkeypatch.setattr(Kernel, "patience_s", patience_s)
        lakes.append(sitelake.open(tmp_path / str(patience_s), progress=False))
        lakes[-1].ingest(archive)
        lakes[-1].spectra("whole-record")
    for table in ("records", "components", "spectra"):
        query = f"SELECT COLUMNS(lambda x: x <> 'run_id') FROM {table} ORDER BY ALL"
        plain, compiled = (lake.sql(query) for lake in lakes)
        assert len(plain) and compiled.equals(plain)


def test_threads_switch_by_themselves_where_no_cache_can_be_kept(monkeypatch):
    loops = eval("lambda x: x + 1")  # numba has nowhere to cache a function without a file.
    kernel = Kernel(lambda x: sum(range(100_000)) * 0 + x, loops, "i8")
    monkeypatch.setattr(Kernel, "patience_s", 0.02)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(kernel, [0] * 2000))
    assert (results[0], results[-1]) == (0, 1)


def test_a_small_job_does_not_load_numba(archive, tmp_path):
    script = """if True:
        import sys, sitelake
        lake = sitelake.open(sys.argv[1], progress=False)
        lake.ingest(sys.argv[2])
        print(lake.spectra("s-wave")[0].computed > 0, "numba" in sys.modules)
    """
    command = [sys.executable, "-c", script, tmp_path / "lake", archive]
    assert subprocess.check_output(command, text=True).split() == ["True", "False"]


@pytest.mark.parametrize("body", [b"12 -", b"12 -\n", b"12 - 77\n", b"+ 5", b"3 +"])
def test_a_sign_alone_is_no_sample(body):
    with pytest.raises(sitelake.InputError, match="not all whole numbers"):
        parse_counts(np.frombuffer(body, np.uint8))
