import re
import subprocess
import sys

import numpy as np

from scate_env import run_episode

SERVE = [sys.executable, "-c", "from scate_env.cli import main; main()", "serve"]
CROSSING = {"vehicle": "atmos", "start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0}, "duration": 20}


def test_serves_on_loopback_and_the_vehicle_brakes_when_it_is_stopped():
    with subprocess.Popen([*SERVE, "straight", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"udp://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            linked = run_episode(CROSSING, address)
            steps = iter(range(1000))

            def stop_midway():
                if next(steps) == 80:
                    server.terminate()
                    server.wait()

            abandoned = run_episode(CROSSING, address, heartbeat=stop_midway)
        finally:
            server.kill()
        assert (server.returncode, "0 malformed" in server.stdout.read()) == (0, True)
    np.testing.assert_array_equal(linked.states, run_episode(CROSSING, "straight").states)
    assert abandoned.outcome == "timeout"
    assert abs(abandoned.states[-1, 1]) < 0.005 < 0.1 < abandoned.states[80, 1]


def test_an_unknown_policy_is_refused_at_once():
    result = subprocess.run([*SERVE, "strait", "--port", "0"], capture_output=True, text=True, timeout=120)
    assert (result.returncode, "straight" in result.stderr) == (2, True)
