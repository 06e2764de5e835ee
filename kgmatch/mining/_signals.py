"""What a worker is told, and what its steps report."""

# The one number in `signal`, which another thread may change at any time.
RUN = 0
PAUSE = 1
"""Return before the next pattern."""
HALT = 2
"""Return at once. The worker cannot go on afterwards."""

# Steps that give a count or a place give one of these instead.
NO = -1
NO_ROOM = -2
"""The stack is too small. The step can be repeated with a larger one."""
HALTED = -3
TOO_LARGE = -4
