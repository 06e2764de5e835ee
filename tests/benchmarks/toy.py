"""An experiment whose contenders do as its settings say."""

import os
import signal
import time

from benchmarks.runner.case import Case, Trial, WrongAnswerError


def _refuse(result):
    raise WrongAnswerError("row 3 is no embedding")


def _trial(behaviour):
    match behaviour:
        case "hang":  # Native code that never looks at signals.
            return Trial(lambda: sum(range(10**15)))
        case "raise":
            return Trial(lambda: 1 / 0)
        case "crash":
            return Trial(lambda: os.kill(os.getpid(), signal.SIGKILL))
        case "invalid":
            return Trial(lambda: 1, answer=_refuse)
        case {"sleep": seconds}:
            return Trial(lambda: time.sleep(seconds))
        case {"seconds": _}:
            return Trial(lambda: 1, figures=lambda _result: behaviour)
    return Trial(lambda: behaviour)


def cases(listed):
    for index, described in enumerate(listed):
        contenders = {
            name: lambda behaviour=behaviour: _trial(behaviour)
            for name, behaviour in described["contenders"].items()
        }
        yield Case(**{"name": str(index), "group": "toy", **described, "contenders": contenders})
