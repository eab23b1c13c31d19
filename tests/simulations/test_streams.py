import subprocess
import sys

from simulations.streams import Streams


def test_a_stream_depends_on_its_seed_replication_and_name():
    keys = [(0, 0, "a"), (1, 0, "a"), (0, 1, "a"), (0, 0, "b")]
    assert len({Streams(seed, replication).named(name).random() for seed, replication, name in keys}) == 4


def test_a_stream_is_the_same_in_another_process():
    code = "from simulations.streams import Streams; print(Streams(3, 4).named('calls').random())"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert float(printed) == Streams(3, 4).named("calls").random()
